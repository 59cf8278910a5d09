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
from gcsplan.figure.dimensions import Dimensions
from gcsplan.figure.features import features_of
from gcsplan.figure.layout import Layout
from gcsplan.figure.scales import Scales, feature_size
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import BoundFormula, evaluate_rows
from gcsplan.numeric.derivatives import relative_error
from gcsplan.numeric.formula import Formula, Number, Term, maximum, select, sqrt, trace
from gcsplan.numeric.kernels import largest, width
from gcsplan.numeric.plain_table import table_of
from gcsplan.numeric.roles import CONSTANT, DISTANCE, SCALING, SIDE
from gcsplan.numeric.tolerances import CLEAR_OF_COLLAPSE, LAST_BITS, TOLERANCE

# What is given does not move to mend an error, so it counts as a constant.
_GIVEN_AS_CONSTANT = str.maketrans(DISTANCE + SIDE, CONSTANT * 2)


@cache
def signed_error(formula: Formula, roles: str) -> Formula:
    """The formula of a condition's signed error, from its inputs with these `roles` and a size."""
    return relative_error(formula, roles.translate(_GIVEN_AS_CONSTANT))


def error_formula(condition: BoundFormula, roles: Sequence[str]) -> Formula:
    """`signed_error` for one condition, among registers that have these `roles`."""
    return signed_error(condition.formula, "".join([roles[slot] for slot in condition.slots]))


@cache
def judgement(formula: Formula, roles: str, relation: str) -> Formula:
    """The formula that judges a condition: it gives the error or, if that is strict, the margin.

    It reads the condition's inputs, the number that tells its own size, and then the `Scales`.
    """
    error = signed_error(formula, roles)

    def judge(inputs: list[Number]) -> list[Number]:
        arguments, feature = inputs[: len(roles)], inputs[len(roles)]
        scales = Scales(*inputs[len(roles) + 1 :])
        if relation == ">":
            return error(*arguments, feature_size(scales.problem, feature))
        reach = sqrt(sum([x * x for x, role in zip(arguments, roles) if role in SCALING]))
        rounding = scales.floor + reach * (LAST_BITS / TOLERANCE / 2)
        (signed,) = error(*arguments, maximum(rounding, feature_size(scales.size, feature)))
        miss = abs(signed) if relation == "=" else select(signed, 0.0, -signed)
        return [select(scales.horizon - reach, miss, 1.0)]

    return trace(len(roles) + 1 + len(Scales._fields), judge)


def clear_margin(residual: Any, rounding: Any) -> Any:
    """The margin above which a strict inequality has surely not collapsed."""
    error = residual + rounding
    return CLEAR_OF_COLLAPSE * (sqrt(error) if isinstance(error, Term) else error**0.5)


class Check:
    """The check of a problem's figures, as `layout` gathers them.

    `values` are its sketch or a solution. The `varying` registers follow params, and `origin` is
    subtracted from every position.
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

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self.layout, range(len(self.layout.conditions)))

    @cached_property
    def _screen_without_senses(self) -> Screen:
        has_senses = self.layout.first_sense < len(self.layout.conditions)
        return Screen(self.layout, range(self.layout.first_sense)) if has_senses else self._screen

    @cached_property
    def features(self) -> list[np.ndarray]:
        """For each of the layout's groups, the positions that tell its conditions' own sizes."""
        return features_of(self.layout, self.dimensions)

    def width(self, x: Floats) -> float:
        """The figure's extent along the axis where that is greatest."""
        return width(x, self.layout.points)

    def scales(self, x: Floats) -> Scales:
        """The sizes by which one figure is judged."""
        return Scales(*self.dimensions.scales(x))

    def row_scales(self, varying: Floats, widths: Floats) -> Scales:
        """The scales of many figures, from a column of `varying` dimensions and a width each."""
        dimensions = self.dimensions
        constants = np.repeat(np.array(dimensions.constants)[:, None], len(widths), axis=1)
        read = varying[np.searchsorted(dimensions.varying, dimensions.inputs)]
        table = evaluate_rows(dimensions.formula, np.vstack([constants, read, widths]).T)
        return Scales(*table.T.copy())

    def residual(self, x: Floats, senses: bool = True) -> float:
        """The worst error of a figure; at least 1 if an inequality that is strict fails.

        Without `senses`, a tangency may run either way.
        """
        worst, is_settled = self._screened(x, senses)
        return worst if is_settled else float(self.misses(x, senses).max(initial=0.0))

    def accepted(self, x: Floats, senses: bool = True) -> float | None:
        """The `residual` of a figure that passes. One that is far off is refused by the screen."""
        worst, is_settled = self._screened(x, senses)
        if not (is_settled or worst > TOLERANCE):
            worst = float(self.misses(x, senses).max(initial=0.0))
        return worst if worst <= TOLERANCE else None

    def _screened(self, x: Floats, senses: bool) -> tuple[float, bool]:
        """The residual and True, if the screen tells it. Otherwise a lower bound of it, or NaN."""
        reach = largest(x)
        if not reach < math.inf:
            return math.inf, True
        problem, _, floor, strictest, horizon, rounding = self.dimensions.scales(x)
        screen = self._screen if senses else self._screen_without_senses
        worst, margin = screen(x, strictest, problem)
        is_clear = margin == math.inf or margin > clear_margin(worst, rounding)
        if worst <= TOLERANCE and is_clear and reach <= horizon:
            return worst, True
        # No condition is judged by a greater size, and no error falls faster than its size grows.
        mildest = problem + floor + reach * len(x) * LAST_BITS / TOLERANCE
        return min(worst * strictest / mildest, 1.0) if mildest else 0.0, False

    def misses(self, x: Floats, senses: bool = True) -> Floats:
        """The error of each condition in a figure."""
        return self.row_misses(x[:, None], senses)[:, 0]

    @np.errstate(all="ignore")
    def row_misses(self, x: Floats, senses: bool = True) -> Floats:
        """The error of each condition in several figures, with a column for each figure."""
        layout, count = self.layout, x.shape[1]
        widths = np.ptp(x[layout.points], axis=1).max(axis=0) if layout.points.size else 0 * x[0]
        scales = self.row_scales(x[self.dimensions.varying], widths)
        found = np.zeros((len(layout.conditions), count))
        margins = np.full(found.shape, np.inf)
        for form, features in zip(layout.groups, self.features):
            if senses or not form.is_sense:
                inputs = np.empty((len(form.roles) + 1 + len(scales), len(features), count))
                inputs[: len(form.roles)] = x[form.slots]
                inputs[len(form.roles)] = x[features]
                inputs[len(form.roles) + 1 :] = np.array(scales)[:, None]
                judge = judgement(form.formula, form.roles, form.relation)
                results = evaluate_rows(judge, inputs.reshape(len(inputs), -1).T)
                target = margins if form.relation == ">" else found
                target[form.numbers] = results.reshape(-1, count)
        found[np.isnan(found)] = np.inf
        worst = found.max(axis=0, initial=0.0)
        fails = ~(margins > 0)
        uncertain = (margins <= clear_margin(worst, scales.rounding)) & (worst <= TOLERANCE)
        for row in np.flatnonzero(uncertain.any(axis=0) & ~fails.any(axis=0)).tolist():
            guards = np.flatnonzero(uncertain[:, row]).tolist()
            fails[guards, row] = collapsed(layout, x[:, row], guards, scales.problem[row])
        found[fails] = 1.0
        return found


class Screen:
    """The errors of the conditions that have these `numbers`, all judged by one size.

    With `lines`, it is for many figures at once: each position of `layout` lies on that line.
    """

    def __init__(
        self, layout: Layout, numbers: Sequence[int], lines: np.ndarray | None = None
    ) -> None:
        conditions, rows = layout.conditions, layout.table
        by_relation: dict[str, list[int]] = {"=": [], ">=": [], ">": []}
        for number in numbers:
            by_relation[conditions[number].relation].append(number)
        self._tables = []
        for relation, own in by_relation.items():
            if not own:
                continue
            errors, positions = rows.derived(signed_error, layout.patterns, own), rows.slots_of(own)
            if lines is not None:
                positions = lines[positions]
            self._tables.append((relation, table_of(errors, positions, shared=1)))

    def __call__(self, x: Floats, size: float, strict_size: float) -> tuple[float, float]:
        """The most by which any misses, and the least margin of a strict one. Either may be NaN."""
        worst, margin = 0.0, math.inf
        for relation, table in self._tables:
            if relation == ">":
                margin = table.extremes(x, strict_size)[0]
                continue
            least, greatest = table.extremes(x, size)
            miss = greatest if relation == "=" and greatest > -least else -least
            worst = miss if miss > worst or math.isnan(miss) else worst
        return worst, margin

    def columns(
        self, upper: Floats, lower: Floats, constants: Floats, size: Floats, strict_size: Floats
    ) -> tuple[Floats, Floats]:
        """A call for many figures, which are laid out as `Table.column_extremes` takes them."""
        worst, margin = np.zeros(len(size)), np.full(len(size), np.inf)
        for relation, table in self._tables:
            own = strict_size if relation == ">" else size
            least, greatest = table.column_extremes(upper, lower, constants, own)
            if relation == ">":
                margin = least
            else:
                worst = np.maximum(np.maximum(worst, -least), greatest if relation == "=" else 0.0)
        return worst, margin
