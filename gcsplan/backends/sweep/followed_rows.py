"""Rows along a path, each on the motion that its route gives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.sweep.evaluation import Evaluator, RowResults
from gcsplan.backends.sweep.route import Stretch
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.tolerances import NEARLY, SAME, TOLERANCE


@np.errstate(all="ignore")
def follow_rows(
    evaluator: Evaluator,
    values: Floats,
    times: Floats,
    stretches: Sequence[Stretch],
    figure: Floats,
) -> RowResults:
    """Fill `figure` for the rows that have these `values`, at these `times` of the path."""
    outcome = evaluator.run(values, figure=figure)
    is_tracked, is_placed = np.zeros((2, len(times)), bool)
    # A row just beyond the end of a stretch may be the very position at which it locks.
    for margin in (0.0, SAME):
        for low, high, track, start in stretches:
            first, stop = np.searchsorted(times, [low - margin, np.nextafter(high + margin, 2)])
            rows = first + np.flatnonzero(~is_placed[first:stop])
            is_placed[rows] = True
            if track and start is not None and len(rows):
                is_tracked[rows] = True
                evaluator.place(figure, rows, start, track.at(times[rows]).T)
    rows = np.flatnonzero(is_tracked & ~outcome.refused)
    if len(rows):
        figure[:, rows] = evaluator.corrected(figure[:, rows])
        outcome.error[rows] = evaluator.residuals(figure[:, rows])
    if evaluator.program.deviates(evaluator.base):
        # What holds with the deviations of other values is not yet the best fit.
        outcome.error[outcome.error <= TOLERANCE] = NEARLY
    is_near = is_tracked | (outcome.error <= evaluator.program.nearly)
    for row in np.flatnonzero(is_near & ~(outcome.error <= TOLERANCE) & ~outcome.refused).tolist():
        if found := evaluator.polished(figure[:, row], values[:, row]):
            figure[:, row] = evaluator.figure_of(found.registers)
            outcome.error[row] = found.residual
    return outcome
