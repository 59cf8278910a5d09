"""Rows that each get the answer of a single solve, with as few single solves as possible.

Where the stored branch holds, that is the answer. A numeric block needs seeds: some rows are
solved singly, and another row takes a root if its nearest solved rows all lead to it. What is left
goes to the solver row by row, unless no branch of some step can exist.
"""

from __future__ import annotations

import numpy as np

from gcsplan.backends.solver import Found
from gcsplan.backends.sweep.dead_ends import hopeless
from gcsplan.backends.sweep.evaluation import Evaluator, Outcome
from gcsplan.numeric.batch import Floats

_SOLVED_AT_A_TIME, _SAME = 16, 1e-7


def solve_rows(evaluator: Evaluator, values: Floats, figure: Floats) -> Outcome:
    """Fill `figure` for these rows."""
    seeds = np.full((len(evaluator.unknowns), 1), np.nan)
    outcome = evaluator.run(values, seeds=seeds, figure=figure)
    left = np.flatnonzero(~outcome.ok & ~outcome.refused & ~outcome.foreign)
    if len(left):
        left = left[~hopeless(evaluator, values[:, left])]
    steps = [step for step in evaluator.construction.steps if step.solver == "newton"]
    # With no sketch, a block's root comes from random starts, and says nothing of the next row's.
    if steps and all(step.sketched for step in steps):
        left = _spread(evaluator, values, outcome, left)
    for row in left.tolist():
        _solve(evaluator, values, outcome, row)
    return outcome


def _solve(evaluator: Evaluator, values: Floats, outcome: Outcome, row: int) -> Found | None:
    if found := evaluator.solve(values[:, row]):
        outcome.figure[:, row] = [found.registers[i] for i in evaluator.registers]
        outcome.error[row] = found.residual
    return found


@np.errstate(all="ignore")
def _spread(evaluator: Evaluator, values: Floats, outcome: Outcome, left: np.ndarray) -> np.ndarray:
    """Decide rows of `left` from solved ones, until that no longer pays. Gives those undecided."""
    spans = np.ptp(values, axis=1, keepdims=True)
    places = values / np.where(spans > 0, spans, 1.0)
    neighbours = min(int((spans > 0).sum()), 3) + 1
    solved: list[int] = []
    roots: list[list[float]] = []
    batch = _SOLVED_AT_A_TIME
    while len(left) > 2 * batch:
        picked = left[_far_apart(places[:, left], batch)]
        for row in picked.tolist():
            found = _solve(evaluator, values, outcome, row)
            plain = found.registers if found and not found.notes else None
            roots.append([plain[i] if plain else np.nan for i in evaluator.unknowns])
        solved += picked.tolist()
        left = np.setdiff1d(left, picked)
        gaps = sum((line[left, None] - line[solved]) ** 2 for line in places)
        nearest = np.argsort(gaps, axis=1, kind="stable")[:, :neighbours]
        first, *others = (
            evaluator.run(values[:, left], seeds=np.array(roots)[k].T) for k in nearest.T
        )
        agreed = first.ok
        for other in others:
            gap = np.abs(other.roots - first.roots) / (np.abs(first.roots) + first.size)
            agreed &= (gap < _SAME).all(axis=0)
        outcome.figure[:, left[agreed]] = first.figure[:, agreed]
        outcome.error[left[agreed]] = first.error[agreed]
        left = left[~agreed]
        if agreed.sum() < batch:
            batch *= 2
    return left


def _far_apart(places: Floats, count: int) -> list[int]:
    """Columns, each the furthest from those before it (Gonzalez 1985)."""
    picked = [int(places[0].argmin())]
    gaps = np.full(places.shape[1], np.inf)
    while len(picked) < count:
        gaps = np.minimum(gaps, ((places - places[:, picked[-1:]]) ** 2).sum(axis=0))
        gaps[picked[-1]] = -1.0
        picked.append(int(gaps.argmax()))
    return picked
