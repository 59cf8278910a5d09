"""Which equations are independent at the witness, in time near linear where a problem decomposes.

Three passes, each on what the last one left: nodes that can be peeled off with their equations,
rigid bodies with their spare links, and sparse elimination of the irreducible core.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gcsplan.analysis.bodies import determining, grow_bodies
from gcsplan.analysis.graph import breadth_first, incidence, minimum_degree, peel
from gcsplan.analysis.witness import Witness
from gcsplan.model.system import Equation, Node, Role
from gcsplan.numeric.elimination import Echelon


@dataclass(frozen=True)
class Basis:
    """`place` numbers the nodes in an order that keeps neighbours near, best-braced part first."""

    independent: list[Equation]
    redundant: list[Equation]
    place: dict[Node, int]


def find_basis(witness: Witness, nodes: Sequence[Node], equations: Sequence[Equation]) -> Basis:
    at = incidence(equations)
    anchored = [e.nodes[0] for e in equations if len(e.nodes) == 1 and e.role > Role.NORM]
    place = breadth_first(anchored, nodes, at)
    core = _core(witness, equations, place)
    redundant: set[Equation] = set()
    if core:
        kept: set[Equation] = set()
        bodies = grow_bodies(witness, core)
        for body in bodies:
            kept.update(body.kept)
            redundant.update(e for e in body.spare if e not in kept and e.role > Role.DEFINITION)
        if redundant:
            first = [node for body in bodies[:2] for node in body.nodes]
            place = breadth_first(first + anchored, nodes, at)
            core = _core(witness, [e for e in core if e not in redundant], place)
        redundant.update(eliminate(witness, core)[1])
    return Basis(
        [equation for equation in equations if equation not in redundant],
        [equation for equation in equations if equation in redundant],
        place,
    )


def _core(
    witness: Witness, equations: Sequence[Equation], place: dict[Node, int]
) -> list[Equation]:
    """Without the equations that are independent because they alone hold some node."""

    def independent(node: Node, links: list[Equation]) -> bool:
        return len(determining(witness, node.registers, links)) == len(links)

    _, taken = peel(incidence(equations), place, independent)
    return [equation for equation in equations if equation not in taken]


def eliminate(witness: Witness, equations: Sequence[Equation]) -> tuple[Echelon, list[Equation]]:
    """The echelon form of some equations, and those that depend on others of no higher role."""
    place = minimum_degree(equations)
    column_place = {register: i for node, i in place.items() for register in node.registers}
    echelon = Echelon(witness.tolerance, column_place.__getitem__)
    ordered = sorted(
        equations, key=lambda e: (e.role, min(map(place.__getitem__, e.nodes), default=0))
    )
    return echelon, [equation for equation in ordered if not echelon.add(witness.row(equation))]
