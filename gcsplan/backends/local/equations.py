"""Equations on a vector, quick for the thousands of small blocks in a large plan, and their LU."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gcsplan.numeric.batch import Batch, Bound, Floats
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.kernels import scalar_function

# Up to this many equations, a loop on plain floats beats NumPy's calls, and a dense matrix SciPy's.
_MOST_LOOPED, _LARGEST_DENSE = 120, 200


class Equations:
    """Laid out as a `Batch` is. Outside a formula's domain every number is NaN."""

    def __init__(self, equations: Sequence[Bound], unknowns: Sequence[int]) -> None:
        self._given = equations, unknowns
        self.shape = m, n = len(equations), len(unknowns)
        self.position = position = {register: i for i, register in enumerate(unknowns)}
        self.slots = [[position.setdefault(i, len(position)) for i in e.slots] for e in equations]
        self.registers = list(position)
        self._looped = m <= _MOST_LOOPED
        if not self._looped:
            self.rows, self.columns = self.batch.rows, self.batch.columns
            return
        self._gradients = []
        rows, columns = [], []
        for row, (equation, slots) in enumerate(zip(equations, self.slots)):
            wanted = tuple([k for k, slot in enumerate(slots) if slot < n])
            self._gradients.append((scalar_function(gradient(equation.formula, wanted)), slots))
            rows += [row] * len(wanted)
            columns += [slots[k] for k in wanted]
        self.rows, self.columns = np.array(rows, int), np.array(columns, int)

    @cached_property
    def batch(self) -> Batch:
        return Batch(*self._given)

    @cached_property
    def functions(self) -> list[tuple[Callable[..., list[float]], list[int]]]:
        return [(scalar_function(e.formula), slots) for e, slots in zip(self._given[0], self.slots)]

    def residuals(self, x: Floats) -> Floats:
        if not self._looped:
            return self.batch.linearise(x)[0]
        values = x.tolist()
        try:
            return np.array([f(*[values[i] for i in slots])[0] for f, slots in self.functions])
        except (ArithmeticError, ValueError):
            return np.full(self.shape[0], np.nan)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals, and the Jacobian's entries at `rows` and `columns`; repeats add up."""
        if not self._looped:
            return self.batch.linearise(x)
        values = x.tolist()
        residuals, entries = [], []
        try:
            for function, slots in self._gradients:
                results = function(*[values[i] for i in slots])
                residuals.append(results[0])
                entries += results[1:]
        except (ArithmeticError, ValueError):
            return np.full(self.shape[0], np.nan), np.full(len(self.rows), np.nan)
        return np.array(residuals), np.array(entries)

    def row_scales(self, entries: Floats) -> Floats:
        """What brings each row of these entries to unit length."""
        norms = np.sqrt(np.bincount(self.rows, entries * entries, self.shape[0]))
        return np.asarray(1 / np.where((norms > 0) & (norms < np.inf), norms, 1.0), np.float64)


class Factors(NamedTuple):
    """A square matrix, ready to `solve`, and the sign of its determinant."""

    solve: Callable[[Floats], Floats]
    sign: float


def dense(rows: Any, columns: Any, entries: Floats, m: int, n: int) -> Floats:
    return np.asarray(np.bincount(rows * n + columns, entries, m * n), np.float64).reshape(m, n)


def factorise(rows: Any, columns: Any, entries: Floats, n: int) -> Factors | None:
    """None if the matrix is singular, or not finite."""
    if not np.isfinite(entries.sum()):
        return None
    try:
        if n <= _LARGEST_DENSE:
            matrix = dense(rows, columns, entries, n, n)
            return Factors(np.linalg.inv(matrix).dot, float(np.linalg.slogdet(matrix)[0]))
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        lu = splu(csc_array((entries, (rows, columns)), shape=(n, n)))
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    order = lu.perm_r[np.argsort(lu.perm_c)].tolist()
    return Factors(lu.solve, float(np.prod(np.sign(lu.U.diagonal()))) * _parity(order))


def _parity(permutation: list[int]) -> int:
    sign = 1
    for i in range(len(permutation)):
        while (j := permutation[i]) != i:
            permutation[i], permutation[j] = permutation[j], j
            sign = -sign
    return sign


def least_norm(rows: Any, columns: Any, entries: Floats, m: int, n: int) -> Factors | None:
    """The matrix `[[I, Jᵀ], [J, 0]]` of m equations in n unknowns, for projections."""
    diagonal = np.arange(n)
    return factorise(
        np.concatenate([columns, rows + n, diagonal]),
        np.concatenate([rows + n, columns, diagonal]),
        np.concatenate([entries, entries, np.ones(n)]),
        n + m,
    )
