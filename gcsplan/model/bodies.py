"""Rigid bodies, and the frames and objects that they carry.

A body is two points in the plane and three in space, with the distances between them: its natural
coordinates (García de Jalón and Bayo 1994). They lie among what it carries and about as far apart,
so that a body is settled, moved least and dragged as a figure of points is.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from functools import cache

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.holding import plane_through
from gcsplan.model.placing import place_undrawn
from gcsplan.model.statements import Declaration
from gcsplan.model.system import (
    CONSTANT,
    DISTANCE,
    LENGTH,
    ONE,
    UNIT,
    ZERO,
    Body,
    Carried,
    Frame,
    Kind,
    Node,
    Registers,
    Role,
    Shape,
)
from gcsplan.model.views import Cylinder, Line, Plane, Round
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number, sqrt
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.vectors import Vector, add, cross, norm, normalised, scaled, sub

# Axes that make a smaller angle, in radians, are parallel.
_PARALLEL = 1e-9
# No body's reach is less than this share of the usual one.
_LEAST_REACH = 1 / 8
_X, _Y, _Z, _NOUGHT = (ONE, ZERO, ZERO), (ZERO, ONE, ZERO), (ZERO, ZERO, ONE), (ZERO,) * 3


def declare_bodies(b: Builder) -> None:
    """The bodies, and then all that they carry."""
    objects = b.statements.objects.values()
    carried: dict[str, list[Declaration]] = {d.name: [] for d in objects if d.kind == "body"}
    if not carried:
        return
    for each in objects:
        if each.body:
            carried[each.body].append(each)
    sketches = {each.name: _sketch(b, each) for each in objects if each.body or each.kind == "body"}
    values = {name: [b.system.values[i] for i in own] for name, own in sketches.items()}
    spots = {
        name: [spot for each in own for spot in _spots(each, values[each.name])] or [[0.0] * 3]
        for name, own in carried.items()
    }
    reaches, placed = _reaches(spots, [values[name][:3] for name in carried]), None
    if not all([b.statements.objects[name].sketch for name in carried]):
        placed = place_undrawn(b, values, statistics.median(reaches.values()))
    for name, own in carried.items():
        reach, declaration = reaches[name], b.statements.objects[name]
        # On a grid, which keeps round numbers round.
        grid = reach / 16
        centre = b.system.constants([round(statistics.fmean(x) / grid) * grid for x in zip(*spots[name])])
        is_placed = placed is not None and name in placed.poses
        pose = b.system.constants(placed.poses[name]) if placed and is_placed else sketches[name]
        body = _declare_body(b, declaration, pose, centre, reach)
        for each in own:
            b.begin("", each.line)
            _declare_carried(b, each, body, sketches[each.name], centre, reach)
        for node, _, _ in body.carries if placed and is_placed else ():
            node.sketched = placed.is_assembled


def _sketch(b: Builder, declaration: Declaration) -> Registers:
    """The numbers after `~`, each vector in space. A body's or a frame's are its whole pose."""
    b.begin("", declaration.line)
    kind, name, space = declaration.kind, declaration.name, b.space
    count = len(declaration.sketch) // space * space
    shifts = b.system.origin if kind == "body" else ()
    given = [
        b.constant(x, CONSTANT, shifts[k] if k < len(shifts) else 0.0)
        for k, x in enumerate(declaration.sketch[:count])
    ]
    vectors = [(*given[k : k + space], ZERO)[:3] for k in range(0, count, space)]
    values = [[b.system.values[i] for i in vector] for vector in vectors]
    if kind in ("line", "segment") and values[0] == values[1]:
        raise b.error(f"the sketch of {name} has no direction", "give two different positions")
    if kind not in ("line", "segment") and not all(map(any, values[1:])):
        raise b.error(f"an axis of {name} has no direction", "give a vector that is not zero")
    if kind not in ("body", "frame"):
        radius = [b.constant(x, DISTANCE) for x in declaration.sketch[count:]]
        if radius and not b.system.values[radius[0]] > 0:
            raise b.error(f"the radius of {name} is not positive", "give one above 0")
        return (*sum(vectors, ()), *radius)
    position, *axes = vectors or [b.system.constants([*[-x for x in shifts], 0, 0, 0][:3])]
    z, x = [*[_Z] * (space == 2 or not axes), *axes, None][:2]
    assert z is not None
    normal = normalised([b.system.values[i] for i in z])
    x = x or (_X if abs(normal[0]) < 0.9 else _Y)  # type: ignore[operator]
    if norm(cross(normal, normalised([b.system.values[i] for i in x]))) < _PARALLEL:  # type: ignore[operator]
        raise b.error(f"the x axis of {name} runs along its z axis", "give one that lies across it")
    return (*position, *_X, *_Y, *_Z) if (z, x) == (_Z, _X) else b.derived(poses.from_axes, position, z, x)


def _spots(declaration: Declaration, sketch: list[float]) -> list[list[float]]:
    """Places on its body that tell where an object is, and how large."""
    if declaration.kind in ("line", "segment"):
        return [sketch[:3], sketch[3:]]
    if declaration.kind in ("circle", "sphere", "cylinder"):
        return [[sketch[0] + side * sketch[-1], *sketch[1:3]] for side in (1, -1)]
    return [sketch[:3]]


def _spread(places: Sequence[Sequence[float]]) -> float:
    """Their root-mean-square distance from their centre."""
    centre = [statistics.fmean(x) for x in zip(*places)]
    return math.hypot(*[math.dist(place, centre) for place in places]) / math.sqrt(len(places))


def _reaches(spots: dict[str, list[list[float]]], origins: list[list[float]]) -> dict[str, float]:
    """For each body a power of two, by which a division is exact."""
    spreads = {name: _spread(own) for name, own in spots.items()}
    largest = max(spreads.values())
    telling = [spread for spread in spreads.values() if spread > largest * 1e-6]
    far = max([math.hypot(*spot) for own in spots.values() for spot in own])
    usual = statistics.median(telling) if largest > far * 1e-9 else _spread(origins) or far or 1.0
    return {
        name: 2.0 ** round(math.log2(max(spread, usual * _LEAST_REACH) if spread else usual))
        for name, spread in spreads.items()
    }


@cache
def _anchors_in(space: int) -> r.Residual:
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
    system, name, space = b.system, declaration.name, b.space
    b.begin("", declaration.line)
    side, length = system.register(reach, DISTANCE), system.register(reach)
    drawn = b.derived(_anchors_in(space), pose, centre, length)
    labels = f"centre({name})", f"x({name})", f"y({name})"
    anchors = [
        system.node(Kind.POINT, label, [system.values[i] for i in drawn[k : k + space]])
        for label, k in zip(labels, range(0, len(drawn), space))
    ]
    middle, *tips = points = [anchor.registers for anchor in anchors]
    for tip in tips:
        b.internal(Role.HELD, r.distance, middle, tip, side)
    if space == 3:
        b.internal(Role.HELD, r.distance, *tips, *b.derived(_diagonal, side))
    places = _NOUGHT, (length, ZERO, ZERO), (ZERO, length, ZERO)
    carries = [Carried(node, point_in(space), place) for node, place in zip(anchors, places)]
    basis = (*sum(points, ()), system.register(1 / reach))
    body = system.bodies[name] = Body(name, tuple(anchors), basis, drawn, carries)
    own = system.constants([-system.values[i] for i in centre])
    b.views[name] = Frame(name, body, (*own, *_X, *_Y, *_Z))
    system.shapes[name] = Shape("body", (), body.anchors, name, basis + own, declaration.source)
    return body


@cache
def point_in(space: int) -> r.Residual:
    """The function that gives a carried point, from its body's pose and its own place there."""
    return lambda pose, place: poses.placed(pose, place)[:space]


@cache
def _off_place(axis: int) -> r.Residual:
    return lambda x, basis, place: x - poses.placed(r.body_pose(basis), place)[axis]


def _along(place: Vector, direction: Vector, reach: Number) -> list[Number]:
    return add(place, scaled(normalised(direction), reach))


def _corners(place: Vector, normal: Vector, across: Vector, reach: Number) -> list[Number]:
    pose = poses.from_axes(place, normal, across)
    return [x for name in "xy" for x in _along(place, poses.axis(pose, name), reach)]


def _normal(pose: Pose, corners: Vector) -> list[Number]:
    return _plane(pose, corners)[:3]


def _offset(pose: Pose, corners: Vector) -> list[Number]:
    return _plane(pose, corners)[3:]


def _plane(pose: Pose, corners: Vector) -> list[Number]:
    return plane_through(*[poses.placed(pose, corners[k : k + 3]) for k in (0, 3, 6)])


def _declare_carried(
    b: Builder, declaration: Declaration, body: Body, sketch: Registers, centre: Registers, reach: float
) -> None:
    """Each object but a frame is made of points, so that it takes the ordinary constraints."""
    system, kind, name, first = b.system, declaration.kind, declaration.name, len(b.system.nodes)
    place = b.derived(sub, sketch[:3], centre)
    if kind == "frame":
        b.views[name] = Frame(name, body, place + sketch[3:])
        system.shapes[name] = Shape(kind, (), (), body.name, body.basis + place + sketch[3:6] + sketch[9:])
        return

    def point(label: str, local: Registers) -> Registers:
        node = _carried_node(b, body, Kind.POINT, label, point_in(b.space), local)
        for axis, register in enumerate(node.registers):
            b.internal(Role.HELD, _off_place(axis), register, body.basis, local)
        return node.registers

    if kind == "point":
        b.views[name] = shown = point(name, place)
    elif kind in ("circle", "sphere"):
        middle = point(f"centre({name})", place)
        b.views[name], shown = Round(name, middle, sketch[-1], hub=name), middle + sketch[-1:]
    elif kind == "plane":
        normal = [abs(system.values[i]) for i in sketch[3:]]
        across = (_X, _Y, _Z)[normal.index(min(normal))]
        local = place + b.derived(_corners, place, sketch[3:], across, system.register(reach))
        corners = [point(f"corner{k // 3 + 1}({name})", local[k : k + 3]) for k in (0, 3, 6)]
        direction = _carried_node(b, body, Kind.DIRECTION, f"normal({name})", _normal, local)
        offset = _carried_node(b, body, Kind.OFFSET, name, _offset, local)
        offset.direction = direction
        b.internal(Role.NORM, r.unit_length, direction.registers)
        b.define_plane(direction, offset, corners)
        b.views[name] = Plane(name, b.zero, direction.registers, offset.registers[0])
        shown = sum(corners, ())
    else:
        if kind == "cylinder":
            other = b.derived(_along, place, sketch[3:6], system.register(reach))
        else:
            other = b.derived(sub, sketch[3:], centre)
        start, end = point(f"start({name})", place), point(f"end({name})", other)
        line = name, start, end, start
        b.views[name] = Cylinder(*line, radius=sketch[-1]) if sketch[6:] else Line(*line)
        shown = start + end + sketch[6:]
    system.shapes[name] = Shape(kind, (), tuple(system.nodes[first:]), body.name, shown)


def _carried_node(
    b: Builder, body: Body, kind: Kind, label: str, function: r.Residual, local: Registers
) -> Node:
    basis, place = ([b.system.values[i] for i in each] for each in (body.basis, local))
    role = UNIT if kind is Kind.DIRECTION else LENGTH
    node = b.system.node(kind, label, function(r.body_pose(basis), place), role)
    body.carries.append(Carried(node, function, local))
    return node
