"""The table of equations: formulas and the registers that they read, as arrays of integers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from sys import intern
from typing import Any

import numpy as np

from gcsplan.numeric import buffers
from gcsplan.numeric.arrays import Integers
from gcsplan.numeric.formula import Formula


class Rows:
    """A row for each of some equations or conditions, which have a `formula` and `slots`.

    The `slots` of one row follow those of the last. `starts` has the first of each row, and then
    their count.
    """

    def __init__(self, equations: Sequence[Any]) -> None:
        self.formulas: list[Formula] = [equation.formula for equation in equations]
        self.count = len(self.formulas)
        self.starts: Integers = np.empty(self.count + 1, np.intp)
        self._starts = buffers.integers(self.starts)
        read = [equation.slots for equation in equations]
        self._starts[0] = 0
        for row in range(self.count):
            self._starts[row + 1] = self._starts[row] + len(read[row])
        self.slots = joined(read)
        self._slots = buffers.integers(self.slots)

    def renumber(self, place: dict[int, int]) -> None:
        """Replace each slot by its `place`. One that has none is given the next."""
        for at in range(self._starts[self.count]):
            self._slots[at] = place.setdefault(self._slots[at], len(place))

    def arrange(self, first: Iterable[int], more: Iterable[int], place: Integers) -> Integers:
        """Replace each slot by its position in a vector, and give the register at each position.

        The vector starts with the registers `first`. The others that are read, and any `more`,
        follow in order. The array `place`, all 0 at the start, gets the position of each.
        """
        at, bound = buffers.integers(place), len(place)
        found: list[int] = []
        for register in first:
            _note(register, at, bound, found)
        count = len(found)
        for register in more:
            _note(register, at, bound, found)
        for i in range(self._starts[self.count]):
            _note(self._slots[i], at, bound, found)
        array = np.array(found, np.intp)
        array[count:].sort()
        registers = buffers.integers(array)
        for i in range(len(found)):
            at[registers[i]] = i
        for i in range(self._starts[self.count]):
            self._slots[i] = at[self._slots[i]]
        return array

    def patterns(self, letters: str) -> list[str]:
        """For each row, the letters of its slots."""
        found: list[str] = []
        pattern = ""
        for row in range(self.count):
            if not self._spells(row, letters, pattern):
                own = range(self._starts[row], self._starts[row + 1])
                pattern = intern("".join([letters[self._slots[at]] for at in own]))
            found.append(pattern)
        return found

    def _spells(self, row: int, letters: str, pattern: str) -> bool:
        first = self._starts[row]
        if self._starts[row + 1] - first != len(pattern):
            return False
        for i in range(len(pattern)):  # noqa: SIM110 (a generator would not be a C loop)
            if letters[self._slots[first + i]] != pattern[i]:
                return False
        return True

    def derived(
        self, function: Callable[[Formula, str], Formula], patterns: list[str], rows: Any
    ) -> list[Formula]:
        """What a cached function makes of the formula and the pattern of each of these rows."""
        found: list[Formula] = []
        last_formula = last_pattern = None
        for row in rows:
            formula, pattern = self.formulas[row], patterns[row]
            is_alike = formula is last_formula and pattern is last_pattern
            found.append(found[-1] if is_alike else function(formula, pattern))
            last_formula, last_pattern = formula, pattern
        return found

    def slots_of(self, rows: list[int]) -> Integers:
        """The slots of these rows, one row after another."""
        size = 0
        for row in rows:
            if not 0 <= row < self.count:
                raise IndexError("there is no such row")
            size += self._starts[row + 1] - self._starts[row]
        array = np.empty(size, np.intp)
        found, size = buffers.integers(array), 0
        for row in rows:
            for at in range(self._starts[row], self._starts[row + 1]):
                found[size] = self._slots[at]
                size += 1
        return array

    def below(self, n: int) -> tuple[Integers, Integers]:
        """The row and the value of each slot that is less than `n`."""
        size = 0
        for at in range(self._starts[self.count]):
            size += self._slots[at] < n
        arrays = np.empty(size, np.intp), np.empty(size, np.intp)
        rows, columns, size = buffers.integers(arrays[0]), buffers.integers(arrays[1]), 0
        for row in range(self.count):
            for at in range(self._starts[row], self._starts[row + 1]):
                if self._slots[at] < n:
                    rows[size], columns[size] = row, self._slots[at]
                    size += 1
        return arrays

    def families(self, n: int) -> Integers:
        """A number for each row, which those share that have one formula and slots below `n`."""
        array = np.empty(self.count, np.intp)
        found = buffers.integers(array)
        numbers: dict[tuple[Any, ...], int] = {}
        for row in range(self.count):
            key: list[Any] = [self.formulas[row]]
            for at in range(self._starts[row], self._starts[row + 1]):
                if self._slots[at] < n:
                    key.append(self._slots[at])
            found[row] = numbers.setdefault(tuple(key), len(numbers))
        return array


def _note(register: int, is_met: Any, bound: int, found: list[int]) -> None:
    if not 0 <= register < bound:
        raise IndexError("a register is out of range")
    if not is_met[register]:
        is_met[register] = 1
        found.append(register)


def letters_at(letters: str, positions: Integers) -> str:
    """The letters at these positions, as a string."""
    at = buffers.integers(positions)
    return "".join([letters[at[i]] for i in range(len(positions))])


def joined(rows: Sequence[Sequence[int]]) -> Integers:
    """The rows of integers, one after another, as a flat array."""
    size = 0
    for row in rows:
        size += len(row)
    array = np.empty(size, np.intp)
    items, at = buffers.integers(array), 0
    for row in rows:
        for item in row:
            items[at] = item
            at += 1
    return array
