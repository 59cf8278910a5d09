"""Many equations' registers as one array, to sort the equations by kind without a loop."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np


def slot_table(rows: Sequence[Sequence[int]]) -> np.ndarray:
    """For rows of one length. Twice as fast as `np.array`, which looks at each row's type."""
    shape = len(rows), len(rows[0])
    return np.fromiter(chain.from_iterable(rows), np.intp, shape[0] * shape[1]).reshape(shape)


def alike(table: np.ndarray) -> Iterator[np.ndarray]:
    """The numbers of the rows that are equal, in the order of the first of each: for few kinds."""
    left = np.ones(len(table), bool)
    # By columns, since NumPy is slow along a short axis.
    columns = np.ascontiguousarray(table.T)
    while left.any():
        same = (columns == columns[:, left.argmax(), None]).all(axis=0)
        yield np.flatnonzero(same)
        left &= ~same
