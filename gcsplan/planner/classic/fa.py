"""FA (Jermann 2002, section 5.5.3): the interior becomes a frame, and the frontier is tied to it.

An aggregate that is all frontier is left as it is.
"""

from __future__ import annotations

from gcsplan.model.system import Node
from gcsplan.planner.classic.graph import Aggregate, Frame, Graph, nodes_of
from gcsplan.planner.classic.solving import solve_aggregate


def condense(graph: Graph, aggregate: Aggregate) -> Frame | None:
    interior = graph.interior(aggregate)
    if not interior:
        return None
    hidden = set(interior)
    frontier = [v for v in aggregate.vertices if v not in hidden and isinstance(v, Node)]
    frame = Frame(solve_aggregate(graph.assembly, aggregate), nodes_of(interior), frontier)
    for link in aggregate.links:
        graph.network.remove(link)
    graph.replace(interior, frame)
    for each in frontier:
        for _ in range(graph.capacity(each)):
            graph.link((each, frame), None)
    return frame
