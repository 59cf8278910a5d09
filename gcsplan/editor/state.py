"""A problem with its solution, and the states that changes lead to from there."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from gcsplan import language
from gcsplan.analysis.structure import FreedomCounts
from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.solver import Solver
from gcsplan.diagnosis.report import Report
from gcsplan.editor.excerpts import excerpt, inputs_of, with_inputs_fixed
from gcsplan.editor.figure import EditedFigure
from gcsplan.editor.pieces import (
    Change,
    Piece,
    connected_pieces,
    contents,
    count_motions,
    cut_into_pieces,
    has_bodies,
    is_worth_cutting,
    updated_pieces,
)
from gcsplan.editor.plans import PiecePlan, plan_pieces
from gcsplan.editor.removal import with_dependents
from gcsplan.editor.sketch_update import redrawn
from gcsplan.errors import InputError, NoSolution
from gcsplan.model.statements import Statements, constraint_id, has_tolerances, objects_of
from gcsplan.pipeline.evaluation import Evaluation, planned
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects
from gcsplan.words import listed


class Answer(NamedTuple):
    """A figure of this `size`, with the worst error of a constraint and the notes of its solve."""

    figure: EditedFigure
    residual: float
    notes: tuple[str, ...]
    size: float


class Division(NamedTuple):
    """The pieces of a large problem, and what has been worked out for some of them."""

    pieces: list[Piece]
    plans: dict[Piece, PiecePlan]
    motions: dict[tuple[Piece, ...], int]


class State:
    """One version of an edited problem, with its solution.

    `written` is the problem, sketched as the `answer` is but for the objects that have `moved`
    since. A small problem has no `division`; that of a large one may be from before its params were
    set. A state never changes, and works out its diagnosis and its plan when they are first read.
    """

    def __init__(
        self,
        written: Instance,
        answer: Answer,
        moved: Collection[str],
        division: Division | None,
        evaluation: Evaluation | None = None,
    ) -> None:
        self.written, self.answer, self.moved = written, answer, moved
        self._division, self._inherited = division, evaluation

    @staticmethod
    def solved(instance: Instance, new: Sequence[str] = ()) -> State:
        """The state of a problem that is solved from scratch.

        Raises `InputError`, or `NoSolution`, which names the constraints `new`.
        """
        evaluation = planned(instance)
        statements = language.with_values(instance.statements, instance.values)
        answer = _whole_answer(statements, evaluation, {}, new)
        written = Instance(statements, instance.path, {}, instance.warnings)
        state = State(written, answer, moved=answer.figure, division=None)
        if not is_worth_cutting(statements):
            return state
        drawn = replace(state.instance.statements, origin=evaluation.construction.origin)
        division = Division(cut_into_pieces(drawn, evaluation.construction.steps), {}, {})
        count_motions(drawn, division.pieces, division.motions)
        return State(replace(state.instance, statements=drawn), answer, (), division)

    # ---- What it is ----

    @cached_property
    def instance(self) -> Instance:
        """The problem, with the answer as its sketch."""
        statements = redrawn(
            self.written.statements, self.answer.figure, self.moved, self.answer.size
        )
        if statements is self.written.statements:
            return self.written
        return replace(self.written, statements=statements)

    @cached_property
    def division(self) -> Division | None:
        """The pieces of a large problem at its present params; None for a small one."""
        if self._division is None:
            return None
        pieces, statements = self._division.pieces, self.written.statements
        if any([piece.has_new_values(statements) for piece in pieces]):
            return self._divided(updated_pieces(pieces, self.instance.statements, Change()))
        return self._division

    def _divided(self, pieces: list[Piece]) -> Division:
        """A division into these pieces, which keeps what is known of those that are unchanged."""
        assert self._division
        _, plans, motions = self._division
        alive = set(pieces)
        return Division(
            pieces,
            {piece: each for piece, each in plans.items() if piece in alive},
            {part: count for part, count in motions.items() if alive.issuperset(part)},
        )

    @cached_property
    def counts(self) -> FreedomCounts:
        """The problem's freedoms, motions and redundancy. Raises `InputError`."""
        if self.division is None:
            return self.instance.structure.counted
        pieces, _, known = self.division
        motions = count_motions(self.instance.statements, pieces, known)
        counts = [piece.counts for piece in pieces if piece.counts]
        freedoms = sum([each.freedoms for each in counts])
        return FreedomCounts(freedoms - motions, motions, sum([each.redundancy for each in counts]))

    @cached_property
    def evaluation(self) -> Evaluation:
        """A plan whose solution is the answer."""
        if self._inherited:
            return self._inherited
        if self.division is None:
            return planned(self.instance)
        pieces, plans, _ = self.division
        construction = plan_pieces(self.instance.statements, pieces, self.counts.motions, plans)
        return Evaluation(construction, self.instance)

    def with_sketch_updated(self) -> State:
        """The same state, with its answer written into its sketch."""
        return State(self.instance, self.answer, (), self.division)

    def without_caches(self) -> State:
        """The same state without its diagnosis and its plan, which take most of its memory."""
        return State(replace(self.written), self.answer, self.moved, self._division)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the pieces, which only make changes faster."""
        return State, (self.written, self.answer, self.moved, None, self._inherited)

    # ---- Changes. Each raises `InputError` or `NoSolution` if it cannot be made. ----

    def dragged(self, answer: Answer, moved: Collection[str]) -> State:
        """The state with another answer, where only the objects `moved` differ from `written`."""
        return State(self.written, answer, moved, self._division)

    def with_values(self, values: Mapping[str, float]) -> State:
        """The state once these params have other values."""
        evaluation = self.evaluation
        # The solve comes first, as it has the complaints about the values.
        answer = _whole_answer(self.written.statements, evaluation, values, ())
        statements = language.with_values(self.written.statements, values)
        solver, program = evaluation.solver(), answer.figure.program
        # The steps of a determined figure build an edit from any earlier figure alike.
        is_kept = program is solver.program and not (answer.notes or solver.needs_continuation)
        kept = evaluation.with_values(values) if is_kept else None
        written = replace(self.written, statements=statements)
        return State(written, answer, statements.objects, self._division, kept)

    def added(self, text: str) -> State:
        """The state once these statements are appended. If it can, it moves only new objects."""
        old = self.instance.statements
        statements = language.extended(old, text)
        names = [*islice(reversed(statements.objects), len(statements.objects) - len(old.objects))]
        names.reverse()
        constraints = statements.constraints[len(old.constraints) :]
        instance = replace(self.instance, statements=statements)
        has_new_settings = _settings(statements) != _settings(old)
        declared = [statements.objects[name] for name in names]
        if has_new_settings or (self.division and has_bodies(declared)):
            return State.solved(instance, [*map(constraint_id, constraints)])
        part, change = excerpt(statements, names, constraints), Change(names, constraints)
        answer = None if has_tolerances(statements) else self._solved_alone(statements, part, names)
        if answer:
            return self._next_state(instance, answer, names, change)
        return self._solved_again(instance, list(part.objects), change)

    def removed(self, names: Sequence[str]) -> State:
        """The state once these constraints or names are removed, with all that uses them."""
        old = self.instance.statements
        gone, constraints = with_dependents(old, names)
        statements = language.without(old, gone, constraints)
        instance = replace(self.instance, statements=statements)
        change = Change(gone=gone, gone_lines={constraint.line for constraint in constraints})
        if has_tolerances(old):
            freed = [name for each in constraints for name in objects_of(each) if name not in gone]
            return self._solved_again(instance, freed, change)
        answer = self.answer._replace(figure=self.answer.figure.patched(statements, {}), notes=())
        return self._next_state(instance, answer, (), change)

    def _solved_alone(
        self, statements: Statements, part: Statements, names: list[str]
    ) -> Answer | None:
        """The answer with an excerpt's new objects solved and all others fixed, if there is one."""
        held = with_inputs_fixed(part, inputs_of(part, names))
        with suppress(InputError, NoSolution):
            solver = Solver(planned(Instance(held, statements.path)).construction, thorough=False)
            if found := solver.meant({}):
                return self._patched(statements, Objects(solver.program, found.x), names, found)
        return None

    def _solved_again(self, instance: Instance, touched: list[str], change: Change) -> State:
        """The state once all that is joined to the `touched` objects is solved from where it is."""
        statements, new = instance.statements, [*map(constraint_id, change.constraints)]
        part = statements
        if self.division:
            names, constraints = contents(connected_pieces(self.division.pieces, touched))
            names = [name for name in names if name not in change.gone]
            constraints = [each for each in constraints if each.line not in change.gone_lines]
            part = excerpt(
                statements, [*names, *change.objects], [*constraints, *change.constraints]
            )
        program, found = _solution(planned(replace(instance, statements=part)), {}, new)
        answer = self._patched(statements, Objects(program, found.x), part.objects, found)
        return self._next_state(instance, answer, part.objects, change)

    def _patched(
        self, statements: Statements, part: Objects, names: Collection[str], found: Found
    ) -> Answer:
        """The answer with the objects `names` taken from a part that was solved again."""
        figure, residual, _, size = self.answer
        figure = figure.patched(statements, {name: part[name] for name in names})
        return Answer(figure, max(residual, found.residual), found.notes, max(size, part._size))

    def _next_state(
        self, instance: Instance, answer: Answer, moved: Collection[str], change: Change
    ) -> State:
        """The state that a change of statements leads to, with its sketch and measures updated."""
        statements = redrawn(instance.statements, answer.figure, moved, answer.size)
        instance = replace(instance, statements=statements)
        if statements.measures:
            measures = excerpt(statements, (), (), statements.measures)
            read = Instance(with_inputs_fixed(measures, inputs_of(measures, ())), instance.path)
            program, found = planned(read).solve({})
            values = {name: Objects(program, found.x)[name] for name in statements.measures}
            answer = answer._replace(figure=answer.figure.patched(statements, values))
        division = None
        if self.division and statements.objects:
            division = self._divided(updated_pieces(self.division.pieces, statements, change))
        elif is_worth_cutting(statements):
            return State.solved(instance)
        state = State(instance, answer, (), division)
        _ = state.counts  # raises now, before the change is accepted
        return state


def _settings(statements: Statements) -> tuple[object, ...]:
    """What bears on every object and constraint of a problem."""
    return statements.space, statements.unit, statements.tolerance


def _whole_answer(
    statements: Statements, evaluation: Evaluation, values: Mapping[str, float], new: Sequence[str]
) -> Answer:
    program, found = _solution(evaluation, values, new)
    whole = Objects(program, found.x)
    return Answer(EditedFigure(statements, whole), found.residual, found.notes, whole._size)


def _solution(
    evaluation: Evaluation, values: Mapping[str, float], new: Sequence[str]
) -> tuple[Program, Found]:
    """The solution for these values, with the program that lays it out.

    Its `NoSolution` names the conflict or, if none is shown, what failed and the constraints `new`.
    """
    try:
        return evaluation.solve(values)
    except NoSolution as failure:
        instance = evaluation.instance.with_values(values)
        report = Report(instance, None if values else evaluation)
        conflicts = [each for each in report.dependencies if each.consistent is False]
        if not conflicts:
            names = tuple(dict.fromkeys([*failure.constraints, *new]))
            raise NoSolution("", names, failure.reason, failure.complete, failure.gave_up) from None
        names = tuple(dict.fromkeys([name for each in conflicts for name in each.constraints]))
        if set(names).isdisjoint(new):
            # They all held before.
            names += tuple(new)
        is_proven = any([each.evidence == "proof" for each in conflicts])
        raise NoSolution("", names, f"{listed(names)} cannot all hold", is_proven) from None
