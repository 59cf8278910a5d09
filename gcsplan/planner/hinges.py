"""Bars and bodies turn about what they share: by one angle about an axis or a point of the plane.

A spanning tree of a block's bars joins all its points and bodies to what is already placed. The
far end of such a bar is its near end plus a unit vector times its length, and a body hangs on its
first point. Only the angles are then unknown, and the bars outside the tree close the loops.

In space an axis is a hinge only if it is placed. Along a chain of hinges the degree of the
equations would double with each.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from gcsplan.analysis.ranks.bracing import is_bar
from gcsplan.model.holding import direction_through
from gcsplan.model.residuals import Residual, gap
from gcsplan.model.system import UNIT, Argument, Equation, Kind, Node, Role
from gcsplan.numeric.formula import Number, root, sqrt
from gcsplan.numeric.vectors import Vector, dot, normalised, sub
from gcsplan.planner.clusters import Cluster
from gcsplan.planner.placement import axes_of, off_axis
from gcsplan.planner.steps.blocks import Block
from gcsplan.planner.workspace import Workspace


def _reaching(far: Number, near: Number, direction: Number, length: Number) -> Number:
    return (far - near) - length * direction


def _cylindrical(a: Vector, b: Vector, zero: Vector, p: Vector) -> list[Number]:
    """The coordinates of `p` along the axis from `a` to `b`, towards `zero`, and across both."""
    return [dot(sub(p, a), axis) for axis in axes_of([a, b, a, zero])]


def _bearing(a: Vector, b: Vector, zero: Vector, p: Vector) -> list[Number]:
    return normalised(_cylindrical(a, b, zero, p)[1:])


def _turned(turn: Vector, a: Vector, b: Vector, zero: Vector, local: Vector, k: int) -> Number:
    (c, s), (along, u, v) = turn, local
    e, f, g = [axis[k] for axis in axes_of([a, b, a, zero])]
    return a[k] + along * e + c * (u * f + v * g) + s * (u * g - v * f)


def _on_circle(k: int) -> Residual:
    def residual(
        x: Number, turn: Vector, a: Vector, b: Vector, zero: Vector, first: Number, second: Number
    ) -> Number:
        along = (first * first - second * second + gap(a, b)) / (2 * sqrt(gap(a, b)))
        return x - _turned(turn, a, b, zero, [along, root(first * first - along * along), 0.0], k)

    return residual


def _on_body(k: int) -> Residual:
    return lambda x, turn, a, b, zero, *own: x - _turned(turn, a, b, zero, _cylindrical(*own), k)


_ON_CIRCLE, _ON_BODY = ([form(k) for k in range(3)] for form in (_on_circle, _on_body))


def _turn(
    work: Workspace, name: str, moved: Sequence[Node], start: Residual, *arguments: Argument
) -> Node:
    turn = work.helper(Kind.DIRECTION, name, UNIT, start, *arguments)
    turn.helper = False
    work.arms.add(turn)
    work.objects[turn] = work.names(moved)
    return turn


def about_axis(
    work: Workspace, body: Cluster, axis: Sequence[Node], nodes: Sequence[Node], placed: list[Node]
) -> tuple[list[Node], list[Equation]] | None:
    """As `posing`, for the points of a body in space that has two among those that are `placed`."""
    zero, arm = off_axis(work, axis, placed), off_axis(work, axis, nodes)
    if not (zero and arm):
        return None
    frame = axis[0].registers, axis[1].registers, zero.registers
    turn = _turn(work, f"turn({body.name})", nodes, _bearing, *frame, arm.registers)
    own = [body.locate(node.registers) for node in (*axis, arm)]
    return [turn], [
        work.system.equation(
            form, (x, turn.registers, *frame, *own, body.locate(node.registers)), Role.DEFINITION
        )
        for node in nodes
        for x, form in zip(node.registers, _ON_BODY)
    ]


def hinged(
    work: Workspace, block: Block, poses: Collection[Equation]
) -> tuple[Block, list[Equation]]:
    """The block with a direction for each bar of a tree, and the equations that place their ends.

    `poses` are the equations that give points from the pose of their body.
    """
    tree = _Tree(work, block, poses)
    tree.grow()
    return (tree.unknowns, [*tree.given, *tree.rest]), tree.given


class _Tree:
    def __init__(self, work: Workspace, block: Block, poses: Collection[Equation]) -> None:
        self._work, self._own = work, set(block[0])
        self.unknowns, self.rest = block[0].copy(), dict.fromkeys(block[1])
        self.given: list[Equation] = []
        # What moves with each point or position of a body, and the bars at each point.
        self._bodies: dict[Node, list[Node]] = {}
        self._bars: dict[Node, list[Equation]] = {}
        for equation in block[1]:
            if equation in poses:
                point, turn, anchor, *_ = equation.nodes
                anchor = turn if turn in work.arms else anchor
                self._bodies.setdefault(point, []).append(anchor)
                self._bodies.setdefault(anchor, []).append(point)
            elif is_bar(equation) and equation.slots[-1] not in self._own:
                for end in equation.nodes:
                    self._bars.setdefault(end, []).append(equation)
        self._reached: dict[Node, None] = {}

    def grow(self) -> None:
        nodes = {**self._bodies, **self._bars}
        placed = [node for node in nodes if self._own.isdisjoint(node.registers)]
        roots = placed + [node for node in nodes if node in self._work.arms]
        waiting = [
            each for node in roots if node not in self._reached for each in self._reach(node)
        ]
        for far in self._bars if self._work.space == 3 else ():
            if self._is_free(far) and self._swing(far, placed):
                waiting += self._reach(far)
        for near in waiting:
            for bar in self._bars.get(near, ()):
                if self._is_free(far := _other_end(bar, near)):
                    self._point(bar, near, far)
                    waiting += self._reach(far)

    def _is_free(self, node: Node) -> bool:
        return node not in self._reached and self._own.issuperset(node.registers)

    def _reach(self, first: Node) -> list[Node]:
        """It and all that hang on it by bodies."""
        found, self._reached[first] = [first], None
        for node in found:
            fresh = {n: None for n in self._bodies.get(node, ()) if n not in self._reached}
            self._reached.update(fresh)
            found += fresh
        return found

    def _point(self, bar: Equation, near: Node, far: Node) -> None:
        name, ends = f"direction({near.name}–{far.name})", (near.registers, far.registers)
        turn = _turn(self._work, name, [far], direction_through, *ends)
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
    return bar.nodes[bar.nodes[0] is end]
