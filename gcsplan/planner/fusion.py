"""Fusion: a minimal part that counting takes to be rigid (ES-Rigid; Jermann 2002, section 7.3).

A part is rigid when it has no more freedom than its degree of rigidity, which shows as an overload
of one more that the network cannot carry. Every earlier rigid part has been condensed, so a new
one must contain the constraint just added: only that constraint's own objects are overloaded,
with a neighbour or two where they are too few to carry a frame.
"""

from __future__ import annotations

from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.system import Kind, Node
from gcsplan.planner.clusters import Cluster, Reduction, Vertex
from gcsplan.planner.counting.dense import dense_part
from gcsplan.planner.counting.flow import Edge
from gcsplan.planner.counting.rigidity import false_body_note, objects_of, rigid_freedom

_POINT = Kind.POINT


def minimal_rigid_part(reduction: Reduction, edge: Edge) -> list[Vertex] | None:
    """A minimal part that a new edge has made rigid by the count, or None."""
    search = _Search(reduction, edge)
    return dense_part(
        reduction.network, edge.ends, search.width, search.is_rigid, search.neighbours
    )


class _Search:
    """The tests that `dense_part` needs, for the parts round one edge."""

    def __init__(self, reduction: Reduction, edge: Edge) -> None:
        self._reduction, self._edge = reduction, edge
        self.width = twist_count(reduction.work.space)

    def is_rigid(self, part: list[Vertex], freedom: int) -> bool:
        nodes = [vertex for vertex in part if not isinstance(vertex, Cluster)]
        if self._is_trivial(part, nodes):
            return False
        if len(nodes) < len(part):
            return freedom <= self.width
        witness, test = self._reduction.work.witness, self._reduction.options.rigidity
        degree = self._reduction.work.degree(nodes)
        if test == "structural" and 0 < degree < self.width:
            objects = list(dict.fromkeys(objects_of(nodes).values()))
            if rigid_freedom(witness, objects, test) == self.width:
                self._reduction.note(false_body_note(test, [each.name for each in objects]))
        return freedom <= degree and degree in (0, self.width)

    def _is_trivial(self, part: list[Vertex], nodes: list[Node]) -> bool:
        """Whether a part has nothing to solve: a cluster with its own members, a bar or a face.

        As published, without refinement, a bar in the plane and a face in space are clusters.
        """
        reduction = self._reduction
        bodies = len(part) - len(nodes)
        if bodies == 0 and _are_points(nodes):
            space = reduction.work.space
            return len(nodes) <= space if reduction.options.refine else len(nodes) < space
        if bodies >= 2:
            return False
        for vertex in part:
            for edge in reduction.network.held_by(vertex):
                if edge.subject is not None:
                    return False
        return True

    def neighbours(self, part: list[Vertex]) -> list[Vertex]:
        """Vertices of which any larger rigid part has one."""
        network = self._reduction.network
        ends = [end for end in self._edge.ends if not isinstance(end, Cluster)]
        if len(ends) > 1 and _are_points(ends):
            degrees = [len(network.edges_at(end)) for end in ends]
            ends = [ends[degrees.index(min(degrees))]]
        return [vertex for vertex in network.around(ends) if vertex not in part]


def _are_points(nodes: list[Node]) -> bool:
    return all([node.kind is _POINT for node in nodes])
