"""Group the registers of numeric blocks into points, directions and rotations, frame by frame.

A back end needs these to carry a block's sketch to wherever its inputs have gone, and tests them
before it relies on them. A register in a cluster's frame is a copy of a node's, and is known by
having the same values at the sketch and at the witness. Linear in the size of the plan.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import compress, count

from gcsplan.model.residuals import unit_length
from gcsplan.model.system import LENGTH, UNIT, Kind, Node, Registers, bind
from gcsplan.numeric.formula import Formula
from gcsplan.plan.construction import Part, Step
from gcsplan.planner.workspace import Workspace

_Mark = tuple[float, float]
_CARRIED = Kind.POINT, Kind.DIRECTION


class PartFinder:
    """For `blocks`, which are among the `steps` of a plan."""

    def __init__(self, work: Workspace, steps: Sequence[Step], blocks: Sequence[Step]) -> None:
        self._system = system = work.system
        self._witnessed = witnessed = work.witness.values
        # For each register, the cluster of the step that writes it.
        self._writer = writer = [""] * len(witnessed)
        for step in steps:
            for register in step.writes():
                writer[register] = step.cluster
        wanted = {witnessed[i] for step in blocks for e in step.equations for i in e.slots}
        self._nodes: dict[_Mark, list[Node]] = {}
        for register in compress(count(), map(wanted.__contains__, witnessed)):
            node = system.node_of[register]
            if node and node.kind in _CARRIED and node not in work.poses:
                self._nodes.setdefault(self._mark(register), []).append(node)
        # A cluster's rotation is a unit vector that is the identity at the sketch and the witness.
        identity = [(1.0, 1.0)] + [(0.0, 0.0)] * (2 * work.space - 3)
        norm = bind(unit_length, [tuple(range(len(identity)))])[0]
        self._rotations = {
            register: e.slots
            for step in steps
            if 1.0 in [witnessed[i] for i in step.unknowns]
            for e in step.equations
            if e.formula is norm and list(map(self._mark, e.slots)) == identity
            for register in e.slots
        }

    def _mark(self, register: int) -> _Mark:
        return self._system.values[register], self._witnessed[register]

    def parts(self, step: Step) -> tuple[Part, ...]:
        mark_of, roles = self._mark, self._system.roles
        read = {i: None for e in step.equations for i in e.slots if self._writer[i]}
        turned_by = self._turned(step)
        rotations = [own for own in dict.fromkeys(turned_by.values()) if read.keys() >= set(own)]
        frames = {rotation: number for number, rotation in enumerate(rotations, 1)}
        found = [Part("rotation", frame, rotation) for rotation, frame in frames.items()]
        taken = {i for rotation in rotations for i in rotation}
        waiting: dict[tuple[int, _Mark], list[int]] = {}
        for i in read:
            if roles[i] in (LENGTH, UNIT) and i not in taken:
                waiting.setdefault((frames.get(turned_by.get(i, ()), 0), mark_of(i)), []).append(i)
        for (frame, mark), queue in waiting.items():
            for node in self._nodes.get(mark, ()) if queue else ():
                queues = [waiting.get((frame, mark_of(i)), []) for i in node.registers]
                while all(queues) and all([len(q) >= queues.count(q) for q in queues]):
                    found.append(Part(node.kind.value, frame, tuple([q.pop(0) for q in queues])))
        # A coordinate may have been substituted away. The node's own register then has its sketch.
        for (frame, mark), queue in waiting.items():
            if queue and len(self._nodes.get(mark, ())) == 1:
                (node,) = self._nodes[mark]
                own = [(waiting.get((frame, mark_of(i))) or [i]).pop(0) for i in node.registers]
                found.append(Part(node.kind.value, frame, tuple(own)))
        return tuple(found)

    def _turned(self, step: Step) -> dict[int, Registers]:
        """The registers of other clusters that a rotation multiplies: those of its frame."""
        turned_by: dict[int, Registers] = {}
        for formula, slots, _, _ in step.equations:
            if self._rotations.keys().isdisjoint(slots):
                continue
            for factors in _products(formula):
                for first, second in (factors, factors[::-1]):
                    rotations = {self._rotations.get(slots[i], ()) for i in first}
                    if len(rotations) == 1 and (rotation := rotations.pop()):
                        own = [slots[i] for i in sorted(second)]
                        if all([self._writer[i] not in ("", step.cluster) for i in own]):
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
