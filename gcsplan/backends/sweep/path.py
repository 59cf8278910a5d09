"""The rows of a followed sweep as a path of straight pieces, along which time runs from 0 to 1."""

from __future__ import annotations

import numpy as np

from gcsplan.backends.sweep.rows import Rows
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.tolerances import LEAD_IN, SAME


class ParamPath:
    """The path of the params through some rows, on which time is in proportion to length.

    `corners` are the times of its ends and its turns. An even path starts a little early on the
    side of the values `own`, if they lie beyond it. The figure then arrives at its first row with a
    heading, which matters if that is at a crossing.
    """

    def __init__(self, rows: Rows, own: Floats) -> None:
        is_even = rows.axes[-1].even
        self._rows = np.array([0, rows.count - 1]) if is_even else np.arange(rows.count)
        values = rows.at(self._rows)
        if is_even and (stride := values[:, 1] - values[:, 0]).any():
            share = (own - values[:, 0]) @ stride / (stride @ stride)
            early = np.clip([share, share - 1], [-LEAD_IN, 0], [0, LEAD_IN])
            self._rows = self._rows + early * (rows.count - 1)
            values = values + np.outer(stride, early)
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
        """The times of rows, by their numbers."""
        return np.asarray(np.interp(positions, self._rows, self._times))

    def position(self, time: float) -> float:
        """The row number at a time, which may lie between rows."""
        return float(np.interp(time, self._times, self._rows))

    def values(self, times: Floats | float) -> Floats:
        """The values at these times, a line for each param."""
        return np.array([np.interp(times, self.corners, line) for line in self._values])

    def nearest(self, values: Floats) -> float:
        """The first time at which the path comes nearest to these values."""
        offsets = (values[:, None] - self._values[:, :-1]) / self._units
        pieces = np.diff(self._values) / self._units
        shares = np.clip((offsets * pieces).sum(axis=0) / (pieces * pieces).sum(axis=0), 0, 1)
        k = int(np.round(np.linalg.norm(offsets - shares * pieces, axis=0), 9).argmin())
        return float((1 - shares[k]) * self.corners[k] + shares[k] * self.corners[k + 1])
