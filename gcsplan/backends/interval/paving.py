"""Branch and prune: filter, take a Newton step, and bisect what neither has narrowed.

Boxes wait on a stack and are treated some thousands at a time. Exponential in the unknowns at
worst. Each box has an owner, the upstream solution that it extends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Indices, Intervals, Mask
from gcsplan.backends.interval.filtering import Filter, registers_of
from gcsplan.backends.interval.infinity import homogeneous
from gcsplan.backends.interval.krawczyk import Krawczyk
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.formula import Call
from gcsplan.plan.construction import Condition

# No box is bisected below this share of the figure: a double root has half the digits.
RESOLUTION = 1e-7
# Where filtering gives no bound, a proof is sought that no root lies so many figures away, with so
# many boxes at once at most.
_HORIZONS, _UNPROVEN_HORIZON, _MOST_DISTANT = (1e2, 1e9), 1e3, 4000
# More narrow boxes than this for one owner are a curve of roots, not a list.
_MOST_NARROW = 1000
_ENTRIES_AT_ONCE, _FEW_BOXES = 150_000, 200
_MOST_SWEEPS, _ROUNDS_TO_A_REPORT = 3, 20


class Roots(NamedTuple):
    """Boxes, their owners, which hold exactly one root, and whether every root is in one."""

    boxes: Intervals
    owners: Indices
    proven: Mask
    complete: bool

    def only(self, kept: Mask) -> Roots:
        return Roots(self.boxes[:, :, kept], self.owners[kept], self.proven[kept], self.complete)

    def meet(self, others: Intervals, owners: Indices) -> Mask:
        """Which overlap one of `others` that has the same owner, in the rows that those have."""
        mine, theirs = np.nonzero(self.owners[:, None] == owners)
        common = np.minimum(self.boxes[:, : others.shape[1], mine], others[:, :, theirs])
        return np.isin(np.arange(len(self.owners)), mine[(ia.width(common) >= 0).all(axis=0)])


def relative_widths(boxes: Intervals, units: Floats) -> Floats:
    return ia.width(boxes) / (units - ia.absolute(boxes)[0])  # type: ignore[no-any-return]


class Block:
    """Square `equations` in `unknowns`. `others` only filter; they may narrow registers in `free`.

    Its boxes have a row for each of `registers`. `units` has the natural size of every register.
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
        self._equations = [e._replace(slots=tuple(row[i] for i in e.slots)) for e in equations]
        self.newton = Krawczyk(equations, row)

    def widths(self, boxes: Intervals) -> Floats:
        return relative_widths(boxes[:, : self.size], self.units[: self.size])

    def bounded(self, boxes: Intervals) -> Mask:
        return np.isfinite(boxes[:, : self.size]).all(axis=(0, 1))  # type: ignore[return-value]

    def verify(self, boxes: Intervals) -> Mask:
        return self.newton.verify(boxes, self.units[: self.size])

    def bound(self, boxes: Intervals) -> Mask:
        """Filter while more bounds become finite and some are wanted. False where no root is."""
        alive, infinite = np.ones(boxes.shape[2], bool), np.inf
        while (left := np.isinf(boxes[:, :, alive]).sum()) < infinite:
            infinite = left
            alive &= self.filter.sweep(boxes)
            if self.bounded(boxes)[alive].all():
                break
        return alive

    def settle(self, boxes: Intervals, owners: Indices) -> Roots | None:
        """The roots, if the boxes hold one each as they are. Those from a formula mostly do."""
        trial = boxes.copy()
        if len(owners) and self._narrow(boxes).all() and self.verify(trial).all():
            trial, distinct = _merged(trial, owners, self.units[: self.size])
            if len(distinct) == len(owners):
                # Looking ahead pays only where there is a choice, and more than a few boxes.
                alive = np.ones(len(owners), bool)
                if self._looks_ahead and len(owners) > max(len(set(owners.tolist())), 4):
                    alive = self.filter.sweep(trial) & self.filter.sweep(trial)
                return Roots(trial[:, :, alive], distinct[alive], alive[alive], True)
        return None

    def solve(self, boxes: Intervals, owners: Indices, stop: Callable[[], bool]) -> Iterator[Roots]:
        """Now and then, the roots that are proven so far; last, all that was found."""
        alive = self.bound(boxes)
        boxes, owners = boxes[:, :, alive], owners[alive]
        bounded = self.bounded(boxes).all() or self._clip(boxes)
        narrow = self._narrow(boxes)
        found = [(boxes[:, :, narrow], owners[narrow])]
        stack = [] if narrow.all() else [(boxes[:, :, ~narrow], owners[~narrow])]
        counts = np.zeros(owners.max(initial=0) + 1, int)
        most = max(_ENTRIES_AT_ONCE // (self.size**2 + len(self.registers)), 16)
        rounds = reported = 0
        while stack and not stop():
            boxes, owners = _take(stack, most)
            boxes, owners = self._round(boxes, owners, counts[owners] <= _MOST_NARROW, stack)
            if len(owners):
                found.append((boxes, owners))
                np.add.at(counts, owners, 1)
            rounds += 1
            if rounds % _ROUNDS_TO_A_REPORT == 0 and reported < counts.sum() <= _MOST_NARROW:
                reported = counts.sum()
                roots = self._isolated(*_take(found.copy(), np.inf), complete=False)
                yield roots.only(roots.proven)
        complete = bool(bounded and not stack and counts.max() <= _MOST_NARROW)
        yield self._isolated(*_take(found, np.inf), complete=complete)

    def _isolated(self, boxes: Intervals, owners: Indices, complete: bool) -> Roots:
        boxes, owners = _merged(boxes, owners, self.units[: self.size])
        proven = self.verify(boxes)
        # Verification inflates, so two boxes may have found one root.
        boxes, owners = _merged(boxes, owners, self.units[: self.size])
        if len(owners) < len(proven):
            proven = self.verify(boxes)
        return Roots(boxes, owners, proven, complete)

    def _clip(self, boxes: Intervals) -> bool:
        """Put a horizon in place of infinite bounds. True if no root can lie beyond it."""
        own, loose = boxes[:, : self.size], ~self.bounded(boxes)
        far = np.flatnonzero(np.isinf(own).any(axis=(0, 2))).tolist()
        known = np.where(np.isfinite(own), np.abs(own), 0.0).max(axis=0)
        sizes = (self.units[: self.size] + known).max(axis=0)
        proven = (
            h for h in _HORIZONS if self._none_beyond(boxes[:, :, loose], far, h * sizes[loose])
        )
        horizon = next(proven, 0.0)
        own[:] = np.where(np.isinf(own), (horizon or _UNPROVEN_HORIZON) * sizes, own)
        return horizon > 0

    def _none_beyond(self, boxes: Intervals, far: list[int], horizon: Floats) -> bool:
        """Whether it is proven that no root has one of the rows `far` beyond `horizon`."""
        t, relations = len(self.registers), []
        for equation in self._equations:
            wanted = tuple(i for i, row in enumerate(equation.slots) if row in far)
            if formula := homogeneous(equation.formula, wanted):
                relations.append(equation._replace(formula=formula, slots=(*equation.slots, t)))
        distant = Filter(relations, {i: i for i in range(t + 1)}, [*range(self.size), t])
        boxes = np.concatenate(
            [boxes, ia.up(ia.between(0 * horizon, 1 / horizon))[:, None]], axis=1
        )
        # A y keeps the sign that its unknown is known to have out there.
        boxes[:, far] = np.where(boxes[:, far] > 0, 1.0, 0.0)
        faces = []
        for row, sign in product(far, (1.0, -1.0)):
            faces.append(boxes.copy())
            faces[-1][:, row] = np.minimum(boxes[:, row], ia.exactly(sign)[:, None])
        boxes, units = np.concatenate(faces, axis=2), self.units[: self.size].copy()
        units[far] = 1.0
        while 0 < boxes.shape[2] <= _MOST_DISTANT:
            boxes = boxes[:, :, distant.sweep(boxes) & distant.sweep(boxes)]
            widths = relative_widths(boxes[:, : self.size], units)
            if (widths.max(axis=0) < RESOLUTION).any():
                return False
            boxes = _halves(boxes, widths.argmax(axis=0))
        return not boxes.size

    def _narrow(self, boxes: Intervals) -> Mask:
        """Bisection cannot tell apart what the intervals of the inputs blur."""
        widths = relative_widths(boxes[:, : self._own_rows], self.units[: self._own_rows])
        blur = 4 * widths[self.size :].max(axis=0, initial=0.0)
        return widths[: self.size].max(axis=0) <= np.maximum(blur, RESOLUTION)  # type: ignore[no-any-return]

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
        owners, narrow = owners[kept], self._narrow(boxes)
        shrinking = ~narrow & (self.widths(boxes).max(axis=0) < 0.3 * before[kept])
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
        scores = (shares + 0.1) * widths * (widths > RESOLUTION / 2)
        for _ in range(max(1, int(np.log2(_FEW_BOXES / len(owners))))):
            rows = scores.argmax(axis=0)
            scores[rows, np.arange(len(owners))] *= 0.35
            boxes, owners, scores = _halves(boxes, rows), owners.repeat(2), scores.repeat(2, axis=1)
        return boxes, owners


def _halves(boxes: Intervals, rows: Indices) -> Intervals:
    columns = np.arange(len(rows))
    high = boxes[1, rows, columns]
    # Off the middle, where symmetric figures have their roots.
    cut = high - 0.493 * (high + boxes[0, rows, columns])
    boxes = boxes.repeat(2, axis=2)
    boxes[1, rows, 2 * columns], boxes[0, rows, 2 * columns + 1] = cut, -cut
    return boxes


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


def _merged(boxes: Intervals, owners: Indices, units: Floats) -> tuple[Intervals, Indices]:
    """The hulls of one owner's boxes that lie within their own widths of each other."""
    n = len(units)
    reach = boxes[:, :n] + units * (ia.width(boxes[:, :n]) / units).max(axis=0)
    # Only boxes whose shadows on one oblique axis overlap need comparing.
    shadows = ia.up((reach / units * np.sqrt(np.arange(2, n + 2))[:, None]).sum(axis=1), 4 * n)
    starts, ends = (-shadows[0]).tolist(), shadows[1].tolist()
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
