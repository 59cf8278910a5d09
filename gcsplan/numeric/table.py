# cython: wraparound=False, initializedcheck=False, boundscheck=False
"""Many formulas on one vector, or on many: the kernels of least squares, the check and sweeps.

This is written to be compiled. `plain_table` gives the same results where it is not.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gcsplan.numeric.machine import Machine

COMPILED = not __file__.endswith((".py", ".pyc"))

_INFINITY = float("inf")
# So many sets of inputs are run together, so that no instruction waits for the one before.
_LANES = 256


class NativeTable:
    """A list of formulas, each bound to positions in a vector, that are run together.

    A row is a machine and some `positions`, which follow those of the row before. They name its
    inputs, but for the last `shared` ones, and then its outputs if it `writes`. Outside a formula's
    domain its outputs are NaN or infinite.
    """

    def __init__(
        self, machines: list[Machine], positions: Any, shared: int = 0, writes: bool = False
    ) -> None:
        self._machines, self._shared, self._writes = machines, shared, writes
        self._positions = np.ascontiguousarray(positions, np.intp)
        self._survey()

    def _survey(self) -> None:
        """Check the rows and find the range of positions, so that the loops need check no index."""
        needed = self._others = self._least = 0
        for machine in self._machines:
            if machine.arity < self._shared or not machine.count:
                raise TypeError("a formula lacks an input or an output")
            machine.widen(_LANES)
            needed += self._width(machine)
            self._others += machine.count - 1
        if needed != len(self._positions):
            raise TypeError(f"the formulas take {needed} positions, not {len(self._positions)}")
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

    def _load(self, machine: Machine, x: Any, row: int, at: int) -> int:
        """Fill the lanes from as many rows in a run as have this machine, and give their number."""
        count, width = 1, machine.arity - self._shared
        most = min(len(self._machines) - row, _LANES)
        while count < most and self._machines[row + count] is machine:
            count += 1
        for i in range(width):
            for lane in range(count):
                machine.lanes[i * _LANES + lane] = x[self._positions[at + lane * width + i]]
        return count

    def evaluate(self, x: Any) -> tuple[Any, Any]:
        """An array of the rows' first outputs, and one of all their others."""
        self._require(len(x), 0, 0, False)
        arrays = np.empty(len(self._machines)), np.empty(self._others)
        firsts, others = arrays
        row = at = written = 0
        while row < len(self._machines):
            machine = self._machines[row]
            count = self._load(machine, x, row, at)
            machine.execute_lanes(count)
            for lane in range(count):
                firsts[row + lane] = machine.lanes[machine.outputs[0] * _LANES + lane]
                for i in range(1, machine.count):
                    others[written] = machine.lanes[machine.outputs[i] * _LANES + lane]
                    written += 1
            row, at = row + count, at + count * machine.arity
        return arrays

    def extremes(self, x: Any, last: float) -> tuple[float, float]:
        """The least and the greatest first output, or NaN. The rows share their `last` input."""
        self._require(len(x), 0, 1, False)
        least, greatest = _INFINITY, -_INFINITY
        row = at = 0
        while row < len(self._machines):
            machine = self._machines[row]
            count = self._load(machine, x, row, at)
            for lane in range(count):
                machine.lanes[(machine.arity - 1) * _LANES + lane] = last
            machine.execute_lanes(count)
            for lane in range(count):
                value = machine.lanes[machine.outputs[0] * _LANES + lane]
                if value != value:
                    return value, value
                least, greatest = min(least, value), max(greatest, value)
            row, at = row + count, at + count * (machine.arity - 1)
        return least, greatest

    # ---- Many vectors, with a lane for each ----
    # Each is a column of `upper` over one of `lower`. A position below 0 counts back from the end
    # of the `constants`, which they share.

    def _load_columns(
        self, machine: Machine, at: int, upper: Any, lower: Any, constants: Any, first: int
    ) -> int:
        count = min(upper.shape[1] - first, _LANES)
        for i in range(machine.arity - self._shared):
            position, to = self._positions[at + i], i * _LANES
            if position < 0:
                value = constants[len(constants) + position]
                for lane in range(count):
                    machine.lanes[to + lane] = value
            elif position < upper.shape[0]:
                for lane in range(count):
                    machine.lanes[to + lane] = upper[position, first + lane]
            else:
                for lane in range(count):
                    machine.lanes[to + lane] = lower[position - upper.shape[0], first + lane]
        return count

    def run_columns(self, upper: Any, lower: Any, constants: Any) -> None:
        """Write each row's outputs to their lines, which later rows may read."""
        self._require(upper.shape[0] + lower.shape[0], len(constants), 0, True)
        _require_alike(upper.shape[1], lower.shape[1])
        at = 0
        for machine in self._machines:
            for batch in range((upper.shape[1] + _LANES - 1) // _LANES):
                first = batch * _LANES
                count = self._load_columns(machine, at, upper, lower, constants, first)
                machine.execute_lanes(count)
                for i in range(machine.count):
                    line = self._positions[at + machine.arity + i]
                    cell = machine.outputs[i] * _LANES
                    if line >= upper.shape[0]:
                        for lane in range(count):
                            lower[line - upper.shape[0], first + lane] = machine.lanes[cell + lane]
                    elif line >= 0:
                        for lane in range(count):
                            upper[line, first + lane] = machine.lanes[cell + lane]
            at += self._width(machine)

    def column_extremes(self, upper: Any, lower: Any, constants: Any, last: Any) -> tuple[Any, Any]:
        """`extremes` for each vector, with an array for `last`."""
        self._require(upper.shape[0] + lower.shape[0], len(constants), 1, False)
        _require_alike(upper.shape[1], lower.shape[1])
        _require_alike(upper.shape[1], len(last))
        arrays = np.full(len(last), np.inf), np.full(len(last), -np.inf)
        least, greatest = arrays
        at = 0
        for machine in self._machines:
            to, cell = (machine.arity - 1) * _LANES, machine.outputs[0] * _LANES
            for batch in range((upper.shape[1] + _LANES - 1) // _LANES):
                first = batch * _LANES
                count = self._load_columns(machine, at, upper, lower, constants, first)
                for lane in range(count):
                    machine.lanes[to + lane] = last[first + lane]
                machine.execute_lanes(count)
                for lane in range(count):
                    value = machine.lanes[cell + lane]
                    low, high = least[first + lane], greatest[first + lane]
                    least[first + lane] = value if (value < low) | (value != value) else low
                    greatest[first + lane] = value if (value > high) | (value != value) else high
            at += self._width(machine)
        return arrays


def _require_alike(first: int, second: int) -> None:
    if first != second:
        raise ValueError("the arrays are for different numbers of vectors")
