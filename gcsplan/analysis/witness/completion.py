"""Draw what the user has not, so that it agrees with what they have.

Driving values, signs and numeric starts are all read from the sketch. Read from positions made up
at random they would tear a partial sketch apart, or crush a figure that has none.
"""

from __future__ import annotations

import numpy as np

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.shaking import propped
from gcsplan.model.residuals import gap
from gcsplan.model.system import SIDE, Kind, Role, System
from gcsplan.numeric.batch import Batch

_MOST_UNKNOWNS = 3000
_CRUSHED = 0.02


def complete_sketch(witness: Witness, is_free: bool) -> None:
    """Change the system's values for the objects with no sketch, and for helpers."""
    system = witness.system
    missing = {node for node in system.nodes if not node.sketched and not node.helper}
    drawn = any(node.sketched and node.kind is Kind.POINT for node in system.nodes)
    if not missing or not (is_free or drawn):
        return
    equations = [e for e in system.equations if not missing.isdisjoint(e.nodes)]
    moving = missing | {node for e in equations for node in e.nodes if node.helper}
    equations = [e for e in system.equations if not moving.isdisjoint(e.nodes)]
    unknowns = [i for node in system.nodes if node in moving for i in node.registers]
    if not equations or len(unknowns) > _MOST_UNKNOWNS:
        return
    values = system.values.copy()
    if any(equation.role <= Role.INCIDENCE for equation in equations):
        sides = [i for e in equations for i in e.slots if system.roles[i] == SIDE]
        for register in unknowns + sides:
            values[register] = witness.values[register]
    sizes = {register: witness.weight(register) for register in unknowns}
    for _ in range(2):
        # The props were set by a start that may have been far too large, so they are set twice.
        moved, _ = propped(system, equations, values, sizes)
        if not np.isfinite(moved).all() or _crushes(system, values, moved):
            break
        values = moved
    system.values[:] = values


def _crushes(system: System, before: list[float], after: list[float]) -> bool:
    """Sides chosen at random may leave no figure but one whose lines have no length."""
    batch = Batch([e for e in system.conditions if e.residual is gap], [])
    old, new = (batch.linearise(batch.gather(values))[0] for values in (before, after))
    return bool(np.any(new < _CRUSHED**2 * old))
