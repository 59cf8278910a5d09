"""What floats and numeric steps stand for, so that they can be written exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from gcsplan.codegen.syntax import ATOM, PRODUCT, SIGN, Spelled
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Number, select, sqrt, trace
from gcsplan.plan.step import RigidFit, Step

# A decimal of at most so many digits is taken as it is written.
_SHORT_DECIMAL = 12
_LARGEST_DENOMINATOR = 1000


def _rational(value: Fraction) -> Spelled:
    if value.denominator == 1:
        return Spelled(str(value), SIGN if value < 0 else ATOM)
    return Spelled(f"Rational({value.numerator}, {value.denominator})")


def exact_number(value: float) -> Spelled:
    """A float as an exact number of SymPy's.

    A short decimal stays as it is written. A long one becomes the simple fraction, root or multiple
    of pi that rounds to it, if there is one.
    """
    if not math.isfinite(value):
        return Spelled("S.NaN")
    size, sign = abs(value), "-" if value < 0 else ""
    if float(f"{value:.{_SHORT_DECIMAL}g}") != value and 1e-3 < size < 1e3:
        for pattern, inner, outer in (
            ("{}", size, float),
            ("sqrt({})", size * size, math.sqrt),
            ("{} * pi", size / math.pi, lambda x: x * math.pi),
            ("{} / pi", size * math.pi, lambda x: x / math.pi),
        ):
            simple = Fraction(inner).limit_denominator(_LARGEST_DENOMINATOR)
            if abs(outer(simple) - size) <= 2 * math.ulp(size):
                return Spelled(sign + pattern.format(_rational(simple).text), PRODUCT)
    fraction = Fraction(repr(value))
    if fraction.denominator < 10**4:
        return _rational(fraction)
    return Spelled(f'Rational("{value!r}")')


def linear_call(step: Step, values: Sequence[float]) -> Call:
    """A formula that solves a linear block, with the pivots that are best for `values`."""
    column = {register: j for j, register in enumerate(step.unknowns)}
    inputs = tuple(dict.fromkeys(i for e in step.equations for i in e.slots if i not in column))
    n = len(column)

    def matrix(known: Sequence[Number]) -> list[list[Number]]:
        given, rows = dict(zip(inputs, known)), []
        for formula, slots, _, _ in step.equations:
            wanted = tuple([k for k, slot in enumerate(slots) if slot in column])
            value, *slopes = gradient(formula, wanted)(*[given.get(slot, 0.0) for slot in slots])
            row: list[Number] = [*[0.0] * n, -value]
            for k, slope in zip(wanted, slopes):
                row[column[slots[k]]] += slope
            rows.append(row)
        return rows

    def eliminate(known: list[Number]) -> list[Number]:
        # The terms are eliminated in step with the numbers, which pick the pivots.
        rows, numbers = matrix(known), matrix([values[i] for i in inputs])
        for k in range(n):
            best = k + max([(abs(row[k]), i) for i, row in enumerate(numbers[k:])])[1]
            for each in rows, numbers:
                each[k], each[best] = each[best], each[k]
                pivot = each[k] = [x / each[k][k] for x in each[k]]
                for i in range(n):
                    if i != k:
                        each[i] = [x - each[i][k] * y for x, y in zip(each[i], pivot)]
        return [row[n] for row in rows]

    return Call(trace(len(inputs), eliminate), inputs, step.unknowns)


def fit_call(fit: RigidFit, space: int, values: Sequence[float]) -> Call:
    """A formula for the pose that fits a loose figure to its sketch.

    The best turn in space is a root of a quartic, so there the one for `values` is kept.
    """
    count = len(fit.points)

    def pose(inputs: list[Number]) -> list[Number]:
        points, targets, pivot = inputs[:count], inputs[count : 2 * count], inputs[2 * count :]
        before, after = [
            pivot or [sum(own[axis::space]) / (count // space) for axis in range(space)]
            for own in (points, targets)
        ]
        if space == 3 or not fit.turns:
            stored = [values[i] for i in fit.pose[: space * space]]
            if not any(stored):  # the defaults have no figure
                stored = [float(a == b) for a in range(space) for b in range(space)]
            return [*stored, *before, *after]
        along: Number = 0.0
        across: Number = 0.0
        for i in range(0, count, 2):
            x, y = points[i] - before[0], points[i + 1] - before[1]
            u, v = targets[i] - after[0], targets[i + 1] - after[1]
            along, across = along + (x * u + y * v), across + (x * v - y * u)
        length = sqrt(along * along + across * across)
        cosine, sine = select(-length, 1.0, along / length), select(-length, 0.0, across / length)
        return [cosine, -sine, sine, cosine, *before, *after]

    inputs = fit.points + fit.targets + fit.pivot
    return Call(trace(len(inputs), pose), inputs, fit.pose)
