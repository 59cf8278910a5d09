"""What a block's step tells people and saved plans, worked out only when one of them asks."""

from __future__ import annotations

from functools import reduce

from gcsplan.model.system import ONE, ZERO, Node, Registers
from gcsplan.plan.construction import Condition
from gcsplan.planner.steps import wording
from gcsplan.planner.steps.blocks import Block, pattern_of
from gcsplan.planner.workspace import Workspace


class BlockAccount:
    """`targets` and `inputs` are the registers of the block's pattern, in the step's frame.

    `outcome` is what `wording.describe` takes. `_joined` are the later blocks of the same step.
    """

    __slots__ = ("_block", "_inputs", "_joined", "_targets", "_wording", "_work", "outcome")

    def __init__(
        self, work: Workspace, block: Block, outcome: str, targets: Registers, inputs: Registers
    ) -> None:
        self._work, self._block, self.outcome = work, block, outcome
        self._targets, self._inputs = targets, inputs
        self._joined: tuple[BlockAccount, ...] = ()
        self._wording: tuple[str, str] | None = None

    def take(self, later: BlockAccount) -> bool:
        """Join a plain block to this one, if it goes on with the same thing."""
        if later.outcome != self.outcome:
            return False
        if self.outcome != "place-cluster":
            mine, its = self._nodes(), later._nodes()
            if len(later._targets) > 1 or (mine != its and self.places() != later.places()):
                return False
        self._joined += (later,)
        return True

    def op(self) -> str:
        return self._described()[0]

    def text(self) -> str:
        if self.outcome == "place-cluster":
            return wording.posed(self.places())
        return reduce(wording.joined, [each._described()[1] for each in (self, *self._joined)])

    def places(self) -> tuple[str, ...]:
        return self._work.names([node for each in (self, *self._joined) for node in each._nodes()])

    def equations(self) -> tuple[Condition, ...]:
        conditions = []
        for each in (self, *self._joined):
            registers = (*each._targets, *each._inputs, ONE, ZERO)
            for equation, (formula, numbers) in zip(each._block[1], pattern_of(*each._block)[0]):
                slots = tuple([registers[number] for number in numbers])
                slots = equation.slots if slots == equation.slots else slots  # saves a tuple
                conditions.append(Condition(formula, slots, equation.relation, equation.owners))
        return tuple(conditions)

    def _nodes(self) -> list[Node]:
        return self._work.nodes_of(self._block[0])

    def _described(self) -> tuple[str, str]:
        if self._wording is None:
            self._wording = wording.describe(self._work, self._block, self._nodes(), self.outcome)
        return self._wording
