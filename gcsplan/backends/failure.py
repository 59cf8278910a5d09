"""Why a search found nothing, in the user's terms."""

from __future__ import annotations

from gcsplan.backends.checking import TOLERANCE
from gcsplan.backends.program import Program
from gcsplan.backends.search import DeadEnd, Search
from gcsplan.errors import NoSolution


def explain(program: Program, search: Search) -> NoSolution:
    step, condition, error, _ = search.dead_end or _at_the_end(program, search)
    constraints = step.constraints
    if condition is None:
        reason = "no root was found" if step.solver else "the construction is singular"
    elif condition in step.equations:
        reason = "its loci do not meet"
    else:
        constraints = condition.constraints or constraints
        if condition.relation == "=":
            reason = f"the others leave it off by {error:.2g} of the figure's size"
        else:
            reason = (
                "it does not hold" if step.op == "check" else "the figure collapses or reverses"
            )
    if search.gave_up:
        reason += "; the search of other branches stopped at its limit"
    complete = search.exhaustive and not program.construction.driving
    return NoSolution(step.id, constraints, f"{step.text}: {reason}", complete)


def _at_the_end(program: Program, search: Search) -> DeadEnd:
    """Every step passed, but the finished figure misses the full tolerance."""
    x = program.checker.gather(search.registers)
    misses = program.checker.misses(x, program.size(x))
    error, condition = max(zip(misses, program.construction.conditions), key=lambda pair: pair[0])
    named = (step for step in search.steps if set(condition.constraints) & set(step.constraints))
    return DeadEnd(
        next(named, search.steps[-1]), condition, max(error, TOLERANCE), search.registers
    )
