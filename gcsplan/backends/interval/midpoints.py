"""A point in each box of a solution, at which the constraints hold as well as floats allow."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.backends.interval.figures import IntervalFigures
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.kernels import array_function
from gcsplan.numeric.linear import dense
from gcsplan.numeric.tolerances import IDENTICAL
from gcsplan.plan.step import Step

# Newton steps inside a box, which only improve the point that stands for it.
_POLISHING_STEPS = 8


def midpoints(figures: IntervalFigures, boxes: Intervals, signs: Sequence[list[int]]) -> Floats:
    """A point in each box, as a column of registers.

    The middles of wide boxes do not fit each other, so the steps are run again from them. `signs`
    are those of each step's formula, which are set to its root's.
    """
    steps = figures.construction.steps
    points: Floats = ia.middle(boxes)
    chosen = {i for step in steps for i in (*step.writes(), *step.signs)}
    data = [i for i in range(len(points)) if i not in chosen]
    points[data] = figures.registers[data, None]
    for step, own in zip(steps, signs):
        written = [i for call in step.calls for i in call.outputs]
        units, middles = figures.units[written, None], points[written]
        best, nearest = points[written + own], np.full(points.shape[1], np.inf)
        for choice in product(*[(s, -s) for s in figures.registers[own]]):
            points[own] = np.array(choice)[:, None]
            for formula, inputs, outputs in step.calls:
                for register, value in zip(outputs, array_function(formula)(*points[list(inputs)])):
                    points[register] = value
            distance = (np.abs(points[written] - middles) / units).sum(axis=0)
            better = distance < nearest
            best[:, better], nearest[better] = points[written + own][:, better], distance[better]
        points[written + own] = best
        # Where a formula is singular, the search has found what it cannot.
        bounds = boxes[:, written] + IDENTICAL * units
        inside = (ia.exactly(points[written]) <= bounds).all(axis=(0, 1))
        points[written] = np.where(inside, points[written], middles)
        if step.unknowns:
            wide = figures.widths(boxes, step.unknowns) > IDENTICAL
            for k in np.flatnonzero(wide & (~inside | bool(step.solver))):
                _polish(step, points[:, k], boxes[:, list(step.unknowns), k])
    return points


def _polish(step: Step, point: Floats, box: Intervals) -> None:
    """Improve a step's unknowns in `point` by Newton's method, without leaving `box`."""
    batch, n = Batch(step.equations, step.unknowns), len(step.unknowns)
    x, least = point[batch.registers], np.inf
    for _ in range(_POLISHING_STEPS):
        residuals, entries = batch.linearise(x)
        if not (np.linalg.norm(residuals) < least and np.isfinite(entries).all()):
            return
        least = float(np.linalg.norm(residuals))
        point[list(step.unknowns)] = x[:n]
        jacobian = dense(batch.rows, batch.columns, entries, n, n)
        x[:n] = np.clip(x[:n] - np.linalg.lstsq(jacobian, residuals, 1e-7)[0], -box[0], box[1])
