# cython: wraparound=False, boundscheck=False, cdivision=True
"""Many formulas on one vector, or on many: the kernels of least squares, the check and sweeps.

This is written to be compiled. `plain_table` gives the same results where it is not.
"""

from __future__ import annotations

from collections.abc import Sequence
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
    """The lanes that all tables work in. No loop over them calls Python, so no thread cuts in."""

    def __init__(self) -> None:
        self._cells = 0

    def reserve(self, cells: int) -> None:
        if cells > self._cells:
            array = np.empty(cells * _LANES + _LINE)
            array = array[-(array.ctypes.data // array.itemsize) % _LINE :]
            if cells > self._cells:
                self.lanes, self._array, self._cells = buffers.doubles(array), array, cells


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

    def load(self, position: int, first: int, count: int, cell: int) -> None:
        """Copy one number of so many vectors into the lanes of a cell."""
        lanes, to = _SCRATCH.lanes, cell * _LANES
        if position < 0:
            value = self._constants[self.shared + position]
            for lane in range(count):
                lanes[to + lane] = value
        else:
            items, at = self._items(position), self._start(position) + first
            for lane in range(count):
                lanes[to + lane] = items[at + lane]

    def store(self, position: int, first: int, count: int, cell: int) -> None:
        """The reverse of `load`. Nothing is written to a constant."""
        if position >= 0:
            lanes, to = _SCRATCH.lanes, cell * _LANES
            items, at = self._items(position), self._start(position) + first
            for lane in range(count):
                items[at + lane] = lanes[to + lane]

    def _items(self, position: int) -> Any:
        return self._upper if position < self._split else self._lower

    def _start(self, position: int) -> int:
        if position < self._split:
            return position * self._upper_pitch
        return (position - self._split) * self._lower_pitch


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

    # ---- One vector, with a lane for each row ----

    def _run(self, machine: Machine, x: Any, last: float, row: int, at: int) -> int:
        """Run as many rows in a run as have this machine. Their number is the lanes' pitch."""
        count, width, lanes = 1, machine.arity - self._shared, _SCRATCH.lanes
        most = min(len(self._machines) - row, _LANES)
        while count < most and self._machines[row + count] is machine:
            count += 1
        for i in range(width):
            for lane in range(count):
                lanes[i * count + lane] = x[self._positions[at + lane * width + i]]
        for i in range(width * count, machine.arity * count):
            lanes[i] = last
        machine.execute_lanes(lanes, count, count)
        return count

    def evaluate(self, vector: Any) -> tuple[Any, Any]:
        """An array of the rows' first outputs, and one of all their others."""
        self._require(len(vector), 0, 0, False)
        vector = np.ascontiguousarray(vector)
        arrays = np.empty(len(self._machines)), np.empty(self._others)
        firsts, others = buffers.doubles(arrays[0]), buffers.doubles(arrays[1])
        x, lanes = buffers.doubles(vector), _SCRATCH.lanes
        row = at = written = 0
        while row < len(self._machines):
            machine = self._machines[row]
            count = self._run(machine, x, 0.0, row, at)
            for lane in range(count):
                firsts[row + lane] = lanes[machine.outputs[0] * count + lane]
                for i in range(1, machine.count):
                    others[written] = lanes[machine.outputs[i] * count + lane]
                    written += 1
            row, at = row + count, at + count * machine.arity
        return arrays

    def extremes(self, vector: Any, last: float) -> tuple[float, float]:
        """The least and the greatest first output, or NaN. The rows share their `last` input."""
        self._require(len(vector), 0, 1, False)
        vector = np.ascontiguousarray(vector)
        x, lanes = buffers.doubles(vector), _SCRATCH.lanes
        least, greatest = _INFINITY, -_INFINITY
        row = at = 0
        while row < len(self._machines):
            machine = self._machines[row]
            count = self._run(machine, x, last, row, at)
            for lane in range(count):
                value = lanes[machine.outputs[0] * count + lane]
                if value != value:
                    return value, value
                least, greatest = min(least, value), max(greatest, value)
            row, at = row + count, at + count * (machine.arity - 1)
        return least, greatest

    # ---- Many vectors, with a lane for each. They are laid out as `_Columns`. ----

    def run_columns(self, upper: Any, lower: Any, constants: Any) -> None:
        """Write each row's outputs to their lines, which later rows may read."""
        columns = _Columns(upper, lower, constants)
        self._require(columns.length, columns.shared, 0, True)
        at = 0
        for machine in self._machines:
            for batch in range((columns.count + _LANES - 1) // _LANES):
                first = batch * _LANES
                count = min(columns.count - first, _LANES)
                for i in range(machine.arity):
                    columns.load(self._positions[at + i], first, count, i)
                machine.execute_lanes(_SCRATCH.lanes, _LANES, count)
                for i in range(machine.count):
                    position = self._positions[at + machine.arity + i]
                    columns.store(position, first, count, machine.outputs[i])
            at += self._width(machine)

    def column_extremes(self, upper: Any, lower: Any, constants: Any, last: Any) -> tuple[Any, Any]:
        """`extremes` for each vector, with an array for `last`."""
        columns = _Columns(upper, lower, constants)
        self._require(columns.length, columns.shared, 1, False)
        if len(last) != columns.count:
            raise ValueError("the arrays are for different numbers of vectors")
        arrays = np.full(len(last), np.inf), np.full(len(last), -np.inf)
        least, greatest = buffers.doubles(arrays[0]), buffers.doubles(arrays[1])
        lasts, lanes, at = buffers.doubles(last), _SCRATCH.lanes, 0
        for machine in self._machines:
            to, cell = (machine.arity - 1) * _LANES, machine.outputs[0] * _LANES
            for batch in range((columns.count + _LANES - 1) // _LANES):
                first = batch * _LANES
                count = min(columns.count - first, _LANES)
                for i in range(machine.arity - 1):
                    columns.load(self._positions[at + i], first, count, i)
                for lane in range(count):
                    lanes[to + lane] = lasts[first + lane]
                machine.execute_lanes(lanes, _LANES, count)
                for lane in range(count):
                    value = lanes[cell + lane]
                    low, high = least[first + lane], greatest[first + lane]
                    least[first + lane] = value if (value < low) | (value != value) else low
                    greatest[first + lane] = value if (value > high) | (value != value) else high
            at += self._width(machine)
        return arrays
