"""Proofs that a loop of joints cannot close.

A way through joints may keep a distance or an angle between its ends, however the joints move. If
that is not what it would be with the two ends together, the loop has no figure.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from gcsplan.model.joint_kinds import JOINTS
from gcsplan.model.residuals import body_pose
from gcsplan.model.system import Frame, System
from gcsplan.numeric import poses
from gcsplan.numeric.poses import IDENTITY, Pose
from gcsplan.numeric.tolerances import LEAST_PROVEN, LONGEST_PROVEN_LOOP
from gcsplan.planner.mechanisms import loops


class _Screw(NamedTuple):
    """A turn or a slide, after which the pose `onwards` leads to the next one."""

    is_turn: bool
    onwards: Pose


class _Passage(NamedTuple):
    """A way through a joint: from its frame `entry`, by a motion's letters, to its frame `exit`."""

    entry: Pose
    motion: str
    exit: Pose


def has_open_loop(system: System, fixed: Collection[str], size: float) -> bool:
    """Whether some loop of a system's joints is proven not to close. `fixed` bodies are one."""
    for screws in map(_screws, _loops(system, fixed)):
        if len(screws) > LONGEST_PROVEN_LOOP:
            continue
        for k in range(len(screws)):
            turns, onwards = zip(*screws[k:], *screws[:k])
            way = loops.Way(turns, (), [IDENTITY, *onwards], (), size)
            frames = loops.frames_of(way.witnessed)
            misses: Any = [
                loops.misses(p, frames, size, IDENTITY) for p in loops.invariant_pairs(way)
            ]
            if any([abs(miss) > LEAST_PROVEN for (miss,) in misses]):
                return True
    return False


def _loops(system: System, fixed: Collection[str]) -> Iterator[list[_Passage]]:
    """A basis of the loops. Bodies and joints are both vertices, so that no edge is doubled."""
    import networkx

    def end(frame: Frame) -> tuple[str, Pose]:
        own = [system.values[i] for i in frame.pose]
        if frame.body.name not in fixed:
            return frame.body.name, own
        return "", poses.compose(body_pose([system.values[i] for i in frame.body.basis]), own)

    graph = networkx.Graph()
    # By a joint's number, and the body that the way comes from.
    passages = {}
    for k, joint in enumerate(system.joints):
        (first, entry), (second, exit) = end(joint.first), end(joint.second)
        motion = JOINTS[system.space][joint.kind].motion
        # Three renamings of the axes are none, so two undo one.
        passages[k, second] = _Passage(exit, motion[::-1].replace("q", "qq"), entry)
        passages[k, first] = _Passage(entry, motion, exit)
        graph.add_edges_from([(first, k), (k, second)])
    for cycle in networkx.cycle_basis(graph):
        yield [passages[k, cycle[i - 1]] for i, k in enumerate(cycle) if isinstance(k, int)]


def _screws(loop: Sequence[_Passage]) -> list[_Screw]:
    """The turns and slides round a loop, in order."""
    screws = [_Screw(False, IDENTITY)]

    def move_on(step: Pose) -> None:
        screws[-1] = screws[-1]._replace(onwards=poses.compose(screws[-1].onwards, step))

    for passage, following in zip(loop, [*loop[1:], loop[0]]):
        for letter in passage.motion:
            if letter == "q":
                move_on(poses.cycled(IDENTITY))
            else:
                screws.append(_Screw(letter == "R", IDENTITY))
        move_on(poses.relative(passage.exit, following.entry))
    # The first entry is no screw. It holds what comes before the first, which follows the last.
    lead = screws.pop(0)
    if screws:
        move_on(lead.onwards)
    return screws
