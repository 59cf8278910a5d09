"""The size against which each condition's error is measured.

That is the figure's size, but for two things. A small feature of a large figure is held to its
own size as well, or two tiny dimensions that differ would agree. And nothing is held to more
digits than its numbers have, as a small figure far from the origin has few.
"""

from __future__ import annotations

import numpy as np

from gcsplan.backends.running.checking import TOLERANCE, Checker, Form
from gcsplan.numeric.batch import Floats

# An error below this share of the figure's size is rounding, however small the feature.
ROUNDING = 1e-14
# So is one below this share of the numbers that it is computed from: some ten of their last bits.
LAST_BITS = 2e-15
# A feature may miss by this many times the tolerance, as a share of its own size.
LEEWAY = 100
# Below this share of the figure's size a length is taken to be none, as `miss` takes it.
_NOTHING = TOLERANCE / 100


class Sizes:
    """`points` has a row for each axis, of positions in what `checker` gathers."""

    def __init__(self, checker: Checker, points: np.ndarray, origin: float) -> None:
        self._forms, self._origin = checker.forms, origin
        self._axis = np.full(len(checker.registers), -1)
        for axis, positions in enumerate(points):
            self._axis[positions] = axis
        self._space = len(points)

    def of(self, x: Floats, size: float, usual: float) -> list[Floats]:
        """For each form, its conditions' sizes. Rounding is that of a figure of `usual` size."""
        own = [self._own(form, x) for form in self._forms]
        finest, guarded = np.full((2, len(x)), np.inf)
        for form, sizes in zip(self._forms, own):
            sizes[~(sizes > _NOTHING * usual)] = np.inf
            for slots in form.slots_of("lv"):
                np.minimum.at(finest, slots, sizes)
                if form.relation == ">":
                    np.minimum.at(guarded, slots, sizes)
        judged = []
        for form, sizes in zip(self._forms, own):
            # A coincidence, say, has no size, and goes by the finest feature that it touches. An
            # angle goes by its shorter arm, which a guard keeps from having no length.
            moving = form.slots_of("lv")
            sizes = np.where(np.isfinite(sizes), sizes, finest[moving].min(axis=0, initial=np.inf))
            sizes = np.minimum(sizes, guarded[moving].min(axis=0, initial=np.inf))
            sizes = np.clip(LEEWAY * sizes, usual * ROUNDING / TOLERANCE, size)
            if form.relation == ">":
                sizes[:] = size
            reach = np.abs(x[form.slots_of("ld")]).max(axis=0, initial=0.0) + self._origin
            judged.append(np.maximum(sizes, reach * LAST_BITS / TOLERANCE))
        return judged

    def _own(self, form: Form, x: Floats) -> Floats:
        """The largest of a condition's dimensions, radii and spans; 0 if it has none."""
        if "l" not in form.roles:
            stated = np.abs(x[form.slots_of("cd")]).max(axis=0, initial=0.0)
            unknown = np.abs(x[form.slots_of("v")]).max(axis=0, initial=0.0)
            return np.where(stated > 0, np.maximum(stated, unknown), 0.0)
        slots = form.slots_of("ld")
        values, axes = x[slots], self._axis[slots]
        sizes: Floats = np.abs(values).max(axis=0, where=axes < 0, initial=0.0)
        # Fewer coordinates than two points have may differ by nothing but the error itself.
        spans = np.count_nonzero(axes >= 0, axis=0) >= 2 * self._space
        for axis in range(self._space):
            along = (axes == axis) & spans
            highest = values.max(axis=0, where=along, initial=-np.inf)
            sizes = np.maximum(sizes, highest - values.min(axis=0, where=along, initial=np.inf))
        return sizes
