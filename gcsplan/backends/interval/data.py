"""Enclosures of a plan's given numbers, worked out from the literals of its source."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.backends.interval.evaluation import evaluate
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.rational import decimal, rational_outputs
from gcsplan.numeric.tolerances import DATA_ULPS
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals

# Exponents, and dimensions that stand for an incidence, are whole numbers up to this.
_FULL_TURN = 360
_LARGEST = Fraction(np.finfo(float).max) / 2


@dataclass(frozen=True, eq=False)
class Datum:
    """A number in its `box`. It is `exact` if it is known to be rational.

    Otherwise it is the `output` of a `formula` on other data, or a literal that has lost digits.
    """

    box: Intervals
    exact: Fraction | None = None
    formula: Formula | None = None
    inputs: Sequence[Datum] = ()
    output: int = 0


def with_rounding(values: Sequence[float] | Intervals) -> Intervals:
    """Intervals that cover the rounding of 15-digit decimals. 0 and ±1 are taken to have none."""
    points = ia.exactly(np.asarray(values))
    return np.where((points == 0) | (np.abs(points) == 1), points, ia.up(points, DATA_ULPS))


class Data:
    """A plan's given numbers: `boxes`, of shape (2, registers), holds the true value of each.

    The plan's equations were chosen by floats. It `is_faithful` if the true values would have
    chosen the same: each has a value, in its range, and a distance that was taken for 0 is 0.
    """

    def __init__(
        self, construction: Construction, registers: Sequence[float], literals: Literals
    ) -> None:
        self._registers, self._rounded = registers, literals.rounded
        self.is_faithful = not any(x % 1 == 0 and x <= _FULL_TURN for x in self._rounded)
        with np.errstate(all="ignore"):
            self._known = literals.computed(construction, registers, self._literal, self._run)
            self.boxes = with_rounding(registers)
        for register, datum in self._known.items():
            self.boxes[:, register] = datum.box
        for register, low, high, *_ in construction.limits:
            exact, box = self[register].exact, self.boxes[:, register]
            ends = [-box[0], box[1]] if exact is None else [exact]
            self.is_faithful &= all(low <= end <= high for end in ends)

    def __getitem__(self, register: int) -> Datum:
        if register not in self._known:
            self._known[register] = self._literal(self._registers[register])
        return self._known[register]

    def _literal(self, value: float) -> Datum:
        if abs(value) not in self._rounded:
            return _rational(decimal(value))
        return Datum(ia.up(ia.exactly(value), DATA_ULPS))

    def _run(self, formula: Formula, inputs: list[Datum]) -> list[Datum]:
        results = rational_outputs(formula, [datum.exact for datum in inputs])
        known = [_rational(x) for x in results if x is not None and abs(x) < _LARGEST]
        if len(known) == len(results):
            return known
        values = evaluate(formula, [datum.box.reshape(2, 1, 1) for datum in inputs])
        self.is_faithful &= not values.broken.any()
        outputs = enumerate(values.outputs)
        return [Datum(box.ravel(), None, formula, inputs, k) for k, box in outputs]


def _rational(x: Fraction) -> Datum:
    point = ia.exactly(float(x))
    return Datum(point if x in (0, 1, -1) else ia.up(point, DATA_ULPS), x)
