"""Random stresses and flexes of some equations at a figure, from one damped factorisation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.system import Equation
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Linearisable
from gcsplan.numeric.tolerances import LEAST_STIFFNESS

# Each pass of the projection leaves μ² / (μ² + σ²) of a singular vector, for the damping μ.
_PASSES = 3


class Kernel(Linearisable):
    """The null spaces of the Jacobian of `equations`, on the `registers` of their nodes.

    Registers are measured in `sizes`, if there are any, and else in the witness's weights.
    """

    def __init__(
        self, witness: Witness, equations: Sequence[Equation], sizes: Floats | None = None
    ) -> None:
        nodes = dict.fromkeys([node for equation in equations for node in equation.nodes])
        self.registers = [register for node in nodes for register in node.registers]
        column = {register: k for k, register in enumerate(self.registers)}
        rows = [witness.row(equation) for equation in equations]
        self.shape = len(rows), len(column)
        self.rows = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self.columns = np.array([column[register] for row in rows for register in row], np.intp)
        entries = np.array([entry for row in rows for entry in row.values()])
        if sizes is not None:
            units = sizes[self.registers] / [witness.weight(i) for i in self.registers]
            entries *= units[self.columns]
        self._entries = entries * self.row_scales(entries)[self.rows]
        self._damping = mu = max(witness.tolerance, LEAST_STIFFNESS)
        top, bottom = np.zeros(len(column)), np.zeros(len(rows))
        solved = self.saddle.solve(self._entries, mu, mu, top, bottom)
        assert solved is not None, "the matrix is quasi-definite"
        self._solve = solved[1]
        self._rng = np.random.default_rng(0)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The Jacobian's product with `x`, and its entries."""
        terms = self._entries * x[self.columns]
        return np.bincount(self.rows, terms, self.shape[0]).astype(float), self._entries

    def flexes(self, count: int) -> Floats:
        """Random velocities of the registers that keep every equation, as `count` columns."""
        return self._projected(slice(None, self.shape[1]), count)

    def stresses(self, count: int) -> Floats:
        """Random multiples of the equations whose gradients cancel, as `count` columns."""
        return self._projected(slice(self.shape[1], None), count)

    def _projected(self, rows: slice, count: int) -> Floats:
        vectors = np.zeros((sum(self.shape), count))
        vectors[rows] = self._rng.normal(size=vectors[rows].shape)
        for _ in range(_PASSES):
            vectors[rows] = self._solve(self._damping * vectors)[rows]
        return vectors[rows]
