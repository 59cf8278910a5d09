"""Why a search found nothing, in the user's terms."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.failure.blame import AdjointSweep
from gcsplan.backends.failure.gaps import find_gap
from gcsplan.backends.search import Search
from gcsplan.errors import NoSolution
from gcsplan.numeric.tolerances import TOLERANCE
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# A check that rests on more constraints than this names only its own.
_MOST_BEHIND_A_CHECK = 12


def explain(program: Program, search: Search) -> NoSolution:
    """The failure at the search's dead end, with the constraints that it rests on."""
    construction = program.construction
    if search.dead_end is None:
        search.reject()
    assert search.dead_end is not None
    step, condition, error, registers = search.dead_end
    registers = registers.copy()
    scale = search.units.extent
    sweep = AdjointSweep(registers, construction.roles, scale)
    constraints = step.constraints
    with np.errstate(all="ignore"):
        if condition is None and step.solver not in ("", "linear"):
            reason = "no root was found"
        elif condition is None or condition in step.equations:
            reason = "there is no real root" if condition else "the construction is singular"
            equations = step.equations
            if gap := find_gap(step, registers, construction.space, scale):
                reason, equations = gap.reason, gap.equations
                if gap.nearest is not None:
                    for register, value in zip(step.unknowns, gap.nearest):
                        registers[register] = float(value)
            if equations and sweep.start(equations, step.unknowns):
                constraints = _behind(construction, step, sweep) or constraints
        elif condition.relation == "=":
            constraints = condition.constraints or constraints
            off = f"off by {error:.2g} of the figure's size" if error < 1e3 else "far from holding"
            if construction.tolerances and error <= TOLERANCE:
                off = "beyond its tolerance"
            reason = f"the others leave {', '.join(constraints) or 'it'} {off}"
            if sweep.start([condition], ()):
                sweep.through(step)
                behind = _behind(construction, step, sweep)
                if 0 < len(behind) <= _MOST_BEHIND_A_CHECK:
                    constraints = behind
        elif condition in construction.senses:
            constraints = condition.constraints
            reason = f"{', '.join(constraints)} would run against the way that it is drawn"
        else:
            constraints = condition.constraints or constraints
            if step.op == "check":
                reason = "it does not hold"
            elif condition.relation == ">=":
                reason = "that lies beyond the end of its range"
            else:
                reason = "the figure collapses or reverses"
    if search.gave_up:
        reason += "; the search of other branches stopped at its limit"
    complete = search.exhaustive and not construction.driving
    return NoSolution(step.id, constraints, f"{step.text}: {reason}", complete, search.gave_up)


def _behind(construction: Construction, failed: Step, sweep: AdjointSweep) -> tuple[str, ...]:
    """The constraints that a failure depends on, in the file's order."""
    earlier = list(takewhile(lambda step: step.id != failed.id, construction.steps))
    for step in reversed(earlier):
        sweep.through(step)
    stated = (name for condition in construction.conditions for name in condition.constraints)
    in_order = [name for name in stated if name in sweep.constraints]
    return tuple(dict.fromkeys([*in_order, *sweep.constraints]))
