"""The measures of the language: their value, and the equations that give one a value."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from gcsplan.model import predicates
from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.forms import FormTable
from gcsplan.model.system import CONSTANT, DISTANCE, FREE, ONE, Argument, Registers, Role
from gcsplan.model.views import Line, Offset, Plane, Round
from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector, cross, square, sub

MEASURES = FormTable()
form = MEASURES.form
Point = Registers


@dataclass(slots=True)
class Measured:
    """A measure of particular objects: its value is `function(*arguments)`.

    `equate` emits the well-behaved equation that gives it the value in a register. At each value
    in `singular` it stands for an incidence instead, which the function there emits.
    """

    function: r.Residual
    arguments: tuple[Argument, ...]
    equate: Callable[[int], object] | None = None
    singular: dict[float, Callable[[], object]] | None = None
    low: float = 0.0
    high: float = math.inf
    role: str = DISTANCE


def _unsigned(function: r.Residual) -> r.Residual:
    return lambda *arguments: abs(function(*arguments))


_LEAST_RADIUS = 5e-324


@form("distance", "point point")
def between_points(b: Builder, p: Point, q: Point) -> Measured:
    return Measured(
        r.span_length,
        (p, q),
        lambda length: b.equation(r.distance, p, q, length),
        {0.0: lambda: predicates.coincident(b, p, q)},
    )


@form("length", "segment")
def segment_length(b: Builder, segment: Line) -> Measured:
    return between_points(b, *segment.ends)


@form("signed_distance", "point line", "point plane", spaces=(2,))
def signed_distance(b: Builder, p: Point, flat: Line | Plane) -> Measured:
    through = isinstance(flat, Line) and flat.base
    return Measured(
        r.height_over if through else r.height,
        (p, *flat.ends) if through else (p, flat.head, flat.offset),
        lambda length: predicates.at_distance(b, p, flat, length, signed=True),
        {0.0: lambda: predicates.on(b, p, flat)},
        low=-math.inf,
    )


@form("distance", "point line", "point plane")
def point_to_flat(b: Builder, p: Point, flat: Line | Plane) -> Measured:
    signed = signed_distance(b, p, flat)
    function, arguments = _unsigned(signed.function), signed.arguments
    if isinstance(flat, Line) and b.space == 3:
        function, arguments = r.off_axis, (p, flat.base, *flat.ends)
    return Measured(
        function,
        arguments,
        lambda length: predicates.at_distance(b, p, flat, length),
        signed.singular,
    )


@form("distance", "line line", "line plane", "plane plane")
def between_flats(b: Builder, first: Line | Plane, second: Line | Plane) -> Measured:
    """An offset. Whether the two are parallel is settled later, at a witness: see `offsets`."""
    mixed = type(first) is not type(second)
    may_skew = b.space == 3 and isinstance(first, Line) and isinstance(second, Line)
    number = len(b.offsets)
    b.offsets.append(Offset(b.line, b.owners, first.ends + second.ends, mixed, may_skew))
    if may_skew and number not in b.parallel:
        assert isinstance(first, Line) and isinstance(second, Line)
        return _between_skew_lines(b, first, second)
    singular: dict[float, Callable[[], object]] = {
        0.0: lambda: predicates.overlapping(b, first, second)
    }
    if may_skew and first.tail == second.tail == b.zero:
        assert isinstance(first, Line) and isinstance(second, Line)
        feet = first.base, second.base
        return Measured(r.span_length, feet, lambda d: b.equation(r.feet_apart, *feet, d), singular)
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Line) and one.base:
            return point_to_flat(b, one.base, other)
    arguments = first.head, first.offset, second.head, second.offset
    return Measured(
        _unsigned(r.offset_gap),
        arguments,
        lambda d: b.equation(r.offsets_apart, *arguments, b.side(r.offset_gap, *arguments), d),
        singular,
    )


def _between_skew_lines(b: Builder, first: Line, second: Line) -> Measured:
    arguments = first.base, *first.ends, second.base, *second.ends

    def equate(length: int) -> None:
        b.equation(r.skew, *arguments, b.side(r.skew_gap, *arguments), length)
        b.require(">", _askew, *first.ends, *second.ends)

    def meet() -> None:
        b.equation(r.volume, *first.ends, *second.ends, first.base, second.base)
        b.require(">", _askew, *first.ends, *second.ends)

    return Measured(_unsigned(r.skew_gap), arguments, equate, {0.0: meet})


def _askew(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """Parallel lines would satisfy the equations of skew ones at any distance."""
    return square(cross(sub(b, a), sub(d, c)))


@form("radius", "circle", "sphere")
def radius(b: Builder, curve: Round) -> Measured:
    return Measured(
        r.itself,
        (curve.radius,),
        lambda length: b.equation(r.same, curve.radius, length),
        low=_LEAST_RADIUS,
    )


def _twice(x: Number) -> Number:
    return 2 * x


@form("diameter", "circle", "sphere")
def diameter(b: Builder, curve: Round) -> Measured:
    return Measured(_twice, (curve.radius,), low=_LEAST_RADIUS)


def _along_arc(centre: Vector, start: Vector, end: Vector, length: Number) -> Number:
    return length * r.sweep(centre, start, end) * (math.pi / 180)


def _arc_is(radius: Number, angle: Number, length: Number) -> Number:
    return radius * angle * (math.pi / 180) - length


def _within_a_turn(angle: Number) -> Number:
    return angle * (360 - angle)


@form("length", "arc")
def arc_length(b: Builder, arc: Round) -> Measured:
    points = arc.centre, *arc.ends

    def equate(length: int) -> None:
        (angle,) = b.helper(f"angle({arc.name})", FREE, r.sweep, *points).registers
        b.internal(Role.DEFINITION, r.swept, *points, angle)
        b.equation(_arc_is, arc.radius, angle, length)
        b.require(">", r.facing, arc.centre, arc.ends[0], arc.centre, arc.ends[1], ONE, angle)
        b.require(">", _within_a_turn, angle)

    return Measured(_along_arc, (*points, arc.radius), equate, low=_LEAST_RADIUS)


def _senses(
    b: Builder, first: Line | Plane, second: Line | Plane
) -> dict[float, Callable[[], object]]:
    def pointing(residual: r.Residual) -> None:
        predicates.parallel(b, first, second)
        b.require(">", residual, *first.ends, *second.ends)

    return {0.0: lambda: pointing(r.perpendicular), 180.0: lambda: pointing(r.opposed)}


def _turn(b: Builder, first: Line | Plane, second: Line | Plane, side: int, angle: int) -> None:
    b.equation(r.turned, *first.ends, *second.ends, side, angle)
    b.require(">", r.facing, *first.ends, *second.ends, side, angle)


@form("angle", "line line", "plane plane")
def angle_between(b: Builder, first: Line | Plane, second: Line | Plane) -> Measured:
    ends = first.ends + second.ends

    def equate(angle: int) -> None:
        if b.space == 2:
            _turn(b, first, second, b.side(r.parallel, *ends), angle)
        else:
            b.equation(r.cone, *ends, b.length(*first.ends), b.length(*second.ends), angle)
            b.apart(first, second)

    return Measured(r.unsigned_angle, ends, equate, _senses(b, first, second), 0.0, 180.0, CONSTANT)


@form("angle", "point point point")
def angle_at(b: Builder, p: Point, vertex: Point, q: Point) -> Measured:
    return angle_between(b, Line("", vertex, p, vertex), Line("", vertex, q, vertex))


@form("angle", "line plane")
def angle_to_plane(b: Builder, line: Line, plane: Plane) -> Measured:
    arguments = *line.ends, plane.head

    def equate(angle: int) -> None:
        side = b.side(r.signed_slope, *arguments)
        b.equation(r.slope, *arguments, b.length(*line.ends), side, angle)
        b.apart(line)

    singular: dict[float, Callable[[], object]] = {
        0.0: lambda: predicates.perpendicular(b, line, plane),
        90.0: lambda: predicates.parallel(b, line, plane),
    }
    return Measured(_unsigned(r.signed_slope), arguments, equate, singular, 0.0, 90.0, CONSTANT)


@form("signed_angle", "line line", spaces=(2,))
def signed_angle(b: Builder, first: Line, second: Line) -> Measured:
    return Measured(
        r.signed_angle,
        first.ends + second.ends,
        lambda angle: _turn(b, first, second, ONE, angle),
        _senses(b, first, second),
        low=-math.inf,
        role=CONSTANT,
    )


@form("signed_angle", "point point point", spaces=(2,))
def signed_angle_at(b: Builder, p: Point, vertex: Point, q: Point) -> Measured:
    return signed_angle(b, Line("", vertex, p, vertex), Line("", vertex, q, vertex))


def _simplex(*ends: Vector) -> Number:
    return r.volume(*ends) / math.factorial(len(ends) // 2)


@form("orientation", "point point point", spaces=(2,))
@form("orientation", "point point point point", spaces=(3,))
def orientation(b: Builder, corner: Point, *others: Point) -> Measured:
    ends = tuple(end for p in others for end in (corner, p))
    flat = r.parallel if b.space == 2 else r.volume
    return Measured(
        _simplex, ends, None, {0.0: lambda: b.equation(flat, *ends)}, -math.inf, role=CONSTANT
    )
