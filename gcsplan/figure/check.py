"""The one check of an answer, against its problem's own conditions.

A condition's error is the move that would mend it, over the size that `scales` gives it. A figure
passes if no error exceeds the tolerance and no strict inequality has collapsed. All of that is
formulas, so numbers, arrays of rows and generated code are judged alike; only a strict inequality
that is nearly touched needs more, which is in `collapse`.

Most figures are accepted by a cheaper screen, which judges every condition as the strictest is.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from gcsplan.figure.collapse import collapsed
from gcsplan.figure.forms import Form, Layout
from gcsplan.figure.scales import Dimensions, Scales, feature_size
from gcsplan.numeric import machine
from gcsplan.numeric.batch import Floats, evaluate_rows
from gcsplan.numeric.derivatives import relative_error
from gcsplan.numeric.formula import Formula, Number, Term, maximum, select, sqrt, trace
from gcsplan.numeric.kernels import array_function, machine_for, scalar_function
from gcsplan.numeric.tolerances import CLEAR_OF_COLLAPSE, LAST_BITS, TOLERANCE
from gcsplan.plan.construction import Condition

# From these numbers of rows on, NumPy beats a loop in Python, and the compiled machine.
_FEW, _MANY = 12, 2000
_STILL = str.maketrans("ds", "cc")


def signed_error(formula: Formula, roles: str) -> Formula:
    """From a condition's inputs, which have these `roles`, and a size: its error, with its sign."""
    return relative_error(formula, roles.translate(_STILL))


def error_formula(condition: Condition, roles: str) -> Formula:
    """`signed_error` for one condition, among registers that have these `roles`."""
    return signed_error(condition.formula, "".join([roles[slot] for slot in condition.slots]))


@cache
def judgement(formula: Formula, roles: str, relation: str) -> Formula:
    """From a condition's inputs, the number that tells its own size, and then the `Scales`.

    It gives the error of an equation or a weak inequality, and the margin of a strict one.
    """
    error = signed_error(formula, roles)

    def judge(inputs: list[Number]) -> list[Number]:
        arguments, feature = inputs[: len(roles)], inputs[len(roles)]
        scales = Scales(*inputs[len(roles) + 1 :])
        if relation == ">":
            return error(*arguments, feature_size(scales.problem, feature))
        reach = sqrt(sum([x * x for x, role in zip(arguments, roles) if role in "ld"]))
        rounding = scales.floor + reach * (LAST_BITS / TOLERANCE / 2)
        (signed,) = error(*arguments, maximum(rounding, feature_size(scales.size, feature)))
        miss = abs(signed) if relation == "=" else select(signed, 0.0, -signed)
        return [select(scales.horizon - reach, miss, 1.0)]

    return trace(len(roles) + 1 + len(Scales._fields), judge)


def clear_margin(residual: Any, rounding: Any) -> Any:
    """A strict inequality that holds by more than this has not collapsed."""
    error = residual + rounding
    return CLEAR_OF_COLLAPSE * (sqrt(error) if isinstance(error, Term) else error**0.5)


class Check:
    """For the figures of a problem, gathered by `layout`. `values` are its sketch or a solution.

    The `varying` registers follow params, and `origin` is subtracted from every position.
    """

    def __init__(
        self,
        layout: Layout,
        values: Sequence[float],
        varying: Collection[int],
        origin: Sequence[float],
    ) -> None:
        self.layout = layout
        self.dimensions = Dimensions(layout, layout.gather(values), varying, max(map(abs, origin)))
        self._screens = {senses: _Screen(layout.forms, senses) for senses in (True, False)}

    @cached_property
    def _scales(self) -> Any:
        return scalar_function(self.dimensions.formula)

    def width(self, x: Floats) -> float:
        """The figure's extent along the axis where that is greatest."""
        points = self.layout.points
        if machine.COMPILED:
            return machine.width(x, points)
        return float(np.ptp(x.take(points), axis=1).max()) if points.size else 0.0

    def scales(self, x: Floats) -> Scales:
        """For one figure."""
        return Scales(*self._scales(*x.take(self.dimensions.varying).tolist(), self.width(x)))

    def residual(self, x: Floats, senses: bool = True) -> float:
        """The worst error of a figure; at least 1 if an inequality that is strict fails.

        Without `senses`, a tangency may run either way.
        """
        largest = machine.largest(x) if machine.COMPILED else float(np.abs(x).max())
        if not largest < math.inf:
            return math.inf
        varying = x.take(self.dimensions.varying).tolist()
        problem, _, _, strictest, horizon, rounding = self._scales(*varying, self.width(x))
        worst, margin = self._screens[senses](x, strictest, problem)
        is_clear = margin == math.inf or margin > clear_margin(worst, rounding)
        if worst <= TOLERANCE and is_clear and largest <= horizon:
            return worst
        return float(self.misses(x, senses).max(initial=0.0))

    def misses(self, x: Floats, senses: bool = True) -> Floats:
        """The error of each condition in a figure."""
        return self.row_misses(x[:, None], senses)[:, 0]

    @np.errstate(all="ignore")
    def row_misses(self, x: Floats, senses: bool = True) -> Floats:
        """The same for several figures, a column for each."""
        layout, count = self.layout, x.shape[1]
        widths = np.ptp(x[layout.points], axis=1).max(axis=0) if layout.points.size else 0 * x[0]
        table = evaluate_rows(
            self.dimensions.formula, np.vstack([x[self.dimensions.varying], widths]).T
        )
        scales = Scales(*table.T)
        found, margins = np.zeros((2, len(layout.conditions), count))
        margins += np.inf
        for form, features in zip(layout.forms, self.dimensions.features):
            if senses or not form.is_sense:
                inputs = np.empty((len(form.roles) + 1 + len(scales), len(features), count))
                inputs[: len(form.roles)], inputs[len(form.roles)] = x[form.slots], x[features]
                inputs[len(form.roles) + 1 :] = table.T[:, None]
                judge = judgement(form.formula, form.roles, form.relation)
                results = evaluate_rows(judge, inputs.reshape(len(inputs), -1).T)
                (margins if form.relation == ">" else found)[form.numbers] = results.reshape(
                    -1, count
                )
        found[np.isnan(found)] = np.inf
        worst = found.max(axis=0, initial=0.0)
        fails = ~(margins > 0)
        doubtful = (margins <= clear_margin(worst, scales.rounding)) & (worst <= TOLERANCE)
        for row in np.flatnonzero(doubtful.any(axis=0) & ~fails.any(axis=0)).tolist():
            guards = np.flatnonzero(doubtful[:, row]).tolist()
            fails[guards, row] = collapsed(layout, x[:, row], guards, scales.problem[row])
        found[fails] = 1.0
        return found


class _Screen:
    """Gives the worst error of a figure and its least margin, as `machine.screen` does."""

    def __init__(self, forms: Sequence[Form], senses: bool) -> None:
        self._forms = [form for form in forms if senses or not form.is_sense]

    @cached_property
    def _split(self) -> tuple[list[machine.Table], list[tuple[Formula, Form]]]:
        """The forms that the compiled machine takes, and the others."""
        tables, others = [], []
        for form in self._forms:
            error = signed_error(form.formula, form.roles)
            if machine.COMPILED and len(form.numbers) < _MANY:
                tables.append(machine.Table(machine_for(error), form.slots, form.relation))
            else:
                others.append((error, form))
        return tables, others

    def __call__(self, x: Floats, size: float, strict_size: float) -> tuple[float, float]:
        tables, others = self._split
        try:
            worst, margin = machine.screen(tables, x, size, strict_size)
            for error, form in others:
                if form.relation == ">":
                    margin = np.minimum(margin, _errors(error, x, form, strict_size).min())
                else:
                    errors = _errors(error, x, form, size)
                    worst = np.maximum(
                        worst, (abs(errors) if form.relation == "=" else -errors).max()
                    )
        except (ArithmeticError, ValueError):
            return math.nan, math.nan
        return float(worst), float(margin)


def _errors(error: Formula, x: Floats, form: Form, size: float) -> Floats:
    inputs = x.take(form.slots)
    if len(form.numbers) < _FEW:
        function = scalar_function(error)
        return np.array([function(*row, size)[0] for row in inputs.T.tolist()])
    with np.errstate(all="ignore"):
        return np.asarray(array_function(error)(*inputs, np.float64(size))[0])
