"""Many scalar equations as one function of a vector, with its sparse Jacobian."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from gcsplan.numeric.arrays import Floats, Integers
from gcsplan.numeric.derivatives import gradient, gradient_by_unknowns
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import array_function, scalar_function
from gcsplan.numeric.plain_table import Table, table_of
from gcsplan.numeric.roles import CONSTANT, FREE
from gcsplan.numeric.rows import Rows, joined
from gcsplan.numeric.saddle import Saddle
from gcsplan.numeric.sparse import JacobianPattern

# Below this many rows, plain floats beat the overhead of NumPy's calls.
_FEW = 24


class BoundFormula(Protocol):
    """A formula of one output, on registers."""

    @property
    def formula(self) -> Formula:
        """The residual."""

    @property
    def slots(self) -> tuple[int, ...]:
        """The register of each of its inputs."""


def evaluate_rows(formula: Formula, inputs: Floats) -> Floats:
    """A row of outputs for each row of inputs; NaN or infinite outside the formula's domain."""
    if len(inputs) < _FEW:
        function = scalar_function(formula)
        try:
            return np.array([function(*row) for row in inputs.tolist()])
        except (ArithmeticError, ValueError):
            pass
    outputs = np.empty((len(formula.outputs), len(inputs)))
    with np.errstate(all="ignore"):
        for row, values in zip(outputs, array_function(formula)(*inputs.T)):
            row[:] = values
    return outputs.T


class Linearisable(ABC):
    """Equations on a vector that holds `registers`: the unknowns first, then all else they read.

    The Jacobian by the unknowns is a list of entries at `rows` and `columns`; repeats add up.
    """

    shape: tuple[int, int]
    registers: list[int]
    rows: Integers
    columns: Integers

    @abstractmethod
    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals at `x`, and the Jacobian's entries."""

    @cached_property
    def saddle(self) -> Saddle:
        """The linear system of damped least squares on this Jacobian."""
        return Saddle(self.rows, self.columns, *self.shape)

    @cached_property
    def families(self) -> Integers:
        """Each row's family, a number below the row count. A family's rows are scaled alike."""
        return np.arange(self.shape[0])

    @cached_property
    def pattern(self) -> JacobianPattern:
        """The places of the Jacobian's entries, with the loops over them."""
        return JacobianPattern(self.rows, self.columns, self.families, self.shape[1])

    def row_norms(self, entries: Floats) -> Floats:
        """For each row, the Euclidean norm of the Jacobian's `entries` over its whole family."""
        squares = np.bincount(self.families[self.rows], entries * entries, self.shape[0])
        return np.sqrt(squares[self.families], dtype=np.float64)

    def row_scales(self, entries: Floats, weights: Floats | None = None) -> Floats:
        """For each row, 1 over its norm in units of the `weights`; 1 where it is 0 or infinite."""
        return self.pattern.row_scales(entries, weights)


class Batch(Linearisable):
    """Bound formulas as one system of equations in the registers `unknowns`.

    `position` has each register's place in the vector, and `table` the equations on those places.
    Only a row outside its domain is NaN.
    """

    def __init__(self, equations: Sequence[BoundFormula], unknowns: Sequence[int]) -> None:
        n = len(unknowns)
        self.shape = len(equations), n
        self.position = position = dict(zip(unknowns, range(n)))
        self.table = table = Rows(equations)
        table.renumber(position)
        self.registers = list(position)
        self.rows, self.columns = table.below(n)
        patterns = table.patterns(FREE * n + CONSTANT * (len(position) - n))
        gradients = table.derived(gradient_by_unknowns, patterns, range(table.count))
        self._gradients = table_of(gradients, table.slots)

    @cached_property
    def slots(self) -> list[list[int]]:
        """Each equation's positions in the vector."""
        positions = self.table.slots.tolist()
        return [positions[first:stop] for first, stop in pairwise(self.table.starts.tolist())]

    def gather(self, values: Sequence[float]) -> Floats:
        """The batch's vector, taken from a list of all registers."""
        return np.array([values[register] for register in self.registers], float)

    def scatter(self, x: Floats, values: Sequence[float]) -> list[float]:
        """A copy of the registers `values`, with the unknowns of `x`."""
        moved = list(values)
        for register, value in zip(self.registers[: self.shape[1]], x.tolist()):
            moved[register] = value
        return moved

    def residual_rows(self, x: Floats) -> Floats:
        """The residuals of many vectors, a column for each."""
        residuals = np.empty((self.shape[0], x.shape[1]))
        self._residuals.run_columns(residuals, x, np.empty(0))
        return residuals

    @cached_property
    def _residuals(self) -> Table:
        """A table that reads the vector from line m on, and writes the m residuals above it."""
        m = self.shape[0]
        rows = [[*[m + i for i in slots], row] for row, slots in enumerate(self.slots)]
        values = [gradient(formula, ()) for formula in self.table.formulas]
        return table_of(values, joined(rows), writes=True)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals at `x`, and the Jacobian's entries."""
        return self._gradients.evaluate(x)
