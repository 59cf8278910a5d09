"""A classic method on one part of a problem. What it leaves goes to matching, frames and all."""

from __future__ import annotations

from collections.abc import Callable

from gcsplan.analysis.matching import coarse_parts
from gcsplan.model.system import Kind
from gcsplan.planner.classic import ca, fa, mfa
from gcsplan.planner.classic.graph import Aggregate, ConstraintGraph, FrameVertex
from gcsplan.planner.classic.steps import adopt_largest_frame, solve_stage
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.equational.planner import matching_inputs
from gcsplan.planner.freedom.final_frame import stop_motions
from gcsplan.planner.loop import rigidify
from gcsplan.planner.steps.emission import emit, emit_checks
from gcsplan.words import listed

CONDENSATIONS: dict[str, Callable[[ConstraintGraph, Aggregate], FrameVertex | None]] = {
    "ca": ca.condense,
    "fa": fa.condense,
    "mfa": mfa.condense,
    "ca+mfa": lambda graph, aggregate: (
        mfa.condense(graph, aggregate) or ca.condense(graph, aggregate)
    ),
}


class _Classic:
    def __init__(self, graph: ConstraintGraph, method: str) -> None:
        self._graph, self._method = graph, method

    def fuse(self) -> Aggregate | None:
        if aggregate := self._graph.fuse():
            self._graph.reduction.narrate("fusion", "", aggregate.vertices)
        return aggregate

    def extend(self, aggregate: Aggregate) -> None:
        self._graph.extend(aggregate)
        for vertices, _ in aggregate.stages[1:]:
            self._graph.reduction.narrate("extension", "", vertices)

    def condense(self, aggregate: Aggregate) -> None:
        graph = self._graph
        frame = CONDENSATIONS[self._method](graph, aggregate)
        frontier = [vertex for vertex in aggregate.vertices if vertex in graph.vertices]
        graph.remember([frame, *frontier] if frame else frontier)
        what = f"frame {frame.name}, frontier: " if frame else "not possible for "
        graph.reduction.narrate("condensation", what, frontier)


def plan_classic(reduction: Reduction, method: str) -> None:
    """Add the steps of a task by one of the `CONDENSATIONS`. Raises `Unmatched`."""
    task, ground = reduction.task, reduction.ground
    _solve_numbers(reduction)
    graph = ConstraintGraph(reduction)
    rigidify(_Classic(graph, method))

    vertices = list(graph.vertices)
    links = graph.links_among(vertices)
    vertices += [n for n in task.nodes if n.kind is Kind.SCALAR and n not in reduction.scalars]
    if len(vertices) > 1 or graph.untreated:
        reduction.note(f"{method} hands {listed([each.name for each in vertices])} to dm")
    base = None if len(task.blocked) else adopt_largest_frame(reduction, ground, vertices)
    rest = [vertex for vertex in vertices if vertex is not base]
    if rest:
        held = [] if base else stop_motions(reduction)
        held += matching_inputs(reduction, held)
        solve_stage(reduction, ground, (rest, links), graph.untreated + held, refine=True)


def _solve_numbers(reduction: Reduction) -> None:
    """Solve the radii and vars that need no geometry, which are then dimensions like any other."""
    node_of = reduction.work.system.node_of
    equations = [e for e in reduction.task.basis if all(n.kind is Kind.SCALAR for n in e.nodes)]
    reads = [[i for i in dict.fromkeys(equation.slots) if node_of[i]] for equation in equations]
    parts = coarse_parts(reads, sorted({register for row in reads for register in row}))
    emit_checks(reduction)
    blocks = [(block.unknowns, [equations[i] for i in block.equations]) for block in parts.blocks]
    emit(reduction, reduction.ground, blocks)
