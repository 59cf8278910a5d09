"""The least-squares figure of a problem with no solution: what it misses, and its outliers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.networks.embedding import draw_network
from gcsplan.analysis.offsets import lower_with_offsets
from gcsplan.diagnosis.outliers import find_outlier
from gcsplan.diagnosis.trial import Trial, is_sketched
from gcsplan.figure.subfigure import Subfigure
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.measuring_vars import with_vars_as_measures
from gcsplan.model.statements import Param, Statements, has_tolerances
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import GEOMETRIC

# Only the ratios of tolerances count in a fit, and no figure is too small for this one.
_ALIKE = Param("tolerance", 1e-60)


class Miss(NamedTuple):
    """A constraint and the size of its `error`.

    For a dimension that is in its own unit, and `deviation` is the figure's measure less the stated
    value. Any other error is the move that would mend it or, for an equation between numbers, the
    difference of its sides.
    """

    id: str
    error: float
    deviation: float | None


def _drawn_trial(statements: Statements, values: Mapping[str, float]) -> Trial:
    """The whole problem, drawn by its sketch, or else by its distances, or else by its plan."""
    system, parallel, _ = lower_with_offsets(statements, values)
    if is_sketched(system):
        trial = Trial(statements, values, parallel, system)
        if trial.shows_figure:
            return trial
    is_network = draw_network(system)
    trial = Trial(statements, values, parallel, system)
    return trial if is_network else trial.drawn()


class Misfit:
    """The least-squares fit of a problem. Raises `InputError`.

    Dimensions deviate, each by its tolerance, and with none all alike. Other constraints hold,
    unless they conflict among themselves: then what `fix` and `rigid` hold is the last to yield.
    `x` is the fit, as a vector of the `trial`'s part.
    """

    @collecting_seldom()
    def __init__(self, statements: Statements, values: Mapping[str, float]) -> None:
        self.has_tolerances = has_tolerances(statements)
        self.statements = statements = with_vars_as_measures(statements)
        if not self.has_tolerances:
            statements = replace(statements, tolerance=_ALIKE)
        self.trial = trial = _drawn_trial(statements, values)
        adjustment = trial.part.adjustment
        self.x = adjustment.best(trial.start)
        if (trial.errors_of(self.registers)[trial.is_held] > limits.NEARLY).any():
            self.x = adjustment.best(self.x, firm=trial.is_held)
        if not trial.part.admits(self.x):
            self.x = trial.part.solved(trial.start).x

    @property
    def registers(self) -> list[float]:
        """The fit as registers of the trial's system, with every dimension at its stated value."""
        part = self.trial.part
        return part.scatter(self.x[: len(part.unknowns)], self.trial.system.values)

    @property
    def is_solution(self) -> bool:
        """Whether some figure next to the fit meets every constraint to its tolerance."""
        if not self.has_tolerances:
            return not self.misses
        return self.trial.part.fitted(self.x).worst <= limits.TOLERANCE

    @cached_property
    def misses(self) -> list[Miss]:
        """The constraints that the fit misses, worst first.

        Exact constraints come first, and then dimensions by their errors over their tolerances.
        """
        part, adjustment = self.trial.part, self.trial.part.adjustment
        moves = self.trial.errors_of(self.registers)
        deviations = dict(zip(part.tolerances, adjustment.deviations(self.x).tolist()))
        shares = dict(zip(part.tolerances, adjustment.shares(self.x).tolist()))
        least = limits.DRIFT * float(np.minimum(moves, 1.0).max(initial=0.0))
        residuals = part.equations.linearise(self.x)[0]
        ranked = []
        for row in np.flatnonzero(moves > limits.TOLERANCE).tolist():
            condition = part.conditions[row]
            for name in condition.constraints:
                if row in shares:
                    miss = Miss(name, abs(deviations[row]), deviations[row])
                    ranked.append((0, shares[row], miss))
                elif moves[row] > least:
                    is_number = all([part.roles[i] not in GEOMETRIC for i in condition.slots])
                    error = abs(residuals[row]) if is_number else moves[row] * self.trial.size
                    ranked.append((1, error, Miss(name, float(error), None)))
        worst: dict[str, Miss] = {}
        for *_, miss in sorted(ranked, key=lambda each: each[:2], reverse=True):
            worst.setdefault(miss.id, miss)
        return list(worst.values())

    @property
    def outliers(self) -> list[Miss]:
        """The dimensions that stand out, each with its miss in a fit without any of them."""
        part, x, numbers = self._screened
        deviations, tolerances = part.adjustment.deviations(x), part.adjustment.tolerances
        misses = {tolerances[k].constraint: float(deviations[k]) for k in numbers}
        return [Miss(name, abs(deviation), deviation) for name, deviation in misses.items()]

    def beyond_tolerance(self) -> list[str]:
        """What the best figure without the outliers misses, worst first. It meets all the rest."""
        part, x, _ = self._screened
        x = part.fitted(x).x
        moves = self.trial.errors_of(part.scatter(x, self.trial.system.values))
        rows = np.argsort(-moves, kind="stable")[: np.count_nonzero(moves > limits.TOLERANCE)]
        return list(dict.fromkeys([n for row in rows for n in part.conditions[row].constraints]))

    @cached_property
    def _screened(self) -> tuple[Subfigure, Floats, list[int]]:
        """The part without its outliers, its fit, and their numbers among the tolerances."""
        part, x = self.trial.part, self.x
        found: list[int] = []
        while len(found) < limits.MOST_OUTLIERS:
            if not (worst := find_outlier(part, x, self.has_tolerances)):
                break
            number, part, x = worst
            found.append(number)
        return part, x, found
