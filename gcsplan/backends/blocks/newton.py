"""Newton's method on a block: damped to go as far as it can, or plain where it can be trusted."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.linear import dense, determinant_sign, least_norm, solve_linear

# A residual this small is rounding, which a shorter step cannot reduce.
_NEGLIGIBLE_COST = 1e-13


def newton_roots(block: StepSystem, posed: PosedBlock) -> Iterator[tuple[Floats | None, bool]]:
    """What damped Newton reaches from the sketch, and then from random starts."""
    yield damped_root(block.equations, posed.target, posed.weights), block.is_sketched
    for start in block.scattered(posed):
        yield damped_root(block.equations, posed.at(start), posed.weights), False


@np.errstate(all="ignore")
def trusted_root(block: StepSystem, posed: PosedBlock) -> Floats | None:
    """The root that a path from the sketch would reach, if Newton's method is sure to find it.

    It must contract from the first step as Kantorovich's theorem asks, and end where the Jacobian's
    determinant has the sign that it has in the sketch.
    """
    equations, n = block.equations, block.count
    rows, columns = equations.rows, equations.columns
    x, reach = posed.target.copy(), limits.LONGEST_TRUSTED
    while True:
        residuals, entries = equations.linearise(x)
        step = solve_linear(rows, columns, entries, residuals)
        if step is None:
            return None
        length = np.abs(step / posed.weights).max()
        if not length <= reach:
            return None
        x[:n] -= step
        if length < limits.CONVERGED:
            break
        reach = limits.CONTRACTION * length
    drawn = equations.linearise(posed.drawn)[1]
    before, after = [determinant_sign(rows, columns, each, n) for each in (drawn, entries)]
    return x[:n] if before == after else None


def _straight(x: Floats, step: Floats) -> Floats:
    moved = x.copy()
    moved[: len(step)] += step
    return moved


@np.errstate(all="ignore")
def damped_root(
    equations: Batch,
    start: Floats,
    weights: Floats,
    advance: Callable[[Floats, Floats], Floats] = _straight,
) -> Floats | None:
    """The unknowns at the root that damped Newton reaches, which may be multiple; None if none.

    Each step is halved until the residual falls, and is of least norm if equations are too few.
    `advance` takes a step.
    """
    n = equations.shape[1]
    x = start
    residuals, entries = equations.linearise(x)
    scales = equations.row_scales(entries, weights)
    factors = scales[equations.rows] * weights[equations.columns]
    evaluations = 0
    while evaluations < limits.NEWTON_EVALUATIONS:
        step = _step(equations, entries * factors, -residuals * scales)
        if step is None:
            break
        if np.abs(step).max() < limits.CONVERGED**1.5:
            x = advance(x, step * weights)
            break
        cost = np.linalg.norm(residuals * scales)
        tries = limits.NEWTON_HALVINGS if cost > _NEGLIGIBLE_COST else 1
        for share in 0.5 ** np.arange(tries):
            trial = advance(x, share * step * weights)
            linearised = equations.linearise(trial)
            evaluations += 1
            if np.linalg.norm(linearised[0] * scales) < (1 - share / 100) * cost:
                x = trial
                residuals, entries = linearised
                break
        else:
            break
    # At a multiple root the slopes vanish with the residuals, so the start's slopes also count.
    scales = np.minimum(scales, equations.row_scales(entries, weights))
    rounding = limits.ROOT_RESIDUAL + limits.ROUNDING * np.abs(x[:n] / weights).max()
    return x[:n] if np.abs(residuals * scales).max() < rounding else None


def _step(equations: Batch, entries: Floats, right: Floats) -> Floats | None:
    """The solution of the linearised equations: of least norm, or least squares if singular."""
    m, n = equations.shape
    rows, columns = equations.rows, equations.columns
    step = None
    if m == n:
        step = solve_linear(rows, columns, entries, right)
    elif factors := least_norm(rows, columns, entries, m, n):
        step = factors.solve(np.concatenate([np.zeros(n), right]))[:n]
    singular = step is None or not np.abs(step).max() < limits.SINGULAR_STEP
    if singular and n <= limits.LARGEST_DENSE_STEP and np.isfinite(entries.sum() + right.sum()):
        matrix = dense(rows, columns, entries, m, n)
        return np.asarray(np.linalg.lstsq(matrix, right, limits.RANK_CUTOFF)[0])
    return step
