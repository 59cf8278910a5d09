"""Interval arithmetic on arrays, rounded outward without touching the rounding mode.

An array of intervals has a first axis of length two: minus the lower bounds, then the upper bounds.
Both then round upward, negation is a view, and an intersection is a minimum. Bounds may be
infinite, and are never NaN. Callers silence NumPy's warnings.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcsplan.numeric.kernels import rounded_up

Intervals: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

ULP = 2.0**-52
# Covers underflow, and keeps clear of subnormal numbers, which are slow.
TINY = 1e-290
# IEEE 754 rounds + - * / and sqrt correctly. Other functions are trusted to this many last places.
_LIBRARY_ULPS = 16


def up(x: Any, ulps: float = 1) -> Intervals:
    """Numbers at least `ulps` floats above `x`; infinite for NaN."""
    return rounded_up(np.asarray(x, np.float64), ulps * ULP, TINY)  # type: ignore[no-any-return]


def between(low: Any, high: Any) -> Intervals:
    """The intervals that have these bounds."""
    return np.array([-low, high], dtype=np.float64)


def exactly(x: Any) -> Intervals:
    """Intervals of one point each."""
    return between(x, x)


def middle(a: Intervals) -> Any:
    """The midpoints, rounded to nearest."""
    return 0.5 * a[1] - 0.5 * a[0]


def width(a: Intervals) -> Any:
    """The widths, which are negative for empty intervals."""
    return a[0] + a[1]


def centred(a: Intervals) -> tuple[Any, Any]:
    """A centre, and a radius about it that covers the interval."""
    centre = middle(a)
    return centre, up(np.maximum(a[1] - centre, a[0] + centre))


def around(centre: Any, radius: Any) -> Intervals:
    """Intervals that cover `centre` ± `radius`."""
    return up(np.array([radius - centre, radius + centre]))


def has_zero(a: Intervals) -> Any:
    """Whether each interval contains zero."""
    return (a[0] >= 0) & (a[1] >= 0)


def add(a: Intervals, b: Intervals) -> Intervals:
    """An enclosure of the sums."""
    return up(a + b)


def sub(a: Intervals, b: Intervals) -> Intervals:
    """An enclosure of the differences."""
    return up(a + b[::-1])


def neg(a: Intervals) -> Intervals:
    """The negatives, as a view."""
    return a[::-1]


def mul(a: Intervals, b: Intervals) -> Intervals:
    """An enclosure of the products."""
    # fmax passes over 0 · inf; another corner then has the bound.
    mirror = b[::-1]
    most = np.fmax(a[0] * mirror, a[1] * b)
    return up(np.fmax(most, -np.fmin(a[0] * b, a[1] * mirror), out=most))


def div(a: Intervals, b: Intervals) -> Intervals:
    """An enclosure of the quotients: the whole line, where the divisor may be zero."""
    return np.where(has_zero(b), np.inf, mul(a, up(-1 / b[::-1])))


def absolute(a: Intervals) -> Intervals:
    """The ranges of the absolute values."""
    result = np.empty_like(a)
    np.minimum(np.minimum(a[0], a[1]), 0.0, out=result[0])
    np.maximum(a[0], a[1], out=result[1])
    return result


def square(a: Intervals) -> Intervals:
    """An enclosure of the squares, which unlike a product is never negative."""
    size = absolute(a)
    size *= np.abs(size)
    result = up(size)
    np.minimum(result[0], 0.0, out=result[0])
    return result


def root(a: Intervals) -> Intervals:
    """An enclosure of the square roots of the part that is not negative, or zero."""
    result = np.empty_like(a)
    np.negative(a[0], out=result[0])
    result[1] = a[1]
    np.sqrt(np.maximum(result, 0.0, out=result), out=result)
    result[0] *= -(1 - 2 * ULP)
    result[1] *= 1 + 2 * ULP
    return result


def log(a: Intervals) -> Intervals:
    """An enclosure of the natural logarithms of the positive part."""
    low, high = np.log(np.maximum(-a[0], 0.0)), np.log(np.maximum(a[1], TINY))
    return up(between(low, high), _LIBRARY_ULPS)


def _is_whole(a: Intervals) -> Any:
    return (width(a) == 0) & (a[1] % 1 == 0)


def power(a: Intervals, b: Intervals) -> Intervals:
    """An enclosure of the powers. A negative base has one only for a whole exponent."""
    size = absolute(a)
    corners = np.array([np.abs(base) ** e for base in size for e in (-b[0], b[1])])
    result = up(between(corners.min(axis=0), corners.max(axis=0)), _LIBRARY_ULPS)
    even, odd = (_is_whole(b) & (b[1] % 2 == parity) for parity in (0, 1))
    signed = np.where(odd & (a[1] < 0), neg(result), result[1])
    return np.where((a[0] <= 0) | even, result, signed)


def _wave(a: Intervals, function: Callable[[Any], Any], crest: float) -> Intervals:
    """An enclosure of a sine or a cosine, whose maximum is at `crest` degrees."""
    low, high = -a[0], a[1]
    ends = [function(np.radians(np.fmod(end, 360))) for end in (low, high)]
    # The conversion to radians errs by a few last places of a full turn.
    result = between(np.minimum(*ends), np.maximum(*ends)) + 2 * _LIBRARY_ULPS * ULP
    for side, peak in enumerate((crest + 180, crest)):
        turns = up(between(low - peak, high - peak) / 360, 4)
        result[side] = np.where(np.floor(turns[1]) >= -turns[0], 1.0, result[side])
    return np.fmin(result, 1.0)


def sin(a: Intervals) -> Intervals:
    """An enclosure of the sines of angles in degrees."""
    return _wave(a, np.sin, 90.0)


def cos(a: Intervals) -> Intervals:
    """An enclosure of the cosines of angles in degrees."""
    return _wave(a, np.cos, 0.0)


def _meets_cut(y: Intervals, x: Intervals) -> Any:
    return has_zero(y) & (x[0] >= 0)


def atan2(y: Intervals, x: Intervals) -> Intervals:
    """An enclosure of the angles in degrees: the full turn, where the branch cut is met."""
    corners = np.degrees([np.arctan2(v, u) for v in (-y[0], y[1]) for u in (-x[0], x[1])])
    result = up(between(corners.min(axis=0), corners.max(axis=0)), _LIBRARY_ULPS)
    return np.where(_meets_cut(y, x), 180.0, result)


def select(test: Intervals, yes: Intervals, no: Intervals) -> Intervals:
    """`yes` where `test` is not negative, `no` where it is, and their hull if it may be either."""
    return np.where(test[0] <= 0, yes, np.where(test[1] < 0, no, np.maximum(yes, no)))


OPERATIONS: dict[str, Callable[..., Intervals]] = {
    **{f.__name__: f for f in (add, sub, neg, mul, div, square, root, log, sin, cos, atan2)},
    "select": select,
    "abs": absolute,
    "sqrt": root,
    "pow": power,
}

# Where an operator may be undefined, or may jump, somewhere in its operands.
BREAKS: dict[str, Callable[..., Any]] = {
    "div": lambda a, b: has_zero(b),
    "sqrt": lambda a: a[0] > 0,
    "log": lambda a: a[0] >= 0,
    "pow": lambda a, b: (a[0] >= 0) & ~(_is_whole(b) & ((b[1] >= 0) | (a[1] < 0))),
    "atan2": _meets_cut,
    "select": lambda test, yes, no: (test[0] > 0) & (test[1] >= 0),
}


def factor(product: Intervals, other: Intervals, a: Intervals) -> Intervals:
    """The part of `a` that gives `product` when multiplied by some of `other`."""
    quotient = div(product, other)
    gap = has_zero(other) & ~has_zero(product)
    if not gap.any():
        return quotient
    # Two rays are left: the least size of the product, over each end of the divisor.
    reach = up(absolute(product)[0] / np.abs(np.where(product[0] < 0, other, other[::-1])))
    reach = np.where(np.isinf(reach), 0.0, reach)
    return np.where(gap, _two_sided(a, reach[0], reach[1], np.inf), quotient)


def _two_sided(a: Intervals, below: Any, above: Any, far: Any) -> Intervals:
    """Bounds on the part of `a` in `[-far, below]` or in `[-above, far]`."""
    return np.array([np.where(-a[0] > below, above, far), np.where(-a[1] > above, below, far)])


def signed(size: Intervals, a: Intervals) -> Intervals:
    """The part of `a` whose absolute value is in `size`."""
    return np.where(a < -size[0], size[0], size[1])  # type: ignore[no-any-return]
