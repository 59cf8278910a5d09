"""Plans: made once, then solved, saved or drawn."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gcsplan.api.diagnosis import Diagnosis
from gcsplan.api.problem import Problem, from_statements, require_problem
from gcsplan.api.solution import Solution, Solutions
from gcsplan.backends.running.program import OutsidePlan
from gcsplan.backends.solving import BACKENDS, Solver
from gcsplan.errors import Complaint, InputError, NoSolution
from gcsplan.formats.dag.dot import plan_dot
from gcsplan.formats.files import read_bytes
from gcsplan.formats.json_text import json_text
from gcsplan.formats.saved_plan import read_plan
from gcsplan.plan.construction import Construction, Step
from gcsplan.plan.writing import to_document
from gcsplan.planner.methods import METHODS, plan

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import networkx

    from gcsplan.api.table import Table
    from gcsplan.backends.branches.enumeration import Enumeration


class Plan:
    """A DAG of steps that constructs a problem's figure. Made by `decompose` or `load_plan`."""

    def __init__(
        self,
        construction: Construction,
        problem: Problem,
        saved_diagnosis: dict[str, Any] | None = None,
    ) -> None:
        self._construction = construction
        self._problem = problem
        self._saved_diagnosis = saved_diagnosis

    @property
    def method(self) -> str:
        return self._construction.method

    @property
    def steps(self) -> Sequence[Step]:
        """In an order that can be run."""
        return self._construction.steps

    @property
    def largest_block(self) -> int:
        """The most freedoms that any step must find simultaneously."""
        return self._construction.largest_block

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis(self._problem, self._solver if self.method == "auto" else None)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._construction)

    @cached_property
    def _solvers(self) -> dict[str, Solver]:
        return {}

    def _solver_for(self, backend: str) -> Solver:
        if backend not in BACKENDS:
            mend = f"the back ends are {', '.join(BACKENDS)}"
            raise InputError(Complaint(f"there is no back end {backend}", mend))
        if backend in ("auto", "interval"):
            return self._solver
        if backend not in self._solvers:
            self._solvers[backend] = Solver(self._construction, backend)
        return self._solvers[backend]

    def solve(
        self,
        values: Mapping[str, float] | None = None,
        *,
        backend: str = "auto",
        branch: str | None = None,
    ) -> Solution:
        """The solution that the sketch means, with params set to `values`.

        With a `branch`, which is a code from `solutions`, the solution on that branch. Raises
        `NoSolution`, or `InputError` for a value that is no param or makes no sense.
        """
        if branch is not None or backend == "interval":
            return self._one(self._enumeration(values or {}, backend), branch, values)
        solver = self._solver if backend == "auto" else self._solver_for(backend)
        try:
            return Solution(solver.program, solver.solve(values or {}), values, self._problem)
        except (OutsidePlan, NoSolution) as error:
            if isinstance(error, NoSolution) and not self._meets_a_limit(values or {}):
                raise
            solution = self._planned_again(values or {}).solve(backend=backend)
            solution.notes += ("these values change what a constraint means; it was planned again",)
            return solution

    def solutions(
        self,
        values: Mapping[str, float] | None = None,
        *,
        backend: str = "auto",
        strategy: str | None = None,
        midpoint: bool = False,
    ) -> Solutions:
        """An iterator over every solution, the sketch's first, with params set to `values`.

        Once it is exhausted, its `complete` says whether none can be missing and its `notes` why
        not. Its `count()` gives their number without listing them. `strategy` and `midpoint` are
        for the back end `interval`. Raises `InputError`.
        """
        enumeration = self._enumeration(values or {}, backend, strategy, midpoint)
        return Solutions(enumeration, values, self._problem)

    def sweep(
        self,
        values: Mapping[str, Any],
        *,
        follow: bool | None = None,
        executor: Executor | None = None,
    ) -> Table:
        """A row for each set of `values`, which has a sequence or one number for each param.

        If `follow`, as by default for evenly spaced rows, the figure moves continuously from row
        to row; otherwise each row is what `solve` gives. A row with no solution is marked in the
        table's `ok`. Chunks of rows run on the `executor`, if any. Raises `InputError`.
        """
        from gcsplan.api.sweeping import sweep

        return sweep(self, values, follow, executor)

    def _one(
        self, enumeration: Enumeration, branch: str | None, given: Mapping[str, float] | None = None
    ) -> Solution:
        found = enumeration.first() if branch is None else enumeration.pinned(branch)
        return Solution(enumeration.program, found, given, self._problem)

    def _enumeration(
        self,
        values: Mapping[str, float],
        backend: str,
        strategy: str | None = None,
        midpoint: bool = False,
    ) -> Enumeration:
        from gcsplan.backends.branches.enumeration import Enumeration

        solver, loose = self._solver_for(backend), self._turns_freely()
        if backend != "interval" and (strategy is not None or midpoint):
            message = "a strategy and the midpoint heuristic belong to the back end interval"
            raise InputError(Complaint(message, "ask for that back end too"))
        try:
            if backend != "interval":
                return Enumeration(solver, values, loose)
            from gcsplan.backends.branches.certified import CertifiedEnumeration

            return CertifiedEnumeration(solver, values, loose, strategy, midpoint)
        except OutsidePlan:
            return self._planned_again(values)._enumeration({}, backend, strategy, midpoint)

    def _meets_a_limit(self, values: Mapping[str, float]) -> bool:
        """Whether a dimension has become 0, or an angle flat, and so stands for an incidence."""
        registers = self._solver.program.start(values)
        limits = self._construction.limits if values else ()
        return any(low < high and registers[i] in (low, high) for i, low, high, *_ in limits)

    def _planned_again(self, values: Mapping[str, float]) -> Plan:
        """A distance of 0 was planned as a coincidence, say. No other edit needs a new plan."""
        method = self.method if self.method in METHODS else "auto"
        return decompose(self._problem.with_values(values), method)

    def _turns_freely(self) -> bool:
        """Whether the figure's frame rests on a direction, and so may lie either way round."""
        from gcsplan.backends.branches.identity import frames_a_direction

        roles = self._construction.roles
        clusters = [step.cluster for step in self.steps if frames_a_direction(step, roles)]
        if not clusters or "ground" in clusters:
            return bool(clusters)
        system = self._problem._structure.system
        return all(equation.invariant for equation in system.equations + system.conditions)

    def to_json(self) -> str:
        """A `gcsplan.plan` document, which holds all that evaluation needs."""
        diagnosis = self._saved_diagnosis or self.diagnosis._document()
        problem = {"source": "\n".join(self._problem._lines) + "\n", "set": self._problem._values}
        return json_text(to_document(self._construction, diagnosis, problem))

    def to_dot(self) -> str:
        """The DAG for Graphviz, with clusters as subgraphs."""
        return plan_dot(self._construction)

    def to_networkx(self) -> networkx.DiGraph:
        """A node for each step, by id and with its attributes; an edge from each step needed."""
        import networkx

        graph = networkx.DiGraph(method=self.method)
        keys = "op", "places", "constraints", "size", "closed_form", "drivers", "cluster", "text"
        for step in self.steps:
            graph.add_node(step.id, **{key: getattr(step, key) for key in keys})
            graph.add_edges_from((need, step.id) for need in step.needs)
        return graph

    def __reduce__(self) -> tuple[Any, ...]:
        return plan_from_bytes, (self.to_json().encode(), "<pickle>")

    def __repr__(self) -> str:
        return f"<Plan: {self.method}, {len(self.steps)} steps, largest block {self.largest_block}>"

    def _repr_svg_(self) -> str:
        from gcsplan.api.notebook import plan_picture

        return plan_picture(self)


def decompose(
    problem: Problem,
    method: str = "auto",
    *,
    drive: Sequence[str] = (),
    rigidity: str = "witness",
    fusion: str = "minimal",
    refine: bool = True,
    trace: Callable[[str], object] | None = None,
) -> Plan:
    """Plan a problem, whatever its diagnosis. Raises `InputError` if it cannot be read.

    `drive` names objects or coordinates to take from the sketch where the figure is free.
    `rigidity` is the test to trust, and `fusion` the kind of rigid part to fuse first. Without
    `refine`, a cluster's blocks are not split by matching. `trace` gets each line of a narration.
    """
    require_problem(problem)
    construction = plan(
        problem._structure,
        method,
        drive=drive,
        rigidity=rigidity,
        fusion=fusion,
        refine=refine,
        trace=trace,
    )
    # A problem can be added to; a plan must keep the one that it was made from.
    kept = problem.with_values({})
    kept._analysed = problem._analysed
    return Plan(construction, kept)


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """A plan that `Plan.to_json` or `decompose --format json` wrote. Raises `InputError`."""
    return plan_from_bytes(read_bytes(os.fspath(path)), os.fspath(path))


def plan_from_bytes(data: bytes, path: str) -> Plan:
    saved = read_plan(data, path)
    problem = from_statements(saved.statements).with_values(saved.values)
    problem._path = path
    return Plan(saved.construction, problem, saved.diagnosis)
