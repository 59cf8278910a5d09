"""Branch and prune: filter, take a Newton step, and bisect what neither has narrowed.

Boxes wait on a stack and are treated some thousands at a time. Exponential in the unknowns at
worst. Each box has an owner, the upstream solution that it extends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Indices, Intervals, Mask
from gcsplan.backends.interval.boxes import RootBoxes, halves, merged, relative_widths
from gcsplan.backends.interval.filtering import Filter, registers_of
from gcsplan.backends.interval.infinity import Horizon
from gcsplan.backends.interval.krawczyk import Krawczyk
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Call
from gcsplan.numeric.tolerances import BOX_RESOLUTION, MOST_NARROW_BOXES
from gcsplan.plan.step import Condition

# A batch is small enough to bound the memory, and large enough to be worth numpy's overhead.
_ENTRIES_AT_ONCE, _FEW_BOXES = 150_000, 200
# Sweeps before each Newton step, and rounds between reports, each of which verifies all boxes.
_MOST_SWEEPS, _ROUNDS_TO_A_REPORT = 3, 20
# A box that a round has shrunk to this share of its width gets another round before it is cut.
_SHRUNK = 0.3


class IntervalBlock:
    """The interval solver of square `equations` in `unknowns`.

    `others` only filter; they may narrow registers in `free`. Its boxes have a row for each of
    `registers`. `units` has the natural size of every register.
    """

    def __init__(
        self,
        unknowns: Sequence[int],
        equations: Sequence[Condition],
        units: Floats,
        others: Sequence[Condition | Call] = (),
        free: Sequence[int] = (),
    ) -> None:
        row = {register: i for i, register in enumerate(unknowns)}
        for relation in equations:
            for register in relation.slots:
                row.setdefault(register, len(row))
        self._own_rows = len(row)
        for other in others:
            for register in registers_of(other):
                row.setdefault(register, len(row))
        self._looks_ahead = any(i in row for i in free)
        self.size = len(unknowns)
        self.registers = list(row)
        self.units = units[self.registers][:, None]
        self.filter = Filter([*equations, *others], row, {*unknowns, *free})
        local = [e._replace(slots=tuple(row[i] for i in e.slots)) for e in equations]
        self._horizon = Horizon(local, self.units[: self.size])
        self.newton = Krawczyk(equations, row)

    def widths(self, boxes: Intervals) -> Floats:
        """The relative width of each unknown in each box."""
        return relative_widths(boxes[:, : self.size], self.units[: self.size])

    def bounded(self, boxes: Intervals) -> Mask:
        """Whether each box has finite bounds on all the unknowns."""
        return np.isfinite(boxes[:, : self.size]).all(axis=(0, 1))  # type: ignore[return-value]

    def verify(self, boxes: Intervals) -> Mask:
        """Whether each box is proven to be at exactly one root, to which it is then narrowed."""
        return self.newton.verify(boxes, self.units[: self.size])

    def find_bounds(self, boxes: Intervals) -> Mask:
        """Filter while more bounds become finite and some are wanted. False where no root is."""
        alive, infinite = np.ones(boxes.shape[2], bool), np.inf
        while (left := np.isinf(boxes[:, :, alive]).sum()) < infinite:
            infinite = left
            alive &= self.filter.sweep(boxes)
            if self.bounded(boxes)[alive].all():
                break
        return alive

    def settle(self, boxes: Intervals, owners: Indices) -> RootBoxes | None:
        """The roots, if the boxes hold one each as they are. Those from a formula mostly do."""
        trial = boxes.copy()
        if not (len(owners) and self._is_narrow(boxes).all() and self.verify(trial).all()):
            return None
        trial, distinct = merged(trial, owners, self.units[: self.size])
        if len(distinct) < len(owners):
            return None
        alive = np.ones(len(owners), bool)
        # Looking ahead pays only where there is a choice, and more than a few boxes.
        if self._looks_ahead and len(owners) > max(len(set(owners.tolist())), 4):
            alive = self.filter.sweep(trial) & self.filter.sweep(trial)
        proven = np.ones(len(owners), bool)
        return RootBoxes(trial, distinct, proven, complete=True).only(alive)

    def solve(
        self, boxes: Intervals, owners: Indices, stop: Callable[[], bool]
    ) -> Iterator[RootBoxes]:
        """The roots in the boxes: now and then those proven so far, and last all found."""
        alive = self.find_bounds(boxes)
        boxes, owners = boxes[:, :, alive], owners[alive]
        bounded = self.bounded(boxes).all() or self._horizon.clip(boxes)
        narrow = self._is_narrow(boxes)
        found = [(boxes[:, :, narrow], owners[narrow])]
        stack = [] if narrow.all() else [(boxes[:, :, ~narrow], owners[~narrow])]
        counts = np.zeros(owners.max(initial=0) + 1, int)
        most = max(_ENTRIES_AT_ONCE // (self.size**2 + len(self.registers)), 16)
        rounds = reported = 0
        while stack and not stop():
            boxes, owners = _take(stack, most)
            boxes, owners = self._round(boxes, owners, counts[owners] <= MOST_NARROW_BOXES, stack)
            if len(owners):
                found.append((boxes, owners))
                np.add.at(counts, owners, 1)
            rounds += 1
            if rounds % _ROUNDS_TO_A_REPORT == 0 and reported < counts.sum() <= MOST_NARROW_BOXES:
                reported = counts.sum()
                roots = self._isolated(*_take(found.copy(), np.inf), complete=False)
                yield roots.only(roots.proven)
        complete = bool(bounded and not stack and counts.max() <= MOST_NARROW_BOXES)
        yield self._isolated(*_take(found, np.inf), complete=complete)

    def _isolated(self, boxes: Intervals, owners: Indices, complete: bool) -> RootBoxes:
        """The boxes with neighbours merged, and verified."""
        boxes, owners = merged(boxes, owners, self.units[: self.size])
        proven = self.verify(boxes)
        # Verification inflates, so two boxes may have found one root.
        boxes, owners = merged(boxes, owners, self.units[: self.size])
        if len(owners) < len(proven):
            proven = self.verify(boxes)
        return RootBoxes(boxes, owners, proven, complete)

    def _is_narrow(self, boxes: Intervals) -> Mask:
        """Whether each box is as narrow as the resolution, or as the widths of its inputs allow."""
        widths = relative_widths(boxes[:, : self._own_rows], self.units[: self._own_rows])
        blur = 4 * widths[self.size :].max(axis=0, initial=0.0)
        return widths[: self.size].max(axis=0) <= np.maximum(blur, BOX_RESOLUTION)  # type: ignore[no-any-return]

    def _round(
        self,
        boxes: Intervals,
        owners: Indices,
        wanted: Mask,
        stack: list[tuple[Intervals, Indices]],
    ) -> tuple[Intervals, Indices]:
        """The boxes that have become narrow. Others that may hold a root go back on `stack`."""
        before = self.widths(boxes).max(axis=0)
        boxes, kept, slopes = self._contract(boxes, wanted)
        owners, narrow = owners[kept], self._is_narrow(boxes)
        shrinking = ~narrow & (self.widths(boxes).max(axis=0) < _SHRUNK * before[kept])
        stuck = ~narrow & ~shrinking
        if shrinking.any():
            stack.append((boxes[:, :, shrinking], owners[shrinking]))
        if stuck.any():
            stack.append(self._bisect(boxes[:, :, stuck], owners[stuck], slopes[:, :, stuck]))
        return boxes[:, :, narrow], owners[narrow]

    def _contract(self, boxes: Intervals, wanted: Mask) -> tuple[Intervals, Indices, Floats]:
        """The boxes that are left, their numbers, and the sizes of their Jacobians' entries."""
        n = self.size
        kept = np.arange(len(wanted))
        for _ in range(_MOST_SWEEPS):
            alive = np.flatnonzero(wanted[kept] & self.filter.sweep(boxes))
            boxes, kept = boxes.take(alive, axis=2), kept[alive]
            # On few boxes a sweep costs as much as the Newton step, and does less.
            if len(kept) < 2 * _FEW_BOXES:
                break
        image, slopes = self.newton.image(boxes, taylor=True)
        np.minimum(boxes[:, :n], image, out=boxes[:, :n])
        alive = np.flatnonzero((ia.width(boxes[:, :n]) >= 0).all(axis=0))
        return boxes.take(alive, axis=2), kept[alive], slopes.take(alive, axis=2)

    def _bisect(
        self, boxes: Intervals, owners: Indices, slopes: Floats
    ) -> tuple[Intervals, Indices]:
        """Cut where the equations' spread mostly comes from; several times, if boxes are few."""
        widths = self.widths(boxes)
        smear = slopes * ia.width(boxes[:, : self.size])
        shares = np.nan_to_num(smear / smear.sum(axis=1, keepdims=True)).sum(axis=0)
        # The widths keep an unknown with no slope at the centre from being passed over for good.
        scores = (shares + 0.1) * widths * (widths > BOX_RESOLUTION / 2)
        for _ in range(max(1, int(np.log2(_FEW_BOXES / len(owners))))):
            rows = scores.argmax(axis=0)
            scores[rows, np.arange(len(owners))] *= 0.35
            boxes, owners, scores = halves(boxes, rows), owners.repeat(2), scores.repeat(2, axis=1)
        return boxes, owners


def _take(stack: list[tuple[Intervals, Indices]], most: float) -> tuple[Intervals, Indices]:
    """Up to `most` boxes from the top of the stack."""
    parts, count = [], 0
    while stack and count < most:
        boxes, owners = stack.pop()
        if (spare := int(max(count + len(owners) - most, 0))) > 0:
            stack.append((boxes[:, :, :spare], owners[:spare]))
        parts.append((boxes[:, :, spare:], owners[spare:]))
        count += len(owners) - spare
    return np.concatenate([p[0] for p in parts], axis=2), np.concatenate([p[1] for p in parts])
