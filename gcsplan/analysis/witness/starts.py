"""A first figure with a problem's incidences, for when it has no reference figure.

A sketch that nearly has them is projected onto them. Without one, the least special of several
random figures is taken.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.copies import merge_copies
from gcsplan.analysis.witness.collapse import (
    COLLAPSE_PENALTY,
    FEW_POINTS,
    count_collapsed,
    count_turned_over,
    project_without_collapse,
)
from gcsplan.analysis.witness.degeneracy import degeneracy, shows_figure
from gcsplan.analysis.witness.family import Family
from gcsplan.analysis.witness.sizes import Sizes
from gcsplan.model.domains import undefined, with_vars
from gcsplan.model.residuals import between, halfway, same, touching
from gcsplan.model.system import Equation, Kind, System
from gcsplan.numeric.least_squares import Projection
from gcsplan.numeric.roles import SIDE
from gcsplan.numeric.tolerances import MET_AS_DRAWN, TOLERANCE, WITNESS_REACH

# A sketch is perturbed a little, as it may be drawn where the incidences have no gradient.
_SKETCH_PERTURBATIONS = (0.003, WITNESS_REACH)
_RANDOM_PERTURBATIONS = (0.3, 1.0, *(3.0,) * 18)
# The least special is chosen from so many faultless figures.
_RANDOM_CHOICE = 8
# So many tries keep the sides that the sketch has.
_ON_THE_SKETCHS_SIDES = 6
# With more incidences, only three tries are made.
_MANY_INCIDENCES = 2000
# A sketch whose incidences move a point by this share of its width does not show what is meant.
_FAR = 0.15


class Start(NamedTuple):
    """A `figure` on the incidences, with all its `values`, and the `perturbed` ones it came from.

    The number of `unmet` incidences counts against it, and then what has `collapsed`.
    """

    unmet: int
    collapsed: int
    figure: Projection
    values: list[float]
    perturbed: list[float]


def is_linear(incidences: Sequence[Equation]) -> bool:
    """Whether some incidences are linear, and so have one family in which any projection lands."""
    return all([equation.residual in (same, halfway, between) for equation in incidences])


class Starts:
    """Finds figures that meet the `incidences`, from which a walk in their `family` can start.

    Coincidences are merged first. A figure has an error for each of the `equations` that are left.
    """

    def __init__(
        self, system: System, incidences: list[Equation], sizes: Sizes, rng: random.Random
    ) -> None:
        self._system, self._incidences, self._sizes, self._rng = system, incidences, sizes, rng
        moving = set(sizes.of.nonzero()[0].tolist()) if incidences else ()
        originals, self.equations, _ = merge_copies(incidences, system.roles, moving)
        self.family = Family(system.renamed(self.equations, originals), sizes.of, originals)

    def on(self, values: list[float]) -> Start:
        """The start at registers that all but meet the incidences, so that nothing collapses."""
        figure = self.family.project(values)
        return Start(0, 0, figure, self.family.scatter(figure, values), values)

    def at(self, values: list[float]) -> Start:
        """The start that is the projection of these registers."""
        system = self._system
        figure = self.family.project(values)
        met = self.family.scatter(figure, values)
        collapsed = 0
        if self._incidences:
            collapsed += count_collapsed(system, values, met, self._sizes.scale)
        if system.joints:
            collapsed += COLLAPSE_PENALTY * count_turned_over(system, met)
        if equations := with_vars(system):
            collapsed += len(undefined(equations, met))
        return Start(int(np.sum(figure.errors > TOLERANCE)), collapsed, figure, met, values)

    def best(self) -> Start:
        """The start next to the sketch if that shows what is meant, else the least special one."""
        system = self._system
        if is_linear(self._incidences):
            return min(self._tried((WITNESS_REACH, *_RANDOM_PERTURBATIONS[:4]), 1), key=_faults)
        points = [node.registers for node in system.nodes if node.kind is Kind.POINT]
        may_choose = 2 < len(points) <= FEW_POINTS and not system.joints
        starts = []
        if not may_choose and shows_figure(system) and (start := self._as_drawn()):
            return start
        if not may_choose or shows_figure(system):
            starts = self._tried(_SKETCH_PERTURBATIONS, 1)
            best = min(starts, key=_faults)
            is_near = len(points) > 2 and _is_near(best, points)
            if best.collapsed < COLLAPSE_PENALTY and (
                is_near or not (may_choose or any(_faults(best)))
            ):
                return best
        if not may_choose:
            return min(starts + self._tried(_RANDOM_PERTURBATIONS[:10], 1), key=_faults)

        def rank(start: Start) -> tuple[int, int, float]:
            # What is special only as it is drawn does not count against the sketch.
            is_sketch = any(start is each for each in starts)
            figure = self.family.walk(start.figure, self._rng) if is_sketch else start.figure
            places = np.array(self.family.scatter(figure, start.values))[points]
            return *_faults(start), degeneracy(places) + self.family.strain(figure).any()

        tried = starts + self._tried(_RANDOM_PERTURBATIONS, _RANDOM_CHOICE)
        least = min(map(_faults, tried))
        return min([start for start in tried if _faults(start) == least], key=rank)

    def _as_drawn(self) -> Start | None:
        """The sketch, if it meets its incidences: perturbed, it could land in another family."""
        if self.family.project(self._system.values, limit=0).worst > MET_AS_DRAWN:
            return None
        start = self.at(self._system.values)
        return start if not start.unmet and start.collapsed < COLLAPSE_PENALTY else None

    def _tried(self, amounts: Sequence[float], wanted: int) -> list[Start]:
        """A start for each of the `amounts` of perturbation, until `wanted` have no fault."""
        system, incidences, sizes, rng = self._system, self._incidences, self._sizes, self._rng
        starts: list[Start] = []
        for number, amount in enumerate(amounts):
            perturbed = sizes.perturb(system.values, amount, rng)
            if number >= _ON_THE_SKETCHS_SIDES:
                _change_sides(system, incidences, perturbed, rng if number % 2 else None)
            if incidences and any(start.collapsed for start in starts):
                kept_open, _ = project_without_collapse(system, incidences, perturbed, sizes.of)
                perturbed = sizes.perturb(kept_open, 1e-4, rng)
            starts.append(self.at(perturbed))
            clean = sum(not any(_faults(start)) for start in starts)
            if clean >= wanted or (number > 1 and len(incidences) > _MANY_INCIDENCES):
                break
        return starts


def _faults(start: Start) -> tuple[int, int]:
    return start.unmet, start.collapsed


def _is_near(start: Start, points: list[tuple[int, ...]]) -> bool:
    """Whether the projection moved no point far."""
    perturbed, met = (np.array(values)[points] for values in (start.perturbed, start.values))
    return bool(np.abs(met - perturbed).max() < _FAR * np.ptp(perturbed, axis=0).max())


def _change_sides(
    system: System, incidences: list[Equation], values: list[float], rng: random.Random | None
) -> None:
    """Choose sides at random or, with no `rng`, make circles touch from outside.

    This is for a sketch with sides that no figure has.
    """
    for equation in incidences:
        for slot in equation.slots:
            if system.roles[slot] == SIDE and (rng or equation.residual is touching):
                values[slot] = rng.choice((-1.0, 1.0)) if rng else 1.0
