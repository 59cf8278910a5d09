"""The objects of a figure, by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.plan.figure import describe, measured

if TYPE_CHECKING:
    from gcsplan.backends.evaluate.program import Program


class Objects(Mapping[str, Any]):
    """Those of the figure `x`, as the program's layout gathers it, in the shapes that users get."""

    def __init__(self, program: Program, x: Floats) -> None:
        self._program, self._x = program, x

    def __getitem__(self, name: str) -> Any:
        construction, position = self._program.construction, self._program.layout.position
        if gauge := construction.measures.get(name):
            return measured(gauge.formula, self._x[[position[i] for i in gauge.slots]])
        _, layout, registers = construction.outputs[name]
        numbers = self._x[[position[register] for register in registers]]
        return describe(layout, numbers, np.array(construction.origin))

    def __iter__(self) -> Iterator[str]:
        return iter(self._program.construction.names)

    def __len__(self) -> int:
        construction = self._program.construction
        return len(construction.outputs) + len(construction.measures)
