"""The editor's figure: the last solution of the whole, patched with what has been solved since."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.model.statements import Statements
from gcsplan.numeric.arrays import Floats
from gcsplan.pipeline.objects import Objects


class EditedFigure(Mapping[str, Any]):
    """The objects and measures of `statements`: those in `patch`, and the others as in `whole`.

    With no patch, not even an empty one, it is just the whole.
    """

    def __init__(
        self, statements: Statements, whole: Objects, patch: dict[str, Any] | None = None
    ) -> None:
        self._statements, self._whole, self._patch = statements, whole, patch

    @property
    def program(self) -> Program:
        """The program that last solved the figure as a whole."""
        return self._whole._program

    def patched(self, statements: Statements, part: Mapping[str, Any]) -> EditedFigure:
        """The figure of other statements, in which the objects of `part` have new values."""
        return EditedFigure(statements, self._whole, {**(self._patch or {}), **part})

    def __getitem__(self, name: str) -> Any:
        if name not in self._statements.objects and name not in self._statements.measures:
            raise KeyError(name)
        if self._patch and name in self._patch:
            return deepcopy(self._patch[name])
        return self._whole[name]

    def __iter__(self) -> Iterator[str]:
        objects = self._statements.objects
        yield from sorted(objects, key=lambda name: objects[name].kind != "point")
        yield from self._statements.measures

    def __len__(self) -> int:
        return len(self._statements.objects) + len(self._statements.measures)

    def coordinates(self) -> Floats:
        """An array with a row for each point, in the order in which they are declared."""
        if self._patch is None:
            return self._whole.coordinates()
        known = dict(zip(self._whole._points, self._whole.coordinates())) | self._patch
        points = [name for name, each in self._statements.objects.items() if each.kind == "point"]
        return np.array([known[name] for name in points], float).reshape(-1, self._statements.space)
