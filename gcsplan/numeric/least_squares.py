"""Levenberg–Marquardt with steps of least norm: the nearest point that satisfies some equations.

The equations may be too few, too many or dependent. Damping shrinks with the residual
(Yamashita and Fukushima), which keeps convergence quadratic on a regular solution set.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcsplan.numeric.batch import Batch, Floats, solve_linear

_ROUNDING = 4e-16
_LEAST_DAMPING = 1e-10


class Projection(NamedTuple):
    """`errors` and `last_step` are relative to the weights."""

    x: Floats
    errors: Floats
    last_step: float


def project(
    batch: Batch, start: Floats, weights: Floats, margins: Floats | None = None, limit: int = 100
) -> Projection:
    """Move the unknowns in `start`, each in units of its weight, until the residuals vanish.

    Where `margins` is not NaN, the row is an inequality: it must only reach that margin.
    """
    m, n = batch.shape
    column_scale = weights[batch.columns]
    with np.errstate(all="ignore"):
        norms = batch.row_norms(batch.linearise(start)[1] * column_scale)
    row_scale = 1 / np.where(np.isfinite(norms) & (norms > 0), norms, 1.0)
    scale = column_scale * row_scale[batch.rows]

    def linearise(x: Floats) -> tuple[Floats, Floats, float]:
        residuals, entries = batch.linearise(x)
        with np.errstate(all="ignore"):
            residuals, entries = residuals * row_scale, entries * scale
            if margins is not None:
                slack = residuals >= margins
                residuals = np.where(slack, 0.0, residuals - np.nan_to_num(margins))
                entries = np.where(slack[batch.rows], 0.0, entries)
            return residuals, entries, float(np.nan_to_num(residuals @ residuals, nan=np.inf))

    # The damped step solves [[μ, Jᵀ], [J, -μ]], which does not square the condition number.
    diagonal = np.arange(n + m)
    rows = np.concatenate([batch.columns, batch.rows + n, diagonal])
    columns = np.concatenate([batch.rows + n, batch.columns, diagonal])
    signs = np.where(diagonal < n, 1.0, -1.0)

    x, caution, last_step, stalls = start, 0.3, 0.0, 0
    residuals, entries, cost = linearise(x)
    floor = _ROUNDING * (1 + float(np.max(np.abs(start[:n]) / weights, initial=0.0)))
    for _ in range(limit):
        worst = float(np.max(np.abs(residuals), initial=0.0))
        if not worst > floor or stalls > 6:
            break
        damping = max(caution * min(worst, 1.0), _LEAST_DAMPING)
        right = np.concatenate([np.zeros(n), -residuals])
        step = solve_linear(
            rows, columns, np.concatenate([entries, entries, damping * signs]), right
        )
        if step is None:
            break
        trial = x.copy()
        trial[:n] += step[:n] * weights
        new_residuals, new_entries, new_cost = linearise(trial)
        if new_cost < cost:
            stalls = stalls + 1 if new_cost > 0.9999 * cost else 0
            x, residuals, entries, cost = trial, new_residuals, new_entries, new_cost
            caution, last_step = caution / 3, float(np.max(np.abs(step[:n]), initial=0.0))
        elif worst < 100 * floor:
            break
        else:
            caution = max(caution * 8, damping * 8 / min(worst, 1.0))
            stalls += caution * worst > 1
    return Projection(x, np.nan_to_num(np.abs(residuals), nan=np.inf), last_step)
