# cython: wraparound=False, boundscheck=False, cdivision=True
"""Many formulas on one vector, or on many: the kernels of least squares, the check and sweeps.

This is written to be compiled. `plain_table` gives the same results where it is not.
"""

from __future__ import annotations

from collections.abc import MutableSequence, Sequence
from typing import Any

import numpy as np

from gcsplan.numeric import buffers
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import machine_for
from gcsplan.numeric.machine import Machine

COMPILED = not __file__.endswith((".py", ".pyc"))

_INFINITY = float("inf")
# So many sets of inputs are run together, so that no instruction waits for the one before. With a
# power of 2, all cells would compete for the same few lines of the cache.
_LANES = 120
# The floats in a line of the cache.
_LINE = 8


class _Scratch:
    """The `lanes` that all tables work in, and where the `cells` of the running machine are.

    No loop over them calls Python, so no other thread cuts in.
    """

    def __init__(self) -> None:
        self._size = 0

    def reserve(self, size: int) -> None:
        if size > self._size:
            lanes, cells = np.empty(size * _LANES + _LINE), np.empty(size, np.intp)
            lanes = lanes[-(lanes.ctypes.data // lanes.itemsize) % _LINE :]
            if size > self._size:
                self.lanes, self.cells = buffers.doubles(lanes), buffers.pointers(cells)
                self._size, self._arrays = size, (lanes, cells)


_SCRATCH = _Scratch()


class _Columns:
    """Many vectors, each a column of `upper` over one of `lower`.

    A position below 0 counts back from the end of the `constants`, which they share.
    """

    def __init__(self, upper: Any, lower: Any, constants: Any) -> None:
        self._split, self.count = len(upper), upper.shape[1]
        if lower.shape[1] != self.count:
            raise ValueError("the arrays are for different numbers of vectors")
        self.length, self.shared = self._split + len(lower), len(constants)
        self._upper, self._lower = buffers.lines(upper), buffers.lines(lower)
        self._upper_pitch: int = upper.strides[0] // upper.itemsize
        self._lower_pitch: int = lower.strides[0] // lower.itemsize
        self._constants = buffers.doubles(constants)

    def start(self, machine: Machine, positions: Any, count: int) -> None:
        """Lay out a machine, with the constants among so many inputs at these positions."""
        machine.lay_out(_SCRATCH.cells, _SCRATCH.lanes, _LANES)
        for i in range(count):
            if positions[i] < 0:
                to, value = _SCRATCH.cells[i], self._constants[self.shared + positions[i]]
                for lane in range(_LANES):
                    to[lane] = value

    def aim(self, positions: Any, count: int, first: int) -> None:
        """Have the other inputs read where they lie, from the vector `first` on."""
        for i in range(count):
            if positions[i] >= 0:
                _SCRATCH.cells[i] = self.line(positions[i], first)

    def line(self, position: int, first: int) -> Any:
        """The numbers at one position, from the vector `first` on."""
        if position < self._split:
            return buffers.beyond(self._upper, position * self._upper_pitch + first)
        return buffers.beyond(self._lower, (position - self._split) * self._lower_pitch + first)


class NativeTable:
    """A list of formulas, each bound to positions in a vector, that are run together.

    A row is a formula and some `positions`, which follow those of the row before. They name its
    inputs, but for the last `shared` ones, and then its outputs if it `writes`. Outside a formula's
    domain its outputs are NaN or infinite.
    """

    def __init__(
        self, formulas: Sequence[Formula], positions: Any, shared: int = 0, writes: bool = False
    ) -> None:
        self._shared, self._writes = shared, writes
        self._array = np.ascontiguousarray(positions, np.intp)
        self._positions = buffers.integers(self._array)
        self._machines: list[Machine] = []
        self._survey(formulas)

    def _survey(self, formulas: Sequence[Formula]) -> None:
        """Check the rows and find the range of positions, so that the loops need check no index."""
        needed = self._others = self._least = 0
        last = None
        for formula in formulas:
            if formula is not last:
                machine, last = machine_for(formula), formula
                if machine.arity < self._shared or not machine.count:
                    raise TypeError("a formula lacks an input or an output")
                _SCRATCH.reserve(machine.size)
            self._machines.append(machine)
            needed += self._width(machine)
            self._others += machine.count - 1
        if needed != len(self._array):
            raise TypeError(f"the formulas take {needed} positions, not {len(self._array)}")
        self._greatest = -1
        for i in range(needed):
            self._least = min(self._least, self._positions[i])
            self._greatest = max(self._greatest, self._positions[i])

    def _width(self, machine: Machine) -> int:
        return machine.arity - self._shared + machine.count * self._writes

    def _require(self, length: int, constants: int, shared: int, writes: bool) -> None:
        """Raise unless the positions fit these arrays, and the table was made for this use."""
        if self._least < -constants or self._greatest >= length:
            raise IndexError("a position is out of range")
        if shared != self._shared or writes != self._writes:
            raise TypeError("this table was made for another use")

    def run(self, registers: MutableSequence[float]) -> None:
        """Run each row in turn on a list or an `array` of registers, and write its outputs there.

        Raises `ArithmeticError` or `ValueError` outside a formula's domain, as Python does.
        """
        self._require(len(registers), 0, 0, True)
        if isinstance(registers, list):
            objects = registers
            self._run_rows(objects)
        else:
            self._run_rows(buffers.doubles(registers))

    def _run_rows(self, registers: Any) -> None:
        at = 0
        for machine in self._machines:
            machine.call(registers, buffers.after(self._positions, at))
            at += self._width(machine)

    # ---- One vector, with a lane for each row ----

    def _run_lanes(self, machine: Machine, x: Any, last: float, row: int, at: int) -> int:
        """Run as many rows in a run as have this machine, and give their number."""
        count, width, cells = 1, machine.arity - self._shared, _SCRATCH.cells
        most = min(len(self._machines) - row, _LANES)
        while count < most and self._machines[row + count] is machine:
            count += 1
        machine.lay_out(cells, _SCRATCH.lanes, count)
        for i in range(machine.arity):
            for lane in range(count):
                cells[i][lane] = x[self._positions[at + lane * width + i]] if i < width else last
        machine.execute_lanes(cells, count)
        return count

    def evaluate(self, vector: Any) -> tuple[Any, Any]:
        """An array of the rows' first outputs, and one of all their others."""
        self._require(len(vector), 0, 0, False)
        vector = np.ascontiguousarray(vector)
        arrays = np.empty(len(self._machines)), np.empty(self._others)
        firsts, others = buffers.doubles(arrays[0]), buffers.doubles(arrays[1])
        x, cells = buffers.doubles(vector), _SCRATCH.cells
        row = at = written = 0
        while row < len(self._machines):
            machine = self._machines[row]
            count = self._run_lanes(machine, x, 0.0, row, at)
            for lane in range(count):
                firsts[row + lane] = cells[machine.outputs[0]][lane]
                for i in range(1, machine.count):
                    others[written] = cells[machine.outputs[i]][lane]
                    written += 1
            row, at = row + count, at + count * machine.arity
        return arrays

    def extremes(self, vector: Any, last: float) -> tuple[float, float]:
        """The least and the greatest first output, or NaN. The rows share their `last` input."""
        self._require(len(vector), 0, 1, False)
        vector = np.ascontiguousarray(vector)
        x, least, greatest = buffers.doubles(vector), _INFINITY, -_INFINITY
        row = at = 0
        while row < len(self._machines):
            machine = self._machines[row]
            count = self._run_lanes(machine, x, last, row, at)
            for lane in range(count):
                value = _SCRATCH.cells[machine.outputs[0]][lane]
                if value != value:
                    return value, value
                least, greatest = min(least, value), max(greatest, value)
            row, at = row + count, at + count * (machine.arity - 1)
        return least, greatest

    # ---- Many vectors, with a lane for each. They are laid out as `_Columns`. ----

    def run_columns(self, upper: Any, lower: Any, constants: Any) -> None:
        """Write each row's outputs to their lines, which later rows may read, but not itself."""
        columns = _Columns(upper, lower, constants)
        self._require(columns.length, columns.shared, 0, True)
        positions = self._positions
        for machine in self._machines:
            columns.start(machine, positions, machine.arity)
            for batch in range((columns.count + _LANES - 1) // _LANES):
                first = batch * _LANES
                count = min(columns.count - first, _LANES)
                columns.aim(positions, machine.arity, first)
                machine.execute_lanes(_SCRATCH.cells, count)
                for i in range(machine.count):
                    if positions[machine.arity + i] >= 0:
                        line = columns.line(positions[machine.arity + i], first)
                        values = _SCRATCH.cells[machine.outputs[i]]
                        for lane in range(count):
                            line[lane] = values[lane]
            positions = buffers.after(positions, self._width(machine))

    def column_extremes(self, upper: Any, lower: Any, constants: Any, last: Any) -> tuple[Any, Any]:
        """`extremes` for each vector, with an array for `last`."""
        columns = _Columns(upper, lower, constants)
        self._require(columns.length, columns.shared, 1, False)
        if len(last) != columns.count:
            raise ValueError("the arrays are for different numbers of vectors")
        arrays = np.full(len(last), np.inf), np.full(len(last), -np.inf)
        least, greatest = buffers.doubles(arrays[0]), buffers.doubles(arrays[1])
        lasts, positions = buffers.doubles(last), self._positions
        for machine in self._machines:
            columns.start(machine, positions, machine.arity - 1)
            for batch in range((columns.count + _LANES - 1) // _LANES):
                first = batch * _LANES
                count = min(columns.count - first, _LANES)
                columns.aim(positions, machine.arity - 1, first)
                _SCRATCH.cells[machine.arity - 1] = buffers.beyond(lasts, first)
                machine.execute_lanes(_SCRATCH.cells, count)
                values = _SCRATCH.cells[machine.outputs[0]]
                for lane in range(count):
                    value, low, high = values[lane], least[first + lane], greatest[first + lane]
                    least[first + lane] = value if (value < low) | (value != value) else low
                    greatest[first + lane] = value if (value > high) | (value != value) else high
            positions = buffers.after(positions, self._width(machine))
        return arrays
