"""Find a witness: shake the sketch, and project it back onto the problem's incidences.

Incidences that no figure has together are left out, one by one. They then count as redundant, and
are found to disagree when they are checked.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from gcsplan.analysis.witness.attempts import Attempt, best_attempt
from gcsplan.analysis.witness.collapse import CRUSHED, propped
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.kinds import by_kind, is_read
from gcsplan.analysis.witness.sizing import Sizes, sketch_sizes
from gcsplan.model.residuals import distance, parallel, perpendicular, signed_angle, span_length
from gcsplan.model.system import FREE, Equation, Node, Role, System
from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector

_MOST_AT_ODDS = 8


def find_witness(system: System, also: Sequence[Equation] = ()) -> Witness:
    """A witness of `system`, which satisfies the dimensions in `also` at their own values."""
    kinds, incidence = by_kind(system, system.equations), Role.INCIDENCE
    sizes = sketch_sizes(system, kinds)
    incidences = [e for e in system.equations if e.role <= incidence and not is_read(e)]
    incidences += [e for e in system.conditions if e.relation == "=" and e.role <= incidence]
    incidences = [e for e in (*incidences, *also) if e.nodes]
    best, at_odds = _meet_all_that_can_be(system, incidences, sizes)
    witness = Witness(system, best.values, sizes.scale, best.tolerance)
    witness.doubtful = best.collapsed >= CRUSHED
    witness.prepare(kinds, best.shaken if incidences else ())
    for equation in at_odds:
        # It is about an angle, and has no hold on the lengths that it could crush.
        angle = signed_angle if system.space == 2 else _cosine
        row = witness.row(equation)
        row.clear()
        row.update(witness.row(system.equation(angle, equation.arguments, equation.role)))
    return witness


def _meet_all_that_can_be(
    system: System, incidences: list[Equation], sizes: Sizes
) -> tuple[Attempt, list[Equation]]:
    """Also returns the directions that were left out because they contradict others."""
    rng = random.Random(2)
    at_odds: list[Equation] = []
    while True:
        best = best_attempt(system, incidences, sizes, rng)
        if best.singular:
            # A multiple root of an equation among vars is special to its coefficients.
            rest = [e for e in incidences if not e.owners or not _are_vars(system, e.nodes)]
            if len(rest) < len(incidences):
                incidences = rest
                continue
        if best.collapsed >= CRUSHED and len(at_odds) < _MOST_AT_ODDS:
            # Directions that contradict each other are all met by lines of no length.
            _, unmet = propped(system, incidences, sizes.shake(system.values, 0.01, rng), sizes.of)
            if angular := [e for e in unmet if e.residual in (parallel, perpendicular)]:
                at_odds.append(angular[-1])
                incidences = [e for e in incidences if e is not angular[-1]]
                continue
        if best.worst is None:
            return best, at_odds
        incidences = [e for e in incidences if e.owners != best.worst.owners]


def part_coincident(witness: Witness, redundant: Sequence[Equation]) -> None:
    """A distance between points that must coincide has no gradient. Give it that of points just
    apart, so that it is seen to depend on whatever joins them."""
    for equation in redundant:
        if equation.residual is distance and not witness.row(equation):
            for a, b, share in zip(*equation.arguments[:2], (0.6, 0.7, 0.5)):
                witness.row(equation).update({a: share, b: -share})


def _cosine(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    return perpendicular(a, b, c, d) / (span_length(a, b) * span_length(c, d))


def _are_vars(system: System, nodes: Sequence[Node]) -> bool:
    return all(system.roles[node.registers[0]] == FREE and not node.helper for node in nodes)
