"""A task while it is being restated, and what it takes to undo that in the finished plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import mul

from gcsplan.model import residuals as r
from gcsplan.model.selections import register_count
from gcsplan.model.system import ONE, Argument, Equation, Node, Registers, Role
from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.steps.descriptions import BlockDescription
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace

Span = tuple[Registers, Registers]
# Points are apart if a coordinate differs by more than this share of the figure.
_APART = 1e-4


def span(a: Registers, b: Registers) -> Span:
    """The registers of two points, in an order that is the same whichever comes first."""
    return (a, b) if a < b else (b, a)


@dataclass
class Presolved:
    """A restated task, with what it takes to give its plan the original's names.

    `merged` maps nodes to those that stand for them, and `joined_by` gives those the constraints
    that this has used up. `restated` are forms for the final check that need no unused sign. It is
    `aligned` if two points were stated to share a coordinate.
    """

    task: Task
    aligned: bool = False
    merged: dict[Node, Node] = field(default_factory=dict)
    joined_by: dict[Node, tuple[str, ...]] = field(default_factory=dict)
    restated: dict[Equation, Equation] = field(default_factory=dict)

    def restore(self, reduction: Reduction) -> None:
        """Give merged nodes their values, and their names a step."""
        if not self.merged:
            return
        work, at = reduction.work, reduction.ground.at
        names: dict[Node, tuple[str, ...]] = {}
        for node, kept in self.merged.items():
            at.update(zip(node.registers, reduction.ground.locate(kept.registers)))
            names[kept] = names.get(kept, ()) + work.objects.get(node, ())
        waiting = {at[kept.registers[-1]]: kept for kept in names}
        for step in reduction.steps:
            for register in step.writes():
                if kept_node := waiting.pop(register, None):
                    if isinstance(step.description, BlockDescription):
                        step.description.also_place(names[kept_node])
                    else:
                        step.places = tuple(dict.fromkeys(step.places + names[kept_node]))
                    step.constraints = tuple(
                        dict.fromkeys(step.constraints + self.joined_by[kept_node])
                    )


def _either_side(p: Vector, a: Vector, b: Vector, length: Number) -> Number:
    return abs(r.parallel(a, b, a, p)) - length * r.span_length(a, b)


class Restatement:
    """A draft of a task, which the passes of presolve change in turn."""

    def __init__(self, work: Workspace, task: Task) -> None:
        self.work = work
        self.nodes = list(task.nodes)
        self.basis = list(task.basis)
        self.checks = list(task.checks)
        self.guards = list(task.guards)
        self.lemmas: list[Equation] = []
        self.merged: dict[Node, Node] = {}
        self.joined_by: dict[Node, tuple[str, ...]] = {}
        self.aligned = False
        self.changed = False
        self._original = task
        self._place: dict[Node, int] = {}
        self._freedom = self._count_freedom()

    def _count_freedom(self) -> int:
        return register_count(self.nodes) - len(self.basis)

    def replacement(
        self, old: Equation, residual: r.Residual, *arguments: Argument, invariant: bool = True
    ) -> Equation:
        """An equation that takes the place of `old`."""
        self.changed = True
        return self.work.system.equation(
            residual, arguments, old.role, old.owners, invariant and old.invariant
        )

    def restate(self, forms: Mapping[Equation, Equation]) -> None:
        """Give some equations of the basis these forms."""
        if forms:
            self.basis = list(map(forms.get, self.basis, self.basis))

    def definition(
        self, residual: r.Residual, *arguments: Argument, owners: tuple[str, ...] = ()
    ) -> Equation:
        """An equation that ties a helper to the nodes that it is made from."""
        return self.work.system.equation(residual, arguments, Role.DEFINITION, owners)

    def add_helper(self, helper: Node, near: Registers) -> Node:
        """Add a helper, to be placed about when the node at `near` is."""
        (neighbour,) = self.work.nodes_of(near[:1])
        self._place[helper] = self._place.get(neighbour) or self._original.place.get(neighbour, 0)
        self.nodes.append(helper)
        self.changed = True
        return helper

    def rename(self, merged: Mapping[Node, Node]) -> None:
        """Write each node in `merged` as the one that stands for it."""
        new = {
            old: i
            for node, kept in merged.items()
            for old, i in zip(node.registers, kept.registers)
        }

        for equations in (self.basis, self.checks, self.guards):
            equations[:] = self.work.system.renamed(equations, new)
        self.nodes = [node for node in self.nodes if node not in merged]
        self.merged.update(merged)
        self.changed = True

    def pointing(self, u: Registers, a: Registers, b: Registers) -> Span:
        """A unit vector or its reverse, whichever runs from `a` to `b` in the sketch."""
        work = self.work
        along = sum(map(mul, work.drawn(work.zero, u), work.drawn(a, b)))
        return (work.zero, u) if along >= 0 else (u, work.zero)

    def is_apart(self, a: Registers, b: Registers) -> bool:
        """Whether two points differ at the witness, and so have a direction."""
        witness = self.work.witness
        return any(
            abs(witness.values[i] - witness.values[j]) > _APART * witness.scale
            for i, j in zip(a, b)
        )

    def finished(self) -> Presolved:
        """The task as it now stands."""
        if not self.changed or self._count_freedom() != self._freedom:
            return Presolved(self._original)
        place = {
            node: self._place.get(node) or self._original.place.get(node, 0) for node in self.nodes
        }
        task = Task(
            self.work.witness, self.nodes, self.basis, self.checks, self.guards, place, self.lemmas
        )
        restated = {
            e: self.replacement(e, _either_side, *e.arguments[:3], e.arguments[4])
            for e in self._original.basis
            if e.residual is r.beside and e.arguments[3] != ONE
        }
        return Presolved(task, self.aligned, self.merged, self.joined_by, restated)
