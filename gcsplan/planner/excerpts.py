"""Plan one part of a reduction on its own, and take that plan over if it proves better."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.model.system import Equation
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.steps.emission import emit_checks
from gcsplan.planner.tasks import Task


def excerpt_of(reduction: Reduction, equations: Sequence[Equation]) -> Reduction:
    """A recursive reduction of some unused equations, with what the ground has of their nodes."""
    nodes = list({node: None for equation in equations for node in equation.nodes})
    nodes += [node.direction for node in nodes if node.direction and node.direction not in nodes]
    inside = set(nodes)
    whole = reduction.task
    near = {equation: None for node in nodes for equation in reduction.unused_at[node]}
    lemmas = [e for e in near if e in reduction.lemmas and inside.issuperset(e.nodes)]
    task = Task(whole.witness, nodes, list(equations), [], [], whole.place, lemmas, whole)
    excerpt = Reduction(reduction.work, task, True, reduction.next_cluster, reduction.options)
    excerpt.is_narrated = reduction.is_narrated
    at = reduction.ground.at
    excerpt.ground.at.update({i: at[i] for node in nodes for i in node.registers if i in at})
    written = [node for node in nodes if not at.keys().isdisjoint(node.registers)]
    excerpt.record(excerpt.ground, written)
    return excerpt


def take_over(reduction: Reduction, excerpt: Reduction) -> None:
    """Add the steps of an excerpt that has placed all its nodes."""
    ground = reduction.ground
    found = [node for node in excerpt.task.nodes if not reduction.knows(ground, node)]
    reduction.steps += excerpt.steps
    reduction.narration.extend(excerpt.narration)
    reduction.clusters.extend(excerpt.clusters)
    ground.at.update(excerpt.ground.at)
    for equation in excerpt.task.basis:
        reduction.mark_used(equation)
    reduction.record(ground, found)
    emit_checks(reduction)
