"""MFA (Jermann 2002, section 5.5.4): the interior becomes a frame, if it is rigid by itself.

The frontier keeps its constraints and is solved again later. Tests then reject every copy of it
that does not lie as the first did, which the thesis calls annex constraints.
"""

from __future__ import annotations

from gcsplan.planner.classic.graph import Aggregate, ConstraintGraph, FrameVertex, nodes_of
from gcsplan.planner.classic.steps import solve_aggregate
from gcsplan.planner.condensation import rigidification
from gcsplan.planner.placement import carrying_prefix


def condense(graph: ConstraintGraph, aggregate: Aggregate) -> FrameVertex | None:
    """Solve an aggregate, and put a frame in place of its interior. None if that is not rigid."""
    reduction = graph.reduction
    interior = graph.interior(aggregate)
    freedom = sum(map(graph.capacity, interior)) - len(graph.links_among(interior))
    if len(interior) < 2 or not graph.is_body(interior, freedom):
        return None
    frame = FrameVertex(solve_aggregate(reduction, aggregate), nodes_of(interior))
    witness = reduction.work.witness
    hidden = set(interior)
    frontier = [
        node
        for vertex in aggregate.vertices
        if vertex not in hidden
        for node in carrying_prefix(witness, nodes_of([vertex]))
    ]
    base = carrying_prefix(witness, frame.inside)
    for annex in rigidification(reduction, frame.local, base, frontier):
        reduction.steps += [
            reduction.measures.pop(i) for i in annex.slots if i in reduction.measures
        ]
        reduction.add_guard(annex)
    graph.replace(interior, frame)
    return frame
