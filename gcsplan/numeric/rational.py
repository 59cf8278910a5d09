"""Formulas in exact rational arithmetic, as far as their values stay rational."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from gcsplan.numeric.formula import OPERATORS, Formula

# Nested powers double a fraction's length again and again. A longer one is not worked out.
_MOST_BITS = 20_000


def decimal(x: float) -> Fraction:
    """The shortest decimal that reads as `x`."""
    return Fraction(repr(float(x)))


def is_short(x: float) -> bool:
    """Whether a formula's constant is a short binary fraction. Others were rounded, as pi is."""
    return x * 1024 % 1 == 0


def rational_outputs(formula: Formula, inputs: Sequence[Fraction | None]) -> list[Fraction | None]:
    """The exact outputs of a formula.

    None stands for a number that is not known to be rational, or has no value.
    """
    values = _values(formula, inputs)
    return [values[i] for i in formula.outputs]


def has_pole(formula: Formula, inputs: Sequence[Fraction | None]) -> bool:
    """Whether a formula is known to divide a number that is not zero by zero, at these inputs."""
    values = _values(formula, inputs)
    quotients = [operands for operator, *operands in formula.code if operator == "div"]
    return any(values[top] and values[bottom] == 0 for top, bottom in quotients)


def _values(formula: Formula, inputs: Sequence[Fraction | None]) -> list[Fraction | None]:
    values = list(inputs)
    for operator, *operands in formula.code:
        if operator == "const":
            values.append(Fraction(operands[0]) if is_short(operands[0]) else None)
            continue
        known = [x for i in operands if (x := values[i]) is not None and _bits(x) < _MOST_BITS]
        values.append(_applied(operator, known) if len(known) == len(operands) else None)
    return values


def _bits(x: Fraction) -> int:
    return x.numerator.bit_length() + x.denominator.bit_length()


def _applied(operator: str, operands: list[Fraction]) -> Fraction | None:
    a, b = operands[0], operands[-1]
    if operator in ("add", "sub", "mul", "neg", "abs", "select") or (operator == "div" and b):
        return Fraction(OPERATORS[operator][1](*operands))
    if operator == "pow" and a and b.denominator == 1 and _bits(a) * abs(b) < _MOST_BITS:
        return a**b.numerator
    if operator in ("sqrt", "root") and a >= 0:
        root = Fraction(math.isqrt(a.numerator), math.isqrt(a.denominator))
        return root if root * root == a else None
    return None
