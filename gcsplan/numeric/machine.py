# cython: wraparound=False, initializedcheck=False, boundscheck=False
"""A formula as a tape of numbered instructions, and the loops that run it on floats.

This is written to be compiled: `machine.pxd` gives its variables C types. Results and exceptions
are those of Python's floats, to the bit. Uncompiled it works too, but `kernels` then prefers the
functions that it generates.
"""

from __future__ import annotations

import math
import sys
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.numeric.formula import OPERATORS, Formula

_INFINITY = float("inf")
_LANES = 32
COMPILED = not __file__.endswith((".py", ".pyc"))

# An operator's code is its place here. The first nine are spelt out below; the others are called.
_SPELT_OUT = ("mul", "add", "sub", "div", "neg", "abs", "sqrt", "root", "select")
_NAMES = [*_SPELT_OUT, *[name for name in OPERATORS if name not in _SPELT_OUT]]
_CODES = {name: code for code, name in enumerate(_NAMES)}
_MEANINGS = [OPERATORS[name] for name in _NAMES]


def _apply(code: int, a: float, b: float, c: float) -> float:
    """Any operator but the three commonest, for which a call would cost too much."""
    if code == 3:
        return a / b
    if code == 4:
        return -a
    if code == 5:
        return math.fabs(a)
    if code == 6 and a >= 0:
        return math.sqrt(a)
    if code == 7:
        return math.sqrt(a) if a > 0 else 0.0
    if code == 8:
        return b if a >= 0 else c
    return _interpret(code, a, b)


def _interpret(code: int, a: float, b: float) -> float:
    count, meaning = _MEANINGS[code]
    return meaning(a) if count == 1 else meaning(a, b)  # type: ignore[no-any-return]


def _inside(position: int, length: int) -> int:
    """Compiled, this module checks no index but by this."""
    if not 0 <= position < length:
        raise IndexError("a position is out of range")
    return position


def _extent(registers: Any) -> int:
    """Registers may also be a dict of the few that matter, which checks its own keys."""
    return sys.maxsize if isinstance(registers, dict) else len(registers)


class _Cells:
    """A formula's inputs, constants and intermediate values."""

    def __init__(self, values: list[float]) -> None:
        self.values = self.lanes = array("d", values)
        self.widened = False

    def widen(self) -> None:
        self.lanes = array("d", np.repeat(self.values, _LANES).tobytes())
        self.widened = True


class Machine:
    """An instruction is five numbers: a code, the cell that it writes, and three that it reads."""

    def __init__(self, formula: Formula) -> None:
        cells = [0.0] * (formula.arity + len(formula.code) + 1)
        tape: list[int] = []
        position = formula.arity
        for instruction in formula.code:
            if instruction[0] == "const":
                cells[position] = instruction[1]
            else:
                tape += [_CODES[instruction[0]], position]
                for i in range(1, 4):
                    tape.append(_inside(instruction[i], position) if i < len(instruction) else 0)
            position += 1
        self._arity, self._count, self._length = formula.arity, len(formula.outputs), len(tape)
        self._tape = array("i", [*tape, 0])
        self._outputs = array("i", [_inside(i, len(cells)) for i in (*formula.outputs, 0)])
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
            else:
                value = _apply(code, a, b, cells.values[self._tape[at + 4]])
            cells.values[self._tape[at + 1]] = value

    def _execute_lanes(self, cells: _Cells, count: int) -> None:
        """The same on `count` sets of inputs, so that no instruction waits for the one before."""
        values, tape = cells.lanes, self._tape
        for at in range(0, self._length, 5):
            code, to = tape[at], tape[at + 1] * _LANES
            a, b, c = tape[at + 2] * _LANES, tape[at + 3] * _LANES, tape[at + 4] * _LANES
            if code == 0:
                for i in range(count):
                    values[to + i] = values[a + i] * values[b + i]
            elif code == 1:
                for i in range(count):
                    values[to + i] = values[a + i] + values[b + i]
            elif code == 2:
                for i in range(count):
                    values[to + i] = values[a + i] - values[b + i]
            elif code == 3:
                for i in range(count):
                    values[to + i] = values[a + i] / values[b + i]
            else:
                for i in range(count):
                    values[to + i] = _apply(code, values[a + i], values[b + i], values[c + i])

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
        cells, length = self._borrow(), _extent(registers)
        for row in rows:
            _inside(self._arity + self._count, len(row) + 1)
            for i in range(self._arity):
                cells.values[i] = registers[_inside(row[i], length)]
            self._execute(cells)
            for i in range(self._count):
                position = _inside(row[self._arity + i], length)
                registers[position] = cells.values[self._outputs[i]]
        self._spare = cells

    def span(self, x: Any, columns: Any, last: float) -> tuple[float, float]:
        """The least and the greatest first output, or NaN, over the columns of a table.

        A column has the positions in `x` of all inputs but the `last`, which they share.
        """
        cells = self._borrow()
        _inside(self._arity - 1, columns.shape[0] + 1)
        _inside(0, self._count)
        if not cells.widened:
            cells.widen()
        lanes, length = cells.lanes, len(x)
        least, greatest = _INFINITY, -_INFINITY
        for first in range(0, columns.shape[1], _LANES):
            count = min(columns.shape[1] - first, _LANES)
            for i in range(self._arity - 1):
                to = i * _LANES
                for lane in range(count):
                    lanes[to + lane] = x[_inside(columns[i, first + lane], length)]
            to = (self._arity - 1) * _LANES
            for lane in range(count):
                lanes[to + lane] = last
            self._execute_lanes(cells, count)
            for lane in range(count):
                value = lanes[self._outputs[0] * _LANES + lane]
                if value < least or value != value:
                    least = value
                if value > greatest or value != value:
                    greatest = value
        self._spare = cells
        return least, greatest


class Table:
    """A machine with the `columns` that `span` takes, and the relation that it is to have to 0."""

    def __init__(self, machine: Machine, columns: Any, relation: str) -> None:
        self.machine, self.columns = machine, columns
        self.is_equation, self.is_strict = relation == "=", relation == ">"


def screen(tables: list[Table], x: Any, size: float, strict_size: float) -> tuple[float, float]:
    """The most by which any table misses its relation, and the least margin of a strict one.

    Either is NaN if one of its outputs is. The sizes are the machines' last inputs.
    """
    worst, margin = 0.0, _INFINITY
    for table in tables:
        least, greatest = table.machine.span(
            x, table.columns, strict_size if table.is_strict else size
        )
        if table.is_strict:
            if least < margin or least != least:
                margin = least
        else:
            miss = greatest if table.is_equation and greatest > -least else -least
            if miss > worst or miss != miss:
                worst = miss
    return worst, margin


class Bank:
    """Machines that each read their own `slots` of one vector."""

    def __init__(self, machines: list[Machine], slots: Sequence[Sequence[int]]) -> None:
        self._enlist(machines, slots)

    def _enlist(self, machines: list[Machine], slots: Sequence[Sequence[int]]) -> None:
        positions: list[int] = []
        self._others = 0
        for machine, own in zip(machines, slots, strict=True):
            if len(own) != machine._arity or not machine._count:
                raise TypeError("a formula needs a slot for each input, and an output")
            positions += own
            self._others += machine._count - 1
        self._machines, self._slots = machines.copy(), array("i", [*positions, 0])

    def evaluate(self, x: Any) -> tuple[Any, Any]:
        """An array of their first outputs, and one of all their others."""
        arrays = np.empty(len(self._machines)), np.empty(self._others)
        firsts, others = arrays
        read = written = 0
        for number in range(len(self._machines)):
            machine = self._machines[number]
            cells = machine._borrow()
            for i in range(machine._arity):
                cells.values[i] = x[_inside(self._slots[read + i], len(x))]
            machine._execute(cells)
            firsts[number] = cells.values[machine._outputs[0]]
            for i in range(1, machine._count):
                others[written + i - 1] = cells.values[machine._outputs[i]]
            read, written = read + machine._arity, written + machine._count - 1
            machine._spare = cells
        return arrays


def gather(positions: tuple[int, ...], registers: Sequence[float]) -> Any:
    """The registers at `positions`, as an array."""
    x = gathered = np.empty(len(positions))
    length = _extent(registers)
    for i in range(len(positions)):
        x[i] = registers[_inside(positions[i], length)]
    return gathered


def raised(x: Any, share: float, floor: float) -> Any:
    """`kernels.raised` on a flat array, in one pass."""
    results = new = np.empty(len(x))
    infinity = _INFINITY
    for i in range(len(x)):
        value = math.fabs(x[i]) * share + floor + x[i]
        results[i] = value if value == value else infinity
    return new


def largest(x: Any) -> float:
    """The greatest magnitude in an array, or NaN."""
    found = 0.0
    for i in range(len(x)):
        value = math.fabs(x[i])
        if value > found or value != value:
            found = value
    return found


def width(x: Any, rows: Any) -> float:
    """The greatest difference between two values in `x` whose positions share a row, or NaN."""
    widest = 0.0
    for row in range(rows.shape[0]):
        least, greatest = _INFINITY, -_INFINITY
        for column in range(rows.shape[1]):
            value = x[_inside(rows[row, column], len(x))]
            if value != value:
                return float(value)
            least, greatest = min(least, value), max(greatest, value)
        widest = max(widest, greatest - least)
    return widest
