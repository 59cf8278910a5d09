"""Square linear systems given by their entries, of which repeats add up: dense, or on SuperLU."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gcsplan.numeric.batch import Floats, Linearisable

# Up to these orders a dense matrix costs less than SciPy's: to solve once, and to invert.
_LARGEST_DENSE, _LARGEST_INVERTED = 300, 200
# Geometry's matrices are too sparse for SuperLU's panels and padded supernodes to pay.
_THIN = {"relax": 1, "panel_size": 1}
_ON_THE_DIAGONAL = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.0,
    "options": {"SymmetricMode": True},
}
# Rows are exchanged if μ is below this, or a solution misses by this share of the right side.
_LEAST_PIVOT, _MOST_MISS = 2e-9, 1e-3


class Factors(NamedTuple):
    """A square matrix, ready to `solve`, and the sign of its determinant."""

    solve: Callable[[Floats], Floats]
    sign: float


def dense(rows: Any, columns: Any, entries: Floats, m: int, n: int) -> Floats:
    return np.asarray(np.bincount(rows * n + columns, entries, m * n), np.float64).reshape(m, n)


def _sparse(rows: Any, columns: Any, entries: Floats, n: int) -> Any:
    from scipy.sparse import csc_array

    return csc_array((entries, (rows, columns)), shape=(n, n))


def _lu(matrix: Any, **options: Any) -> Any:
    """None if the matrix is singular."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, **_THIN, **options)
    except RuntimeError:
        return None


def _is_finite(numbers: Floats) -> bool:
    return bool(np.isfinite(numbers).all())


def solve_linear(rows: Any, columns: Any, entries: Floats, right: Floats) -> Floats | None:
    """None if the matrix is singular, or anything is not finite."""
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


def solve_saddle(
    rows: Any, columns: Any, entries: Floats, right: Floats
) -> tuple[Floats, Callable[[Floats], Floats]] | None:
    """Solve a large `[[μ, Jᵀ], [J, -μ]]`, J with unit rows, and give what solves it again.

    Any order of the diagonal will do for its pivots (Vanderbei 1995), which keeps the factors far
    sparser. Only where rounding spoils that are rows exchanged.
    """
    if not _is_finite(entries):
        return None
    matrix = _sparse(rows, columns, entries, len(right))
    firm = np.abs(matrix.diagonal()).min() > _LEAST_PIVOT
    if firm and (lu := _lu(matrix, **_ON_THE_DIAGONAL)):
        solution = lu.solve(right)
        if np.abs(matrix @ solution - right).max() <= _MOST_MISS * np.abs(right).max():
            return solution, lu.solve
    if (lu := _lu(matrix)) and _is_finite(solution := lu.solve(right)):
        return solution, lu.solve
    return None


def factorise(rows: Any, columns: Any, entries: Floats, n: int) -> Factors | None:
    """None if the matrix is singular, or not finite."""
    if not _is_finite(entries):
        return None
    if n <= _LARGEST_INVERTED:
        matrix = dense(rows, columns, entries, n, n)
        try:
            return Factors(np.linalg.inv(matrix).dot, float(np.linalg.slogdet(matrix)[0]))
        except np.linalg.LinAlgError:
            return None
    lu = _lu(_sparse(rows, columns, entries, n))
    if lu is None:
        return None
    swaps = _swaps(lu.perm_r[np.argsort(lu.perm_c)])
    return Factors(lu.solve, (-1.0) ** (swaps + int(np.count_nonzero(lu.U.diagonal() < 0))))


def determinant_sign(rows: Any, columns: Any, entries: Floats, n: int) -> float:
    if n <= _LARGEST_INVERTED:
        return float(np.linalg.slogdet(dense(rows, columns, entries, n, n))[0])
    factors = factorise(rows, columns, entries, n)
    return factors.sign if factors else 0.0


def _swaps(permutation: Any) -> int:
    """How many make it up: one for each member of a cycle but its least, found by doubling."""
    least = own = np.arange(len(permutation))
    for _ in range(math.ceil(math.log2(len(own)))):
        least, permutation = np.minimum(least, least[permutation]), permutation[permutation]
    return int(np.count_nonzero(least != own))


def saddle_places(rows: Any, columns: Any, n: int, order: int) -> tuple[Any, Any]:
    """Where `[[·, Jᵀ], [J, ·]]` has the entries of Jᵀ, of J, then `order` of its diagonal."""
    diagonal = np.arange(order)
    return np.concatenate([columns, rows + n, diagonal]), np.concatenate(
        [rows + n, columns, diagonal]
    )


def least_norm(rows: Any, columns: Any, entries: Floats, m: int, n: int) -> Factors | None:
    """The matrix `[[I, Jᵀ], [J, 0]]` of m equations in n unknowns, for projections."""
    terms = np.concatenate([entries, entries, np.ones(n)])
    return factorise(*saddle_places(rows, columns, n, n), terms, n + m)


class Saddle:
    """Damped least squares on the Jacobian of some equations, as `[[D, Jᵀ], [J, -μ]]`.

    Unlike the normal equations, this form does not square the condition number.
    """

    def __init__(self, equations: Linearisable) -> None:
        m, self._n = equations.shape
        self._order = self._n + m
        self._places = saddle_places(equations.rows, equations.columns, self._n, self._order)
        self.is_sparse = self._order > _LARGEST_DENSE

    def _terms(self, upper: Floats, lower: Floats, diagonal: Floats | float, mu: float) -> Floats:
        terms = np.empty(2 * len(upper) + self._order)
        middle = 2 * len(upper) + self._n
        terms[: len(upper)], terms[len(upper) : 2 * len(upper)] = upper, lower
        terms[2 * len(upper) : middle], terms[middle:] = diagonal, -mu
        return terms

    def solve(
        self, entries: Floats, diagonal: Floats | float, mu: float, top: Floats, bottom: Floats
    ) -> tuple[Floats, Callable[[Floats], Floats]] | None:
        """The solution for the right side `top, bottom`, and what solves for a whole other one.

        None if the matrix is singular, or anything is not finite.
        """
        terms, right = self._terms(entries, entries, diagonal, mu), np.concatenate([top, bottom])
        if self.is_sparse:
            return solve_saddle(*self._places, terms, right)
        matrix = dense(*self._places, terms, self._order, self._order)
        try:
            solution: Any = np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            return None
        again: Any = partial(np.linalg.solve, matrix)
        return (solution, again) if _is_finite(solution) else None

    def reverses(self, before: Floats, after: Floats, mu: float) -> bool:
        """Whether two nearby Jacobians differ in orientation, as they do across a singular one.

        That is the sign of `det(after · beforeᵀ + μ²)`, which needs neither to be square.
        """
        sign = determinant_sign(*self._places, self._terms(before, after, mu, mu), self._order)
        return sign != (-1.0) ** (self._order - self._n)
