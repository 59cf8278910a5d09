"""Ranges between points, and the least-squares fit of many candidate figures to them at once."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Linearisable
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.linear import symmetric_solver

# Up to so many unknowns in each figure, dense matrices cost less than sparse ones.
_LARGEST_DENSE = 100


class Ranges(NamedTuple):
    """Bounds on distances: that between each row of `ends` is to be from `low` to `high`.

    A miss counts by its `weight`. Figures are an array by figure, point and axis.
    """

    ends: np.ndarray
    low: Floats
    high: Floats
    weight: Floats

    def among(self, rows: slice | np.ndarray) -> Ranges:
        """The ranges in these rows."""
        return Ranges(self.ends[rows], self.low[rows], self.high[rows], self.weight[rows])

    def beyond(self, lengths: Floats) -> Floats:
        """By how much lengths lie outside their ranges, weighted and with a sign."""
        return np.asarray(
            (lengths - np.minimum(np.maximum(lengths, self.low), self.high)) * self.weight
        )

    def misses(self, figures: Floats) -> tuple[Floats, Floats]:
        """`beyond` for each figure, and its gradients by the first ends."""
        spans = figures[:, self.ends[:, 0]] - figures[:, self.ends[:, 1]]
        lengths = np.sqrt((spans * spans).sum(axis=2)) + 1e-300
        return self.beyond(lengths), spans * (self.weight / lengths)[..., None]

    def costs(self, figures: Floats) -> Floats:
        """The sum of each figure's squared misses."""
        return np.asarray((self.misses(figures)[0] ** 2).sum(axis=1))


def refit(
    figures: Floats, ranges: Ranges, first: int, effort: tuple[int, float]
) -> tuple[Floats, Floats]:
    """Move the points from `first` on to meet the ranges. Gives the figures and their costs.

    This is Levenberg–Marquardt with a damping for each figure, and a second-order correction.
    `effort` is the most iterations, and the share of its cost that some figure must gain in each.
    """
    count, _, space = figures.shape
    limit, gain = effort
    misses, gradients = ranges.misses(figures)
    costs = (misses * misses).sum(axis=1)
    damping_factors = np.full(count, 0.1)
    jacobians = _dense if (figures.shape[1] - first) * space <= _LARGEST_DENSE else _sparse
    linearised = jacobians(ranges.ends - first, count, figures.shape[1] - first, space)
    is_exact = ranges.low == ranges.high
    # A bound that was just met is held for one more step, or the steps would zigzag across it.
    was_missed = np.zeros(misses.shape, bool)
    for _ in range(limit):
        if costs.max() < limits.MET_COST:
            break
        is_held = is_exact | was_missed | (misses != 0)
        was_missed = misses != 0
        damping = damping_factors * np.sqrt(costs) + limits.RANGE_DAMPING
        solve = linearised(gradients * is_held[..., None], damping)
        step, change = solve(misses)
        trial = figures.copy()
        trial[:, first:] += step
        trial[:, first:] += solve(ranges.misses(trial)[0] - misses - change)[0]
        new_misses, new_gradients = ranges.misses(trial)
        new_costs = (new_misses * new_misses).sum(axis=1)
        is_better = new_costs < costs
        is_done = (np.abs(new_costs - costs) < gain * costs) & (new_costs < 1.01 * costs)
        was_missed |= (new_misses != 0) & ~is_better[:, None]
        figures = np.where(is_better[:, None, None], trial, figures)
        misses = np.where(is_better[:, None], new_misses, misses)
        gradients = np.where(is_better[:, None, None], new_gradients, gradients)
        costs = np.where(is_better, new_costs, costs)
        damping_factors *= np.where(is_better, 0.3, 10.0)
        if (is_done | (costs < limits.MET_COST)).all():
            break
    return figures, costs


def finished(figure: Floats, ranges: Ranges) -> tuple[Floats, float]:
    """One figure and its cost after a descent to the last digits, which `refit` may not reach."""
    if (cost := float(ranges.costs(figure)[0])) < limits.FOUND_COST:
        return figure, cost
    bounds = _Bounds(ranges, figure.shape)
    reached = project(
        bounds,
        figure.ravel(),
        np.ones(figure.size),
        bounds.margins,
        gain=limits.DRIFT,
        least_damping=limits.NETWORK_DAMPING,
    )
    moved = reached.x.reshape(figure.shape)
    return min(
        [(each, float(ranges.costs(each)[0])) for each in (figure, moved)], key=itemgetter(1)
    )


class _Bounds(Linearisable):
    """An equation for each exact range, and an inequality for each end of an interval."""

    def __init__(self, ranges: Ranges, shape: tuple[int, ...]) -> None:
        upper = np.flatnonzero((ranges.low < ranges.high) & (ranges.high < np.inf))
        self._own = ranges.among(np.concatenate([np.arange(len(ranges.low)), upper]))
        self._signs = np.where(np.arange(len(self._own.low)) < len(ranges.low), 1.0, -1.0)
        self._space = space = shape[2]
        self.margins = np.where(self._own.low == self._own.high, np.nan, 0.0)
        self.shape = len(self._signs), shape[1] * space
        self.rows = np.repeat(np.arange(len(self._signs)), 2 * space)
        self.columns = (self._own.ends[:, :, None] * space + np.arange(space)).ravel()

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        points, own = x.reshape(-1, self._space), self._own
        spans = points[own.ends[:, 0]] - points[own.ends[:, 1]]
        lengths = np.linalg.norm(spans, axis=1)
        slopes = spans * (self._signs / lengths)[:, None]
        residuals = np.where(self._signs > 0, lengths - own.low, own.high - lengths)
        return residuals, np.hstack([slopes, -slopes]).ravel()

    def row_scales(self, entries: Floats, weights: Floats | None = None) -> Floats:
        return self._own.weight


# From misses: the damped step that takes them away, and what it changes them by.
Solve = Callable[[Floats], tuple[Floats, Floats]]
# A `Solve`, from the gradients and each figure's damping.
Linearised = Callable[[Floats, Floats], Solve]


def _dense(ends: np.ndarray, count: int, points: int, space: int) -> Linearised:
    """A dense Jacobian for each of `count` figures. Points with a negative number do not move."""
    signs = (ends[:, :1] == np.arange(points)) * 1.0 - (ends[:, 1:] == np.arange(points))

    def linearised(gradients: Floats, damping: Floats) -> Solve:
        jacobian = (signs[:, :, None] * gradients[:, :, None]).reshape(count, len(ends), -1)
        transposed = jacobian.transpose(0, 2, 1)
        normal = transposed @ jacobian + damping[:, None, None] * np.eye(points * space)

        def solve(misses: Floats) -> tuple[Floats, Floats]:
            step = np.linalg.solve(normal, -(transposed @ misses[..., None]))
            return step.reshape(count, points, space), (jacobian @ step)[..., 0]

        return solve

    return linearised


def _sparse(ends: np.ndarray, count: int, points: int, space: int) -> Linearised:
    """One sparse Jacobian, with a block for each of `count` figures. All their points move."""
    from scipy.sparse import csr_array, diags_array

    unknowns = points * space
    own = (ends[:, :, None] * space + np.arange(space)).ravel()
    columns = (own + unknowns * np.arange(count)[:, None]).ravel()
    starts = np.arange(count * len(ends) + 1) * 2 * space

    def linearised(gradients: Floats, damping: Floats) -> Solve:
        entries = np.concatenate([gradients, -gradients], axis=2).ravel()
        jacobian = csr_array((entries, columns, starts), (len(starts) - 1, count * unknowns))
        normal = symmetric_solver(jacobian.T @ jacobian + diags_array(np.repeat(damping, unknowns)))

        def solve(misses: Floats) -> tuple[Floats, Floats]:
            step = normal(-(jacobian.T @ misses.ravel()))
            return step.reshape(count, points, space), (jacobian @ step).reshape(count, -1)

        return solve

    return linearised
