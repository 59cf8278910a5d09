# cython: wraparound=False, boundscheck=False, cdivision=True
"""A formula as a tape of numbered instructions, and the loops that run it on floats.

This is written to be compiled: `machine.pxd` gives its variables C types. On one set of inputs,
results and exceptions are those of Python's floats, to the bit. In lanes they are NumPy's: NaN or
infinite outside a formula's domain. Uncompiled, `kernels` generates functions instead.
"""

from __future__ import annotations

import math
from array import ArrayType
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.numeric import buffers
from gcsplan.numeric.formula import OPERATORS, Formula

COMPILED = not __file__.endswith((".py", ".pyc"))

_INFINITY, _RADIAN, _DEGREE = float("inf"), 180 / np.pi, np.pi / 180
# An operator's code is its place here. The first two are a·b + c·d and a·b - c·d.
_NAMES = ["sum", "difference", "mul", "add", "sub", "div", "sqrt", "root"]
_NAMES += ["neg", "abs", "select", "sin", "cos", "atan2", "pow", "log"]
_CODES = {name: code for code, name in enumerate(_NAMES)}
_FUSED = {"add": 0, "sub": 1}
_contiguous, _empty = np.ascontiguousarray, np.empty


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


def _assembled(formula: Formula) -> tuple[list[int], dict[int, float]]:
    """The tape, and the constants by their cells. A product joins the one sum that reads it."""
    one = formula.arity + len(formula.code)
    constants, reads = {one: 1.0}, [0] * one
    for position in formula.outputs:
        reads[_inside(position, one)] += 2  # an output needs its own cell, so it is never fused
    instructions = {}
    for position, instruction in enumerate(formula.code, formula.arity):
        if instruction[0] == "const":
            constants[position] = instruction[1]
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
    return tape, constants


def _in_lanes(tape: Any, length: int, cells: Any, count: int) -> None:
    for at in range(0, length, 6):
        code, to = tape[at], cells[tape[at + 1]]
        a, b = cells[tape[at + 2]], cells[tape[at + 3]]
        c, d = cells[tape[at + 4]], cells[tape[at + 5]]
        if code == 0:  # sum
            for i in range(count):
                to[i] = a[i] * b[i] + c[i] * d[i]
        elif code == 1:  # difference
            for i in range(count):
                to[i] = a[i] * b[i] - c[i] * d[i]
        elif code == 2:  # mul
            for i in range(count):
                to[i] = a[i] * b[i]
        elif code == 3:  # add
            for i in range(count):
                to[i] = a[i] + b[i]
        elif code == 4:  # sub
            for i in range(count):
                to[i] = a[i] - b[i]
        elif code == 5:  # div
            for i in range(count):
                to[i] = a[i] / b[i]
        elif code == 6:  # sqrt
            for i in range(count):
                to[i] = math.sqrt(a[i])
        elif code == 7:  # root
            for i in range(count):
                to[i] = 0.0 if a[i] < 0 else a[i]
            for i in range(count):
                to[i] = math.sqrt(to[i])
        elif code == 8:  # neg
            for i in range(count):
                to[i] = -a[i]
        elif code == 10:  # select
            for i in range(count):
                yes, no = b[i], c[i]
                to[i] = yes if a[i] >= 0 else no
        else:
            for i in range(count):
                to[i] = _unchecked(code, a[i], b[i], 0.0)


class _Cells:
    """A formula's inputs, constants and intermediate values."""

    def __init__(self, count: int) -> None:
        self._array = np.zeros(count)
        self.values = buffers.doubles(self._array)


class Machine:
    """A formula, assembled to run on floats or in lanes.

    An instruction is six numbers: a code, the cell that it writes, and four that it reads.

    Of its `size` cells, the first `arity` are its inputs, and `count` are its `outputs`.
    """

    def __init__(self, formula: Formula) -> None:
        tape, constants = _assembled(formula)
        self.arity, self.count, self._length = formula.arity, len(formula.outputs), len(tape)
        self.size, self._constant_count = max(constants) + 1, len(constants)
        numbers = [np.array(each, np.intp) for each in (tape, formula.outputs, list(constants))]
        self._arrays = (*numbers, np.array(list(constants.values()), float))
        self._tape = buffers.integers(numbers[0])
        self.outputs = buffers.integers(numbers[1])
        self._constant_cells = buffers.integers(numbers[2])
        self._constants = buffers.doubles(self._arrays[3])
        self._spare: _Cells | None = None

    def _borrow(self) -> _Cells:
        """Cells to work in. Another thread may run the same formula meanwhile, in its own."""
        cells, self._spare = self._spare, None
        if cells is None:
            cells = _Cells(self.size)
            for at in range(self._constant_count):
                cells.values[self._constant_cells[at]] = self._constants[at]
        return cells

    def _execute(self, cells: _Cells) -> None:
        tape, values = self._tape, cells.values
        for at in range(0, self._length, 6):
            code = tape[at]
            a, b = values[tape[at + 2]], values[tape[at + 3]]
            if code == 0:  # sum
                value = a * b + values[tape[at + 4]] * values[tape[at + 5]]
            elif code == 1:  # difference
                value = a * b - values[tape[at + 4]] * values[tape[at + 5]]
            elif code == 2:  # mul
                value = a * b
            elif code == 3:  # add
                value = a + b
            elif code == 4:  # sub
                value = a - b
            elif code == 5:  # div
                value = a / b if b != 0 else _as_python_would(code, a, b, 0.0)
            elif code == 7:  # root
                value = math.sqrt(a) if a > 0 else 0.0
            else:
                c = values[tape[at + 4]]
                value = _unchecked(code, a, b, c)
                if not math.fabs(value) < _INFINITY:
                    value = _as_python_would(code, a, b, c)
            values[tape[at + 1]] = value

    def lay_out(self, cells: Any, lanes: Any, count: int) -> None:
        """Give each of the `cells` a run of `count` numbers in `lanes`, and fill the constants."""
        for cell in range(self.size):
            cells[cell] = buffers.beyond(lanes, cell * count)
        for at in range(self._constant_count):
            to, value = cells[self._constant_cells[at]], self._constants[at]
            for i in range(count):
                to[i] = value

    def execute_lanes(self, cells: Any, count: int) -> None:
        """Run on `count` sets of inputs. Each of the `cells` has a number for each set."""
        _in_lanes(self._tape, self._length, cells, count)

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

    def call(self, registers: Any, positions: Any) -> None:
        """Run on some registers. `positions` has those of the inputs, and then of the outputs."""
        cells = self._borrow()
        values = cells.values
        for i in range(self.arity):
            values[i] = registers[positions[i]]
        self._execute(cells)
        for i in range(self.count):
            registers[positions[self.arity + i]] = values[self.outputs[i]]
        self._spare = cells


def gather(positions: Any, registers: Sequence[float]) -> Any:
    """The registers at `positions`, as an array."""
    gathered = _empty(len(positions))
    x, at, length = buffers.doubles(gathered), buffers.integers(positions), len(registers)
    if isinstance(registers, ArrayType):
        items = buffers.doubles(registers)
        for i in range(len(positions)):
            x[i] = items[_inside(at[i], length)]
    else:
        for i in range(len(positions)):
            x[i] = registers[_inside(at[i], length)]
    return gathered


def raised(array: Any, share: float, floor: float) -> Any:
    """`kernels.rounded_up` on a flat array, in one pass."""
    new = np.empty(len(array))
    x, results, infinity = buffers.doubles(array), buffers.doubles(new), _INFINITY
    for i in range(len(array)):
        value = math.fabs(x[i]) * share + floor + x[i]
        results[i] = value if value == value else infinity
    return new


def largest(array: Any) -> float:
    """The greatest magnitude in a flat array, or NaN."""
    array = _contiguous(array)
    x, found = buffers.doubles(array), 0.0
    for i in range(len(array)):
        value = math.fabs(x[i])
        if not value <= found:
            if value != value:
                return value
            found = value
    return found


def width(array: Any, positions: Any) -> float:
    """The greatest difference between two items whose `positions` share a row, or NaN."""
    array, flat = _contiguous(array), positions.ravel()
    x, at, length = buffers.doubles(array), buffers.integers(flat), len(array)
    count, columns = positions.shape
    widest = 0.0
    for row in range(count):
        least, greatest = _INFINITY, -_INFINITY
        for column in range(columns):
            value = x[_inside(at[row * columns + column], length)]
            if value != value:
                return float(value)
            least, greatest = min(least, value), max(greatest, value)
        widest = max(widest, greatest - least)
    return widest
