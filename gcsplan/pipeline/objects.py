"""The objects of a figure, by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.plan.figure import describe_output, measured

if TYPE_CHECKING:
    from gcsplan.backends.evaluate.program import Program


class Objects(Mapping[str, Any]):
    """The objects of a figure by name, in the shapes that users get.

    `x` is the figure as the program's layout gathers it.
    """

    def __init__(self, program: Program, x: Floats) -> None:
        self._program, self._x = program, x

    def __getitem__(self, name: str) -> Any:
        construction, position = self._program.construction, self._program.layout.position
        if gauge := construction.measures.get(name):
            return measured(gauge.formula, self._x[[position[i] for i in gauge.slots]])
        output = construction.outputs[name]
        numbers = self._x[[position[register] for register in output.registers]]
        return describe_output(output, numbers, np.array(construction.origin))

    @property
    def _size(self) -> float:
        """The figure's width or, if it has none, the size of its problem."""
        return self._program.size(self._x)

    @property
    def _points(self) -> list[str]:
        """The names of the points, in the order in which they are declared."""
        outputs = self._program.construction.outputs
        return [name for name, output in outputs.items() if output.kind == "point"]

    def coordinates(self) -> Floats:
        """An array with a row for each point, in the order in which they are declared."""
        program, origin = self._program, self._program.construction.origin
        own = program.layout.points.T[: program.point_count]
        return np.asarray(self._x[own].reshape(-1, len(origin)) + origin)

    def __iter__(self) -> Iterator[str]:
        return iter(self._program.construction.names)

    def __len__(self) -> int:
        construction = self._program.construction
        return len(construction.outputs) + len(construction.measures)
