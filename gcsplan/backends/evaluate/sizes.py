"""The sizes against which a figure's errors are measured.

That is the figure's own size, but for two things. A small feature of a large figure is held to its
own size as well, or two tiny dimensions that differ would agree. And nothing is held to more
digits than its numbers have, as a small figure far from the origin has few.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.checking import COLLAPSED, TOLERANCE, Checker, Form
from gcsplan.numeric.batch import Floats

# An error below this share of the figure's size is rounding, however small the feature.
ROUNDING = 1e-14
# So is one below this share of the numbers that it is computed from: some ten of their last bits.
_LAST_BITS = 2e-15
# A feature may miss by this many times the tolerance, as a share of its own size.
_LEEWAY = 100
# Sizes that differ by this factor are of different orders: one must not be judged by the other.
APART = 1e4
# A sketch this many times its size from where it must be is no start for Newton's method.
_FAR = 10
# A point this many times further away than any number in the problem is where parallels meet.
_INFINITE = 1e12


class Scales(NamedTuple):
    """What the dimensions tell of a figure before it is solved.

    `extent` is its size, and `smallest` its least length. Two figures are told apart by a share of
    `grain`. A step's equations are judged by `equations` and its guards by `guards`; `strictest` is
    the least error of an equation that the finished figure could be refused for.
    """

    extent: float
    smallest: float
    grain: float
    equations: float
    guards: float
    strictest: float


class Sizes:
    """`points` has a row for each axis, of positions in what `checker` gathers."""

    def __init__(self, checker: Checker, points: np.ndarray, origin: float, drawn: float) -> None:
        self._forms, self._origin, self._drawn = checker.forms, origin, drawn
        self._space, letters = len(points), checker.letters
        # For a point's coordinate, and for a dimension that gives one, the axis.
        self._axis = np.full(len(letters), -1)
        self._axis[points] = np.arange(self._space)[:, None]
        self._stated_axis = np.full(len(letters), -1)
        self._stated_for = np.zeros(len(letters), np.intp)
        for form in self._forms:
            if form.roles in ("ld", "dl"):
                self._stated_for[form.slots_of("d")] = form.slots_of("l")
                self._stated_axis[form.slots_of("d")] = self._axis[form.slots_of("l")]
        self._dimensions, self._constants = (letters == ord(role) for role in "dc")
        self._lengths = self._dimensions & (self._stated_axis < 0)

    def scales(self, x: Floats) -> Scales:
        lengths = np.abs(x[self._lengths])
        reach = float(np.abs(x[self._dimensions]).max(initial=0.0)) or self._drawn
        coordinates = (x[self._stated_axis == axis] for axis in range(self._space))
        spread = max([lengths.max(initial=0.0), *(np.ptp(c) for c in coordinates if len(c))])
        # A coordinate may say how far away the figure is, rather than how large.
        extent = float(spread) if 0 < _LEEWAY * spread < reach else reach
        smallest = self._smallest(x)
        last_bits = _LAST_BITS * (reach + self._origin)
        # A double root has half the digits that its coordinates have.
        blur = 1e6 * math.sqrt(_LAST_BITS * reach * extent) if extent < reach else 0.0
        equations = max(extent, last_bits / TOLERANCE)
        return Scales(
            extent,
            smallest,
            max(min(extent, APART * smallest), 1e-7 * extent, blur),
            equations,
            self._guards_size(extent, smallest, reach),
            max(TOLERANCE * min(_LEEWAY * smallest / equations, 1.0), ROUNDING),
        )

    def brought_near(self, sketch: Floats, x: Floats) -> Floats:
        """`sketch`, slid to the coordinates that `x` has for it if all of those are far off."""
        sketch, far = sketch.copy(), _FAR * max(self._drawn, self.scales(x).extent)
        for axis in range(self._space):
            stated = self._stated_axis == axis
            gaps = x[stated] - sketch[self._stated_for[stated]]
            if len(gaps) and np.abs(gaps).min() > far:
                sketch[self._axis == axis] += gaps[0]
        return sketch

    def is_flung(self, x: Floats, size: float) -> bool:
        """Whether a figure of this size is far larger than its sketch and its dimensions."""
        return size > APART * self._stated(x, self._dimensions)

    def of(self, x: Floats, size: float) -> list[Floats]:
        """For each form, its conditions' sizes in a figure of this `size`; NaN at infinity."""
        horizon = _INFINITE * self._stated(x, self._dimensions | self._constants)
        # A point that has been flung far away excuses no error elsewhere.
        usual = min(size, APART * self._stated(x, self._dimensions))
        guards = self._guards_size(usual, self._smallest(x), self._stated(x, self._dimensions))
        own = [self._own(form, x) for form in self._forms]
        finest, guarded = np.full((2, len(x)), np.inf)
        for form, sizes in zip(self._forms, own):
            sizes[~(sizes > COLLAPSED * guards)] = np.inf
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
            sizes = np.clip(_LEEWAY * sizes, usual * ROUNDING / TOLERANCE, size)
            if form.relation == ">":
                sizes[:] = guards
            reach = np.abs(x[form.slots_of("ld")]).max(axis=0, initial=0.0)
            sizes = np.maximum(sizes, (reach + self._origin) * _LAST_BITS / TOLERANCE)
            judged.append(np.where(reach < horizon, sizes, np.nan))
        return judged

    def _stated(self, x: Floats, among: np.ndarray) -> float:
        return float(np.abs(x[among]).max(initial=self._drawn))

    def _smallest(self, x: Floats) -> float:
        lengths = np.abs(x[self._lengths])
        return float(lengths.min(where=lengths > 0, initial=np.inf))

    def _guards_size(self, size: float, smallest: float, reach: float) -> float:
        """A length that the file states is no collapse, as long as it is more than rounding.

        Far from the origin, an arm needs a length that leaves its angle some digits.
        """
        near = max(min(size, APART * smallest), size * ROUNDING / COLLAPSED)
        away = reach + self._origin
        if away <= APART * size:
            return near
        return max(near, min(away, 0.01 * min(size, smallest) / COLLAPSED))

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
