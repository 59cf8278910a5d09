"""Many scalar equations as one function of a vector, with its sparse Jacobian."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import array_function, bank_function, scalar_function

Floats: TypeAlias = NDArray[np.float64]

# Below this many rows, plain floats beat the overhead of NumPy's calls.
_FEW = 24


class Bound(Protocol):
    """A formula of one output, on registers."""

    @property
    def formula(self) -> Formula: ...
    @property
    def slots(self) -> tuple[int, ...]: ...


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
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]

    @abstractmethod
    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals at `x`, and the Jacobian's entries."""

    def row_norms(self, entries: Floats) -> Floats:
        return np.sqrt(np.bincount(self.rows, entries * entries, self.shape[0]), dtype=np.float64)

    def row_scales(self, entries: Floats) -> Floats:
        """What brings each row of these entries to unit length."""
        norms = self.row_norms(entries)
        return 1 / np.where((norms > 0) & (norms < np.inf), norms, 1.0)


class Batch(Linearisable):
    """Equations of one form are evaluated together. Only a row outside its domain is NaN."""

    def __init__(self, equations: Sequence[Bound], unknowns: Sequence[int]) -> None:
        position = {register: i for i, register in enumerate(unknowns)}
        self.shape = len(equations), len(unknowns)
        grouped: dict[tuple[Formula, tuple[int, ...]], list[list[int]]] = {}
        for row, equation in enumerate(equations):
            slots = [position.setdefault(slot, len(position)) for slot in equation.slots]
            wanted = tuple([i for i, slot in enumerate(slots) if slot < len(unknowns)])
            grouped.setdefault((equation.formula, wanted), []).append([row, *slots])
        self.registers = list(position)
        self._groups, self._formulas = [], [formula for formula, _ in grouped]
        rows, columns = [np.empty(0, int)], [np.empty(0, int)]
        for (formula, wanted), members in grouped.items():
            table = np.array(members)
            self._groups.append((gradient(formula, wanted), table[:, 0], table[:, 1:]))
            rows.append(np.repeat(table[:, 0], len(wanted)))
            columns.append(table[:, 1:][:, list(wanted)].ravel())
        self.rows, self.columns = np.concatenate(rows), np.concatenate(columns)

    def gather(self, values: Sequence[float]) -> Floats:
        return np.array([values[register] for register in self.registers])

    def scatter(self, x: Floats, values: Sequence[float]) -> list[float]:
        """A copy of the registers `values`, with the unknowns of `x`."""
        moved = list(values)
        for register, value in zip(self.registers[: self.shape[1]], x.tolist()):
            moved[register] = value
        return moved

    def residual_rows(self, x: Floats) -> Floats:
        """The residuals of many vectors, a column for each."""
        residuals = np.empty((self.shape[0], x.shape[1]))
        for formula, (_, rows, slots) in zip(self._formulas, self._groups):
            residuals[rows] = array_function(formula)(*x[slots.T])[0]
        return residuals

    @cached_property
    def _bank(self) -> tuple[Callable[[Floats], tuple[Floats, Floats]], NDArray[np.intp]] | None:
        """Where every form has few rows, one call for all of them, and the rows' order in it."""
        if any(len(rows) >= _FEW for _, rows, _ in self._groups):
            return None
        formulas, order, slots = [], [], []
        for formula, rows, own in self._groups:
            formulas += [formula] * len(rows)
            order += rows.tolist()
            slots += own.tolist()
        return bank_function(formulas, slots), np.array(order, np.intp)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        residuals = np.empty(self.shape[0])
        if self._bank:
            function, order = self._bank
            with suppress(ArithmeticError, ValueError):
                residuals[order], slopes = function(x)
                return residuals, slopes
        entries = [np.empty(0)]
        for formula, rows, slots in self._groups:
            results = evaluate_rows(formula, x[slots])
            residuals[rows] = results[:, 0]
            entries.append(results[:, 1:].ravel())
        return residuals, np.concatenate(entries)
