"""The rows of a followed sweep as a path of straight pieces, along which time runs from 0 to 1."""

from __future__ import annotations

import numpy as np

from gcsplan.backends.sweep.rows import Rows
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.tolerances import SAME


class Path:
    """Time is in proportion to length. `corners` are the times of its ends and its turns."""

    def __init__(self, rows: Rows) -> None:
        is_even = rows.axes[-1].even
        self._rows = np.array([0, rows.count - 1]) if is_even else np.arange(rows.count)
        values = rows.at(self._rows)
        spans = np.ptp(values, axis=1, keepdims=True)
        self._units = np.where(spans > 0, spans, np.inf)
        strides = np.diff(values) / self._units
        lengths = np.linalg.norm(strides, axis=0)
        self.moves = bool(lengths.any())
        self._times = np.append(0.0, np.cumsum(lengths))
        self._times /= self._times[-1] or 1.0
        pieces = np.flatnonzero(lengths)
        headings = strides[:, pieces] / lengths[pieces]
        turns = pieces[1:][np.abs(np.diff(headings)).max(axis=0) > SAME]
        kept = [0, *turns.tolist(), -1]
        self.corners, self._values = self._times[kept], values[:, kept]

    def times(self, positions: np.ndarray) -> Floats:
        """Of rows, by their numbers."""
        return np.asarray(np.interp(positions, self._rows, self._times))

    def position(self, time: float) -> float:
        """The inverse of `times`, which may lie between rows."""
        return float(np.interp(time, self._times, self._rows))

    def values(self, times: Floats | float) -> Floats:
        """A line for each param."""
        return np.array([np.interp(times, self.corners, line) for line in self._values])

    def nearest(self, values: Floats) -> float:
        """The first time at which the path comes nearest to these values."""
        offsets = (values[:, None] - self._values[:, :-1]) / self._units
        pieces = np.diff(self._values) / self._units
        shares = np.clip((offsets * pieces).sum(axis=0) / (pieces * pieces).sum(axis=0), 0, 1)
        k = int(np.round(np.linalg.norm(offsets - shares * pieces, axis=0), 9).argmin())
        return float((1 - shares[k]) * self.corners[k] + shares[k] * self.corners[k + 1])
