"""Rigid bodies, as points with fixed distances between them.

A body is two points in the plane and three in space, its *anchors*: these are its natural
coordinates (García de Jalón and Bayo 1994). They lie among what it carries and about as far apart,
so that a body is settled, moved least and dragged as a figure of points is. Its *reach* is the
distance from the first anchor to the others.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from functools import cache

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.carried_objects import declare_carried, point_in
from gcsplan.model.start_poses import AXES, ZERO_VECTOR, place_undrawn, read_sketch
from gcsplan.model.statements import Declaration
from gcsplan.model.system import ZERO, Body, Carried, Frame, Kind, Registers, Role, Shape
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number, sqrt
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.roles import DISTANCE
from gcsplan.numeric.vectors import Vector, add, scaled

# No body's reach is less than this share of the usual one.
_LEAST_REACH = 1 / 8
# A body's centre lies on a grid of so many steps to its reach, which keeps round numbers round.
_GRID_STEPS = 16
# A spread counts as none below these shares: of the largest one, and of the largest coordinates.
_NEGLIGIBLE_SPREAD, _ROUNDING = 1e-6, 1e-9


def declare_bodies(b: Builder) -> None:
    """Add each body to the system, and then all that it carries."""
    objects = b.statements.objects.values()
    carried: dict[str, list[Declaration]] = {d.name: [] for d in objects if d.kind == "body"}
    for each in objects:
        if each.body:
            carried[each.body].append(each)
    sketches = {
        each.name: read_sketch(b, each) for each in objects if each.body or each.kind == "body"
    }
    values = {name: [b.system.values[i] for i in own] for name, own in sketches.items()}
    landmarks = {
        name: [place for each in own for place in _landmarks(each, values[each.name])]
        or [[0.0] * 3]
        for name, own in carried.items()
    }
    reaches = _reaches(landmarks, [values[name][:3] for name in carried])
    placed = place_undrawn(b, values, statistics.median(reaches.values()))
    for name, own in carried.items():
        reach = reaches[name]
        grid = reach / _GRID_STEPS
        centre = b.system.constants(
            [round(statistics.fmean(x) / grid) * grid for x in zip(*landmarks[name])]
        )
        is_placed = name in placed.poses
        pose = b.system.constants(placed.poses[name]) if is_placed else sketches[name]
        body = _declare_body(b, b.statements.objects[name], pose, centre, reach)
        for each in own:
            b.begin("", each.line)
            declare_carried(b, each, body, sketches[each.name], centre, reach)
        if is_placed:
            for node, _, _ in body.carries:
                node.sketched = placed.is_assembled


def _landmarks(declaration: Declaration, sketch: list[float]) -> list[list[float]]:
    """Places on a body that tell where a carried object is, and how large."""
    if declaration.kind == "line":
        return [sketch[:3], sketch[3:]]
    if declaration.kind in ("circle", "sphere", "cylinder"):
        return [[sketch[0] + side * sketch[-1], *sketch[1:3]] for side in (1, -1)]
    return [sketch[:3]]


def _spread(places: Sequence[Sequence[float]]) -> float:
    """The root-mean-square distance of some places from their centre."""
    centre = [statistics.fmean(x) for x in zip(*places)]
    return math.hypot(*[math.dist(place, centre) for place in places]) / math.sqrt(len(places))


def _reaches(
    landmarks: dict[str, list[list[float]]], origins: list[list[float]]
) -> dict[str, float]:
    """Each body's reach: about its size, and a power of two, by which a division is exact."""
    spreads = {name: _spread(own) for name, own in landmarks.items()}
    largest = max(spreads.values())
    far = max([math.hypot(*place) for own in landmarks.values() for place in own])
    if largest > far * _ROUNDING:
        usual = statistics.median([x for x in spreads.values() if x > largest * _NEGLIGIBLE_SPREAD])
    else:
        usual = _spread(origins) or far or 1.0
    return {
        name: 2.0 ** round(math.log2(max(spread, usual * _LEAST_REACH) if spread else usual))
        for name, spread in spreads.items()
    }


@cache
def _anchors_in(space: int) -> r.Residual:
    """The function from a body's pose, centre and reach to the coordinates of its anchors."""

    def anchors(pose: Pose, centre: Vector, reach: Number) -> list[Number]:
        middle = poses.placed(pose, centre)
        tips = [add(middle, scaled(poses.axis(pose, name), reach)) for name in "xy"]
        return [x for point in [middle, *tips][:space] for x in point[:space]]

    return anchors


def _diagonal(side: Number) -> Number:
    return sqrt(2 * side * side)


def _declare_body(
    b: Builder, declaration: Declaration, pose: Registers, centre: Registers, reach: float
) -> Body:
    """Add a body's anchors, and the equations that keep them rigid."""
    system, name, space = b.system, declaration.name, b.space
    b.begin("", declaration.line)
    side = system.register(reach, DISTANCE)
    length = system.register(reach)
    drawn = b.derived(_anchors_in(space), pose, centre, length)
    labels = f"centre({name})", f"x({name})", f"y({name})"
    anchors = [
        system.node(Kind.POINT, label, [system.values[i] for i in drawn[k : k + space]])
        for label, k in zip(labels, range(0, len(drawn), space))
    ]
    points = [anchor.registers for anchor in anchors]
    middle, *tips = points
    for tip in tips:
        b.internal(Role.HELD, r.distance, middle, tip, side)
    if space == 3:
        b.internal(Role.HELD, r.distance, *tips, *b.derived(_diagonal, side))
    places = ZERO_VECTOR, (length, ZERO, ZERO), (ZERO, length, ZERO)
    carries = [Carried(node, point_in(space), place) for node, place in zip(anchors, places)]
    basis = (*sum(points, ()), system.register(1 / reach))
    body = system.bodies[name] = Body(name, tuple(anchors), basis, drawn, carries)
    own = system.constants([-system.values[i] for i in centre])
    b.views[name] = Frame(name, body, (*own, *AXES))
    system.shapes[name] = Shape("body", (), body.anchors, name, basis + own, declaration.source)
    return body
