"""A dependency among joints: the bodies of its loop, and by how much that fails to close."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gcsplan.diagnosis.trial import Trial
from gcsplan.model.joint_kinds import JOINTS, held
from gcsplan.model.residuals import body_pose
from gcsplan.model.system import Joint
from gcsplan.numeric import poses
from gcsplan.numeric.tolerances import DRIFT


class Mismatch(NamedTuple):
    """How far a loop is from closing.

    With all else holding, `joint` is at best off by the length `gap` and by `angle` degrees.
    """

    joint: str
    gap: float
    angle: float

    def text(self, unit: str) -> str:
        """A sentence for the user, with lengths in this `unit`."""
        sizes = []
        if self.gap:
            sizes.append(f"{self.gap:.3g} {unit}")
        if self.angle:
            sizes.append(f"{self.angle:.3g}°")
        amount = " and ".join(sizes) or "a half turn"
        return f"where all else holds, {self.joint} is off by {amount}"


def loop_bodies(joints: Mapping[str, Joint], names: Sequence[str]) -> tuple[str, ...]:
    """The bodies that the joints among some constraints join, in their order round the loop."""
    near: dict[str, list[str]] = {}
    for _, _, first, second in [joints[name] for name in names if name in joints]:
        near.setdefault(first.body.name, []).append(second.body.name)
        near.setdefault(second.body.name, []).append(first.body.name)
    # A way from one fixed body to another is read from its end.
    waiting = sorted(near, key=lambda body: len(near[body]) == 1, reverse=True)[::-1]
    order: dict[str, None] = {}
    while waiting:
        if (body := waiting.pop()) not in order:
            order[body] = None
            waiting += near[body][::-1]
    return tuple(order)


def mismatch(trial: Trial, names: Sequence[str]) -> Mismatch | None:
    """The mismatch at the last joint among `names`; None if the rest conflict without it too."""
    joints = [joint for joint in trial.system.joints if joint.name in names]
    if not joints or (start := trial.fit_without(joints[-1].name)) is None:
        return None
    joint, part = joints[-1], trial.part
    is_firm = np.array([condition.constraints != (joint.name,) for condition in part.conditions])
    nearest = trial.without([joint.name]).manifold.project(part.adjustment.best(start, is_firm)).x
    values = part.scatter(nearest, trial.system.values)
    ends = [
        poses.compose(
            body_pose([values[i] for i in frame.body.basis]), [values[i] for i in frame.pose]
        )
        for frame in (joint.first, joint.second)
    ]
    misses: Any = {
        name: held(name, poses.relative(*ends))
        for name in JOINTS[trial.system.space][joint.kind].holds
    }
    # A number with one letter is a coordinate, and one with two is a cosine between axes.
    gap, sine = (math.hypot(*[x for name, x in misses.items() if len(name) == n]) for n in (1, 2))
    least = DRIFT * max(gap / trial.size, sine)
    angle = math.degrees(math.asin(min(sine, 1.0)))
    return Mismatch(
        joint.name, gap if gap / trial.size > least else 0.0, angle if sine > least else 0.0
    )
