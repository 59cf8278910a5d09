"""CA (Jermann 2002, section 5.5.2): the whole aggregate becomes a frame, and shares nothing."""

from __future__ import annotations

from gcsplan.planner.classic.graph import Aggregate, Frame, Graph, nodes_of
from gcsplan.planner.classic.solving import solve_aggregate


def condense(graph: Graph, aggregate: Aggregate) -> Frame:
    frame = Frame(solve_aggregate(graph.assembly, aggregate), nodes_of(aggregate.vertices))
    graph.replace(aggregate.vertices, frame)
    return frame
