"""Exact ranks of polynomial equations, at a random point modulo a prime.

A long thin framework can be too ill-conditioned for any rank in floating point. This has no
rounding; it errs only at a root of some minor, with a chance below rows · degree / 2⁶¹.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from functools import cache

from gcsplan.numeric.formula import Formula

PRIME = 2**61 - 1


def residue(value: float) -> int:
    numerator, denominator = value.as_integer_ratio()
    # The denominator is a power of two, and 2⁶¹ is 1.
    return (numerator << (1 - denominator.bit_length()) % 61) % PRIME


@cache
def is_polynomial(formula: Formula) -> bool:
    return all(line[0] in ("const", "add", "sub", "mul", "neg") for line in formula.code)


@cache
def _constants(formula: Formula) -> list[int]:
    return [residue(line[1]) if line[0] == "const" else 0 for line in formula.code]


def evaluate(formula: Formula, inputs: Sequence[int]) -> list[int]:
    values = list(inputs)
    for line, constant in zip(formula.code, _constants(formula)):
        operator = line[0]
        if operator == "const":
            values.append(constant)
        elif operator == "neg":
            values.append(-values[line[1]])
        else:
            a, b = values[line[1]], values[line[2]]
            values.append(
                a * b % PRIME if operator == "mul" else a + b if operator == "add" else a - b
            )
    return [values[i] % PRIME for i in formula.outputs]


class ModularEchelon:
    """Sparse Gaussian elimination of the columns in their `order`.

    A row is reduced only until its first column is one that no other row starts with. Fill then
    stays within the Cholesky factor of AᵀA (George and Heath 1980), which `order` keeps small.
    """

    def __init__(self, order: Callable[[int], int]) -> None:
        self._order = order
        self._rows: dict[int, dict[int, int]] = {}

    def add(self, row: dict[int, int]) -> bool:
        """False if `row`, which is used up, depends on those added before."""
        order = self._order
        waiting = sorted([(order(column), column) for column in row])
        while waiting:
            first = heapq.heappop(waiting)[1]
            if factor := row.pop(first) % PRIME:
                others = self._rows.get(first)
                if others is None:
                    inverse = pow(factor, -1, PRIME)
                    self._rows[first] = {
                        c: rest for c, value in row.items() if (rest := value * inverse % PRIME)
                    }
                    return True
                for column, value in others.items():
                    if column in row:
                        row[column] -= factor * value
                    else:
                        row[column] = -factor * value
                        heapq.heappush(waiting, (order(column), column))
        return False
