"""Which equations are independent at the witness, in time near linear where a problem decomposes.

Three passes, each on what the last one left: nodes that can be peeled off with their equations,
rigid bodies with their spare links, and sparse elimination of the irreducible core.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from gcsplan.analysis.graph import breadth_first, components, incidence, minimum_degree, peel
from gcsplan.analysis.ranks.bodies import determining, grow_bodies
from gcsplan.analysis.witness.configuration import Witness, is_read
from gcsplan.model.system import Equation, Node, Role
from gcsplan.numeric import modular
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.elimination import Echelon
from gcsplan.numeric.formula import Formula

# In a larger core, rounding would pass for a figure's special position too often.
_MOST_IN_FLOATING_POINT = 100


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
    if core and not _is_exactly_independent(witness, core):
        kept: set[Equation] = set()
        bodies = grow_bodies(witness, core)
        for body in bodies:
            kept.update(body.kept)
            redundant.update(e for e in body.spare if e not in kept and e.role > Role.DEFINITION)
        if redundant:
            first = [node for body in bodies[:2] for node in body.nodes]
            place = breadth_first(first + anchored, nodes, at)
            core = _core(witness, [e for e in core if e not in redundant], place)
        for own_nodes, own in components(list(incidence(core)), core):
            exact = _is_exact(witness, own_nodes, own)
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


def _is_exact(witness: Witness, nodes: Iterable[Node], equations: Sequence[Equation]) -> bool:
    if witness.particular and len(equations) <= _MOST_IN_FLOATING_POINT:
        return False
    return witness.bound.isdisjoint(nodes) and all(map(_is_polynomial, equations))


def _is_exactly_independent(witness: Witness, equations: Sequence[Equation]) -> bool:
    """Bodies only choose which equations to set aside, so it pays to ask first if any must be."""
    nodes = incidence(equations)
    return (
        not witness.particular
        and len(equations) <= sum([len(node.registers) for node in nodes])
        and _is_exact(witness, nodes, equations)
        and not _exactly_dependent(witness, equations)
    )


def _exactly_dependent(witness: Witness, equations: Sequence[Equation]) -> list[Equation]:
    """Where no incidence binds the nodes, any random point is a witness, in any field."""
    ordered, column_place = _in_order(equations)
    echelon = modular.ModularEchelon(column_place)
    system, rng = witness.system, random.Random(3)
    point = {i: rng.randrange(modular.PRIME) for n in incidence(equations) for i in n.registers}
    forms: dict[tuple[Formula, tuple[bool, ...]], list[Equation]] = {}
    for equation in equations:
        form = equation.formula, tuple(map(point.__contains__, equation.slots))
        forms.setdefault(form, []).append(equation)
    rows: dict[Equation, dict[int, int]] = {}
    for (formula, unknown), alike in forms.items():
        # Arrays of Python's integers: one pass over the formula serves all its equations.
        inputs: Any = [
            np.array(
                [point[i] if moves else modular.residue(system.values[i]) for i in slots], object
            )
            for moves, slots in zip(unknown, zip(*[equation.slots for equation in alike]))
        ]
        wanted = tuple(compress(range(len(unknown)), unknown))
        slopes = np.empty((len(wanted), len(alike)), object)
        for k, slope in enumerate(modular.evaluate(gradient(formula, wanted), inputs)[1:]):
            slopes[k] = slope
        for equation, own in zip(alike, slopes.T.tolist()):
            row = rows[equation] = {}
            for register, slope in zip(compress(equation.slots, unknown), own):
                row[register] = row.get(register, 0) + slope
    return [equation for equation in ordered if not echelon.add(rows.pop(equation))]
