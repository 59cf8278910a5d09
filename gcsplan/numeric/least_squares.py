"""Levenberg–Marquardt with steps of least norm: the nearest point that satisfies some equations.

The equations may be too few, too many or dependent. Damping shrinks with the residual
(Yamashita and Fukushima), which keeps convergence quadratic on a regular solution set. In a
narrow valley a step is also bent back to the residuals that it aimed at, as geodesic acceleration
does (Transtrum and Sethna 2012): a nearly singular figure then needs far fewer.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Linearisable
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.saddle import Saddle
from gcsplan.numeric.sparse import dot, moved
from gcsplan.numeric.tolerances import (
    CORRECTION_GAIN,
    CORRECTIONS,
    EPSILON,
    IDENTICAL,
    ITERATIONS,
    LEAST_DAMPING,
)

# Corrections that bend one step, and steps in a row that gain next to nothing.
_MOST_BENDS, _MOST_STALLS = 5, 6
# A step has stalled if it leaves more than this share of the cost.
_STALLED = 0.9999
# A step is bent while it misses its aim by the first share of that, and each bend leaves less than
# the second share of the miss.
_WORTH_BENDING, _BEND_GAIN = 0.3, 0.7
_INFINITY = float("inf")


class Stop(Enum):
    """Why the iteration ended."""

    MET = auto()  # the residuals are rounding
    MINIMUM = auto()  # no step lowers them, or none by the gain that was asked for
    UNDEFINED = auto()  # the equations have no value or no gradient here
    BUDGET = auto()


class Pull(NamedTuple):
    """Springs that draw each unknown towards its `target`, with the square of its `stiffness`."""

    target: Floats
    stiffness: Floats


class Projection(NamedTuple):
    """The vector `x` at which least squares has stopped, with the reason.

    `errors` has each row's residual over its gradient, relative to the weights.
    """

    x: Floats
    errors: Floats
    stop: Stop

    @property
    def worst(self) -> float:
        """The largest error of a row."""
        return largest(self.errors)


class _Point:
    """Scaled residuals and entries at `x`, and the `worst` of those residuals."""

    def __init__(self, x: Floats, residuals: Floats, entries: Floats, cost: float) -> None:
        self.x, self.residuals, self.entries = x, residuals, entries
        self.cost, self.worst = cost if cost >= 0 else _INFINITY, largest(residuals)


class _ScaledProblem:
    """The equations, with unknowns in units of their weights and rows that start at unit length."""

    def __init__(
        self,
        equations: Linearisable,
        start: Floats,
        weights: Floats,
        margins: Floats | None,
        pull: Pull | None,
        tight: np.ndarray | None,
    ) -> None:
        self._equations, self._weights, self._pull = equations, weights, pull
        self._pattern = equations.pattern
        if margins is None:
            margins = np.full(equations.shape[0], np.nan)
        # A tight inequality is an equation, which aims at its margin.
        self._aims = margins
        self._margins = margins if tight is None else np.where(tight, np.nan, margins)
        residuals, entries = equations.linearise(start)
        self._scales = equations.row_scales(entries, weights)
        self.start = self._point(start, residuals, entries)

    def _stretch(self, x: Floats, pull: Pull) -> Floats:
        return pull.stiffness * (x[: len(self._weights)] - pull.target) / self._weights

    def _point(self, x: Floats, residuals: Floats, entries: Floats) -> _Point:
        pattern, scales = self._pattern, self._scales
        entries = pattern.scaled(entries, self._weights, scales)
        residuals = pattern.shortfalls(residuals, entries, scales, self._margins, self._aims)
        cost = dot(residuals, residuals)
        if self._pull:
            stretch = self._stretch(x, self._pull)
            cost += dot(stretch, stretch)
        return _Point(x, residuals, entries, cost)

    def _moved(self, point: _Point, step: Floats) -> _Point:
        x = moved(point.x, step, self._weights, 1.0)
        residuals, entries = self._equations.linearise(x)
        return self._point(x, residuals, entries)

    def step(self, point: _Point, damping: float, is_slow: bool) -> _Point | None:
        """Where one damped step from `point` ends; None if its system has no solution."""
        n = len(self._weights)
        diagonal: Floats | float = damping
        force: Floats | float = 0.0
        if pull := self._pull:
            springs = pull.stiffness**2 + damping**2
            damping = float(np.sqrt(springs.max()))
            diagonal = springs / damping
            force = -pull.stiffness * self._stretch(point.x, pull) / damping
        saddle: Saddle = self._equations.saddle
        solved = saddle.solve(point.entries, diagonal, damping, force, -point.residuals)
        if not solved:
            return None
        step, solve = solved
        end = self._moved(point, step)
        # A small system is solved again for less than bending would cost, unless it is slow.
        is_costly = is_slow or pull or saddle.is_sparse
        return self._bent(end, damping * step[n:], solve) if is_costly else end

    def _bent(self, point: _Point, aim: Floats, solve: Callable[[Floats], Floats]) -> _Point:
        """A point nearer to the residuals `aim`, which linear equations would have had."""
        gap = np.linalg.norm(point.residuals - aim)
        no_force = np.zeros(len(self._weights))
        for _ in range(_MOST_BENDS):
            if not gap > _WORTH_BENDING * np.linalg.norm(aim):
                break
            bent = self._moved(point, solve(np.concatenate([no_force, aim - point.residuals])))
            before, gap = gap, np.linalg.norm(bent.residuals - aim)
            if gap < before:
                point = bent
            if not gap < _BEND_GAIN * before:
                break
        return point


def project(
    equations: Linearisable,
    start: Floats,
    weights: Floats,
    margins: Floats | None = None,
    limit: int = ITERATIONS,
    *,
    pull: Pull | None = None,
    gain: float = 0.0,
    tight: np.ndarray | None = None,
    least_damping: float = LEAST_DAMPING,
) -> Projection:
    """Move the unknowns in `start`, each in units of its weight, until the residuals vanish.

    Where `margins` is not NaN, the row is an inequality: it must only reach that margin, unless
    it is to be `tight` on it. With a `pull`, its energy is minimised along with the squared
    residuals. The iteration ends at the first step that lowers the sum by less than the share
    `gain`. The damping never falls below `least_damping`.
    """
    with np.errstate(all="ignore"):
        scaled = _ScaledProblem(equations, start, weights, margins, pull, tight)
        floor = EPSILON * (1 + largest(start[: len(weights)] / weights))
        point, stop = _descend(scaled, floor, limit, gain, least_damping)
    return Projection(point.x, np.fmin(np.abs(point.residuals), np.inf), stop)


def corrected(
    equations: Linearisable,
    guess: Floats,
    weights: Floats,
    margins: Floats,
    tight: np.ndarray | None,
) -> Floats:
    """The few steps of `project` that take a predicted vector back to the solutions.

    It is for an inner loop: the caller silences NumPy, and judges the result.
    """
    scaled = _ScaledProblem(equations, guess, weights, margins, None, tight)
    point, _ = _descend(scaled, IDENTICAL / 10, CORRECTIONS, CORRECTION_GAIN, LEAST_DAMPING)
    return point.x


def _descend(
    scaled: _ScaledProblem, floor: float, limit: int, gain: float, least_damping: float
) -> tuple[_Point, Stop]:
    """Iterate until no residual is above the `floor`."""
    point = scaled.start
    damping_factor, stalls, stop = 0.3, 0, Stop.BUDGET
    for count in range(limit):
        worst = point.worst
        if worst <= floor:
            stop = Stop.MET
            break
        damping = max(damping_factor * min(worst, 1.0), least_damping)
        trial = scaled.step(point, damping, count > CORRECTIONS) if worst < _INFINITY else None
        if trial is None:
            stop = Stop.UNDEFINED
            break
        if trial.cost < point.cost:
            stalls = stalls + 1 if trial.cost > _STALLED * point.cost else 0
            settled = trial.cost > (1 - gain) * point.cost
            point = trial
            damping_factor /= 3
        elif worst < 100 * floor:
            stop = Stop.MET
            break
        else:
            damping_factor = max(damping_factor * 8, damping * 8 / min(worst, 1.0))
            if damping_factor * worst > 1:
                stalls += 1
            settled = trial.cost < (1 + gain * gain) * point.cost
        if settled or stalls > _MOST_STALLS:
            stop = Stop.MINIMUM
            break
    return point, stop
