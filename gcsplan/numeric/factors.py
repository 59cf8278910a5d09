# cython: wraparound=False, initializedcheck=False, boundscheck=False, cdivision=True
"""Sparse LU with partial pivoting, a column at a time, for matrices that have a narrow front.

A sketch's matrices take it microseconds, which is less than a call of SuperLU or LAPACK costs to
start. Columns are in reverse Cuthill–McKee order, so the front bounds the fill whichever rows
become pivots (George and Ng 1985). This is written to be compiled, and is used only where it is.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

COMPILED = not __file__.endswith((".py", ".pyc"))


def _grouped(keys: Any, n: int) -> tuple[Any, Any]:
    """A counting sort: where each key's entries start, and their numbers in that order."""
    arrays = np.zeros(n + 2, np.intp), np.empty(len(keys), np.intp)
    starts, numbers = arrays
    for i in range(len(keys)):
        if not 0 <= keys[i] < n:
            raise IndexError("an entry lies outside the matrix")
        starts[keys[i] + 2] += 1
    for i in range(n):
        starts[i + 2] += starts[i + 1]
    for i in range(len(keys)):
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
        self._rows, self._columns, self._n = rows, columns, n
        self._room = 2 * len(rows) + 2 * n
        self._in_column_from, self._in_column = _grouped(columns, n)
        self._in_row_from, self._in_row = _grouped(rows, n)
        # The second search starts where the first has ended, at an end of the graph.
        self._order = np.arange(n)
        self._order = self._searched()
        self._order = self._searched()

    def _searched(self) -> Any:
        """The columns breadth first, through the rows that they share, and then in reverse."""
        n = self._n
        order = found = np.empty(n, np.intp)
        is_met = np.zeros(2 * n, np.intp)  # the columns, then the rows
        head = tail = n
        self.work = 0.0
        for seed in range(n):
            if not is_met[self._order[seed]]:
                tail -= 1
                order[tail], is_met[self._order[seed]] = self._order[seed], 1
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

    def factorise(self, entries: Any) -> FrontalFactors | None:
        """The LU factors of the matrix with these entries; None if it is singular or not finite."""
        if len(entries) != len(self._rows):
            raise ValueError("each place needs an entry")
        n, factors = self._n, FrontalFactors(self._n, self._room)
        factors.order = self._order
        x, marks = np.zeros(n), np.full((3, n), -1)
        # For each row, the step that it is the pivot of, and the last step at which it was met.
        step_of, met_at, candidates = marks[0], marks[1], marks[2]
        for step in range(n):
            column, first, count = self._order[step], step, 0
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
        self._room = len(factors.values)
        return factors


class FrontalFactors:
    """The LU factors of a matrix, stored a step of elimination at a time.

    Each step has a pivot, its column of U above the `diagonal`, and then its column of L.
    """

    order: Any

    def __init__(self, n: int, room: int) -> None:
        self._n, self.used = n, 0
        self.rows, self.values = np.empty(room, np.intp), np.empty(room)
        self.pivots, self.diagonal = np.empty(self._n, np.intp), np.empty(self._n)
        self.upper_from = np.empty(self._n + 1, np.intp)
        self.lower_from = np.empty(self._n, np.intp)

    def begin(self, step: int) -> None:
        """Make room for a step's column."""
        self.upper_from[step] = self.used
        if self.used + self._n > len(self.values):
            self.rows = np.concatenate([self.rows, self.rows])
            self.values = np.concatenate([self.values, self.values])

    def append(self, row: int, value: float) -> None:
        """Store an entry of the present step's column."""
        self.rows[self.used], self.values[self.used] = row, value
        self.used += 1

    def solve(self, right: Any) -> Any:
        """The solution for a right side that is a vector, or for each column of a matrix."""
        if len(right) != self._n:
            raise ValueError("the right side does not fit the matrix")
        solution = np.empty(right.shape)
        if right.ndim == 1:
            self._solve(np.array(right, float), solution)
        else:
            for column, own in zip(np.array(right.T, float, order="C"), solution.T):
                self._solve(column, own)
        return solution

    def _solve(self, x: Any, solution: Any) -> None:
        for step in range(self._n):
            value = x[self.pivots[step]]
            for i in range(self.lower_from[step], self.upper_from[step + 1]):
                x[self.rows[i]] -= self.values[i] * value
        for step in range(self._n - 1, -1, -1):
            value = x[self.pivots[step]] / self.diagonal[step]
            solution[self.order[step]] = value
            for i in range(self.upper_from[step], self.lower_from[step]):
                x[self.rows[i]] -= self.values[i] * value

    def determinant(self) -> tuple[float, float]:
        """The sign of the determinant, and the logarithm of its magnitude."""
        sign, size = 1.0, 0.0
        row_of = np.empty(self._n, np.intp)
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
