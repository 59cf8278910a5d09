"""MFA (Jermann 2002, section 5.5.4): the interior becomes a frame, if it is rigid by itself.

The frontier keeps its constraints and is solved again later. Tests then reject every copy of it
that does not lie as the first did, which the thesis calls annex constraints.
"""

from __future__ import annotations

from gcsplan.planner.classic.graph import Aggregate, Frame, Graph, nodes_of
from gcsplan.planner.classic.solving import solve_aggregate
from gcsplan.planner.condensation import rigidification
from gcsplan.planner.placement import carrying_prefix


def condense(graph: Graph, aggregate: Aggregate) -> Frame | None:
    assembly, interior = graph.assembly, graph.interior(aggregate)
    freedom = sum(map(graph.capacity, interior)) - len(graph.links_among(interior))
    if len(interior) < 2 or not graph.is_body(interior, freedom):
        return None
    frame = Frame(solve_aggregate(assembly, aggregate), nodes_of(interior))
    witness, hidden = assembly.work.witness, set(interior)
    frontier = [
        node
        for vertex in aggregate.vertices
        if vertex not in hidden
        for node in carrying_prefix(witness, nodes_of([vertex]))
    ]
    base = carrying_prefix(witness, frame.inside)
    for annex in rigidification(assembly, frame.local, base, frontier):
        assembly.steps += [assembly.measures.pop(i) for i in annex.slots if i in assembly.measures]
        assembly.guard(annex)
    graph.replace(interior, frame)
    return frame
