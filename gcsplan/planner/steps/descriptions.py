"""What a block's step tells people and saved plans, worked out only when one of them asks."""

from __future__ import annotations

from functools import reduce

from gcsplan.model.system import Equation, Kind, Node, Registers, replaced
from gcsplan.plan.step import Condition, Locus
from gcsplan.planner.steps import wording
from gcsplan.planner.steps.blocks import inputs_of
from gcsplan.planner.workspace import Workspace


class BlockDescription:
    """The lazy `Description` of a step that solves a block.

    `targets` and `inputs` are the registers of the block's pattern, in the step's frame.

    `outcome` is what `wording.describe` takes. `_joined` are the later blocks of the same step.
    """

    def __init__(
        self,
        work: Workspace,
        unknowns: Registers,
        equations: tuple[Equation, ...],
        outcome: str,
        targets: Registers,
        inputs: Registers,
    ) -> None:
        self._work, self._unknowns, self._equations = work, unknowns, equations
        self._outcome = outcome
        self._targets, self._inputs = targets, inputs
        self._joined: tuple[BlockDescription, ...] = ()
        self._merged: tuple[str, ...] = ()
        self._wording: tuple[str, str] | None = None

    def take(self, later: BlockDescription) -> bool:
        """Join a plain block to this one, if it goes on with the same thing."""
        if later._outcome != self._outcome:
            return False
        if self._outcome != "place-cluster" and not self._is_continued_by(later):
            return False
        self._joined += (later,)
        return True

    def _is_continued_by(self, later: BlockDescription) -> bool:
        if len(later._unknowns) > 1:
            return False
        return self._nodes() == later._nodes() or self._own_places() == later._own_places()

    def also_place(self, names: tuple[str, ...]) -> None:
        """Add objects that were merged into those that the step places."""
        self._merged += names

    def op(self) -> str:
        """The name of the step's kind."""
        return self._described()[0]

    def text(self) -> str:
        """The step's line of text."""
        if self._outcome == "place-cluster":
            read = [n for each in (self, *self._joined) for n in each._equations[0].nodes]
            return wording.posed(self._work, self._own_places(), read)
        return reduce(wording.joined, [each._described()[1] for each in (self, *self._joined)])

    def places(self) -> tuple[str, ...]:
        """The objects that the step places, wholly or in part."""
        return tuple(dict.fromkeys(self._own_places() + self._merged))

    def _own_places(self) -> tuple[str, ...]:
        return self._work.names([node for each in (self, *self._joined) for node in each._nodes()])

    def equations(self) -> tuple[Condition, ...]:
        """The equations that the step solves, on the registers of its frame."""
        conditions = []
        for each in (self, *self._joined):
            at = each._frame()
            conditions += [
                Condition(e.formula, replaced(e.slots, at), e.relation, e.owners)
                for e in each._equations
            ]
        return tuple(conditions)

    def _frame(self) -> dict[int, int]:
        """Where the step has each register of the block."""
        known = inputs_of(self._unknowns, self._equations)
        return dict(zip((*self._unknowns, *known), self._targets + self._inputs))

    def foreign(self) -> set[int]:
        """The registers that the block reads in the frames of other clusters."""
        return {i for e in self._equations for i in e.slots if self._work.source(i) != i}

    def loci(self) -> tuple[Locus, ...]:
        """The loci that meet in the step's point; none unless it finds exactly one point."""
        point, *others = self._nodes()
        if others or point.kind is not Kind.POINT or self._joined:
            return ()
        at = self._frame()
        if not all([register in at for register in point.registers]):
            return ()
        own = tuple([at[register] for register in point.registers])
        return tuple([wording.locus(self._work, each, point, own) for each in self._equations])

    def _nodes(self) -> list[Node]:
        return self._work.nodes_of(self._unknowns)

    def _described(self) -> tuple[str, str]:
        if self._wording is None:
            self._wording = wording.describe(
                self._work, self._unknowns, self._equations, self._outcome
            )
        return self._wording
