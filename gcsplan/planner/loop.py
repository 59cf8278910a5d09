"""Recursive rigidification (Jermann 2002, chapter 7): fusion, extension and condensation in turn.

What is rigid in itself becomes clusters. Then the figure's own motions are stopped, and its
freedoms driven one at a time, and the same loop takes everything that is left into the ground.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Protocol, TypeVar

from gcsplan.model.system import Node
from gcsplan.planner.clusters import Assembly, Cluster, Outdone, Vertex
from gcsplan.planner.counting.flow import Edge
from gcsplan.planner.excerpts import excerpt_of, take_over
from gcsplan.planner.extension import extend
from gcsplan.planner.freedom.drivers import drive
from gcsplan.planner.freedom.grounding import stop_motions
from gcsplan.planner.fusion import minimal_rigid_part
from gcsplan.planner.parts import PartPlan, carry_out, plan_part
from gcsplan.planner.steps.blocks import FEW_UNKNOWNS, Cost, Unmatched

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
            if cluster := self.solve(part):
                assembly.tell("fusion", f"{cluster.name} from ", part)
                return cluster
            # A theorem has fooled the count: this unit of constraint was there already.
            assembly.network.remove(edge)
        return None

    def solve(self, part: list[Vertex]) -> Cluster | None:
        """The cluster that a part is now in. None if the witness shows that it is not rigid."""
        assembly = self._assembly
        plan = plan_part(assembly, part, self._thorough)
        if plan is None:
            return None
        if plan.cost.is_hard and not assembly.recursive and (excerpt := self._clustered(plan)):
            take_over(assembly, excerpt)
            return assembly.ground
        return carry_out(assembly, plan)

    def _clustered(self, plan: PartPlan) -> Assembly | None:
        """A part of the ground planned again with clusters, if that is better."""
        assembly = self._assembly
        excerpt = excerpt_of(assembly, [e for e in plan.equations if e in assembly.unused])
        excerpt.ceiling = max(plan.cost.largest, FEW_UNKNOWNS)
        far = _Far(excerpt, self._thorough)
        with suppress(Outdone, Unmatched):
            far.run()
            if far.ground_the_rest() and Cost.of(excerpt.steps).beats(plan.cost):
                return excerpt
        return None

    def ground_the_rest(self) -> bool:
        """Solve all that fusion has left as one part. Returns whether every node is now placed."""
        assembly = self._assembly
        nodes = [n for n in _unplaced(assembly) if n not in assembly.buried or assembly.holders[n]]
        if nodes:
            bodies = [cluster for cluster in assembly.clusters if cluster.alive]
            near = [n for node in nodes for equation in assembly.open[node] for n in equation.nodes]
            rest = [node for node in dict.fromkeys(nodes + near) if node not in assembly.scalars]
            if self.solve([assembly.ground, *bodies, *rest]):
                extend(assembly)
        return not _unplaced(assembly)

    def run(self) -> None:
        """Go on until no rigid part is left."""
        extend(self._assembly)
        rigidify(self)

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


def _unplaced(assembly: Assembly) -> list[Node]:
    placed, scalars = assembly.ground.nodes, assembly.scalars
    return [node for node in assembly.task.nodes if node not in placed and node not in scalars]


def plan_task(assembly: Assembly, thorough: bool) -> bool:
    """Add the steps of a task. False if clusters were formed that cannot be put together."""
    far = _Far(assembly, thorough)
    if assembly.recursive:
        far.run()
    held = stop_motions(assembly)
    far.run()
    if _unplaced(assembly):
        for _ in drive(assembly, held):
            far.run()
    return far.ground_the_rest()
