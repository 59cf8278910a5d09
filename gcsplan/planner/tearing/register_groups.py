"""Group the registers of numeric blocks into points, directions and rotations, frame by frame.

A back end needs these to carry a block's sketch to wherever its inputs have gone, and tests them
before it relies on them. Linear in the size of the plan.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import chain

from gcsplan.model.system import Kind, Node, Registers
from gcsplan.numeric.formula import Formula
from gcsplan.plan.construction import RegisterGroup, Step
from gcsplan.planner.steps.descriptions import BlockDescription
from gcsplan.planner.workspace import Workspace

_CARRIED = Kind.POINT, Kind.DIRECTION


class GroupFinder:
    """Finds the groups of registers of the numeric blocks among the `steps` of a plan."""

    def __init__(self, work: Workspace, steps: Sequence[Step]) -> None:
        self._work = work
        self._is_written = is_written = [False] * len(work.system.values)
        for step in steps:
            for register in step.writes():
                is_written[register] = True
        # For each register of a cluster's rotation, all of them. Its norm reads exactly those.
        self._rotations: dict[int, Registers] = {}
        if work.poses:
            for equation in [e for step in steps if step.solver for e in step.equations]:
                if self._is_rotation(equation.slots):
                    self._rotations.update(dict.fromkeys(equation.slots, equation.slots))

    def _is_rotation(self, registers: Registers) -> bool:
        work = self._work
        node = work.system.node_of[work.source(registers[0])]
        return (
            node in work.poses
            and node.kind is Kind.DIRECTION
            and tuple(map(work.source, registers)) == node.registers
        )

    def parts(self, step: Step) -> tuple[RegisterGroup, ...]:
        """The points, directions and rotations that one block reads, each with its frame."""
        work, node_of = self._work, self._work.system.node_of
        read = {i: None for e in step.equations for i in e.slots if self._is_written[i]}
        assert isinstance(step.description, BlockDescription)
        foreign = step.description.foreign()
        turned_by = self._turned(step, foreign)
        rotations = [own for own in dict.fromkeys(turned_by.values()) if read.keys() >= set(own)]
        frames = {rotation: number for number, rotation in enumerate(rotations, 1)}
        found = [RegisterGroup("rotation", frame, rotation) for rotation, frame in frames.items()]
        # For each node in each frame, the copies of each of its registers.
        copies: dict[tuple[int, Node], dict[int, list[int]]] = {}
        for i in read:
            source = work.source(i)
            node = node_of[source]
            if not node or node.kind not in _CARRIED or i in self._rotations:
                continue
            frame = frames.get(turned_by.get(i, ()), 0)
            # A turn about an axis, and a body's own shape, are the same wherever those are.
            if len(node.registers) == work.space and (frame or i not in foreign):
                copies.setdefault((frame, node), {}).setdefault(source, []).append(i)
        for (frame, node), own in copies.items():
            # A coordinate may have been substituted away. The node's own then has its sketch.
            for number in range(max(map(len, own.values()))):
                registers = [own.get(i, [])[number : number + 1] or [i] for i in node.registers]
                found.append(RegisterGroup(node.kind.value, frame, tuple(chain(*registers))))
        return tuple(found)

    def _turned(self, step: Step, foreign: set[int]) -> dict[int, Registers]:
        """The `foreign` registers that a rotation multiplies: those of its frame."""
        turned_by: dict[int, Registers] = {}
        for formula, slots, _, _ in step.equations:
            if self._rotations.keys().isdisjoint(slots):
                continue
            for factors in _products(formula):
                for first, second in (factors, factors[::-1]):
                    rotations = {self._rotations.get(slots[i], ()) for i in first}
                    if len(rotations) == 1 and (rotation := rotations.pop()):
                        own = [slots[i] for i in sorted(second)]
                        if foreign.issuperset(own):
                            turned_by.update(dict.fromkeys(own, rotation))
        return turned_by


@cache
def _products(formula: Formula) -> list[tuple[frozenset[int], frozenset[int]]]:
    """For each multiplication, the inputs that either factor depends on."""
    reads = [frozenset([i]) for i in range(formula.arity)]
    products = []
    for operator, *operands in formula.code:
        own = [] if operator == "const" else [reads[i] for i in operands]
        reads.append(frozenset().union(*own))
        if operator == "mul" and own[0].isdisjoint(own[1]):
            products.append((own[0], own[1]))
    return list(dict.fromkeys(products))
