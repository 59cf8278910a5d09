"""Plans: made once, then solved, saved or drawn.

Back ends and formats are imported on first use, which keeps the start of `decompose` short.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gcsplan.api.diagnosis import Diagnosis
from gcsplan.api.problem import Problem, from_instance, require_problem
from gcsplan.api.solution import Solution, Solutions
from gcsplan.files.input import read_bytes
from gcsplan.pipeline.evaluation import Evaluation, planned, saved_evaluation
from gcsplan.plan.construction import Options, Step

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import networkx

    from gcsplan.pictures.picture import Picture
    from gcsplan.pipeline.table import Table


class Plan:
    """A DAG of steps that constructs a problem's figure. Made by `decompose` or `load_plan`."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self._construction = evaluation, evaluation.construction

    @cached_property
    def _problem(self) -> Problem:
        return from_instance(self._evaluation.instance)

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
        return Diagnosis(self._problem, self._evaluation if self.method == "auto" else None)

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
        evaluation = self._evaluation
        program, found = evaluation.solve(values or {}, backend, branch)
        return Solution(program, found, values, evaluation.instance)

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
        enumeration = self._evaluation.enumeration(values or {}, backend, strategy, midpoint)
        return Solutions(enumeration, values, self._evaluation.instance)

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
        from gcsplan.pipeline.sweep import sweep

        return sweep(self._evaluation, values, follow, executor)

    def to_json(self) -> str:
        """A `gcsplan.plan` document, which holds all that evaluation needs."""
        return self._evaluation.to_json(self._evaluation.diagnosis or self.diagnosis._document())

    def to_dot(self) -> str:
        """The DAG for Graphviz, with clusters as subgraphs."""
        from gcsplan.pictures.dag.dot import plan_dot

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

    def _picture(self) -> Picture:
        from gcsplan.pictures.picture import Picture

        return Picture(self._evaluation, self.diagnosis)

    def __reduce__(self) -> tuple[Any, ...]:
        return plan_from_bytes, (self.to_json().encode(), "<pickle>")

    def __repr__(self) -> str:
        return f"<Plan: {self.method}, {len(self.steps)} steps, largest block {self.largest_block}>"

    def _repr_svg_(self) -> str:
        from gcsplan.pictures.dag.svg import plan_svg

        return plan_svg(self._construction)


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
    names = (drive,) if isinstance(drive, str) else tuple(drive)
    return Plan(planned(problem._instance, method, Options(rigidity, fusion, refine, names), trace))


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """A plan that `Plan.to_json` or `decompose --format json` wrote. Raises `InputError`."""
    return plan_from_bytes(read_bytes(os.fspath(path)), os.fspath(path))


def plan_from_bytes(data: bytes, path: str) -> Plan:
    """`path` is what messages call the data. Raises `InputError`."""
    return Plan(saved_evaluation(data, path))
