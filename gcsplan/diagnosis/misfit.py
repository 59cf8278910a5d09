"""The least-squares figure of a problem with no solution: what it misses, and its outliers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.networks.drawing import draw_network
from gcsplan.analysis.offsets import lower_with_offsets
from gcsplan.diagnosis.trial import Trial, is_shown
from gcsplan.figure.adjustment import Response
from gcsplan.figure.part import Part
from gcsplan.model.collecting import collecting_seldom
from gcsplan.model.measuring_vars import with_vars_as_measures
from gcsplan.model.statements import Param, Statements, has_tolerances
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.batch import Floats

# Only the ratios of tolerances count in a fit, and no figure is too small for this one.
_ALIKE = Param("tolerance", 1e-60)


class Miss(NamedTuple):
    """A constraint and the size of its `error`.

    For a dimension that is in its own unit, and `deviation` is the figure's measure less the stated
    value. Any other error is the move that would mend it.
    """

    id: str
    error: float
    deviation: float | None


class Misfit:
    """Dimensions give way, each by its tolerance, and with none all alike. Raises `InputError`.

    Other constraints hold, unless they conflict among themselves. `x` is the fit, as a vector of
    the `trial`'s part.
    """

    @collecting_seldom()
    def __init__(self, statements: Statements, values: Mapping[str, float]) -> None:
        self.has_tolerances = has_tolerances(statements)
        self.statements = statements = with_vars_as_measures(statements)
        if not self.has_tolerances:
            statements = replace(statements, tolerance=_ALIKE)
        system, parallel, _ = lower_with_offsets(statements, values)
        is_drawn = is_shown(system) or draw_network(system)
        trial = Trial(statements, values, parallel, system)
        self.trial = trial = trial if is_drawn else trial.drawn()
        self.x = trial.part.adjustment.best(trial.start)
        if not trial.part.admits(self.x):
            self.x = trial.part.solved(trial.start).x

    @property
    def registers(self) -> list[float]:
        """Of the trial's system, with every dimension at its stated value."""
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
        """Worst first: exact constraints, then dimensions by their errors over their tolerances."""
        part, adjustment = self.trial.part, self.trial.part.adjustment
        moves = self.trial.errors_of(self.registers)
        deviations = dict(zip(part.tolerances, adjustment.deviations(self.x).tolist()))
        shares = dict(zip(part.tolerances, adjustment.shares(self.x).tolist()))
        least = limits.DRIFT * max([moves[row] for row in shares], default=0.0)
        ranked = []
        for row in np.flatnonzero(moves > limits.TOLERANCE).tolist():
            for name in part.conditions[row].constraints:
                if row in shares:
                    ranked.append(
                        (0, shares[row], Miss(name, abs(deviations[row]), deviations[row]))
                    )
                elif moves[row] > least:
                    ranked.append((1, moves[row], Miss(name, moves[row] * self.trial.size, None)))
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
    def _screened(self) -> tuple[Part, Floats, list[int]]:
        """The part without its outliers, its fit, and their numbers among the tolerances.

        This is Baarda's data snooping.
        """
        part, x, found = self.trial.part, self.x, list[int]()
        while len(found) < limits.MOST_OUTLIERS and (worst := _outlier(part, x)) is not None:
            found.append(worst)
            names = [self.trial.part.adjustment.tolerances[k].constraint for k in found]
            part = self.trial.without(names)
            x = part.adjustment.best(x)
        return part, x, found


@np.errstate(all="ignore")
def _outlier(part: Part, x: Floats) -> int | None:
    """The number of the dimension whose removal would mend the fit most, if it stands out.

    A removal takes the square of a deviation, over its share of the redundancy, out of the sum.
    """
    adjustment = part.adjustment
    squares = adjustment.shares(x) ** 2
    moves = part.manifold.project(x, limit=0).errors[adjustment.rows] * adjustment.is_soft
    if not moves.max(initial=0.0) > limits.TOLERANCE:
        return None
    response = Response(adjustment, x)
    candidates = np.argsort(-squares)[: limits.OUTLIER_CANDIDATES]
    redundancies = np.array([response.redundancy(k) for k in candidates.tolist()])
    gains = np.where(redundancies > limits.DRIFT, squares[candidates] / redundancies, 0.0)
    second, first = np.sort(np.append(gains, 0.0))[-2:] if len(gains) else (0.0, 0.0)
    spare = response.spare()
    if spare < 1.5:
        return None
    variance = max(squares.sum() - first, 0.0) / (spare - 1)
    # With few spare dimensions the variance is itself uncertain.
    stands_out = first > limits.OUTLIER**2 * (1 + limits.OUTLIER**2 / spare**2) * variance
    is_alone = first - second > max(limits.OUTLIER * variance, limits.DRIFT * first)
    return int(candidates[gains.argmax()]) if stands_out and is_alone else None
