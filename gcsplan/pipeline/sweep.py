"""A sweep under way: its rows cut into chunks, which run here or on an executor.

A chunk's result depends on nothing but the plan and its own task, so it is the same wherever it
runs.
"""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gcsplan.backends.sweep.columns import aligned
from gcsplan.backends.sweep.evaluation import Evaluator
from gcsplan.backends.sweep.followed_rows import follow_rows
from gcsplan.backends.sweep.independent_rows import solve_rows
from gcsplan.backends.sweep.path import ParamPath
from gcsplan.backends.sweep.route import Route, Stretch, find_route
from gcsplan.backends.sweep.rows import Columns, Rows
from gcsplan.errors import Complaint, InputError, NoSolution
from gcsplan.model.lowering import unknown_param
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.tolerances import SAME, STATIONS
from gcsplan.pipeline.evaluation import Evaluation
from gcsplan.pipeline.table import Table

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future


# Chunks on their way through an executor: the numbers that they hold in all, and their count.
_IN_FLIGHT, _MOST_AHEAD = 2**27, 256
# A lock lies between two rows if it is this near to their middle: half a row, and some rounding.
_BETWEEN_ROWS = 0.51
_EVALUATORS: WeakKeyDictionary[Evaluation, Evaluator] = WeakKeyDictionary()


class Lock(NamedTuple):
    """Where a branch ends: at `position`, which counts rows, with the params at `values`."""

    position: float
    values: dict[str, float]


class _Task(NamedTuple):
    """One chunk of rows, from row `first` on.

    With no `stretches`, the rows are independent. `finish` turns their table into the result.
    """

    names: tuple[str, ...]
    values: Floats
    first: int
    times: Floats
    stretches: list[Stretch] | None
    finish: Callable[[Table], Any]


class Sweep:
    """One run of a plan over some rows, which notes the rows that fail.

    If `follow`, the rows are a path along which the figure moves continuously.
    """

    def __init__(self, plan: Evaluation, rows: Rows, follow: bool) -> None:
        params = plan.construction.params
        for name in rows.names:
            if name not in params:
                raise InputError(unknown_param(name, params))
        self.plan, self.rows = plan, rows
        self.follows = follow and rows.count > 1
        self._path = ParamPath(rows, _evaluator(plan, rows.names).own) if self.follows else None
        self._route = Route([], [])
        if self._path and self._path.moves:
            self.plan = _covering(plan, rows.names, self._path)
            self._route = find_route(_evaluator(self.plan, rows.names), self._path)
        self.evaluator = _evaluator(self.plan, rows.names)
        # Where no motion was found, a closed form can still be searched row by row.
        is_costly = self._path and self._path.moves and self.evaluator.unknowns
        self._is_routed = bool(self._route.stretches or is_costly)
        # The runs of rows with no solution, each as its first row and the one after its last.
        self.gaps: list[tuple[int, int]] = []
        self.failed = 0
        self.first_failed: int | None = None

    def _tasks(self, finish: Callable[[Table], Any]) -> Iterator[_Task]:
        for first in range(0, self.rows.count, self.evaluator.chunk):
            stop = min(first + self.evaluator.chunk, self.rows.count)
            values = self.rows.at(np.arange(first, stop))
            times, stretches = np.empty(0), None
            if self._path and self._is_routed:
                times = self._path.times(np.arange(first, stop))
                low, high = times[0] - SAME, times[-1] + SAME
                stretches = [s for s in self._route.stretches if s.low <= high and low <= s.high]
            yield _Task(self.rows.names, values, first, times, stretches, finish)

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
        """Note a chunk's failed rows, and pass its result on."""
        self.failed += len(ok) - int(np.count_nonzero(ok))
        if self.failed and self.first_failed is None:
            self.first_failed = first + int(ok.argmin())
        if self.follows and not ok.all():
            edges = np.flatnonzero(np.diff(ok, prepend=True, append=True)) + first
            for start, stop in edges.reshape(-1, 2).tolist():
                if self.gaps and self.gaps[-1][1] == start:
                    self.gaps[-1] = self.gaps[-1][0], stop
                else:
                    self.gaps.append((start, stop))
        return result

    def locks(self) -> list[Lock]:
        """Where the followed branch ends, once the chunks have run.

        A lock too brief for the route to see is at its last row.
        """
        if not self._path:
            return []
        last = self.rows.count - 1
        positions = list(map(self._path.position, self._route.locks))
        positions = [each for each in positions if SAME < each / last < 1 - SAME]
        ends = [(start - 1, start) for start, _ in self.gaps if start]
        ends += [(stop, stop - 1) for _, stop in self.gaps if stop < self.rows.count]
        for solved, failed in ends:
            middle = (solved + failed) / 2
            if not any([abs(position - middle) <= _BETWEEN_ROWS for position in positions]):
                is_fitted = self.evaluator.program.adjusts
                positions.append(self._last_fit(solved, failed) if is_fitted else float(solved))
        positions.sort()
        values = self.rows.at(np.array(positions, float)).T.tolist()
        return [Lock(p, dict(zip(self.rows.names, row))) for p, row in zip(positions, values)]

    def _last_fit(self, solved: float, failed: float) -> float:
        """The position at which a fit runs out of tolerance, which no route sees."""
        while abs(failed - solved) > SAME:
            middle = (solved + failed) / 2
            fits = self.evaluator.solve(self.rows.at(np.array([middle]))[:, 0], meant=True)
            if fits:
                solved = middle
            else:
                failed = middle
        return solved

    def table(self, executor: Executor | None) -> Table:
        """Run every chunk, and gather the rows in one table."""
        count, size = self.rows.count, self.evaluator.chunk
        figure = aligned(len(self.evaluator.registers), count)
        ok = np.empty(count, bool)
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
    plan: Evaluation, values: Mapping[str, Any], follow: bool | None, executor: Executor | None
) -> Table:
    """The table of a plan's figures for these values, as `Plan.sweep` gives it."""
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
    # The extra array gives one row where every value is a single number.
    _, *columns = np.broadcast_arrays(np.empty(1), *lines.values())
    return Columns(tuple(lines), np.array(columns))


def _covering(plan: Evaluation, names: tuple[str, ...], path: ParamPath) -> Evaluation:
    """A plan for the whole path: not one that takes a swept value to stand for an incidence."""
    construction = plan.construction
    swept = construction.following(names)
    if any([each.low == each.high and each.register in swept for each in construction.limits]):
        own_time = path.nearest(_evaluator(plan, names).own)
        for time in (own_time + 1 / STATIONS, own_time - 1 / STATIONS):
            with suppress(InputError):
                if 0 <= time <= 1:
                    return plan.planned_again(dict(zip(names, path.values(time).tolist())))
    return plan


def _arrays(table: Table) -> tuple[Floats, np.ndarray]:
    return table._figure, table.ok


def _evaluator(plan: Evaluation, names: tuple[str, ...]) -> Evaluator:
    """A plan's evaluator. The latest is kept, as preparing one costs some hundreds of rows."""
    evaluator = _EVALUATORS.get(plan)
    if evaluator is None or evaluator.names != names:
        evaluator = _EVALUATORS[plan] = Evaluator(plan.solver(), names, plan.instance.values)
    return evaluator


def _fill(plan: Evaluation, task: _Task, figure: Floats) -> np.ndarray:
    """Write the task's rows to `figure`, and say which are solutions."""
    evaluator = _evaluator(plan, task.names)
    if task.stretches is None:
        ok = _fill_independent(plan, task.names, task.values, figure)
    else:
        ok = follow_rows(evaluator, task.values, task.times, task.stretches, figure).ok
    if not ok.all():
        np.copyto(figure, np.nan, where=~ok)
    return ok


def _fill_independent(
    plan: Evaluation, names: tuple[str, ...], values: Floats, figure: Floats
) -> np.ndarray:
    """`_fill` for independent rows. Those outside a plan go to one made for the first of them."""
    own = _evaluator(plan, names)
    ok, rows = np.zeros(values.shape[1], bool), np.arange(values.shape[1])
    other, lines = own, figure
    while True:
        outcome, undecided = solve_rows(other, values[:, rows], lines)
        ok[rows] = outcome.ok
        if other is not own:
            for name, place in own.places.items():
                figure[np.array(place)[:, None], rows] = lines[other.places[name]]
        for row in rows[undecided].tolist():
            with suppress(NoSolution, InputError):
                program, found = plan.solve(dict(zip(names, values[:, row].tolist())))
                for name, registers in program.construction.results.items():
                    figure[own.places[name], row] = [found.registers[i] for i in registers]
                ok[row] = True
        rows = rows[outcome.unplanned & ~outcome.refused]
        while len(rows):
            with suppress(InputError):
                plan = plan.planned_again(dict(zip(names, values[:, rows[0]].tolist())))
                break
            rows = rows[1:]
        if not len(rows):
            return ok
        other = _evaluator(plan, names)
        lines = aligned(len(other.registers), len(rows))


def _run(plan: Evaluation, task: _Task) -> tuple[np.ndarray, Any]:
    evaluator = _evaluator(plan, task.names)
    figure = aligned(len(evaluator.registers), task.values.shape[1])
    ok = _fill(plan, task, figure)
    return ok, task.finish(Table(evaluator, task.values, figure, ok))


@lru_cache(maxsize=2)
def _loaded(saved: bytes, names: tuple[str, ...]) -> Evaluation:
    plan: Evaluation = pickle.loads(saved)
    _evaluator(plan, names)
    return plan


def _run_saved(saved: bytes, task: _Task) -> tuple[np.ndarray, Any]:
    return _run(_loaded(saved, task.names), task)
