"""Rows that each get the answer of a single solve, with as few single solves as possible.

Where the stored branch holds, that is the answer. A numeric block needs seeds: some rows are
solved singly, and another row takes a root if its nearest solved rows all lead to it. What is left
must go to the solver row by row, unless no branch of some step can exist.
"""

from __future__ import annotations

import numpy as np

from gcsplan.backends.sweep.dead_ends import infeasible_rows
from gcsplan.backends.sweep.evaluation import Evaluator, RowResults
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.tolerances import SAME

_SOLVED_AT_A_TIME = 16


def solve_rows(
    evaluator: Evaluator, values: Floats, figure: Floats
) -> tuple[RowResults, np.ndarray]:
    """Fill `figure` for these rows. Also returns the numbers of those that it leaves undecided."""
    construction = evaluator.construction
    outcome = evaluator.run(values, figure=figure)
    moves_sketch = construction.following(evaluator.names).intersection(
        construction.drawn_by.values()
    )
    is_followed = construction.is_loose or evaluator.solver.needs_continuation
    steps_suffice = not (moves_sketch or is_followed or evaluator.program.deviates(evaluator.base))
    if not steps_suffice:
        outcome.error[:] = np.nan
    left = np.flatnonzero(~outcome.ok & ~outcome.refused & ~outcome.unplanned)
    if len(left):
        left = left[~infeasible_rows(evaluator, values[:, left])]
    # With no sketch, a block's root comes from random starts, and says nothing of the next row's.
    is_sketched, adjusts = evaluator.program.is_sketched, evaluator.program.adjusts
    if steps_suffice and evaluator.unknowns and is_sketched and not adjusts:
        left = _seed_from_neighbours(evaluator, values, outcome, left)
    return outcome, left


@np.errstate(all="ignore")
def _seed_from_neighbours(
    evaluator: Evaluator, values: Floats, outcome: RowResults, left: np.ndarray
) -> np.ndarray:
    """Decide rows of `left` from solved ones, until that no longer pays. Gives those undecided."""
    spans = np.ptp(values, axis=1, keepdims=True)
    places = values / np.where(spans > 0, spans, 1.0)
    neighbours = min(int((spans > 0).sum()), 3) + 1
    solved: list[int] = []
    failed: list[int] = []
    roots: list[list[float]] = []
    batch = _SOLVED_AT_A_TIME
    size = evaluator.program.scale(evaluator.base)
    while len(left) > 2 * batch:
        picked = left[_far_apart(places[:, left], batch)]
        for row in picked.tolist():
            if found := evaluator.solve(values[:, row], meant=True):
                outcome.figure[:, row] = evaluator.figure_of(found.registers)
                outcome.error[row] = found.residual
            else:
                failed.append(row)
            roots.append([found.registers[i] if found else np.nan for i in evaluator.unknowns])
        solved += picked.tolist()
        left = np.setdiff1d(left, picked)
        gaps = sum((line[left, None] - line[solved]) ** 2 for line in places)
        nearest = np.argsort(gaps, axis=1, kind="stable")[:, :neighbours]
        first, *others = (
            evaluator.run(values[:, left], seeds=np.array(roots)[k].T) for k in nearest.T
        )
        agreed = first.ok
        for other in others:
            gap = np.abs(other.roots - first.roots) / (np.abs(first.roots) + size)
            agreed &= (gap < SAME / 10).all(axis=0)
        outcome.figure[:, left[agreed]] = first.figure[:, agreed]
        outcome.error[left[agreed]] = first.error[agreed]
        left = left[~agreed]
        if agreed.sum() < batch:
            batch *= 2
    return np.append(left, failed).astype(int)


def _far_apart(places: Floats, count: int) -> list[int]:
    """Columns, each the furthest from those before it (Gonzalez 1985)."""
    picked = [int(places[0].argmin())]
    gaps = np.full(places.shape[1], np.inf)
    while len(picked) < count:
        gaps = np.minimum(gaps, ((places - places[:, picked[-1:]]) ** 2).sum(axis=0))
        gaps[picked[-1]] = -1.0
        picked.append(int(gaps.argmax()))
    return picked
