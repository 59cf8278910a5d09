"""The items of an array, for a loop to read and write.

Compiled code gets a C pointer from `buffers.pxd` instead, which checks no index and does not keep
the array alive. A memoryview of Cython's own takes longer to make than a small kernel takes to run,
and adds seconds of compiling to each module that has one.
"""

from __future__ import annotations

from typing import Any

from numpy.lib.stride_tricks import as_strided


def doubles(array: Any) -> Any:
    """The items of a contiguous array of floats."""
    return memoryview(array)


def integers(array: Any) -> Any:
    """The items of a contiguous array of `np.intp`."""
    return memoryview(array)


def after(items: Any, count: int) -> Any:
    """The integers that follow so many."""
    return items[count:]


def beyond(items: Any, count: int) -> Any:
    """The floats that follow so many."""
    return items[count:]


def pointers(array: Any) -> Any:
    """A place for some `doubles` for each item of an array of `np.intp`."""
    return [None] * len(array)


def lines(array: Any) -> Any:
    """The items of a matrix whose lines are contiguous, with the gaps between those."""
    count, length = array.shape
    pitch = array.strides[0] // array.itemsize
    return doubles(as_strided(array, (max((count - 1) * pitch + length, 0),), (array.itemsize,)))
