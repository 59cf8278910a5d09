"""Lines and radii that shrink to nothing: their count, and a projection that prevents them.

Shrinking a line to a point meets every equation about it, and is often the shortest way to do so.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gcsplan.analysis.copies import coincident_points
from gcsplan.figure.equations import Equations
from gcsplan.model.residuals import axis_cosine, itself, squared_distance
from gcsplan.model.selections import up_to_role, with_residual
from gcsplan.model.system import Equation, Kind, Node, Role, System
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.least_squares import project

# Up to so many points, all their pairs or triples can be looked at.
FEW_POINTS = 40
# Points may meet by a theorem. A collapsed line or radius counts as this many such pairs.
COLLAPSE_PENALTY = 10**6
# A length has collapsed below this share of what it was.
_COLLAPSED = 1e-4
# `project_without_collapse` keeps this share of the margin that each length starts with.
_KEPT_MARGIN = 0.1


def count_shrunk(
    guards: Sequence[Equation], before: list[float], after: list[float], share: float
) -> int:
    """How many guards held `before`, and have lengths that fell below this share or reversed."""
    batch = Batch(guards, [])
    old, new = (batch.linearise(batch.gather(values))[0] for values in (before, after))
    return int(np.sum((old > 0) & ~(new > share**2 * old)))


def count_collapsed(system: System, before: list[float], after: list[float], scale: float) -> int:
    """A penalty for the lines and radii that a projection collapsed, and the points it merged."""
    guards = [e for e in system.conditions if e.relation == ">" and e.role <= Role.INCIDENCE]
    # A closure is an inequality of the user's own.
    guards = [e for e in guards if e.residual.__closure__ is None and e.nodes]
    count = COLLAPSE_PENALTY * count_shrunk(guards, before, after, _COLLAPSED)
    for pair in _pairs_apart(system, system.equations):
        apart = math.dist(*([after[i] for i in point.registers] for point in pair))
        count += apart < _COLLAPSED * scale
    return count


def count_turned_over(system: System, values: list[float]) -> int:
    """How many joints' axes run against their drawn sides, which makes another mechanism."""
    batch = Batch(with_residual(system.conditions, (axis_cosine,)), [])
    return int(np.sum(~(batch.linearise(batch.gather(values))[0] > 0)))


def project_without_collapse(
    system: System, equations: list[Equation], start: list[float], sizes: Floats
) -> tuple[list[float], list[Equation]]:
    """Values as near to meeting `equations` as they get while no length shrinks much.

    Only the registers that have `sizes` move. Also returns the equations that are missed most.
    """
    floors = [
        e
        for e in system.conditions
        if e.residual in (squared_distance, itself) and e.relation == ">"
    ]
    pairs = _pairs_apart(system, up_to_role(equations, Role.INCIDENCE))
    floors += [
        system.equation(squared_distance, (a.registers, b.registers), Role.INCIDENCE)
        for a, b in pairs
    ]
    unknowns = list({i: None for e in equations for i in e.slots if sizes[i]})
    if not unknowns:
        return start, []
    batch = Equations(equations + floors, unknowns)
    x, weights = batch.gather(start), sizes[unknowns]
    residuals, entries = batch.linearise(x)
    with np.errstate(all="ignore"):
        norms = batch.row_norms(entries * weights[batch.columns])
        margins = _KEPT_MARGIN * np.abs(residuals) / np.where(norms > 0, norms, 1.0)
    margins[: len(equations)] = np.nan
    x, errors, *_ = project(batch, x, weights, margins)
    values = start.copy()
    for register, value in zip(unknowns, x.tolist()):
        values[register] = value
    least = max(0.1 * errors[: len(equations)].max(), 1e-4)
    return values, [equation for equation, error in zip(equations, errors) if error > least]


def _pairs_apart(system: System, equations: Sequence[Equation]) -> list[tuple[Node, Node]]:
    """Pairs of points that need not coincide: those of one equation, or all of a few not drawn."""
    places = coincident_points(system)
    point = Kind.POINT
    groups = [[n for n in e.nodes if n.kind is point][:4] for e in equations]
    points = [node for node in system.nodes if node.kind is point]
    if len(points) <= FEW_POINTS and not all(node.sketched for node in points):
        groups = [points]
    pairs = dict.fromkeys(pair for group in groups for pair in combinations(group, 2))
    return [(a, b) for a, b in pairs if places.find(a) is not places.find(b)]
