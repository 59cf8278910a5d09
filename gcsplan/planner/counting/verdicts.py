"""What each of the three tests of rigidity says of some objects, for `gcsplan rigidity`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.motions import degree_of_rigidity, twist_count
from gcsplan.model.system import Equation, Node, Role, System
from gcsplan.planner.counting.rigidity import members, objects_of, over_rigid, rigid_freedom
from gcsplan.planner.options import require_one_of


class Rigidity(NamedTuple):
    """How rigid some objects are under the constraints among them, with a verdict for each test."""

    objects: list[str]
    constraints: list[str]
    freedoms: int
    degree_of_rigidity: int
    carries_frame: bool
    redundancy: int
    flexes: int
    verdicts: dict[str, str]


def rigidity_of(structure: Structure, names: Sequence[str]) -> Rigidity:
    """The rigidity of the named objects, or of all if none is named.

    A constraint to the axes is no part of being rigid.
    """
    system, witness = structure.system, structure.witness
    for name in names:
        if name not in system.shapes:
            require_one_of(list(system.shapes), name, "object")
    names = list(dict.fromkeys(names or system.shapes))
    inside = _nodes_of(system, names)
    nodes = [node for node in system.nodes if node in inside]
    equations = [
        e for e in system.equations if e.invariant and e.nodes and inside.issuperset(e.nodes)
    ]
    objects = list(dict.fromkeys(objects_of(nodes).values()))
    counted = sum(len(node.registers) for node in nodes) - len(equations)
    degree = degree_of_rigidity(witness, nodes)
    redundancy = len(find_basis(witness, nodes, equations).redundant)
    flexes = counted + redundancy - degree
    verdicts = {
        test: _verdict(
            bool(over_rigid(witness, nodes, equations, test)),
            counted - rigid_freedom(witness, objects, test),
        )
        for test in ("structural", "extended")
    }
    return Rigidity(
        names,
        list(dict.fromkeys(owner for equation in equations for owner in equation.owners)),
        counted,
        degree,
        degree == twist_count(system.space),
        redundancy,
        flexes,
        {**verdicts, "witness": _verdict(redundancy > 0, flexes)},
    )


def _nodes_of(system: System, names: Sequence[str]) -> set[Node]:
    """The nodes of some objects, with the helpers that are defined from those alone."""
    inside = {
        node
        for name in names
        for each in (name, *system.shapes[name].points)
        for node in system.shapes[each].nodes
    }
    # Helpers only restate what defines them, and constraints may be written on them.
    for equation in system.equations:
        if equation.role is Role.DEFINITION and _defines_from(equation, inside):
            inside.update(equation.nodes)
    return inside - _partly_defined(system.equations, inside)


def _defines_from(definition: Equation, inside: set[Node]) -> bool:
    return all(node.helper or node in inside for node in definition.nodes)


def _partly_defined(equations: Sequence[Equation], inside: set[Node]) -> set[Node]:
    """Helpers that also rest on something outside, directly or through other helpers."""
    definitions = [equation for equation in equations if equation.role is Role.DEFINITION]
    partial: set[Node] = set()
    for equation in definitions:
        if any(node not in inside or node in partial for node in equation.nodes):
            latest = max(equation.nodes, key=lambda node: node.registers[0])
            if latest.helper:
                partial.update(members(latest))
    return partial


def _verdict(over: bool, spare: int) -> str:
    if over or spare < 0:
        return "over-rigid"
    return "under-rigid" if spare else "well-rigid"
