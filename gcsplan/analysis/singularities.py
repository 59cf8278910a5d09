"""What is special to a problem's own values: rank that its solution lacks and the witness has.

A drop in rank brings a stress and a flex. Where the figure springs back from the flex it is
singular, as at a double root (Connelly and Whiteley 1996). Where it can follow, it is a mechanism.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.ranks.counts import counts_at
from gcsplan.analysis.ranks.kernel import Kernel
from gcsplan.analysis.redundancy.dependencies import equation_circuits
from gcsplan.analysis.redundancy.simplices import is_given_distance
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.family import Family
from gcsplan.analysis.witness.sizes import SMALL_PERTURBATION, figure_sizes
from gcsplan.model.selections import register_count
from gcsplan.model.system import Equation
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.tolerances import PROBE, SPRUNG

_MOST_CIRCUITS = 200


def special_circuits(structure: Structure, solved: Witness) -> list[list[Equation]]:
    """Sets of equations that are dependent at `solved` only: at most one for each rank it lacks."""
    system = solved.system
    basis = find_basis(solved, system.nodes, system.equations)
    deficiency = len(basis.redundant) - structure.redundancy
    if deficiency <= 0:
        return []
    if structure.redundancy:
        # Of the equations that are independent in general, any dependency is a special one.
        generic = set(structure.basis.independent)
        system = system.copy()
        twins = zip(structure.system.equations, solved.system.equations)
        system.equations = [here for there, here in twins if there in generic]
        solved = solved.on(system)
        basis = find_basis(solved, system.nodes, system.equations)
    return list(islice(equation_circuits(solved, basis, {}), min(deficiency, _MOST_CIRCUITS)))


def flat_points(solved: Witness, circuit: Sequence[Equation]) -> list[str]:
    """The corners, if the circuit is the sides of a triangle or the edges of a tetrahedron."""
    corners = list(dict.fromkeys(node for equation in circuit for node in equation.nodes))
    complete = len(circuit) == len(corners) * (len(corners) - 1) // 2
    bars = all(is_given_distance(solved.system, equation) for equation in circuit)
    if bars and complete and 3 <= len(corners) <= solved.system.space + 1:
        return [node.name for node in sorted(corners, key=lambda node: node.registers)]
    return []


class Deformations(NamedTuple):
    """The independent `ways` in which a figure can deform, and the equations that stay singular."""

    ways: int
    strained: set[Equation]


def deformations(solved: Witness, most: int) -> Deformations:
    """The dimension of the solutions near a figure, less their motions as a whole.

    The figure is first walked off whatever crossing it lies on. There, at `most` so many
    independent flexes spring back.
    """
    system, equations = solved.system, solved.system.equations
    rng = random.Random(0)
    sizes = figure_sizes(system, solved.values)
    family = Family(equations, sizes.of)
    figure = family.walk(family.project(solved.values), rng)
    values = family.scatter(figure, solved.values)
    perturbed = sizes.perturb(values, SMALL_PERTURBATION, rng)
    there = Witness.at_figure(system, values, solved.scale, solved.tolerance, perturbed)
    counts = counts_at(there)
    strain = family.strain(figure)
    if not strain.any():
        return Deformations(counts.dof, set())

    # Each flex is followed in part and corrected in part. The smaller rank is known first.
    kernel = Kernel(there, equations, sizes.of)
    steps = []
    flexes = counts.dof + counts.motions
    idle = register_count(system.nodes) - len(family.unknowns)
    for tried in range(1, most + 3):
        steps.append(family.step(figure, PROBE * kernel.flexes(1)[:, 0]))
        followed = _rank([step.move + step.correction for step in steps]) + idle
        sprung = _rank([step.correction for step in steps])
        if min(followed - idle, sprung) + 2 <= tried:
            break
    real = followed if followed - idle < sprung else flexes - sprung
    strained = {equation for equation, share in zip(equations, strain) if share}
    return Deformations(max(real - counts.motions, 0), strained)


def _rank(moves: list[Floats]) -> int:
    return int(np.linalg.matrix_rank(np.array(moves), SPRUNG * PROBE))
