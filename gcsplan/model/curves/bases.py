"""A spline's degree and knots: their defaults, their faults, and a periodic one's unrolling."""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import NamedTuple

from gcsplan.model.limits import MAX_DEGREE
from gcsplan.model.statements import SplineBasis
from gcsplan.words import counted

_DEFAULT_DEGREE = 3


class Unrolled(NamedTuple):
    """A spline written as an open one. `poles` are the numbers of its declared poles, in order."""

    degree: int
    knots: list[float]
    poles: list[int]


def _degree(basis: SplineBasis, count: int) -> int:
    return basis.degree or min(_DEFAULT_DEGREE, count - 1)


def unrolled(basis: SplineBasis, count: int) -> Unrolled:
    """The open form of a spline of `count` poles, whose basis has no `fault`."""
    degree = _degree(basis, count)
    if not basis.is_periodic:
        spans = count - degree
        even = [float(min(max(k - degree, 0), spans)) for k in range(count + degree + 1)]
        return Unrolled(degree, list(basis.knots or even), list(range(count)))
    own = basis.knots or [float(k) for k in range(count + 1)]
    period = own[-1] - own[0]
    knots = [own[k % count] + k // count * period for k in range(-degree, count + degree + 1)]
    # Rounding must not part the copies of a knot at the seam.
    for k in range(-degree, count + degree + 1):
        if own[k % count] == own[-1]:
            knots[k + degree] = own[0] + (k // count + 1) * period
    return Unrolled(degree, knots, [k % count for k in range(count + degree)])


def fault(basis: SplineBasis, count: int) -> tuple[str, str] | None:
    """The message and the mend for a basis that does not suit `count` poles; None if it does."""
    degree, knots = _degree(basis, count), basis.knots
    if degree > MAX_DEGREE:
        return f"a spline's degree is at most {MAX_DEGREE}", "use more spans of a lower degree"
    if degree >= count and not basis.is_periodic:
        message = f"a spline of degree {degree} needs at least {degree + 1} poles"
        return message, "add poles, or lower the degree"
    if basis.weights and len(basis.weights) != count:
        message = f"this spline has {count} poles, but {counted(len(basis.weights), 'weight')}"
        return message, "give one weight for each pole"
    if not knots:
        return None
    wanted = count + 1 if basis.is_periodic else count + 1 + degree
    if len(knots) != wanted:
        mend = "give one more than there are poles"
        mend += "" if basis.is_periodic else f", and {degree} more for the degree"
        return f"this spline needs {wanted} knots, not {len(knots)}", f"{mend}; repeats count"
    if any([a > b for a, b in pairwise(knots)]):
        return "a spline's knots cannot decrease", "list them in rising order"
    whole = unrolled(basis, count).knots
    low, high = whole[degree], whole[-degree - 1]
    if not low < high:
        return "these knots leave the spline no length", "give knots that differ"
    for knot, copies in groupby(whole):
        is_end = not basis.is_periodic and not low < knot < high
        most = degree + 1 if is_end else degree
        if len(list(copies)) > most:
            message = f"the knot {knot:g} is repeated so often that the spline would break there"
            return message, f"give it at most {counted(most, 'time')}"
    return None
