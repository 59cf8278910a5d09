"""The predicates that take a conic or a spline."""

from __future__ import annotations

from functools import lru_cache, partial

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.curves.conics import Conic
from gcsplan.model.curves.curve import Curve, Traced
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.curves.splines import Spline
from gcsplan.model.forms import FormTable, accept
from gcsplan.model.limits import MAX_CACHED
from gcsplan.model.system import Registers
from gcsplan.model.views import Line, Round
from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector, dot, left_of, sub, wedge


def add_curves(table: FormTable) -> None:
    """Register the forms that take a curve in the table of predicates."""
    conics = [keyword for keyword, kind in CURVES.items() if issubclass(kind, Conic)]
    accept("curve", list(CURVES))
    accept("conic", conics)
    form = partial(table.form, spaces=(2,))
    at_point = "curve line point", "curve circle point", "curve curve point"
    form("on incident", "point curve")(lambda b, p, curve: curve.on(b, p))
    form("tangent", "curve line")(_tangent)
    form("tangent", *at_point)(partial(_meeting, wedge, dot))
    form("perpendicular", *at_point)(partial(_meeting, dot, wedge))
    form("equal", *[f"{keyword} {keyword}" for keyword in conics])(_equal)
    form("focus", "point conic")(lambda b, p, conic: conic.focus(b, p))
    table.form("knot", f"point {Spline.keyword}")(lambda b, p, spline: spline.knot(b, p))


def _round_direction(centre: Vector, p: Vector) -> Vector:
    return left_of(sub(p, centre))


def _direction_at(b: Builder, curve: Curve | Line | Round, p: Registers) -> Traced:
    """A vector along a curve, a line or a circle, at a point on it."""
    if isinstance(curve, Curve):
        return curve.direction_at(b, p)
    if isinstance(curve, Round):
        return Traced(_round_direction, (curve.centre, p))
    b.require_nonzero(curve)
    return Traced(sub, (curve.head, curve.tail))


@lru_cache(maxsize=MAX_CACHED)
def _product(product: r.Residual, first: r.Residual, count: int, second: r.Residual) -> r.Residual:
    """The residual `product(first(…), second(…))`, where `first` takes `count` arguments."""

    def residual(*arguments: object) -> Number:
        value: Number = product(first(*arguments[:count]), second(*arguments[count:]))
        return value

    return residual


def _meeting(
    zero: r.Residual,
    signed: r.Residual,
    b: Builder,
    curve: Curve,
    other: Curve | Line | Round,
    p: Registers,
) -> None:
    """State that a curve meets another object at `p`, along it or at right angles.

    Of the two products of their directions, `zero` is zero, and `signed` keeps its drawn sign.
    """
    first, second = curve.direction_at(b, p), _direction_at(b, other, p)
    functions = first.function, len(first.arguments), second.function
    b.equation(_product(zero, *functions), *first.arguments, *second.arguments)
    b.sense(_product(signed, *functions), *first.arguments, *second.arguments)


def _tangent(b: Builder, curve: Curve, line: Line) -> None:
    """State that a line touches a curve.

    A point that they share is the contact, as on a circle, unless a spline is drawn to cross there.
    """
    shared = b.shared_points(curve.name, line.name)
    if isinstance(curve, Spline):
        shared = [p for p in shared if curve.is_tangent_as_drawn(b, p, line)]
    if shared:
        _meeting(wedge, dot, b, curve, line, shared[0])
    else:
        curve.touch(b, line)


def _equal(b: Builder, first: Conic, second: Conic) -> None:
    """State that two conics are congruent: their other points lie as far from their first."""
    for mine, theirs in zip(first.axes[1:], second.axes[1:]):
        b.equation(r.equal_spans, first.axes[0], mine, second.axes[0], theirs)
