"""What each of SolveSpace's constraint types says."""

from __future__ import annotations

import math
from enum import IntEnum

from gcsplan.cad.draft import Stated, Unmodelled
from gcsplan.cad.solvespace.model import Record
from gcsplan.cad.solvespace.scene import Entities, inner
from gcsplan.cad.solvespace.views import Direct, Indirect
from gcsplan.cad.terms import (
    MEASURED,
    ExprVector,
    call,
    cross,
    difference,
    dot,
    equation,
    holds,
    measure,
    minus,
    negated,
    norm,
    over,
    times,
)
from gcsplan.model.expressions import Expr


class Type(IntEnum):
    COINCIDENT = 20
    DISTANCE = 30
    PLANE_DISTANCE = 31
    LINE_DISTANCE = 32
    FACE_DISTANCE = 33
    PROJECTED_DISTANCE = 34
    IN_PLANE = 41
    ON_LINE = 42
    ON_FACE = 43
    EQUAL_LENGTHS = 50
    LENGTH_RATIO = 51
    LENGTH_EQUALS_LINE_DISTANCE = 52
    EQUAL_LINE_DISTANCES = 53
    EQUAL_ANGLES = 54
    LENGTH_EQUALS_ARC = 55
    LENGTH_DIFFERENCE = 56
    SYMMETRIC_IN_PLANE = 60
    SYMMETRIC_HORIZONTALLY = 61
    SYMMETRIC_VERTICALLY = 62
    SYMMETRIC_IN_LINE = 63
    MIDPOINT = 70
    HORIZONTAL = 80
    VERTICAL = 81
    DIAMETER = 90
    ON_CIRCLE = 100
    SAME_ORIENTATION = 110
    ANGLE = 120
    PARALLEL = 121
    PERPENDICULAR = 122
    ARC_LINE_TANGENT = 123
    CUBIC_LINE_TANGENT = 124
    CURVES_TANGENT = 125
    EQUAL_RADII = 130
    LOCKED = 200
    ARC_ARC_RATIO = 210
    ARC_LINE_RATIO = 211
    ARC_ARC_DIFFERENCE = 212
    ARC_LINE_DIFFERENCE = 213
    COMMENT = 1000


_RATIOS = {Type.LENGTH_RATIO, Type.ARC_ARC_RATIO, Type.ARC_LINE_RATIO}
_DIFFERENCES = {Type.LENGTH_DIFFERENCE, Type.ARC_ARC_DIFFERENCE, Type.ARC_LINE_DIFFERENCE}
DIMENSIONS = {
    *(Type.DISTANCE, Type.PLANE_DISTANCE, Type.LINE_DISTANCE, Type.FACE_DISTANCE),
    *(Type.PROJECTED_DISTANCE, Type.DIAMETER, Type.ANGLE, *_RATIOS, *_DIFFERENCES),
}
_REFERENCES = "ptA", "ptB", "entityA", "entityB", "entityC", "entityD"
_TOUCHING = 1e-6


def references(record: Record) -> list[int]:
    return [record.handle(key) for key in _REFERENCES]


def _view(scene: Entities, workplane: int, handles: list[int]) -> Indirect:
    if workplane == scene.workplane:
        return Direct(scene, workplane)
    if scene.workplane and not workplane and all(map(scene.lies_flat, filter(None, handles))):
        return Direct(scene, scene.workplane)
    return Indirect(scene, workplane)


def translate(scene: Entities, record: Record, is_reference: bool = False) -> Stated:
    """The statements for one constraint. In a reference dimension's, `MEASURED` is its value."""
    kind, saved = record.whole("type"), record.number("valA")
    value: Expr = MEASURED if is_reference else saved
    size: Expr = MEASURED if is_reference else abs(saved)
    other, other2 = bool(record.whole("other")), bool(record.whole("other2"))
    p, q, a, b, c, d = handles = references(record)
    workplane = record.handle("workplane")
    view = _view(scene, workplane, handles)
    match kind:
        case Type.COINCIDENT:
            yield from view.coincident(p, q)
        case Type.DISTANCE:
            yield equation(view.distance(p, q), size)
        case Type.LINE_DISTANCE if workplane:
            # SolveSpace counts it positive on the right of the line.
            yield equation(view.line_distance(p, a, signed=True), negated(value))
        case Type.LINE_DISTANCE:
            yield equation(view.line_distance(p, a), size)
        case Type.PLANE_DISTANCE | Type.FACE_DISTANCE:
            yield from at_height(scene, p, a, value)
        case Type.IN_PLANE | Type.ON_FACE:
            yield from at_height(scene, p, a, 0.0)
        case Type.PROJECTED_DISTANCE:
            span, along = Indirect(scene, 0).span(p, q), scene.vector(a)
            length = norm(along) if scene.owns(a) and scene.entity(a).kind == "line" else 1.0
            yield equation(over(dot(span, along), length), value)
        case Type.ON_LINE:
            yield from view.on_line(p, a)
        case Type.ON_CIRCLE:
            yield from _on_cylinder(scene, p, a)
        case Type.EQUAL_LENGTHS:
            yield from view.equal_lengths(a, b)
        case Type.LENGTH_EQUALS_LINE_DISTANCE:
            yield equation(view.length(a), view.line_distance(p, b))
        case Type.EQUAL_LINE_DISTANCES:
            yield equation(view.line_distance(p, a), view.line_distance(q, b))
        case Type.LENGTH_EQUALS_ARC:
            yield equation(_view(scene, 0, [a]).length(a), _arc_length(scene, b))
        case _ if kind in _RATIOS | _DIFFERENCES:
            # Of a line and an arc, the line is stored first, but the arc is compared with it.
            pair = (b, a) if kind in (Type.ARC_LINE_RATIO, Type.ARC_LINE_DIFFERENCE) else (a, b)
            first, second = (
                _arc_length(scene, each) if scene.entity(each).kind == "arc" else view.length(each)
                for each in pair
            )
            if kind in _RATIOS:
                yield equation(first, times(value, second))
            else:
                yield equation(minus(first, second), value)
        case Type.ANGLE:
            # Only the cosine of the value matters.
            angle = size if is_reference else abs(math.remainder(saved, 360))
            yield equation(view.angle(a, b), call("-", 180.0, angle) if other else angle)
        case Type.EQUAL_ANGLES:
            first, second = view.angle(a, b), view.angle(c, d)
            yield equation(first, minus(180.0, second) if other else second)
        case Type.PARALLEL:
            yield from view.parallel(a, b)
        case Type.PERPENDICULAR:
            yield from view.perpendicular(a, b)
        case Type.HORIZONTAL | Type.VERTICAL:
            yield from view.level(kind - Type.HORIZONTAL, *([a] if a else [p, q]))
        case Type.MIDPOINT if p:
            yield from view.midpoint(p, a)
        case Type.MIDPOINT:
            start, end = view.ends(a)
            yield equation(view.middle_height(start, end, b), 0.0)
        case Type.SYMMETRIC_IN_PLANE:
            yield from view.mirrored_in_plane(p, q, a)
        case Type.SYMMETRIC_HORIZONTALLY | Type.SYMMETRIC_VERTICALLY:
            yield from view.mirrored_in_axis(p, q, Type.SYMMETRIC_VERTICALLY - kind)
        case Type.SYMMETRIC_IN_LINE:
            yield from view.mirrored_in_line(p, q, a)
        case Type.DIAMETER if scene.is_flat_circle(scene.entity(a, "circle", "arc")):
            yield equation(measure("diameter", scene.circle(a)), size)
        case Type.DIAMETER:
            yield equation(scene.radius(a), over(size, 2.0))
        case Type.EQUAL_RADII:
            if all(scene.is_flat_circle(scene.entity(each, "circle", "arc")) for each in (a, b)):
                yield holds("equal", scene.circle(a), scene.circle(b))
            else:
                yield equation(scene.radius(a), scene.radius(b))
        case Type.SAME_ORIENTATION:
            yield from _same_orientation(scene, a, b)
        case Type.ARC_LINE_TANGENT:
            yield from _arc_meets_line(scene, a, other, b)
        case Type.CUBIC_LINE_TANGENT:
            if isinstance(view, Direct):
                yield holds("parallel", _arm_line(scene, a, other), scene.direction(b))
            else:
                yield from view.aligned(view.span(*_arm(scene, a, other)), b)
        case Type.CURVES_TANGENT:
            yield from _curves_meet(view, (a, other), (b, other2))
        case Type.LOCKED:
            yield from view.pinned(p)
        case _:
            raise Unmodelled(f"its type, number {kind}, is unknown")


def at_height(scene: Entities, point: int, plane: int, height: Expr) -> Stated:
    if not (flat := scene.plane(plane)):
        at, normal = scene.plane_terms(plane)
        yield equation(dot(difference(scene.coordinates(point), at), normal), height)
    elif height:
        yield equation(measure("signed_distance", scene.point(point), flat), height)
    else:
        yield holds("on", scene.point(point), flat)


def _on_cylinder(scene: Entities, point: int, circle: int) -> Stated:
    entity = scene.entity(circle, "circle", "arc")
    if scene.is_flat_circle(entity):
        yield holds("on", scene.point(point), scene.circle(circle))
    else:
        span = Indirect(scene, 0).span(entity.points[0], point)
        across = [dot(span, axis) for axis in scene.axes(entity.normal)[:2]]
        yield equation(norm(across), scene.radius(circle))


def _arc_length(scene: Entities, arc: int) -> Expr:
    entity = scene.entity(arc, "arc")
    declared = scene.draft.objects.get(scene.name(arc))
    if declared and declared.kind == "arc":
        return measure("length", declared.name)
    if declared and scene.owns(arc):
        return times(call("*", 2.0, call("pi")), scene.radius(arc))
    place = scene.coordinates if scene.owns(arc) else scene.position
    center, start, end = map(place, entity.points[:3])
    first, second = difference(start, center), difference(end, center)
    sine, cosine = dot(cross(first, second), scene.axes(entity.normal)[2]), dot(first, second)
    # Measured from the far side, the angle is smooth between no turn and a whole one.
    sweep = call("+", 180.0, call("atan2", negated(sine), negated(cosine)))
    return times(scene.radius(arc), call("/", call("*", sweep, call("pi")), 180.0))


def _same_orientation(scene: Entities, a: int, b: int) -> Stated:
    """The normals are parallel, and their other axes agree up to quarter turns, as saved."""
    u, other_axes = scene.saved_axes(a)[0], scene.saved_axes(b)
    across = min((0, 1), key=lambda index: abs(inner(u, other_axes[index])))
    yield holds("parallel", scene.axis_line(a), scene.axis_line(b))
    yield holds("perpendicular", scene.axis_line(a, 0), scene.axis_line(b, across))


def _arm(scene: Entities, curve: int, at_end: bool) -> tuple[int, int]:
    """The point that gives an end of a curve its direction, and that end.

    It is an arc's centre, or a spline's next control point.
    """
    entity = scene.entity(curve, "arc", "cubic")
    points = entity.points
    if entity.kind == "arc":
        return points[0], points[1 + at_end]
    return (points[-2], points[-1]) if at_end else (points[1], points[0])


def _arm_line(scene: Entities, curve: int, at_end: bool) -> str:
    start, end = map(scene.point, _arm(scene, curve, at_end))
    return scene.draft.line(f"{scene.name(curve)}_to_{end}", start, end)


def _is_direct(scene: Entities, *points: int) -> bool:
    return not scene.workplane or len({round(scene.position(p)[2], 9) for p in points}) == 1


def _arc_meets_line(scene: Entities, arc: int, at_end: bool, line: int) -> Stated:
    """The line is square to the radius at that end, whether or not it passes through the end."""
    center, end = _arm(scene, arc, at_end)
    ends = scene.entity(line, "line").points[:2]
    if not (_is_direct(scene, center, end) or _is_direct(scene, *ends)):
        yield equation(dot(Indirect(scene, 0).span(center, end), scene.vector(line)), 0.0)
        return
    (x, y, _), (u, v, _) = scene.position(end), scene.saved_direction(line)
    start = scene.position(ends[0])
    touches = abs(u * (y - start[1]) - v * (x - start[0])) < _TOUCHING
    if touches and scene.is_flat_circle(scene.entity(arc, "arc")):
        yield holds("tangent", scene.circle(arc), scene.direction(line), scene.point(end))
    else:
        yield holds("perpendicular", _arm_line(scene, arc, at_end), scene.direction(line))


def _curves_meet(view: Indirect, *ends: tuple[int, bool]) -> Stated:
    scene = view.scene
    arms = [_arm(scene, *end) for end in ends]
    curves = [scene.entity(curve) for curve, _ in ends]
    alike = curves[0].kind == curves[1].kind
    touches = math.dist(*(scene.position(end)[:2] for _, end in arms)) < _TOUCHING
    if not (scene.workplane and isinstance(view, Direct)):
        spans: list[ExprVector] = [view.span(*arm) for arm in arms]
        if alike:
            view.require_workplane()
        yield equation(cross(*spans)[2] if alike else dot(*spans), 0.0)
    elif touches and all(curve.kind == "arc" and scene.is_flat_circle(curve) for curve in curves):
        circles = (scene.circle(curve.handle) for curve in curves)
        yield holds("tangent", *circles, scene.point(arms[0][1]))
    else:
        yield holds("parallel" if alike else "perpendicular", *(_arm_line(scene, *e) for e in ends))
