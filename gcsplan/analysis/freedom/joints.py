"""How each joint of a mechanism moves, in a mechanic's words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.joint_kinds import JOINTS
from gcsplan.model.residuals import body_pose
from gcsplan.model.system import Body, Joint, System
from gcsplan.numeric.arrays import Floats


class JointMotion(NamedTuple):
    """What a `body` does at some `joints`. The `verb` is the words between their names."""

    body: str
    verb: str
    joints: tuple[str, ...]


class _Twists(NamedTuple):
    """A body's pose, and for each flex a row with its centre's velocity and one with its spin."""

    pose: Floats
    velocities: Floats
    spins: Floats

    def at(self, point: Floats) -> Floats:
        """For each flex, the velocity of a point that moves with the body."""
        return np.asarray(self.velocities + np.cross(self.spins, point - self.pose[0]))


def _twists(witness: Witness, body: Body, rates: Floats) -> _Twists:
    space, basis = witness.system.space, [witness.values[i] for i in body.basis]
    pose = np.array(body_pose(basis), dtype=float).reshape(4, 3)
    moves = np.zeros((space, rates.shape[1], 3))
    moves[:, :, :space] = rates[list(body.basis[:-1])].reshape(space, space, -1).transpose(0, 2, 1)
    turns = (moves[1:] - moves[0]) * witness.scale * basis[-1]
    # The spin about each axis, from how x turns towards y and z, and y towards z.
    spins = np.outer(turns[0] @ pose[2], pose[3]) - np.outer(turns[0] @ pose[3], pose[2])
    if space == 3:
        spins += np.outer(turns[1] @ pose[3], pose[1])
    pose[0] /= witness.scale
    return _Twists(pose, moves[0], spins)


def _depths(joints: list[Joint], still: Collection[str]) -> dict[Body, int]:
    """How many joints lie between each body and one that does not move."""
    near: dict[Body, list[Body]] = {}
    for _, _, first, second in joints:
        near.setdefault(first.body, []).append(second.body)
        near.setdefault(second.body, []).append(first.body)
    depths: dict[Body, int] = {}
    # A part of the mechanism that has no still body is measured from its first one.
    searches = [[body for body in near if body.name in still], *[[body] for body in near]]
    for roots in searches:
        queue = [body for body in roots if body not in depths]
        depths.update(dict.fromkeys(queue, 0))
        for body in queue:
            new = [other for other in dict.fromkeys(near[body]) if other not in depths]
            depths.update(dict.fromkeys(new, depths[body] + 1))
            queue += new
    return depths


def _differ(first: Floats, second: Floats, least: float) -> bool:
    return bool(np.abs(second - first).max(initial=0.0) > least)


def _verb(motion: str, turns: bool, slides: bool) -> str:
    """The words for a joint whose screws are the letters of `motion`, as far as it uses them."""
    if motion.count("T") > 1:
        words = {"slides": slides, "turns": turns}
        return " and ".join([word for word, applies in words.items() if applies]) + " on"
    turning = "swivels about" if motion.count("R") > 1 else "turns about"
    words = {turning: turns, "slides along": slides}
    return " and ".join([word for word, applies in words.items() if applies])


def joint_motions(
    witness: Witness, rates: Floats, still: Collection[str], tolerance: float
) -> Iterator[JointMotion]:
    """The motion of each joint that moves, said of the body further from the `still` ones.

    `rates` has a row for each register, and a column for each of some random flexes.
    """
    system = witness.system
    depths = _depths(system.joints, still)
    twists = {body: _twists(witness, body, rates) for body in depths}
    at: dict[Body, list[Joint]] = {body: [] for body in depths}
    for joint in system.joints:
        ends = joint.first.body, joint.second.body
        for body in ends:
            at[body].append(joint)
        first, second = map(twists.__getitem__, ends)
        own = np.array([witness.values[i] for i in joint.second.pose[:3]])
        place = second.pose[0] + own @ second.pose[1:] / witness.scale
        speed = max(
            [np.abs(part).max(initial=0.0) for each in (first, second) for part in each[1:]]
        )
        motion = JOINTS[system.space][joint.kind].motion
        turns = "R" in motion and _differ(first.spins, second.spins, tolerance * speed)
        slides = "T" in motion and _differ(first.at(place), second.at(place), tolerance * speed)
        if turns or slides:
            further = max(reversed(ends), key=depths.__getitem__)
            yield JointMotion(further.name, _verb(motion, turns, slides), (joint.name,))
    yield from _idle_spins(system, at, still)


def _idle_spins(
    system: System, at: dict[Body, list[Joint]], still: Collection[str]
) -> Iterator[JointMotion]:
    """The bodies that only two ball joints hold, which can spin about the line between those."""
    read = Counter([node for e in system.equations if e.owners for node in e.nodes])
    for body, joints in at.items():
        # Each ball has three equations, and nothing else may have a hold on the body.
        is_idle = sum([read[each.node] for each in body.carries]) == 6 * len(body.anchors)
        if [joint.kind for joint in joints] == ["ball"] * 2 and is_idle and body.name not in still:
            yield JointMotion(body.name, "spins idly between", (joints[0].name, joints[1].name))
