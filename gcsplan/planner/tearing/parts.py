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
        self._writer = {register: step.cluster for step in steps for register in step.writes()}
        self._nodes: dict[_Mark, list[Node]] = {}
        for node in system.nodes:
            if node.kind in (Kind.POINT, Kind.DIRECTION) and node not in work.poses:
                for register in node.registers:
                    self._nodes.setdefault(marks[register], []).append(node)
        # A cluster's rotation is a unit vector that is the identity at the sketch and the witness.
        identity = [(1.0, 1.0)] + [(0.0, 0.0)] * (2 * work.space - 3)
        norm = bind(unit_length, [tuple(range(len(identity)))])[0]
        self._rotations = {
            register: e.slots
            for step in steps
            if identity[0] in map(marks.__getitem__, step.unknowns)
            for e in step.equations
            if e.formula is norm and [marks[i] for i in e.slots] == identity
            for register in e.slots
        }

    def parts(self, step: Step) -> tuple[Part, ...]:
        marks, roles = self._marks, self._system.roles
        read = dict.fromkeys([i for e in step.equations for i in e.slots if i in self._writer])
        turned_by = self._turned(step)
        rotations = [own for own in dict.fromkeys(turned_by.values()) if read.keys() >= set(own)]
        frames = {rotation: number for number, rotation in enumerate(rotations, 1)}
        found = [Part("rotation", frame, rotation) for rotation, frame in frames.items()]
        taken = {i for rotation in rotations for i in rotation}
        waiting: dict[tuple[int, _Mark], list[int]] = {}
        for i in read:
            if roles[i] in (LENGTH, UNIT) and i not in taken:
                waiting.setdefault((frames.get(turned_by.get(i, ()), 0), marks[i]), []).append(i)
        for frame, mark in waiting:
            for node in self._nodes.get(mark, ()):
                queues = [waiting.get((frame, marks[i]), []) for i in node.registers]
                while all(len(queue) >= queues.count(queue) for queue in queues):
                    found.append(Part(node.kind.value, frame, tuple([q.pop(0) for q in queues])))
        # A coordinate may have been substituted away. The node's own register then has its sketch.
        for (frame, mark), queue in waiting.items():
            if queue and len(self._nodes.get(mark, ())) == 1:
                (node,) = self._nodes[mark]
                own = [(waiting.get((frame, marks[i])) or [i]).pop(0) for i in node.registers]
                found.append(Part(node.kind.value, frame, tuple(own)))
        return tuple(found)

    def _turned(self, step: Step) -> dict[int, Registers]:
        """The registers of other clusters that a rotation multiplies: those of its frame."""
        turned_by: dict[int, Registers] = {}
        for formula, slots, _, _ in step.equations:
            if not any(i in self._rotations for i in slots):
                continue
            for factors in _products(formula):
                for first, second in (factors, factors[::-1]):
                    rotations = {self._rotations.get(slots[i], ()) for i in first}
                    if len(rotations) == 1 and (rotation := rotations.pop()):
                        own = [slots[i] for i in sorted(second)]
                        if all(self._writer.get(i, step.cluster) != step.cluster for i in own):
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
