"""Why a search found nothing, in the user's terms."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.failure.blame import Forces
from gcsplan.backends.failure.gaps import find_gap
from gcsplan.backends.search import Search
from gcsplan.errors import NoSolution
from gcsplan.numeric.tolerances import TOLERANCE
from gcsplan.plan.construction import Construction, Step

# A check that rests on more constraints than this names only its own.
_MOST_BEHIND_A_CHECK = 12
# What has gone wrong where a strict guard fails, and where a weak one does.
_GUARDS = "the figure collapses or reverses", "that lies beyond the end of its range"


def explain(program: Program, search: Search) -> NoSolution:
    """The failure at the search's dead end, with the constraints that it rests on."""
    construction = program.construction
    if search.dead_end is None:
        search.reject()
    assert search.dead_end is not None
    step, condition, error, registers = search.dead_end
    registers, scale = registers.copy(), search.units.extent
    pull = Forces(registers, construction.roles, scale)
    constraints = step.constraints
    with np.errstate(all="ignore"):
        if condition is None and step.solver not in ("", "linear"):
            reason = "no root was found"
        elif condition is None or condition in step.equations:
            reason = "there is no real root" if condition else "the construction is singular"
            equations = step.equations
            if gap := find_gap(step, registers, construction.space, scale):
                reason, equations = gap.reason, gap.equations
                for register, value in zip(
                    step.unknowns, [] if gap.nearest is None else gap.nearest
                ):
                    registers[register] = float(value)
            if equations and pull.start(equations, step.unknowns):
                constraints = _behind(construction, step, pull) or constraints
        elif condition.relation == "=":
            constraints = condition.constraints or constraints
            off = f"off by {error:.2g} of the figure's size" if error < 1e3 else "far from holding"
            if construction.tolerances and error <= TOLERANCE:
                off = "beyond its tolerance"
            reason = f"the others leave {', '.join(constraints) or 'it'} {off}"
            if pull.start([condition], ()):
                pull.through(step)
                behind = _behind(construction, step, pull)
                constraints = behind if 0 < len(behind) <= _MOST_BEHIND_A_CHECK else constraints
        elif condition in construction.senses:
            constraints = condition.constraints
            reason = f"{', '.join(constraints)} would run against the way that it is drawn"
        else:
            constraints = condition.constraints or constraints
            reason = (
                "it does not hold" if step.op == "check" else _GUARDS[condition.relation == ">="]
            )
    if search.gave_up:
        reason += "; the search of other branches stopped at its limit"
    complete = search.exhaustive and not construction.driving
    return NoSolution(step.id, constraints, f"{step.text}: {reason}", complete, search.gave_up)


def _behind(construction: Construction, failed: Step, pull: Forces) -> tuple[str, ...]:
    """The constraints that carry the pull, in the file's order."""
    for step in reversed(list(takewhile(lambda step: step.id != failed.id, construction.steps))):
        pull.through(step)
    stated = (name for condition in construction.conditions for name in condition.constraints)
    return tuple(dict.fromkeys([*filter(pull.constraints.__contains__, stated), *pull.constraints]))
