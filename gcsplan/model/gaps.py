"""The distance to a circle or a sphere, a *round*: that to its centre, less its radius.

Whether the gap is outside or inside is a side, as that of a tangent is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from gcsplan.model import predicates
from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder, Dimension, Measured
from gcsplan.model.system import ONE, Registers
from gcsplan.model.views import Line, Plane, Round
from gcsplan.numeric.formula import Number, maximum
from gcsplan.numeric.vectors import Vector


def _from_rim(centre: Vector, p: Vector, radius: Number) -> Number:
    return abs(r.beyond(centre, p, radius))


def _set_point(b: Builder, p: Registers, curve: Round, gap: int, signed: bool = False) -> None:
    side = ONE if signed else b.side(r.beyond, curve.centre, p, curve.radius)
    b.equation(r.off_round, curve.centre, p, curve.radius, side, gap)
    b.require(">=", r.widened, curve.radius, side, gap)


_SIGNED_POINT = Dimension(partial(_set_point, signed=True))
_POINT = Dimension(_set_point, {0.0: predicates.on_round}, signed_form=_SIGNED_POINT)


def point_to_round(b: Builder, p: Registers, curve: Round) -> Measured:
    """The distance from a point to a round, from inside or outside."""
    return Measured(_from_rim, (curve.centre, p, curve.radius), _POINT, (p, curve))


def set_flat(
    b: Builder, flat: Line | Plane, curve: Round, centre: Measured, gap: int, signed: bool = False
) -> None:
    """State that the gap between a line or a plane and a round is the value in `gap`."""
    height = b.lifted(f"distance({b.name_of(curve.centre)}, {flat.name})", centre)
    side = ONE if signed else b.side(r.same, height, curve.radius)
    b.equation(r.apart_by, height, curve.radius, side, gap)


def _touch(b: Builder, flat: Line | Plane, curve: Round, _: Measured) -> None:
    predicates.tangent(b, curve, flat)


_FLAT = Dimension(set_flat, {0.0: _touch}, signed_form=Dimension(partial(set_flat, signed=True)))


def flat_to_round(flat: Line | Plane, curve: Round, centre: Measured) -> Measured:
    """The gap between a line or a plane and a round; for a secant, how deep it cuts.

    `centre` is the distance to the round's centre.
    """
    arguments, height = (*centre.arguments, curve.radius), centre.function
    return Measured(
        lambda *x: abs(height(*x[:-1]) - x[-1]), arguments, _FLAT, (flat, curve, centre)
    )


def clearance(apart: Number, first: Number, second: Number) -> Number:
    """The gap between two rounds of these radii, whose centres are so far `apart`."""
    return maximum(apart - first - second, abs(first - second) - apart)


def _clearance(a: Vector, b: Vector, first: Number, second: Number) -> Number:
    return clearance(r.span_length(a, b), first, second)


def _wall(first: Number, second: Number) -> Number:
    return abs(first - second)


def _touching_distance(first: Number, second: Number, outside: Number, larger: Number) -> Number:
    """How far apart the centres are when the two touch."""
    return larger * (first + outside * second)


def _spaced(
    apart: Number, first: Number, second: Number, outside: Number, larger: Number, gap: Number
) -> Number:
    return apart - _touching_distance(first, second, outside, larger) - outside * gap


def _set_rounds(b: Builder, first: Round, second: Round, gap: int) -> None:
    radii = first.radius, second.radius
    if first.centre_name == second.centre_name:
        # The distance between their centres would be a double root.
        b.equation(r.apart_by, *radii, b.side(r.same, *radii), gap)
        return
    outside = b.side(r.outside, first.centre, second.centre, *radii)
    set_apart(b, b.length(first.centre, second.centre), radii, outside, gap)


def set_apart(b: Builder, apart: int, radii: tuple[int, int], outside: int, gap: int) -> None:
    """State the gap between two rounds whose centres are `apart`.

    The side `outside` is +1 if they lie side by side, and -1 if one is within the other.
    """
    larger = b.side(_touching_distance, *radii, outside, ONE)
    b.equation(_spaced, apart, *radii, outside, larger, gap)
    b.require(">=", _touching_distance, *radii, outside, larger)


_TOUCHING: dict[float, Callable[..., object]] = {0.0: predicates.tangent_rounds}
_WALL = Dimension(_set_rounds, _TOUCHING, signed_form=Dimension(_set_rounds))
_ROUNDS = Dimension(_set_rounds, _TOUCHING, low=-math.inf)


def between_rounds(b: Builder, first: Round, second: Round) -> Measured:
    """The gap between two rounds, side by side or nested; negative where they cross."""
    if first.centre_name == second.centre_name:
        return Measured(_wall, (first.radius, second.radius), _WALL, (first, second))
    arguments = first.centre, second.centre, first.radius, second.radius
    return Measured(_clearance, arguments, _ROUNDS, (first, second))
