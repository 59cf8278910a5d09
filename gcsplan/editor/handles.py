"""What is dragged, as equations that would put it at its target.

A point is its own handle. Whatever is declared by points is held by the spot on it that is nearest
to where it is first taken, but for a circle, an arc or a sphere whose radius can change. Those, and
a free line or plane, have no spots: they only pass through the target. A body, and what it carries,
is held by the spot that is given, or else by the nearest of its frames and points.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gcsplan.model import residuals as r
from gcsplan.model.system import Argument, Equation, Kind, Node, Registers, Role, System, bind
from gcsplan.numeric import poses
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.roles import DISTANCE
from gcsplan.numeric.vectors import Vector, dot, rejection, sub


class Handle(NamedTuple):
    """The `wishes` hold when it is at the position in the registers `target`."""

    wishes: list[Equation]
    target: Registers


def _combined(target: Number, offset: Number, coordinates: Vector, shares: Vector) -> Number:
    return dot(coordinates, shares) + offset - target


def _off_line(k: int) -> r.Residual:
    return lambda target, u, foot: rejection(sub(target, foot), u)[k]


_OFF_LINE = [_off_line(k) for k in range(3)]


@cache
def _off_spot(axis: int) -> r.Residual:
    return lambda target, basis, local: poses.placed(r.body_pose(basis), local)[axis] - target


def _on_body(system: System, name: str, place: Floats, is_spot: bool) -> Handle:
    shape, space = system.shapes[name], system.space
    body, values = system.bodies[shape.body], np.array(system.values)
    pose: Any = np.array(r.body_pose(values[list(body.basis)].tolist()))
    local = poses.components(pose, poses.in_space(place - pose[:space]))
    if shape.kind == "frame" or not is_spot:
        own = [
            each for each in system.shapes.values() if each.body == name and each is not shape
        ] or [shape]
        nodes = {
            node
            for each in own
            if each.kind != "body"
            for node in each.nodes
            if node.kind is Kind.POINT
        }
        spots = [
            each.shown[len(body.basis) :][:3] for each in own if each.kind in ("frame", "body")
        ]
        spots += [each.local for each in body.carries if each.node in nodes]
        local = min(values[spots].tolist(), key=lambda spot: math.dist(spot, local))  # type: ignore[arg-type]
    target = tuple([system.register(float(x), DISTANCE) for x in poses.placed(pose, local)[:space]])  # type: ignore[arg-type]
    arguments = body.basis, system.constants(local)  # type: ignore[arg-type]
    wishes = [
        system.equation(_off_spot(k), (i, *arguments), Role.DRIVER, (), False)
        for k, i in enumerate(target)
    ]
    return Handle(wishes, target)


@cache
def _off_traced(position: r.Residual, axis: int) -> r.Residual:
    return lambda target, *arguments: position(*arguments)[axis] - target


def _on_curve(system: System, position: r.Residual, arguments: tuple[Argument, ...]) -> Handle:
    formula, slots = bind(position, arguments)
    spot = formula(*[system.values[i] for i in slots])
    target = tuple([system.register(x, DISTANCE) for x in spot])
    wishes = [
        system.equation(_off_traced(position, k), (i, *arguments), Role.DRIVER, (), False)
        for k, i in enumerate(target)
    ]
    return Handle(wishes, target)


def grasp(
    system: System, name: str, place: Floats, is_spot: bool, still: Collection[Node]
) -> Handle:
    """The handle of an object that is taken at `place`, which is a spot on it or its first target.

    Its target starts where it is held.
    """
    shape = system.shapes[name]
    if shape.body and shape.kind != "point":
        return _on_body(system, name, place, is_spot)
    if shape.curve:
        return _on_curve(system, *shape.curve.spot(system, place))
    own = [node.registers for node in shape.nodes]
    points = [system.shapes[point].nodes[0].registers for point in shape.points] or own
    at = [np.array([system.values[i] for i in registers]) for registers in points]

    def handle(spot: Floats, *forms: tuple[r.Residual, tuple[int | Registers, ...]]) -> Handle:
        target = tuple([system.register(x, DISTANCE) for x in spot.tolist()])
        wishes = [
            system.equation(residual, (target, *arguments), Role.DRIVER, (), False)
            for residual, arguments in forms
        ]
        return Handle(wishes, target)

    def mixture(spot: Floats, coordinates: list[Registers], shares: list[list[float]]) -> Handle:
        """On each axis, the spot has these shares of these registers, and a constant offset."""
        target, wishes = handle(spot).target, []
        for axis, (registers, own_shares) in enumerate(zip(coordinates, shares)):
            offset = spot[axis] - np.dot([system.values[i] for i in registers], own_shares)
            arguments = target[axis], system.register(float(offset)), registers
            wishes.append(
                system.equation(
                    _combined, (*arguments, system.constants(own_shares)), Role.DRIVER, (), False
                )
            )
        return Handle(wishes, target)

    if shape.kind in ("circle", "arc", "sphere"):
        radius, arm = system.values[own[0][0]], place - at[0]
        arm = arm * radius / np.linalg.norm(arm) if arm.any() else radius * np.eye(len(arm))[0]
        if shape.nodes[0] not in still:
            return handle(at[0] + arm, (_off_rim, (points[0], own[0][0])))
        if shape.kind != "arc":
            return mixture(at[0] + arm, [(i,) for i in points[0]], [[1.0]] * len(arm))
        turn = complex(*arm) / complex(*(at[1] - at[0]))
        a, b = turn.real, turn.imag
        return mixture(
            at[0] + arm, [points[0] + points[1]] * 2, [[1 - a, b, a, -b], [-b, 1 - a, b, a]]
        )
    if shape.kind == "point" or shape.points:
        shares = np.linalg.lstsq(
            np.reshape(at[1:] - at[0] if at[1:] else [], (-1, len(place))).T,
            place - at[0],
            rcond=None,
        )[0]
        shares = np.clip(shares, 0, 1) if shape.kind == "segment" else shares
        shares = np.append(1 - shares.sum(), shares)
        return mixture(shares @ at, list(zip(*points)), [shares.tolist()] * len(place))
    direction, position = at
    if len(position) == 3:
        spot = position + direction * (direction @ (place - position))
        return handle(spot, *[(residual, (*own,)) for residual in _OFF_LINE])
    normal = direction if shape.kind == "plane" else np.array([-direction[1], direction[0]])
    spot = place - normal * (normal @ place - position[0])
    return handle(spot, (r.height, (own[0], own[1][0])))


def _off_rim(target: Vector, centre: Vector, radius: Number) -> Number:
    return r.span_length(centre, target) - radius
