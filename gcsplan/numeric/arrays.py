"""The types of arrays of numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]


def joined(rows: Iterable[Sequence[int]]) -> Integers:
    """The rows of integers, one after another, as a flat array.

    This is twice as fast as `np.array`, which looks at each row's type.
    """
    return np.fromiter(chain.from_iterable(rows), np.intp)
