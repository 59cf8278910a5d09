"""The bar for one cold solve: sparse Levenberg-Marquardt on SuperLU, for bar frameworks only.

It starts from arrays, not from text, and gives neither a diagnosis nor a plan.
"""

import families
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from speed_timing import fastest

_TOLERANCE = 1e-9
_MOST_STEPS = 200


def solve(start, bars, lengths, free):
    """Positions that miss no length, and whether they were reached. Only `free` entries move."""
    space = start.shape[1]
    rows = np.repeat(np.arange(len(bars)), 2 * space)
    columns = (bars[:, :, None] * space + np.arange(space)).ravel()

    def measured(x):
        spans = x[bars[:, 0]] - x[bars[:, 1]]
        norms = np.linalg.norm(spans, axis=1)
        return norms - lengths, spans / norms[:, None]

    x, damping = start, 1e-6
    misses, directions = measured(x)
    for _ in range(_MOST_STEPS):
        if np.abs(misses).max() < _TOLERANCE:
            return x, True
        entries = np.hstack([directions, -directions]).ravel()
        jacobian = sparse.csc_array((entries, (rows, columns)), (len(bars), x.size))[:, free]
        normal = jacobian.T @ jacobian + damping * sparse.eye_array(len(free))
        trial = x.copy()
        trial.ravel()[free] -= splu(normal.tocsc()).solve(jacobian.T @ misses)
        tried = measured(trial)
        if tried[0] @ tried[0] < misses @ misses:
            x, (misses, directions), damping = trial, tried, damping / 10
        else:
            damping *= 10
    return x, False


def baseline_solve(family, count):
    figure = getattr(families, family)(count)
    start, bars = np.array(figure.sketch()), np.array(figure.bars)
    lengths = np.array([figure.length(bar) for bar in figure.bars])
    for point, axis in figure.held():
        start[point, axis] = figure.points[point][axis]
    held = [point * figure.space + axis for point, axis in figure.held()]
    free = np.setdiff1d(np.arange(start.size), held)
    seconds, (_, solved) = fastest(lambda _: solve(start, bars, lengths, free))
    return {"seconds": seconds, "note": "" if solved else "stalled"}
