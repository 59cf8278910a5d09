"""Fusion: a minimal part that counting takes to be rigid (ES-Rigid; Jermann 2002, section 7.3).

A part is rigid when it has no more freedom than its degree of rigidity, which shows as an overload
of one more that the network cannot carry. Every earlier rigid part has been condensed, so a new
one must contain the constraint just added: only that constraint's own objects are overloaded,
with a neighbour or two where they are too few to carry a frame.
"""

from __future__ import annotations

from gcsplan.analysis.motions import degree_of_rigidity, twist_count
from gcsplan.model.system import Kind, Node
from gcsplan.planner.clusters import Assembly, Vertex
from gcsplan.planner.flow import Edge

_MOST_NEIGHBOURS_ADDED = 3
_MOST_OVERLOADS = 64


def minimal_rigid_part(assembly: Assembly, edge: Edge[Vertex]) -> list[Vertex] | None:
    network, space = assembly.network, assembly.work.space
    width = twist_count(space)
    level = [list(edge.ends)]
    tried: set[frozenset[Vertex]] = set()
    for _ in range(_MOST_NEIGHBOURS_ADDED + 1):
        found, wider = [], []
        for seed in level:
            freedom = network.overload(seed, width + 1)
            if freedom > width:
                continue
            part = network.reach(seed)
            nodes = [vertex for vertex in part if isinstance(vertex, Node)]
            degree = (
                width
                if len(nodes) < len(part)
                else degree_of_rigidity(assembly.work.witness, nodes)
            )
            if (
                freedom <= degree
                and degree in (0, width)
                and not _is_trivial(assembly, part, nodes)
            ):
                found.append(part)
                continue
            for neighbour in _neighbours(assembly, edge, part):
                key = frozenset((*seed, neighbour))
                if key not in tried and len(tried) < _MOST_OVERLOADS:
                    tried.add(key)
                    wider.append([*seed, neighbour])
        if found or not wider:
            return min(found, key=len, default=None)
        level = wider
    return None


def _is_trivial(assembly: Assembly, part: list[Vertex], nodes: list[Node]) -> bool:
    """A cluster with its own members, or a bar or a face: a frame with nothing in it."""
    bodies = len(part) - len(nodes)
    if bodies == 0 and all(node.kind is Kind.POINT for node in nodes):
        return len(nodes) <= assembly.work.space
    return bodies < 2 and not any(
        e.subject for vertex in part for e in assembly.network.held[vertex]
    )


def _neighbours(assembly: Assembly, edge: Edge[Vertex], part: list[Vertex]) -> list[Vertex]:
    """Vertices of which any larger rigid part has one."""
    edges_at = assembly.network.edges_at
    ends = [end for end in edge.ends if isinstance(end, Node)]
    if all(end.kind is Kind.POINT for end in ends):
        ends = sorted(ends, key=lambda end: len(edges_at[end]))[:1]
    near = (vertex for end in ends for other in edges_at[end] for vertex in other.ends)
    return [vertex for vertex in dict.fromkeys(near) if vertex not in part]
