"""Project a shaken sketch onto given incidences, again and again until nothing is amiss.

Starting from the sketch keeps the figure on the sketch's branch of the incidences. A projection
that crushes a length, or ends on a singular point, is tried again.
"""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.witness.accidents import accidents, is_drawn
from gcsplan.analysis.witness.collapse import FEW_POINTS, count_collapsed, propped
from gcsplan.analysis.witness.configuration import USUAL_TOLERANCE
from gcsplan.analysis.witness.sizing import Sizes
from gcsplan.model.domains import undefined, with_vars
from gcsplan.model.residuals import halfway, same, touching
from gcsplan.model.system import SIDE, Equation, Kind, System
from gcsplan.numeric.batch import Batch, Floats
from gcsplan.numeric.least_squares import project

_SHAKES = (0.1, 0.1, 0.03, 0.01, 0.003, 0.3, 0.1, 0.6, 1.0, 1.0, 2.0, 2.0)
_BLIND_SHAKES = (0.3, *(3.0,) * 19)
_BLIND_CHOICE = 8
_ON_THE_SKETCHS_SIDES = 6
_MANY_INCIDENCES = 2000
_SATISFIED = 1e-9
# A sketch whose incidences move a point by this share of its width does not show what is meant.
_FAR = 0.15


class Attempt(NamedTuple):
    """The first three count against it, in that order. `worst` is an incidence that it misses."""

    unmet: int
    collapsed: int
    singular: bool
    tolerance: float
    values: list[float]
    shaken: list[float]
    worst: Equation | None


def best_attempt(
    system: System, incidences: list[Equation], sizes: Sizes, rng: random.Random
) -> Attempt:
    """The first clean one near the sketch; without a sketch to trust, the least special of many."""
    curved = any(equation.residual not in (same, halfway) for equation in incidences)
    points = [node.registers for node in system.nodes if node.kind is Kind.POINT] if curved else []
    may_choose = 2 < len(points) <= FEW_POINTS
    attempts = []
    if not may_choose or is_drawn(system):
        attempts = _attempts(system, incidences, sizes, rng, _SHAKES, 1)
        best = min(attempts, key=lambda attempt: attempt[:3])
        if not may_choose:
            return best
        shaken, met = (np.array(values)[points] for values in (best.shaken, best.values))
        if np.abs(met - shaken).max() < _FAR * np.ptp(shaken, axis=0).max():
            return best
    attempts += _attempts(system, incidences, sizes, rng, _BLIND_SHAKES, _BLIND_CHOICE)
    return min(
        attempts,
        key=lambda a: (a.unmet, a.collapsed, accidents(np.array(a.values)[points]) + a.singular),
    )


def _attempts(
    system: System,
    incidences: list[Equation],
    sizes: Sizes,
    rng: random.Random,
    amounts: tuple[float, ...],
    wanted: int,
) -> list[Attempt]:
    """One for each of the `amounts` of shaking, until as many as are `wanted` are clean."""
    attempts: list[Attempt] = []
    for number, amount in enumerate(amounts):
        shaken = sizes.shake(system.values, amount, rng)
        if number >= _ON_THE_SKETCHS_SIDES:
            _change_sides(system, incidences, shaken, rng if number % 2 else None)
        if any(attempt.collapsed for attempt in attempts):
            shaken = sizes.shake(propped(system, incidences, shaken, sizes.of)[0], 1e-4, rng)
        attempts.append(_project(system, incidences, shaken, sizes))
        clean = sum(not any(attempt[:3]) for attempt in attempts)
        if clean >= wanted or (number > 1 and len(incidences) > _MANY_INCIDENCES):
            break
    return attempts


def _change_sides(
    system: System, incidences: list[Equation], values: list[float], rng: random.Random | None
) -> None:
    """For a sketch with sides that no figure has: circles touch from outside, or all at random."""
    for equation in incidences:
        for slot in equation.slots:
            if system.roles[slot] == SIDE and (rng or equation.residual is touching):
                values[slot] = rng.choice((-1.0, 1.0)) if rng else 1.0


def _project(
    system: System, incidences: list[Equation], shaken: list[float], sizes: Sizes
) -> Attempt:
    if not incidences:
        collapsed = _count_undefined(system, shaken)
        return Attempt(0, collapsed, False, USUAL_TOLERANCE, shaken, shaken, None)
    nodes = dict.fromkeys(node for equation in incidences for node in equation.nodes)
    unknowns = [register for node in nodes for register in node.registers]
    batch, weights = Batch(incidences, unknowns), sizes.of[unknowns]
    x, errors, last_step, _ = project(batch, batch.gather(shaken), weights)
    values = shaken.copy()
    for register, value in zip(unknowns, x.tolist()):
        values[register] = value

    unmet = [(e, error) for e, error in zip(incidences, errors.tolist()) if error > _SATISFIED]
    largest = max((error for e, error in unmet if e.owners), default=0.0)
    worst = next((e for e, error in reversed(unmet) if e.owners and error >= 0.1 * largest), None)
    # A double root is found to half the digits, and ranks there are only as sure as that.
    singular = _is_singular(batch, x, weights, last_step)
    tolerance = 1e-5 if singular else USUAL_TOLERANCE
    collapsed = count_collapsed(system, shaken, values, sizes.scale)
    collapsed += _count_undefined(system, values)
    return Attempt(len(unmet), collapsed, singular, tolerance, values, shaken, worst)


def _count_undefined(system: System, values: list[float]) -> int:
    equations = with_vars(system)
    return len(undefined(equations, values)) if equations else 0


def _is_singular(batch: Batch, x: Floats, weights: Floats, last_step: float) -> bool:
    """Whether the projection converged only linearly, as it does onto a double root."""
    if not 0 < last_step < 1e-6:
        return False
    nudged = x.copy()
    nudged[: len(weights)] += 1e-5 * weights * np.random.default_rng(0).uniform(-1, 1, len(weights))
    rounding = 1e-13 * (1 + float(np.max(np.abs(x[: len(weights)]) / weights)))
    return float(project(batch, nudged, weights, limit=3).errors.max()) > rounding
