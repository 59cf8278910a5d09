"""Where bodies, and what they carry, start: as sketched, or else where their joints put them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from gcsplan.model.builder import Builder
from gcsplan.model.joint_kinds import JOINTS, JointKind, held
from gcsplan.model.statements import Declaration, fixed_names, predicates
from gcsplan.model.system import ONE, ZERO, Registers
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.roles import CONSTANT, DISTANCE
from gcsplan.numeric.vectors import Vector, cross, norm, normalised

# Joints that are missed by less, in radians or in bodies' reaches, show the assembly that is meant.
_NEARLY_MET = 0.03
# Axes that make a smaller angle, in radians, are parallel.
_PARALLEL = 1e-9
# The square of a shorter vector underflows.
_SHORTEST = 1e-150
# A frame with no x axis takes the global one, unless its z axis has this cosine with that, or more.
_NEAR_X = 0.9
# Constant vectors, as registers.
X, Y, Z = (ONE, ZERO, ZERO), (ZERO, ONE, ZERO), (ZERO, ZERO, ONE)
ZERO_VECTOR = ZERO, ZERO, ZERO
AXES = (*X, *Y, *Z)


class StartPoses(NamedTuple):
    """The `poses` of the bodies that have no sketch, by name.

    With `is_assembled` they meet the joints, and so are as good as drawn.
    """

    poses: dict[str, Any]
    is_assembled: bool


class _End(NamedTuple):
    """One end of a joint: a body, and a frame in that body's coordinates."""

    body: str
    frame: Pose


_Joint = tuple[JointKind, _End, _End]


def read_sketch(b: Builder, declaration: Declaration) -> Registers:
    """Registers for the numbers after `~`, with each vector in space.

    For a body or a frame they are its whole pose.
    """
    b.begin("", declaration.line)
    kind, name, space = declaration.kind, declaration.name, b.space
    count = len(declaration.sketch) // space * space
    shifts = b.system.origin if kind == "body" else ()
    given = [
        b.constant(x, CONSTANT, shifts[k] if k < len(shifts) else 0.0)
        for k, x in enumerate(declaration.sketch[:count])
    ]
    vectors = [(*given[k : k + space], ZERO)[:3] for k in range(0, count, space)]
    values = [[b.system.values[i] for i in vector] for vector in vectors]
    if kind == "line" and math.dist(*values) < _SHORTEST:
        raise b.error(f"the sketch of {name} has no direction", "give two different positions")
    if kind != "line" and any([math.hypot(*axis) < _SHORTEST for axis in values[1:]]):
        raise b.error(f"an axis of {name} has no direction", "give a vector that is not zero")
    if kind in ("body", "frame"):
        if not vectors:
            true_origin = [*[-x for x in shifts], 0, 0, 0][:3]
            vectors = [b.system.constants(true_origin)]
        position, *axes = vectors
        return _pose(b, name, position, [Z, *axes] if space == 2 or not axes else axes)
    radius = [b.constant(x, DISTANCE) for x in declaration.sketch[count:]]
    if radius and not b.system.values[radius[0]] > 0:
        raise b.error(f"the radius of {name} is not positive", "give one above 0")
    return (*sum(vectors, ()), *radius)


def _pose(b: Builder, name: str, position: Registers, axes: list[Registers]) -> Registers:
    """A pose from a position, a z axis, and an x axis if one is given."""
    z = axes[0]
    default_x = X if abs(b.at_sketch(normalised, z)[0]) < _NEAR_X else Y
    x = axes[1] if len(axes) > 1 else default_x
    if b.at_sketch(_sine, z, x)[0] < _PARALLEL:
        raise b.error(f"the x axis of {name} runs along its z axis", "give one that lies across it")
    return (*position, *AXES) if (z, x) == (Z, X) else b.derived(poses.from_axes, position, z, x)


def _sine(u: Vector, v: Vector) -> Number:
    return norm(cross(normalised(u), normalised(v)))


def place_undrawn(b: Builder, sketches: Mapping[str, Any], reach: float) -> StartPoses:
    """Start poses for the bodies that are neither sketched nor fixed.

    `sketches` has the poses of all bodies and frames.
    """
    objects, kinds = b.statements.objects, JOINTS[b.space]
    fixed = fixed_names(b.statements)
    at = {name: sketches[name] for name, each in objects.items() if each.kind == "body"}
    undrawn = {name for name in at if not objects[name].sketch and name not in fixed}
    if not undrawn:
        return StartPoses({}, is_assembled=True)

    def end(name: str) -> _End:
        return (
            _End(name, poses.IDENTITY) if name in at else _End(objects[name].body, sketches[name])
        )

    joints = [
        (kinds[each.name], end(each.objects[0]), end(each.objects[1]))
        for each in predicates(b.statements)
        if each.name in kinds and objects[each.objects[0]].kind in ("body", "frame")
    ]
    joints = [joint for joint in joints if not undrawn.isdisjoint((joint[1].body, joint[2].body))]
    is_assembled = _are_met(joints, at, reach)
    if not is_assembled:
        _follow(joints, at, undrawn)
        is_assembled = _are_met(joints, at, reach)
    jointed = {each.body for _, *ends in joints for each in ends}
    return StartPoses({name: at[name] for name in undrawn}, is_assembled and jointed >= undrawn)


def _are_met(joints: list[_Joint], at: Mapping[str, Pose], reach: float) -> bool:
    """Whether all these joints nearly hold, with the bodies at the poses `at`."""
    for kind, *ends in joints:
        seen: Any = poses.relative(*[poses.compose(at[body], frame) for body, frame in ends])
        for name in kind.holds:
            scale = 1.0 if len(name) == 2 else reach
            if abs(held(name, seen)) > _NEARLY_MET * scale:  # type: ignore[operator]
                return False
    return True


def _follow(joints: list[_Joint], at: dict[str, Pose], undrawn: set[str]) -> None:
    """Place the undrawn bodies in `at`, frame on frame, outwards from the others."""
    neighbours: dict[str, list[tuple[Pose, _End]]] = {name: [] for name in at}
    for kind, first, second in joints:
        # The axes of a universal joint's frames are at right angles.
        across = first._replace(frame=poses.cycled(first.frame)) if "zz" in kind.holds else first
        neighbours[first.body].append((across.frame, second))
        neighbours[second.body].append((second.frame, across))
    waiting = set(undrawn)
    placed = [name for name in at if name not in undrawn]
    # Each group of bodies that is joined to none of those then grows from its first.
    for seeds in (placed, *[[name] for name in at]):
        waiting.difference_update(seeds)
        for name in seeds:
            for frame, (other, its) in neighbours[name]:
                if other in waiting:
                    waiting.remove(other)
                    at[other] = poses.compose(poses.compose(at[name], frame), poses.inverse(its))
                    seeds.append(other)
