"""A solved figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gcsplan.errors import NoSolution
from gcsplan.json_text import json_text
from gcsplan.pipeline.objects import Objects

if TYPE_CHECKING:
    from gcsplan.backends.enumerate.enumeration import Enumeration
    from gcsplan.backends.evaluate.program import Found, Program
    from gcsplan.backends.evaluate.spreads import Spread
    from gcsplan.diagnosis.misfit import Miss
    from gcsplan.pipeline.instance import Instance


class Solution(Objects):
    """A solved figure: a read-only mapping from the names of objects and measures to their values.

    A point is a NumPy array, and a var or a measure a float. The others are dicts with the keys of
    the JSON. A line has `point` and `direction`; a circle, an arc or a sphere `center` and
    `radius`; a plane `point` and `normal`; a body `position`, `rotation` and `source`; and a frame
    `point`, `z_axis` and `x_axis`.

    `residual` is the worst error of a constraint, as a share of the figure's size; at most 1e-9.
    `notes` say where the answer had to leave the sketch. `branch` is the code that pins a solution
    of `Plan.solutions`, else None. `certified` says that intervals have proven it. `misses` is
    empty, but for a figure from `best_fit` that is no solution.
    """

    misses: tuple[Miss, ...] = ()

    def __init__(
        self,
        program: Program,
        found: Found,
        given: Mapping[str, float] | None = None,
        problem: Instance | None = None,
    ) -> None:
        self._registers, self._given = found.registers, dict(given or {})
        self._program, self._x, self._problem = program, found.x, problem
        self.residual = found.residual
        self.notes = found.notes
        self.certified = found.certified
        self.branch = found.branch

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Solution) and _plain(dict(self)) == _plain(dict(other))

    def __repr__(self) -> str:
        return f"<Solution of {len(self)} objects, residual {self.residual:.1e}>"

    def _repr_svg_(self) -> str | None:
        from gcsplan.pictures.notebook import figure_picture

        problem = self._problem
        return figure_picture(problem.with_values(self._given), self) if problem else None

    def sensitivity(self) -> dict[str, dict[str, Any]]:
        """The derivatives of the figure: a dict by param, and then by object.

        Each is shaped as its object is, so `sensitivity()["span"]["A"]` is the velocity of the
        point A.

        Where there is none, as at a dead centre, the numbers are not finite.
        """
        from gcsplan.backends.evaluate.sensitivity import sensitivity

        return sensitivity(self._program, self._x, self._registers, self._all_given)

    @cached_property
    def spreads(self) -> dict[str, Spread]:
        """How far the dimensions' tolerances let each measure vary, by its name.

        Each has `worst`, `rss`, `shares` and `slopes`. It is empty if there are no tolerances.
        """
        if self.misses or not self._program.construction.tolerances:
            return {}
        from gcsplan.backends.evaluate.spreads import spreads

        program = self._program
        return spreads(program, self._registers or program.registers_of(self._x, self._all_given))

    @property
    def _all_given(self) -> dict[str, float]:
        return {**(self._problem.values if self._problem else {}), **self._given}

    def to_json(self) -> str:
        """The text of a `gcsplan.solutions` document that holds this solution."""
        return json_text(solutions_document([self], complete=False))


class Solutions(Iterator[Solution]):
    """An iterator over a plan's solutions, each found when it is asked for.

    Once they have run out, `complete` says whether they are known to be all, and `notes` why not.
    """

    def __init__(
        self,
        enumeration: Enumeration,
        given: Mapping[str, float] | None = None,
        problem: Instance | None = None,
    ) -> None:
        self._given, self._problem = dict(given or {}), problem
        self._enumeration = enumeration
        self._found = iter(enumeration)

    def __next__(self) -> Solution:
        return Solution(self._enumeration.program, next(self._found), self._given, self._problem)

    @property
    def complete(self) -> bool:
        """Whether none can be missing. It is meaningful once the iterator is exhausted."""
        return self._enumeration.complete

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on the search, such as why some may be missing, once it is exhausted."""
        return self._enumeration.notes

    def count(self) -> int:
        """The number of all solutions, multiplied over independent parts.

        It uses up the iterator.
        """
        self._found = iter(())
        return self._enumeration.count()


def _plain(value: Any) -> Any:
    """An object's value in the types that JSON has."""
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if value is None or isinstance(value, str):
        return value
    # A measure may have no value, as the angle of a point with itself has none.
    if isinstance(value, float) and math.isnan(value):
        return None
    return (np.asarray(value) + 0.0).tolist()  # adding 0.0 turns -0.0 into 0.0


def _entry(solution: Solution) -> dict[str, Any]:
    entry = {
        "objects": _plain(dict(solution)),
        "residual": solution.residual,
        "certified": solution.certified,
        "notes": list(solution.notes),
    }
    if solution.branch is not None:
        entry["branch"] = solution.branch
    if solution.spreads:
        entry["spreads"] = {name: spread._asdict() for name, spread in solution.spreads.items()}
    if solution.misses:
        entry["misses"] = [miss._asdict() for miss in solution.misses]
    return entry


def solutions_document(
    solutions: Sequence[Solution] | int,
    complete: bool,
    failure: NoSolution | None = None,
    notes: Sequence[str] = (),
) -> dict[str, Any]:
    """A `gcsplan.solutions` document, as a dict. Given only a count, it has no list of them."""
    document: dict[str, Any] = {
        "format": "gcsplan.solutions",
        "version": 1,
        "count": solutions if isinstance(solutions, int) else len(solutions),
        "complete": complete,
    }
    if notes:
        document["notes"] = list(notes)
    if not isinstance(solutions, int):
        document["solutions"] = [_entry(solution) for solution in solutions]
    if failure:
        constraints = list(failure.constraints)
        document["failure"] = {
            "step": failure.step,
            "constraints": constraints,
            "reason": failure.reason,
        }
    return document
