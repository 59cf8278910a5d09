"""Newton's method on one block, for many rows at once."""

from __future__ import annotations

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.kernels import array_function
from gcsplan.numeric.linear import solve_linear
from gcsplan.numeric.roles import LENGTH
from gcsplan.numeric.tolerances import CONTRACTION, CONVERGED, ITERATIONS, LONGEST_TRUSTED
from gcsplan.plan.step import Step

# A block with more unknowns is solved row by row, with sparse factors.
_LARGEST_DENSE = 150
# Entries of the dense Jacobians that are held at once, which bounds the memory.
_MOST_ENTRIES = 2**21


class RowNewton:
    """Solves a step's block from a seed in each row.

    `registers` are the block's unknowns, then all else that its equations read.
    """

    def __init__(self, step: Step, roles: str) -> None:
        equations = Batch(step.equations, step.unknowns)
        self.registers = equations.registers
        self._count = n = len(step.unknowns)
        self._linear = step.solver == "linear"
        self._lengths = np.array([roles[i] == LENGTH for i in step.unknowns])[:, None]
        self._gradients = []
        self._cells: list[tuple[int, int]] = []
        for row, (equation, slots) in enumerate(zip(step.equations, equations.slots)):
            wanted = tuple([k for k, slot in enumerate(slots) if slot < n])
            self._gradients.append((array_function(gradient(equation.formula, wanted)), slots))
            self._cells += [(row, slots[k]) for k in wanted]

    def __call__(self, lines: Floats) -> Floats:
        """The unknowns, from a line for each of `registers` and one for the figure's scale.

        They are NaN where it is not sure that a root is its seed's own.
        """
        at_once = max(_MOST_ENTRIES // min(self._count, _LARGEST_DENSE) ** 2, 1)
        starts = range(0, lines.shape[1], at_once)
        return np.hstack([self._solve(lines[:, i : i + at_once]) for i in starts])

    def _solve(self, lines: Floats) -> Floats:
        n = self._count
        found = np.full((n, lines.shape[1]), np.nan)
        rows = np.flatnonzero(np.isfinite(lines).all(axis=0))
        x = lines[:, rows]
        reach = np.full(len(rows), np.inf if self._linear else LONGEST_TRUSTED)
        for _ in range(ITERATIONS):
            if not len(rows):
                break
            step = self._step(x)
            weights = np.where(self._lengths, x[-1], np.maximum(np.abs(x[:n]), 1.0))
            length = np.abs(step / weights).max(axis=0)
            x[:n] -= step
            done = length < CONVERGED
            found[:, rows[done]] = x[:n, done]
            going = ~done & (length < reach)
            rows, x = rows[going], x[:, going]
            reach = CONTRACTION * length[going]
        return found

    def _step(self, x: Floats) -> Floats:
        n, rows = self._count, x.shape[1]
        residuals, entries = np.empty((n, rows)), []
        for line, (function, slots) in zip(residuals, self._gradients):
            line[:], *slopes = function(*[x[i] for i in slots])
            entries += slopes
        if n > _LARGEST_DENSE:
            return self._sparse_step(residuals, np.array(np.broadcast_arrays(x[0], *entries)[1:]))
        cells = np.zeros((n, n, rows))
        for cell, entry in zip(self._cells, entries):
            cells[cell] += entry
        matrices = np.ascontiguousarray(cells.transpose(2, 0, 1))
        singular = ~np.isfinite(np.linalg.slogdet(matrices)[1])
        matrices[singular], residuals[:, singular] = np.eye(n), np.nan
        return np.asarray(np.linalg.solve(matrices, residuals.T[..., None])[..., 0].T, float)

    def _sparse_step(self, residuals: Floats, entries: Floats) -> Floats:
        steps = np.full_like(residuals, np.nan)
        rows, columns = np.array(self._cells).T
        for k in range(steps.shape[1]):
            step = solve_linear(rows, columns, entries[:, k].copy(), residuals[:, k].copy())
            steps[:, k] = np.nan if step is None else step
        return steps
