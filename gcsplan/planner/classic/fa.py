"""FA (Jermann 2002, section 5.5.3): the interior becomes a frame, and the frontier is tied to it.

An aggregate that is all frontier is left as it is.
"""

from __future__ import annotations

from gcsplan.model.system import Node
from gcsplan.planner.classic.graph import Aggregate, ConstraintGraph, FrameVertex, nodes_of
from gcsplan.planner.classic.steps import solve_aggregate


def condense(graph: ConstraintGraph, aggregate: Aggregate) -> FrameVertex | None:
    """Solve an aggregate, and put a frame in place of its interior. None if it has no interior."""
    interior = graph.interior(aggregate)
    if not interior:
        return None
    hidden = set(interior)
    frontier = [v for v in aggregate.vertices if v not in hidden and isinstance(v, Node)]
    frame = FrameVertex(solve_aggregate(graph.reduction, aggregate), nodes_of(interior), frontier)
    for link in aggregate.links:
        graph.network.remove(link)
    graph.replace(interior, frame)
    for each in frontier:
        for _ in range(graph.capacity(each)):
            graph.link((each, frame), None)
    return frame
