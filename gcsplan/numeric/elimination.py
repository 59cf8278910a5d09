"""Ranks, a row at a time: `Subspace` for a few short dense rows, `Echelon` for many sparse."""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Callable, Container, Iterable, Mapping, Sequence

# The imaginary perturbation of each entry: so small that its square never shows in a real part.
_NUDGE = 1e-30
# A pivot is at least this share of the largest entry in its row.
_PIVOT_SHARE = 0.3
# An entry is dropped below this share of the tolerance.
_DROPPED = 1e-3


class Subspace:
    """An orthonormal basis, grown by Gram–Schmidt. Rows should be of about unit length or less."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.basis: list[list[float]] = []

    def __len__(self) -> int:
        return len(self.basis)

    def remainder(self, row: Sequence[float]) -> list[float]:
        """The part of `row` that is orthogonal to the span."""
        rest = list(row)
        for vector in self.basis:
            share = 0.0
            for i, y in enumerate(vector):
                x = rest[i]
                share += x * y
            for i, y in enumerate(vector):
                x = rest[i]
                rest[i] = x - share * y
        return rest

    def add(self, row: Sequence[float]) -> bool:
        """Extend the span by `row`. False, and no change, if it lies in the span already."""
        rest = self.remainder(row)
        length = math.hypot(*rest)
        # Cancellation leaves a short remainder less than orthogonal, so it is projected again.
        if self.tolerance < length < 1e-3:
            rest = self.remainder(rest)
            length = math.hypot(*rest)
        if not length > self.tolerance:
            return False
        self.basis.append([x / length for x in rest])
        return True

    def complement(self, width: int) -> list[list[float]]:
        """An orthonormal basis of what is normal to the span, as near to the axes as can be."""
        whole = Subspace(self.tolerance)
        whole.basis = self.basis.copy()
        axes = [[float(i == j) for j in range(width)] for i in range(width)]
        while len(whole) < width:
            whole.add(max(axes, key=lambda axis: math.hypot(*whole.remainder(axis))))
        return whole.basis[len(self) :]


class Echelon:
    """Sparse Gaussian elimination that tells a small entry from a rounding error.

    No fixed threshold can: along a long chain, true entries shrink and errors grow without bound.
    So each entry carries, as its imaginary part, how it responds to a random nudge of the input
    (the complex-step derivative), and is zero when a nudge of `tolerance` could make it so.

    Pivots go to the columns lowest in `order`. Negative columns are tags: never pivots, they record
    which rows a remainder is made of. Columns in `known` are left out.
    """

    def __init__(
        self, tolerance: float, order: Callable[[int], float], known: Container[int] = ()
    ) -> None:
        self._tolerance = tolerance
        self._order = order
        self._known = known
        self._random = random.Random(0).random
        self._pivot_of: dict[int, int] = {}
        self._rows: list[tuple[int, dict[int, complex]]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def reduce(self, given: Mapping[int, float]) -> dict[int, complex]:
        """The remainder of a row, with entries of at most about 1, after eliminating those added.

        If the row depends on them, only its tags remain.
        """
        pivot_of, known, noise = self._pivot_of, self._known, self._random
        row = {
            column: complex(value, _NUDGE * (2 * noise() - 1))
            for column, value in given.items()
            if column not in known
        }
        waiting = [pivot_of[column] for column in row if column in pivot_of]
        heapq.heapify(waiting)
        # Dropping an entry is itself an error, so it is done well below the level that decides.
        tolerance = self._tolerance * _DROPPED
        response = tolerance / _NUDGE
        while waiting:
            pivot, others = self._rows[heapq.heappop(waiting)]
            if pivot not in row:
                continue
            factor = row.pop(pivot)
            for column, entry in others.items():
                if column in row:
                    old = row[column]
                    new = old - factor * entry
                    size = abs(new.real)
                    if size > tolerance * abs(old.real) and size > response * abs(new.imag):
                        row[column] = new
                    else:
                        del row[column]
                elif column not in known:
                    row[column] = -factor * entry
                    if column in pivot_of:
                        heapq.heappush(waiting, pivot_of[column])
        for column, value in row.items():
            if column >= 0 and self._is_significant(value):
                return row
        return {
            column: value
            for column, value in row.items()
            if column < 0 and self._is_significant(value)
        }

    def _is_significant(self, value: complex) -> bool:
        """Whether an entry is larger than its own rounding error."""
        return abs(value.real) * _NUDGE > self._tolerance * abs(value.imag)

    def keep(self, row: dict[int, complex]) -> bool:
        """Add what `reduce` has just given. False, and no change, if it has only tags."""
        sizes = {
            c: abs(value.real) for c, value in row.items() if c >= 0 and self._is_significant(value)
        }
        if not sizes:
            return False
        least = _PIVOT_SHARE * max(sizes.values())
        pivot = min([column for column, size in sizes.items() if size >= least], key=self._order)
        divisor = row.pop(pivot)
        self._pivot_of[pivot] = len(self._rows)
        self._rows.append((pivot, {column: value / divisor for column, value in row.items()}))
        return True

    def add(self, row: Mapping[int, float]) -> bool:
        """Reduce a row and add it. False, and no change, if it depends on those added before."""
        return self.keep(self.reduce(row))

    def null_vector(self, columns: Iterable[int]) -> dict[int, float]:
        """A random vector that every row is normal to; exactly 0 wherever all such vectors are."""
        vector = {c: complex(2 * self._random() - 1) for c in columns if c not in self._pivot_of}
        for pivot, others in reversed(self._rows):
            terms = [value * vector[column] for column, value in others.items()]
            total = sum(terms, 0j)
            noise = max(sum(abs(term.real) for term in terms), abs(total.imag) / _NUDGE)
            vector[pivot] = -total if abs(total.real) > self._tolerance * noise else 0j
        return {column: value.real for column, value in vector.items()}
