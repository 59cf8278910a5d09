"""The completion of a sketch: what the user has not drawn, drawn to agree with the rest.

Driving values, signs and numeric starts are all read from the sketch. Read from positions made up
at random they would tear a partial sketch apart, or collapse a figure that has none.
"""

from __future__ import annotations

import numpy as np

from gcsplan.analysis.witness.collapse import count_shrunk, project_without_collapse
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.model.residuals import facing, opposed, perpendicular, squared_distance
from gcsplan.model.selections import unsketched, with_residual, without_helpers
from gcsplan.model.system import Equation, Kind, Node, Role, System
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.roles import SIDE

# More unknowns are left as they were made up.
_MOST_UNKNOWNS = 3000
# A line has collapsed if a projection leaves less than this share of it.
_COLLAPSED = 0.02


def undrawn(system: System) -> set[Node]:
    """The nodes of objects that have no sketch, or a collapsed one."""
    return set(without_helpers(unsketched(system.nodes))) | _ends_drawn_together(system)


def complete_sketch(witness: Witness, missing: set[Node], is_free: bool) -> None:
    """Give the `missing` nodes, and their helpers, values that agree with the rest of the sketch.

    A figure with no drawn point is left alone unless it `is_free` to deform.
    """
    system = witness.system
    has_collapsed_ends = any([node.sketched for node in missing])
    is_drawn = any([node.sketched and node.kind is Kind.POINT for node in system.nodes])
    if not (is_free or is_drawn):
        return
    equations = [e for e in system.equations if not missing.isdisjoint(e.nodes)]
    moving = missing | {node for e in equations for node in e.nodes if node.helper}
    equations = [e for e in system.equations if not moving.isdisjoint(e.nodes)]
    unknowns = [i for node in system.nodes if node in moving for i in node.registers]
    if not equations or len(unknowns) > _MOST_UNKNOWNS:
        return
    values = system.values.copy()
    if has_collapsed_ends or any(equation.role <= Role.INCIDENCE for equation in equations):
        sides = [i for e in equations for i in e.slots if system.roles[i] == SIDE]
        for register in unknowns + sides:
            values[register] = witness.values[register]
    sizes = np.zeros(len(values))
    sizes[unknowns] = [witness.weight(register) for register in unknowns]
    if is_drawn:
        values = _with_sides_as_drawn(system, equations, values, sizes)
    lengths = with_residual(system.conditions, (squared_distance,))
    for _ in range(2):
        # The least lengths come from a start that may be far too large, so they are set twice.
        moved, _ = project_without_collapse(system, equations, values, sizes)
        # Sides chosen at random may leave no figure but one whose lines have no length.
        if not np.isfinite(moved).all() or count_shrunk(lengths, values, moved, _COLLAPSED):
            break
        values = moved
    system.values[:] = values


def _with_sides_as_drawn(
    system: System, equations: list[Equation], values: list[float], sizes: np.ndarray
) -> list[float]:
    """The values with each side as it fits best, once equations without sides have been met."""
    sides = {e: [i for i in e.slots if system.roles[i] == SIDE] for e in equations}
    plain = [e for e in equations if not sides[e]]
    if not plain or len(plain) == len(equations):
        return values
    placed, _ = project_without_collapse(system, plain, values, sizes)
    if not np.isfinite(placed).all():
        return values
    for equation, own in sides.items():
        for side in own:
            kept = _miss(equation, placed)
            placed[side] *= -1
            if not _miss(equation, placed) < kept:
                placed[side] *= -1
    return placed


def _miss(equation: Equation, values: list[float]) -> float:
    inputs = np.array([[values[i] for i in equation.slots]])
    return abs(float(evaluate_rows(equation.formula, inputs)[0, 0]))


def _ends_drawn_together(system: System) -> set[Node]:
    """The ends of each line or arm that must have a length, and is drawn with none."""
    values = system.values
    ends: set[Node] = set()
    for guard in system.conditions:
        if guard.relation == ">" and guard.residual in (
            squared_distance,
            facing,
            perpendicular,
            opposed,
        ):
            for tail, head in zip(guard.arguments[0:4:2], guard.arguments[1:4:2]):
                if all([values[i] == values[j] for i, j in zip(tail, head)]):
                    ends.update(filter(None, [system.node_of[tail[0]], system.node_of[head[0]]]))
    return ends
