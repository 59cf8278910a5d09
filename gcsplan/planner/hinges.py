"""Restate a block of bars and bodies with the angles of their hinges as its unknowns.

Bars and bodies turn about what they share: by one angle about an axis or a point of the plane.

A spanning tree of a block's bars joins all its points and bodies to what is already placed. The far
end of such a bar is its near end plus a unit vector times its length, and a body hangs on its first
point. Only the angles are then unknown, and the bars outside the tree close the loops.

In space an axis is a hinge only if it is placed. Along a chain of hinges the degree of the
equations would double with each.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from gcsplan.model.held_objects import direction_through
from gcsplan.model.residuals import Residual, squared_distance
from gcsplan.model.selections import is_bar
from gcsplan.model.system import Argument, Equation, Kind, Node, Role
from gcsplan.numeric.formula import Number, root, sqrt
from gcsplan.numeric.roles import UNIT
from gcsplan.numeric.vectors import Vector, cramer, cross, determinant, dot, normalised, sub
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.condensation import rigidification
from gcsplan.planner.placement import axes_of, off_axis
from gcsplan.planner.steps.blocks import Block
from gcsplan.planner.workspace import Workspace


def _reaching(far: Number, near: Number, direction: Number, length: Number) -> Number:
    return (far - near) - length * direction


def _bearing(a: Vector, b: Vector, zero: Vector, p: Vector) -> list[Number]:
    """The cosine and sine of the turn from `zero` to `p`, about the axis from `a` to `b`."""
    return normalised([dot(sub(p, a), axis) for axis in axes_of([a, b, a, zero])[1:]])


def _on_circle(k: int) -> Residual:
    """The residual for coordinate `k` of a point at given distances from two, by its turn."""

    def residual(
        x: Number, turn: Vector, a: Vector, b: Vector, zero: Vector, first: Number, second: Number
    ) -> Number:
        along = (first * first - second * second + squared_distance(a, b)) / (
            2 * sqrt(squared_distance(a, b))
        )
        radius = root(first * first - along * along)
        e, f, g = [axis[k] for axis in axes_of([a, b, a, zero])]
        return x - (a[k] + along * e + radius * (turn[0] * f + turn[1] * g))

    return residual


def _arms(a: Vector, b: Vector, c: Vector) -> list[list[Number]]:
    return [sub(b, a), sub(c, a), cross(sub(b, a), sub(c, a))]


def _on_triangle(k: int) -> Residual:
    """The residual for coordinate `k` of a point that is carried by a triangle of its body."""

    def residual(x: Number, a: Vector, b: Vector, c: Vector, *own: Vector) -> Number:
        matrix = [list(row) for row in zip(*_arms(*own[:3]))]
        shares = [each / determinant(matrix) for each in cramer(matrix, sub(own[3], own[0]))]
        return x - (a[k] + dot(shares, [arm[k] for arm in _arms(a, b, c)]))

    return residual


_ON_CIRCLE = [_on_circle(k) for k in range(3)]
_ON_TRIANGLE = [_on_triangle(k) for k in range(3)]


def _turn(
    work: Workspace, name: str, moved: Sequence[Node], start: Residual, *arguments: Argument
) -> Node:
    """A new unknown direction, which places the nodes `moved` and is first read by `start`."""
    turn = work.helper(Kind.DIRECTION, name, UNIT, start, *arguments)
    turn.helper = False
    work.arms.add(turn)
    work.objects[turn] = work.names(moved)
    return turn


def on_a_triangle(
    reduction: Reduction, body: Cluster, known: Sequence[Node], others: Sequence[Node]
) -> tuple[list[Equation], list[Equation]]:
    """A body in space as three bars, and the equations that give its other points from those.

    The corners are the points that most bodies share, so that a hinge is one of the bars.
    """
    work = reduction.work
    first, second, *rest = *known, *sorted(others, key=lambda n: -len(reduction.holders[n]))
    third = next((node for node in rest if off_axis(work, (first, second), [node])), None)
    if third is None or len(known) > 2:
        return rigidification(reduction, body, known, others), []
    corners = first, second, third
    frame = [node.registers for node in corners]
    own = list(map(body.locate, frame))
    bars = rigidification(reduction, body, known, corners[len(known) :])
    return bars, [
        work.system.equation(form, (x, *frame, *own, body.locate(node.registers)), Role.DEFINITION)
        for node in rest
        if node is not third
        for x, form in zip(node.registers, _ON_TRIANGLE)
    ]


def hinged(
    work: Workspace, block: Block, poses: Collection[Equation]
) -> tuple[Block, list[Equation]]:
    """The block with a direction for each bar of a tree, and the equations that place their ends.

    `poses` are the equations that give points from the pose or the triangle of their body.
    """
    tree = _Tree(work, block, poses)
    tree.grow()
    return (tree.unknowns, [*tree.given, *tree.rest]), tree.given


class _Tree:
    """A spanning tree of a block's bars, grown from what is placed.

    `given` are the equations that place its points, and `rest` those that are left to solve.
    """

    def __init__(self, work: Workspace, block: Block, poses: Collection[Equation]) -> None:
        self._work = work
        self._own = set(block[0])
        self.unknowns = block[0].copy()
        self.rest = dict.fromkeys(block[1])
        self.given: list[Equation] = []
        # What moves with each point or position of a body, and the bars at each point.
        self._bodies: dict[Node, list[Node]] = {}
        self._bars: dict[Node, list[Equation]] = {}
        self._reached: dict[Node, None] = {}
        for equation in block[1]:
            if equation.residual in _ON_TRIANGLE:
                self._reached[equation.nodes[0]] = None
            elif equation in poses:
                point, _, anchor, *_ = equation.nodes
                self._bodies.setdefault(point, []).append(anchor)
                self._bodies.setdefault(anchor, []).append(point)
            elif is_bar(equation) and equation.slots[-1] not in self._own:
                for end in equation.nodes:
                    self._bars.setdefault(end, []).append(equation)

    def grow(self) -> None:
        nodes = {**self._bodies, **self._bars}
        placed = [node for node in nodes if self._own.isdisjoint(node.registers)]
        waiting = [
            each for node in placed if node not in self._reached for each in self._reach(node)
        ]
        if self._work.space == 3:
            for far in self._bars:
                if self._is_free(far) and self._swing(far, placed):
                    waiting += self._reach(far)
        for near in waiting:
            for bar in self._bars.get(near, ()):
                far = _other_end(bar, near)
                if self._is_free(far):
                    self._point(bar, near, far)
                    waiting += self._reach(far)

    def _is_free(self, node: Node) -> bool:
        return node not in self._reached and self._own.issuperset(node.registers)

    def _reach(self, first: Node) -> list[Node]:
        """Mark as reached, and return, a node and all that hang on it by bodies."""
        self._reached[first] = None
        found = [first]
        for node in found:
            fresh = {n: None for n in self._bodies.get(node, ()) if n not in self._reached}
            self._reached.update(fresh)
            found += fresh
        return found

    def _point(self, bar: Equation, near: Node, far: Node) -> None:
        """Replace a bar by its direction, which then gives its far end."""
        name = f"direction({near.name}–{far.name})"
        turn = _turn(self._work, name, [far], direction_through, near.registers, far.registers)
        axes = zip(far.registers, near.registers, turn.registers)
        self._replace([bar], turn, [(_reaching, (*axis, bar.slots[-1])) for axis in axes])

    def _swing(self, far: Node, placed: list[Node]) -> bool:
        """Put a point on its circle about two that are placed, if it has bars to two."""
        bars = [bar for bar in self._bars[far] if _other_end(bar, far) in placed][:2]
        axis = [_other_end(bar, far) for bar in bars]
        if len(axis) < 2 or not (zero := off_axis(self._work, axis, placed)):
            return False
        frame = axis[0].registers, axis[1].registers, zero.registers
        turn = _turn(self._work, f"turn({far.name})", [far], _bearing, *frame, far.registers)
        rest: tuple[Argument, ...] = turn.registers, *frame, *[bar.slots[-1] for bar in bars]
        self._replace(bars, turn, [(f, (x, *rest)) for x, f in zip(far.registers, _ON_CIRCLE)])
        return True

    def _replace(
        self, bars: list[Equation], turn: Node, forms: list[tuple[Residual, tuple[Argument, ...]]]
    ) -> None:
        for bar in bars:
            del self.rest[bar]
        self.rest.update(dict.fromkeys(self._work.norms(turn)))
        self.unknowns += turn.registers
        owners = tuple([name for bar in bars for name in bar.owners])
        self.given += [self._work.system.equation(*form, Role.DEFINITION, owners) for form in forms]


def _other_end(bar: Equation, end: Node) -> Node:
    return bar.nodes[1] if bar.nodes[0] is end else bar.nodes[0]
