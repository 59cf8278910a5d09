"""Which equations are independent at the witness, in time near linear where a problem decomposes.

Three passes, each on what the last one left: nodes that can be peeled off with their equations,
rigid bodies with their spare links, and sparse elimination of the irreducible core.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import neg

from gcsplan.analysis.copies import merge_copies
from gcsplan.analysis.graph import Graph, components, in_order, minimum_degree
from gcsplan.analysis.ranks.bodies import grow_bodies
from gcsplan.analysis.ranks.local import are_independent
from gcsplan.analysis.witness.configuration import Row, Witness, is_read
from gcsplan.model.selections import register_count, split_off, with_node_count
from gcsplan.model.system import Equation, Node, Role
from gcsplan.numeric import modular
from gcsplan.numeric.elimination import Echelon
from gcsplan.numeric.roles import LENGTH

# In a larger core, rounding would pass for a figure's special position too often.
_MOST_IN_FLOATING_POINT = 100


@dataclass(frozen=True)
class Basis:
    """A largest `independent` set of equations, and the `redundant` rest.

    `place` numbers the nodes in an order that keeps neighbours near, best-braced part first.
    """

    independent: list[Equation]
    redundant: list[Equation]
    place: dict[Node, int]


def find_basis(witness: Witness, nodes: Sequence[Node], equations: Sequence[Equation]) -> Basis:
    """A basis of some equations on `nodes`, at a witness. It prefers those of lower roles."""
    graph, holds = Graph(nodes, equations), partial(are_independent, witness)
    anchored = [e.nodes[0] for e in with_node_count(equations, 1) if e.role > Role.NORM]
    place = graph.breadth_first(anchored)
    # Equations that alone hold some node are independent.
    _, core = graph.peel(place, holds)
    if _are_independent(witness, core):
        return Basis(list(equations), [], place)
    redundant: set[Equation] = set()
    kept: set[Equation] = set()
    bodies = grow_bodies(witness, core)
    for body in bodies:
        kept.update(body.kept)
        redundant.update(e for e in body.spare if e not in kept and e.role > Role.DEFINITION)
    if redundant:
        first = [node for body in bodies[:2] for node in body.nodes]
        place = graph.breadth_first(first + anchored)
        core = [equation for equation in core if equation not in redundant]
        _, core = Graph(nodes, core).peel(place, holds)
    for own_nodes, own in components(_nodes_of(core), core):
        if _is_exact(witness, own_nodes, own):
            redundant.update(_exactly_dependent(witness, own))
        else:
            redundant.update(eliminate(witness, own)[1])
    redundant.update(equation for equation in core if not equation.nodes)
    return Basis(*split_off(equations, redundant), place)


def _nodes_of(equations: Sequence[Equation]) -> list[Node]:
    return list({node: None for equation in equations for node in equation.nodes})


def eliminate(
    witness: Witness, equations: Sequence[Equation], key: Callable[[Equation], float] | None = None
) -> tuple[Echelon, list[Equation]]:
    """The echelon form of some equations, and those that depend on others of no higher role.

    With a `key`, they depend on others of no higher key.
    """
    place = minimum_degree(equations)
    column_place = {register: i for node, i in place.items() for register in node.registers}
    echelon = Echelon(witness.tolerance, column_place.__getitem__)
    ordered = in_order(equations, place)
    if key:
        ordered.sort(key=key)
    return echelon, [e for e in ordered if not echelon.add(witness.row(e))]


def _is_exact(witness: Witness, nodes: Sequence[Node], equations: Sequence[Equation]) -> bool:
    """Whether ranks can be exact: the equations are polynomials, and no incidence binds a node."""
    # Two fixed points are as good as any two. More may be special, up to their rounding.
    is_special = witness.particular or len(witness.fixed.intersection(nodes)) > 2
    if is_special and len(equations) <= _MOST_IN_FLOATING_POINT:
        return False
    if not witness.bound.isdisjoint(nodes):
        return False
    alike = {(e.residual, e.formula, e.role, e.relation): e for e in equations}
    return all(
        (e.role is Role.HELD or e.role >= Role.DIMENSION)
        and not is_read(e)
        and modular.is_polynomial(e.formula)
        for e in alike.values()
    )


def _are_independent(witness: Witness, equations: Sequence[Equation]) -> bool:
    """Whether elimination alone shows the equations to be independent: exactly, or among few.

    Bodies only choose which equations to set aside, so it pays to ask first if any must be.
    """
    nodes = _nodes_of(equations)
    if len(equations) > register_count(nodes):
        return False
    if equations and not witness.particular and _is_exact(witness, nodes, equations):
        return not _exactly_dependent(witness, equations)
    parts = components(nodes, equations)
    are_all_there = sum([len(own) for _, own in parts]) == len(equations)
    return are_all_there and all(_are_few_and_independent(witness, *part) for part in parts)


def _are_few_and_independent(
    witness: Witness, nodes: list[Node], equations: list[Equation]
) -> bool:
    """Coincidences are merged first, which leaves about half of a sketch's equations."""
    lengths = {i for node in nodes for i in node.registers if witness.system.roles[i] is LENGTH}
    originals, rest, spare = merge_copies(equations, witness.system.roles, lengths)
    if spare or len(rest) > _MOST_IN_FLOATING_POINT:
        return False
    echelon = Echelon(witness.tolerance, neg)
    return all(echelon.add(_merged_row(witness.row(equation), originals)) for equation in rest)


def _merged_row(row: Row, originals: dict[int, int]) -> Row:
    merged: Row = {}
    for register, entry in row.items():
        original = originals.get(register, register)
        merged[original] = merged.get(original, 0.0) + entry
    return merged


def _exactly_dependent(witness: Witness, equations: Sequence[Equation]) -> list[Equation]:
    """The equations that depend on earlier ones, by elimination modulo a prime.

    Where no incidence binds the nodes, any random point is a witness, in any field.
    """
    place = minimum_degree(equations)
    unknowns = [register for node in place for register in node.registers]
    fixed = {register for node in witness.fixed for register in node.registers}
    jacobian = modular.Jacobian(unknowns, witness.system.values, fixed)
    return [e for e in in_order(equations, place) if not jacobian.add(e.formula, e.slots)]
