"""How many ways each movable object can move and, where it is simple, how.

Both are read off a few random flexes of the witness that leave everything else still.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from gcsplan.analysis.freedom.joints import joint_motions
from gcsplan.analysis.freedom.mobility import Mobility, echelon_of
from gcsplan.analysis.freedom.parts import mechanism_flexes
from gcsplan.analysis.graph import incidence
from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric.arrays import Floats

# No object has more freedoms: a plane through three points.
_MOST_FREEDOMS = 9
# The still points and lines that are tried as pivots and rails.
_MOST_COMPARED = 200
# Hinges are sought between so many of the largest rigid parts.
_MOST_PARTS = 10
# Points nearer than this, relative to the witness's scale, coincide.
_DISTINCT = 1e-6
_AXES = {2: ("horizontally", "vertically"), 3: ("along x", "along y", "along z")}


class Phrase(NamedTuple):
    """Words, and the objects that they name."""

    text: str
    names: tuple[str, ...] = ()


class Movements:
    """The `freedoms` of each movable object, and sentences that describe its motion.

    `rates` has a row for each register, and a column for each random flex.
    """

    def __init__(self, mobility: Mobility) -> None:
        self.mobility = mobility
        self.system = system = mobility.system
        self.witness = witness = mobility.witness
        self.tolerance = max(1e-7, 100 * witness.tolerance)
        moving = set(mobility.movable)
        self.still = [name for name in mobility.nodes_of if name not in moving]
        nodes = dict.fromkeys(node for name in self.still for node in mobility.nodes_of[name])
        held = [i for node in nodes for i in node.registers]
        equations = mobility.structure.basis.independent
        if system.joints:
            self.rates = mechanism_flexes(witness, equations, _MOST_FREEDOMS, held)
        else:
            self.rates = self._flexes_by_elimination(
                equations, [i for i in held if mobility.flex[i]]
            )
        self.freedoms = {
            name: self._count_freedoms(mobility.nodes_of[name]) for name in mobility.movable
        }

    def _flexes_by_elimination(self, equations: list[Equation], held: list[int]) -> Floats:
        system, echelon = self.system, echelon_of(self.witness, equations)
        for register in held:
            echelon.add({register: 1.0})
        registers = [register for node in system.nodes for register in node.registers]
        rates = np.zeros((len(system.values), min(len(registers) - len(echelon), _MOST_FREEDOMS)))
        for column in rates.T:
            flex = echelon.null_vector(registers)
            column[list(flex)] = list(flex.values())
        return rates

    def _count_freedoms(self, nodes: list[Node]) -> int:
        rates = self.rates[[register for node in nodes for register in node.registers]]
        sizes = np.linalg.svd(rates, compute_uv=False) if rates.size else np.zeros(1)
        return max(int(np.sum(sizes > self.tolerance * sizes[0])), 1)

    def _position(self, name: str) -> Floats:
        registers = self.system.shapes[name].nodes[0].registers
        return np.array([self.witness.values[i] / self.witness.scale for i in registers])

    def _distinct(self, names: list[str], most: int) -> list[str]:
        """The first points among `names` that do not coincide."""
        points: list[str] = []
        for name in names:
            if self.system.shapes[name].kind == "point" and len(points) < most:
                here = self._position(name)
                if all(np.abs(here - self._position(other)).max() > _DISTINCT for other in points):
                    points.append(name)
        return points

    @cached_property
    def distinct(self) -> list[str]:
        """The movable objects, with only the first of any points that coincide."""
        first: dict[object, str] = {}
        for name in self.freedoms:
            is_point = self.system.shapes[name].kind == "point"
            first.setdefault(tuple(self._position(name).round(7)) if is_point else name, name)
        return list(first.values())

    def bodies(self) -> Iterator[int]:
        """The numbers, from 1, of rigid parts that are more than a bar."""
        for number, part in enumerate(self.mobility.rigid_parts, 1):
            has_three_points = len(self._distinct(part, 3)) == 3
            if has_three_points or sum([name in self.system.bodies for name in part]) > 1:
                yield number

    def hinges(self) -> list[Phrase]:
        """A sentence for each two rigid parts that share a point or an axis."""
        parts, found = self.mobility.rigid_parts, []
        for first, second in combinations([n for n in self.bodies() if n <= _MOST_PARTS], 2):
            others = set(parts[second - 1])
            if shared := self._distinct([name for name in parts[first - 1] if name in others], 2):
                verb = "pivot" if len(shared) < self.system.space - 1 else "hinge"
                text = f"parts {first} and {second} {verb} about {'–'.join(shared)}"
                found.append(Phrase(text, tuple(shared)))
        return found

    def joints(self) -> list[Phrase]:
        """A sentence for each joint that moves."""
        motions = joint_motions(self.witness, self.rates, set(self.still), self.tolerance)
        return [
            Phrase(f"{body} {verb} {' and '.join(joints)}", (body, *joints))
            for body, verb, joints in motions
        ]

    def ways(self) -> dict[Phrase, list[str]]:
        """Objects by how they move, as a phrase that starts with its verb in the plural."""
        shapes = self.system.shapes
        pivots = [name for name in self.still if shapes[name].kind == "point"]
        rails = [name for name in self.still if shapes[name].kind in ("line", "segment")]
        at, held = incidence(self.system.equations), set(pivots)
        jointed = {
            frame.body.name for joint in self.system.joints for frame in (joint.first, joint.second)
        }
        ways: dict[Phrase, list[str]] = {}
        for name in self.distinct:
            shape, count = shapes[name], self.freedoms[name]
            way = Phrase("")
            if shape.kind == "body":
                if count == twist_count(self.system.space) and name not in jointed:
                    way = Phrase("move freely")
            elif shape.body:
                continue
            elif shape.kind == "point":
                near = [n.name for e in at[shape.nodes[0]] for n in e.nodes if n.name in held]
                far = pivots if len(pivots) <= _MOST_COMPARED else []
                way = self._way_of_point(name, count, near + far, rails[:_MOST_COMPARED])
            elif shape.nodes and shape.nodes[0].kind is Kind.SCALAR:
                if self.rates[shape.nodes[0].registers[0]].any():
                    way = Phrase("change in value" if shape.kind == "var" else "change in radius")
            elif not shape.points and not self.rates[list(shape.nodes[0].registers)].any():
                way = Phrase("shift without turning")
            if way.text:
                ways.setdefault(way, []).append(name)
        return ways

    def _way_of_point(self, name: str, count: int, pivots: list[str], rails: list[str]) -> Phrase:
        """How a point with `count` freedoms moves; an empty phrase if that is not simple."""
        space, shapes = self.system.space, self.system.shapes
        if count == space:
            return Phrase("move in any direction")
        rates = self.rates[list(shapes[name].nodes[0].registers)]
        if not rates.any():
            return Phrase("")
        axes = np.linalg.svd(rates)[0]
        path, across = axes[:, :count], axes[:, count:]

        def is_normal(vectors: Floats, to: Floats) -> Any:
            sizes = np.linalg.norm(vectors, axis=1)
            return (sizes > _DISTINCT) & (np.abs(vectors @ to).max(axis=1) < self.tolerance * sizes)

        if count == 1:
            for axis in np.flatnonzero(is_normal(np.eye(space), across)):
                return Phrase(f"slide {_AXES[space][axis]}")
        arms = np.array([self._position(pivot) for pivot in pivots]).reshape(-1, space)
        centres = [pivots[i] for i in np.flatnonzero(is_normal(arms - self._position(name), path))]
        if len(axle := self._distinct(centres, space - count)) == space - count:
            return Phrase(f"turn about {'–'.join(axle)}", tuple(axle))
        if count == 1:
            for rail in rails:
                ends = [self._position(point) for point in shapes[rail].points]
                direction = ends[1] - ends[0] if ends else self._position(rail)
                if is_normal(direction[None] / (np.linalg.norm(direction) or 1.0), across)[0]:
                    return Phrase(f"slide along {rail}", (rail,))
        return Phrase("")
