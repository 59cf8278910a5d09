"""The reference figure, before planning: the solution that the sketch means.

A plan reads its signs, its numeric starts and its driving values there. Read off a rough sketch
they could belong to a figure that nobody meant.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

from gcsplan.analysis.ranks.basis import eliminate
from gcsplan.analysis.ranks.counts import Counts
from gcsplan.figure.check import Check
from gcsplan.figure.layout import Layout
from gcsplan.figure.nearest import settle
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.selections import of_kind, register_count, without_helpers
from gcsplan.model.system import Equation, Kind, Node, Role, System
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import packed
from gcsplan.plan.step import Condition


def is_large(system: System) -> bool:
    """Whether settling a system would cost far more than its steps do, if it is determined."""
    return register_count(without_helpers(system.nodes)) > limits.LARGEST_SETTLED


def settle_sketch(
    system: System,
    bounds: Collection[str],
    held: Sequence[Equation],
    counts: Callable[[], Counts],
    is_built: bool = False,
) -> list[float] | None:
    """The registers of the solution that a system's values mean.

    `bounds` are the ids of its inequalities, and the equations `held` keep some values as drawn.
    `counts` are those of the sketch's own family, which a good sketch is settled without. None if
    nothing is drawn, if no solution was found near, or if the figure is large and its steps
    determine it. A sketch that `is_built` from the dimensions needs only its last digits.
    """
    own = without_helpers(system.nodes)
    points = of_kind(own, Kind.POINT)
    if not (is_built or any(node.sketched for node in points or own)):
        return None
    if is_large(system) and not is_built and _is_determined(counts()):
        return None

    equations = [*system.equations, *system.conditions, *held]
    layout = whole_layout(system, equations)
    check = Check(layout, system.values, (), system.origin)
    x = layout.gather(system.values)
    if check.accepted(x) is not None:
        return system.values

    graph = ConditionGraph(layout, bounds)
    rows = list(range(len(layout.conditions)))
    if graph.components != [rows]:
        # Only the connected parts that miss a constraint move.
        rows = graph.connected((check.misses(x) > limits.TOLERANCE).nonzero()[0].tolist())
    if not rows:
        return None
    part = Subfigure(graph, rows, system.values, check.scales(x).problem)

    def accepts(vector: Floats) -> bool:
        figure = layout.gather(part.scatter(vector, system.values))
        return check.accepted(figure) is not None

    if is_built:
        fitted = part.fitted(part.gather(system.values)).x
        return part.scatter(fitted, system.values) if accepts(fitted) else None

    def redundant(errors: Floats) -> set[int]:
        misses = {equations[row]: e for row, e in zip(rows, errors) if row < len(equations)}
        spare = _worst_drawn(counts(), misses)
        return {row for row, equation in enumerate(equations) if equation in spare}

    undrawn = {register for node in own if not node.sketched for register in node.registers}
    settled = settle(part, part.gather(system.values), accepts, undrawn, redundant)
    # The plan of a determined figure keeps the drawn sides, which least squares may have left.
    if settled is None or not (settled.is_meant or counts().dof):
        return None
    return part.scatter(settled.x, system.values)


def _is_determined(counts: Counts) -> bool:
    """Whether steps alone give the figure. They cannot fit dependent dimensions with tolerances."""
    return not counts.dof and not (counts.basis.redundant and counts.witness.system.tolerances)


def _worst_drawn(counts: Counts, misses: Mapping[Equation, float]) -> set[Equation]:
    """Equations that follow from the rest: of dependent dimensions, those that are missed most.

    A wrong one then moves nothing. Left in, it would drag the figure to a dead end.
    """
    witness, spare = counts.witness, counts.basis.redundant
    if spare and not is_large(witness.system):
        missed = {e: miss for e, miss in misses.items() if e.role is Role.DIMENSION}
        _, spare = eliminate(witness, witness.system.equations, lambda e: missed.get(e, 0.0))
    return set(spare)


def whole_layout(system: System, equations: Sequence[Equation]) -> Layout:
    """The layout of all of a system's objects and senses, under these equations."""
    points = [node for node in system.nodes if node.kind is Kind.POINT and not node.helper]
    free = [node for shape in system.shapes.values() if not shape.points for node in shape.nodes]
    return layout_of(system, "".join(system.roles), equations, system.senses, points, free)


def layout_of(
    system: System,
    roles: str,
    equations: Sequence[Equation],
    senses: Sequence[Equation],
    points: Sequence[Node],
    others: Sequence[Node],
) -> Layout:
    """The layout of part of a system.

    `roles` are the system's, joined into a string. `others` are objects that are no points.
    """
    shown = [register for node in others for register in node.registers]
    positions = [point.registers for point in points]
    return Layout(
        _conditions(equations), _conditions(senses), roles, positions, shown, (), system.tolerances
    )


def _conditions(equations: Sequence[Equation]) -> list[Condition]:
    return [packed(Condition, (e.formula, e.slots, e.relation, e.owners)) for e in equations]
