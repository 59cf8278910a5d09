"""What is dragged, as equations that would put it at its target.

A point is its own handle. Whatever is declared by points is held by the spot on it that is nearest
to where it is first taken, but for a circle, an arc or a sphere whose radius can change. Those, and
a free line or plane, have no spots: they only pass through the target. A body, and what it carries,
is held by the spot that is given, or else by the nearest of its frames and points.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gcsplan.model import residuals as r
from gcsplan.model.system import (
    Argument,
    Equation,
    Kind,
    Node,
    Registers,
    Role,
    Shape,
    System,
    bind,
)
from gcsplan.numeric import poses
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.roles import DISTANCE
from gcsplan.numeric.vectors import Vector, dot, rejection, sub


class Handle(NamedTuple):
    """The equations, `goals`, that hold when an object is at the position in the `target`."""

    goals: list[Equation]
    target: Registers


def handle_of(
    system: System, name: str, place: Floats, is_spot: bool, immobile: Collection[Node]
) -> Handle:
    """The handle of an object that is taken at `place`, which is a spot on it or its first target.

    Its registers are added to the system. Its target starts where it is held.
    """
    shape = system.shapes[name]
    if shape.body and shape.kind != "point":
        return _on_body(system, shape, name, place, is_spot)
    if shape.curve:
        return _on_curve(system, *shape.curve.spot(system, place))
    points = [system.shapes[point].nodes[0].registers for point in shape.points]
    if shape.kind in ("circle", "arc", "sphere"):
        return _on_rim(system, shape, points, place, immobile)
    if shape.kind == "point":
        return _among_points(
            system, [node.registers for node in shape.nodes], place, is_segment=False
        )
    if points:
        return _among_points(system, points, place, is_segment=shape.kind == "segment")
    return _on_free_flat(system, shape, place)


# ---- Handles by the kind of object ----


def _on_body(system: System, shape: Shape, name: str, place: Floats, is_spot: bool) -> Handle:
    """The handle of a body, or of what it carries."""
    space, body, values = system.space, system.bodies[shape.body], np.array(system.values)
    pose: Any = np.array(r.body_pose(values[list(body.basis)].tolist()))
    local: Any = poses.components(pose, poses.in_space(place - pose[:space]))
    if shape.kind == "frame" or not is_spot:
        carried = [s for s in system.shapes.values() if s.body == name and s is not shape]
        candidates = carried or [shape]
        nodes = {node for each in candidates if each.kind != "body" for node in each.nodes}
        # A frame shows the registers of its body's basis, and then those of its own origin.
        posed = [each for each in candidates if each.kind in ("frame", "body")]
        spots = [each.shown[len(body.basis) :][:3] for each in posed]
        spots += [c.local for c in body.carries if c.node in nodes and c.node.kind is Kind.POINT]
        local = min(values[spots].tolist(), key=lambda spot: math.dist(spot, local))
    target = _target(system, poses.placed(pose, local)[:space])
    arguments = body.basis, system.constants(local)
    goals = [_goal(system, _off_spot(k), i, *arguments) for k, i in enumerate(target)]
    return Handle(goals, target)


def _on_curve(system: System, position: r.Residual, arguments: tuple[Argument, ...]) -> Handle:
    """The handle of the spot on a conic or a spline that lies at `position(*arguments)`."""
    formula, slots = bind(position, arguments)
    target = _target(system, formula(*[system.values[i] for i in slots]))
    goals = [_goal(system, _off_traced(position, k), i, *arguments) for k, i in enumerate(target)]
    return Handle(goals, target)


def _on_rim(
    system: System, shape: Shape, points: list[Registers], place: Floats, immobile: Collection[Node]
) -> Handle:
    """The handle of a circle, an arc or a sphere, whose `points` start with its centre."""
    centre, radius_register = _values(system, points[0]), shape.nodes[0].registers[0]
    radius, arm = system.values[radius_register], place - centre
    arm = arm * radius / np.linalg.norm(arm) if arm.any() else radius * np.eye(len(arm))[0]
    spot = centre + arm
    if shape.nodes[0] not in immobile:
        target = _target(system, spot)
        return Handle([_goal(system, _off_rim, target, points[0], radius_register)], target)
    if shape.kind != "arc":
        return _at_combination(system, spot, [(i,) for i in points[0]], [[1.0]] * len(arm))
    # The spot turns with the arc: it is centre + (a + bi) · (start - centre).
    turn = complex(*arm) / complex(*(_values(system, points[1]) - centre))
    a, b = turn.real, turn.imag
    shares = [[1 - a, b, a, -b], [-b, 1 - a, b, a]]
    return _at_combination(system, spot, [points[0] + points[1]] * 2, shares)


def _among_points(
    system: System, points: list[Registers], place: Floats, is_segment: bool
) -> Handle:
    """The handle of the affine combination of some points that is nearest to `place`."""
    at = np.array([_values(system, point) for point in points])
    shares = np.linalg.lstsq((at[1:] - at[0]).T, place - at[0], rcond=None)[0]
    if is_segment:
        shares = np.clip(shares, 0, 1)
    shares = np.append(1 - shares.sum(), shares)
    return _at_combination(system, shares @ at, list(zip(*points)), [shares.tolist()] * len(place))


def _on_free_flat(system: System, shape: Shape, place: Floats) -> Handle:
    """The handle of a line or a plane that is not declared by points."""
    own = [node.registers for node in shape.nodes]
    direction, position = [_values(system, registers) for registers in own]
    if len(position) == 3:  # a line in space, with its foot
        target = _target(system, position + direction * (direction @ (place - position)))
        return Handle([_goal(system, _off_line(k), target, *own) for k in range(3)], target)
    normal = direction if shape.kind == "plane" else np.array([-direction[1], direction[0]])
    target = _target(system, place - normal * (normal @ place - position[0]))
    return Handle([_goal(system, r.height, target, own[0], own[1][0])], target)


def _at_combination(
    system: System, spot: Floats, coordinates: list[Registers], shares: list[list[float]]
) -> Handle:
    """The handle of a spot that on each axis is these shares of these registers, plus an offset."""
    target, goals = _target(system, spot), []
    for axis, (registers, own_shares) in enumerate(zip(coordinates, shares)):
        offset = spot[axis] - np.dot([system.values[i] for i in registers], own_shares)
        arguments = system.register(float(offset)), registers, system.constants(own_shares)
        goals.append(_goal(system, _off_combination, target[axis], *arguments))
    return Handle(goals, target)


def _values(system: System, registers: Registers) -> Floats:
    return np.array([system.values[i] for i in registers])


def _target(system: System, spot: Iterable[Any]) -> Registers:
    """New registers for a target, which starts at this spot."""
    return tuple([system.register(float(x), DISTANCE) for x in spot])


def _goal(system: System, residual: r.Residual, *arguments: Argument) -> Equation:
    return system.equation(residual, arguments, Role.DRIVER, (), invariant=False)


# ---- Residuals: how far a handle is from its target. ----


def _off_combination(target: Number, offset: Number, coordinates: Vector, shares: Vector) -> Number:
    return dot(coordinates, shares) + offset - target


def _off_rim(target: Vector, centre: Vector, radius: Number) -> Number:
    return r.span_length(centre, target) - radius


@cache
def _off_line(axis: int) -> r.Residual:
    return lambda target, u, foot: rejection(sub(target, foot), u)[axis]


@cache
def _off_spot(axis: int) -> r.Residual:
    return lambda target, basis, local: poses.placed(r.body_pose(basis), local)[axis] - target


@cache
def _off_traced(position: r.Residual, axis: int) -> r.Residual:
    return lambda target, *arguments: position(*arguments)[axis] - target
