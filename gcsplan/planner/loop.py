"""Recursive rigidification (Jermann 2002, chapter 7): fusion, extension and condensation in turn.

What is rigid in itself becomes clusters. Then the figure's own motions are stopped, and its
freedoms driven one at a time, and the same loop takes everything that is left into the ground.
"""

from __future__ import annotations

from typing import Protocol, TypeVar

from gcsplan.model.system import Node
from gcsplan.planner.clusters import Assembly, Cluster, Vertex
from gcsplan.planner.counting.flow import Edge
from gcsplan.planner.extension import extend
from gcsplan.planner.freedom.drivers import drive
from gcsplan.planner.freedom.grounding import stop_motions
from gcsplan.planner.fusion import minimal_rigid_part
from gcsplan.planner.parts import solve_part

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
