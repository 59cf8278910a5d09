"""Frontier automatic rigidification (FAR; Jermann 2002, section 7.5).

Outside a solved cluster, only its frontier is seen, held rigid by equations whose values are
measured in the cluster's frame. They are made when a block needs them, starting from the nodes
that the block already knows. Products with a sign stand in for further distances, so that the
cluster's mirror image is no root.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.witness.motions import degree_of_rigidity
from gcsplan.model import residuals as r
from gcsplan.model.selections import of_kind
from gcsplan.model.system import ONE, ZERO, Argument, Equation, Kind, Node, Role
from gcsplan.numeric.formula import Number
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.vectors import Vector, dot, square, sub
from gcsplan.plan.step import Step
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.placement import MOVED, frame_arrows, own_arguments

# Unit vectors are parallel if their cosine is within this of 1 or of -1.
_PARALLEL = 1e-10


def _along(x: Number, start: Number, tail: Number, head: Number, share: Number) -> Number:
    return (x - start) - share * (head - tail)


def _share(tail: Vector, head: Vector, start: Vector, end: Vector) -> Number:
    """The projection of one vector on another, as a multiple of that other."""
    return dot(sub(head, tail), sub(end, start)) / square(sub(head, tail))


def invariants(
    reduction: Reduction, cluster: Cluster, node: Node, known: Sequence[Node]
) -> list[Equation]:
    """Equations that hold `node` against `known` as they lie in `cluster`."""
    work = reduction.work
    system = work.system

    def measured(measure: r.Residual, *arguments: Argument) -> int:
        located = (
            cluster.locate(a) if isinstance(a, tuple) else cluster.at.get(a, a) for a in arguments
        )
        call = work.call(measure, *located)
        flat = [i for a in arguments for i in (a if isinstance(a, tuple) else (a,))]
        names = [each.name for each in work.nodes_of(flat)]
        word = _WORDS.get(measure, "shape")
        text = system.labels[call.outputs[0]] = f"{word}({', '.join(names)})"
        reduction.measures[call.outputs[0]] = Step(
            op="measure", cluster=cluster.name, text=f"measure {text}", calls=(call,)
        )
        return call.outputs[0]

    def keep(residual: r.Residual, measure: r.Residual, *arguments: Argument) -> Equation:
        value = measured(measure, *arguments)
        sides = (ONE,) if residual in (r.at_height, r.offsets_apart) else ()
        return system.equation(residual, (*arguments, *sides, value), Role.DIMENSION)

    own = node.registers
    points = of_kind(known, Kind.POINT)
    flats = [(each.direction.registers, each.registers) for each in known if each.direction]
    if node.direction:
        u = node.direction.registers
        if node.kind is Kind.FOOT:
            return [
                keep(r.cylinder, r.off_axis, p.registers, own, work.zero, u) for p in points[:2]
            ]
        if points:
            return [keep(r.at_height, r.height, points[0].registers, u, own[0])]
        parallel = [(v, c) for v, c in flats if len(c) == 1 and _are_parallel(reduction, u, v)]
        return [keep(r.offsets_apart, r.offset_gap, v, c[0], u, own[0]) for v, c in parallel[:1]]

    start = work.zero
    if node.kind is Kind.POINT:
        if not points:
            return [
                keep(r.at_height, r.height, own, u, c[0])
                if len(c) == 1
                else keep(r.cylinder, r.off_axis, own, c, work.zero, u)
                for u, c in flats[:3]
            ]
        for point in points:
            if degree_of_rigidity(work.witness, (point, node)) == work.space:
                pairs = zip(own, point.registers)
                return [system.equation(r.same, pair, Role.INCIDENCE) for pair in pairs]
        start = points[0].registers
    arrows = frame_arrows(work, known)
    ends = [end for arrow in arrows for end in arrow]
    if len(arrows) == work.space - 1:
        products = [keep(r.dot_is, r.perpendicular, *arrow, start, own) for arrow in arrows]
        return [*products, keep(r.volume_is, r.volume, *ends, start, own)]
    if arrows and len(frame_arrows(work, [*known, node])) == 1:
        # On the one axis there is, distances would meet in a double root.
        share = measured(_share, *ends, start, own)
        return [
            system.equation(_along, (*each, share), Role.DIMENSION)
            for each in zip(own, start, *ends)
        ]
    if node.kind is Kind.POINT and len(points) == len(known):
        return [keep(r.distance, r.span_length, p.registers, own) for p in points[:3]]
    equations = [keep(r.dot_is, r.perpendicular, *arrow, start, own) for arrow in arrows]
    if node.kind is Kind.POINT:
        equations.append(keep(r.distance, r.span_length, start, own))
    return equations


_WORDS: dict[r.Residual, str] = {
    r.span_length: "distance",
    r.off_axis: "distance",
    r.height: "signed_distance",
    r.perpendicular: "dot",
    r.volume: "cross",
}


def _are_parallel(reduction: Reduction, u: Sequence[int], v: Sequence[int]) -> bool:
    values = reduction.work.witness.values
    return abs(sum(values[i] * values[j] for i, j in zip(u, v))) > 1 - _PARALLEL


def rigidification(
    reduction: Reduction, cluster: Cluster, known: Sequence[Node], others: Sequence[Node]
) -> list[Equation]:
    """Equations that hold `others` as they lie in `cluster`.

    Each is held against `known` and the first few before it.
    """
    base = list(known)
    equations = []
    for node in sorted(others, key=lambda node: node.direction is not None):
        equations += invariants(reduction, cluster, node, base)
        points = sum(each.kind is Kind.POINT for each in base)
        if not points or len(frame_arrows(reduction.work, base)) < reduction.work.space - 1:
            base.append(node)
    return equations


def rotation_matrix(q: Vector) -> list[Number]:
    """The rotation of a unit complex number or quaternion, by rows."""
    if len(q) == 2:
        return [q[0], -q[1], q[1], q[0]]
    w, x, y, z = q
    return [
        *(1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        *(2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        *(2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    ]


def _posed(kind: Kind, axis: int) -> r.Residual:
    """The residual that gives one register of a node from the pose of its cluster."""
    return lambda x, q, *rest: x - MOVED[kind](rotation_matrix(q), *rest)[axis]


_POSED = {(kind, axis): _posed(kind, axis) for kind in MOVED for axis in range(3)}


def _as_list(*numbers: Number) -> list[Number]:
    return list(numbers)


def pose_unknowns(
    reduction: Reduction, cluster: Cluster, nodes: Sequence[Node]
) -> tuple[list[Node], list[Equation]]:
    """A cluster's pose as unknowns, and the equations that give `nodes` from it."""
    work = reduction.work
    anchor = next((node.registers for node in nodes if node.kind is Kind.POINT), work.zero)
    identity = (ONE, ZERO) if work.space == 2 else (ONE, ZERO, ZERO, ZERO)
    turn = work.helper(Kind.DIRECTION, f"rotation({cluster.name})", UNIT, _as_list, *identity)
    shift = work.helper(Kind.POINT, f"position({cluster.name})", LENGTH, _as_list, *anchor)
    turn.helper = shift.helper = False
    work.poses.update((turn, shift))
    work.objects[turn] = work.objects[shift] = work.names(nodes)
    own = [each for node in nodes for each in own_arguments(cluster, node)]
    work.turned[turn] = [i for registers in own for i in registers]
    pose = turn.registers, cluster.locate(anchor), shift.registers
    equations = [
        work.system.equation(
            _POSED[node.kind, axis],
            (register, *pose, *own_arguments(cluster, node)),
            Role.DEFINITION,
        )
        for node in nodes
        for axis, register in enumerate(node.registers)
    ]
    return [turn, shift], equations
