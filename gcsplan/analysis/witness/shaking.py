"""Find a witness: shake the sketch, and project it back onto the problem's incidences.

Starting from the sketch keeps the witness on the sketch's branch of the incidences. A projection
that crushes a length, or ends on a singular point, is tried again.
"""

from __future__ import annotations

import math
import random
import statistics
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.witness.accidents import accidents, is_drawn
from gcsplan.analysis.witness.configuration import USUAL_TOLERANCE, Witness, is_read, weight
from gcsplan.model.domains import undefined, with_vars
from gcsplan.model.residuals import (
    distance,
    gap,
    halfway,
    itself,
    parallel,
    perpendicular,
    same,
    signed_angle,
    span_length,
    touching,
)
from gcsplan.model.sketch import typical_length
from gcsplan.model.system import FREE, SIDE, Equation, Kind, Node, Role, System
from gcsplan.numeric.batch import Batch, Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.vectors import Vector

_SHAKES = (0.1, 0.1, 0.03, 0.01, 0.003, 0.3, 0.1, 0.6, 1.0, 1.0, 2.0, 2.0)
_BLIND_SHAKES = (0.3, *(3.0,) * 19)
_BLIND_CHOICE = 8
_ON_THE_SKETCHS_SIDES = 6
_MOST_AT_ODDS = 8
_PROPPED = 0.1
_FEW_POINTS = 40
_SATISFIED = 1e-9
_COLLAPSED = 1e-4
# Points may meet by a theorem. A crushed line or radius counts as this many such pairs.
_CRUSHED = 10**6


class _Attempt(NamedTuple):
    unmet: int
    collapsed: int
    singular: bool
    tolerance: float
    values: list[float]
    shaken: list[float]
    worst: list[Equation]


def find_witness(system: System, also: Sequence[Equation] = ()) -> Witness:
    """A witness of `system`, which satisfies the dimensions in `also` at their own values."""
    reach = _reach(system)
    scale = statistics.median(reach.values()) if reach else typical_length(system)
    incidences = [e for e in system.equations if e.role <= Role.INCIDENCE and not is_read(e)]
    incidences += [e for e in system.conditions if e.relation == "=" and e.role <= Role.INCIDENCE]
    incidences = [e for e in (*incidences, *also) if e.nodes]
    sizes = _sizes(system, reach, scale)
    rng = random.Random(2)
    at_odds: list[Equation] = []
    while True:
        best = _best_attempt(system, incidences, sizes, scale, rng)
        numeric = [e for e in incidences if e.owners and all(_is_var(system, n) for n in e.nodes)]
        if best.singular and numeric:
            # A multiple root of an equation among vars is special to its coefficients.
            incidences = [equation for equation in incidences if equation not in numeric]
            continue
        if best.collapsed >= _CRUSHED and len(at_odds) < _MOST_AT_ODDS:
            # Directions that contradict each other are all met by lines of no length.
            _, unmet = propped(system, incidences, _shake(system.values, sizes, 0.01, rng), sizes)
            if angular := [e for e in unmet if e.residual in (parallel, perpendicular)]:
                at_odds.append(angular[-1])
                incidences.remove(angular[-1])
                continue
        if not best.unmet or not best.worst:
            break
        # The incidences contradict each other. The witness does without the latest of those at
        # odds, which then counts as redundant, and is found to disagree when it is checked.
        incidences = [e for e in incidences if e.owners not in {w.owners for w in best.worst}]
    witness = Witness(system, best.values, scale, best.tolerance)
    witness.doubtful = best.collapsed >= _CRUSHED
    witness.prepare(system.equations, best.shaken if incidences else ())
    for equation in at_odds:
        # It is about an angle, and has no hold on the lengths that it could crush.
        angle = signed_angle if system.space == 2 else _cosine
        row = witness.row(equation)
        row.clear()
        row.update(witness.row(system.equation(angle, equation.arguments, equation.role)))
    return witness


def _best_attempt(
    system: System,
    incidences: list[Equation],
    sizes: dict[int, float],
    scale: float,
    rng: random.Random,
) -> _Attempt:
    """The first clean one near the sketch; without a sketch to trust, the least special of many."""
    points = [node.registers for node in system.nodes if node.kind is Kind.POINT]
    curved = any(equation.residual not in (same, halfway) for equation in incidences)
    blind = curved and 2 < len(points) <= _FEW_POINTS and not is_drawn(system)
    attempts: list[_Attempt] = []
    for number, amount in enumerate(_BLIND_SHAKES if blind else _SHAKES):
        shaken = _shake(system.values, sizes, amount, rng)
        if number >= _ON_THE_SKETCHS_SIDES:
            _change_sides(system, incidences, shaken, rng if number % 2 else None)
        if any(attempt.collapsed for attempt in attempts):
            shaken = _shake(propped(system, incidences, shaken, sizes)[0], sizes, 1e-4, rng)
        attempts.append(_project(system, incidences, shaken, sizes, scale))
        clean = sum(not any(attempt[:3]) for attempt in attempts)
        if clean >= (_BLIND_CHOICE if blind else 1) or (number > 1 and len(incidences) > 2000):
            break
    if not blind:
        return min(attempts, key=lambda attempt: attempt[:3])
    return min(
        attempts,
        key=lambda a: (a.unmet, a.collapsed, accidents(np.array(a.values)[points]) + a.singular),
    )


def part_coincident(witness: Witness, redundant: Sequence[Equation]) -> None:
    """A distance between points that must coincide has no gradient. Give it that of points just
    apart, so that it is seen to depend on whatever joins them."""
    for equation in redundant:
        if equation.residual is distance and not witness.row(equation):
            for a, b, share in zip(*equation.arguments[:2], (0.6, 0.7, 0.5)):
                witness.row(equation).update({a: share, b: -share})


def _cosine(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    return perpendicular(a, b, c, d) / (span_length(a, b) * span_length(c, d))


def _is_var(system: System, node: Node) -> bool:
    return system.roles[node.registers[0]] == FREE and not node.helper


def _change_sides(
    system: System, incidences: list[Equation], values: list[float], rng: random.Random | None
) -> None:
    """For a sketch with sides that no figure has: circles touch from outside, or all at random."""
    for equation in incidences:
        for slot in equation.slots:
            if system.roles[slot] == SIDE and (rng or equation.residual is touching):
                values[slot] = rng.choice((-1.0, 1.0)) if rng else 1.0


def _reach(system: System) -> dict[int, float]:
    """For each point, by its first register: how far the sketch has it from its neighbours."""
    values = system.values
    reach: dict[int, float] = {}
    least = 1e-6 * typical_length(system)
    pairs = [[n for n in e.nodes if n.kind is Kind.POINT] for e in system.equations]
    pairs += [
        [system.shapes[p].nodes[0] for p in s.points] for s in system.shapes.values() if s.points
    ]
    for points in pairs:
        if len(points) > 1:
            a, b, space = points[0].registers[0], points[-1].registers[0], system.space
            length = math.dist(values[a : a + space], values[b : b + space])
            if length > least:
                reach[a] = min(length, reach.get(a, length))
                reach[b] = min(length, reach.get(b, length))
    # A pair drawn almost together is usually meant to coincide, and says nothing of size.
    floor = 0.02 * statistics.median(reach.values()) if reach else 0.0
    return {point: max(length, floor) for point, length in reach.items()}


def _sizes(system: System, reach: dict[int, float], scale: float) -> dict[int, float]:
    """For each unknown, the change that would alter the sketch beyond recognition.

    Shaking and projecting in these units keeps a small feature from being crushed by a large one.
    """
    values = system.values
    sizes = {}
    for node in system.nodes:
        first = node.registers[0]
        size = reach.get(first) or weight(system, first, scale)
        if node.kind is Kind.SCALAR:
            size = abs(values[first]) or size
        elif node.kind is Kind.DIRECTION:
            # A line turns about the origin, which may be far away.
            size = min(1.0, 10 * scale / (scale + abs(values[node.registers[-1] + 1])))
        for register in node.registers:
            sizes[register] = size
    return sizes


def _shake(
    start: list[float], sizes: dict[int, float], amount: float, rng: random.Random
) -> list[float]:
    values = start.copy()
    for register, size in sizes.items():
        values[register] += amount * size * (2 * rng.random() - 1)
    return values


def propped(
    system: System, equations: list[Equation], start: list[float], sizes: dict[int, float]
) -> tuple[list[float], list[Equation]]:
    """Values as near to meeting `equations` as they get while no length shrinks much.

    Shrinking a line to a point meets every equation about it, and is often the shortest way to.
    Only the registers in `sizes` move. Also returns the equations that are missed most.
    """
    props = [e for e in system.conditions if e.residual in (gap, itself) and e.relation == ">"]
    pairs = _pairs_apart(system, [e for e in equations if e.role <= Role.INCIDENCE])
    props += [system.equation(gap, (a.registers, b.registers), Role.INCIDENCE) for a, b in pairs]
    unknowns = list({i: None for e in equations for i in e.slots if i in sizes})
    batch = Batch(equations + props, unknowns)
    x, weights = batch.gather(start), np.array([sizes[register] for register in unknowns])
    residuals, entries = batch.linearise(x)
    norms = batch.row_norms(entries * weights[batch.columns])
    margins = _PROPPED * np.abs(residuals) / np.where(norms > 0, norms, 1.0)
    margins[: len(equations)] = np.nan
    x, errors, _ = project(batch, x, weights, margins)
    values = start.copy()
    for register, value in zip(unknowns, x.tolist()):
        values[register] = value
    least = max(0.1 * errors[: len(equations)].max(), 1e-4)
    return values, [equation for equation, error in zip(equations, errors) if error > least]


def _pairs_apart(system: System, equations: Sequence[Equation]) -> list[tuple[Node, Node]]:
    """Points that nothing says coincide: those of one equation, or all of a few not drawn."""
    shared = Counter(frozenset(e.nodes) for e in system.equations if e.residual is same)
    places: Partition[Node] = Partition()
    for equation in system.equations:
        if len(equation.nodes) == 2 and shared[frozenset(equation.nodes)] >= system.space:
            places.join(*equation.nodes)
    groups = [[n for n in e.nodes if n.kind is Kind.POINT][:4] for e in equations]
    points = [node for node in system.nodes if node.kind is Kind.POINT]
    if len(points) <= _FEW_POINTS and not all(point.sketched for point in points):
        groups = [points]
    pairs = (pair for group in groups for pair in combinations(group, 2))
    return list({(a, b): None for a, b in pairs if places.find(a) is not places.find(b)})


def _project(
    system: System,
    incidences: list[Equation],
    shaken: list[float],
    sizes: dict[int, float],
    scale: float,
) -> _Attempt:
    if not incidences:
        return _Attempt(
            0, _count_undefined(system, shaken), False, USUAL_TOLERANCE, shaken, shaken, []
        )
    nodes = list(dict.fromkeys(node for equation in incidences for node in equation.nodes))
    unknowns = [register for node in nodes for register in node.registers]
    batch = Batch(incidences, unknowns)
    weights = np.array([sizes[register] for register in unknowns])
    x, errors, last_step = project(batch, batch.gather(shaken), weights)
    values = shaken.copy()
    for register, value in zip(unknowns, x.tolist()):
        values[register] = value

    unmet = [(e, error) for e, error in zip(incidences, errors.tolist()) if error > _SATISFIED]
    largest = max((error for e, error in unmet if e.owners), default=0.0)
    worst = [e for e, error in unmet if e.owners and error >= 0.1 * largest][-1:]
    # A double root is found to half the digits, and ranks there are only as sure as that.
    singular = _is_singular(batch, x, weights, last_step)
    tolerance = 1e-5 if singular else USUAL_TOLERANCE
    collapsed = _count_collapsed(system, shaken, values, scale)
    collapsed += _count_undefined(system, values)
    return _Attempt(len(unmet), collapsed, singular, tolerance, values, shaken, worst)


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


def _count_collapsed(system: System, before: list[float], after: list[float], scale: float) -> int:
    """Lengths and directions that the projection has shrunk to nothing, or turned inside out."""
    guards = [e for e in system.conditions if e.relation == ">" and e.role <= Role.INCIDENCE]
    guards = [e for e in guards if e.residual.__closure__ is None and e.nodes]
    batch = Batch(guards, [])
    old, new = (batch.linearise(batch.gather(values))[0] for values in (before, after))
    count = _CRUSHED * int(np.sum((old > 0) & ~(new > _COLLAPSED**2 * old)))
    for pair in _pairs_apart(system, system.equations):
        apart = math.dist(*([after[i] for i in point.registers] for point in pair))
        count += apart < _COLLAPSED * scale
    return count
