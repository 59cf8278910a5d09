"""Square linear systems given by their entries, of which repeats add up.

Small ones go to LAPACK, and the others to SuperLU.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.kernels import largest

# Up to these orders a dense matrix costs less than SciPy's: to solve once, and to invert.
LARGEST_DENSE, _LARGEST_INVERTED = 300, 200
# Geometry's matrices are too sparse for SuperLU's panels and padded supernodes to pay.
_THIN = {"relax": 1, "panel_size": 1}
ON_THE_DIAGONAL = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.0,
    "options": {"SymmetricMode": True},
}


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


def sparse_lu(matrix: Any, **options: Any) -> Any:
    """SuperLU's factors of a sparse matrix; None if it is singular."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, **_THIN, **options)
    except RuntimeError:
        return None


def is_finite(numbers: Floats) -> bool:
    """Whether no number is infinite or NaN."""
    return largest(numbers) < math.inf


def solve_linear(rows: Any, columns: Any, entries: Floats, right: Floats) -> Floats | None:
    """The solution of a square system; None if it is singular, or anything is not finite."""
    n = len(right)
    solution: Any = None
    if not is_finite(entries):
        return None
    if n <= LARGEST_DENSE:
        try:
            solution = np.linalg.solve(dense(rows, columns, entries, n, n), right)
        except np.linalg.LinAlgError:
            return None
    elif lu := sparse_lu(_sparse(rows, columns, entries, n)):
        solution = lu.solve(right)
    return solution if solution is not None and is_finite(solution) else None


def symmetric_solver(matrix: Any) -> Callable[[Floats], Floats]:
    """A function that solves with a sparse, positive definite matrix.

    It gives NaN if rounding makes the matrix singular.
    """
    lu = sparse_lu(matrix.tocsc(), **ON_THE_DIAGONAL)
    return lu.solve if lu else lambda right: right * np.nan


def factorise(rows: Any, columns: Any, entries: Floats, n: int) -> Factors | None:
    """The factors of a matrix of order `n`; None if it is singular, or not finite."""
    if not is_finite(entries):
        return None
    if n <= _LARGEST_INVERTED:
        matrix = dense(rows, columns, entries, n, n)
        try:
            return Factors(np.linalg.inv(matrix).dot, float(np.linalg.slogdet(matrix)[0]))
        except np.linalg.LinAlgError:
            return None
    lu = sparse_lu(_sparse(rows, columns, entries, n))
    return None if lu is None else Factors(lu.solve, sparse_sign(lu))


def sparse_sign(lu: Any) -> float:
    """The sign of the determinant of what SuperLU has factorised."""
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


def saddle_places(rows: Any, columns: Any, n: int, order: int) -> tuple[Any, Any]:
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
    return factorise(*saddle_places(rows, columns, n, n), terms, n + m)
