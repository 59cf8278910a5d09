"""Joints between the frames of two bodies, and the measures of their motion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder, Dimension, Measured
from gcsplan.model.expressions import Measure, leaves
from gcsplan.model.forms import FormTable
from gcsplan.model.joint_kinds import JOINTS
from gcsplan.model.statements import Comparison, Predicate
from gcsplan.model.system import ZERO, Argument, Frame, Joint, Registers, Role
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.roles import CONSTANT, FREE
from gcsplan.numeric.vectors import scaled

# The measures that count whole turns.
TURNS = "turn", "bearing"

# What each kind of object on a body stands for in a mate.
_MATED = {
    "point": "point",
    "circle": "point",
    "sphere": "point",
    "line": "axis",
    "cylinder": "axis",
    "plane": "plane",
}
# By space, and then by a predicate and what its two objects are: the joint that it makes.
_MATES = {
    2: {
        ("coincident", "point"): "revolute",
        ("concentric", "point"): "revolute",
        ("coincident", "axis"): "slider",
        ("parallel", "axis"): "parallel",
    },
    3: {
        ("coincident", "point"): "ball",
        ("concentric", "point"): "ball",
        ("coincident", "axis"): "cylindrical",
        ("coaxial", "axis"): "cylindrical",
        ("coincident", "plane"): "planar",
        ("parallel", "axis"): "parallel",
        ("parallel", "plane"): "parallel",
    },
}


def add_joints(predicates: FormTable) -> None:
    """Register a form for each kind of joint."""
    for space, kinds in JOINTS.items():
        for name in kinds:
            predicates.form(name, "frame frame", spaces=(space,))(partial(_joint, name))


def add_joint_measures(measures: FormTable) -> None:
    """Register a form for `slide`, and for each of the `TURNS`."""
    measures.form("slide", "frame frame")(_slide)
    for name in TURNS:
        measures.form(name, "frame frame")(partial(_turn, name))


def state_mate(b: Builder, predicate: Predicate) -> bool:
    """State a predicate between objects on two bodies as a joint. False if it is none."""
    frames = [b.frames[name] for name in predicate.objects if name in b.frames]
    if len(frames) != 2 or frames[0].body is frames[1].body:
        return False
    first, second = (_MATED[b.kinds[frame.name]] for frame in frames)
    kind = _MATES[b.space].get((predicate.name, first)) if first == second else None
    if kind and len(predicate.objects) == 2:
        _joint(kind, b, *frames)
        return True
    return False


def _axis(frame: Frame, name: str) -> Registers:
    return tuple(poses.axis(frame.pose, name))


def _along(first: Frame, axis: str, second: Frame) -> tuple[Argument, ...]:
    """The arguments of `slid`, for the second frame's origin along an axis of the first."""
    return first.body.basis, first.pose[:3], _axis(first, axis), second.body.basis, second.pose[:3]


def _between(first: Frame, axes: str, second: Frame) -> tuple[Registers, ...]:
    """The arguments of `axis_cosine`, for an axis of each frame: `axes` is such as "zx"."""
    return first.body.basis, _axis(first, axes[0]), second.body.basis, _axis(second, axes[1])


def _is_drawn_reversed(b: Builder, first: Frame, axis: str, second: Frame) -> bool:
    """Whether both frames are sketched, with this axis pointing opposite ways."""
    if not all([frame.body.anchors[0].sketched for frame in (first, second)]):
        return False
    return b.at_sketch(r.axis_cosine, *_between(first, axis * 2, second))[0] < 0


def _joint(name: str, b: Builder, first: Frame, second: Frame) -> None:
    if first.body is second.body:
        message = f"{first.name} and {second.name} are both on {first.body.name}"
        raise b.error(message, "a joint is between two bodies")
    kind = JOINTS[b.space][name]
    against = [axis for axis in kind.aligned if _is_drawn_reversed(b, first, axis, second)]
    if against:
        axes = b.derived(_turning_over(*against), second.pose)
        second = Frame(second.name, second.body, second.pose[:3] + axes)
    for held in kind.holds:
        if len(held) == 2:
            b.equation(r.axis_cosine, *_between(first, held, second))
        else:
            b.equation(r.slid, *_along(first, held, second))
    for axis in kind.aligned:
        b.require(">", r.axis_cosine, *_between(first, axis * 2, second))
    b.system.joints.append(Joint(b.owners[0], name, first, second))


@cache
def _turning_over(*names: str) -> r.Residual:
    """The function from a pose to its axes, with those that are named reversed."""
    x, z = (-1.0 if name in names else 1.0 for name in "xz")

    def axes(pose: Pose) -> list[Number]:
        return [
            c for name, k in zip("xyz", (x, x * z, z)) for c in scaled(poses.axis(pose, name), k)
        ]

    return axes


_SLIDE = Dimension(residual=r.slid_by, low=-math.inf)
_TURN = Dimension(residual=r.same, low=-math.inf, role=CONSTANT)


def _slide(b: Builder, first: Frame, second: Frame) -> Measured:
    axis = "z" if b.space == 3 else "x"
    return Measured(r.slid, _along(first, axis, second), _SLIDE, (first, second))


def _turn(name: str, b: Builder, first: Frame, second: Frame) -> Measured:
    """One of the `TURNS`, as a measure.

    All equations share one helper for it, so that a drive and its gears count the same turns.
    """
    key = name, first.name, second.name
    nominal = b.nominal_turns.get(key)
    other = _axis(second, "x") if name == "turn" else second.pose
    near = b.system.register(nominal) if nominal else ZERO
    arguments = first.body.basis, first.pose, second.body.basis, other, near
    if key not in b.turns:
        return Measured(r.turn_near, arguments, _TURN, (first, second))
    if (angle := b.turns[key]) is None:
        label = f"{name}({first.name}, {second.name})"
        b.turns[key] = angle = b.helper(label, FREE, r.turn_near, *arguments).registers[0]
        b.internal(Role.DEFINITION, r.turn_is, *arguments, angle)
        b.require(">", r.turn_faces, *arguments, angle)
    return Measured(r.itself, (angle,), _TURN, (first, second))


def note_turns(b: Builder) -> None:
    """Fill in the builder's `turns` and `nominal_turns`, from all the comparisons."""
    if not b.system.bodies:
        return
    stated: dict[tuple[str, ...], list[tuple[str, float]]] = {}
    for each in b.statements.constraints:
        if not isinstance(each, Comparison):
            continue
        b.begin("", each.line)
        for side, other in ((each.left, each.right), (each.right, each.left)):
            for leaf in leaves(side):
                if isinstance(leaf, Measure) and leaf.name in TURNS:
                    key = leaf.name, *leaf.objects
                    if each.relation == "=":
                        b.turns[key] = None
                    if leaf is side and b.is_constant(other):
                        stated.setdefault(key, []).append((each.relation, b.value_of(other)))
    b.nominal_turns.update({key: _nominal(compared) for key, compared in stated.items()})


def _nominal(compared: Sequence[tuple[str, float]]) -> float:
    """The value that a turn is given, or else the middle of its bounds.

    It is 0 for a single bound of less than a half turn.
    """
    given = [value for relation, value in compared if relation == "="]
    if given:
        return given[0]
    bounds = [value for _, value in compared]
    if len(bounds) > 1 or abs(bounds[0]) >= 180:
        return (min(bounds) + max(bounds)) / 2
    return 0.0
