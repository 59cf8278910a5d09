"""Square linear systems given by their entries, of which repeats add up.

Those with a narrow front go to the compiled `factors`; the others to LAPACK, or to SuperLU.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.factors import COMPILED, Sparsity
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.sparse import stacked

# Up to these orders a dense matrix costs less than SciPy's: to solve once, and to invert.
_LARGEST_DENSE, _LARGEST_INVERTED = 300, 200
# A front is narrow if it takes at most so many operations, and so many more for each row.
_NARROW, _NARROW_PER_ROW = 3e6, 3000
# Geometry's matrices are too sparse for SuperLU's panels and padded supernodes to pay.
_THIN = {"relax": 1, "panel_size": 1}
_ON_THE_DIAGONAL = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.0,
    "options": {"SymmetricMode": True},
}
# Rows are exchanged if μ is below the first, or if after so many refinements the correction is
# still above the last, as a share of the solution.
_LEAST_PIVOT, _REFINEMENTS, _MOST_CORRECTION = 2e-9, 3, 1e-5

# A number for each row, or one for all.
Diagonal: TypeAlias = Floats | float


class Factors(NamedTuple):
    """A square matrix, ready to `solve`, and the sign of its determinant."""

    solve: Callable[[Floats], Floats]
    sign: float


def dense(rows: Any, columns: Any, entries: Floats, m: int, n: int) -> Floats:
    """The m × n matrix with these entries, as a dense array."""
    return np.asarray(np.bincount(rows * n + columns, entries, m * n), np.float64).reshape(m, n)


def _sparse(rows: Any, columns: Any, entries: Floats, n: int) -> Any:
    from scipy.sparse import csc_array

    return csc_array((entries, (rows, columns)), shape=(n, n))


def _lu(matrix: Any, **options: Any) -> Any:
    """SuperLU's factors of a sparse matrix; None if it is singular."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, **_THIN, **options)
    except RuntimeError:
        return None


def _is_finite(numbers: Floats) -> bool:
    return largest(numbers) < math.inf


def _narrow_pattern(rows: Any, columns: Any, n: int) -> Sparsity | None:
    """The pattern for frontal factorisation, if that is the fastest way for these places."""
    pattern = Sparsity(rows, columns, n) if COMPILED else None
    return pattern if pattern and pattern.work <= _NARROW + _NARROW_PER_ROW * n else None


def solve_linear(rows: Any, columns: Any, entries: Floats, right: Floats) -> Floats | None:
    """The solution of a square system; None if it is singular, or anything is not finite."""
    n = len(right)
    solution: Any = None
    if not _is_finite(entries):
        return None
    if n <= _LARGEST_DENSE:
        try:
            solution = np.linalg.solve(dense(rows, columns, entries, n, n), right)
        except np.linalg.LinAlgError:
            return None
    elif lu := _lu(_sparse(rows, columns, entries, n)):
        solution = lu.solve(right)
    return solution if solution is not None and _is_finite(solution) else None


def _solve_saddle(
    matrix: Any, right: Floats, n: int
) -> tuple[Floats, Callable[[Floats], Floats]] | None:
    """Solve a large `[[μ, Jᵀ], [J, -μ]]`, J with n columns, and give what solves it again.

    Any order of the diagonal will do for its pivots (Vanderbei 1995), which keeps the factors far
    sparser. Only where rounding spoils that are rows exchanged. The residual does not show it, as
    an error along a free motion leaves only μ times itself there; a refinement does.
    """
    if not _is_finite(matrix.data):
        return None
    has_pivots = np.abs(matrix.diagonal()).min() > _LEAST_PIVOT
    if has_pivots and (lu := _lu(matrix, **_ON_THE_DIAGONAL)):
        solution = lu.solve(right)
        for _ in range(_REFINEMENTS):
            correction = lu.solve(right - matrix @ solution)
            solution += correction
            if largest(correction[:n]) <= _MOST_CORRECTION * largest(solution[:n]) < math.inf:
                return solution, lu.solve
    lu = _lu(matrix)
    if not lu:
        return None
    solution = lu.solve(right)
    return (solution, lu.solve) if _is_finite(solution) else None


def symmetric_solver(matrix: Any) -> Callable[[Floats], Floats]:
    """A function that solves with a sparse, positive definite matrix.

    It gives NaN if rounding makes the matrix singular.
    """
    lu = _lu(matrix.tocsc(), **_ON_THE_DIAGONAL)
    return lu.solve if lu else lambda right: right * np.nan


def factorise(rows: Any, columns: Any, entries: Floats, n: int) -> Factors | None:
    """The factors of a matrix of order `n`; None if it is singular, or not finite."""
    if not _is_finite(entries):
        return None
    if n <= _LARGEST_INVERTED:
        matrix = dense(rows, columns, entries, n, n)
        try:
            return Factors(np.linalg.inv(matrix).dot, float(np.linalg.slogdet(matrix)[0]))
        except np.linalg.LinAlgError:
            return None
    lu = _lu(_sparse(rows, columns, entries, n))
    return None if lu is None else Factors(lu.solve, _sign(lu))


def _sign(lu: Any) -> float:
    swaps = _swaps(lu.perm_r[np.argsort(lu.perm_c)])
    return (-1.0) ** (swaps + int(np.count_nonzero(lu.U.diagonal() < 0)))


def determinant_sign(rows: Any, columns: Any, entries: Floats, n: int) -> float:
    """The sign of the determinant of a matrix of order `n`; 0 if it is singular."""
    if n <= _LARGEST_INVERTED:
        return float(np.linalg.slogdet(dense(rows, columns, entries, n, n))[0])
    factors = factorise(rows, columns, entries, n)
    return factors.sign if factors else 0.0


def _swaps(permutation: Any) -> int:
    """The number of swaps that make up a permutation.

    There is one for each member of a cycle but its least, which is found by pointer doubling.
    """
    least = own = np.arange(len(permutation))
    for _ in range(math.ceil(math.log2(len(own)))):
        least, permutation = np.minimum(least, least[permutation]), permutation[permutation]
    return int(np.count_nonzero(least != own))


def _saddle_places(rows: Any, columns: Any, n: int, order: int) -> tuple[Any, Any]:
    """Where `[[·, Jᵀ], [J, ·]]` has the entries of Jᵀ, of J, then `order` of its diagonal."""
    diagonal = np.arange(order)
    all_rows = np.concatenate([columns, rows + n, diagonal])
    all_columns = np.concatenate([rows + n, columns, diagonal])
    return all_rows, all_columns


def least_norm(rows: Any, columns: Any, entries: Floats, m: int, n: int) -> Factors | None:
    """The factors of `[[I, Jᵀ], [J, 0]]`, for m equations in n unknowns; None if it is singular.

    They give steps of least norm, for projections.
    """
    terms = np.concatenate([entries, entries, np.ones(n)])
    return factorise(*_saddle_places(rows, columns, n, n), terms, n + m)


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
        self._places = _saddle_places(rows, columns, n, self._order)
        if coupled:
            self._places = (
                np.append(self._places[0], coupled[0]),
                np.append(self._places[1], coupled[1]),
            )
        self._narrow = _narrow_pattern(*self._places, self._order)
        self.is_sparse = self._order > _LARGEST_DENSE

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
        right = stacked((top, bottom), self._counts[2:4])
        if self._narrow:
            factors = self._narrow.factorise(terms)
            if not factors:
                return None
            found = factors.solve(right)
            return (found, factors.solve) if _is_finite(found) else None
        if self.is_sparse:
            return _solve_saddle(self._sparse(terms), right, self._n)
        matrix = dense(*self._places, terms, self._order, self._order)
        try:
            solution: Any = np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            return None
        again: Any = partial(np.linalg.solve, matrix)
        return (solution, again) if _is_finite(solution) else None

    def determinant_ratio(self, before: Floats, after: Floats, mu: float) -> float:
        """`det(after · beforeᵀ + μ²)` over `det(before · beforeᵀ + μ²)`, for two Jacobians.

        It passes through 0 where one between them is singular, and needs neither to be square.
        """
        sign, size = self._determinant(self._terms(before, after, mu, mu, 0.0))
        own_sign, own = self._determinant(self._terms(before, before, mu, mu, 0.0))
        return sign * own_sign * math.exp(min(size - own, 100.0))

    def _determinant(self, terms: Floats) -> tuple[float, float]:
        """The sign of the determinant, and the logarithm of its magnitude."""
        if self._narrow:
            factors = self._narrow.factorise(terms)
            return factors.determinant() if factors else (0.0, 0.0)
        if not self.is_sparse:
            sign, size = np.linalg.slogdet(dense(*self._places, terms, self._order, self._order))
            return float(sign), float(size)
        lu = _lu(self._sparse(terms))
        return (_sign(lu), float(np.log(np.abs(lu.U.diagonal())).sum())) if lu else (0.0, 0.0)
