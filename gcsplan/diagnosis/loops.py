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
    """With all else holding, `joint` is at best off by the length `gap` and by `angle` degrees."""

    joint: str
    gap: float
    angle: float

    def text(self, unit: str) -> str:
        """In words."""
        sizes = [f"{self.gap:.3g} {unit}"] * bool(self.gap) + [f"{self.angle:.3g}°"] * bool(
            self.angle
        )
        return (
            f"where all else holds, {self.joint} is off by {' and '.join(sizes) or 'a half turn'}"
        )


def loop_bodies(joints: Mapping[str, Joint], names: Sequence[str]) -> tuple[str, ...]:
    """Those that the joints among some constraints join, in their order round the loop."""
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
    """At the last joint among the constraints `names`, unless that takes none of their conflict."""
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
    gap, sine = (math.hypot(*[x for name, x in misses.items() if len(name) == n]) for n in (1, 2))
    least = DRIFT * max(gap / trial.size, sine)
    angle = math.degrees(math.asin(min(sine, 1.0)))
    return Mismatch(joint.name, gap * (gap / trial.size > least), angle * (sine > least))
