"""Room for labels, found greedily on a coarse raster: never on another, and off lines if it can."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

# The raster's pitch, in pixels.
_CELL = 3
# What each step down a list of places costs, in cells of ink.
_RANK_COST = 0.6
# Directions from an anchor, the most readable first.
AROUND = (1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j, -1j, 1j, 1, -1)


class Room:
    """A raster of what lines and labels cover. Places and sizes are complex numbers of pixels."""

    def __init__(self, width: float, height: float) -> None:
        self._size = complex(width, height)
        shape = int(width) // _CELL + 1, int(height) // _CELL + 1
        self._taken = np.zeros(shape, bool)
        self._ink = np.zeros(shape, bool)

    def _cells(self, centre: complex, size: complex) -> tuple[slice, slice]:
        low, high = (centre - size / 2) / _CELL, (centre + size / 2) / _CELL
        return (
            slice(max(round(low.real), 0), max(round(high.real), 0)),
            slice(max(round(low.imag), 0), max(round(high.imag), 0)),
        )

    def _along(self, a: complex, b: complex) -> tuple[np.ndarray, np.ndarray]:
        places = np.linspace(a, b, min(int(abs(b - a) / _CELL), 1500) + 2)
        x, y = places.real, places.imag
        inside = (x >= 0) & (x < self._size.real) & (y >= 0) & (y < self._size.imag)
        return (x[inside] / _CELL).astype(int), (y[inside] / _CELL).astype(int)

    def draw(self, stops: Sequence[complex]) -> None:
        """Mark a polyline as ink, which labels avoid if they can."""
        for a, b in pairwise(stops):
            self._ink[self._along(a, b)] = True

    def crossed(self, a: complex, b: complex) -> float:
        """How much is in the way of a line."""
        cells = self._along(a, b)
        return float(self._ink[cells].sum() + 3 * self._taken[cells].sum())

    def take(self, centre: complex, size: complex) -> None:
        """Reserve a box, which no label may overlap."""
        self._taken[self._cells(centre, size)] = True

    def cost(self, centre: complex, size: complex) -> float:
        """The ink under a box; infinite if it overlaps a reserved one or leaves the frame."""
        low, spare = centre - size / 2, self._size - centre - size / 2
        cells = self._cells(centre, size)
        if min(low.real, low.imag, spare.real, spare.imag) < 0 or self._taken[cells].any():
            return np.inf
        return float(self._ink[cells].sum())

    def find(self, places: Iterable[complex], size: complex) -> complex | None:
        """Reserve the best of `places` and return it, or None. Earlier ones are a little better."""
        best, least = None, np.inf
        for rank, centre in enumerate(places):
            if rank * _RANK_COST >= least:
                break
            if (cost := self.cost(centre, size) + rank * _RANK_COST) < least:
                best, least = centre, cost
        if best is not None:
            self.take(best, size)
        return best


def around(anchor: complex, size: complex, gaps: Sequence[float] = (4, 13)) -> list[complex]:
    """Places for a label of this size round an anchor, the nearest and most readable first."""
    places = []
    for gap in gaps:
        for d in AROUND:
            reach = gap if d.real and d.imag else gap + 3
            shift = complex(d.real * (size.real / 2 + reach), d.imag * (size.imag / 2 + reach))
            places.append(anchor + shift)
    return places
