"""CA (Jermann 2002, section 5.5.2): the whole aggregate becomes a frame, and shares nothing."""

from __future__ import annotations

from gcsplan.planner.classic.graph import Aggregate, ConstraintGraph, FrameVertex, nodes_of
from gcsplan.planner.classic.steps import solve_aggregate


def condense(graph: ConstraintGraph, aggregate: Aggregate) -> FrameVertex:
    """Solve an aggregate, and put one frame in its place."""
    frame = FrameVertex(solve_aggregate(graph.reduction, aggregate), nodes_of(aggregate.vertices))
    graph.replace(aggregate.vertices, frame)
    return frame
