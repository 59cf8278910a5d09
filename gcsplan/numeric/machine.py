# cython: wraparound=False, initializedcheck=False, boundscheck=False, cdivision=True
"""A formula as a tape of numbered instructions, and the loops that run it on floats.

This is written to be compiled: `machine.pxd` gives its variables C types. On one set of inputs,
results and exceptions are those of Python's floats, to the bit. In lanes they are NumPy's: NaN or
infinite outside a formula's domain. Uncompiled, `kernels` generates functions instead.
"""

from __future__ import annotations

import math
import sys
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.numeric.formula import OPERATORS, Formula

COMPILED = not __file__.endswith((".py", ".pyc"))

_INFINITY, _RADIAN, _DEGREE = float("inf"), 180 / np.pi, np.pi / 180
# An operator's code is its place here. The first two are a·b + c·d and a·b - c·d.
_NAMES = ["sum", "difference", "mul", "add", "sub", "div", "sqrt", "root"]
_NAMES += ["neg", "abs", "select", "sin", "cos", "atan2", "pow", "log"]
_CODES = {name: code for code, name in enumerate(_NAMES)}
_FUSED = {"add": 0, "sub": 1}


def _unchecked(code: int, a: float, b: float, c: float) -> float:
    """The result of any operator from `div` on. Compiled, it never raises."""
    if code == 5:  # div
        return a / b
    if code == 6:  # sqrt
        return math.sqrt(a)
    if code == 7:  # root
        return math.sqrt(a) if a > 0 else 0.0
    if code == 8:  # neg
        return -a
    if code == 9:  # abs
        return math.fabs(a)
    if code == 10:  # select
        return b if a >= 0 else c
    if code == 11:  # sin
        return 0.0 if math.fmod(a, 180.0) == 0 else math.sin(a * _DEGREE)
    if code == 12:  # cos
        return 0.0 if math.fabs(math.fmod(a, 180.0)) == 90 else math.cos(a * _DEGREE)
    if code == 13:  # atan2
        return math.atan2(a, b) * _RADIAN
    return math.pow(a, b) if code == 14 else math.log(a)


def _as_python_would(code: int, a: float, b: float, c: float) -> float:
    """An operator on Python's floats, which may raise where `_unchecked` is not finite."""
    count, meaning = OPERATORS[_NAMES[code]]
    return meaning(*(a, b, c)[:count])  # type: ignore[no-any-return]


def _inside(position: int, length: int) -> int:
    """`position`, or `IndexError` if it is out of range: the only bounds check once compiled."""
    if not 0 <= position < length:
        raise IndexError("a position is out of range")
    return position


def _extent(registers: Any) -> int:
    """The bound on positions in `registers`: none for a dict of some, which checks its own keys."""
    return sys.maxsize if isinstance(registers, dict) else len(registers)


def _assembled(formula: Formula) -> tuple[list[int], list[float]]:
    """The tape, and the cells with their constants. A product joins the one sum that reads it."""
    one = formula.arity + len(formula.code)
    cells, reads = [0.0] * one + [1.0], [0] * one
    for position in formula.outputs:
        reads[_inside(position, one)] += 2  # an output needs its own cell, so it is never fused
    instructions = {}
    for position, instruction in enumerate(formula.code, formula.arity):
        if instruction[0] == "const":
            cells[position] = instruction[1]
        else:
            instructions[position] = [_CODES[instruction[0]], position, *instruction[1:]]
            for operand in instruction[1:]:
                reads[_inside(operand, position)] += 1
    for position, instruction in enumerate(formula.code, formula.arity):
        if instruction[0] not in _FUSED:
            continue
        # An operand that is no such product is read as itself times the cell that holds 1.
        factors: list[int] = []
        for operand in instruction[1:]:
            is_fused = reads[operand] == 1 and instructions.get(operand, (0,))[0] == _CODES["mul"]
            factors += instructions.pop(operand)[2:] if is_fused else (operand, one)
        if factors.count(one) < len(factors) // 2:
            instructions[position] = [_FUSED[instruction[0]], position, *factors]
    tape: list[int] = []
    for numbers in instructions.values():
        tape += numbers + [0] * (6 - len(numbers))
    return tape, cells


class _Cells:
    """A formula's inputs, constants and intermediate values."""

    def __init__(self, values: list[float]) -> None:
        self.values = array("d", values)


class Machine:
    """A formula, assembled to run on floats or in lanes.

    An instruction is six numbers: a code, the cell that it writes, and four that it reads.

    It has `arity` inputs, which are its first cells, and `count` cells that are its `outputs`.
    """

    def __init__(self, formula: Formula) -> None:
        tape, self._blank = _assembled(formula)
        self.arity, self.count, self._length = formula.arity, len(formula.outputs), len(tape)
        # The padding keeps either array from being empty.
        self._tape = array("i", [*tape, 0])
        self.outputs = array("i", [*formula.outputs, 0])
        self._spare: _Cells | None = None
        self._pitch = 0

    def _borrow(self) -> _Cells:
        """Cells to work in. Another thread may run the same formula meanwhile, in its own."""
        cells, self._spare = self._spare, None
        return _Cells(self._blank) if cells is None else cells

    def _execute(self, cells: _Cells) -> None:
        for at in range(0, self._length, 6):
            code = self._tape[at]
            a, b = cells.values[self._tape[at + 2]], cells.values[self._tape[at + 3]]
            if code == 0:  # sum
                value = a * b + cells.values[self._tape[at + 4]] * cells.values[self._tape[at + 5]]
            elif code == 1:  # difference
                value = a * b - cells.values[self._tape[at + 4]] * cells.values[self._tape[at + 5]]
            elif code == 2:  # mul
                value = a * b
            elif code == 3:  # add
                value = a + b
            elif code == 4:  # sub
                value = a - b
            else:
                c = cells.values[self._tape[at + 4]]
                value = _unchecked(code, a, b, c)
                if not math.fabs(value) < _INFINITY:
                    value = _as_python_would(code, a, b, c)
            cells.values[self._tape[at + 1]] = value

    def widen(self, pitch: int) -> None:
        """Make `lanes`, in which each cell has a run of so many numbers."""
        if pitch != self._pitch:
            self.lanes, self._pitch = np.repeat(self._blank, pitch), pitch

    def execute_lanes(self, count: int) -> None:
        """Run the first `count` lanes. This calls no Python, so no other thread can interrupt."""
        lanes, pitch = self.lanes, self._pitch
        for at in range(0, self._length, 6):
            code, to = self._tape[at], self._tape[at + 1] * pitch
            a, b = self._tape[at + 2] * pitch, self._tape[at + 3] * pitch
            c, d = self._tape[at + 4] * pitch, self._tape[at + 5] * pitch
            if code == 0:  # sum
                for i in range(count):
                    product = lanes[c + i] * lanes[d + i]
                    lanes[to + i] = lanes[a + i] * lanes[b + i] + product
            elif code == 1:  # difference
                for i in range(count):
                    product = lanes[c + i] * lanes[d + i]
                    lanes[to + i] = lanes[a + i] * lanes[b + i] - product
            elif code == 2:  # mul
                for i in range(count):
                    lanes[to + i] = lanes[a + i] * lanes[b + i]
            elif code == 3:  # add
                for i in range(count):
                    lanes[to + i] = lanes[a + i] + lanes[b + i]
            elif code == 4:  # sub
                for i in range(count):
                    lanes[to + i] = lanes[a + i] - lanes[b + i]
            elif code == 5:  # div
                for i in range(count):
                    lanes[to + i] = lanes[a + i] / lanes[b + i]
            elif code == 6:  # sqrt
                for i in range(count):
                    lanes[to + i] = math.sqrt(lanes[a + i])
            elif code == 7:  # root
                for i in range(count):
                    lanes[to + i] = 0.0 if lanes[a + i] < 0 else lanes[a + i]
                for i in range(count):
                    lanes[to + i] = math.sqrt(lanes[to + i])
            elif code == 8:  # neg
                for i in range(count):
                    lanes[to + i] = -lanes[a + i]
            elif code == 10:  # select
                for i in range(count):
                    yes, no = lanes[b + i], lanes[c + i]
                    lanes[to + i] = yes if lanes[a + i] >= 0 else no
            else:
                for i in range(count):
                    lanes[to + i] = _unchecked(code, lanes[a + i], lanes[b + i], 0.0)

    def evaluate(self, *inputs: float) -> list[float]:
        """The outputs for these inputs.

        Raises `ArithmeticError` or `ValueError` outside the formula's domain.
        """
        if len(inputs) != self.arity:
            raise TypeError(f"the formula takes {self.arity} inputs, not {len(inputs)}")
        return self._evaluate(inputs)

    def _evaluate(self, inputs: tuple[float, ...]) -> list[float]:
        cells = self._borrow()
        for i in range(self.arity):
            cells.values[i] = inputs[i]
        self._execute(cells)
        outputs = [0.0] * self.count
        for i in range(self.count):
            outputs[i] = cells.values[self.outputs[i]]
        self._spare = cells
        return outputs

    def loop(self, registers: list[float], rows: Sequence[tuple[int, ...]]) -> None:
        """Run once for each row, which names the registers of the inputs and then the outputs."""
        cells, length = self._borrow(), _extent(registers)
        for row in rows:
            _inside(self.arity + self.count, len(row) + 1)
            for i in range(self.arity):
                cells.values[i] = registers[_inside(row[i], length)]
            self._execute(cells)
            for i in range(self.count):
                registers[_inside(row[self.arity + i], length)] = cells.values[self.outputs[i]]
        self._spare = cells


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


def row_scales(entries: Any, rows: Any, families: Any) -> Any:
    """`Linearisable.row_scales`, in one pass."""
    count = len(families)
    scales = new = np.empty(count)
    squares = np.zeros(count)
    for i in range(len(rows)):
        value = entries[_inside(i, len(entries))]
        squares[_inside(families[_inside(rows[i], count)], count)] += value * value
    for i in range(count):
        value = math.sqrt(squares[_inside(families[i], count)])
        scales[i] = 1 / value if 0 < value < _INFINITY else 1.0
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
