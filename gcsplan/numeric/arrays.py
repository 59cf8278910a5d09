"""The type of an array of numbers, and many equations' registers as one array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import AnyStr, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


def joined(rows: Iterable[Sequence[int]]) -> NDArray[np.intp]:
    """The rows of integers, one after another, as a flat array.

    This is twice as fast as `np.array`, which looks at each row's type.
    """
    return np.fromiter(chain.from_iterable(rows), np.intp)


class Ragged:
    """Rows of integers, which differ in length, as one `flat` array.

    `rows` has the row of each entry, and `starts` the first entry of each row and then their count.
    One operation on these serves every kind of equation, so a small problem pays for few.
    """

    def __init__(self, rows: Sequence[Sequence[int]]) -> None:
        counts = list(map(len, rows))
        self.flat = joined(rows)
        self.starts = list(accumulate(counts, initial=0))
        self.rows = np.arange(len(counts)).repeat(counts)

    def cut(self, letters: AnyStr) -> list[AnyStr]:
        """A string that has a letter for each entry, cut into a piece for each row."""
        return [letters[first:stop] for first, stop in zip(self.starts, self.starts[1:])]
