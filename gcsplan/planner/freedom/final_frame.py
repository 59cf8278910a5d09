"""Choose what the final frame stands on, where the constraints leave the figure free to move."""

from __future__ import annotations

import math
from operator import mul

from gcsplan.model.residuals import distance
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.extension import join_frames
from gcsplan.planner.freedom.frames import frame_equations
from gcsplan.planner.placement import carrying_prefix
from gcsplan.planner.tasks import Task

# Speeds are compared to this many decimals, so that rounding breaks no tie.
_SPEED_DECIMALS = 6


def stop_motions(reduction: Reduction, order: list[Node] | None = None) -> list[Equation]:
    """Give the ground a frame where the constraints have not, and return its equations.

    It is a cluster's frame if they allow that. Otherwise it stands on the first nodes of `order`,
    if that is given.
    """
    work, task = reduction.work, reduction.task
    motions, blocked = task.motions, task.blocked
    live = [cluster for cluster in reduction.clusters if cluster.alive]
    if live and not len(blocked) and not reduction.ground.nodes:
        _adopt(reduction, max(live, key=lambda cluster: len(cluster.nodes)))
        return []
    if len(blocked) == motions.width:
        return []
    if order is None:
        order = _frame_order(reduction)
    elif not len(blocked):
        # `frame_equations` would rather stand on any point than on these.
        first = carrying_prefix(work.witness, order)
        whole = all(node.direction in (None, *first) for node in first)
        if whole and work.space == 2:
            order = first
    equations, guards = frame_equations(work, order, motions, blocked)
    for equation in equations:
        reduction.add_equation(equation)
    for guard in guards:
        reduction.add_guard(guard)
    return equations


def _adopt(reduction: Reduction, cluster: Cluster) -> None:
    """Make a cluster's frame the ground's."""
    reduction.ground.at.update(cluster.at)
    reduction.dissolve(cluster)
    reduction.record(reduction.ground, list(cluster.nodes))
    join_frames(reduction, cluster)


def free_speed(task: Task, point: Node) -> float:
    """How fast the motions that the task leaves free move a point."""
    rows, free = task.motions.of(point), task.free_twists
    return math.hypot(*[sum(map(mul, row, twist)) for row in rows for twist in free])


def stillest_point(task: Task) -> Node | None:
    """Of the points tied to the axes, the one that the free motions move least."""
    tied = (n for e in task.basis if not e.invariant for n in e.nodes if n.kind is Kind.POINT)
    speeds = {p: round(free_speed(task, p), _SPEED_DECIMALS) for p in dict.fromkeys(tied)}
    return min(speeds, key=speeds.__getitem__, default=None)


def _frame_order(reduction: Reduction) -> list[Node]:
    """The nodes in the order in which the frame is to stand on them.

    First the anchor, then what is fixed or rigid with it, so that the frame's steps are small.
    """
    task = reduction.task
    nodes = sorted(task.nodes, key=task.place.__getitem__)
    nodes = [node for node in nodes if not reduction.is_hidden(node)]
    bars = [e.nodes[:2] for e in task.basis if e.residual is distance]
    first = stillest_point(task)
    if first is None and bars:
        first = min(bars, key=lambda bar: max(map(task.place.__getitem__, bar)))[0]
    if first is None or first not in nodes:
        return nodes
    near = [node for bar in bars if first in bar for node in bar if node is not first]
    near += [node for cluster in reduction.holders[first] for node in cluster.nodes]
    if near:
        common = {node for bar in bars if near[0] in bar for node in bar}
        near.sort(key=lambda node: node not in common)
    usable = set(nodes)
    return [
        n for n in dict.fromkeys([first, *reduction.ground.nodes, *near, *nodes]) if n in usable
    ]
