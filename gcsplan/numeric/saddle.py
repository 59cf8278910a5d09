"""The linear system of damped least squares, for any size of Jacobian.

One with a narrow front goes to the compiled `factors`; the others to LAPACK, or to SuperLU.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.factors import COMPILED, Sparsity
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.linear import (
    LARGEST_DENSE,
    ON_THE_DIAGONAL,
    dense,
    is_finite,
    saddle_places,
    sparse_lu,
    sparse_sign,
)
from gcsplan.numeric.sparse import stacked

# A front is narrow if it takes at most so many operations, and so many more for each row.
_NARROW, _NARROW_PER_ROW = 3e6, 3000
# Rows are exchanged if μ is below the first, or if after so many refinements the correction is
# still above the last, as a share of the solution.
_LEAST_PIVOT, _REFINEMENTS, _MOST_CORRECTION = 2e-9, 3, 1e-5

# A number for each row, or one for all.
Diagonal: TypeAlias = Floats | float


def _narrow_pattern(rows: Any, columns: Any, n: int) -> Sparsity | None:
    """The pattern for frontal factorisation, if that is the fastest way for these places."""
    pattern = Sparsity(rows, columns, n) if COMPILED else None
    return (
        pattern if pattern is not None and pattern.work <= _NARROW + _NARROW_PER_ROW * n else None
    )


def _solve_saddle(
    matrix: Any, right: Floats, n: int
) -> tuple[Floats, Callable[[Floats], Floats]] | None:
    """Solve a large `[[μ, Jᵀ], [J, -μ]]`, J with n columns, and give what solves it again.

    Any order of the diagonal will do for its pivots (Vanderbei 1995), which keeps the factors far
    sparser. Only where rounding spoils that are rows exchanged. The residual does not show it, as
    an error along a free motion leaves only μ times itself there; a refinement does.
    """
    if not is_finite(matrix.data):
        return None
    has_pivots = np.abs(matrix.diagonal()).min() > _LEAST_PIVOT
    if has_pivots and (lu := sparse_lu(matrix, **ON_THE_DIAGONAL)):
        solution = lu.solve(right)
        for _ in range(_REFINEMENTS):
            correction = lu.solve(right - matrix @ solution)
            solution += correction
            if largest(correction[:n]) <= _MOST_CORRECTION * largest(solution[:n]) < math.inf:
                return solution, lu.solve
    lu = sparse_lu(matrix)
    if not lu:
        return None
    solution = lu.solve(right)
    return (solution, lu.solve) if is_finite(solution) else None


class Saddle:
    """Damped least squares on the Jacobian of some equations, as `[[D, Jᵀ], [J, -μ]]`.

    Unlike the normal equations, this form does not square the condition number. D is a diagonal,
    and may have further terms at the rows and columns that are `coupled`.
    """

    def __init__(
        self, rows: Any, columns: Any, m: int, n: int, coupled: tuple[Any, Any] | None = None
    ) -> None:
        self._n, self._order = n, n + m
        self._counts = len(rows), len(rows), n, m, len(coupled[0]) if coupled else 0
        self._sides = n, m
        self._places = saddle_places(rows, columns, n, self._order)
        if coupled:
            self._places = (
                np.append(self._places[0], coupled[0]),
                np.append(self._places[1], coupled[1]),
            )
        self._narrow = _narrow_pattern(*self._places, self._order)
        self.is_sparse = self._order > LARGEST_DENSE

    @cached_property
    def _pattern(self) -> tuple[Any, Any, Any]:
        """Where each term goes among the compressed columns, and their indices and pointers."""
        rows, columns = self._places
        cells, slots = np.unique(columns * self._order + rows, return_inverse=True)
        starts = np.searchsorted(cells, np.arange(self._order + 1) * self._order)
        return slots, (cells % self._order).astype(np.int32), starts.astype(np.int32)

    def _sparse(self, terms: Floats) -> Any:
        from scipy.sparse import csc_array

        slots, indices, starts = self._pattern
        return csc_array((np.bincount(slots, terms), indices, starts), (self._order, self._order))

    def _terms(
        self, upper: Floats, lower: Floats, diagonal: Diagonal, mu: Diagonal, coupling: Diagonal
    ) -> Floats:
        """The matrix's entries, as its places are: Jᵀ from `upper`, J from `lower`, D, -μ."""
        return stacked((upper, lower, diagonal, -mu, coupling), self._counts)

    def solve(
        self,
        entries: Floats,
        diagonal: Diagonal,
        mu: Diagonal,
        top: Diagonal,
        bottom: Diagonal,
        coupling: Diagonal = 0.0,
    ) -> tuple[Floats, Callable[[Floats], Floats]] | None:
        """The solution for the right side `top, bottom`, and a function that solves for another.

        None if the matrix is singular, or anything is not finite.
        """
        terms = self._terms(entries, entries, diagonal, mu, coupling)
        right = stacked((top, bottom), self._sides)
        if self._narrow is not None:
            factors = self._narrow.factorise(terms)
            if not factors:
                return None
            found = factors.solve(right)
            return (found, factors.solve) if largest(found) < math.inf else None
        if self.is_sparse:
            return _solve_saddle(self._sparse(terms), right, self._n)
        matrix = dense(*self._places, terms, self._order, self._order)
        try:
            solution: Any = np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            return None
        again: Any = partial(np.linalg.solve, matrix)
        return (solution, again) if is_finite(solution) else None

    def determinant_ratio(self, before: Floats, after: Floats, mu: float) -> float:
        """`det(after · beforeᵀ + μ²)` over `det(before · beforeᵀ + μ²)`, for two Jacobians.

        It passes through 0 where one between them is singular, and needs neither to be square.
        """
        sign, size = self._determinant(self._terms(before, after, mu, mu, 0.0))
        own_sign, own = self._determinant(self._terms(before, before, mu, mu, 0.0))
        return sign * own_sign * math.exp(min(size - own, 100.0))

    def _determinant(self, terms: Floats) -> tuple[float, float]:
        """The sign of the determinant, and the logarithm of its magnitude."""
        if self._narrow is not None:
            factors = self._narrow.factorise(terms)
            return factors.determinant() if factors else (0.0, 0.0)
        if not self.is_sparse:
            sign, size = np.linalg.slogdet(dense(*self._places, terms, self._order, self._order))
            return float(sign), float(size)
        lu = sparse_lu(self._sparse(terms))
        return (sparse_sign(lu), float(np.log(np.abs(lu.U.diagonal())).sum())) if lu else (0.0, 0.0)
