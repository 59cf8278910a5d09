"""The measures of the language: their value, and the equations that give one a value.

A *flat* is a line or a plane, and a *round* is a circle, an arc or a sphere.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from gcsplan.model import cylinders, gaps, predicates
from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder, Dimension, Measured
from gcsplan.model.forms import FormTable
from gcsplan.model.joints import add_joint_measures
from gcsplan.model.system import ONE, Argument, Registers, Role
from gcsplan.model.views import Cylinder, Line, Offset, Plane, Round
from gcsplan.numeric.formula import Number
from gcsplan.numeric.roles import CONSTANT, FREE
from gcsplan.numeric.vectors import Vector, cross, square, sub

MEASURES = FormTable()
form = MEASURES.form
Point = Registers

add_joint_measures(MEASURES)


def _unsigned(function: r.Residual) -> r.Residual:
    return lambda *arguments: abs(function(*arguments))


# The lower end of the range of a measure that cannot be 0.
_ABOVE_ZERO = math.ulp(0.0)

_SPAN = Dimension(residual=r.distance, singular={0.0: predicates.coincident})


@form("distance", "point point")
def between_points(b: Builder, *ends: Point) -> Measured:
    return Measured(r.span_length, ends, _SPAN, ends)


@form("length", "segment")
def segment_length(b: Builder, segment: Line) -> Measured:
    return between_points(b, *segment.ends)


_SIGNED_HEIGHT = Dimension(
    partial(predicates.at_distance, signed=True), {0.0: predicates.on}, -math.inf
)
_HEIGHT = Dimension(predicates.at_distance, {0.0: predicates.on}, signed_form=_SIGNED_HEIGHT)
_OFF_AXIS = Dimension(predicates.at_distance, {0.0: predicates.on})


@form("signed_distance", "point line", "point plane", spaces=(2,))
def signed_distance(b: Builder, p: Point, flat: Line | Plane) -> Measured:
    if isinstance(flat, Line) and flat.base:
        return Measured(r.height_over, (p, *flat.ends), _SIGNED_HEIGHT, (p, flat))
    return Measured(r.height, (p, flat.head, flat.offset), _SIGNED_HEIGHT, (p, flat))


@form("distance", "point line", "point plane")
def point_to_flat(b: Builder, p: Point, flat: Line | Plane) -> Measured:
    if isinstance(flat, Line) and b.space == 3:
        return Measured(r.off_axis, (p, flat.base, *flat.ends), _OFF_AXIS, (p, flat))
    signed = signed_distance(b, p, flat)
    return Measured(_unsigned(signed.function), signed.arguments, _HEIGHT, (p, flat))


def _offsets(first: Line | Plane, second: Line | Plane) -> tuple[Argument, ...]:
    return first.head, first.offset, second.head, second.offset


def _set_offsets(b: Builder, first: Line | Plane, second: Line | Plane, length: int) -> None:
    arguments = _offsets(first, second)
    b.equation(r.offsets_apart, *arguments, b.side(r.offset_gap, *arguments), length)


def _axes(first: Line, second: Line) -> tuple[Argument, ...]:
    return first.base, *first.ends, second.base, *second.ends


def _squared_cross(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """Zero for parallel lines, which would satisfy the equations of skew ones at any distance."""
    return square(cross(sub(b, a), sub(d, c)))


def _set_skew(b: Builder, first: Line, second: Line, length: int) -> None:
    arguments = _axes(first, second)
    b.equation(r.skew, *arguments, b.side(r.skew_gap, *arguments), length)
    b.require(">", _squared_cross, *first.ends, *second.ends)


def _meet(b: Builder, first: Line, second: Line) -> None:
    b.equation(r.volume, *first.ends, *second.ends, first.base, second.base)
    b.require(">", _squared_cross, *first.ends, *second.ends)


_FEET = Dimension(residual=r.feet_apart, singular={0.0: predicates.overlapping})
_OFFSETS = Dimension(_set_offsets, {0.0: predicates.overlapping})
_SKEW = Dimension(_set_skew, {0.0: _meet})


@form("distance", "line line", "line plane", "plane plane")
def between_flats(b: Builder, first: Line | Plane, second: Line | Plane) -> Measured:
    """The distance between two lines or planes.

    Whether they are parallel is settled later, at a witness: see `Builder.offsets`.
    """
    mixed = type(first) is not type(second)
    may_skew = b.space == 3 and isinstance(first, Line) and isinstance(second, Line)
    pair = frozenset((first.name, second.name))
    b.offsets.append(Offset(b.line, b.owners, pair, first.ends + second.ends, mixed, may_skew))
    if may_skew:
        assert isinstance(first, Line) and isinstance(second, Line)
        if pair not in b.parallel:
            return Measured(_unsigned(r.skew_gap), _axes(first, second), _SKEW, (first, second))
        if first.free and second.free:
            return Measured(r.span_length, (first.base, second.base), _FEET, (first, second))
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Line) and one.base:
            return point_to_flat(b, one.base, other)
    return Measured(_unsigned(r.offset_gap), _offsets(first, second), _OFFSETS, (first, second))


_RADIUS = Dimension(residual=r.same, low=_ABOVE_ZERO)
_DIAMETER = Dimension(low=_ABOVE_ZERO)


@form("radius", "circle", "sphere", "cylinder")
def radius(b: Builder, curve: Round) -> Measured:
    """The radius of a circle, a sphere or a cylinder."""
    return Measured(r.itself, (curve.radius,), _RADIUS, (curve,))


form("distance", "point circle", "point sphere")(gaps.point_to_round)
form("distance", "circle circle", "sphere sphere")(gaps.between_rounds)


@form("distance", "line circle", "line sphere", "plane sphere")
def flat_to_round(b: Builder, flat: Line | Plane, curve: Round) -> Measured:
    return gaps.flat_to_round(flat, curve, point_to_flat(b, curve.centre, flat))


@form("distance", *cylinders.SIGNATURES, "cylinder point")
def from_cylinder(b: Builder, cylinder: Cylinder, other: cylinders.Other) -> Measured:
    centre = point_to_flat(b, *cylinders.centre_and_axis(b, cylinder, other))
    return cylinders.from_cylinder(b, cylinder, other, centre)


@predicates.form("tangent", *cylinders.SIGNATURES)
def touching_cylinder(b: Builder, cylinder: Cylinder, other: cylinders.Other) -> None:
    cylinders.touch(
        b, cylinder, other, point_to_flat(b, *cylinders.centre_and_axis(b, cylinder, other))
    )


def _twice(x: Number) -> Number:
    return 2 * x


@form("diameter", "circle", "sphere", "cylinder")
def diameter(b: Builder, curve: Round) -> Measured:
    return Measured(_twice, (curve.radius,), _DIAMETER, (curve,))


def _along_arc(centre: Vector, start: Vector, end: Vector, length: Number) -> Number:
    return length * r.sweep(centre, start, end) * (math.pi / 180)


def _arc_is(radius: Number, angle: Number, length: Number) -> Number:
    return radius * angle * (math.pi / 180) - length


def _within_a_turn(angle: Number) -> Number:
    return angle * (360 - angle)


def _set_arc(b: Builder, arc: Round, length: int) -> None:
    points = arc.centre, *arc.ends
    (angle,) = b.helper(f"angle({arc.name})", FREE, r.sweep, *points).registers
    b.internal(Role.DEFINITION, r.swept, *points, angle)
    b.equation(_arc_is, arc.radius, angle, length)
    b.require(">", r.facing, arc.centre, arc.ends[0], arc.centre, arc.ends[1], ONE, angle)
    b.require(">", _within_a_turn, angle)


_ARC = Dimension(_set_arc, low=_ABOVE_ZERO)


@form("length", "arc")
def arc_length(b: Builder, arc: Round) -> Measured:
    return Measured(_along_arc, (arc.centre, *arc.ends, arc.radius), _ARC, (arc,))


def _pointing(sense: r.Residual, b: Builder, first: Line | Plane, second: Line | Plane) -> None:
    """State that two directions are parallel, and that `sense` of them is positive."""
    predicates.parallel(b, first, second)
    b.require(">", sense, *first.ends, *second.ends)


def _turn(
    b: Builder, first: Line | Plane, second: Line | Plane, angle: int, side: int = ONE
) -> None:
    b.equation(r.turned, *first.ends, *second.ends, side, angle)
    b.require(">", r.facing, *first.ends, *second.ends, side, angle)
    # An angle's error is judged by its shorter arm, or a tiny arm would meet any angle.
    b.require_nonzero(first, second)


def _set_angle(b: Builder, first: Line | Plane, second: Line | Plane, angle: int) -> None:
    ends = first.ends + second.ends
    if b.space == 2:
        _turn(b, first, second, angle, b.side(r.parallel, *ends))
    else:
        b.equation(r.cone, *ends, b.length(*first.ends), b.length(*second.ends), angle)
        b.require_nonzero(first, second)


def _set_slope(b: Builder, line: Line, plane: Plane, angle: int) -> None:
    arguments = *line.ends, plane.head
    side = b.side(r.signed_slope, *arguments)
    b.equation(r.slope, *arguments, b.length(*line.ends), side, angle)
    b.require_nonzero(line)


_FLAT: dict[float, Callable[..., object]] = {
    0.0: partial(_pointing, r.perpendicular),
    180.0: partial(_pointing, r.opposed),
}
_SIGNED_ANGLE = Dimension(_turn, _FLAT, -math.inf, role=CONSTANT)
_ANGLES = {
    2: Dimension(_set_angle, _FLAT, high=180.0, role=CONSTANT, signed_form=_SIGNED_ANGLE),
    3: Dimension(_set_angle, _FLAT, high=180.0, role=CONSTANT),
}
_SLOPE = Dimension(
    _set_slope, {0.0: predicates.perpendicular, 90.0: predicates.parallel}, high=90.0, role=CONSTANT
)


@form("angle", "line line", "plane plane", *predicates.AXES)
def angle_between(b: Builder, first: Line | Plane, second: Line | Plane) -> Measured:
    return Measured(r.unsigned_angle, first.ends + second.ends, _ANGLES[b.space], (first, second))


@form("angle", "point point point")
def angle_at(b: Builder, p: Point, vertex: Point, q: Point) -> Measured:
    return angle_between(b, Line("", vertex, p, vertex), Line("", vertex, q, vertex))


@form("angle", "line plane", "cylinder plane")
def angle_to_plane(b: Builder, line: Line, plane: Plane) -> Measured:
    return Measured(_unsigned(r.signed_slope), (*line.ends, plane.head), _SLOPE, (line, plane))


@form("signed_angle", "line line", spaces=(2,))
def signed_angle(b: Builder, first: Line, second: Line) -> Measured:
    """The angle from the first line to the second, counter-clockwise."""
    return Measured(r.signed_angle, first.ends + second.ends, _SIGNED_ANGLE, (first, second))


@form("signed_angle", "point point point", spaces=(2,))
def signed_angle_at(b: Builder, p: Point, vertex: Point, q: Point) -> Measured:
    return signed_angle(b, Line("", vertex, p, vertex), Line("", vertex, q, vertex))


def _twist(b: Builder, first: Line, second: Line, axis: Line | Plane, angle: int) -> None:
    arguments = *first.ends, *second.ends, *axis.ends, b.length(*axis.ends), angle
    b.equation(r.twisted, *arguments)
    b.require(">", r.facing_about, *arguments)
    b.require_nonzero(first, second, axis)


def _untwisted(
    sense: r.Residual, b: Builder, first: Line, second: Line, axis: Line | Plane
) -> None:
    """State that two lines, seen along an axis, are parallel, and that `sense` is positive."""
    ends = *first.ends, *second.ends, *axis.ends
    b.equation(r.volume, *ends)
    b.require(">", sense, *ends)


_TWIST = Dimension(
    _twist,
    {0.0: partial(_untwisted, r.alike_about), 180.0: partial(_untwisted, r.opposed_about)},
    -math.inf,
    role=CONSTANT,
)


@form("signed_angle", "line line line", "line line plane", spaces=(3,))
def signed_angle_about(b: Builder, first: Line, second: Line, axis: Line | Plane) -> Measured:
    ends = first.ends + second.ends + axis.ends
    return Measured(r.angle_about, ends, _TWIST, (first, second, axis))


def _simplex(*ends: Vector) -> Number:
    return r.volume(*ends) / math.factorial(len(ends) // 2)


def _flatten(b: Builder, *ends: Point) -> None:
    b.equation(r.parallel if b.space == 2 else r.volume, *ends)


_ORIENTATION = Dimension(None, {0.0: _flatten}, -math.inf, role=CONSTANT)


@form("orientation", "point point point", spaces=(2,))
@form("orientation", "point point point point", spaces=(3,))
def orientation(b: Builder, corner: Point, *others: Point) -> Measured:
    """The signed area of a triangle, or the signed volume of a tetrahedron."""
    ends = tuple(end for p in others for end in (corner, p))
    return Measured(_simplex, ends, _ORIENTATION, ends)
