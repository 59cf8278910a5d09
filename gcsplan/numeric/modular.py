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
    return numerator * pow(denominator, -1, PRIME) % PRIME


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
    """Sparse Gaussian elimination. Pivots go to the columns lowest in `order`."""

    def __init__(self, order: Callable[[int], int]) -> None:
        self._order = order
        self._pivot_of: dict[int, int] = {}
        self._rows: list[tuple[int, dict[int, int]]] = []

    def add(self, row: dict[int, int]) -> bool:
        """False if `row`, which is used up, depends on those added before."""
        pivot_of = self._pivot_of
        waiting = [pivot_of[column] for column in row if column in pivot_of]
        heapq.heapify(waiting)
        while waiting:
            pivot, others = self._rows[heapq.heappop(waiting)]
            if factor := row.pop(pivot) % PRIME:
                for column, value in others.items():
                    if column in row:
                        row[column] -= factor * value
                    else:
                        row[column] = -factor * value
                        if column in pivot_of:
                            heapq.heappush(waiting, pivot_of[column])
        row = {column: rest for column, value in row.items() if (rest := value % PRIME)}
        if not row:
            return False
        pivot = min(row, key=self._order)
        inverse = pow(row.pop(pivot), -1, PRIME)
        pivot_of[pivot] = len(self._rows)
        self._rows.append((pivot, {c: value * inverse % PRIME for c, value in row.items()}))
        return True
