"""Rows along a range, each on the branch that its route gives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.evaluate.relaxation import Relaxation
from gcsplan.backends.search import NEARLY
from gcsplan.backends.sweep.evaluation import Evaluator, Outcome
from gcsplan.backends.sweep.route import Stretch
from gcsplan.errors import InputError
from gcsplan.numeric.batch import Floats

# A row this near the end of a stretch, in rows, may be the very position at which it locks.
_AT_THE_END = 1e-2


def follow_rows(
    evaluator: Evaluator, values: Floats, first: int, stretches: Sequence[Stretch], figure: Floats
) -> Outcome:
    """Fill `figure` for the rows from number `first` on."""
    count = values.shape[1]
    signs, seeds = evaluator.home_signs, np.full((len(evaluator.unknowns), count), np.nan)
    if any((stretch.signs != signs).any() for stretch in stretches):
        signs = np.tile(signs, count)
    reached = np.zeros(count, bool)
    positions = np.arange(first, first + count, dtype=float)
    for known, known_signs, roots, _ in stretches:
        inside = slice(*np.searchsorted(positions, known[[0, -1]] + (-_AT_THE_END, _AT_THE_END)))
        reached[inside] = True
        if signs is not evaluator.home_signs:
            nearest = np.rint(np.interp(positions[inside], known, np.arange(len(known))))
            signs[:, inside] = known_signs[:, nearest.astype(int)]
        for line, root in zip(seeds, roots):
            line[inside] = np.interp(positions[inside], known, root)

    outcome = evaluator.run(values, signs, seeds, wary=False, figure=figure)
    ok, driven = outcome.ok, bool(evaluator.construction.driving)
    doubtful = (outcome.error <= NEARLY) | (reached & ~np.isfinite(outcome.error)) | driven
    for row in np.flatnonzero(doubtful & ~ok & ~outcome.refused & ~outcome.foreign).tolist():
        start = figure[:, row]
        beside = [k for k in (row - 1, row + 1) if 0 <= k < count and ok[k]]
        if beside and not np.isfinite(start).all():
            start = figure[:, beside].mean(axis=1)
        gives_way = driven and not outcome.error[row] <= NEARLY
        if mended := _mend(evaluator, values[:, row], start, gives_way):
            figure[:, row], outcome.error[row] = mended, 0.0
    return outcome


def _mend(evaluator: Evaluator, values: Floats, start: Floats, gives_way: bool) -> list[float]:
    """The solution next to a figure that misses; empty if there is none.

    If driving values are to give way, it is the one nearest the sketch, as for a single solve.
    """
    program = evaluator.program
    try:
        registers = program.start(evaluator.given(values), evaluator.home)
    except InputError:
        return []
    if np.isfinite(start).all():
        for register, value in zip(evaluator.registers, start.tolist()):
            registers[register] = value
    elif not gives_way:
        return []
    relaxation = Relaxation(program, registers)
    starts = [relaxation.built, relaxation.sketch][: 1 + gives_way] if relaxation.unknowns else []
    moved = [relaxation.from_start(each) for each in starts] or [(registers, 0.0)]
    for candidate, _ in sorted(moved, key=lambda pair: pair[1]):
        if program.measure(candidate)[1] <= TOLERANCE:
            return [candidate[i] for i in evaluator.registers]
    return []
