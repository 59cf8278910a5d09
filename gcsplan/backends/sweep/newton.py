"""Newton's method on one block, for many rows at once."""

from __future__ import annotations

import numpy as np

from gcsplan.backends.blocks.equations import Equations
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.kernels import array_function
from gcsplan.numeric.linear import factorise
from gcsplan.plan.construction import Step

_CONVERGED, _MOST_ITERATIONS = 1e-9, 30
# A root counts as its seed's if the first stride is short and each is this share of the last.
_LONGEST_TRUSTED, _CONTRACTION = 0.2, 0.25
_LARGEST_DENSE, _MOST_ENTRIES = 150, 2**21


class RowNewton:
    """`registers` are the block's unknowns, then all else that its equations read."""

    def __init__(self, step: Step, roles: str) -> None:
        equations = Equations(step.equations, step.unknowns)
        self.registers = equations.registers
        self._count = n = len(step.unknowns)
        self._linear = step.solver == "linear"
        self._lengths = np.array([roles[i] == "l" for i in step.unknowns])[:, None]
        self._gradients = []
        self._cells: list[tuple[int, int]] = []
        for row, (equation, slots) in enumerate(zip(step.equations, equations.slots)):
            wanted = tuple([k for k, slot in enumerate(slots) if slot < n])
            self._gradients.append((array_function(gradient(equation.formula, wanted)), slots))
            self._cells += [(row, slots[k]) for k in wanted]

    def __call__(self, lines: Floats) -> Floats:
        """From `registers`, the figure's scale and whether to be wary, a line for each.

        Gives the unknowns, NaN where no root was reached, and the sign of the Jacobian there.
        """
        share = max(_MOST_ENTRIES // min(self._count, _LARGEST_DENSE) ** 2, 1)
        starts = range(0, lines.shape[1], share)
        return np.hstack([self._solve(lines[:, i : i + share]) for i in starts])

    def _solve(self, lines: Floats) -> Floats:
        n = self._count
        found = np.full((n + 1, lines.shape[1]), np.nan)
        rows = np.flatnonzero(np.isfinite(lines).all(axis=0))
        x, wary = lines[:, rows], bool(lines[-1, 0]) and not self._linear
        reach = np.full(len(rows), _LONGEST_TRUSTED if wary else np.inf)
        for _ in range(_MOST_ITERATIONS):
            if not len(rows):
                break
            step, sign = self._step(x)
            weights = np.where(self._lengths, x[-2], np.maximum(np.abs(x[:n]), 1.0))
            length = np.abs(step / weights).max(axis=0)
            x[:n] -= step
            done = length < _CONVERGED
            found[:n, rows[done]], found[n, rows[done]] = x[:n, done], sign[done]
            going = ~done & (length < reach)
            rows, x = rows[going], x[:, going]
            reach = _CONTRACTION * length[going] if wary else reach[going]
        return found

    def _step(self, x: Floats) -> tuple[Floats, Floats]:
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
        sign, volume = np.linalg.slogdet(matrices)
        singular = ~np.isfinite(volume)
        matrices[singular], residuals[:, singular] = np.eye(n), np.nan
        return np.asarray(np.linalg.solve(matrices, residuals.T[..., None])[..., 0].T, float), sign

    def _sparse_step(self, residuals: Floats, entries: Floats) -> tuple[Floats, Floats]:
        step, sign = np.full_like(residuals, np.nan), np.zeros(residuals.shape[1])
        rows, columns = np.array(self._cells).T
        for k in range(len(sign)):
            if factors := factorise(rows, columns, entries[:, k].copy(), self._count):
                step[:, k], sign[k] = factors.solve(residuals[:, k].copy()), factors.sign
        return step, sign
