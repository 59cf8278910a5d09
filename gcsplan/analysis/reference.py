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
from gcsplan.model.system import Equation, Kind, System
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.tolerances import LARGEST_SETTLED, TOLERANCE
from gcsplan.plan.construction import Condition


def settle_sketch(structure: Structure, system: System, held: Sequence[Equation]) -> bool:
    """Move the values of `system`, a copy of the structure's, to the solution that they mean.

    The equations `held` keep some of them as drawn. False if the values are left as they were and
    are no solution: where nothing is drawn, where none was found near, and where the figure is
    large and determined, so that its plan builds it for less.
    """
    own = [node for node in system.nodes if not node.helper]
    points = [node for node in own if node.kind is Kind.POINT]
    is_large = sum([len(node.registers) for node in own]) > LARGEST_SETTLED
    if not any([node.sketched for node in points or own]) or (is_large and not structure.dof):
        return False

    equations = [*system.equations, *system.conditions, *held]
    layout = Layout(
        _conditions(equations),
        _conditions(system.senses),
        "".join(system.roles),
        [point.registers for point in points],
    )
    check, x = Check(layout, system.values, (), system.origin), layout.gather(system.values)
    if check.residual(x) <= TOLERANCE:
        return True

    graph = Graph(layout, inequalities(structure.statements))
    rows = graph.connected((check.misses(x) > TOLERANCE).nonzero()[0].tolist())
    if not rows:
        return False
    part = Part(graph, rows, system.values, check.scales(x).problem)

    def accepts(vector: Floats) -> bool:
        return check.residual(layout.gather(part.scatter(vector, system.values))) <= TOLERANCE

    undrawn = {register for node in own if not node.sketched for register in node.registers}
    spare = set(structure.basis.redundant)
    redundant = {row for row, equation in enumerate(equations) if equation in spare}
    settled = settle(part, part.gather(system.values), accepts, undrawn, redundant)
    # The plan of a determined figure keeps the drawn sides, which least squares may have left.
    if settled is None or not (settled.is_meant or structure.dof):
        return False
    system.values[:] = part.scatter(settled.x, system.values)
    return True


def _conditions(equations: Sequence[Equation]) -> list[Condition]:
    return [Condition(e.formula, e.slots, e.relation, e.owners) for e in equations]
