"""Arrays of boxes, of the shape (2, rows, boxes): how wide they are, cut in two, and joined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Indices, Intervals, Mask
from gcsplan.numeric.arrays import Floats


class RootBoxes(NamedTuple):
    """Boxes that may hold roots, each with the number of the upstream box that owns it.

    The `proven` hold exactly one root. They are `complete` if every root is in one of them.
    """

    boxes: Intervals
    owners: Indices
    proven: Mask
    complete: bool

    def only(self, kept: Mask) -> RootBoxes:
        """The boxes that are `kept`."""
        return RootBoxes(
            self.boxes[:, :, kept], self.owners[kept], self.proven[kept], self.complete
        )

    def meet(self, others: Intervals, owners: Indices) -> Mask:
        """Whether each overlaps one of `others` with the same owner, in the rows those have."""
        mine, theirs = np.nonzero(self.owners[:, None] == owners)
        common = np.minimum(self.boxes[:, : others.shape[1], mine], others[:, :, theirs])
        return np.isin(np.arange(len(self.owners)), mine[(ia.width(common) >= 0).all(axis=0)])

    def least_gap(self, rows: Sequence[int], units: Floats) -> float:
        """The least gap between two roots of one owner, in these rows, as a share of their size."""
        first, second = np.nonzero(np.triu(self.owners[:, None] == self.owners, 1))
        marks = np.arcsinh(ia.middle(self.boxes[:, list(rows)]) / units[list(rows), None])
        gaps = np.abs(marks[:, first] - marks[:, second]).max(axis=0)
        return float(gaps.min(initial=np.inf))


def relative_widths(boxes: Intervals, units: Floats) -> Floats:
    """Each interval's width, as a share of its unit plus its distance from zero."""
    return ia.width(boxes) / (units - ia.absolute(boxes)[0])  # type: ignore[no-any-return]


def halves(boxes: Intervals, rows: Indices) -> Intervals:
    """Each box cut in two across its row in `rows`, with the two parts side by side."""
    columns = np.arange(len(rows))
    high = boxes[1, rows, columns]
    # Off the middle, where symmetric figures have their roots.
    cut = high - 0.493 * (high + boxes[0, rows, columns])
    boxes = boxes.repeat(2, axis=2)
    boxes[1, rows, 2 * columns], boxes[0, rows, 2 * columns + 1] = cut, -cut
    return boxes


def merged(boxes: Intervals, owners: Indices, units: Floats) -> tuple[Intervals, Indices]:
    """The hulls of one owner's boxes that lie within their own widths of each other."""
    n = len(units)
    reach = boxes[:, :n] + units * (ia.width(boxes[:, :n]) / units).max(axis=0)
    # Only boxes whose projections on one oblique axis overlap need comparing.
    projections = ia.up((reach / units * np.sqrt(np.arange(2, n + 2))[:, None]).sum(axis=1), 4 * n)
    starts, ends = (-projections[0]).tolist(), projections[1].tolist()
    boxes, kept = boxes.copy(), []
    near: list[int] = []
    for i in np.lexsort((starts, owners)).tolist():
        near = [j for j in near if owners[j] == owners[i] and ends[j] >= starts[i]]
        for j in near:
            if (ia.width(np.minimum(reach[:, :, i], reach[:, :, j])) >= 0).all():
                for array in (boxes, reach):
                    np.maximum(array[:, :, j], array[:, :, i], out=array[:, :, j])
                ends[j] = max(ends[j], ends[i])
                break
        else:
            near.append(i)
            kept.append(i)
    return boxes[:, :, kept], owners[kept]
