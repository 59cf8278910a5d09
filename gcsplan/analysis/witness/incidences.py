"""The search for a witness: a walk along a problem's incidences, with what is held kept exact.

Two kinds of incidence are left out, and have a generic value at the witness as a dimension does.
Those that no figure has together then count as redundant, and are found to disagree when they are
checked. Those that are met only as a double root would show a freedom that the figure lacks.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from gcsplan.analysis.witness.collapse import COLLAPSE_PENALTY, project_without_collapse
from gcsplan.analysis.witness.configuration import USUAL_TOLERANCE, Witness, is_read
from gcsplan.analysis.witness.sizes import SMALL_PERTURBATION, Sizes, figure_sizes
from gcsplan.analysis.witness.starts import Start, Starts, is_linear
from gcsplan.model import residuals as r
from gcsplan.model.held_objects import fixed_nodes
from gcsplan.model.selections import up_to_role
from gcsplan.model.system import Equation, Node, Role, System
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.tolerances import TOLERANCE, WITNESS_REACH
from gcsplan.numeric.vectors import Vector

# How many contradictory directions are left out, and how often incidences at a double root are.
_MOST_CONTRADICTORY = 8
_MOST_RELEASES = 4
# A double root is found to half the digits, and ranks there are only as sure as that.
_TOLERANCE_AT_DOUBLE_ROOT = 1e-5
_ANY_DIRECTION = (0.6, 0.7, 0.5)
_TANGENCIES = (r.touching, r.beside, r.at_height, r.cylinder)


def incidences_of(system: System) -> list[Equation]:
    """The equations that a witness has to meet, but for those about fixed objects alone."""
    fixed = fixed_nodes(system)
    found = [e for e in up_to_role(system.equations, Role.INCIDENCE) if not is_read(e)]
    found += [e for e in up_to_role(system.conditions, Role.INCIDENCE) if e.relation == "="]
    return [equation for equation in found if not fixed.issuperset(equation.nodes)]


def find_witness(
    system: System, also: Sequence[Equation] = (), reference: list[float] | None = None
) -> Witness:
    """A witness of `system`, which satisfies the dimensions in `also` at their own values.

    It lies in the family of the `reference` figure, if there is one, and else in the sketch's.
    """
    fixed = fixed_nodes(system)
    rng = random.Random(2)
    every = figure_sizes(system, reference or system.values)
    sizes = every.without(fixed)
    incidences = incidences_of(system) + [e for e in also if not fixed.issuperset(e.nodes)]
    wanted = incidences.copy()
    contradictory: list[Equation] = []
    if reference:
        starts = Starts(system, incidences, sizes, rng)
        start = starts.on(reference)
    else:
        starts, start = _meet_all_that_can_be(system, incidences, sizes, contradictory, rng)
    values, tolerance = start.values, USUAL_TOLERANCE
    if not is_linear(incidences):
        values, tolerance = _walked(system, incidences, starts, start, sizes, rng)
    witness = Witness(system, values, sizes.scale, tolerance)
    witness.is_degenerate = start.collapsed >= COLLAPSE_PENALTY
    witness.unmet = {name for e in set(wanted).difference(incidences) for name in e.owners}
    witness.prepare(every.perturb(values, WITNESS_REACH, rng) if incidences else ())
    for equation in contradictory:
        # It is about an angle, and has no hold on the lengths that it could collapse.
        angle = r.signed_angle if system.space == 2 else _cosine
        restated = system.equation(angle, equation.arguments, equation.role)
        witness.replace_row(equation, witness.row(restated))
    return witness


def _meet_all_that_can_be(
    system: System,
    incidences: list[Equation],
    sizes: Sizes,
    contradictory: list[Equation],
    rng: random.Random,
) -> tuple[Starts, Start]:
    """The best start that meets as many incidences as can be met together.

    The others are taken out of `incidences`, and directions among them put in `contradictory`.
    """
    while True:
        starts = Starts(system, incidences, sizes, rng)
        start = starts.best()
        if start.collapsed >= COLLAPSE_PENALTY and len(contradictory) < _MOST_CONTRADICTORY:
            # Directions that contradict each other are all met by lines of no length.
            _, unmet = project_without_collapse(
                system, incidences, sizes.perturb(system.values, SMALL_PERTURBATION, rng), sizes.of
            )
            if angular := [e for e in unmet if e.residual in (r.parallel, r.perpendicular)]:
                contradictory.append(angular[-1])
                incidences.remove(angular[-1])
                continue
        errors = start.figure.errors
        misses = np.where(errors > TOLERANCE, errors, 0)
        missed = {equation.owners for equation in _best_left_out(starts.equations, misses)}
        if not missed:
            return starts, start
        incidences[:] = [equation for equation in incidences if equation.owners not in missed]


def _walked(
    system: System,
    incidences: list[Equation],
    starts: Starts,
    start: Start,
    sizes: Sizes,
    rng: random.Random,
) -> tuple[list[float], float]:
    """A random figure of the start's family, and the least number that is not zero there."""
    for _ in range(_MOST_RELEASES):
        family = starts.family
        figure = family.walk(start.figure, rng)
        values = family.scatter(figure, sizes.perturb(start.values, WITNESS_REACH, rng))
        if not (strain := family.strain(figure)).any():
            return values, USUAL_TOLERANCE
        if not (released := set(_best_left_out(starts.equations, strain))):
            break
        incidences = [equation for equation in incidences if equation not in released]
        starts = Starts(system, incidences, sizes, rng)
        start = starts.on(values)
    return values, _TOLERANCE_AT_DOUBLE_ROOT


def _best_left_out(incidences: Sequence[Equation], errors: Floats) -> list[Equation]:
    """In each connected set of missed equations, the user's one that is best left out.

    That is a tangency if one has a fair share of the miss, and else the latest that has.
    """
    missed = {incidences[i]: float(errors[i]) for i in np.flatnonzero(errors).tolist()}
    chosen = []
    for group in Partition[Node]().connect(missed, lambda equation: equation.nodes).values():
        stated = [e for e in group if e.owners]
        if own := [e for e in stated if e.role is not Role.HELD] or stated:
            least = max(map(missed.__getitem__, own)) / 3
            heavy = [equation for equation in own if missed[equation] >= least]
            tangencies = [equation for equation in heavy if equation.residual in _TANGENCIES]
            chosen.append((tangencies or heavy)[-1])
    return chosen


def separate_coincident(witness: Witness, redundant: Sequence[Equation]) -> None:
    """Give each distance between points that must coincide the gradient of points just apart.

    It has none of its own, and would not be seen to depend on whatever joins them.
    """
    for equation in redundant:
        if equation.residual is r.distance and not witness.row(equation):
            a, b, _ = equation.arguments
            away = {register: -share for register, share in zip(b, _ANY_DIRECTION)}
            witness.replace_row(equation, dict(zip(a, _ANY_DIRECTION)) | away)


def _cosine(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    return r.perpendicular(a, b, c, d) / (r.span_length(a, b) * r.span_length(c, d))
