"""The best fit to dimensions that no figure meets."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from gcsplan.analysis.reference import is_large
from gcsplan.api.problem import Problem, require_problem
from gcsplan.api.solution import Solution
from gcsplan.errors import NoSolution
from gcsplan.pipeline.evaluation import planned
from gcsplan.pipeline.instance import Instance
from gcsplan.planner.outline import unplanned


def best_fit(problem: Problem) -> Solution:
    """The problem's `Solution` or, if none is found, the figure that fits it best by least squares.

    Such a figure has `misses`, which say how far each constraint is from holding. Raises
    `InputError` if the problem is wrong, and never `NoSolution`.
    """
    require_problem(problem)
    instance = problem._instance
    return solved_or_fitted(
        instance, lambda: Solution(*planned(instance).solve({}), problem=instance)
    )


def solved_or_fitted(instance: Instance, solve: Callable[[], Solution]) -> Solution:
    """What `solve` gives or, if that raises `NoSolution`, the instance's least-squares figure."""
    from gcsplan.backends.evaluate.program import Found, Program
    from gcsplan.diagnosis.measurements import Measurements
    from gcsplan.diagnosis.misfit import Misfit

    misfit = Misfit(instance.statements, instance.values)
    # A large figure that its fit misses would cost far more to plan than to fit, and in vain.
    if not is_large(misfit.trial.system) or misfit.is_solution:
        with suppress(NoSolution):
            return solve()
    program, registers = Program(unplanned(misfit.trial.system)), misfit.registers
    x, residual = program.measure(registers, senses=False)
    notes = tuple(Measurements(instance, misfit).remarks())
    solution = Solution(program, Found(x, residual, registers, notes), problem=instance)
    solution.misses = tuple(misfit.misses)
    return solution
