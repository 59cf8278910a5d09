"""What each of SolveSpace's constraint types says."""

from __future__ import annotations

import math
from enum import IntEnum

from gcsplan.cad.draft import Stated, Unmodelled
from gcsplan.cad.solvespace.entities import Entities, inner
from gcsplan.cad.solvespace.model import Record
from gcsplan.cad.solvespace.views import CoordinateView, PredicateView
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
    """SolveSpace's constraint types, by their numbers in a file."""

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
# In millimetres: what was saved nearer than this touches.
_TOUCHING = 1e-6


def references(record: Record) -> list[int]:
    """The handles of a constraint's two points and four entities, with 0 for those unused."""
    return [record.handle(key) for key in _REFERENCES]


def _view(entities: Entities, workplane: int, handles: list[int]) -> CoordinateView:
    if workplane == entities.workplane:
        return PredicateView(entities, workplane)
    if entities.workplane and not workplane and all(map(entities.lies_flat, filter(None, handles))):
        return PredicateView(entities, entities.workplane)
    return CoordinateView(entities, workplane)


def translate(entities: Entities, record: Record, is_reference: bool = False) -> Stated:
    """The statements for one constraint. In a reference dimension's, `MEASURED` is its value."""
    kind, saved = record.integer("type"), record.number("valA")
    value: Expr = MEASURED if is_reference else saved
    size: Expr = MEASURED if is_reference else abs(saved)
    other, other2 = bool(record.integer("other")), bool(record.integer("other2"))
    p, q, a, b, c, d = handles = references(record)
    workplane = record.handle("workplane")
    view = _view(entities, workplane, handles)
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
            yield from at_height(entities, p, a, value)
        case Type.IN_PLANE | Type.ON_FACE:
            yield from at_height(entities, p, a, 0.0)
        case Type.PROJECTED_DISTANCE:
            span = CoordinateView(entities, 0).span(p, q)
            along = entities.vector(a)
            length = norm(along) if entities.owns(a) and entities.entity(a).kind == "line" else 1.0
            yield equation(over(dot(span, along), length), value)
        case Type.ON_LINE:
            yield from view.on_line(p, a)
        case Type.ON_CIRCLE:
            yield from _on_cylinder(entities, p, a)
        case Type.EQUAL_LENGTHS:
            yield from view.equal_lengths(a, b)
        case Type.LENGTH_EQUALS_LINE_DISTANCE:
            yield equation(view.length(a), view.line_distance(p, b))
        case Type.EQUAL_LINE_DISTANCES:
            yield equation(view.line_distance(p, a), view.line_distance(q, b))
        case Type.LENGTH_EQUALS_ARC:
            yield equation(_view(entities, 0, [a]).length(a), _arc_length(entities, b))
        case _ if kind in _RATIOS | _DIFFERENCES:
            # Of a line and an arc, the line is stored first, but the arc is compared with it.
            pair = (b, a) if kind in (Type.ARC_LINE_RATIO, Type.ARC_LINE_DIFFERENCE) else (a, b)
            first, second = (
                _arc_length(entities, each)
                if entities.entity(each).kind == "arc"
                else view.length(each)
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
            axis = 0 if kind == Type.HORIZONTAL else 1
            objects = [a] if a else [p, q]
            yield from view.level(axis, *objects)
        case Type.MIDPOINT if p:
            yield from view.midpoint(p, a)
        case Type.MIDPOINT:
            start, end = view.ends(a)
            yield equation(view.middle_height(start, end, b), 0.0)
        case Type.SYMMETRIC_IN_PLANE:
            yield from view.mirrored_in_plane(p, q, a)
        case Type.SYMMETRIC_HORIZONTALLY | Type.SYMMETRIC_VERTICALLY:
            axis = 0 if kind == Type.SYMMETRIC_VERTICALLY else 1
            yield from view.mirrored_in_axis(p, q, axis)
        case Type.SYMMETRIC_IN_LINE:
            yield from view.mirrored_in_line(p, q, a)
        case Type.DIAMETER if entities.is_flat_circle(entities.entity(a, "circle", "arc")):
            yield equation(measure("diameter", entities.circle(a)), size)
        case Type.DIAMETER:
            yield equation(entities.radius(a), over(size, 2.0))
        case Type.EQUAL_RADII:
            if all(
                entities.is_flat_circle(entities.entity(each, "circle", "arc")) for each in (a, b)
            ):
                yield holds("equal", entities.circle(a), entities.circle(b))
            else:
                yield equation(entities.radius(a), entities.radius(b))
        case Type.SAME_ORIENTATION:
            yield from _same_orientation(entities, a, b)
        case Type.ARC_LINE_TANGENT:
            yield from _arc_meets_line(entities, a, other, b)
        case Type.CUBIC_LINE_TANGENT:
            if isinstance(view, PredicateView):
                yield holds("parallel", _arm_line(entities, a, other), entities.direction(b))
            else:
                yield from view.aligned(view.span(*_arm(entities, a, other)), b)
        case Type.CURVES_TANGENT:
            yield from _curves_meet(view, (a, other), (b, other2))
        case Type.LOCKED:
            yield from view.pinned(p)
        case _:
            raise Unmodelled(f"its type, number {kind}, is unknown")


def at_height(entities: Entities, point: int, plane: int, height: Expr) -> Stated:
    """The statement that a point is at a signed height over a workplane or a face."""
    if not (flat := entities.plane(plane)):
        at, normal = entities.plane_terms(plane)
        yield equation(dot(difference(entities.coordinates(point), at), normal), height)
    elif height:
        yield equation(measure("signed_distance", entities.point(point), flat), height)
    else:
        yield holds("on", entities.point(point), flat)


def _on_cylinder(entities: Entities, point: int, circle: int) -> Stated:
    """The statement that a point is on a circle, as seen along the circle's normal."""
    entity = entities.entity(circle, "circle", "arc")
    if entities.is_flat_circle(entity):
        yield holds("on", entities.point(point), entities.circle(circle))
    else:
        span = CoordinateView(entities, 0).span(entity.points[0], point)
        across = [dot(span, axis) for axis in entities.axes(entity.normal)[:2]]
        yield equation(norm(across), entities.radius(circle))


def _arc_length(entities: Entities, arc: int) -> Expr:
    entity = entities.entity(arc, "arc")
    declared = entities.draft.objects.get(entities.name(arc))
    if declared and declared.kind == "arc":
        return measure("length", declared.name)
    if declared and entities.owns(arc):
        return times(call("*", 2.0, call("pi")), entities.radius(arc))
    place = entities.coordinates if entities.owns(arc) else entities.position
    center, start, end = map(place, entity.points[:3])
    first, second = difference(start, center), difference(end, center)
    sine, cosine = dot(cross(first, second), entities.axes(entity.normal)[2]), dot(first, second)
    # Measured from the far side, the angle is smooth between no turn and a whole one.
    sweep = call("+", 180.0, call("atan2", negated(sine), negated(cosine)))
    return times(entities.radius(arc), call("/", call("*", sweep, call("pi")), 180.0))


def _same_orientation(entities: Entities, a: int, b: int) -> Stated:
    """Statements that two normals are parallel, and their other axes agree as saved.

    Those may differ by quarter turns.
    """
    u = entities.saved_axes(a)[0]
    other_axes = entities.saved_axes(b)
    across = min((0, 1), key=lambda index: abs(inner(u, other_axes[index])))
    yield holds("parallel", entities.axis_line(a), entities.axis_line(b))
    yield holds("perpendicular", entities.axis_line(a, 0), entities.axis_line(b, across))


def _arm(entities: Entities, curve: int, at_end: bool) -> tuple[int, int]:
    """The point that gives an end of a curve its direction, and that end.

    It is an arc's centre, or a spline's next control point.
    """
    entity = entities.entity(curve, "arc", "cubic")
    points = entity.points
    if entity.kind == "arc":
        return points[0], points[2 if at_end else 1]
    return (points[-2], points[-1]) if at_end else (points[1], points[0])


def _arm_line(entities: Entities, curve: int, at_end: bool) -> str:
    start, end = map(entities.point, _arm(entities, curve, at_end))
    return entities.draft.line(f"{entities.name(curve)}_to_{end}", start, end)


def _is_direct(entities: Entities, *points: int) -> bool:
    """Whether the problem is in 3D, or the points are at one height over its plane."""
    return not entities.workplane or len({round(entities.position(p)[2], 9) for p in points}) == 1


def _arc_meets_line(entities: Entities, arc: int, at_end: bool, line: int) -> Stated:
    """The statement that a line is square to the radius at an arc's end.

    The line need not pass through that end.
    """
    center, end = _arm(entities, arc, at_end)
    ends = entities.entity(line, "line").points[:2]
    if not (_is_direct(entities, center, end) or _is_direct(entities, *ends)):
        yield equation(
            dot(CoordinateView(entities, 0).span(center, end), entities.vector(line)), 0.0
        )
        return
    x, y, _ = entities.position(end)
    u, v, _ = entities.saved_direction(line)
    start = entities.position(ends[0])
    touches = abs(u * (y - start[1]) - v * (x - start[0])) < _TOUCHING
    if touches and entities.is_flat_circle(entities.entity(arc, "arc")):
        yield holds("tangent", entities.circle(arc), entities.direction(line), entities.point(end))
    else:
        yield holds("perpendicular", _arm_line(entities, arc, at_end), entities.direction(line))


def _curves_meet(view: CoordinateView, *ends: tuple[int, bool]) -> Stated:
    entities = view.entities
    arms = [_arm(entities, *end) for end in ends]
    curves = [entities.entity(curve) for curve, _ in ends]
    alike = curves[0].kind == curves[1].kind
    touches = math.dist(*(entities.position(end)[:2] for _, end in arms)) < _TOUCHING
    if not (entities.workplane and isinstance(view, PredicateView)):
        spans: list[ExprVector] = [view.span(*arm) for arm in arms]
        if alike:
            view.require_workplane()
        yield equation(cross(*spans)[2] if alike else dot(*spans), 0.0)
    elif touches and all(
        curve.kind == "arc" and entities.is_flat_circle(curve) for curve in curves
    ):
        circles = (entities.circle(curve.handle) for curve in curves)
        yield holds("tangent", *circles, entities.point(arms[0][1]))
    else:
        yield holds(
            "parallel" if alike else "perpendicular", *(_arm_line(entities, *e) for e in ends)
        )
