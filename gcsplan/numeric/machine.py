# cython: wraparound=False, initializedcheck=False
"""A formula as a tape of numbered instructions, and the loops that run it on floats.

This is written to be compiled: `machine.pxd` gives its variables C types. Results and exceptions
are those of Python's floats, to the bit. Uncompiled it works too, but `kernels` then prefers the
functions that it generates.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.numeric.formula import OPERATORS, Formula

_INFINITY = float("inf")
COMPILED = not __file__.endswith((".py", ".pyc"))

# An operator's code is its place here. `_execute` spells out the first nine, and calls the others.
_SPELT_OUT = ("mul", "add", "sub", "div", "neg", "abs", "sqrt", "root", "select")
_NAMES = [*_SPELT_OUT, *[name for name in OPERATORS if name not in _SPELT_OUT]]
_MEANINGS = [OPERATORS[name] for name in _NAMES]


class _Cells:
    """A formula's inputs, constants and intermediate values."""

    def __init__(self, values: list[float]) -> None:
        self.values = array("d", values)


class Machine:
    """An instruction is five numbers: a code, the cell that it writes, and three that it reads."""

    def __init__(self, formula: Formula) -> None:
        cells = [0.0] * (formula.arity + len(formula.code) + 1)
        tape: list[int] = []
        for position, (operator, *operands) in enumerate(formula.code, formula.arity):
            if operator == "const":
                cells[position] = operands[0]
            else:
                tape += [_NAMES.index(operator), position, *operands, 0, 0][:5]
        self._arity, self._count, self._length = formula.arity, len(formula.outputs), len(tape)
        self._tape = array("i", [*tape, 0])
        self._outputs = array("i", [*formula.outputs, 0])
        self._blank = cells
        self._spare: _Cells | None = None

    def _borrow(self) -> _Cells:
        """Cells to work in. Another thread may run the same formula meanwhile, in its own."""
        cells, self._spare = self._spare, None
        return _Cells(self._blank) if cells is None else cells

    def _execute(self, cells: _Cells) -> None:
        for at in range(0, self._length, 5):
            code = self._tape[at]
            a, b = cells.values[self._tape[at + 2]], cells.values[self._tape[at + 3]]
            if code == 0:
                value = a * b
            elif code == 1:
                value = a + b
            elif code == 2:
                value = a - b
            elif code == 3:
                value = a / b
            elif code == 4:
                value = -a
            elif code == 5:
                value = math.fabs(a)
            elif code == 6:
                if a < 0:
                    raise ValueError("math domain error")
                value = math.sqrt(a)
            elif code == 7:
                value = math.sqrt(a) if a > 0 else 0.0
            elif code == 8:
                value = b if a >= 0 else cells.values[self._tape[at + 4]]
            else:
                count, meaning = _MEANINGS[code]
                value = meaning(a) if count == 1 else meaning(a, b)
            cells.values[self._tape[at + 1]] = value

    def evaluate(self, *inputs: float) -> list[float]:
        """The outputs. Raises `ArithmeticError` or `ValueError` outside the formula's domain."""
        if len(inputs) != self._arity:
            raise TypeError(f"the formula takes {self._arity} inputs, not {len(inputs)}")
        return self._evaluate(inputs)

    def _evaluate(self, inputs: tuple[float, ...]) -> list[float]:
        cells = self._borrow()
        for i in range(self._arity):
            cells.values[i] = inputs[i]
        self._execute(cells)
        outputs = [0.0] * self._count
        for i in range(self._count):
            outputs[i] = cells.values[self._outputs[i]]
        self._spare = cells
        return outputs

    def loop(self, registers: list[float], rows: Sequence[tuple[int, ...]]) -> None:
        """Run once for each row, which names the registers of the inputs and then the outputs."""
        cells = self._borrow()
        for row in rows:
            for i in range(self._arity):
                cells.values[i] = registers[row[i]]
            self._execute(cells)
            for i in range(self._count):
                registers[row[self._arity + i]] = cells.values[self._outputs[i]]
        self._spare = cells

    def span(self, x: Any, columns: Any, last: float) -> tuple[float, float]:
        """The least and the greatest first output, or NaN, over the columns of a table.

        A column has the positions in `x` of all inputs but the `last`, which they share.
        """
        cells = self._borrow()
        cells.values[self._arity - 1] = last
        least, greatest = _INFINITY, -_INFINITY
        for column in range(columns.shape[1]):
            for i in range(self._arity - 1):
                cells.values[i] = x[columns[i, column]]
            self._execute(cells)
            value = cells.values[self._outputs[0]]
            if value < least or value != value:
                least = value
            if value > greatest or value != value:
                greatest = value
        self._spare = cells
        return least, greatest


def gather(positions: tuple[int, ...], registers: Sequence[float]) -> Any:
    """The registers at `positions`, as an array."""
    x = gathered = np.empty(len(positions))
    for i, position in enumerate(positions):
        x[i] = registers[position]
    return gathered


def width(x: Any, rows: Any) -> float:
    """The greatest difference between two values in `x` whose positions share a row, or NaN."""
    widest = 0.0
    for row in range(rows.shape[0]):
        least, greatest = _INFINITY, -_INFINITY
        for column in range(rows.shape[1]):
            value = x[rows[row, column]]
            if value != value:
                return float(value)
            least, greatest = min(least, value), max(greatest, value)
        widest = max(widest, greatest - least)
    return widest
