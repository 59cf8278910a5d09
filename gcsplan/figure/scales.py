"""The sizes by which a figure's errors are judged. They come from its problem.

An answer may make them smaller, but never larger: one that runs off gains no tolerance by it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache, reduce
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gcsplan.figure.layout import Layout
from gcsplan.model.system import ZERO
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Formula, Number, maximum, minimum, select, trace
from gcsplan.numeric.kernels import largest, scalar_function, width
from gcsplan.numeric.roles import CONSTANT, DISTANCE, LENGTH, UNIT

# A larger constant is no angle and no component of a direction, so it may be a length.
_FULL_TURN = 360
_MOST_FORMULAS = 256


class Scales(NamedTuple):
    """The sizes by which a figure is judged, as numbers, arrays or terms.

    `problem` is the size that the problem has, and `size` that or the answer's, if it is smaller.
    No condition is judged by less than `floor`, where rounding begins, and none of this figure by
    less than `strictest`. Points beyond the `horizon` are at infinity. `rounding` is the least
    residual that the figure's digits can show.
    """

    problem: Any
    size: Any
    floor: Any
    strictest: Any
    horizon: Any
    rounding: Any


class Dimensions:
    """Where the numbers that a problem states lie in a gathered figure, such as `drawn`.

    `lengths` are the positions of its dimensions, and `coordinates` those of its given coordinates
    on each axis. The `varying` registers follow params. `origin` is how far the true origin is,
    and `width` how wide the figure is drawn.
    """

    def __init__(
        self, layout: Layout, drawn: Floats, varying: Collection[int], origin: float
    ) -> None:
        self._layout, self._drawn, self._origin = layout, drawn, origin
        stated_axis = np.full(len(drawn), -1)
        pairs = [
            condition.slots if pattern == LENGTH + DISTANCE else condition.slots[::-1]
            for condition, pattern in zip(layout.conditions, layout.patterns)
            if pattern in (LENGTH + DISTANCE, DISTANCE + LENGTH)
        ]
        if pairs:
            own, given = layout.place[np.array(pairs).T]
            axis_of = np.full(len(drawn), -1)
            axis_of[layout.points] = np.arange(len(layout.points))[:, None]
            stated_axis[given] = axis_of[own]
        self.lengths = (layout.has_role(DISTANCE) & (stated_axis < 0)).nonzero()[0]
        self.coordinates = [(stated_axis == k).nonzero()[0] for k in range(len(layout.points))]
        is_varying = np.zeros(len(layout.roles), bool)
        is_varying[np.fromiter(varying, np.intp)] = True
        self._is_varying = is_varying[layout.registers]
        self.varying = self._is_varying.nonzero()[0]
        places = drawn[layout.has_role(LENGTH)]
        self._reach = largest(places[np.isfinite(places)])
        own_width = width(drawn, layout.points)
        self.width = own_width if own_width > limits.ROUNDING * self._reach else self._reach or 1.0

    @cached_property
    def _is_telling(self) -> np.ndarray:
        """The dimensions that tell the size of the feature that they belong to."""
        sizes = np.abs(self._drawn)
        least = limits.NEGLIGIBLE * float(sizes[self.lengths].max(initial=0.0) or self.width)
        return np.asarray(self._layout.has_role(DISTANCE) & ((sizes > least) | self._is_varying))

    @cached_property
    def features(self) -> list[np.ndarray]:
        """For each form, the position of the number that tells each condition's own size.

        That is its dimension or, for one with none, the smallest that its unknowns are in. An
        equation among vars has its largest constant. Failing those, it is a register that holds 0.
        """
        layout, sizes = self._layout, np.abs(self._drawn)
        nothing = layout.place[ZERO]
        own = []
        for form in layout.groups:
            is_geometric = LENGTH in form.roles or UNIT in form.roles
            slots = form.slots_of(DISTANCE if is_geometric else CONSTANT + DISTANCE)
            if is_geometric:
                slots = np.where(self._is_telling[slots], slots, nothing)
            # Among zeros, one that varies is picked.
            own.append(_picked(slots, sizes[slots] + 1e-300 * self._is_varying[slots], nothing))
        # The smallest is written last.
        finest = np.full(len(sizes), nothing)
        pairs = [(np.empty(0, int), np.empty(0, int))]
        pairs += [
            (row, at) for form, at in zip(layout.groups, own) for row in form.slots_of(LENGTH)
        ]
        unknowns, features = map(np.concatenate, zip(*pairs))
        order = np.argsort(np.where(sizes[features] > 0, -sizes[features], -np.inf), kind="stable")
        finest[unknowns[order]] = features[order]
        for form, at in zip(layout.groups, own):
            near = finest[form.slots_of(LENGTH)]
            ranks = np.where(sizes[near] > 0, -sizes[near], -np.inf)
            at[:] = np.where(at == nothing, _picked(near, ranks, nothing), at)
        return own

    @cached_property
    def formula(self) -> Formula:
        """The formula of the `Scales`, from the numbers at `varying` and the answer's width."""
        shared, constants, varying = self._summary

        def scales(inputs: list[Number]) -> list[Number]:
            term_at = dict(zip(self.varying.tolist(), inputs))
            return shared(*constants, *[term_at[i] for i in varying.tolist()], inputs[-1])

        return trace(len(self.varying) + 1, scales)

    def scales(self, x: Floats) -> list[float]:
        """The `Scales` of one figure."""
        shared, constants, varying = self._summary
        own_width = width(x, self._layout.points)
        return scalar_function(shared)(*constants, *x.take(varying).tolist(), own_width)

    @cached_property
    def _summary(self) -> tuple[Formula, list[float], np.ndarray]:
        """A formula that many problems share, this one's constants, and where its inputs are."""
        layout, is_varying, sizes = self._layout, self._is_varying, np.abs(self._drawn)
        is_feature = self._is_telling.copy()
        is_algebraic = np.array([LENGTH not in p and UNIT not in p for p in layout.patterns], bool)
        is_feature[layout.positions(is_algebraic)] = True
        is_feature &= layout.has_role(CONSTANT + DISTANCE) & ((sizes > 0) | is_varying)
        groups = [
            (self.lengths, sizes),
            (layout.has_role(CONSTANT).nonzero()[0], sizes),
            (is_feature.nonzero()[0], sizes),
            *[(axis, self._drawn) for axis in self.coordinates if len(axis)],
        ]
        constants = [self.width, self._reach, self._origin]
        varying, counts = [], []
        for positions, numbers in groups:
            varies = is_varying[positions]
            still = numbers[positions[~varies]].tolist()
            extremes = [min(still), max(still)] if still else []
            constants += extremes
            varying += positions[varies].tolist()
            counts.append((len(extremes), len(positions) - len(still)))
        return _scales_formula(tuple(counts)), constants, np.array(varying, np.intp)


@lru_cache(_MOST_FORMULAS)
def _scales_formula(counts: tuple[tuple[int, int], ...]) -> Formula:
    """The formula of the `Scales` for groups, each of so many constants and varying numbers."""
    # The constants start with the drawn width, the drawn reach and the origin.
    fixed = 3 + sum([still for still, _ in counts])

    def scales(inputs: list[Number]) -> Scales:
        constants, varying = iter(inputs[3:]), iter(inputs[fixed:])
        groups = [[*islice(constants, still), *islice(varying, rest)] for still, rest in counts]
        return _scales(inputs[0], inputs[1], inputs[2], inputs[-1], *groups)

    return trace(fixed + sum([rest for _, rest in counts]) + 1, scales)


def _scales(
    drawn_width: Number,
    drawn_reach: Number,
    origin: Number,
    answer_width: Number,
    *groups: list[Number],
) -> Scales:
    """The `Scales`, from groups of lengths, constants, features, and each axis's coordinates."""
    lengths, constants, features, *axes = groups
    longest = _greatest(map(abs, lengths))
    extent = _greatest([longest, *[reduce(maximum, axis) - reduce(minimum, axis) for axis in axes]])
    drawn = minimum(drawn_width, limits.OTHER_ORDER * extent)
    # Coordinates alone may say where points are, but not how far the figure reaches.
    problem = maximum(extent, select(-longest, drawn_width, drawn))
    size = minimum(problem, _greatest([longest, problem / limits.OTHER_ORDER, answer_width]))

    large = [select(_FULL_TURN - abs(constant), 0.0, abs(constant)) for constant in constants]
    reach = _greatest([drawn_reach, problem, *[abs(x) for axis in axes for x in axis]])
    floor = (limits.ROUNDING * extent + limits.LAST_BITS * origin) / limits.TOLERANCE
    strictest = maximum(floor, reduce(feature_size, features, size))
    horizon = limits.HORIZON * _greatest([reach, *large])
    rounding = limits.LAST_BITS * (reach + origin) / problem
    return Scales(problem, size, floor, strictest, horizon, rounding)


def feature_size(size: Number, feature: Number) -> Number:
    """The size by which a feature of a figure is judged; the figure's own, if `feature` is 0."""
    return select(-abs(feature), size, minimum(size, limits.FEATURE_SLACK * abs(feature)))


def _greatest(numbers: Iterable[Number]) -> Number:
    return reduce(maximum, [0.0, *numbers])


def _picked(slots: np.ndarray, ranks: Floats | Sequence[float], nothing: int) -> np.ndarray:
    """From each column of `slots`, the one of the highest rank."""
    if not len(slots):
        return np.full(slots.shape[1], nothing)
    return np.asarray(slots[np.argmax(ranks, axis=0), np.arange(slots.shape[1])])
