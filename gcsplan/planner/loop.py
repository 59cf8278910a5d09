"""Recursive rigidification (Jermann 2002, chapter 7): fusion, extension and condensation in turn.

What is rigid in itself becomes clusters. Then the figure's own motions are stopped, and its
freedoms driven one at a time, and the same loop takes everything that is left into the ground.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Protocol, TypeVar

from gcsplan.model.system import Node
from gcsplan.planner.clusters import CeilingExceeded, Cluster, Reduction, Vertex
from gcsplan.planner.counting.flow import Edge
from gcsplan.planner.excerpts import excerpt_of, take_over
from gcsplan.planner.extension import extend
from gcsplan.planner.freedom.drivers import drive
from gcsplan.planner.freedom.final_frame import stop_motions
from gcsplan.planner.fusion import minimal_rigid_part
from gcsplan.planner.parts import PartPlan, emit_part, plan_part
from gcsplan.planner.steps.blocks import FEW_UNKNOWNS, Cost, Unmatched

_Found = TypeVar("_Found")


class Rigidifier(Protocol[_Found]):
    """The three operations of a method of recursive rigidification."""

    def fuse(self) -> _Found | None:
        """A new rigid part, or None if there is none left."""

    def extend(self, found: _Found, /) -> None:
        """Grow the part by whatever it determines."""

    def condense(self, found: _Found, /) -> None:
        """Replace the part by something simpler that is as rigid."""


def rigidify(method: Rigidifier[_Found]) -> None:
    """Fuse, extend and condense until no rigid part is left, for FAR or a classic method."""
    while found := method.fuse():
        method.extend(found)
        method.condense(found)


class _Far:
    """FAR on a reduction. `thorough` is as for `plan_part`."""

    def __init__(self, reduction: Reduction, thorough: bool) -> None:
        self._reduction, self._thorough = reduction, thorough
        self._dense: list[Edge] = []

    def fuse(self) -> Cluster | None:
        reduction = self._reduction
        search = self._minimum if reduction.options.fusion == "minimum" else self._minimal
        while found := search():
            edge, part = found
            if cluster := self.solve(part):
                reduction.narrate("fusion", f"{cluster.name} from ", part)
                return cluster
            # A theorem has fooled the count: this unit of constraint was there already.
            reduction.network.remove(edge)
        return None

    def solve(self, part: list[Vertex]) -> Cluster | None:
        """The cluster that a part is now in. None if the witness shows that it is not rigid."""
        reduction = self._reduction
        plan = plan_part(reduction, part, self._thorough)
        if plan is None:
            return None
        if plan.cost.is_hard and not reduction.recursive and (excerpt := self._clustered(plan)):
            take_over(reduction, excerpt)
            return reduction.ground
        return emit_part(reduction, plan)

    def _clustered(self, plan: PartPlan) -> Reduction | None:
        """A part of the ground planned again with clusters, if that is better."""
        reduction = self._reduction
        excerpt = excerpt_of(reduction, [e for e in plan.equations if e in reduction.unused])
        excerpt.ceiling = max(plan.cost.largest, FEW_UNKNOWNS)
        far = _Far(excerpt, self._thorough)
        with suppress(CeilingExceeded, Unmatched):
            far.run()
            if far.ground_the_rest() and Cost.of(excerpt.steps).beats(plan.cost):
                return excerpt
        return None

    def ground_the_rest(self) -> bool:
        """Solve all that fusion has left as one part. Returns whether every node is now placed."""
        reduction = self._reduction
        nodes = [node for node in _unplaced(reduction) if not reduction.is_hidden(node)]
        if nodes:
            bodies = [cluster for cluster in reduction.clusters if cluster.alive]
            near = [
                n
                for node in nodes
                for equation in reduction.unused_at[node]
                for n in equation.nodes
            ]
            rest = [node for node in dict.fromkeys(nodes + near) if node not in reduction.scalars]
            if self.solve([reduction.ground, *bodies, *rest]):
                extend(reduction)
        return not _unplaced(reduction)

    def run(self) -> None:
        """Go on until no rigid part is left."""
        extend(self._reduction)
        rigidify(self)

    def _minimal(self) -> tuple[Edge, list[Vertex]] | None:
        """The first edge to make a part rigid as edges enter the network, and that part."""
        while edge := self._reduction.next_edge():
            if part := minimal_rigid_part(self._reduction, edge):
                return edge, part
        return None

    def _minimum(self) -> tuple[Edge, list[Vertex]] | None:
        """The smallest rigid part, and its edge (Minimum-Dense, annex B).

        Every edge is put into the network, and each one's part is found.
        """
        reduction = self._reduction
        edges = self._dense + list(iter(reduction.next_edge, None))
        parts = {}
        for edge in edges:
            if edge.is_in_network and (part := minimal_rigid_part(reduction, edge)):
                parts[edge] = part
        self._dense = list(parts)
        return min(parts.items(), key=lambda pair: len(pair[1]), default=None)

    def extend(self, _: Cluster) -> None:
        extend(self._reduction)

    def condense(self, cluster: Cluster) -> None:
        """Only narrate it: a cluster's frontier is kept up to date as it grows."""
        if cluster.alive and cluster is not self._reduction.ground:
            self._reduction.narrate("condensation", f"{cluster.name}, frontier: ", cluster.frontier)


def _unplaced(reduction: Reduction) -> list[Node]:
    placed, scalars = reduction.ground.nodes, reduction.scalars
    return [node for node in reduction.task.nodes if node not in placed and node not in scalars]


def plan_task(reduction: Reduction, thorough: bool) -> bool:
    """Add the steps of a task. False if clusters were formed that cannot be put together."""
    far = _Far(reduction, thorough)
    if reduction.recursive:
        far.run()
    held = stop_motions(reduction)
    far.run()
    if _unplaced(reduction):
        for _ in drive(reduction, held):
            far.run()
    return far.ground_the_rest()
