"""`fix` and `rigid`: the two predicates that take their values from the sketch, exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.selections import with_node_count, without_helpers
from gcsplan.model.system import Equation, Kind, Node, Registers, Role, System
from gcsplan.model.views import View
from gcsplan.numeric.formula import Number
from gcsplan.numeric.roles import CONSTANT, DISTANCE
from gcsplan.numeric.vectors import Vector, cross, dot, normalised, rejection, sub

# A rigid part is a straight rod if its width is less than this share of its length.
_FLAT = 1e-9


def direction_through(a: Vector, b: Vector) -> list[Number]:
    """The unit vector from `a` towards `b`."""
    return normalised(sub(b, a))


def free_line(a: Vector, b: Vector) -> list[Number]:
    """The direction, then the offset or foot, of the line through two positions."""
    u = direction_through(a, b)
    return [*u, r.level(a, u)] if len(a) == 2 else [*u, *rejection(a, u)]


def free_plane(position: Vector, normal: Vector) -> list[Number]:
    """The unit normal, then the offset, of the plane through a position."""
    n = normalised(normal)
    return [*n, dot(n, position)]


def plane_through(a: Vector, b: Vector, c: Vector) -> list[Number]:
    """The unit normal, then the offset, of the plane through three positions."""
    return free_plane(a, cross(sub(b, a), sub(c, a)))


def sketch_registers(b: Builder, name: str, purpose: str) -> Registers:
    """Constants that hold what the sketch gives for each of an object's own registers."""
    if body := b.system.bodies.get(name):
        return body.drawn
    if carrier := b.statements.objects[name].body:
        mend = f"constrain {carrier} instead, or join {name} to another object"
        raise b.error(f"{name} moves with {carrier}, and has no place of its own {purpose}", mend)
    kind, origin = b.statements.objects[name].kind, b.system.origin
    sketch = b.drawn(name, purpose)
    if kind == "point":
        return tuple(b.constant(x, DISTANCE, shift) for x, shift in zip(sketch, origin))
    if len(sketch) == 1:
        return (b.constant(sketch[0], CONSTANT if kind == "var" else DISTANCE),)
    shifts = origin + ((0.0,) * b.space if kind == "plane" else origin)
    given = tuple(b.constant(x, CONSTANT, shift) for x, shift in zip(sketch, shifts))
    try:
        build = free_plane if kind == "plane" else free_line
        return b.derived(build, given[: b.space], given[b.space :])
    except ZeroDivisionError:
        mend = (
            "give a normal that is not zero" if kind == "plane" else "give two different positions"
        )
        raise b.error(f"the sketch of {name} has no direction", mend) from None


def fix(b: Builder, *objects: View) -> None:
    """Hold objects, and all that they are declared by, where they are sketched."""
    b.role = Role.HELD
    for view in objects:
        if isinstance(view, int | tuple):
            _hold(b, b.name_of((view,) if isinstance(view, int) else view))
        else:
            _hold(b, view.name)


def _hold(b: Builder, name: str) -> None:
    if name in b.held:
        return
    b.held.add(name)
    shape = b.system.shapes[name]
    for part in (*shape.points, *b.statements.objects[name].weighted_by):
        if part in b.system.shapes:
            _hold(b, part)
    own = without_helpers(shape.nodes)
    if own or shape.body:
        values = iter(sketch_registers(b, name, "to be fixed at"))
        for node in own:
            for register in node.registers:
                b.equation(r.same, register, next(values), invariant=node.kind is Kind.SCALAR)


def fixed_nodes(system: System) -> set[Node]:
    """The nodes that `fix` holds."""
    return {e.nodes[0] for e in with_node_count(system.equations, 1) if e.role is Role.HELD}


def released_shapes(system: System) -> list[Equation]:
    """The equations that would keep the fixed bodies rigid, and are only checked."""
    conditions = system.conditions if system.bodies else ()
    return [e for e in conditions if e.role is Role.HELD and e.relation == "=" and not e.owners]


def spread(b: Builder, points: Sequence[Registers], count: int) -> list[Registers]:
    """The points, reordered so that the first `count` are far from coincident or collinear."""

    def position(point: Registers) -> list[float]:
        return [b.system.values[i] for i in point]

    chosen = [points[0]]
    rest = list(points[1:])
    start = position(points[0])
    chosen.append(max(rest, key=lambda p: math.dist(start, position(p))))
    rest.remove(chosen[1])
    if count == 3 and rest:
        along = sub(position(chosen[1]), start)
        chosen.append(max(rest, key=lambda p: _size(cross(along, sub(position(p), start)))))
        rest.remove(chosen[2])
    return chosen + rest


def _size(vector: Vector) -> float:
    return math.hypot(*vector)  # type: ignore[arg-type]


def _share(p: Vector, a: Vector, b: Vector) -> Number:
    """How far along `ab` the foot of `p` lies, as a share of its length."""
    return r.perpendicular(a, b, a, p) / r.squared_distance(a, b)


def rigid(b: Builder, *points: Registers) -> None:
    """Keep points in the shape that they are sketched in.

    A base of two or three of them keeps its distances. Every other point has fixed coordinates in
    that base, so its equations are linear in it.

    So the base keeps its distances, and the equations of every other point are linear in it.
    """
    b.role = Role.HELD
    drawn = {p: sketch_registers(b, b.name_of(p), "to take its shape from") for p in points}
    first, second, *others = spread(b, list(drawn), b.space)
    at = {p: [b.system.values[i] for i in registers] for p, registers in drawn.items()}
    length = math.dist(at[first], at[second])
    if length == 0:
        for p in (second, *others):
            for x, y in zip(first, p):
                b.equation(r.same, x, y)
        return

    def keep(residual: r.Residual, measure: r.Residual, *ends: Registers) -> None:
        b.equation(residual, *ends, *b.derived(measure, *(drawn[p] for p in ends)))

    keep(r.distance, r.span_length, first, second)
    axes = [(first, second)]
    if b.space == 3 and others:
        third = others[0]
        if _size(rejection(sub(at[third], at[first]), sub(at[second], at[first]))) < _FLAT * length:
            for p in others:
                (share,) = b.derived(_share, drawn[p], drawn[first], drawn[second])
                for coordinates in zip(p, first, second):
                    b.equation(r.between, *coordinates, share)
            return
        keep(r.distance, r.span_length, first, third)
        keep(r.distance, r.span_length, second, third)
        axes.append((first, others.pop(0)))
    for p in others:
        for axis in axes:
            keep(r.dot_is, r.perpendicular, *axis, first, p)
        keep(r.volume_is, r.volume, *(end for axis in axes for end in axis), first, p)
