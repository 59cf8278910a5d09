"""Which equations are independent at the witness, in time near linear where a problem decomposes.

Three passes, each on what the last one left: nodes that can be peeled off with their equations,
rigid bodies with their spare links, and sparse elimination of the irreducible core.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gcsplan.analysis.bodies import determining, grow_bodies
from gcsplan.analysis.graph import breadth_first, components, incidence, minimum_degree, peel
from gcsplan.analysis.witness import Witness, is_read
from gcsplan.model.system import Equation, Node, Role
from gcsplan.numeric import modular
from gcsplan.numeric.derivatives import gradient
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
        special = {n for e in witness.system.equations if e.role <= Role.INCIDENCE for n in e.nodes}
        for own_nodes, own in components(list(incidence(core)), core):
            exact = special.isdisjoint(own_nodes) and all(map(_is_polynomial, own))
            redundant.update(
                _exactly_dependent(witness, own) if exact else eliminate(witness, own)[1]
            )
        redundant.update(equation for equation in core if not equation.nodes)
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


def _in_order(equations: Sequence[Equation]) -> tuple[list[Equation], Callable[[int], int]]:
    """The rows, lowest roles first, and the place of each column, so that fill stays low."""
    place = minimum_degree(equations)
    column_place = {register: i for node, i in place.items() for register in node.registers}
    ordered = sorted(
        equations, key=lambda e: (e.role, min(map(place.__getitem__, e.nodes), default=0))
    )
    return ordered, column_place.__getitem__


def eliminate(witness: Witness, equations: Sequence[Equation]) -> tuple[Echelon, list[Equation]]:
    """The echelon form of some equations, and those that depend on others of no higher role."""
    ordered, column_place = _in_order(equations)
    echelon = Echelon(witness.tolerance, column_place)
    return echelon, [equation for equation in ordered if not echelon.add(witness.row(equation))]


def _is_polynomial(equation: Equation) -> bool:
    plain = equation.role >= Role.DIMENSION and not is_read(equation)
    return plain and modular.is_polynomial(equation.formula)


def _exactly_dependent(witness: Witness, equations: Sequence[Equation]) -> list[Equation]:
    """Where no incidence binds the nodes, any random point is a witness, in any field."""
    ordered, column_place = _in_order(equations)
    echelon = modular.ModularEchelon(column_place)
    system, rng = witness.system, random.Random(3)
    point = {i: rng.randrange(modular.PRIME) for n in incidence(equations) for i in n.registers}
    dependent = []
    for equation in ordered:
        slots = equation.slots
        wanted = tuple([i for i, slot in enumerate(slots) if slot in point])
        inputs = [point[i] if i in point else modular.residue(system.values[i]) for i in slots]
        row = dict.fromkeys([slots[i] for i in wanted], 0)
        for i, slope in zip(
            wanted, modular.evaluate(gradient(equation.formula, wanted), inputs)[1:]
        ):
            row[slots[i]] += slope
        if not echelon.add(row):
            dependent.append(equation)
    return dependent
