"""Recursive rigidification (Jermann 2002, chapter 7): fusion, extension and condensation in turn.

What is rigid in itself becomes clusters. Then the figure's own motions are stopped, and its
freedoms driven one at a time, and the same loop takes everything that is left into the ground.
"""

from __future__ import annotations

import math
from operator import mul
from typing import Protocol, TypeVar

from gcsplan.analysis.witness.motions import Motions
from gcsplan.model.residuals import distance
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.numeric.elimination import Span
from gcsplan.planner.clusters import Assembly, Cluster, Vertex
from gcsplan.planner.counting.flow import Edge
from gcsplan.planner.extension import extend, join_frames
from gcsplan.planner.freedom.drivers import drive
from gcsplan.planner.freedom.frames import frame
from gcsplan.planner.fusion import minimal_rigid_part
from gcsplan.planner.parts import solve_part
from gcsplan.planner.placement import carrying_prefix

_Found = TypeVar("_Found")


class Rigidifier(Protocol[_Found]):
    def fuse(self) -> _Found | None: ...

    def extend(self, found: _Found, /) -> None: ...

    def condense(self, found: _Found, /) -> None: ...


def rigidify(method: Rigidifier[_Found]) -> None:
    """The loop of FAR and of the classic methods alike."""
    while found := method.fuse():
        method.extend(found)
        method.condense(found)


class _Far:
    def __init__(self, assembly: Assembly, thorough: bool) -> None:
        self._assembly, self._thorough = assembly, thorough
        self._dense: list[Edge] = []

    def fuse(self) -> Cluster | None:
        assembly = self._assembly
        minimum = assembly.options.fusion == "minimum"
        while found := self._minimum() if minimum else self._minimal():
            edge, part = found
            if cluster := solve_part(assembly, part, self._thorough):
                assembly.tell("fusion", f"{cluster.name} from ", part)
                return cluster
            # A theorem has fooled the count: this unit of constraint was there already.
            assembly.network.remove(edge)
        return None

    def _minimal(self) -> tuple[Edge, list[Vertex]] | None:
        while edge := self._assembly.next_edge():
            if part := minimal_rigid_part(self._assembly, edge):
                return edge, part
        return None

    def _minimum(self) -> tuple[Edge, list[Vertex]] | None:
        """Minimum-Dense (annex B): every edge is in the network, and each one's part is found."""
        assembly = self._assembly
        edges = self._dense + list(iter(assembly.next_edge, None))
        parts = {
            e: part for e in edges if e.is_in_network and (part := minimal_rigid_part(assembly, e))
        }
        self._dense = list(parts)
        return min(parts.items(), key=lambda pair: len(pair[1]), default=None)

    def extend(self, _: Cluster) -> None:
        extend(self._assembly)

    def condense(self, cluster: Cluster) -> None:
        """A cluster's frontier is kept up to date as it grows, so this has only to be told."""
        if cluster.alive and cluster is not self._assembly.ground:
            self._assembly.tell("condensation", f"{cluster.name}, frontier: ", cluster.frontier)


def plan_task(assembly: Assembly, thorough: bool) -> bool:
    """False if clusters were formed that cannot be put together; without them, never."""
    far = _Far(assembly, thorough)

    def go_on() -> None:
        extend(assembly)
        rigidify(far)

    def left() -> list[Node]:
        placed, scalars = assembly.ground.nodes, assembly.scalars
        return [node for node in assembly.task.nodes if node not in placed and node not in scalars]

    if assembly.recursive:
        go_on()
    held = stop_motions(assembly)
    go_on()
    if left():
        for _ in drive(assembly, held):
            go_on()
    if nodes := [node for node in left() if node not in assembly.buried or assembly.holders[node]]:
        bodies = [cluster for cluster in assembly.clusters if cluster.alive]
        known = {n: None for node in nodes for e in assembly.open[node] for n in e.nodes}
        rest = [node for node in {**dict.fromkeys(nodes), **known} if node not in assembly.scalars]
        if solve_part(assembly, [assembly.ground, *bodies, *rest], thorough):
            extend(assembly)
    return not left()


def stop_motions(assembly: Assembly, order: list[Node] | None = None) -> list[Equation]:
    """Give the ground a frame where the constraints have not: a cluster's, if they allow that.

    Otherwise it stands on the first nodes of `order`, if that is given.
    """
    work, task = assembly.work, assembly.task
    motions, blocked = task.motions, task.blocked
    live = [cluster for cluster in assembly.clusters if cluster.alive]
    if live and not len(blocked) and not assembly.ground.nodes:
        _adopt(assembly, max(live, key=lambda cluster: len(cluster.nodes)))
        return []
    if len(blocked) == motions.width:
        return []
    if order is None:
        order = _frame_order(assembly, motions, blocked)
    elif not len(blocked):
        # `frame` would rather stand on any point than on these.
        first = carrying_prefix(work.witness, order)
        whole = all(node.direction in (None, *first) for node in first)
        order = first if whole and work.space == 2 else order
    equations, guards = frame(work, order, motions, blocked)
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
