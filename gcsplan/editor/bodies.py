"""A figure's equations with each rigid part as one body, and without what cannot move.

The points inside a body leave the equations. Its centroid and its principal axes stand for them,
and in those the sum of their squared moves is a sum of squares too.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from gcsplan.analysis.figure import witness_as_drawn
from gcsplan.analysis.freedom.parts import random_flex, rigid_node_sets
from gcsplan.analysis.ranks.basis import find_basis
from gcsplan.analysis.structure import Structure
from gcsplan.model import residuals as r
from gcsplan.model.held_objects import fixed_nodes
from gcsplan.model.selections import of_kind
from gcsplan.model.system import Equation, Kind, Node, Role, System
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.tolerances import FEWEST_IN_BODY
from gcsplan.numeric.vectors import Vector, dot

# Points in line have no inertia about that line, which would leave their spin to rounding.
_LEAST_INERTIA = 1e-6


def _carried(x: Number, centre: Number, axes: Vector, place: Vector) -> Number:
    """The residual that keeps one coordinate of a point at its `place` on a body."""
    return x - centre - dot(axes, place)


class DraggedBody:
    """A rigid body that carries the points `inside`. It adds its pose's registers to a system.

    In the plane it has one axis, and the other is across that. `masses` say how many points each
    register of the pose counts for, if a unit vector's are measured in the figure's `size`.
    """

    def __init__(self, system: System, inside: Sequence[Node], size: float) -> None:
        self._system, space = system, system.space
        self.inside = np.array([node.registers for node in inside])
        places = np.array([[system.values[i] for i in node.registers] for node in inside])
        self._centre = places.mean(axis=0)
        moments, vectors = np.linalg.eigh((places - self._centre).T @ (places - self._centre))
        self._axes: Floats = vectors.T
        if space == 2:
            self._axes, moments = np.eye(2), moments.sum(keepdims=True)
        self._local = (places - self._centre) @ self._axes.T
        self._position = system.node(Kind.POINT, "", self._centre.tolist(), LENGTH).registers
        axes = self._axes[: len(moments)].tolist()
        self._turn = [system.node(Kind.DIRECTION, "", axis, UNIT).registers for axis in axes]
        self.pose = [*self._position, *[i for axis in self._turn for i in axis]]
        inertia = np.fmax(np.divide(moments, size**2), _LEAST_INERTIA)
        self.masses = [len(inside)] * space + np.repeat(inertia, space).tolist()

    def equations(self, frontier: Sequence[Node]) -> list[Equation]:
        """The equations that keep its axes orthonormal, and these points where they are on it."""
        system, zero = self._system, (0,) * self._system.space
        forms: list[tuple[r.Residual, tuple[int | tuple[int, ...], ...]]] = []
        for k, axis in enumerate(self._turn):
            forms.append((r.unit_length, (axis,)))
            forms += [(r.perpendicular, (zero, axis, zero, other)) for other in self._turn[:k]]
        for node in frontier:
            own = self._axes @ ([system.values[i] for i in node.registers] - self._centre)
            if system.space == 3:
                place = system.constants(own)
                rows = zip(node.registers, self._position, zip(*self._turn))
                forms += [(_carried, (*row, place)) for row in rows]
            else:
                places = map(system.constants, ([own[0], -own[1]], [own[1], own[0]]))
                rows = zip(node.registers, self._position, self._turn * 2)
                forms += [(_carried, (*row, place)) for row, place in zip(rows, places)]
        return [system.equation(*form, Role.DEFINITION) for form in forms]

    def places(self, pose: Floats) -> Floats:
        """The positions of the points inside at this pose, a row for each."""
        space = len(self._centre)
        axes = [pose[2:], (-pose[3], pose[2])] if space == 2 else pose[3:].reshape(3, 3)
        return np.asarray(self._local @ axes + pose[:space])


class RigidParts:
    """What cannot move in a solved figure, and which of its points move together.

    The generic witness tells, if the figure has no more flexes than that. Its own flexes do not: at
    a dead centre they hold a rocker still. A figure with more has only what is fixed held still.
    """

    def __init__(self, structure: Structure, system: System) -> None:
        self._structure, self._system = structure, system

    @cached_property
    def _flex(self) -> dict[int, float] | None:
        """A random flex of the witness, by register; None if the figure has more flexes."""
        structure, system = self._structure, self._system
        basis = find_basis(witness_as_drawn(system), system.nodes, system.equations)
        is_regular = len(basis.redundant) == structure.redundancy
        return random_flex(structure.witness, structure.basis.independent) if is_regular else None

    @cached_property
    def immobile(self) -> set[Node]:
        """The nodes that no flex moves."""
        flex = self._flex
        if flex is None:
            return fixed_nodes(self._system)
        return {node for node in self._system.nodes if not any([flex[i] for i in node.registers])}

    @cached_property
    def parts(self) -> list[list[Node]]:
        """The points of each rigid part that can move, and has enough to be worth a body."""
        if self._flex is None or len(self._system.nodes) - len(self.immobile) <= FEWEST_IN_BODY:
            return []
        sets = rigid_node_sets(self._structure.witness, self._system.equations, self._flex)
        parts = [of_kind(nodes, Kind.POINT) for nodes in sets]
        return [p for p in parts if len(p) > FEWEST_IN_BODY and not self.immobile.issuperset(p)]


def add_bodies(
    system: System, rigidity: RigidParts, exposed: Collection[Node], size: float
) -> tuple[list[Equation], list[DraggedBody], set[Equation]]:
    """Add a body for each rigid part. Returns their equations, the bodies, and what they replace.

    The nodes that are `exposed` stay unknowns.
    """
    if not rigidity.parts:
        return [], [], set()
    immobile, parts = rigidity.immobile, [set(part) for part in rigidity.parts]
    parts_of: dict[Node, list[int]] = {}
    for number, part in enumerate(rigidity.parts):
        for node in part:
            parts_of.setdefault(node, []).append(number)
    # The nodes that anything outside their own part reads, and so cannot go inside a body.
    outer = {*exposed, *immobile, *[node for node, own in parts_of.items() if len(own) > 1]}
    within: list[list[Equation]] = [[] for _ in parts]
    for equation in (*system.equations, *system.conditions, *system.senses):
        nodes = [n for n in equation.nodes if n.kind is not Kind.SCALAR or n not in immobile]
        if not nodes:
            continue
        containing = [k for k in parts_of.get(nodes[0], ()) if parts[k].issuperset(nodes)]
        if containing and equation.invariant:
            within[containing[0]].append(equation)
        elif not immobile.issuperset(nodes):
            outer.update(nodes)
    equations, bodies, replaced = [], [], set[Equation]()
    for part, own in zip(rigidity.parts, within):
        inside = [node for node in part if node not in outer]
        if len(inside) >= FEWEST_IN_BODY:
            bodies.append(DraggedBody(system, inside, size))
            equations += bodies[-1].equations([node for node in part if node in outer])
            replaced.update(own)
    return equations, bodies, replaced
