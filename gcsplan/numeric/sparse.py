# cython: cdivision=True
"""What least squares does to a sparse Jacobian between factorisations, each in one loop.

On a sketch, one such loop takes less time than a single call of NumPy.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gcsplan.numeric import buffers
from gcsplan.numeric.arrays import Floats

_empty, _zeros = np.empty, np.zeros


def _indices(numbers: Any, count: int, bound: int) -> Any:
    """The numbers as an array, which has been checked so that no loop need check an index."""
    array = np.ascontiguousarray(numbers, np.intp)
    items = buffers.integers(array)
    _require(array, count)
    for i in range(count):
        if not 0 <= items[i] < bound:
            raise IndexError("an entry lies outside the matrix")
    return array


def _require(array: Any, count: int) -> None:
    if len(array) != count:
        raise ValueError("an array does not fit the matrix")


class JacobianPattern:
    """Where the entries of an m × n Jacobian lie: at `rows` and `columns`. Repeats add up.

    The rows of one of the `families`, which are numbered below m, share their scale.

    A row's *margin* is NaN if it is an equation. Otherwise it holds where it is at least that.
    """

    def __init__(self, rows: Any, columns: Any, families: Any, n: int) -> None:
        self._m, self._n, self._count = len(families), n, len(rows)
        self._arrays = (
            _indices(rows, self._count, self._m),
            _indices(columns, self._count, n),
            _indices(families, self._m, self._m),
        )
        self._rows = buffers.integers(self._arrays[0])
        self._columns = buffers.integers(self._arrays[1])
        self._families = buffers.integers(self._arrays[2])

    def row_scales(self, entries: Floats, weights: Floats | None = None) -> Floats:
        """For each row, 1 over the norm of its family; 1 where that is 0 or not finite.

        The unknowns are measured in their `weights`.
        """
        units = np.ones(self._n) if weights is None else weights
        _require(entries, self._count)
        _require(units, self._n)
        sums, found = _zeros(self._m), _empty(self._m)
        squares, scales = buffers.doubles(sums), buffers.doubles(found)
        slopes, unit = buffers.doubles(entries), buffers.doubles(units)
        for i in range(self._count):
            slope = slopes[i] * unit[self._columns[i]]
            squares[self._families[self._rows[i]]] += slope * slope
        for row in range(self._m):
            norm = math.sqrt(squares[self._families[row]])
            scales[row] = 1 / norm if norm > 0 and math.isfinite(norm) else 1.0
        return found

    def scaled(self, entries: Floats, weights: Floats, scales: Floats) -> Floats:
        """The entries, with each column times its weight and each row times its scale."""
        _require(entries, self._count)
        _require(weights, self._n)
        _require(scales, self._m)
        found = _empty(self._count)
        slopes, results = buffers.doubles(entries), buffers.doubles(found)
        unit, scale = buffers.doubles(weights), buffers.doubles(scales)
        for i in range(self._count):
            results[i] = slopes[i] * (unit[self._columns[i]] * scale[self._rows[i]])
        return found

    def shortfalls(
        self, residuals: Floats, entries: Floats, scales: Floats, margins: Floats, aims: Floats
    ) -> Floats:
        """The scaled residuals less any `aims`, and 0 for each row that is within its margin.

        The `entries` of such a row are set to 0 too.
        """
        for array in (residuals, scales, margins, aims):
            _require(array, self._m)
        _require(entries, self._count)
        found = _empty(self._m)
        values, results = buffers.doubles(residuals), buffers.doubles(found)
        scale, margin = buffers.doubles(scales), buffers.doubles(margins)
        aim, slopes = buffers.doubles(aims), buffers.doubles(entries)
        for row in range(self._m):
            value = values[row] * scale[row]
            if value >= margin[row]:
                results[row] = 0.0
            else:
                results[row] = value if math.isnan(aim[row]) else value - aim[row]
        for i in range(self._count):
            row = self._rows[i]
            if values[row] * scale[row] >= margin[row]:
                slopes[i] = 0.0
        return found

    def times(self, entries: Floats, move: Floats) -> Floats:
        """The Jacobian's product with a move of the unknowns."""
        _require(entries, self._count)
        _require(move, self._n)
        found = _zeros(self._m)
        slopes, x, rates = buffers.doubles(entries), buffers.doubles(move), buffers.doubles(found)
        for i in range(self._count):
            rates[self._rows[i]] += slopes[i] * x[self._columns[i]]
        return found


def moved(vector: Floats, move: Floats, weights: Floats, share: float) -> Floats:
    """A copy of a vector, whose unknowns have made this share of a move in units of `weights`."""
    if min(len(vector), len(move)) < len(weights):
        raise ValueError("the move does not fit the vector")
    found = vector.copy()
    x, step, unit = buffers.doubles(found), buffers.doubles(move), buffers.doubles(weights)
    for i in range(len(weights)):
        x[i] += share * step[i] * unit[i]
    return found


def dot(first: Floats, second: Floats) -> float:
    """The scalar product of two contiguous vectors."""
    _require(second, len(first))
    x, y, total = buffers.doubles(first), buffers.doubles(second), 0.0
    for i in range(len(first)):
        total += x[i] * y[i]
    return total


def largest_change(before: Floats, after: Floats, weights: Floats) -> float:
    """The greatest weighted difference between the items of two arrays, or NaN."""
    _require(after, len(before))
    _require(weights, len(before))
    x, y, unit, found = (
        buffers.doubles(before),
        buffers.doubles(after),
        buffers.doubles(weights),
        0.0,
    )
    for i in range(len(before)):
        change = math.fabs((y[i] - x[i]) * unit[i])
        if change > found or math.isnan(change):
            found = change
    return found


def worst_miss(residuals: Floats, margins: Floats) -> float:
    """The most by which a row misses 0, or falls short of its margin. NaN if an equation is."""
    _require(margins, len(residuals))
    values, margin, worst = buffers.doubles(residuals), buffers.doubles(margins), 0.0
    for row in range(len(residuals)):
        is_equation = math.isnan(margin[row])
        miss = math.fabs(values[row]) if is_equation else margin[row] - values[row]
        if miss > worst or (is_equation and math.isnan(miss)):
            worst = miss
    return worst


def touching(residuals: Floats, margins: Floats, reach: float) -> list[int]:
    """The inequalities that are within `reach` of their margins, or beyond them."""
    _require(margins, len(residuals))
    values, margin = buffers.doubles(residuals), buffers.doubles(margins)
    return [row for row in range(len(residuals)) if values[row] - margin[row] <= reach]


def share_to_margin(residuals: Floats, rates: Floats, margins: Floats, reach: float) -> float:
    """How much of a step with these `rates` comes before a margin that is not `touching`."""
    _require(rates, len(residuals))
    _require(margins, len(residuals))
    values, rate = buffers.doubles(residuals), buffers.doubles(rates)
    margin, share = buffers.doubles(margins), 1.0
    for row in range(len(residuals)):
        slack = values[row] - margin[row]
        if slack > reach and slack + rate[row] < 0:
            share = min(share, -slack / rate[row])
    return share


def stacked(parts: tuple[Any, ...], counts: tuple[int, ...]) -> Floats:
    """One array of some `parts`. Each is an array, or a number that stands for so many."""
    found, at = _empty(sum(counts)), 0
    results = buffers.doubles(found)
    for k in range(len(parts)):
        part, count = parts[k], counts[k]
        if isinstance(part, float):
            value = part
            for i in range(count):
                results[at + i] = value
        else:
            _require(part, count)
            items = buffers.doubles(part)
            for i in range(count):
                results[at + i] = items[i]
        at += count
    return found
