"""The sizes by which a figure's errors are judged. They come from its problem.

An answer may make them smaller, but never larger: one that runs off gains no tolerance by it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from gcsplan.figure.forms import Layout
from gcsplan.model.system import ZERO
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.formula import Formula, Number, maximum, minimum, select, trace

# A larger constant is no angle and no component of a direction, so it may be a length.
_FULL_TURN = 360


class Scales(NamedTuple):
    """Numbers, arrays or terms.

    `problem` is the size that the problem has, and `size` that or the answer's, if it is smaller.
    No condition is judged by less than `floor`, where rounding begins, and none of this figure
    by less than `strictest`. Points beyond the `horizon` are at infinity. `rounding` is the least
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
        axis_of, stated_axis = np.full((2, len(drawn)), -1)
        axis_of[layout.points] = np.arange(len(layout.points))[:, None]
        for form in layout.forms:
            if form.roles in ("ld", "dl"):
                stated_axis[form.slots_of("d")] = axis_of[form.slots_of("l")]
        self.lengths = np.flatnonzero(layout.has_role("d") & (stated_axis < 0))
        self.coordinates = [np.flatnonzero(stated_axis == k) for k in range(len(layout.points))]
        is_varying = np.zeros(len(layout.roles), bool)
        is_varying[list(varying)] = True
        self._is_varying = is_varying[layout.registers]
        self.varying = np.flatnonzero(self._is_varying)
        self._reach = float(np.abs(np.nan_to_num(drawn[layout.has_role("l")])).max(initial=0.0))
        width = float(np.ptp(drawn[layout.points], axis=1).max()) if layout.points.size else 0.0
        self.width = width if width > limits.ROUNDING * self._reach else self._reach or 1.0

    @cached_property
    def _is_telling(self) -> np.ndarray:
        """The dimensions that tell the size of the feature that they belong to."""
        sizes = np.abs(self._drawn)
        least = limits.NEGLIGIBLE * float(sizes[self.lengths].max(initial=0.0) or self.width)
        return np.asarray(self._layout.has_role("d") & ((sizes > least) | self._is_varying))

    @cached_property
    def features(self) -> list[np.ndarray]:
        """For each form, the position of the number that tells each condition's own size.

        That is its dimension or, for one with none, the smallest that its unknowns are in. An
        equation among vars has its largest constant. Failing those, it is a register that holds 0.
        """
        layout, sizes = self._layout, np.abs(self._drawn)
        nothing = layout.place[ZERO]
        own = []
        for form in layout.forms:
            is_geometric = "l" in form.roles or "u" in form.roles
            slots = form.slots_of("d" if is_geometric else "cd")
            slots = np.where(self._is_telling[slots] | (not is_geometric), slots, nothing)
            own.append(_picked(slots, sizes[slots] + 1e-300 * self._is_varying[slots], nothing))
        # The smallest is written last.
        finest = np.full(len(sizes), nothing)
        pairs = [(np.empty(0, int), np.empty(0, int))]
        pairs += [(row, at) for form, at in zip(layout.forms, own) for row in form.slots_of("l")]
        unknowns, features = map(np.concatenate, zip(*pairs))
        order = np.argsort(np.where(sizes[features] > 0, -sizes[features], -np.inf), kind="stable")
        finest[unknowns[order]] = features[order]
        for form, at in zip(layout.forms, own):
            near = finest[form.slots_of("l")]
            ranks = np.where(sizes[near] > 0, -sizes[near], -np.inf)
            at[:] = np.where(at == nothing, _picked(near, ranks, nothing), at)
        return own

    @cached_property
    def formula(self) -> Formula:
        """`Scales`, from the numbers at `varying` and then the answer's width."""
        return trace(len(self.varying) + 1, self._scales)

    def _scales(self, inputs: list[Number]) -> Scales:
        layout, terms = self._layout, dict(zip(self.varying.tolist(), inputs))

        def numbers(positions: np.ndarray) -> list[Number]:
            """Those that vary, and the least and the greatest of the others."""
            varies = self._is_varying[positions]
            still = self._drawn[positions[~varies]]
            ends = [float(still.min()), float(still.max())] if len(still) else []
            return [*ends, *[terms[i] for i in positions[varies].tolist()]]

        longest = _greatest(map(abs, numbers(self.lengths)))
        axes = [numbers(positions) for positions in self.coordinates if len(positions)]
        spreads = [reduce(maximum, axis) - reduce(minimum, axis) for axis in axes]
        extent = _greatest([longest, *spreads])
        drawn = minimum(self.width, limits.OTHER_ORDER * extent)
        # Coordinates alone may say where points are, but not how far the figure reaches.
        problem = maximum(extent, select(-longest, self.width, drawn))
        answer = _greatest([longest, problem / limits.OTHER_ORDER, inputs[-1]])
        size = minimum(problem, answer)

        constants = map(abs, numbers(np.flatnonzero(layout.has_role("c"))))
        large = [select(_FULL_TURN - constant, 0.0, constant) for constant in constants]
        reach = _greatest([self._reach, problem, *[abs(x) for axis in axes for x in axis]])
        floor = (limits.ROUNDING * extent + limits.LAST_BITS * self._origin) / limits.TOLERANCE

        is_feature = self._is_telling.copy()
        for form in layout.forms:
            if "l" not in form.roles and "u" not in form.roles:
                is_feature[form.slots_of("cd")] = True
        sizes = np.abs(self._drawn[is_feature & ~self._is_varying])
        features: list[Number] = [float(sizes[sizes > 0].min())] if sizes.any() else []
        features += numbers(np.flatnonzero(is_feature & self._is_varying))
        strictest: Number = size
        for feature in features:
            strictest = feature_size(strictest, feature)
        strictest = maximum(floor, strictest)
        horizon = limits.HORIZON * _greatest([reach, *large])
        rounding = limits.LAST_BITS * (reach + self._origin) / problem
        return Scales(problem, size, floor, strictest, horizon, rounding)


def feature_size(size: Number, feature: Number) -> Number:
    """The size by which a feature of a figure is judged; the figure's own, if `feature` is 0."""
    return select(-abs(feature), size, minimum(size, limits.FEATURE_LEEWAY * abs(feature)))


def _greatest(numbers: Iterable[Number]) -> Number:
    return reduce(maximum, [0.0, *numbers])


def _picked(slots: np.ndarray, ranks: Floats | Sequence[float], nothing: int) -> np.ndarray:
    """From each column of `slots`, the one of the highest rank."""
    if not len(slots):
        return np.full(slots.shape[1], nothing)
    return np.asarray(slots[np.argmax(ranks, axis=0), np.arange(slots.shape[1])])
