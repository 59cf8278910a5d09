"""A problem that is edited live: dragged, added to and taken from, with undo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gcsplan.api.diagnosis import Diagnosis, counted_diagnosis
from gcsplan.api.plan import Plan
from gcsplan.api.problem import Problem, from_instance, require_problem
from gcsplan.api.solution import Solution
from gcsplan.errors import Complaint, InputError, param_value
from gcsplan.model.gc_threshold import collecting_seldom

if TYPE_CHECKING:
    from gcsplan.backends.evaluate.spreads import Spread
    from gcsplan.editor.drag import DragRun
    from gcsplan.editor.state import State
    from gcsplan.numeric.arrays import Floats


class _EditedSolution(Solution):
    """The solution of a state. What needs steps is taken from the state's plan."""

    certified, branch = False, None

    def __init__(self, state: State) -> None:
        self._state = state
        self._figure, self.residual, self.notes, _ = state.answer

    def __getitem__(self, name: str) -> Any:
        return self._figure[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figure)

    def __len__(self) -> int:
        return len(self._figure)

    def coordinates(self) -> Floats:
        return self._figure.coordinates()

    @cached_property
    def _planned(self) -> Solution:
        return Plan(self._state.evaluation).solve()

    def sensitivity(self) -> dict[str, dict[str, Any]]:
        return self._planned.sensitivity()

    @cached_property
    def spreads(self) -> dict[str, Spread]:
        from gcsplan.model.statements import has_tolerances

        return self._planned.spreads if has_tolerances(self._state.written.statements) else {}

    def _repr_svg_(self) -> str | None:
        return self._planned._repr_svg_()


class _Snapshot:
    """A state in the history, with what has been handed out for it."""

    def __init__(self, state: State) -> None:
        self.state, self.solution = state, _EditedSolution(state)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return counted_diagnosis(self.state.instance, self.state.counts)

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.state.evaluation)


class Editor:
    """A problem with its solution, its diagnosis and its plan, kept current as it is changed.

    `Editor(problem)` solves the problem, and leaves it as it is. It raises `InputError` if the
    problem is wrong, and `NoSolution` if it has no solution.

    Each change starts from the last solution and returns the new one. A change that cannot be made
    raises `NoSolution` or `InputError`, and changes nothing. An editor is for one thread at a time.
    """

    @collecting_seldom()
    def __init__(self, problem: Problem) -> None:
        from gcsplan.editor.state import State

        require_problem(problem)
        self._now = _Snapshot(State.solved(problem._or_empty()._instance))
        self._past: list[State] = []
        self._future: list[State] = []
        self._run: DragRun | None = None

    @property
    def solution(self) -> Solution:
        """The present figure, as a `Solution`. Later changes leave that object as it is."""
        return self._now.solution

    @property
    def diagnosis(self) -> Diagnosis:
        """The `Diagnosis` of the problem as it now stands."""
        return self._now.diagnosis

    @property
    @collecting_seldom()
    def plan(self) -> Plan:
        """A `Plan` of the problem as it now stands, whose `solve()` gives the present figure."""
        return self._now.plan

    @property
    def problem(self) -> Problem:
        """A copy of the `Problem` as it now stands, with the present figure as its sketch."""
        return from_instance(self._now.state.instance)

    def drag(
        self,
        targets: Mapping[str, Sequence[float]],
        spots: Mapping[str, Sequence[float]] | None = None,
    ) -> Solution:
        """Drag objects towards positions, and return the new `Solution`.

        `targets` maps the name of each object to a position. They come as near as the constraints
        allow, and the rest moves least. A line or a circle is held by the spot on it that is
        nearest to its first target. `spots` maps some of the same names to where to take hold
        instead.

        Drags of the same objects in a row are one run, and one step to undo; `spots`, even if
        empty, start a new run. Raises `InputError` for a name that cannot be dragged, or a
        position that is not 2 or 3 finite numbers, as the space requires.
        """
        from gcsplan.editor.drag import DragRun, checked_positions

        statements, run = self._now.state.written.statements, self._run
        places = checked_positions(statements, targets)
        is_same_run = run is not None and spots is None and places.keys() == set(run.names)
        if run is None or not is_same_run:
            held = checked_positions(statements, spots) if spots else {}
            if without_target := [name for name in held if name not in places]:
                raise InputError(Complaint(f"{without_target[0]} has a spot, but no target"))
            with collecting_seldom():
                run = DragRun(self._now.state, places, held, run)
        self._enter(run.frame(places), is_new_step=not is_same_run)
        self._run = run
        return self.solution

    def set(self, values: Mapping[str, float]) -> Solution:
        """Give params other values, by name, and return the new `Solution`.

        Raises `InputError` for a name that is no param or a value that it cannot take, and
        `NoSolution` if no figure is found for these values.
        """
        numbers = {name: param_value(name, value) for name, value in dict(values).items()}
        return self._enter(self._now.state.with_values(numbers))

    @collecting_seldom()
    def add(self, *statements: str) -> Solution:
        """Append statements of the `.gcs` language, and return the new `Solution`.

        If new objects can meet the new constraints by themselves, nothing else moves. Raises
        `InputError` if a statement is wrong, and `NoSolution`, whose `constraints` are the
        conflict, if they cannot be met.
        """
        return self._enter(self._now.state.added("\n".join(_texts(statements, "add"))))

    @collecting_seldom()
    def remove(self, *names: str) -> Solution:
        """Remove constraints, objects, params or measures, and return the new `Solution`.

        Each of `names` is a constraint's id, such as its label or `line 12`, or else the name of an
        object, a param or a measure, which goes with all that uses it. Raises `InputError` if it is
        none of these.
        """
        return self._enter(self._now.state.removed(_texts(names, "remove")))

    def undo(self) -> Solution:
        """Take back the last change, and return the `Solution` from before it.

        Raises `InputError` if there is none to take back.
        """
        return self._step_through(self._past, self._future, "undo")

    def redo(self) -> Solution:
        """Make the change again that was last taken back, and return its `Solution`.

        Raises `InputError` if there is none, as after any new change.
        """
        return self._step_through(self._future, self._past, "redo")

    def _enter(self, state: State, is_new_step: bool = True) -> Solution:
        if is_new_step:
            self._past.append(self._now.state.without_caches())
            self._future.clear()
        self._now, self._run = _Snapshot(state), None
        return self.solution

    def _step_through(self, towards: list[State], away: list[State], verb: str) -> Solution:
        """Enter the last state of `towards`, and leave the present one on `away`."""
        if not towards:
            raise InputError(Complaint(f"there is nothing to {verb}"))
        away.append(self._now.state.without_caches())
        return self._enter(towards.pop(), is_new_step=False)

    def __repr__(self) -> str:
        return f"<Editor of {self._now.state.written.path}>"


def _texts(given: Sequence[object], verb: str) -> list[str]:
    texts = [each for each in given if isinstance(each, str)]
    if not given or len(texts) < len(given):
        mend = "give one or more strings; write *names for a list"
        raise InputError(Complaint(f"there is nothing to {verb} here", mend))
    return texts
