"""Formulas read as polynomials of degree two at most in a block's unknowns."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

from gcsplan.numeric.formula import GENERIC, Formula, Number

# Coefficients by monomial; a monomial is a sorted tuple of the numbers of its unknowns.
Polynomial: TypeAlias = dict[tuple[int, ...], Number]

# A formula, and for each of its inputs the number of a quantity: first the unknowns, then the
# known inputs. The two constants that are worth folding are -1 (zero) and -2 (one).
Pattern: TypeAlias = tuple[tuple[Formula, tuple[int, ...]], ...]


class NotQuadratic(Exception):
    """A formula is no polynomial of degree two at most in the unknowns."""


def input_count(pattern: Pattern, unknowns: int) -> int:
    """How many known inputs a pattern with so many unknowns has."""
    return max(max((max(slots) + 1 for _, slots in pattern), default=0) - unknowns, 0)


@cache
def random_inputs(length: int, seed: int = 0) -> Sequence[Number]:
    """Generic numbers, the same on every call with the same arguments."""
    rng = random.Random(seed)
    return tuple([rng.uniform(0.2, 0.9) for _ in range(length)])


def expand(
    formula: Formula, slots: Sequence[int], centre: Sequence[Number], inputs: Sequence[Number]
) -> Polynomial:
    """One equation of a pattern, in the unknowns' offsets from `centre`."""
    quantities: list[Polynomial] = [{(): x, (k,): 1.0} for k, x in enumerate(centre)]
    quantities += [{(): x} for x in (*inputs, 1.0, 0.0)]
    try:
        values = formula.values([_tidy(quantities[slot]) for slot in slots], _OPERATORS)
    except (ArithmeticError, ValueError):
        raise NotQuadratic from None
    return _lift(values[formula.outputs[0]])


def _lift(value: Polynomial | float) -> Polynomial:
    return value if isinstance(value, dict) else _tidy({(): value})


def _tidy(polynomial: Polynomial) -> Polynomial:
    return {monomial: value for monomial, value in polynomial.items() if value != 0}


def combine(a: Polynomial, a_share: Number, b: Polynomial, b_share: Number) -> Polynomial:
    """The sum of two polynomials, each times its share."""
    return _tidy({m: a.get(m, 0.0) * a_share + b.get(m, 0.0) * b_share for m in {**a, **b}})


def _sum(a: Polynomial, b: Polynomial) -> Polynomial:
    total = dict(a)
    for monomial, value in b.items():
        total[monomial] = total[monomial] + value if monomial in total else value
    return _tidy(total)


def _negative(a: Polynomial) -> Polynomial:
    return {monomial: -value for monomial, value in a.items()}


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    result: Polynomial = {}
    for left, x in a.items():
        for right, y in b.items():
            monomial = tuple(sorted(left + right))
            if len(monomial) > 2:
                raise NotQuadratic
            result[monomial] = result.get(monomial, 0.0) + x * y
    return _tidy(result)


def _constant(polynomial: Polynomial) -> Number:
    if any(polynomial):
        raise NotQuadratic
    return polynomial.get((), 0.0)


def _on_constants(function: Callable[..., Number]) -> Callable[..., Polynomial]:
    return lambda *operands: _tidy({(): function(*map(_constant, operands))})


def _lifting(function: Callable[..., Polynomial]) -> Callable[..., Any]:
    return lambda *operands: function(*map(_lift, operands))


_ARITHMETIC: dict[str, Callable[..., Polynomial]] = {
    **{name: _on_constants(function) for name, function in GENERIC.items()},
    "add": _sum,
    "sub": lambda a, b: _sum(a, _negative(b)),
    "neg": _negative,
    "mul": _product,
    "div": lambda a, b: {m: x / _constant(b) for m, x in a.items()},
}
_OPERATORS = {name: _lifting(function) for name, function in _ARITHMETIC.items()}
