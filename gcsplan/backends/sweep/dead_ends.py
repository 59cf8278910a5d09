"""Rows that have no solution on any branch, found without a search for each.

The step at which a row fails rests on some others. If those have formulas and few signs, every
choice of the signs is tried for all such rows at once.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from gcsplan.backends.sweep.evaluation import Evaluator
from gcsplan.figure.check import error_formula
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Call
from gcsplan.numeric.kernels import array_function
from gcsplan.numeric.roles import DISTANCE
from gcsplan.numeric.tolerances import DEAD_END_SIGNS, DRIFT, HORIZON
from gcsplan.plan.step import Step


@np.errstate(all="ignore")
def infeasible_rows(evaluator: Evaluator, values: Floats) -> np.ndarray:
    """For each row, whether it is certain to have no solution."""
    construction = evaluator.construction
    certain = np.zeros(values.shape[1], bool)
    if construction.driving or construction.tolerances:
        return certain
    trial = _RowRun(evaluator, values)
    undecided = ~certain
    # Each step's ancestors and itself, for those that can be tried in every way.
    cones: dict[str, dict[str, Step]] = {}
    for step in construction.steps:
        if step.solver or step.fit or not all(need in cones for need in step.needs):
            continue
        cone = {name: each for need in step.needs for name, each in cones[need].items()}
        cone[step.id] = step
        signs = [sign for each in cone.values() for sign in each.signs]
        if len(signs) > DEAD_END_SIGNS or len(cone) > DEAD_END_SIGNS**2:
            continue
        cones[step.id] = cone
        rows = np.flatnonzero(trial.fails([step]) & undecided)
        if len(rows):
            undecided[rows], certain[rows] = False, True
            other = _RowRun(evaluator, values[:, rows])
            for choice in product(np.array([1.0, -1.0]), repeat=len(signs)):
                other.registers.update(zip(signs, choice))
                certain[rows] &= other.fails(cone.values())
    return certain


class _RowRun:
    """Registers that hold an array of rows, on which steps with formulas are run."""

    def __init__(self, evaluator: Evaluator, values: Floats) -> None:
        construction = evaluator.construction
        self.roles, self.count = construction.roles, values.shape[1]
        self.registers: dict[int, Any] = dict(enumerate(np.array(evaluator.base)))
        self.registers.update(zip([construction.params[n] for n in evaluator.names], values))
        self._call(construction.defining([*evaluator.names, *evaluator.held]))
        scale = np.zeros(self.count)
        for register in evaluator.program.layout.position:
            if self.roles[register] == DISTANCE:
                scale = np.maximum(scale, np.abs(self.registers[register]))
        self.scale = np.where(scale > 0, scale, evaluator.program.check.dimensions.width)

    def _call(self, calls: Iterable[Call]) -> None:
        for formula, inputs, outputs in calls:
            results = array_function(formula)(*[self.registers[i] for i in inputs])
            self.registers.update(zip(outputs, map(np.asarray, results)))

    def fails(self, steps: Iterable[Step]) -> np.ndarray:
        """The rows in which a step clearly misses a condition, with none singular before it."""
        failed, regular = np.zeros(self.count, bool), np.ones(self.count, bool)
        for step in steps:
            self._call(step.calls)
            for register in step.writes():
                regular &= np.abs(self.registers[register]) < HORIZON * self.scale
            for test in step.equations + step.tests:
                error = array_function(error_formula(test, self.roles))
                (signed,) = error(*[self.registers[i] for i in test.slots], self.scale)
                miss = np.abs(signed) if test.relation == "=" else -signed
                failed |= regular & (miss > 2 * DRIFT)
        return failed
