"""Frames: equations that stop a figure's rigid motions, and leave it lying as it was sketched.

A point stays put, a vector keeps its direction, and in space a second keeps its half-plane. Each
shape meets those in exactly one placement, whatever its dimensions, so a frame neither loses a
solution nor doubles one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from gcsplan.analysis.witness.motions import Motions, degree_of_rigidity
from gcsplan.model import residuals as r
from gcsplan.model.system import Equation, Kind, Node, Registers, Role
from gcsplan.numeric.elimination import Subspace
from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector, cross, dot, rejection, sub
from gcsplan.planner.placement import Arrow
from gcsplan.planner.workspace import Workspace

# Equations, and the guards that pick one of their two roots.
Hold = tuple[list[Equation], list[Equation]]

# Less than this share of a vector is rounding.
_ROUNDING = 1e-9
# A slower spin of a unit twist, or a smaller angle between two axes, is none.
_NO_TURN = 1e-6


def _same_half(a: Vector, b: Vector, origin: Vector, w: Vector, c: Vector, d: Vector) -> Number:
    axis = sub(b, a)
    return dot(cross(axis, sub(w, origin)), cross(axis, sub(d, c)))


def _unit(vector: Any) -> list[float]:
    length = math.hypot(*vector)
    return [x / length for x in vector] if length else [1.0] + [0.0] * (len(vector) - 1)


def _normals(unit: list[float]) -> list[list[float]]:
    """Unit vectors across one, as near to the axes as can be."""
    if len(unit) == 2:
        x, y = unit
        # Of the two, the one whose larger component is positive.
        is_left = x > 0 if abs(x) > abs(y) else y < 0
        return [[-y, x] if is_left else [y, -x]]
    span = Subspace(_ROUNDING)
    span.add(unit)
    return span.complement(len(unit))


def as_sketched(work: Workspace, register: int, role: Role) -> Equation:
    """An equation that holds a register at its present value."""
    value = work.register(work.system.values[register])
    return work.system.equation(r.same, (register, value), role, invariant=False)


def _bearing(work: Workspace, drawn: list[float], witnessed: list[float]) -> Registers:
    """The registers of a constant direction, which has a value of its own at the witness.

    The witness must meet an equation that it ranks: otherwise two that hold the same rotation look
    independent.
    """
    registers = work.constants(drawn)
    for register, value in zip(registers, witnessed):
        work.witness.values[register] = value
    return registers


def on_ray(work: Workspace, arrow: Arrow, role: Role) -> Hold:
    """The equations and the guard that keep a vector in the direction that it is drawn in."""
    along = _unit(work.drawn(*arrow))
    vector = work.witnessed(*arrow)
    own = _unit(vector) if any(vector) else along
    pairs = zip((*_normals(along), along), (*_normals(own), own))
    rows = [(work.zero, _bearing(work, *pair), *arrow) for pair in pairs]
    equations = [
        work.system.equation(r.perpendicular, row, role, invariant=False) for row in rows[:-1]
    ]
    return equations, [
        work.system.equation(r.perpendicular, rows[-1], role, invariant=False, relation=">=")
    ]


def in_half_plane(work: Workspace, axis: Arrow, arrow: Arrow, role: Role) -> Hold:
    """The equation and the guard that keep a vector in space on its drawn side of `axis`."""
    along, drawn = _unit(work.drawn(*axis)), work.drawn(*arrow)
    vector = work.witnessed(*arrow)
    across: Any = rejection(drawn, along)
    if math.hypot(*across) < _ROUNDING * math.hypot(*drawn):
        across = rejection(vector, along)
    own: Any = rejection(vector, _unit(work.witnessed(*axis)))
    if math.hypot(*own) <= _ROUNDING * math.hypot(*vector):
        own = across
    ends = (*axis, work.zero, _bearing(work, _unit(across), _unit(own)), *arrow)
    return (
        [work.system.equation(r.volume, ends, role, invariant=False)],
        [work.system.equation(_same_half, ends, role, invariant=False, relation=">=")],
    )


def own_frame(work: Workspace, nodes: Sequence[Node]) -> Hold:
    """Stop all the motions of `nodes`. In the plane, two points that lie apart need no search."""
    first = nodes[:2]
    points = work.space == 2 and all([n.kind is Kind.POINT and not n.helper for n in first])
    if points and degree_of_rigidity(work.witness, first) == 3:
        still = [as_sketched(work, register, Role.FRAME) for register in first[0].registers]
        ray, guards = on_ray(work, (first[0].registers, first[1].registers), Role.FRAME)
        return still + ray, guards
    motions = Motions(work.witness, nodes)
    return frame_equations(work, nodes, motions, Subspace(motions.tolerance))


def frame_equations(
    work: Workspace, nodes: Sequence[Node], motions: Motions, stopped: Subspace
) -> Hold:
    """Stop the motions of `nodes` that are not `stopped`, using the first nodes that serve."""
    blocked = Subspace(stopped.tolerance)
    blocked.basis += stopped.basis
    space, degree = work.space, motions.degree(nodes)
    equations: list[Equation] = []
    guards: list[Equation] = []
    axis: Arrow | None = None

    def take(hold: Hold) -> bool:
        rank = len(blocked)
        if rank < degree and all(blocked.add(motions.resistance(e)) for e in hold[0]):
            equations.extend(hold[0])
            guards.extend(hold[1])
            return True
        del blocked.basis[rank:]
        return False

    def slide(registers: Registers) -> None:
        """Hold those of `registers` that a free translation moves."""
        for register in registers:
            equation = as_sketched(work, register, Role.FRAME)
            sliding = Subspace(blocked.tolerance)
            for row in blocked.basis:
                sliding.add(row[:space])
            if sliding.add(motions.resistance(equation)[:space]):
                take(([equation], []))

    def turn(arrow: Arrow) -> None:
        nonlocal axis
        if len(blocked) == degree or not any(work.drawn(*arrow)):
            return
        if take(on_ray(work, arrow, Role.FRAME)):
            axis = arrow
        elif space == 3:
            axis = axis or _free_axis(work, blocked, arrow)
            if axis is not arrow:
                take(in_half_plane(work, axis, arrow, Role.FRAME))

    anchor = next((node.registers for node in nodes if node.kind is Kind.POINT), None)
    if anchor:
        slide(anchor)
    # A helper's direction has no sense of its own, so a frame on it would fit a figure both ways.
    for node in sorted(nodes, key=lambda node: node.helper):
        if len(blocked) == degree:
            break
        if node.kind is Kind.DIRECTION:
            turn((work.zero, node.registers))
        elif node.kind is Kind.POINT and anchor:
            turn((anchor, node.registers))
    for node in nodes:
        if len(blocked) < degree and node.kind is Kind.FOOT and anchor and axis and _turns(blocked):
            take(in_half_plane(work, axis, (anchor, node.registers), Role.FRAME))
        if len(blocked) < degree and node.direction:
            anchor = anchor or (node.registers if node.kind is Kind.FOOT else None)
            across = work.drawn(work.zero, node.direction.registers)
            slide(tuple(i for _, i in sorted(zip(map(abs, across), node.registers))))
    return equations, guards


def _turns(blocked: Subspace) -> bool:
    """Whether a rotation in space is still free."""
    return any(math.hypot(*twist[3:]) > _NO_TURN for twist in blocked.complement(6))


def _free_axis(work: Workspace, blocked: Subspace, arrow: Arrow) -> Arrow:
    """The axis of the rotation that is still free: `arrow` itself if it lies along that."""
    spin = max((twist[3:] for twist in blocked.complement(6)), key=lambda w: math.hypot(*w))
    off: Any = cross(_unit(spin), _unit(work.witnessed(*arrow)))
    return arrow if math.hypot(*off) < _NO_TURN else (work.zero, work.constants(_unit(spin)))
