# cython: wraparound=False, boundscheck=False, cdivision=True
"""Sparse LU with partial pivoting, a column at a time, for matrices that have a narrow front.

A sketch's matrices take it microseconds, which is less than a call of SuperLU or LAPACK costs to
start. Columns are in reverse Cuthill–McKee order, so the front bounds the fill whichever rows
become pivots (George and Ng 1985). This is written to be compiled, and is used only where it is.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gcsplan.numeric import buffers

COMPILED = not __file__.endswith((".py", ".pyc"))
_empty, _zeros, _INTEGER = np.empty, np.zeros, np.dtype(np.intp)


def _grouped(array: Any, n: int) -> tuple[Any, Any]:
    """A counting sort: where each key's entries start, and their numbers in that order."""
    arrays = np.zeros(n + 2, np.intp), np.empty(len(array), np.intp)
    starts, numbers = buffers.integers(arrays[0]), buffers.integers(arrays[1])
    keys = buffers.integers(array)
    for i in range(len(array)):
        if not 0 <= keys[i] < n:
            raise IndexError("an entry lies outside the matrix")
        starts[keys[i] + 2] += 1
    for i in range(n):
        starts[i + 2] += starts[i + 1]
    for i in range(len(array)):
        numbers[starts[keys[i] + 1]] = i
        starts[keys[i] + 1] += 1
    return arrays


class Sparsity:
    """The pattern of some matrices of order `n`, ready to factorise. Repeated places add up.

    `work` is about the number of operations that a factorisation takes.
    """

    def __init__(self, rows: Any, columns: Any, n: int) -> None:
        if len(rows) != len(columns):
            raise ValueError("each entry needs a row and a column")
        self._n, self._count, self._room = n, len(rows), 2 * len(rows) + 2 * n
        self._arrays = arrays = (rows, columns, *_grouped(columns, n), *_grouped(rows, n))
        self._rows, self._columns = buffers.integers(rows), buffers.integers(columns)
        self._in_column_from = buffers.integers(arrays[2])
        self._in_column = buffers.integers(arrays[3])
        self._in_row_from, self._in_row = buffers.integers(arrays[4]), buffers.integers(arrays[5])
        # The second search starts where the first has ended, at an end of the graph.
        self._order = self._searched(self._searched(np.arange(n, dtype=np.intp)))

    def _searched(self, starts: Any) -> Any:
        """The columns breadth first, through the rows that they share, and then in reverse."""
        n = self._n
        found = np.empty(n, np.intp)
        marks = np.zeros(2 * n, np.intp)  # the columns, then the rows
        seeds, order = buffers.integers(starts), buffers.integers(found)
        is_met = buffers.integers(marks)
        head = tail = n
        self.work = 0.0
        for seed in range(n):
            if not is_met[seeds[seed]]:
                tail -= 1
                order[tail], is_met[seeds[seed]] = seeds[seed], 1
            while head > tail:
                head -= 1
                column = order[head]
                for i in range(self._in_column_from[column], self._in_column_from[column + 1]):
                    row = self._rows[self._in_column[i]]
                    if not is_met[n + row]:
                        is_met[n + row] = 1
                        for k in range(self._in_row_from[row], self._in_row_from[row + 1]):
                            other = self._columns[self._in_row[k]]
                            if not is_met[other]:
                                tail -= 1
                                order[tail], is_met[other] = other, 1
                self.work += (head - tail) * (head - tail)
        return found

    def factorise(self, array: Any) -> FrontalFactors | None:
        """The LU factors of the matrix with these entries; None if it is singular or not finite."""
        if len(array) != self._count:
            raise ValueError("each place needs an entry")
        n, factors = self._n, FrontalFactors(self._order, self._room)
        work = _zeros(n), _empty(3 * n, _INTEGER)
        entries, x = buffers.doubles(array), buffers.doubles(work[0])
        # For each row, the step that it is the pivot of, and the last step at which it was met.
        step_of = buffers.integers(work[1])
        met_at, candidates = buffers.after(step_of, n), buffers.after(step_of, 2 * n)
        for row in range(n):
            step_of[row] = met_at[row] = -1
        for step in range(n):
            column, first, count = factors.order[step], step, 0
            factors.begin(step)
            for i in range(self._in_column_from[column], self._in_column_from[column + 1]):
                row = self._rows[self._in_column[i]]
                x[row] += entries[self._in_column[i]]
                if step_of[row] >= 0:
                    first = min(first, step_of[row])
                elif met_at[row] != step:
                    met_at[row], candidates[count] = step, row
                    count += 1
            # Eliminate with the earlier columns, which gives this one's part of U.
            for earlier in range(first, step):
                value = x[factors.pivots[earlier]]
                if value != 0:
                    x[factors.pivots[earlier]] = 0.0
                    factors.append(factors.pivots[earlier], value)
                    for i in range(factors.lower_from[earlier], factors.upper_from[earlier + 1]):
                        row = factors.rows[i]
                        x[row] -= factors.values[i] * value
                        if step_of[row] < 0 and met_at[row] != step:
                            met_at[row], candidates[count] = step, row
                            count += 1
            # The largest entry that is left is the pivot, and the others are this column of L.
            pivot, divisor = -1, 0.0
            for i in range(count):
                if not math.fabs(x[candidates[i]]) <= math.fabs(divisor):
                    pivot, divisor = candidates[i], x[candidates[i]]
                    if divisor - divisor != 0:  # infinite or NaN
                        return None
            if pivot < 0:
                return None
            step_of[pivot], x[pivot] = step, 0.0
            factors.pivots[step], factors.diagonal[step] = pivot, divisor
            factors.lower_from[step] = factors.used
            for i in range(count):
                row = candidates[i]
                if x[row] != 0:
                    factors.append(row, x[row] / divisor)
                    x[row] = 0.0
        factors.upper_from[n] = factors.used
        self._room = factors.room
        return factors


class FrontalFactors:
    """The LU factors of a matrix, stored a step of elimination at a time.

    Each step has a pivot, its column of U above the `diagonal`, and then its column of L.
    """

    def __init__(self, order: Any, room: int) -> None:
        self._n = n = len(order)
        self.used = 0
        self._arrays = order, _empty(n), _empty(3 * n + 1, _INTEGER)
        self.order, self.diagonal = buffers.integers(order), buffers.doubles(self._arrays[1])
        self.pivots = buffers.integers(self._arrays[2])
        self.upper_from = buffers.after(self.pivots, 2 * n)
        self.lower_from = buffers.after(self.pivots, n)
        self._store_in(_empty(room, _INTEGER), _empty(room))

    def _store_in(self, rows: Any, values: Any) -> None:
        self._entries, self.room = (rows, values), len(rows)
        self.rows, self.values = buffers.integers(rows), buffers.doubles(values)

    def begin(self, step: int) -> None:
        """Make room for a step's column."""
        self.upper_from[step] = self.used
        if self.used + self._n > self.room:
            self._store_in(np.tile(self._entries[0], 2), np.tile(self._entries[1], 2))

    def append(self, row: int, value: float) -> None:
        """Store an entry of the present step's column."""
        self.rows[self.used], self.values[self.used] = row, value
        self.used += 1

    def solve(self, right: Any) -> Any:
        """The solution for a right side that is a vector, or for each column of a matrix."""
        if len(right) != self._n:
            raise ValueError("the right side does not fit the matrix")
        if right.ndim == 1:
            return self._solved(right)
        return np.transpose([self._solved(column) for column in right.T]).reshape(right.shape)

    def _solved(self, right: Any) -> Any:
        arrays = np.array(right, float), _empty(self._n)
        x, solution = buffers.doubles(arrays[0]), buffers.doubles(arrays[1])
        for step in range(self._n):
            value = x[self.pivots[step]]
            for i in range(self.lower_from[step], self.upper_from[step + 1]):
                x[self.rows[i]] -= self.values[i] * value
        for step in range(self._n - 1, -1, -1):
            value = x[self.pivots[step]] / self.diagonal[step]
            solution[self.order[step]] = value
            for i in range(self.upper_from[step], self.lower_from[step]):
                x[self.rows[i]] -= self.values[i] * value
        return arrays[1]

    def determinant(self) -> tuple[float, float]:
        """The sign of the determinant, and the logarithm of its magnitude."""
        sign, size = 1.0, 0.0
        array = np.empty(self._n, np.intp)
        row_of = buffers.integers(array)
        for step in range(self._n):
            row_of[self.order[step]] = self.pivots[step]
            sign = -sign if self.diagonal[step] < 0 else sign
            size += math.log(math.fabs(self.diagonal[step]))
        for column in range(self._n):
            while row_of[column] != column:
                other = row_of[column]
                row_of[column] = row_of[other]
                row_of[other], sign = other, -sign
        return sign, size
