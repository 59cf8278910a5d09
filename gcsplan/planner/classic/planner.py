"""A classic method on one part of a problem. What it leaves goes to matching, frames and all."""

from __future__ import annotations

from collections.abc import Callable

from gcsplan.analysis.matching import coarse_parts
from gcsplan.model.system import Kind
from gcsplan.planner.classic import ca, fa, mfa
from gcsplan.planner.classic.graph import Aggregate, Frame, Graph
from gcsplan.planner.classic.solving import settle_on_largest, solve_stage
from gcsplan.planner.clusters import Assembly
from gcsplan.planner.equational.planner import matching_inputs
from gcsplan.planner.freedom.grounding import stop_motions
from gcsplan.planner.loop import rigidify
from gcsplan.planner.steps.emitting import emit, emit_checks
from gcsplan.words import listed

CONDENSATIONS: dict[str, Callable[[Graph, Aggregate], Frame | None]] = {
    "ca": ca.condense,
    "fa": fa.condense,
    "mfa": mfa.condense,
    "ca+mfa": lambda graph, aggregate: (
        mfa.condense(graph, aggregate) or ca.condense(graph, aggregate)
    ),
}


class _Classic:
    def __init__(self, graph: Graph, method: str) -> None:
        self._graph, self._method = graph, method

    def fuse(self) -> Aggregate | None:
        if aggregate := self._graph.fuse():
            self._graph.assembly.tell("fusion", "", aggregate.vertices)
        return aggregate

    def extend(self, aggregate: Aggregate) -> None:
        self._graph.extend(aggregate)
        for vertices, _ in aggregate.stages[1:]:
            self._graph.assembly.tell("extension", "", vertices)

    def condense(self, aggregate: Aggregate) -> None:
        graph = self._graph
        frame = CONDENSATIONS[self._method](graph, aggregate)
        frontier = [vertex for vertex in aggregate.vertices if vertex in graph.vertices]
        graph.remember([frame, *frontier] if frame else frontier)
        what = f"frame {frame.name}, frontier: " if frame else "not possible for "
        graph.assembly.tell("condensation", what, frontier)


def plan_classic(assembly: Assembly, method: str) -> None:
    task, ground = assembly.task, assembly.ground
    _solve_numbers(assembly)
    graph = Graph(assembly)
    rigidify(_Classic(graph, method))

    vertices = list(graph.vertices)
    links = graph.links_among(vertices)
    vertices += [n for n in task.nodes if n.kind is Kind.SCALAR and n not in assembly.scalars]
    if len(vertices) > 1 or graph.untreated:
        assembly.note(f"{method} hands {listed([each.name for each in vertices])} to dm")
    base = None if len(task.blocked) else settle_on_largest(assembly, ground, vertices)
    rest = [vertex for vertex in vertices if vertex is not base]
    if rest:
        held = [] if base else stop_motions(assembly)
        held += matching_inputs(assembly, held)
        solve_stage(assembly, ground, (rest, links), graph.untreated + held, refine=True)


def _solve_numbers(assembly: Assembly) -> None:
    """Radii and vars that need no geometry are dimensions like any other."""
    node_of = assembly.work.system.node_of
    equations = [e for e in assembly.task.basis if all(n.kind is Kind.SCALAR for n in e.nodes)]
    reads = [[i for i in dict.fromkeys(equation.slots) if node_of[i]] for equation in equations]
    parts = coarse_parts(reads, sorted({register for row in reads for register in row}))
    emit_checks(assembly)
    blocks = [(block.unknowns, [equations[i] for i in block.equations]) for block in parts.blocks]
    emit(assembly, assembly.ground, blocks)
