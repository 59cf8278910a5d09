"""The numbers that a problem states, from which its `Scales` come."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from gcsplan.figure.layout import Layout
from gcsplan.figure.scales import scales_formula
from gcsplan.numeric import buffers
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats, Integers
from gcsplan.numeric.kernels import scalar_function, width
from gcsplan.numeric.roles import CONSTANT, DISTANCE, LENGTH, UNIT

# The patterns of an equation that gives a coordinate.
_STATED, _STATED_FIRST = LENGTH + DISTANCE, DISTANCE + LENGTH
_CONSTANT, _DISTANCE, _LENGTH, _UNIT = CONSTANT.value, DISTANCE.value, LENGTH.value, UNIT.value
_INFINITY = float("inf")


class Dimensions:
    """Where the numbers that a problem states lie in a gathered figure, such as `drawn`.

    `lengths` are the positions of its dimensions, and `coordinates` those of its given coordinates
    on each axis. The registers `varying` follow params, and the attribute has their positions.
    `origin` is how far the true origin is, and `width` how wide the figure is drawn. A dimension
    that is `negligible` or less tells nothing of size, unless it varies.

    Many problems share the `formula` of the scales. It reads the `constants`, the numbers at the
    positions `inputs`, and an answer's width.
    """

    def __init__(
        self, layout: Layout, drawn: Floats, varying: Collection[int], origin: float
    ) -> None:
        self._points, self.drawn = layout.points, drawn
        self._x = buffers.doubles(drawn)
        places = [layout.place[i] for i in varying if layout.registers[layout.place[i]] == i]
        self.varying: Integers = np.array(sorted(places), np.intp)
        self._marks = np.zeros(len(drawn), np.intp)
        self._marks[self.varying] = 1
        self._is_varying = buffers.integers(self._marks)

        self.lengths: list[int] = []
        self.coordinates: list[list[int]] = [[] for _ in range(len(layout.points))]
        constants, reach = self._sort(layout.letters, _stated_axes(layout))
        own_width = width(drawn, layout.points)
        self.width = own_width if own_width > limits.ROUNDING * reach else reach or 1.0

        self.constants = [self.width, reach, origin]
        self.inputs: list[int] = []
        self._counts: list[tuple[int, int]] = []
        self.negligible = limits.NEGLIGIBLE * (self._longest() or self.width)
        for positions in (self.lengths, constants, self._features(layout)):
            self._add_group(positions, False)
        for positions in filter(None, self.coordinates):
            self._add_group(positions, True)
        self.formula = scales_formula(tuple(self._counts))
        self._function = scalar_function(self.formula)

    def scales(self, x: Floats) -> list[float]:
        """The `Scales` of one figure."""
        inputs = self.constants.copy()
        for at in self.inputs:
            inputs.append(x.item(at))
        inputs.append(width(x, self._points))
        return self._function(*inputs)

    def _sort(self, letters: str, axes: dict[int, int]) -> tuple[list[int], float]:
        """Find the lengths and coordinates. Returns the constants, and the figure's reach."""
        constants, reach = [], 0.0
        for at in range(len(letters)):
            letter = letters[at]
            if letter == _LENGTH:
                if math.isfinite(self._x[at]):
                    reach = max(reach, math.fabs(self._x[at]))
            elif letter == _DISTANCE:
                (self.coordinates[axes[at]] if at in axes else self.lengths).append(at)
            elif letter == _CONSTANT:
                constants.append(at)
        return constants, reach

    def _longest(self) -> float:
        longest = 0.0
        for at in self.lengths:
            longest = max(longest, math.fabs(self._x[at]))
        return longest

    def _features(self, layout: Layout) -> list[int]:
        """The positions of the numbers that tell the size of some condition."""
        letters, patterns = layout.letters, layout.patterns
        algebraic = {each for each in set(patterns) if _LENGTH not in each and _UNIT not in each}
        rows = [row for row in range(len(patterns)) if patterns[row] in algebraic]
        among_vars = set(layout.table.slots_of(rows).tolist()) if rows else set()
        found = []
        for at in range(len(letters)):
            letter = letters[at]
            is_among_vars = bool(among_vars) and at in among_vars
            if letter == _DISTANCE or (letter == _CONSTANT and is_among_vars):
                least = 0.0 if is_among_vars else self.negligible
                if self._is_varying[at] or math.fabs(self._x[at]) > least:
                    found.append(at)
        return found

    def _add_group(self, positions: list[int], is_signed: bool) -> None:
        """Give the formula a group: the extremes of its constants, and its numbers that vary."""
        least, greatest, varying = _INFINITY, -_INFINITY, 0
        for at in positions:
            if self._is_varying[at]:
                self.inputs.append(at)
                varying += 1
            else:
                value = self._x[at] if is_signed else math.fabs(self._x[at])
                least, greatest = min(least, value), max(greatest, value)
        extremes = [least, greatest] if varying < len(positions) else []
        self.constants += extremes
        self._counts.append((len(extremes), varying))


def _stated_axes(layout: Layout) -> dict[int, int]:
    """By its position, the axis of each number that an equation gives a coordinate."""
    patterns, space = layout.patterns, len(layout.points)
    starts, slots = buffers.integers(layout.table.starts), buffers.integers(layout.table.slots)
    array = np.full(len(layout.letters), -1, np.intp)
    flat = layout.points.ravel()
    axis_of, points = buffers.integers(array), buffers.integers(flat)
    count = layout.points.shape[1]
    for i in range(space * count):
        axis_of[points[i]] = i // count
    axes: dict[int, int] = {}
    for row in range(len(patterns)):
        pattern = patterns[row]
        if len(pattern) == 2 and pattern in (_STATED, _STATED_FIRST):
            own, given = slots[starts[row]], slots[starts[row] + 1]
            if pattern == _STATED_FIRST:
                own, given = given, own
            if axis_of[own] >= 0:
                axes[given] = axis_of[own]
            else:
                axes.pop(given, None)
    return axes
