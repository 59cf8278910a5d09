"""Rigid motions at a witness: the degree of rigidity, and the motions that constraints leave free.

A twist has one component for each translation, then one for each rotation: 3 in the plane, 6 in
space. The degree of rigidity of some nodes (Jermann 2002, section 6.2) is the number of independent
twists that move them; taking it as a rank needs no table of cases.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import add, mul, sub

import numpy as np

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.selections import tied_to_frame
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric.elimination import Subspace

Twist = list[float]

# Two points nearer than this, relative to the witness's scale, are one.
_DISTINCT = 1e-6
_SLIDES = {n: [[float(i == j) for j in range(n)] for i in range(n)] for n in (2, 3)}


def twist_count(space: int) -> int:
    """The number of independent rigid motions: 3 in the plane, 6 in space."""
    return space * (space + 1) // 2


def _turning(v: Sequence[float]) -> list[Twist]:
    """For each component of a vector, its rate under each rotation."""
    if len(v) == 2:
        return [[-v[1]], [v[0]]]
    return [[0.0, v[2], -v[1]], [-v[2], 0.0, v[0]], [v[1], -v[0], 0.0]]


def _combine(shares: Iterable[float], rows: Sequence[Twist]) -> Twist:
    shares = list(shares)
    return [sum(map(mul, shares, column)) for column in zip(*rows)]


class Motions:
    """Velocities under twists about a centre near `nodes`, in the units of the witness's rows."""

    def __init__(self, witness: Witness, nodes: Iterable[Node]) -> None:
        self.witness = witness
        self.space = witness.system.space
        self.width = twist_count(self.space)
        self.tolerance = max(100 * witness.tolerance, 1e-7)
        point = next((node for node in nodes if node.kind is Kind.POINT), None)
        self.centre = self._position(point) if point else [0.0] * self.space

    def _position(self, node: Node) -> list[float]:
        return [self.witness.values[i] / self.witness.scale for i in node.registers]

    def _at(self, position: Sequence[float]) -> list[Twist]:
        """For each coordinate of a point, its rate under each twist."""
        turning = _turning(list(map(sub, position, self.centre)))
        return list(map(add, _SLIDES[self.space], turning))

    def of(self, node: Node) -> list[Twist]:
        """For each of a node's registers, its rate under each twist."""
        values, still = self.witness.values, [0.0] * self.space
        if node.kind is Kind.POINT:
            return self._at(self._position(node))
        if node.kind is Kind.SCALAR:
            return [[0.0] * self.width]
        u = [values[i] for i in (node.direction or node).registers]
        turning = [still + row for row in _turning(u)]
        if node.kind is Kind.DIRECTION:
            return turning
        if node.kind is Kind.OFFSET:
            return [_combine(u if self.space == 3 else (-u[1], u[0]), self._at(still))]
        foot = self._position(node)
        moving = self._at(foot)
        slide = _combine(u + foot, moving + turning)
        return [[x - along * s for x, s in zip(row, slide)] for row, along in zip(moving, u)]

    def degree(self, nodes: Iterable[Node]) -> int:
        """The degree of rigidity of `nodes`."""
        span = Subspace(self.tolerance)
        for node in nodes:
            for row in self.of(node):
                if span.add(row) and len(span) == self.width:
                    return self.width
        return len(span)

    def resistance(self, equation: Equation) -> Twist:
        """The rate at which each twist changes an equation's residual."""
        row = self.witness.row(equation)
        shares = [row.get(register, 0.0) for node in equation.nodes for register in node.registers]
        rates = _combine(shares, [rate for node in equation.nodes for rate in self.of(node)])
        return rates or [0.0] * self.width

    def blocked(self, equations: Iterable[Equation]) -> Subspace:
        """The span of the equations' resistances: free twists are those normal to it."""
        span = Subspace(self.tolerance)
        for equation in tied_to_frame(equations):
            if len(span) < self.width:
                span.add(self.resistance(equation))
        return span

    def is_framable(self, equations: Sequence[Equation]) -> bool:
        """Whether the free motions bring every solution into a frame that is read from the sketch.

        They do if no turn is free, or all are, or those about one axis. Coordinates of several
        points in space can leave others, which the figure follows only so far, as a linkage does.
        """
        if self.space == 2:
            return True
        held = tied_to_frame(equations)
        rows = np.array([self.resistance(equation) for equation in held]).reshape(-1, 6)
        # The rank of the resistance to turns that no slide makes up for.
        left, sizes, _ = np.linalg.svd(rows[:, :3], full_matrices=False)
        slides = left[:, sizes > self.tolerance]
        _, sizes, axes = np.linalg.svd(rows[:, 3:] - slides @ (slides.T @ rows[:, 3:]), False)
        stopped = int(np.sum(sizes > self.tolerance))
        if stopped != 2:
            return stopped in (0, 3)
        # A turn that stays free is also free at second order: points are drawn towards its axis.
        axis = np.cross(axes[0], axes[1])
        pulls = np.zeros(len(held))
        for number, equation in enumerate(held):
            row = self.witness.row(equation)
            if any(node.kind not in (Kind.POINT, Kind.SCALAR) for node in equation.nodes):
                return True
            for node in (node for node in equation.nodes if node.kind is Kind.POINT):
                arm = np.subtract(self._position(node), self.centre)
                radial = arm - arm @ axis * axis
                pulls[number] += [row.get(i, 0.0) for i in node.registers] @ radial
        return bool(np.abs(pulls - slides @ (slides.T @ pulls)).max() < 100 * self.tolerance)


def degree_of_rigidity(witness: Witness, nodes: Sequence[Node]) -> int:
    """The number of independent rigid motions that move some nodes."""
    if len(nodes) < 3 and nodes and nodes[0].kind is nodes[-1].kind is Kind.POINT:
        space, values = witness.system.space, witness.values
        pairs = zip(nodes[0].registers, nodes[-1].registers)
        apart = any(abs(values[i] - values[j]) > _DISTINCT * witness.scale for i, j in pairs)
        return 2 * space - 1 if apart else space
    return Motions(witness, nodes).degree(nodes)
