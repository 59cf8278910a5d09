"""Move a solved cluster onto nodes that it shares with another frame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import Motions
from gcsplan.model import residuals
from gcsplan.model.system import Kind, Node, Registers, bind
from gcsplan.numeric.elimination import Subspace
from gcsplan.numeric.formula import Call, Number
from gcsplan.numeric.roles import LENGTH
from gcsplan.numeric.vectors import (
    Vector,
    add,
    cramer,
    cross,
    determinant,
    dot,
    left_of,
    normalised,
    rejection,
    scaled,
    sub,
)
from gcsplan.plan.step import Step
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed

# A vector of a figure, as the registers of its tail and of its head.
Arrow = tuple[Registers, Registers]
# An arrow that is shorter than this share of the figure has no direction.
_NEGLIGIBLE = 1e-6


def axes_of(ends: Sequence[Vector]) -> list[list[Number]]:
    """The unit axes of a frame, from the tail and head of one arrow or, in space, of two."""
    first = normalised(sub(ends[1], ends[0]))
    if len(first) == 2:
        return [first, left_of(first)]
    second = normalised(rejection(sub(ends[3], ends[2]), first))
    return [first, second, cross(first, second)]


def _rotation(*ends: Vector) -> list[Number]:
    """By rows, the rotation from the frame of the first half of `ends` to that of the second."""
    half = len(ends) // 2
    before, after = axes_of(ends[:half]), axes_of(ends[half:])
    return [dot(row, column) for row in zip(*after) for column in zip(*before)]


def turned_by(rotation: Vector, v: Vector) -> list[Number]:
    """A vector turned by a rotation matrix, which is given by rows."""
    n = len(v)
    return [dot(rotation[i * n : i * n + n], v) for i in range(n)]


def moved_point(rotation: Vector, before: Vector, after: Vector, p: Vector) -> list[Number]:
    """A point after the motion that turns about `before` and takes that to `after`."""
    return add(after, turned_by(rotation, sub(p, before)))


def moved_offset(
    rotation: Vector, before: Vector, after: Vector, u: Vector, c: Vector
) -> list[Number]:
    """The offset `c` of a line or plane with the unit vector `u`, after that motion."""
    return [c[0] - residuals.level(before, u) + residuals.level(after, turned_by(rotation, u))]


def moved_foot(
    rotation: Vector, before: Vector, after: Vector, u: Vector, p: Vector
) -> list[Number]:
    """The foot `p` of a line in space along `u`, after that motion."""
    return rejection(moved_point(rotation, before, after, p), turned_by(rotation, u))


def _moved_direction(rotation: Vector, before: Vector, after: Vector, u: Vector) -> list[Number]:
    return turned_by(rotation, u)


# For each kind of node, its registers after a motion: from that motion and its `own_arguments`.
MOVED: dict[Kind, residuals.Residual] = {
    Kind.POINT: moved_point,
    Kind.DIRECTION: _moved_direction,
    Kind.OFFSET: moved_offset,
    Kind.FOOT: moved_foot,
}


_ORDER = Kind.DIRECTION, Kind.FOOT, Kind.OFFSET, Kind.POINT


def own_arguments(cluster: Cluster, node: Node) -> list[Registers]:
    """A node's registers in a cluster, after those of its direction if it has one."""
    return [cluster.locate(n.registers) for n in (node.direction, node) if n]


def _nearest_point(*flats: Vector) -> list[Number]:
    """The point nearest to some lines and planes, each a direction and an offset or a foot."""
    n = len(flats[0])
    matrix: list[list[Number]] = [[0.0] * n for _ in range(n)]
    right: list[Number] = [0.0] * n
    for u, place in zip(flats[::2], flats[1::2]):
        if len(place) == 1:
            normal = residuals.normal_of(u)
            rows, part = [scaled(normal, x) for x in normal], scaled(normal, place[0])
        else:
            rows = [[float(i == j) - u[i] * u[j] for j in range(n)] for i in range(n)]
            part = list(place)
        matrix, right = [add(a, b) for a, b in zip(matrix, rows)], add(right, part)
    divisor = determinant(matrix)
    return [x / divisor for x in cramer(matrix, right)]


def frame_arrows(work: Workspace, nodes: Sequence[Node]) -> list[Arrow]:
    """Up to a frame's worth of vectors among `nodes`, as far from parallel as they offer."""
    points = [node.registers for node in nodes if node.kind is Kind.POINT]
    arrows = [(points[0], point) for point in points[1:]]
    arrows += [(work.zero, node.registers) for node in nodes if node.kind is Kind.DIRECTION]
    if len(arrows) == 1 and work.space == 2:  # a short cut for the commonest case
        return arrows if _length(work, arrows[0]) > _NEGLIGIBLE else []
    arrows = [arrow for arrow in arrows if _length(work, arrow) > _NEGLIGIBLE]
    if not arrows:
        return []
    first = max(arrows, key=lambda arrow: _length(work, arrow))
    if work.space == 2:
        return [first]
    second = max(arrows, key=lambda arrow: _length(work, arrow, first))
    if _length(work, second, first) <= _NEGLIGIBLE:
        # All lines run along `first`, so that a foot shows which way round each one lies.
        places = points[:1] + [node.registers for node in nodes if node.kind is Kind.FOOT]
        second = max(
            ((places[0], p) for p in places), key=lambda a: _length(work, a, first), default=first
        )
    return [first, second] if _length(work, second, first) > _NEGLIGIBLE else [first]


def off_axis(work: Workspace, axis: Sequence[Node], nodes: Iterable[Node]) -> Node | None:
    """Of `nodes`, the point furthest from the line through two others, if any is off it."""
    a, b = axis[0].registers, axis[1].registers
    if _length(work, (a, b)) <= _NEGLIGIBLE:
        return None
    away = {n: _length(work, (a, n.registers), (a, b)) for n in nodes if n.kind is Kind.POINT}
    return max([n for n in away if away[n] > _NEGLIGIBLE], key=away.__getitem__, default=None)


def _length(work: Workspace, arrow: Arrow, across: Arrow | None = None) -> float:
    """An arrow's length at the witness, or that of its component across another.

    Between points, it is a share of the figure's size.
    """
    vector: Any = work.witnessed(*arrow)
    if across:
        vector = rejection(vector, work.witnessed(*across))
    return math.hypot(*vector) / (1.0 if arrow[0] == work.zero else work.witness.scale)


def pose_calls(
    work: Workspace, source: Cluster, target: Cluster, anchors: Sequence[Node]
) -> tuple[list[Call], tuple[Registers, ...]]:
    """The calls that find the motion between two frames, and its rotation and two centres."""
    ends = [end for arrow in frame_arrows(work, anchors) for end in arrow]
    calls = [work.call(_rotation, *map(source.locate, ends), *map(target.locate, ends))]
    point = next((node for node in anchors if node.kind is Kind.POINT), None)
    if point:
        centres = [frame.locate(point.registers) for frame in (source, target)]
    else:
        for frame in (source, target):
            flats = [each for n in anchors if n.direction for each in own_arguments(frame, n)]
            calls.append(work.call(_nearest_point, *flats, role=LENGTH))
        centres = [call.outputs for call in calls[1:]]
    return calls, (calls[0].outputs, *centres)


def move_calls(
    work: Workspace,
    source: Cluster,
    target: Cluster,
    nodes: Sequence[Node],
    pose: tuple[Registers, ...],
    in_place: bool,
) -> list[Call]:
    """Calls that carry `nodes` into `target`: `in_place`, into the system's own registers."""
    calls = []
    for node in sorted(nodes, key=lambda node: _ORDER.index(node.kind)):
        formula, inputs = bind(MOVED[node.kind], (*pose, *own_arguments(source, node)))
        outputs = tuple(
            [i if in_place and i not in target.at else work.copy_of(i) for i in node.registers]
        )
        calls.append(Call(formula, inputs, outputs))
        for register, output in zip(node.registers, outputs):
            target.at.setdefault(register, output)
    return calls


def place(
    reduction: Reduction,
    source: Cluster,
    target: Cluster,
    anchors: Sequence[Node],
    nodes: Sequence[Node],
) -> None:
    """Add the step that moves `nodes` from one frame to another, which share the `anchors`."""
    if nodes:
        work = reduction.work
        calls, pose = pose_calls(work, source, target, anchors)
        calls += move_calls(work, source, target, nodes, pose, target is reduction.ground)
        how = f"{source.name} moved onto {listed([node.name for node in anchors])}"
        reduction.steps.append(placing_step(work, target, nodes, how, calls))


def placing_step(
    work: Workspace, target: Cluster, nodes: Sequence[Node], how: str, calls: Sequence[Call]
) -> Step:
    """The step whose `calls` move nodes into `target`. `how` ends its text."""
    return Step(
        op="place-cluster",
        places=work.names(nodes),
        cluster=target.name,
        text=f"{listed([node.name for node in nodes])} = {how}",
        calls=tuple(calls),
    )


def carrying_prefix(witness: Witness, nodes: Sequence[Node]) -> list[Node]:
    """Those of `nodes` that each stop some motion which the ones before them leave."""
    motions = Motions(witness, nodes)
    span = Subspace(motions.tolerance)
    found = []
    for node in nodes:
        if len(span) == motions.width:
            break
        if sum(map(span.add, motions.of(node))):
            found.append(node)
    return found
