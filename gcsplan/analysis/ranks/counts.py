"""The counts of a diagnosis, as the ranks at one figure give them."""

from __future__ import annotations

from typing import NamedTuple

from gcsplan.analysis.ranks.basis import Basis, find_basis
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.incidences import part_coincident
from gcsplan.analysis.witness.motions import Motions


class Counts(NamedTuple):
    """To first order, the figure has so many free `motions` as a whole, and `dof` deformations."""

    witness: Witness
    basis: Basis
    motions: int
    dof: int


def counts_at(witness: Witness) -> Counts:
    """Of all the equations of the witness's system."""
    system = witness.system
    basis = find_basis(witness, system.nodes, system.equations)
    rigid = Motions(witness, system.nodes)
    motions = rigid.degree(system.nodes) - len(rigid.blocked(system.equations))
    unknowns = sum([len(node.registers) for node in system.nodes])
    part_coincident(witness, basis.redundant)
    return Counts(witness, basis, motions, unknowns - len(basis.independent) - motions)
