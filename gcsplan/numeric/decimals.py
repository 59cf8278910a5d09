"""Formulas and linear systems in decimal arithmetic, to the digits of the current context."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal, getcontext
from functools import cache
from typing import Any

import numpy as np

from gcsplan.numeric.formula import OPERATORS, Formula


def pi() -> Decimal:
    """π, to the digits of the current context."""
    return _pi(getcontext().prec)


@cache
def _pi(digits: int) -> Decimal:
    """The fixed point of x + sin x. Each step triples the digits."""
    x = Decimal(3)
    for _ in range(digits.bit_length()):
        x += _sine(x)
    return x


def _sine(radians: Decimal) -> Decimal:
    """The sine, by its Taylor series."""
    total, term, k = Decimal(0), radians, 1
    while total + term != total:
        total += term
        term = -term * radians * radians / ((k + 1) * (k + 2))
        k += 2
    return total


def _sin(degrees: Decimal) -> Decimal:
    return _sine(degrees % 360 * pi() / 180) if degrees % 180 else Decimal(0)


def _cos(degrees: Decimal) -> Decimal:
    return _sin(degrees + 90)


def _atan2(y: Decimal, x: Decimal) -> Decimal:
    angle = Decimal(math.degrees(math.atan2(y, x)))
    if not (x or y):
        return angle
    # Each step triples the digits.
    for _ in range(getcontext().prec.bit_length() - 3):
        sine, cosine = _sin(angle), _cos(angle)
        angle += (y * cosine - x * sine) / (x * cosine + y * sine) * 180 / pi()
    return angle


# The meaning of each operator of a formula on decimals.
OPERATIONS: dict[str, Callable[..., Decimal]] = {
    **{name: meaning for name, (_, meaning) in OPERATORS.items()},
    "sqrt": Decimal.sqrt,
    "root": lambda a: a.sqrt() if a > 0 else Decimal(0),
    "pow": pow,
    "log": Decimal.ln,
    "sin": _sin,
    "cos": _cos,
    "atan2": _atan2,
}


def decimal_outputs(formula: Formula, inputs: Sequence[Decimal]) -> list[Decimal]:
    """The outputs of a formula on decimals. Raises `ArithmeticError` outside its domain."""
    values = list(inputs)
    for operator, *operands in formula.code:
        if operator == "const":
            values.append(Decimal(repr(operands[0])))
        else:
            values.append(OPERATIONS[operator](*[values[i] for i in operands]))
    return [values[i] for i in formula.outputs]


def solved(rows: Any) -> Any:
    """The solution of A·x = b, for the array of decimals [A | b], which is overwritten.

    It uses Gauss–Jordan elimination, and raises `ArithmeticError` if A is singular.
    """
    for k in range(len(rows)):
        pivot = k + int(np.abs(rows[k:, k]).argmax())
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k, k:] /= rows[k, k]
        others = [i for i in np.flatnonzero(rows[:, k]).tolist() if i != k]
        rows[others, k:] -= np.outer(rows[others, k], rows[k, k:])
    return rows[:, -1]
