"""The shortest loop of joints through a joint, where most of its spare equations come from."""

from __future__ import annotations

from gcsplan.model.system import Body, Joint

# A loop is sought among so many bodies. A longer one is left to the search among equations.
_MOST_BODIES = 200


class JointGraph:
    """The graph whose vertices are a system's bodies, and whose edges are its joints."""

    def __init__(self, joints: list[Joint]) -> None:
        self._named: dict[tuple[str, ...], Joint] = {(joint.name,): joint for joint in joints}
        self._near: dict[Body, list[tuple[str, Body]]] = {}
        for name, _, first, second in joints:
            self._near.setdefault(first.body, []).append((name, second.body))
            self._near.setdefault(second.body, []).append((name, first.body))

    def loop(self, owners: tuple[str, ...]) -> list[str]:
        """The ids of a shortest loop of joints through an equation's owner, if that is a joint."""
        if (joint := self._named.get(owners)) is None:
            return []
        start, goal = sorted(
            (joint.first.body, joint.second.body), key=lambda b: len(self._near[b])
        )
        ways, reached = {start: [joint.name]}, [start]
        for body in reached:
            for name, other in self._near[body][:_MOST_BODIES]:
                if other not in ways and name != joint.name:
                    ways[other] = [*ways[body], name]
                    reached.append(other)
            if goal in ways or len(ways) > _MOST_BODIES:
                break
        return ways.get(goal, [])
