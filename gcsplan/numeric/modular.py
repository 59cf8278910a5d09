"""Exact ranks of polynomial equations, at a random point modulo a prime.

A long thin framework can be too ill-conditioned for any rank in floating point. This has no
rounding; it errs only at a root of some minor, with a chance below rows · degree / 2⁶¹.
"""

from __future__ import annotations

import random
from collections.abc import Container, Sequence
from functools import cache

from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.rational import decimal

_PRIME = 2**61 - 1


@cache
def is_polynomial(formula: Formula) -> bool:
    """Whether a formula only adds, subtracts and multiplies."""
    return all([line[0] in ("const", "add", "sub", "mul", "neg") for line in formula.code])


def _residue(value: float) -> int:
    """A float's exact value, modulo the prime."""
    numerator, denominator = value.as_integer_ratio()
    # The denominator is a power of two, and 2⁶¹ is 1.
    return (numerator << (1 - denominator.bit_length()) % 61) % _PRIME


def _decimal_residue(value: float) -> int:
    """The residue of the shortest decimal that rounds to `value`.

    So points that are written in line are in line.
    """
    numerator, denominator = decimal(value).as_integer_ratio()
    return numerator * pow(denominator, -1, _PRIME) % _PRIME


def _product(a: int, b: int) -> int:
    """The product of two residues, by halves that stay within 64 bits. 2⁶² is 2."""
    a_high, a_low, b_high, b_low = a >> 31, a & 0x7FFFFFFF, b >> 31, b & 0x7FFFFFFF
    middle = a_high * b_low + a_low * b_high
    total = 2 * a_high * b_high + (middle >> 30) + ((middle & 0x3FFFFFFF) << 31) + a_low * b_low
    total = (total & _PRIME) + (total >> 61)
    return total - _PRIME if total >= _PRIME else total


def _evaluate(formula: Formula, values: list[int]) -> list[int]:
    """The outputs of a polynomial for these inputs, which are used up."""
    for line in formula.code:
        operator = line[0]
        if operator == "const":
            values.append(_residue(line[1]))
            continue
        a, b = values[line[1]], values[line[-1]]
        if operator == "mul":
            values.append(_product(a, b))
        elif operator == "add":
            values.append((a + b) % _PRIME)
        else:  # sub or neg
            values.append((_PRIME - b + (a if operator == "sub" else 0)) % _PRIME)
    return [values[i] for i in formula.outputs]


class _Entry:
    """An entry of a sparse row. A row lists those that are not zero, by rising column."""

    __slots__ = ("column", "value")
    column: int
    value: int


def _entry(column: int, value: int) -> _Entry:
    entry = _Entry.__new__(_Entry)
    entry.column, entry.value = column, value
    return entry


def _cancel(row: list[_Entry], other: list[_Entry]) -> list[_Entry]:
    """A mix of two rows that lacks the column which both start with. `row` is used up.

    Each is scaled by the other's first entry, since an inverse costs more than a row of products.
    """
    entry, taken = row[0], other[0]
    scale, factor = taken.value, _PRIME - entry.value
    rest, j = [], 1
    for i in range(1, len(row)):
        entry = row[i]
        entry.value = _product(scale, entry.value)
        while j < len(other):
            taken = other[j]
            if taken.column > entry.column:
                break
            if taken.column == entry.column:
                entry.value = (entry.value + _product(factor, taken.value)) % _PRIME
            else:
                rest.append(_entry(taken.column, _product(factor, taken.value)))
            j += 1
        if entry.value:
            rest.append(entry)
    for taken in other[j:]:
        rest.append(_entry(taken.column, _product(factor, taken.value)))
    return rest


class Jacobian:
    """A Jacobian by the registers `unknowns` at a random point, kept in echelon form.

    The other registers keep their `values`, and so do the unknowns that are `fixed`.

    A row is reduced only until its first column is one that no other row starts with. Fill then
    stays within the Cholesky factor of AᵀA (George and Heath 1980), which the order of `unknowns`
    should keep small.
    """

    def __init__(
        self, unknowns: Sequence[int], values: Sequence[float], fixed: Container[int] = ()
    ) -> None:
        bits = random.Random(3).getrandbits
        self._values = values
        self._column = {register: column for column, register in enumerate(unknowns)}
        self._point = [
            _decimal_residue(values[i]) if i in fixed else bits(61) % _PRIME for i in unknowns
        ]
        self._rows: list[list[_Entry] | None] = [None] * len(unknowns)

    def add(self, formula: Formula, slots: Sequence[int]) -> bool:
        """Add the gradient of a polynomial on these registers. False if it depends on others."""
        row = self._row(formula, slots)
        while row:
            first = row[0]
            other = self._rows[first.column]
            if other is None:
                self._rows[first.column] = row
                return True
            row = _cancel(row, other)
        return False

    def _row(self, formula: Formula, slots: Sequence[int]) -> list[_Entry]:
        inputs, wanted, columns = [], [], []
        for i, slot in enumerate(slots):
            column = self._column.get(slot)
            if column is None:
                inputs.append(_residue(self._values[slot]))
            else:
                inputs.append(self._point[column])
                wanted.append(i)
                columns.append(column)
        outputs = _evaluate(gradient(formula, tuple(wanted)), inputs)
        slopes: dict[int, int] = {}
        for i, column in enumerate(columns):
            slope = outputs[i + 1]
            slopes[column] = (slopes[column] + slope) % _PRIME if column in slopes else slope
        return [_entry(column, slopes[column]) for column in sorted(slopes) if slopes[column]]
