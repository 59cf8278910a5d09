"""The values that a sweep runs through, made as they are needed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.numeric.arrays import Floats


class Range(NamedTuple):
    """`length` evenly spaced values of one param, both ends included."""

    names: tuple[str]
    start: float
    stop: float
    length: int

    @property
    def even(self) -> bool:
        """Whether the rows are evenly spaced, as they always are."""
        return True

    def at(self, positions: np.ndarray) -> Floats:
        """The values at these row numbers, as one line."""
        steps = max(self.length - 1, 1)
        values = self.start + (self.stop - self.start) * positions / steps
        return np.where(positions == steps, self.stop, values)[None]


class Columns(NamedTuple):
    """Values that are listed row by row, with a line for each of `names`."""

    names: tuple[str, ...]
    values: Floats

    @property
    def length(self) -> int:
        """The number of rows."""
        return int(self.values.shape[1])

    @property
    def even(self) -> bool:
        """Whether the rows are evenly spaced along a line."""
        if self.length < 3:
            return False
        with np.errstate(all="ignore"):
            strides = np.diff(self.values)
            return bool((np.ptp(strides, axis=1) <= 1e-4 * np.abs(strides[:, 0])).all())

    def at(self, positions: np.ndarray) -> Floats:
        """The values at these row numbers, interpolated where they are not whole."""
        if positions.dtype.kind == "i":
            return self.values.take(positions, axis=1)
        before = np.floor(positions).astype(int)
        low, high = (self.values.take(before + k, axis=1, mode="clip") for k in (0, 1))
        return np.asarray(low + (high - low) * (positions - before), float)


class Rows:
    """Every combination of the `axes`, the last changing fastest."""

    def __init__(self, axes: Sequence[Range | Columns]) -> None:
        self.axes = axes
        self.names = tuple([name for axis in axes for name in axis.names])
        self.count = math.prod([axis.length for axis in axes])

    def at(self, positions: np.ndarray) -> Floats:
        """The values at these row numbers, a line for each param.

        If only the last axis varies, positions may lie between rows.
        """
        lines = []
        for axis in reversed(self.axes):
            lines.append(axis.at(positions % axis.length))
            positions = (positions // axis.length).astype(int)
        return np.concatenate(lines[::-1])
