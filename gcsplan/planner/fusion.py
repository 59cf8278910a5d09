"""Fusion: a minimal part that counting takes to be rigid (ES-Rigid; Jermann 2002, section 7.3).

A part is rigid when it has no more freedom than its degree of rigidity, which shows as an overload
of one more that the network cannot carry. Every earlier rigid part has been condensed, so a new
one must contain the constraint just added: only that constraint's own objects are overloaded,
with a neighbour or two where they are too few to carry a frame.
"""

from __future__ import annotations

from gcsplan.analysis.witness.motions import degree_of_rigidity, twist_count
from gcsplan.model.system import Kind, Node
from gcsplan.planner.clusters import Assembly, Vertex
from gcsplan.planner.counting.dense import dense_part
from gcsplan.planner.counting.flow import Edge
from gcsplan.planner.counting.rigidity import fooled, objects_of, rigid_freedom


def minimal_rigid_part(assembly: Assembly, edge: Edge) -> list[Vertex] | None:
    work, test = assembly.work, assembly.options.rigidity
    width = twist_count(work.space)

    def is_rigid(part: list[Vertex], freedom: int) -> bool:
        nodes = [vertex for vertex in part if isinstance(vertex, Node)]
        if _is_trivial(assembly, part, nodes):
            return False
        degree = width if len(nodes) < len(part) else degree_of_rigidity(work.witness, nodes)
        if test == "structural" and 0 < degree < width:
            objects = list(dict.fromkeys(objects_of(nodes).values()))
            if rigid_freedom(work.witness, objects, test) == width:
                assembly.note(fooled(test, [each.name for each in objects]))
        return freedom <= degree and degree in (0, width)

    return dense_part(
        assembly.network, edge.ends, width, is_rigid, lambda part: _neighbours(assembly, edge, part)
    )


def _is_trivial(assembly: Assembly, part: list[Vertex], nodes: list[Node]) -> bool:
    """A cluster with its own members, or a bar or a face: a frame with nothing in it.

    As published, without refinement, a bar in the plane and a face in space are clusters.
    """
    bodies = len(part) - len(nodes)
    if bodies == 0 and all(node.kind is Kind.POINT for node in nodes):
        return len(nodes) < assembly.work.space + assembly.options.refine
    return bodies < 2 and not any(
        e.subject for vertex in part for e in assembly.network.held_by(vertex)
    )


def _neighbours(assembly: Assembly, edge: Edge, part: list[Vertex]) -> list[Vertex]:
    """Vertices of which any larger rigid part has one."""
    edges_at = assembly.network.edges_at
    ends = [end for end in edge.ends if isinstance(end, Node)]
    if all(end.kind is Kind.POINT for end in ends):
        ends = sorted(ends, key=lambda end: len(edges_at(end)))[:1]
    return [vertex for vertex in assembly.network.around(ends) if vertex not in part]
