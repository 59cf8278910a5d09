"""Many vectors along a curve, each brought onto a manifold by the chord method.

Vectors that lie close together share one Jacobian, and so one factorisation.
"""

from __future__ import annotations

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.continuation import Manifold


@np.errstate(all="ignore")
def project_rows(equations: Batch, manifold: Manifold, x: Floats) -> Floats:
    """`x` has a column for each vector. One that does not converge stays as near as it has come."""
    n, weights, mu = len(manifold.weights), manifold.weights[:, None], limits.VELOCITY_DAMPING
    strides = np.nan_to_num(np.abs(np.diff(x[:n]) / weights).max(axis=0))
    along = np.append(0.0, np.cumsum(strides)) // limits.CHORD
    edges = np.flatnonzero(np.diff(along, prepend=-1.0, append=np.inf)).tolist()
    is_equation, margins = np.isnan(manifold.margins)[:, None], manifold.margins[:, None]
    residuals, scales = equations.residual_rows(x), np.ones((len(margins), x.shape[1]))
    solvers = []
    for rows in map(slice, edges, edges[1:]):
        entries = equations.linearise(x[:, (rows.start + rows.stop) // 2].copy())[1]
        entries = entries * manifold.weights[equations.columns]
        scales[:, rows] = own = equations.row_scales(entries)[:, None]
        is_active = (is_equation | (residuals[:, rows] * own < margins)).any(axis=1)
        entries *= (own[:, 0] * is_active)[equations.rows]
        scales[~is_active, rows] = 0.0
        if solved := manifold.equations.saddle.solve(
            entries, mu, mu, np.zeros(n), np.zeros(len(margins))
        ):
            solvers.append((rows, solved[1]))

    def errors(residuals: Floats) -> Floats:
        scaled = residuals * scales
        return np.where(is_equation, scaled, np.minimum(scaled - margins, 0.0) * (scales > 0))

    error = errors(residuals)
    for _ in range(limits.CORRECTIONS):
        worst = np.abs(error).max(axis=0)
        right, trial = np.vstack([np.zeros((n, x.shape[1])), np.nan_to_num(-error)]), x.copy()
        for rows, solve in solvers:
            if (worst[rows] > limits.ROUNDING).any():
                trial[:n, rows] += solve(right[:, rows])[:n] * weights
        new = errors(equations.residual_rows(trial))
        gains = np.abs(new).max(axis=0) < worst / 2
        if not gains.any():
            break
        x, error = np.where(gains, trial, x), np.where(gains, new, error)
    return x
