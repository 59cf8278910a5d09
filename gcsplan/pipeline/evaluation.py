"""A plan and the back ends that evaluate it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from gcsplan.api.problem import Problem
from gcsplan.api.solution import Solution
from gcsplan.backends.evaluate.program import OutsidePlan
from gcsplan.backends.solver import BACKENDS, Solver
from gcsplan.errors import Complaint, InputError
from gcsplan.plan.construction import Construction
from gcsplan.planner.methods import METHODS, plan

if TYPE_CHECKING:
    from gcsplan.backends.enumerate.enumeration import Enumeration

_PLANNED_AGAIN = "these values change what a constraint means; it was planned again"


class Evaluation:
    def __init__(self, construction: Construction, problem: Problem) -> None:
        self._construction, self._problem = construction, problem
        self._solvers: dict[str, Solver] = {}

    def solver(self, backend: str = "auto") -> Solver:
        if backend not in BACKENDS:
            mend = f"the back ends are {', '.join(BACKENDS)}"
            raise InputError(Complaint(f"there is no back end {backend}", mend))
        name = "auto" if backend == "interval" else backend
        if name not in self._solvers:
            self._solvers[name] = Solver(self._construction, name)
        return self._solvers[name]

    def solve(self, values: Mapping[str, float], backend: str, branch: str | None) -> Solution:
        if branch is not None or backend == "interval":
            return self.one_of(self.enumeration(values, backend), branch, values)
        solver = self._solvers.get(backend) or self.solver(backend)
        try:
            found = solver.solve(values, replanning=True)
        except OutsidePlan:
            solution = Evaluation(*self.planned_again(values)).solve({}, backend, None)
            solution.notes += (_PLANNED_AGAIN,)
            return solution
        return Solution(solver.program, found, values, self._problem)

    def one_of(
        self, enumeration: Enumeration, branch: str | None, values: Mapping[str, float]
    ) -> Solution:
        found = enumeration.first() if branch is None else enumeration.pinned(branch)
        return Solution(enumeration.program, found, values, self._problem)

    def enumeration(
        self,
        values: Mapping[str, float],
        backend: str,
        strategy: str | None = None,
        midpoint: bool = False,
    ) -> Enumeration:
        from gcsplan.backends.enumerate.enumeration import Enumeration

        solver, loose = self.solver(backend), self._turns_freely()
        if backend != "interval" and (strategy is not None or midpoint):
            message = "a strategy and the midpoint heuristic belong to the back end interval"
            raise InputError(Complaint(message, "ask for that back end too"))
        try:
            if backend != "interval":
                return Enumeration(solver, values, loose)
            from gcsplan.backends.enumerate.certified import CertifiedEnumeration

            return CertifiedEnumeration(solver, values, loose, strategy, midpoint)
        except OutsidePlan:
            again = Evaluation(*self.planned_again(values))
            return again.enumeration({}, backend, strategy, midpoint)

    def planned_again(self, values: Mapping[str, float]) -> tuple[Construction, Problem]:
        """A distance of 0 was planned as a coincidence, say. No other edit needs a new plan."""
        method, problem = self._construction.method, self._problem.with_values(values)
        return plan(problem._structure, method if method in METHODS else "auto"), problem

    def _turns_freely(self) -> bool:
        """Whether the figure's frame rests on a direction, and so may lie either way round."""
        from gcsplan.backends.enumerate.identity import frames_a_direction

        steps, roles = self._construction.steps, self._construction.roles
        clusters = [step.cluster for step in steps if frames_a_direction(step, roles)]
        if not clusters or "ground" in clusters:
            return bool(clusters)
        system = self._problem._structure.system
        return all(equation.invariant for equation in system.equations + system.conditions)
