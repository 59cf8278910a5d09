"""A run of drags of the same objects."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from gcsplan.editor.figure import EditedFigure
from gcsplan.editor.mechanism import Mechanism, Movable
from gcsplan.editor.state import Answer, State
from gcsplan.errors import Complaint, InputError
from gcsplan.model.limits import MAX_VALUE
from gcsplan.model.statements import Statements
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.kernels import largest
from gcsplan.pipeline.objects import Objects


def checked_places(statements: Statements, places: Mapping[str, Any]) -> dict[str, Floats]:
    """Positions by the name of an object that can be dragged. Raises `InputError`."""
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
            place = np.empty(0) if np.iscomplexobj(given) else np.array(given, float)
        except (TypeError, ValueError, OverflowError):
            place = np.empty(0)
        if place.shape != (statements.space,) or not largest(place) <= MAX_VALUE:
            mend = f"give {statements.space} finite numbers"
            raise InputError(Complaint(f"{name} cannot be dragged to {given!r:.60}", mend))
        checked[name] = place
    return checked


class Run:
    """Objects of a state are taken at their `spots`, or else at their first `targets`.

    The run `before` led to it, if one did.
    """

    _base: State
    _movable: Movable
    _mechanism: Mechanism

    def __init__(
        self,
        state: State,
        targets: Mapping[str, Floats],
        spots: Mapping[str, Floats],
        before: Run | None,
    ) -> None:
        self.names = list(targets)
        if before:
            self._base, self._movable = before._base, before._movable
            x, moved = before._mechanism.x, before._moved
        else:
            self._base, self._movable = state.settled(), Movable(state.instance.structure)
            x, moved = self._movable.start, set()
        self._mechanism = Mechanism(self._movable, x, {**targets, **spots}, spots)
        self._moved: set[str] = moved | self._mechanism.moving

    def frame(self, targets: Mapping[str, Floats]) -> State:
        """The state once the objects have gone towards these targets."""
        base, mechanism = self._base, self._mechanism
        found = mechanism.frame([targets[name] for name in self.names])
        figure = EditedFigure(base.written.statements, Objects(mechanism.program, found.x))
        answer = Answer(figure, found.residual, found.notes, base.answer.size)
        return base.dragged(answer, self._moved)
