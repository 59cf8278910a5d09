"""Recursive rigidification (Jermann 2002, chapter 7): fusion, extension and condensation in turn.

What is rigid in itself becomes clusters. Then the figure's own motions are stopped, and its
freedoms driven one at a time, and the same loop takes everything that is left into the ground.
"""

from __future__ import annotations

import math
from operator import mul

from gcsplan.analysis.motions import Motions
from gcsplan.model.residuals import distance
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric.elimination import Span
from gcsplan.planner.clusters import Assembly, Cluster
from gcsplan.planner.drivers import drive
from gcsplan.planner.extension import extend, join_frames
from gcsplan.planner.frames import frame
from gcsplan.planner.fusion import minimal_rigid_part
from gcsplan.planner.parts import solve_part


def plan_task(assembly: Assembly, thorough: bool) -> bool:
    """False if clusters were formed that cannot be put together; without them, never."""

    def rigidify() -> None:
        extend(assembly)
        while edge := assembly.next_edge():
            part = minimal_rigid_part(assembly, edge)
            if part is None:
                continue
            if solve_part(assembly, part, thorough):
                extend(assembly)
            else:
                # A theorem has fooled the count: this unit of constraint was there already.
                assembly.network.remove(edge)

    def left() -> list[Node]:
        return [node for node in assembly.task.nodes if not assembly.knows(assembly.ground, node)]

    if assembly.recursive:
        rigidify()
    held = _stop_motions(assembly)
    rigidify()
    if left():
        for _ in drive(assembly, held):
            rigidify()
    if nodes := [node for node in left() if node not in assembly.buried or assembly.holders[node]]:
        bodies = [cluster for cluster in assembly.clusters if cluster.alive]
        known = {n: None for node in nodes for e in assembly.open[node] for n in e.nodes}
        rest = [node for node in {**dict.fromkeys(nodes), **known} if node not in assembly.scalars]
        if solve_part(assembly, [assembly.ground, *bodies, *rest], thorough):
            extend(assembly)
    return not left()


def _stop_motions(assembly: Assembly) -> list[Equation]:
    """Give the ground a frame where the constraints have not: a cluster's, if they allow that."""
    work, task = assembly.work, assembly.task
    motions = Motions(work.witness, task.nodes)
    blocked = motions.blocked(task.basis)
    live = [cluster for cluster in assembly.clusters if cluster.alive]
    if live and not len(blocked) and not assembly.ground.nodes:
        _adopt(assembly, max(live, key=lambda cluster: len(cluster.nodes)))
        return []
    if len(blocked) == motions.width:
        return []
    equations, guards = frame(work, _frame_order(assembly, motions, blocked), motions, blocked)
    for equation in equations:
        assembly.pose(equation)
    for guard in guards:
        assembly.guard(guard)
    return equations


def _adopt(assembly: Assembly, cluster: Cluster) -> None:
    assembly.ground.at.update(cluster.at)
    assembly.dissolve(cluster)
    assembly.record(assembly.ground, list(cluster.nodes))
    join_frames(assembly, cluster)


def stillest_point(motions: Motions, blocked: Span, equations: list[Equation]) -> Node | None:
    """Of the points tied to the axes, the one that the free motions move least."""
    free = blocked.complement(motions.width)
    tied = (n for e in equations if not e.invariant for n in e.nodes if n.kind is Kind.POINT)

    def speed(point: Node) -> float:
        rates = (sum(map(mul, row, twist)) for row in motions.of(point) for twist in free)
        return round(math.hypot(*rates), 6)

    return min(dict.fromkeys(tied), key=speed, default=None)


def _frame_order(assembly: Assembly, motions: Motions, blocked: Span) -> list[Node]:
    """The anchor, then what is fixed or rigid with it, so that a frame's steps are small."""
    task = assembly.task
    nodes = sorted(task.nodes, key=task.place.__getitem__)
    nodes = [node for node in nodes if node not in assembly.buried or assembly.holders[node]]
    bars = [e.nodes[:2] for e in task.basis if e.residual is distance]
    first = stillest_point(motions, blocked, task.basis)
    first = (
        first
        or min(bars, key=lambda bar: max(map(task.place.__getitem__, bar)), default=(None,))[0]
    )
    if first is None or first not in nodes:
        return nodes
    near = [node for bar in bars if first in bar for node in bar if node is not first]
    near += [node for cluster in assembly.holders[first] for node in cluster.nodes]
    if near:
        common = {node for bar in bars if near[0] in bar for node in bar}
        near.sort(key=lambda node: node not in common)
    usable = set(nodes)
    return [n for n in dict.fromkeys([first, *assembly.ground.nodes, *near, *nodes]) if n in usable]
