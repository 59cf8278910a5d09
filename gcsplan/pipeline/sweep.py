"""A sweep under way: its rows cut into chunks, which run here or on an executor.

A chunk's result depends on nothing but the plan and its own task, so it is the same wherever it
runs.
"""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gcsplan.backends.sweep.evaluation import Evaluator
from gcsplan.backends.sweep.following import follow_rows
from gcsplan.backends.sweep.independent import solve_rows
from gcsplan.backends.sweep.route import Route, Stretch, find_route
from gcsplan.backends.sweep.rows import Columns, Rows
from gcsplan.backends.sweep.tape import aligned
from gcsplan.errors import Complaint, InputError
from gcsplan.model.lowering import unknown_param
from gcsplan.numeric.batch import Floats
from gcsplan.pipeline.table import Table

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from gcsplan.api.plan import Plan

# Chunks on their way through an executor hold at most this many numbers between them.
_IN_FLIGHT, _MOST_AHEAD = 2**27, 256
_EVALUATORS: WeakKeyDictionary[Plan, Evaluator] = WeakKeyDictionary()


class Lock(NamedTuple):
    """The branch ends at `position`, which counts rows, with the params at `values`."""

    position: float
    values: dict[str, float]


class _Task(NamedTuple):
    """With no `stretches`, the rows are independent. `finish` turns their table into the result."""

    names: tuple[str, ...]
    values: Floats
    first: int
    stretches: list[Stretch] | None
    finish: Callable[[Table], Any]


class Sweep:
    """If `follow`, the rows are a path along which the figure moves continuously."""

    def __init__(self, plan: Plan, rows: Rows, follow: bool) -> None:
        params = plan._construction.params
        for name in rows.names:
            if name not in params:
                raise InputError(unknown_param(name, params))
        self.plan, self.rows = plan, rows
        self.evaluator = _evaluator(plan, rows.names)
        self.follows = follow and rows.count > 1
        self._route = find_route(self.evaluator, rows) if self.follows else Route([], [])
        # Where the sketch's branch is nowhere, a closed form can still be searched row by row.
        self._routed = self.follows and bool(self._route.stretches or self.evaluator.unknowns)
        # The runs of rows with no solution, each as its first row and the one after its last.
        self.gaps: list[tuple[int, int]] = []
        self.failed = 0
        self.first_failed: int | None = None

    def _tasks(self, finish: Callable[[Table], Any]) -> Iterator[_Task]:
        for first in range(0, self.rows.count, self.evaluator.chunk):
            stop = min(first + self.evaluator.chunk, self.rows.count)
            stretches = [each.around(first, stop - 1) for each in self._route.stretches]
            values = self.rows.at(np.arange(first, stop))
            yield _Task(self.rows.names, values, first, stretches if self._routed else None, finish)

    def chunks(
        self, finish: Callable[[Table], Any], executor: Executor | None = None, ahead: int = 0
    ) -> Iterator[Any]:
        """What `finish` makes of each chunk's table, in order. It runs where the chunk does."""
        if executor is None:
            for task in self._tasks(finish):
                yield self._noted(task.first, *_run(self.plan, task))
            return
        numbers = self.evaluator.chunk * (len(self.evaluator.registers) + 1)
        ahead = ahead or min(max(_IN_FLIGHT // numbers, 2), _MOST_AHEAD)
        saved = pickle.dumps(self.plan)
        waiting: deque[tuple[int, Future[tuple[np.ndarray, Any]]]] = deque()
        try:
            for task in self._tasks(finish):
                waiting.append((task.first, executor.submit(_run_saved, saved, task)))
                last = task.first + self.evaluator.chunk >= self.rows.count
                while waiting and (last or len(waiting) >= ahead):
                    first, future = waiting.popleft()
                    yield self._noted(first, *future.result())
        finally:
            for _, future in waiting:
                future.cancel()

    def _noted(self, first: int, ok: np.ndarray, result: Any) -> Any:
        self.failed += len(ok) - int(np.count_nonzero(ok))
        if self.failed and self.first_failed is None:
            self.first_failed = first + int(ok.argmin())
        if self.follows and not ok.all():
            edges = np.flatnonzero(np.diff(ok, prepend=True, append=True)) + first
            for start, stop in edges.reshape(-1, 2).tolist():
                joins = self.gaps and self.gaps[-1][1] == start
                self.gaps.append((self.gaps.pop()[0] if joins else start, stop))
        return result

    def locks(self) -> list[Lock]:
        """Once the chunks have run. A lock too brief for the route to see is at its last row."""
        ends = [(start - 1, start - 1) for start, _ in self.gaps if start]
        ends += [(stop - 1, stop) for _, stop in self.gaps if stop < self.rows.count]
        found, positions = self._route.locks, []
        for before, solved in ends:
            near = [position for position in found if before - 0.01 <= position <= before + 1.01]
            positions.append(min(near, key=lambda p: abs(p - solved), default=float(solved)))
        # Where driving values give way or a new plan takes over, the route ends but not the motion.
        construction = self.evaluator.construction
        if not construction.driving and all(each.low < each.high for each in construction.limits):
            positions += [p for p in found if 0.01 < p < self.rows.count - 1.01]
        positions = sorted(set(positions))
        values = self.rows.at(np.array(positions, float)).T
        return [Lock(p, self.evaluator.given(row)) for p, row in zip(positions, values)]

    def table(self, executor: Executor | None) -> Table:
        count, size = self.rows.count, self.evaluator.chunk
        figure, ok = aligned(len(self.evaluator.registers), count), np.empty(count, bool)
        if executor is None:
            for task in self._tasks(_arrays):
                rows = slice(task.first, task.first + size)
                ok[rows] = _fill(self.plan, task, figure[:, rows])
                self._noted(task.first, ok[rows], None)
        else:
            for first, arrays in zip(range(0, count, size), self.chunks(_arrays, executor)):
                figure[:, first : first + size], ok[first : first + size] = arrays
        locks = [lock.values for lock in self.locks()] if count else []
        return Table(self.evaluator, self.rows.at(np.arange(count)), figure, ok, locks)


def sweep(
    plan: Plan, values: Mapping[str, Any], follow: bool | None, executor: Executor | None
) -> Table:
    columns = _columns(values)
    return Sweep(plan, Rows([columns]), columns.even if follow is None else follow).table(executor)


def _columns(values: Mapping[str, Any]) -> Columns:
    mend = "give each param a number, or a flat sequence of finite numbers"
    lines = {}
    for name, given in dict(values).items():
        try:
            line = None if np.iscomplexobj(given) else np.asarray(given, float)
        except (TypeError, ValueError, OverflowError):
            line = None
        if line is None or line.ndim > 1 or not np.isfinite(line).all():
            raise InputError(Complaint(f"{name} cannot be swept through these values", mend))
        lines[name] = line
    if not lines:
        raise InputError(Complaint("there is no param to sweep", mend))
    lengths = {name: len(line) for name, line in lines.items() if line.ndim}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(Complaint(f"each param needs a value for each row, but {counts}"))
    return Columns(tuple(lines), np.array(np.broadcast_arrays(np.empty(1), *lines.values())[1:]))


def _arrays(table: Table) -> tuple[Floats, np.ndarray]:
    return table._figure, table.ok


def _evaluator(plan: Plan, names: tuple[str, ...]) -> Evaluator:
    """A plan keeps its latest, since tracing costs as much as some thousands of rows."""
    evaluator = _EVALUATORS.get(plan)
    if evaluator is None or evaluator.names != names:
        evaluator = _EVALUATORS[plan] = Evaluator(plan._solver, names)
    return evaluator


def _fill(plan: Plan, task: _Task, figure: Floats) -> np.ndarray:
    """Write the task's rows to `figure`, and say which are solutions."""
    evaluator = _evaluator(plan, task.names)
    if task.stretches is None:
        outcome = solve_rows(evaluator, task.values, figure)
    else:
        outcome = follow_rows(evaluator, task.values, task.first, task.stretches, figure)
    ok = outcome.ok
    foreign = np.flatnonzero(outcome.foreign & ~outcome.refused)
    while len(foreign):
        try:
            again = plan._planned_again(evaluator.given(task.values[:, foreign[0]]))
        except InputError:
            foreign = foreign[1:]
            continue
        other = _evaluator(again, task.names)
        part = solve_rows(
            other, task.values[:, foreign], aligned(len(other.registers), len(foreign))
        )
        for name, lines in evaluator.places.items():
            figure[np.array(lines)[:, None], foreign] = part.figure[other.places[name]]
        ok[foreign] = part.ok
        foreign = foreign[1:][(part.foreign & ~part.refused)[1:]]
    if not ok.all():
        np.copyto(figure, np.nan, where=~ok)
    return ok


def _run(plan: Plan, task: _Task) -> tuple[np.ndarray, Any]:
    evaluator = _evaluator(plan, task.names)
    figure = aligned(len(evaluator.registers), task.values.shape[1])
    ok = _fill(plan, task, figure)
    return ok, task.finish(Table(evaluator, task.values, figure, ok))


@lru_cache(maxsize=2)
def _loaded(saved: bytes, names: tuple[str, ...]) -> Plan:
    plan: Plan = pickle.loads(saved)
    _evaluator(plan, names)
    return plan


def _run_saved(saved: bytes, task: _Task) -> tuple[np.ndarray, Any]:
    return _run(_loaded(saved, task.names), task)
