"""Plan one part of an assembly on its own, and take that plan over if it proves better."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.model.system import Equation, Node
from gcsplan.planner.clusters import Assembly
from gcsplan.planner.steps.emitting import emit_checks
from gcsplan.planner.tasks import Task


def excerpt_of(assembly: Assembly, equations: Sequence[Equation]) -> Assembly:
    """A recursive assembly of some unused equations, whose ground starts as the whole's is."""
    nodes = list({node: None for equation in equations for node in equation.nodes})
    nodes += [node.direction for node in nodes if node.direction and node.direction not in nodes]
    inside, whole = set(nodes), assembly.task
    near = {equation: None for node in nodes for equation in assembly.open[node]}
    lemmas = [e for e in near if e in assembly.lemmas and inside.issuperset(e.nodes)]
    task = Task(whole.witness, nodes, list(equations), [], [], whole.place, lemmas, whole)
    excerpt = Assembly(assembly.work, task, True, assembly.next_cluster, assembly.options)
    excerpt.narrate, at = assembly.narrate, assembly.ground.at
    excerpt.ground.at.update({i: at[i] for node in nodes for i in node.registers if i in at})
    excerpt.record(excerpt.ground, _written(excerpt, nodes))
    return excerpt


def take_over(assembly: Assembly, excerpt: Assembly) -> None:
    """Add the steps of an excerpt that has placed all its nodes."""
    ground = assembly.ground
    found = [node for node in excerpt.task.nodes if not assembly.knows(ground, node)]
    assembly.steps += excerpt.steps
    assembly.story.extend(excerpt.story)
    assembly.clusters.extend(excerpt.clusters)
    ground.at.update(excerpt.ground.at)
    for equation in excerpt.task.basis:
        assembly.use(equation)
    assembly.record(ground, found)
    emit_checks(assembly)


def _written(assembly: Assembly, nodes: list[Node]) -> list[Node]:
    return [node for node in nodes if not assembly.ground.at.keys().isdisjoint(node.registers)]
