"""The counts of a diagnosis, as the ranks at one figure give them."""

from __future__ import annotations

from typing import NamedTuple

from gcsplan.analysis.ranks.basis import Basis, find_basis
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.incidences import separate_coincident
from gcsplan.analysis.witness.motions import Motions
from gcsplan.model.selections import register_count


class Counts(NamedTuple):
    """A basis at a witness, and the figure's free `motions` as a whole and `dof` deformations.

    Both are counted to first order.
    """

    witness: Witness
    basis: Basis
    motions: int
    dof: int


def counts_at(witness: Witness) -> Counts:
    """The counts for all the equations of a witness's system."""
    system = witness.system
    basis = find_basis(witness, system.nodes, system.equations)
    rigid = Motions(witness, system.nodes)
    motions = rigid.degree(system.nodes) - len(rigid.blocked(system.equations))
    unknowns = register_count(system.nodes)
    separate_coincident(witness, basis.redundant)
    return Counts(witness, basis, motions, unknowns - len(basis.independent) - motions)
