"""The frames and objects that a body carries, at constant places in it."""

from __future__ import annotations

from functools import cache

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.held_objects import plane_through
from gcsplan.model.start_poses import AXES, ZERO_VECTOR, X, Y, Z
from gcsplan.model.statements import Declaration
from gcsplan.model.system import Body, Carried, Frame, Kind, Node, Registers, Role, Shape
from gcsplan.model.views import Cylinder, Line, Plane, Round
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.vectors import Vector, add, normalised, scaled, sub


@cache
def point_in(space: int) -> r.Residual:
    """The function that gives a carried point, from its body's pose and its own place there."""
    return lambda pose, place: poses.placed(pose, place)[:space]


@cache
def _off_place(axis: int) -> r.Residual:
    """The residual that keeps one coordinate of a carried point at its place on the body."""
    return lambda x, basis, place: x - poses.placed(r.body_pose(basis), place)[axis]


def _along(place: Vector, direction: Vector, reach: Number) -> list[Number]:
    return add(place, scaled(normalised(direction), reach))


def _corners(pose: Pose, reach: Number) -> list[Number]:
    """The points at `reach` along a frame's x and y axes."""
    return [x for name in "xy" for x in _along(pose[:3], poses.axis(pose, name), reach)]


def _axes(b: Builder, declaration: Declaration, sketch: Registers) -> Registers:
    """The axes of the frame at an object: z is its normal or direction, but in the plane x is."""
    if declaration.kind not in ("line", "cylinder", "plane"):
        return AXES
    vector = b.derived(sub, sketch[3:], sketch[:3]) if declaration.kind == "line" else sketch[3:6]
    sizes = [abs(b.system.values[i]) for i in vector]
    across = (X, Y, Z)[sizes.index(min(sizes))]
    z, x = (vector, across) if b.space == 3 else (Z, vector)
    return b.derived(poses.from_axes, ZERO_VECTOR, z, x)[3:]


def _normal(pose: Pose, corners: Vector) -> list[Number]:
    return _plane(pose, corners)[:3]


def _offset(pose: Pose, corners: Vector) -> list[Number]:
    return _plane(pose, corners)[3:]


def _plane(pose: Pose, corners: Vector) -> list[Number]:
    return plane_through(*[poses.placed(pose, corners[k : k + 3]) for k in (0, 3, 6)])


def declare_carried(
    b: Builder,
    declaration: Declaration,
    body: Body,
    sketch: Registers,
    centre: Registers,
    reach: float,
) -> None:
    """Add an object that a body carries.

    Each object but a frame is made of points, so that it takes the ordinary constraints.
    """
    system, kind, name = b.system, declaration.kind, declaration.name
    first_node = len(system.nodes)
    place = b.derived(sub, sketch[:3], centre)
    if kind == "frame":
        b.views[name] = Frame(name, body, place + sketch[3:])
        system.shapes[name] = Shape(
            kind, (), (), body.name, body.basis + place + sketch[3:6] + sketch[9:]
        )
        return

    def point(label: str, local: Registers) -> Registers:
        node = _carried_node(b, body, Kind.POINT, label, point_in(b.space), local)
        for axis, register in enumerate(node.registers):
            b.internal(Role.HELD, _off_place(axis), register, body.basis, local)
        return node.registers

    frame = b.frames[name] = Frame(name, body, place + _axes(b, declaration, sketch))
    if kind == "point":
        b.views[name] = shown = point(name, place)
    elif kind in ("circle", "sphere"):
        middle = point(f"centre({name})", place)
        b.views[name] = Round(name, middle, sketch[-1], centre_name=name)
        shown = middle + sketch[-1:]
    elif kind == "plane":
        local = place + b.derived(_corners, frame.pose, system.register(reach))
        corners = [point(f"corner{k // 3 + 1}({name})", local[k : k + 3]) for k in (0, 3, 6)]
        direction = _carried_node(b, body, Kind.DIRECTION, f"normal({name})", _normal, local)
        offset = _carried_node(b, body, Kind.OFFSET, name, _offset, local)
        offset.direction = direction
        b.internal(Role.NORM, r.unit_length, direction.registers)
        b.define_plane(direction, offset, corners)
        b.views[name] = Plane(name, b.zero, direction.registers, offset.registers[0])
        shown = sum(corners, ())
    else:
        if kind == "cylinder":
            other = b.derived(_along, place, sketch[3:6], system.register(reach))
        else:
            other = b.derived(sub, sketch[3:], centre)
        start, end = point(f"start({name})", place), point(f"end({name})", other)
        line = name, start, end, start
        b.views[name] = Cylinder(*line, radius=sketch[-1]) if kind == "cylinder" else Line(*line)
        shown = start + end + sketch[6:]
    system.shapes[name] = Shape(kind, (), tuple(system.nodes[first_node:]), body.name, shown)


def _carried_node(
    b: Builder, body: Body, kind: Kind, label: str, function: r.Residual, local: Registers
) -> Node:
    basis = [b.system.values[i] for i in body.basis]
    place = [b.system.values[i] for i in local]
    role = UNIT if kind is Kind.DIRECTION else LENGTH
    node = b.system.node(kind, label, function(r.body_pose(basis), place), role)
    body.carries.append(Carried(node, function, local))
    return node
