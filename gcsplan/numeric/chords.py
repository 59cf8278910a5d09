"""Many vectors along a curve, each brought onto a manifold by the chord method.

Vectors that lie close together share one Jacobian, and so one factorisation.
"""

from __future__ import annotations

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.continuation import Manifold


def _neighbourhoods(unknowns: Floats, weights: Floats) -> list[slice]:
    """Runs of columns that lie within `CHORD` of each other along the curve."""
    strides = np.nan_to_num(np.abs(np.diff(unknowns) / weights).max(axis=0))
    along = np.append(0.0, np.cumsum(strides)) // limits.CHORD
    edges = np.flatnonzero(np.diff(along, prepend=-1.0, append=np.inf)).tolist()
    return list(map(slice, edges, edges[1:]))


@np.errstate(all="ignore")
def project_rows(equations: Batch, manifold: Manifold, x: Floats) -> Floats:
    """The vectors that are the columns of `x`, each projected onto the manifold.

    One that does not converge stays as near as it has come.
    """
    n, mu = len(manifold.weights), limits.VELOCITY_DAMPING
    weights, margins = manifold.weights[:, None], manifold.margins[:, None]
    is_equation = np.isnan(margins)
    residuals = equations.residual_rows(x)
    scales = np.ones((len(margins), x.shape[1]))
    solvers = []
    for run in _neighbourhoods(x[:n], weights):
        middle = x[:, (run.start + run.stop) // 2].copy()
        entries = equations.linearise(middle)[1] * manifold.weights[equations.columns]
        scales[:, run] = row_scales = equations.row_scales(entries)[:, None]
        is_active = (is_equation | (residuals[:, run] * row_scales < margins)).any(axis=1)
        entries *= (row_scales[:, 0] * is_active)[equations.rows]
        scales[~is_active, run] = 0.0
        saddle = manifold.equations.saddle
        if solved := saddle.solve(entries, mu, mu, np.zeros(n), np.zeros(len(margins))):
            solvers.append((run, solved[1]))

    def errors(residuals: Floats) -> Floats:
        scaled = residuals * scales
        return np.where(is_equation, scaled, np.minimum(scaled - margins, 0.0) * (scales > 0))

    error = errors(residuals)
    for _ in range(limits.CORRECTIONS):
        worst = np.abs(error).max(axis=0)
        right = np.vstack([np.zeros((n, x.shape[1])), np.nan_to_num(-error)])
        trial = x.copy()
        for run, solve in solvers:
            if (worst[run] > limits.ROUNDING).any():
                trial[:n, run] += solve(right[:, run])[:n] * weights
        trial_error = errors(equations.residual_rows(trial))
        is_better = np.abs(trial_error).max(axis=0) < worst / 2
        if not is_better.any():
            break
        x, error = np.where(is_better, trial, x), np.where(is_better, trial_error, error)
    return x
