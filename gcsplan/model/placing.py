"""Where bodies with no sketch start: at the origin, or else where their joints put them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from gcsplan.model.builder import Builder
from gcsplan.model.joint_kinds import JOINTS, JointKind, held
from gcsplan.model.statements import Predicate, fixed_names
from gcsplan.numeric import poses
from gcsplan.numeric.poses import Pose

# Joints that are missed by less, in radians or in bodies' reaches, show the assembly that is meant.
_NEARLY_MET = 0.03


class Placed(NamedTuple):
    """`poses` by body. It `is_assembled` if those meet the joints, and so are as good as drawn."""

    poses: dict[str, Any]
    is_assembled: bool


class _End(NamedTuple):
    body: str
    frame: Pose


_Joint = tuple[JointKind, _End, _End]


def place_undrawn(b: Builder, sketches: Mapping[str, Any], reach: float) -> Placed:
    """Of the bodies that are neither sketched nor fixed. `sketches` has bodies' and frames' poses."""
    objects, kinds = b.statements.objects, JOINTS[b.space]
    predicates = [each for each in b.statements.constraints if isinstance(each, Predicate)]
    fixed = fixed_names(b.statements)
    at = {name: sketches[name] for name, each in objects.items() if each.kind == "body"}
    undrawn = {name for name in at if not objects[name].sketch and name not in fixed}

    def end(name: str) -> _End:
        return _End(name, poses.IDENTITY) if name in at else _End(objects[name].body, sketches[name])

    joints = [
        (kinds[each.name], end(each.objects[0]), end(each.objects[1]))
        for each in predicates
        if each.name in kinds and objects[each.objects[0]].kind in ("body", "frame")
    ]
    joints = [joint for joint in joints if not undrawn.isdisjoint((joint[1].body, joint[2].body))]
    if not (is_assembled := _are_met(joints, at, reach)):
        _follow(joints, at, undrawn)
        is_assembled = _are_met(joints, at, reach)
    jointed = {each.body for _, *ends in joints for each in ends}
    return Placed({name: at[name] for name in undrawn}, is_assembled and jointed >= undrawn)


def _are_met(joints: list[_Joint], at: Mapping[str, Pose], reach: float) -> bool:
    for kind, *ends in joints:
        seen: Any = poses.relative(*[poses.compose(at[body], frame) for body, frame in ends])
        for name in kind.holds:
            if abs(held(name, seen)) > _NEARLY_MET * (1.0 if name[1:] else reach):  # type: ignore[operator]
                return False
    return True


def _follow(joints: list[_Joint], at: dict[str, Pose], undrawn: set[str]) -> None:
    """Lay frame on frame, outwards from the bodies that have their place."""
    neighbours: dict[str, list[tuple[Pose, _End]]] = {name: [] for name in at}
    for kind, first, second in joints:
        # The axes of a universal joint's frames are at right angles.
        across = first._replace(frame=poses.cycled(first.frame)) if "zz" in kind.holds else first
        neighbours[first.body].append((across.frame, second))
        neighbours[second.body].append((second.frame, across))
    waiting = set(undrawn)
    for seeds in ([name for name in at if name not in undrawn], *[[name] for name in at]):
        waiting.difference_update(seeds)
        for name in seeds:
            for frame, (other, its) in neighbours[name]:
                if other in waiting:
                    waiting.remove(other)
                    at[other] = poses.compose(poses.compose(at[name], frame), poses.inverse(its))
                    seeds.append(other)
