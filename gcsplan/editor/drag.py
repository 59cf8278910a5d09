"""A run of drags of the same objects."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from gcsplan.editor.figure import EditedFigure
from gcsplan.editor.moving_figure import DragSetup, MovingFigure
from gcsplan.editor.state import Answer, State
from gcsplan.errors import Complaint, InputError
from gcsplan.model.limits import MAX_VALUE
from gcsplan.model.statements import Statements
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.kernels import largest
from gcsplan.pipeline.objects import Objects


def checked_positions(statements: Statements, places: Mapping[str, Any]) -> dict[str, Floats]:
    """The positions given for some objects, as arrays by name.

    Raises `InputError` if a name is not that of an object that can be dragged, or a position is
    wrong.
    """
    if not isinstance(places, Mapping) or not places:
        raise InputError(Complaint("there is nothing to drag", 'give targets, as in {"A": (1, 2)}'))
    checked = {}
    for name, given in places.items():
        declaration = statements.objects.get(name)
        if declaration is None or declaration.kind == "var":
            close = get_close_matches(str(name), list(statements.objects), 1)
            mend = f"did you mean {close[0]}?" if close and not declaration else ""
            raise InputError(
                Complaint(f"there is no point, line, circle or body {name} to drag", mend)
            )
        try:
            place = np.array(given)
            place = np.empty(0) if place.dtype.kind == "c" else place.astype(float, copy=False)
        except (TypeError, ValueError, OverflowError):
            place = np.empty(0)
        if place.shape != (statements.space,) or not largest(place) <= MAX_VALUE:
            mend = f"give {statements.space} finite numbers"
            raise InputError(Complaint(f"{name} cannot be dragged to {given!r:.60}", mend))
        checked[name] = place
    return checked


class DragRun:
    """A run of frames that drag the same objects of a state.

    They are held at their `spots`, or else at their first `targets`. `before` is the run that led
    to this state, if one did, and shares its set-up.
    """

    _base: State
    _setup: DragSetup
    _figure: MovingFigure

    def __init__(
        self,
        state: State,
        targets: Mapping[str, Floats],
        spots: Mapping[str, Floats],
        before: DragRun | None,
    ) -> None:
        self.names = list(targets)
        if before:
            self._base, self._setup = before._base, before._setup
            x, moved = before._figure.x, before._moved
        else:
            self._base = state.with_sketch_updated()
            self._setup = DragSetup(state.instance.structure)
            x, moved = self._setup.start, set()
        self._figure = MovingFigure(self._setup, x, {**targets, **spots}, spots)
        self._moved: set[str] = moved | self._figure.moving

    def frame(self, targets: Mapping[str, Floats]) -> State:
        """The state once the objects have gone towards these targets."""
        base = self._base
        found = self._figure.frame([targets[name] for name in self.names])
        figure = EditedFigure(base.written.statements, Objects(self._figure.program, found.x))
        answer = Answer(figure, found.residual, found.notes, base.answer.size)
        return base.dragged(answer, self._moved)
