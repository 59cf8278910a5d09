"""The reference figure, before planning: the solution that the sketch means.

A plan reads its signs, its numeric starts and its driving values there. Read off a rough sketch
they could belong to a figure that nobody meant.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.analysis.structure import Structure
from gcsplan.figure.check import Check
from gcsplan.figure.forms import Layout
from gcsplan.figure.nearest import settle
from gcsplan.figure.part import Graph, Part
from gcsplan.model.statements import inequalities
from gcsplan.model.system import Equation, Kind, Node, System
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.batch import Floats
from gcsplan.plan.construction import Condition


def is_built_first(structure: Structure) -> bool:
    """Whether a figure is large and determined: its steps then cost far less than settling it."""
    unknowns = sum([len(node.registers) for node in structure.system.nodes if not node.helper])
    return unknowns > limits.LARGEST_SETTLED and not structure.dof


def settle_sketch(structure: Structure, system: System, held: Sequence[Equation]) -> bool:
    """Move the values of `system`, a copy of the structure's, to the solution that they mean.

    The equations `held` keep some of them as drawn. False if the values are left as they were and
    are no solution: where nothing is drawn, where none was found near, or if it `is_built_first`.
    """
    own = [node for node in system.nodes if not node.helper]
    points = [node for node in own if node.kind is Kind.POINT]
    if not any([node.sketched for node in points or own]) or is_built_first(structure):
        return False

    equations = [*system.equations, *system.conditions, *held]
    free = [node for shape in system.shapes.values() if not shape.points for node in shape.nodes]
    layout = layout_of("".join(system.roles), equations, system.senses, points, free)
    check, x = Check(layout, system.values, (), system.origin), layout.gather(system.values)
    if check.residual(x) <= limits.TOLERANCE:
        return True

    graph = Graph(layout, inequalities(structure.statements))
    rows = graph.connected((check.misses(x) > limits.TOLERANCE).nonzero()[0].tolist())
    if not rows:
        return False
    part = Part(graph, rows, system.values, check.scales(x).problem)

    def accepts(vector: Floats) -> bool:
        return (
            check.residual(layout.gather(part.scatter(vector, system.values))) <= limits.TOLERANCE
        )

    undrawn = {register for node in own if not node.sketched for register in node.registers}
    spare = set(structure.basis.redundant)
    redundant = {row for row, equation in enumerate(equations) if equation in spare}
    settled = settle(part, part.gather(system.values), accepts, undrawn, redundant)
    # The plan of a determined figure keeps the drawn sides, which least squares may have left.
    if settled is None or not (settled.is_meant or structure.dof):
        return False
    system.values[:] = part.scatter(settled.x, system.values)
    return True


def layout_of(
    roles: str,
    equations: Sequence[Equation],
    senses: Sequence[Equation],
    points: Sequence[Node],
    others: Sequence[Node],
) -> Layout:
    """For a figure that has no plan yet. `others` are its objects that are no points."""
    conditions, kept = (
        [Condition(e.formula, e.slots, e.relation, e.owners) for e in each]
        for each in (equations, senses)
    )
    shown = [register for node in others for register in node.registers]
    return Layout(conditions, kept, roles, [p.registers for p in points], shown)
