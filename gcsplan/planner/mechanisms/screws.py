"""Joints as chains of screws between links, with each screw's amount read off the figure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from gcsplan.model import residuals as r
from gcsplan.model.joint_kinds import FREE, JOINTS, JointKind
from gcsplan.model.system import ONE, ZERO, Body, Joint, Kind, Node, Registers, bind
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.vectors import Vector, normalised, sub
from gcsplan.planner.mechanisms.deferred_calls import IDENTITY
from gcsplan.planner.workspace import Workspace


@dataclass(eq=False, slots=True)
class Group:
    """Links whose poses among each other are known, with the `screws` at them that are not.

    `joined_by` are the joints within it that no step has named yet.
    """

    links: list[ChainLink] = field(default_factory=list)
    screws: dict[Screw, None] = field(default_factory=dict)
    joined_by: list[str] = field(default_factory=list)


class ChainLink:
    """A body, the ground, or what lies between two screws of a joint. `pose` is in its group."""

    __slots__ = ("body", "group", "pose")

    def __init__(self, body: Body | None = None) -> None:
        self.body = body
        self.group = Group([self])
        self.pose = IDENTITY


class Port(NamedTuple):
    """A frame on a link."""

    link: ChainLink
    pose: Registers


@dataclass(eq=False, slots=True)
class Chain:
    """A joint, or with no `name` the freedom of a body, from one port to another."""

    name: str
    kind: JointKind
    first: Port
    second: Port
    screws: list[Screw] = field(default_factory=list)

    @property
    def is_ball(self) -> bool:
        """Whether it ends in three turns about one point."""
        return self.kind.motion.endswith("RqRqR")


@dataclass(eq=False, slots=True)
class Screw:
    """One freedom of a joint: its second port is its first, turned about z or slid along it.

    `amount` holds the cosine and the sine, or the length. `axis` is a point and a direction in
    space, at the witness.
    """

    chain: Chain
    first: Port
    second: Port
    amount: Node
    axis: Sequence[float]

    @property
    def is_turn(self) -> bool:
        """Whether it turns, rather than slides."""
        return len(self.amount.registers) == 2

    @property
    def column(self) -> int:
        """The number that stands for it in a row of rates."""
        return self.amount.registers[0]

    def beyond(self, group: Group) -> Group:
        """The group at its other end."""
        near = self.first.link.group
        return self.second.link.group if near is group else near


def _states(motion: str, start: Pose, end: Pose) -> list[tuple[Pose, Vector]]:
    """For each screw of a motion between two poses: its first port, and its amount."""
    found: list[tuple[Pose, Vector]] = []
    for k, letter in enumerate(motion):
        if letter == "q":
            start = poses.cycled(start)
            continue
        seen = poses.relative(start, end)
        x, z = poses.axis(seen, "x"), poses.axis(seen, "z")
        # The last turn points the end's x axis, and earlier ones its z axis.
        pointers = x[:2], z[:2], (z[1], -z[0])
        later = motion[k + 1 :].count("R")
        found.append((start, [seen[2]] if letter == "T" else normalised(pointers[later])))
        start = poses.screwed(*found[-1])
    return found


@cache
def _reader(motion: str, number: int, is_axis: bool) -> r.Residual:
    """The function from a joint's two bodies and frames to a screw's amount, or to its axis."""

    def read(first: Vector, start: Pose, second: Vector, end: Pose) -> list[Number]:
        ends = poses.compose(r.body_pose(first), start), poses.compose(r.body_pose(second), end)
        port, amount = _states(motion, *ends)[number]
        return [*port[:3], *port[9:]] if is_axis else list(amount)

    return read


def _basis(link: ChainLink, space: int) -> Registers:
    if link.body:
        return link.body.basis
    return (*[ONE if k == i + 1 else ZERO for k in range(space) for i in range(space)], ONE)


def _with_screws(work: Workspace, chain: Chain, title: str) -> Chain:
    """Give a chain a screw for each turn and slide of its motion, and return it."""
    motion, first, second = chain.kind.motion, chain.first, chain.second
    arguments = (
        _basis(first.link, work.space),
        first.pose,
        _basis(second.link, work.space),
        second.pose,
    )
    # Renaming the axes three times changes nothing, so twice undoes once.
    for _ in range(2 * (len(motion) - len(motion.rstrip("q")))):
        second = second._replace(pose=poses.cycled(second.pose))
    count = len(motion.replace("q", ""))
    for k, letter in enumerate(motion):
        if letter == "q":
            first = first._replace(pose=poses.cycled(first.pose))
            continue
        number = len(chain.screws)
        is_turn = letter == "R"
        rank = f" {motion[: k + 1].count(letter)}" if motion.count(letter) > 1 else ""
        name = f"{'turn' if is_turn else 'slide'}{rank} of {title}"
        kind, role = (Kind.DIRECTION, UNIT) if is_turn else (Kind.SCALAR, LENGTH)
        amount = work.helper(kind, name, role, _reader(motion, number, False), *arguments)
        amount.helper = False
        formula, slots = bind(_reader(motion, number, True), arguments)
        axis = outputs_at(formula, slots, work.witness.values)
        after = second if number == count - 1 else Port(ChainLink(), IDENTITY)
        chain.screws.append(Screw(chain, first, after, amount, axis))
        first = after
    return chain


def _pose_of(work: Workspace, link: ChainLink) -> Any:
    """A link's pose in the figure that the plan starts from, whose bodies may be a little bent."""
    pose = r.body_pose([work.system.values[i] for i in _basis(link, work.space)])
    return poses.from_axes(pose[:3], pose[9:], pose[3:6])


def _at_rest(motion: str) -> Pose:
    pose = poses.IDENTITY
    for _ in range(motion.count("q")):
        pose = poses.cycled(pose)
    return pose


def joint_chain(
    work: Workspace, joint: Joint, links: dict[Body, ChainLink], far: dict[Body, list[Registers]]
) -> Chain:
    """The chain of screws of a joint. `far` has the origins of the joints on each body.

    A ball that cannot slide may have any axes. Its turns start at 0, and the last is about the line
    to a body's only other joint, which is then the one that spins idly.
    """
    ends = [Port(links[frame.body], frame.pose) for frame in (joint.first, joint.second)]
    chain = Chain(joint.name, JOINTS[work.space][joint.kind], ends[0], ends[1])
    if chain.is_ball and "T" not in chain.kind.motion:
        first, second = sorted(ends, key=lambda end: len(far[end.link.body]) == 2)  # type: ignore[index]
        assert second.link.body
        here, *others = [
            [work.system.values[i] for i in own]
            for own in (second.pose[:3], *far[second.link.body])
        ]
        line: Any = sub(max(others, key=lambda place: math.dist(place, here)), here)
        line = line if any(line) else (0.0, 0.0, 1.0)
        own = poses.from_axes(here, line, r.first_probe((0.0, 0.0, 0.0), line))
        rest = poses.compose(
            poses.compose(_pose_of(work, second.link), own),
            poses.inverse(_at_rest(chain.kind.motion)),
        )
        other: Any = poses.relative(_pose_of(work, first.link), rest)
        chain.first = first._replace(pose=first.pose[:3] + work.constants(other[3:]))
        chain.second = second._replace(pose=second.pose[:3] + work.constants(own[3:]))  # type: ignore[arg-type]
    return _with_screws(work, chain, joint.name)


def free_chain(work: Workspace, ground: ChainLink, link: ChainLink) -> Chain:
    """The chain from the ground to a free body's centre.

    It has slides along the axes, and turns that start at 0.
    """
    assert link.body
    kind = FREE[work.space]
    own: Any = poses.relative(_pose_of(work, link), _at_rest(kind.motion))
    end = Port(link, IDENTITY[:3] + work.constants(own[3:]))
    return _with_screws(work, Chain("", kind, Port(ground, IDENTITY), end), link.body.name)
