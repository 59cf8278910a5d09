"""Group the registers of numeric blocks into points, directions and rotations, frame by frame.

A back end needs these to carry a block's sketch to wherever its inputs have gone, and tests them
before it relies on them. A register in a cluster's frame is a copy of a node's, and is known by
having the same values at the sketch and at the witness. Linear in the size of the plan.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from gcsplan.model.residuals import unit_length
from gcsplan.model.system import LENGTH, UNIT, Kind, Node, Registers, bind
from gcsplan.numeric.formula import Formula
from gcsplan.plan.construction import Part, Step
from gcsplan.planner.workspace import Workspace

_Mark = tuple[float, float]


class PartFinder:
    def __init__(self, work: Workspace, steps: Sequence[Step]) -> None:
        self._system = system = work.system
        self._marks = marks = list(zip(system.values, work.witness.values))
        self._frame_of = {register: step.cluster for step in steps for register in step.writes()}
        self._nodes: dict[_Mark, list[Node]] = {}
        for node in system.nodes:
            if node.kind in (Kind.POINT, Kind.DIRECTION) and node not in work.poses:
                self._nodes.setdefault(marks[node.registers[0]], []).append(node)
        # A cluster's rotation is a unit vector that is the identity at the sketch and the witness.
        identity = [(1.0, 1.0)] + [(0.0, 0.0)] * (2 * work.space - 3)
        norm = bind(unit_length, [tuple(range(len(identity)))])[0]
        self._rotations = {
            register: e.slots
            for step in steps
            for e in step.equations
            if e.formula is norm and [marks[i] for i in e.slots] == identity
            for register in e.slots
        }

    def parts(self, step: Step) -> tuple[Part, ...]:
        marks, roles = self._marks, self._system.roles
        read = dict.fromkeys([i for e in step.equations for i in e.slots if i in self._frame_of])
        frames = {step.cluster: 0}
        found = [
            Part("rotation", frames.setdefault(source, len(frames)), rotation)
            for rotation, source in self._turned(step).items()
            if all(i in read for i in rotation)
        ]
        taken = {i for part in found for i in part.registers}
        waiting: dict[tuple[str, _Mark], list[int]] = {}
        for i in read:
            if roles[i] in (LENGTH, UNIT) and i not in taken:
                waiting.setdefault((self._frame_of[i], marks[i]), []).append(i)
        for frame, mark in waiting:
            for node in self._nodes.get(mark, ()):
                queues = [waiting.get((frame, marks[i]), []) for i in node.registers]
                while all(len(queue) >= queues.count(queue) for queue in queues):
                    own = tuple([queue.pop(0) for queue in queues])
                    found.append(Part(node.kind.value, frames.setdefault(frame, len(frames)), own))
        return tuple(found)

    def _turned(self, step: Step) -> dict[Registers, str]:
        """Each rotation in a block, and the frame whose coordinates it multiplies."""
        sources: dict[Registers, str] = {}
        for formula, slots, _, _ in step.equations:
            if all(self._rotations[i] in sources for i in slots if i in self._rotations):
                continue
            for factors in _products(formula):
                for first, second in (factors, factors[::-1]):
                    rotations = {self._rotations.get(slots[i], ()) for i in first}
                    frames = {self._frame_of.get(slots[i], step.cluster) for i in second}
                    if len(rotations) == len(frames) == 1:
                        rotation, frame = rotations.pop(), frames.pop()
                        if rotation and frame != step.cluster:
                            sources.setdefault(rotation, frame)
        return sources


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
