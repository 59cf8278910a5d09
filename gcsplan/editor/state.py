"""A problem with its solution, and the states that changes lead to from there."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from gcsplan import language
from gcsplan.analysis.structure import Counted
from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.solver import Solver
from gcsplan.diagnosis.report import Report
from gcsplan.editor import pieces as partition
from gcsplan.editor.excerpts import excerpt, holding, inputs_of
from gcsplan.editor.figure import EditedFigure
from gcsplan.editor.pieces import Change, Piece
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
    """`written` is sketched as the `answer` is, but for the objects that have `moved` since.

    A small problem has no `division`. That of a large one may be from before its params were set.
    A state never changes, and works out its diagnosis and its plan when they are first read.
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
        """From nothing. Raises `InputError`, or `NoSolution`, which names the constraints `new`."""
        evaluation = planned(instance)
        statements = language.with_values(instance.statements, instance.values)
        answer = _whole_answer(statements, evaluation, {}, new)
        state = State(
            Instance(statements, instance.path, {}, instance.warnings), answer, answer.figure, None
        )
        if not partition.is_worth_cutting(statements):
            return state
        drawn = replace(state.instance.statements, origin=evaluation.construction.origin)
        division = Division(partition.cut(drawn, evaluation.construction.steps), {}, {})
        partition.count_motions(drawn, division.pieces, division.motions)
        return State(replace(state.instance, statements=drawn), answer, (), division)

    # ---- What it is ----

    @cached_property
    def instance(self) -> Instance:
        """The problem, with the answer as its sketch."""
        written, (figure, _, _, size) = self.written, self.answer
        statements = redrawn(written.statements, figure, self.moved, size)
        return (
            written if statements is written.statements else replace(written, statements=statements)
        )

    @cached_property
    def division(self) -> Division | None:
        if self._division is None:
            return None
        pieces, statements = self._division.pieces, self.written.statements
        if any([piece.is_retyped(statements) for piece in pieces]):
            return self._divided(partition.changed(pieces, self.instance.statements, Change()))
        return self._division

    def _divided(self, pieces: list[Piece]) -> Division:
        assert self._division
        alive, (_, plans, motions) = set(pieces), self._division
        return Division(
            pieces,
            {piece: each for piece, each in plans.items() if piece in alive},
            {part: count for part, count in motions.items() if alive.issuperset(part)},
        )

    @cached_property
    def counts(self) -> Counted:
        """Raises `InputError`."""
        if self.division is None:
            return self.instance.structure.counted
        pieces, _, known = self.division
        motions = partition.count_motions(self.instance.statements, pieces, known)
        tallies = [piece.tally for piece in pieces if piece.tally]
        freedoms = sum([tally.freedoms for tally in tallies])
        return Counted(freedoms - motions, motions, sum([tally.redundancy for tally in tallies]))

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

    def settled(self) -> State:
        """The same state, written as it is drawn."""
        return State(self.instance, self.answer, (), self.division)

    def forgetful(self) -> State:
        """The same state without its diagnosis and its plan, which take most of its memory."""
        return State(replace(self.written), self.answer, self.moved, self._division)

    # ---- Changes. Each raises `InputError` or `NoSolution` if it cannot be made. ----

    def dragged(self, answer: Answer, moved: Collection[str]) -> State:
        """With an answer in which only these objects differ from those that are written."""
        return State(self.written, answer, moved, self._division)

    def with_values(self, values: Mapping[str, float]) -> State:
        evaluation = self.evaluation
        # The solve comes first, as it has the complaints about the values.
        answer = _whole_answer(self.written.statements, evaluation, values, ())
        statements = language.with_values(self.written.statements, values)
        solver, program = evaluation.solver(), answer.figure.program
        # The steps of a determined figure build an edit from any earlier figure alike.
        is_kept = program is solver.program and not (answer.notes or solver.needs_continuation)
        kept = evaluation.with_values(values) if is_kept else None
        return State(
            replace(self.written, statements=statements),
            answer,
            statements.objects,
            self._division,
            kept,
        )

    def added(self, text: str) -> State:
        old = self.instance.statements
        statements = language.extended(old, text)
        # A parse of the whole text knows nothing of starts.
        origin = old.origin if statements.space == old.space else None
        statements = replace(statements, objects=statements.objects | old.objects, origin=origin)
        names = list(statements.objects)[len(old.objects) :]
        constraints = statements.constraints[len(old.constraints) :]
        instance, new = (
            replace(self.instance, statements=statements),
            [*map(constraint_id, constraints)],
        )
        is_reset = (old.space, old.unit, old.tolerance) != (
            statements.space,
            statements.unit,
            statements.tolerance,
        )
        if is_reset or (
            self.division and partition.has_bodies(map(statements.objects.__getitem__, names))
        ):
            return State.solved(instance, new)
        part, change = excerpt(statements, names, constraints), Change(names, constraints)
        answer = None if has_tolerances(statements) else self._alone(statements, part, names)
        if answer:
            return self._after(instance, answer, names, change)
        return self._solved_again(instance, list(part.objects), change)

    def removed(self, names: Sequence[str]) -> State:
        old = self.instance.statements
        gone, constraints = with_dependents(old, names)
        statements = language.without(old, gone, constraints)
        instance = replace(self.instance, statements=statements)
        change = Change(gone=gone, gone_lines={constraint.line for constraint in constraints})
        if has_tolerances(old):
            freed = [name for each in constraints for name in objects_of(each) if name not in gone]
            return self._solved_again(instance, freed, change)
        answer = self.answer._replace(figure=self.answer.figure.patched(statements, {}), notes=())
        return self._after(instance, answer, (), change)

    def _alone(self, statements: Statements, part: Statements, names: list[str]) -> Answer | None:
        """With the new objects of an excerpt solved while all others are held, if that will do."""
        held = holding(part, inputs_of(part, names))
        with suppress(InputError, NoSolution):
            solver = Solver(planned(Instance(held, statements.path)).construction, thorough=False)
            if found := solver.meant({}):
                return self._patched(statements, Objects(solver.program, found.x), names, found)
        return None

    def _solved_again(self, instance: Instance, touched: list[str], change: Change) -> State:
        """With all that is joined to the `touched` objects solved from where it is."""
        statements, new = instance.statements, [*map(constraint_id, change.constraints)]
        part = statements
        if self.division:
            near = partition.connected(self.division.pieces, touched)
            names = [name for piece in near for name in piece.names if name not in change.gone]
            constraints = [
                c for piece in near for c in piece.constraints if c.line not in change.gone_lines
            ]
            constraints.sort(key=lambda constraint: constraint.line)
            part = excerpt(
                statements, [*names, *change.objects], [*constraints, *change.constraints]
            )
        program, found = _solution(planned(replace(instance, statements=part)), {}, new)
        answer = self._patched(statements, Objects(program, found.x), part.objects, found)
        return self._after(instance, answer, part.objects, change)

    def _patched(
        self, statements: Statements, part: Objects, names: Collection[str], found: Found
    ) -> Answer:
        figure, residual, _, size = self.answer
        figure = figure.patched(statements, {name: part[name] for name in names})
        return Answer(figure, max(residual, found.residual), found.notes, max(size, part._size))

    def _after(
        self, instance: Instance, answer: Answer, moved: Collection[str], change: Change
    ) -> State:
        """Where a change of statements leads. It is diagnosed at once, as that may fail."""
        statements = redrawn(instance.statements, answer.figure, moved, answer.size)
        instance, division = replace(instance, statements=statements), None
        if statements.measures:
            measures = excerpt(statements, (), (), statements.measures)
            read = Instance(holding(measures, inputs_of(measures, ())), instance.path)
            program, found = planned(read).solve({})
            values = {name: Objects(program, found.x)[name] for name in statements.measures}
            answer = answer._replace(figure=answer.figure.patched(statements, values))
        if self.division and statements.objects:
            division = self._divided(partition.changed(self.division.pieces, statements, change))
        elif partition.is_worth_cutting(statements):
            return State.solved(instance)
        state = State(instance, answer, (), division)
        _ = state.counts
        return state


def _whole_answer(
    statements: Statements, evaluation: Evaluation, values: Mapping[str, float], new: Sequence[str]
) -> Answer:
    program, found = _solution(evaluation, values, new)
    whole = Objects(program, found.x)
    return Answer(EditedFigure(statements, whole), found.residual, found.notes, whole._size)


def _solution(
    evaluation: Evaluation, values: Mapping[str, float], new: Sequence[str]
) -> tuple[Program, Found]:
    """A failure names the conflict, or with none shown what failed and the constraints `new`."""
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
        is_proven = any([each.evidence == "proof" for each in conflicts])
        raise NoSolution("", names, f"{listed(names)} cannot all hold", is_proven) from None
