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
from gcsplan.plan.construction import Options
from gcsplan.plan.step import Step

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import networkx

    from gcsplan.pictures.picture import Picture
    from gcsplan.pipeline.table import Table


class Plan:
    """A DAG of steps that constructs a problem's figure. Made by `decompose` or `load_plan`.

    A plan is made once, and then solved for any values of its params. It can be pickled.
    """

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self._construction = evaluation, evaluation.construction

    @cached_property
    def _problem(self) -> Problem:
        return from_instance(self._evaluation.instance)

    @property
    def method(self) -> str:
        """The name of the method that made the plan, such as `auto`."""
        return self._construction.method

    @property
    def steps(self) -> Sequence[Step]:
        """The steps, in an order in which they can be run.

        Each has `id`, `op`, `needs`, `places`, `constraints`, `size`, `closed_form`, `drivers`,
        `cluster` and `text`, as in the plan's JSON.
        """
        return self._construction.steps

    @property
    def largest_block(self) -> int:
        """The most freedoms that any step must find simultaneously."""
        return self._construction.largest_block

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """The `Diagnosis` of the problem that was planned."""
        return Diagnosis(self._problem, self._evaluation if self.method == "auto" else None)

    def solve(
        self,
        values: Mapping[str, float] | None = None,
        *,
        backend: str = "auto",
        branch: str | None = None,
    ) -> Solution:
        """The `Solution` that the sketch means.

        `values` maps the names of params to new values; the others keep their own. `backend` picks
        what solves the blocks that have no formula: `auto`, `newton`, `homotopy`, `lie`, or
        `interval`, which also tries to certify the answer. `branch` is the code of one of
        `solutions`, and gives the solution on that branch instead.

        Raises `NoSolution` if none is found. Raises `InputError` for a name that is no param, a
        value that it cannot take, or an unknown back end or branch.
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
        """An iterator over every `Solution`, the sketch's first.

        Once it is exhausted, its `complete` says whether none can be missing and its `notes` why
        not. Its `count()` gives their number without listing them.

        `values` and `backend` are as for `solve`. The other two are for the back end `interval`:
        its `strategy` is `block`, `propagate` or `global`, and `midpoint` turns on a heuristic that
        gives up the proof. Raises `InputError` if an argument is wrong.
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
        """A `Table` of solutions, with a row for each set of values.

        `values` maps the name of a param to a sequence with a number for each row, or to one number
        for all. If `follow`, as by default for evenly spaced rows, the figure moves continuously
        from row to row; otherwise each row is what `solve` gives. Chunks of rows run on the
        `executor`, if one is given.

        A row with no solution is marked in the table's `ok`. Raises `InputError` if `values` is
        wrong.
        """
        from gcsplan.pipeline.sweep import sweep

        return sweep(self._evaluation, values, follow, executor)

    def to_json(self) -> str:
        """The text of a `gcsplan.plan` document, which `load_plan` reads and can solve."""
        return self._evaluation.to_json(self._evaluation.diagnosis or self.diagnosis._document())

    def to_dot(self) -> str:
        """The DAG as text for Graphviz, with clusters as subgraphs."""
        from gcsplan.pictures.dag.dot import plan_dot

        return plan_dot(self._construction)

    def to_networkx(self) -> networkx.DiGraph:
        """The DAG as a `networkx.DiGraph`.

        Each step is a node, named by its id and with its attributes, and has an edge from each step
        that it needs.
        """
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
    """A `Plan` that constructs the problem's figure, whatever its diagnosis.

    `method` names the way to decompose it; the default finds the smallest blocks it can. `drive`
    names objects or coordinates, such as `B.x`, to take from the sketch where the figure is free.
    `rigidity` is the test to trust: `witness`, `extended` or `structural`. `fusion` is the kind of
    rigid part to fuse first: `minimal`, or `minimum` for the smallest of all. Without `refine`, a
    cluster's blocks are not split by matching. `trace` is called with each line of a narration.

    Raises `InputError` if the problem or an option is wrong.
    """
    require_problem(problem)
    names = (drive,) if isinstance(drive, str) else tuple(drive)
    return Plan(planned(problem._instance, method, Options(rigidity, fusion, refine, names), trace))


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """The `Plan` in the file at `path`, as `Plan.to_json` or `decompose --format json` wrote it.

    Raises `InputError` if the file cannot be read, or holds no such plan.
    """
    name = os.fsdecode(path)
    return plan_from_bytes(read_bytes(name), name)


def plan_from_bytes(data: bytes, path: str) -> Plan:
    """The plan in the bytes of a saved one, which messages call `path`. Raises `InputError`."""
    return Plan(saved_evaluation(data, path))
