"""A text that is being edited, with its figure, its history, and what the page shows of them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from gcsplan import language
from gcsplan.api.diagnosis import Diagnosis
from gcsplan.api.editor import Editor
from gcsplan.api.problem import from_statements
from gcsplan.editor.removal import with_dependents
from gcsplan.editor.sketch_update import param_values
from gcsplan.errors import Complaint, InputError, NoSolution, param_value
from gcsplan.live.file import File
from gcsplan.model.expressions import expression_text
from gcsplan.model.lowering import unknown_param
from gcsplan.model.statements import Comparison, Statements, constraint_id, names_in
from gcsplan.pictures.page import page_positions
from gcsplan.pictures.picture import Picture
from gcsplan.pipeline.evaluation import planned

Reply = dict[str, Any]

_MOST_UNDONE = 500
# The changes that the page offers: in all, and of each kind for one dependency.
_MOST_OFFERS, _MOST_MENDS, _MOST_REMOVALS = 12, 3, 2


class LiveDocument:
    """The text that the live page edits, with its editor, its picture and its history.

    The text is just as it was typed, until a drag or a param writes a new sketch into it. A text
    with errors keeps the last picture. One with no solution has a picture but no editor.

    Each method whose name is a command gives a reply, and raises `InputError` or `NoSolution` if
    it has changed nothing.
    """

    COMMANDS = (
        "view",
        "type",
        "drag",
        "set",
        "rest",
        "mend",
        "remove",
        "add",
        "suggest",
        "undo",
        "redo",
        "save",
    )

    def __init__(self, text: str, file: File, is_saved: bool, warnings: Sequence[str] = ()) -> None:
        self.title = os.path.basename(file.path)
        self._file, self._warnings = file, tuple(warnings)
        self._saved = text if is_saved else None
        self._past: list[str] = []
        self._future: list[str] = []
        # What has made the latest change, if more of the same joins it as one step of the history.
        self._gesture = ""
        self._picture: Picture | None = None
        self._open(text)

    def _open(self, text: str) -> None:
        """Start afresh from a text: parse it, solve it and picture it, as far as that goes."""
        self._text, self._is_dragged = text, False
        self._editor: Editor | None = None
        self._complaints: Sequence[Complaint] = ()
        try:
            problem = from_statements(language.parse(text, self.title, allow_empty=True))
            problem._warnings = self._warnings
            with suppress(NoSolution):
                self._editor = Editor(problem)
                self._show(self._editor, is_rewritten=False)
                return
            evaluation = planned(problem._instance)
            self._picture = Picture(evaluation, Diagnosis(problem, evaluation))
        except InputError as error:
            self._complaints = error.complaints

    def _show(self, editor: Editor, is_rewritten: bool = True) -> None:
        """Picture the editor's present state and, if `is_rewritten`, take its text too."""
        self._picture = Picture(editor.plan._evaluation, editor.diagnosis, editor.solution)
        self._is_dragged = False
        if is_rewritten:
            self._text = editor.problem._statements.source

    def _finish_drag(self) -> None:
        """Write the end of a drag into the text."""
        if self._is_dragged and self._editor:
            self._show(self._editor)

    def _remember(self, before: str, gesture: str = "") -> None:
        """Record the text `before` a change for undo, unless the change goes on with a gesture."""
        if not gesture or gesture != self._gesture:
            self._past = [*self._past[-_MOST_UNDONE:], before]
        self._future, self._gesture = [], gesture

    def _with_text(self, text: str, gesture: str = "") -> Reply:
        """Replace the text, as a step that can be undone, and give the new view."""
        self._finish_drag()
        if text != self._text:
            self._remember(self._text, gesture)
            self._open(text)
        return self.view()

    def _statements(self) -> Statements:
        """The statements of the present text. Raises `InputError`."""
        self._finish_drag()
        return language.parse(self._text, self.title, allow_empty=True)

    # ---- Commands ----

    def view(self) -> Reply:
        """All that the page shows."""
        self._finish_drag()
        reply: Reply = {
            "text": self._text,
            "errors": [
                {"line": c.line, "message": c.message, "mend": c.mend} for c in self._complaints
            ],
            "file": self._file.path,
            "is_saved": self._text == self._saved,
            "can_undo": bool(self._past),
            "can_redo": bool(self._future),
        }
        if self._picture and not self._complaints:
            reply |= self._figure_view(self._picture)
        return reply

    def _figure_view(self, picture: Picture) -> Reply:
        """What the page shows beside a text that has no errors."""
        statements, diagnosis = picture.problem.statements, picture.diagnosis
        is_unanchored = diagnosis.motions or (diagnosis.mobility or 0) > diagnosis.dof
        loose = list(statements.objects) if is_unanchored else diagnosis.movable
        params = [
            {"name": name, "value": value, "is_derived": bool(names_in(statements.params[name]))}
            for name, value in param_values(statements).items()
        ]
        return {
            "data": picture.page_data(with_films=False),
            "loose": loose if self._editor else [],
            "params": params,
            "offers": list(_offers(picture))[:_MOST_OFFERS],
            "can_suggest": bool(self._editor and diagnosis.dof),
            "message": "; ".join(self._editor.solution.notes) if self._editor else "",
        }

    def type(self, text: str) -> Reply:
        """Replace the text with what the user has typed."""
        return self._with_text(language.normalise_line_ends(text), "typing")

    def drag(self, targets: Mapping[str, Any], spots: Mapping[str, Any] | None = None) -> Reply:
        """One frame of a drag, which starts with `spots`. The reply has only the new positions."""
        if not (self._editor and self._picture):
            raise InputError(Complaint("nothing can be dragged while there is no solution"))
        figure, scene = self._editor.drag(targets, spots), self._picture.scene
        self._remember(self._text, "dragging")
        self._is_dragged = True
        return {
            "positions": page_positions(scene, scene.positions_in(figure)),
            "message": "; ".join(figure.notes),
        }

    def set(self, name: str, value: float) -> Reply:
        """Give a param another value."""
        statements, before = self._statements(), self._text
        if name not in statements.params:
            raise InputError(unknown_param(name, statements.params))
        values = {name: param_value(name, value)}
        if not self._editor:
            return self._with_text(language.with_values(statements, values).source, f"set {name}")
        self._editor.set(values)
        self._show(self._editor)
        self._remember(before, f"set {name}")
        return self.view()

    def rest(self) -> Reply:
        """End a gesture, so that the next change is a step of its own."""
        self._gesture = ""
        return self.view()

    def mend(self, constraint: str) -> Reply:
        """Give a dimension the value that the others force, or give that to its param."""
        statements = self._statements()
        dependencies = self._picture.diagnosis.dependencies if self._picture else []
        mends = [
            mend for each in dependencies for mend in each.mends if mend.constraint == constraint
        ]
        own = [each for each in statements.constraints if constraint_id(each) == constraint]
        if not (mends and own and isinstance(own[0], Comparison)):
            raise InputError(Complaint(f"there is no value that mends {constraint}"))
        # The side that is not the measure is the one to change.
        is_right = expression_text(own[0].left) == mends[0].measure
        name = expression_text(own[0].right if is_right else own[0].left)
        users = [*statements.constraints, *statements.params.values(), *statements.objects.values()]
        if name in statements.params and sum([name in names_in(each) for each in users]) == 1:
            return self._with_text(language.with_values(statements, {name: mends[0].forced}).source)
        return self._with_text(language.with_side(statements, own[0], is_right, mends[0].forced))

    def remove(self, constraint: str) -> Reply:
        """Take a constraint out of the text."""
        statements = self._statements()
        gone = with_dependents(statements, [constraint])
        return self._with_text(language.without(statements, *gone).source)

    def add(self, statement: str) -> Reply:
        """Append a statement to the text."""
        return self._with_text(language.extended(self._statements(), statement).source)

    def suggest(self) -> Reply:
        """The statements that would take up the figure's freedoms."""
        self._finish_drag()
        lines = self._editor.diagnosis.suggestions if self._editor else []
        return {"suggestions": [_offer(f"Add {line}", "add", statement=line) for line in lines]}

    def undo(self) -> Reply:
        """Go back to the text before the last change."""
        return self._step_through(self._past, self._future)

    def redo(self) -> Reply:
        """Go on to the text that was last undone."""
        return self._step_through(self._future, self._past)

    def _step_through(self, towards: list[str], away: list[str]) -> Reply:
        self._finish_drag()
        if towards:
            away.append(self._text)
            self._gesture = ""
            self._open(towards.pop())
        return self.view()

    def save(self) -> Reply:
        """Write the text to its file, whatever errors it has."""
        self._finish_drag()
        self._file.save(self._text)
        self._saved, self._gesture = self._text, ""
        return self.view() | {"message": f"Saved to {self._file.path}"}


def _offer(label: str, command: str, **arguments: str) -> dict[str, Any]:
    return {"label": label, "request": {"command": command, **arguments}}


def _offers(picture: Picture) -> Iterator[dict[str, Any]]:
    """The changes that settle a conflict, and then those that end a redundancy."""
    stated = picture.problem.statements.constraints
    dimensions = {constraint_id(each) for each in stated if isinstance(each, Comparison)}
    offered = set[str]()
    dependencies = picture.diagnosis.dependencies
    for each in sorted(dependencies, key=lambda each: each.consistent is not False):
        for name, _, forced, _ in each.mends[:_MOST_MENDS]:
            if name in dimensions:
                yield _offer(f"Make {name} say {forced:.8g}", "mend", constraint=name)
        removable = [name for name in each.removable[::-1] if name not in offered]
        for name in removable[:_MOST_REMOVALS]:
            offered.add(name)
            yield _offer(f"Remove {name}", "remove", constraint=name)
