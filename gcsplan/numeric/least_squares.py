"""Levenberg–Marquardt with steps of least norm: the nearest point that satisfies some equations.

The equations may be too few, too many or dependent. Damping shrinks with the residual
(Yamashita and Fukushima), which keeps convergence quadratic on a regular solution set. Where
a factorisation is dear, it also bends its step back into the residuals' valley, as geodesic
acceleration does (Transtrum and Sethna 2012): a nearly singular figure then needs far fewer.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gcsplan.numeric.batch import Floats, Linearisable
from gcsplan.numeric.linear import LARGEST_DENSE, saddle_places, solve_linear, solve_saddle

_ROUNDING = 4e-16
_LEAST_DAMPING = 1e-10
_FIRST_GENTLE, _GENTLY = 1e-3, 3.2
_MOST_BENDS = 5


class Projection(NamedTuple):
    """`errors` and `last_step` are relative to the weights."""

    x: Floats
    errors: Floats
    last_step: float


class _Point(NamedTuple):
    """Scaled residuals and entries at `x`."""

    x: Floats
    residuals: Floats
    entries: Floats
    cost: float


class _Scaled:
    """Unknowns in units of their weights, and rows that have unit length at the start."""

    def __init__(
        self, equations: Linearisable, start: Floats, weights: Floats, margins: Floats | None
    ) -> None:
        self._equations, self._weights = equations, weights
        self._margins = None if margins is None or np.isnan(margins).all() else margins
        self._aims = 0.0 if self._margins is None else np.nan_to_num(self._margins)
        m, n = equations.shape
        column_scale = weights[equations.columns]
        residuals, entries = equations.linearise(start)
        self._row_scale = equations.row_scales(entries * column_scale)
        self._scale = column_scale * self._row_scale[equations.rows]
        self._places = saddle_places(equations.rows, equations.columns, n, n + m)
        self._signs = np.repeat([1.0, -1.0], [n, m])
        self.start = self._point(start, residuals, entries)

    def _point(self, x: Floats, residuals: Floats, entries: Floats) -> _Point:
        residuals, entries = residuals * self._row_scale, entries * self._scale
        if self._margins is not None:
            slack = residuals >= self._margins
            residuals = np.where(slack, 0.0, residuals - self._aims)
            entries = np.where(slack[self._equations.rows], 0.0, entries)
        cost = float(residuals @ residuals)
        return _Point(x, residuals, entries, cost if cost >= 0 else np.inf)

    def _moved(self, point: _Point, step: Floats) -> _Point:
        x, n = point.x.copy(), len(self._weights)
        x[:n] += step[:n] * self._weights
        return self._point(x, *self._equations.linearise(x))

    def _right(self, residuals: Floats) -> Floats:
        return np.concatenate([np.zeros(len(self._weights)), -residuals])

    def step(self, point: _Point, damping: float) -> _Point | None:
        """It solves `[[μ, Jᵀ], [J, -μ]]`, which does not square the condition number."""
        terms = np.concatenate([point.entries, point.entries, damping * self._signs])
        right = self._right(point.residuals)
        if len(right) <= LARGEST_DENSE:
            step = solve_linear(*self._places, terms, right)
            return None if step is None else self._moved(point, step)
        if not (solved := solve_saddle(*self._places, terms, right)):
            return None
        step, solve = solved
        return self._bent(self._moved(point, step), damping * step[len(self._weights) :], solve)

    def _bent(self, point: _Point, aim: Floats, solve: Callable[[Floats], Floats]) -> _Point:
        """Nearer to the residuals `aim`, which the step would have had on linear equations."""
        gap = np.linalg.norm(point.residuals - aim)
        for _ in range(_MOST_BENDS):
            if not gap > 0.3 * np.linalg.norm(aim):
                break
            bent = self._moved(point, solve(self._right(point.residuals - aim)))
            before, gap = gap, np.linalg.norm(bent.residuals - aim)
            if gap < before:
                point = bent
            if not gap < 0.7 * before:
                break
        return point


@np.errstate(all="ignore")
def project(
    equations: Linearisable,
    start: Floats,
    weights: Floats,
    margins: Floats | None = None,
    limit: int = 100,
    *,
    gentle: bool = False,
    hasty: bool = False,
) -> Projection:
    """Move the unknowns in `start`, each in units of its weight, until the residuals vanish.

    Where `margins` is not NaN, the row is an inequality: it must only reach that margin. If
    `gentle`, damping falls by a fixed factor, so that a large figure's soft motions are used last.
    If `hasty`, it stops at the first sign of a hollow, which suits one start among many.
    """
    n, scaled = equations.shape[1], _Scaled(equations, start, weights, margins)
    before = point = scaled.start
    caution, stalls = 0.3, 0
    floor = _ROUNDING * (1 + float(np.max(np.abs(start[:n]) / weights, initial=0.0)))
    damping = _FIRST_GENTLE
    for _ in range(limit):
        worst = float(np.abs(point.residuals).max(initial=0.0))
        if not worst > floor or stalls > 6:
            break
        damping = max(damping if gentle else caution * min(worst, 1.0), _LEAST_DAMPING)
        trial = scaled.step(point, damping)
        if trial is None:
            break
        if hasty and 0.999 * point.cost < trial.cost < point.cost:
            break
        if trial.cost < point.cost:
            stalls = stalls + 1 if trial.cost > 0.9999 * point.cost else 0
            before, point = point, trial
            caution, damping = caution / 3, damping / _GENTLY
        elif worst < 100 * floor:
            break
        else:
            caution = max(caution * 8, damping * 8 / min(worst, 1.0))
            stalls += damping > 1 if gentle else caution * worst > 1
            damping *= _GENTLY
    last_step = float(np.abs((point.x - before.x)[:n] / weights).max(initial=0.0))
    return Projection(point.x, np.fmin(np.abs(point.residuals), np.inf), last_step)
