"""Which of the user's objects hold together, and which can move."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from gcsplan.analysis.freedom.parts import random_flex, rigid_node_sets
from gcsplan.analysis.graph import minimum_degree
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.selections import without_helpers
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric.elimination import Echelon


def echelon_of(witness: Witness, equations: Sequence[Equation]) -> Echelon:
    """An echelon form of some equations at a witness, which takes further rows on any register."""
    place = minimum_degree(equations)
    column_place = {register: i for node, i in place.items() for register in node.registers}
    echelon = Echelon(witness.tolerance, lambda column: column_place.get(column, -column))
    for equation in sorted(
        equations, key=lambda e: min(map(place.__getitem__, e.nodes), default=0)
    ):
        echelon.add(witness.row(equation))
    return echelon


class Mobility:
    """The rigid parts and the movable objects of a structure, read off one random flex."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.witness = structure.witness
        self.system = structure.system

    @cached_property
    def flex(self) -> dict[int, float]:
        """A random velocity for each register that keeps every equation to first order."""
        return random_flex(self.witness, self.structure.basis.independent)

    @cached_property
    def nodes_of(self) -> dict[str, list[Node]]:
        """For each object but the frames, every node that it takes to draw it."""
        shapes = self.system.shapes
        return {
            name: [shapes[point].nodes[0] for point in shape.points] + without_helpers(shape.nodes)
            for name, shape in shapes.items()
            if shape.kind != "frame"
        }

    def _is_still(self, node: Node) -> bool:
        return not any(self.flex[register] for register in node.registers)

    @cached_property
    def rigid_parts(self) -> list[list[str]]:
        """Maximal rigid sets of two objects or more, largest first. Vars are in none."""
        names = [name for name in self.nodes_of if self.system.shapes[name].kind != "var"]
        if not self.structure.dof:
            return [names] if names else []
        position = {name: i for i, name in enumerate(names)}
        starting_at: dict[Node, list[str]] = {}
        for name in names:
            starting_at.setdefault(self.nodes_of[name][0], []).append(name)
        parts = []
        for nodes in rigid_node_sets(self.witness, self.system.equations, self.flex):
            members = set(nodes)
            part = [
                name
                for node in nodes
                for name in starting_at.get(node, ())
                if all(
                    self._is_still(each) if each.kind is Kind.SCALAR else each in members
                    for each in self.nodes_of[name]
                )
            ]
            parts.append(sorted(part, key=position.__getitem__))
        parts.sort(key=lambda part: (-len(part), [position[name] for name in part]))
        return _maximal(parts)

    @cached_property
    def movable(self) -> list[str]:
        """What moves against the ground or, if that holds nothing, against the largest part."""
        if not self.structure.dof and (
            not self.structure.motions or all(e.invariant for e in self.system.equations)
        ):
            return []
        shapes = self.system.shapes
        still = {name for name, nodes in self.nodes_of.items() if all(map(self._is_still, nodes))}
        if all(shapes[name].kind == "var" for name in still):
            alone = [
                [name]
                for name, shape in shapes.items()
                if shape.kind in ("point", "line", "plane", "body") and not shape.points
            ]
            if parts := self.rigid_parts or alone:
                still.update(parts[0])
        return [name for name in self.nodes_of if name not in still]


def _maximal(parts: list[list[str]]) -> list[list[str]]:
    """The parts of two objects or more that lie in no other. They must come largest first."""
    maximal: list[list[str]] = []
    holders: dict[str, list[set[str]]] = {}
    for part in parts:
        if len(part) > 1 and not any(other.issuperset(part) for other in holders.get(part[-1], ())):
            maximal.append(part)
            whole = set(part)
            for name in part:
                holders.setdefault(name, []).append(whole)
    return maximal
