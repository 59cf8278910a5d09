"""Rational B-splines: as arrays for drawing and searching, and one span over a generic number."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector, add, scaled, sub

_SAMPLES_OF_A_SPAN = 16
# The nearest point is refined so many times, each by cutting its interval into so many parts.
_ZOOMS, _ZOOM_PARTS = 10, 32


def de_boor(t: Number, knots: Vector, poles: Sequence[Vector]) -> tuple[list[Number], list[Number]]:
    """The position at `t` on one span, and a vector along its derivative.

    A span of degree p has p + 1 poles, and p knots on either side of it.
    """
    degree, row = len(poles) - 1, [list(pole) for pole in poles]
    for level in range(degree):
        legs = [sub(b, a) for a, b in pairwise(row)]
        shares = [(t - a) / (b - a) for a, b in zip(knots[level:degree], knots[degree:])]
        row = [add(pole, scaled(leg, share)) for pole, leg, share in zip(row, legs, shares)]
    return row[0], legs[0]


class Nurbs:
    """A rational B-spline curve.

    It has `degree + 1` more knots than poles. Its domain leaves out `degree` knots at each end.
    """

    def __init__(self, degree: int, knots: Any, poles: Any, weights: Any) -> None:
        self.degree = degree
        self.knots: Floats = np.array(knots, float)
        self.poles: Floats = np.array(poles, float)
        self.weights: Floats = np.array(weights, float)
        # The distinct knots of the domain.
        self.breaks: Floats = np.unique(self.knots[degree:-degree])
        # Where the domain ends at a repeated knot, the poles after these have no part in it. SciPy
        # would evaluate that end on their empty span.
        self._count = int(np.searchsorted(self.knots, self.breaks[-1]))
        self._own_knots = self.knots[: self._count + degree + 1]

    @cached_property
    def _homogeneous(self) -> Any:
        from scipy.interpolate import BSpline

        rows = np.c_[self.poles * self.weights[:, None], self.weights]
        return BSpline(self._own_knots, rows[: self._count], self.degree)

    def at(self, t: Any) -> Floats:
        """A position for each parameter."""
        rows = self._homogeneous(t)
        return np.asarray(rows[..., :-1] / rows[..., -1:])

    def directions(self, t: Floats) -> Floats:
        """A vector along the curve for each parameter."""
        rows, rates = self._homogeneous(t), self._homogeneous(t, 1)
        return np.asarray(rates[:, :-1] * rows[:, -1:] - rows[:, :-1] * rates[:, -1:])

    def shares(self, t: float) -> Floats:
        """The weight of each pole in the position at `t`: the rational basis functions there."""
        from scipy.interpolate import BSpline

        shares = np.zeros(len(self.weights))
        shares[: self._count] = BSpline.design_matrix([t], self._own_knots, self.degree).toarray()
        shares *= self.weights
        return np.asarray(shares / shares.sum())

    def clamped(self, *span: float) -> Nurbs:
        """The curve, or its part between two parameters, with a pole at each end."""
        degree = self.degree
        low, high = span or self.breaks[[0, -1]]
        if self.knots[0] == low and self.knots[-1] == high:
            return self
        from scipy.interpolate import make_interp_spline

        inner = self.knots[(self.knots > low) & (self.knots < high)]
        knots = np.r_[[low] * (degree + 1), inner, [high] * (degree + 1)]
        # A spline on these knots is determined by its values at their running means.
        t = np.convolve(knots[1:-1], np.ones(degree) / degree, "valid").clip(low, high)
        rows = make_interp_spline(t, self._homogeneous(t), degree, knots).c
        return Nurbs(degree, knots, rows[:, :-1] / rows[:, -1:], rows[:, -1])

    @cached_property
    def samples(self) -> Floats:
        """Parameters that are close enough for a polyline."""
        count, each = len(self.breaks), _SAMPLES_OF_A_SPAN * max(self.degree // 3, 1)
        return np.interp(np.arange((count - 1) * each + 1) / each, range(count), self.breaks)

    @cached_property
    def polyline(self) -> Floats:
        """The positions at the `samples`."""
        return self.at(self.samples)

    @cached_property
    def _legs(self) -> tuple[Any, float]:
        """A search tree of the middles of the polyline's legs, and half the longest of those."""
        from scipy.spatial import KDTree

        starts, ends = self.polyline[:-1], self.polyline[1:]
        return KDTree((starts + ends) / 2), float(np.linalg.norm(ends - starts, axis=1).max()) / 2

    def nearest(self, place: Any) -> float:
        """The parameter at which the curve is nearest to a position."""
        t = self.samples
        tree, half = self._legs
        # The nearest leg of the polyline has its middle within this reach.
        reach = 1.001 * (tree.query(place)[0] + half)
        near = np.array(tree.query_ball_point(place, reach, return_sorted=True))
        legs, arms = self.polyline[near + 1] - self.polyline[near], place - self.polyline[near]
        along = (arms * legs).sum(axis=1) / np.fmax((legs * legs).sum(axis=1), 1e-300)
        gaps = arms - legs * along.clip(0, 1)[:, None]
        k = int(near[(gaps**2).sum(axis=1).argmin()])
        low, high = t[max(k - 1, 0)], t[min(k + 2, len(t) - 1)]
        for _ in range(_ZOOMS):
            t = np.linspace(low, high, _ZOOM_PARTS + 1)
            k = int(((self.at(t) - place) ** 2).sum(axis=1).argmin())
            low, high = t[max(k - 1, 0)], t[min(k + 1, _ZOOM_PARTS)]
        return float(t[k])
