"""A solved figure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gcsplan.backends.program import Program
from gcsplan.backends.solving import Found
from gcsplan.errors import NoSolution
from gcsplan.formats.json_text import json_text
from gcsplan.plan.figure import describe


class Solution(Mapping[str, Any]):
    """Objects by name: a point is a NumPy array and a var a float. A line is a dict of `point` and
    `direction`, a circle, arc or sphere of `center` and `radius`, a plane of `point` and `normal`.

    `residual` is the most by which a constraint is missed, as a share of the figure's size.
    `notes` say where the answer had to leave the sketch.
    """

    def __init__(self, program: Program, found: Found) -> None:
        self._program = program
        self._x = found.x
        self.residual = found.residual
        self.notes = found.notes
        self.certified = False

    def __getitem__(self, name: str) -> Any:
        construction, position = self._program.construction, self._program.checker.position
        _, layout, registers = construction.outputs[name]
        numbers = self._x[[position[register] for register in registers]]
        return describe(layout, numbers, np.array(construction.origin))

    def __iter__(self) -> Iterator[str]:
        return iter(self._program.construction.outputs)

    def __len__(self) -> int:
        return len(self._program.construction.outputs)

    def __repr__(self) -> str:
        return f"<Solution of {len(self)} objects, residual {self.residual:.1e}>"

    def to_json(self) -> str:
        """A `gcsplan.solutions` document that holds this solution."""
        return json_text(solutions_document([self], complete=False))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    return (np.asarray(value) + 0.0).tolist()


def solutions_document(
    solutions: Sequence[Solution], complete: bool, failure: NoSolution | None = None
) -> dict[str, Any]:
    document: dict[str, Any] = {
        "format": "gcsplan.solutions",
        "version": 1,
        "count": len(solutions),
        "complete": complete,
        "solutions": [
            {
                "objects": _plain(dict(solution)),
                "residual": solution.residual,
                "certified": solution.certified,
                "notes": list(solution.notes),
            }
            for solution in solutions
        ],
    }
    if failure:
        constraints = list(failure.constraints)
        document["failure"] = {
            "step": failure.step,
            "constraints": constraints,
            "reason": failure.reason,
        }
    return document
