"""What is special to a problem's own values: rank that its solution lacks and the witness has.

Lost rank brings a stress and a flex. Where the stress resists the flex at second order the
solution is singular, as at a double root (Connelly and Whiteley 1996). Where it does not, and the
figure can be moved a finite way along the flex, the figure is a mechanism.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from gcsplan.analysis.freedom.parts import random_flex
from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.redundancy.dependencies import equation_circuits
from gcsplan.analysis.redundancy.simplices import is_given_distance
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.system import Equation
from gcsplan.numeric.batch import Batch, Floats
from gcsplan.numeric.least_squares import project

_MOST_CIRCUITS = 200
_LARGEST_DENSE = 600


def special_circuits(structure: Structure, solved: Witness) -> list[list[Equation]]:
    """Equations that are dependent at `solved` only, as many sets as it has lost rank or fewer."""
    system = solved.system
    basis = find_basis(solved, system.nodes, system.equations)
    if len(basis.redundant) <= structure.redundancy:
        return []
    if structure.redundancy:
        # Of the equations that are independent in general, any dependency is a special one.
        generic = set(structure.basis.independent)
        system = system.copy()
        twins = zip(structure.system.equations, solved.system.equations)
        system.equations = [here for there, here in twins if there in generic]
        lost = len(basis.redundant) - structure.redundancy
        solved = solved.on(system)
        basis = find_basis(solved, system.nodes, system.equations)
    else:
        lost = len(basis.redundant)
    return list(islice(equation_circuits(solved, basis, {}), min(lost, _MOST_CIRCUITS)))


def flat_points(solved: Witness, circuit: Sequence[Equation]) -> list[str]:
    """The corners, if the circuit is the sides of a triangle or the edges of a tetrahedron."""
    corners = list(dict.fromkeys(node for equation in circuit for node in equation.nodes))
    complete = len(circuit) == len(corners) * (len(corners) - 1) // 2
    bars = all(is_given_distance(solved.system, equation) for equation in circuit)
    if bars and complete and 3 <= len(corners) <= solved.system.space + 1:
        return [node.name for node in sorted(corners, key=lambda node: node.registers)]
    return []


class Mechanism:
    """Tells whether a special circuit stays dependent as the figure moves."""

    def __init__(self, solved: Witness) -> None:
        self.solved = solved
        self.flex = random_flex(solved, solved.system.equations)

    def moves(self, circuit: Sequence[Equation]) -> bool:
        if len(circuit) > _LARGEST_DENSE or not all(self.solved.row(e) for e in circuit):
            return False
        unknowns = list(dict.fromkeys(i for e in circuit for n in e.nodes for i in n.registers))
        batch = Batch(circuit, unknowns)
        x, n = batch.gather(self.solved.values), len(unknowns)
        weights = np.array([self.solved.weight(register) for register in unknowns])
        flex = np.array([self.flex[register] for register in unknowns])
        if not flex.any():
            return False
        along: Floats = np.zeros(len(x))
        along[:n] = weights * flex / np.abs(flex).max()
        residuals, entries = batch.linearise(x)
        matrix = np.zeros(batch.shape)
        np.add.at(matrix, (batch.rows, batch.columns), entries * weights[batch.columns])
        sizes = np.linalg.norm(matrix, axis=1)
        stress = np.linalg.svd(matrix / sizes[:, None])[0][:, -1] / sizes
        ahead, behind = (batch.linearise(x + way * along)[0] for way in (1e-3, -1e-3))
        bend = (ahead + behind - 2 * residuals) / 1e-6
        if not abs(stress @ bend) <= 1e-5 * (np.abs(stress) @ np.abs(bend)) + 1e-8:
            return False
        moved = project(batch, x + 0.02 * along, weights)
        slip = np.abs((moved.x - x - 0.02 * along)[:n] / weights).max()
        return bool(moved.errors.max() < 1e-9 and slip < 0.01)
