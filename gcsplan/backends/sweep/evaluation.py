"""The stored branch of a plan, run and checked for an array of rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Found
from gcsplan.backends.follower import Follower
from gcsplan.backends.solver import Solver
from gcsplan.backends.sweep.columns import ColumnProgram, aligned
from gcsplan.errors import InputError, NoSolution
from gcsplan.figure.subfigure import weights_of
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.chords import project_rows
from gcsplan.numeric.roles import UNKNOWN
from gcsplan.numeric.tolerances import DRIFT, TOLERANCE
from gcsplan.plan.construction import Construction

# Rows at a time: enough to hide the cost of a NumPy call, and few enough for the cache.
_MOST_ROWS, _MOST_NUMERIC_ROWS, _FEWEST_ROWS = 16384, 2048, 32
# Floats in all the lines of a chunk, which bounds the memory.
_MOST_NUMBERS = 2**24


class RowResults(NamedTuple):
    """The figures of some rows, and how each fared. Each field has a column for each row.

    `error` is within the tolerance if the row passes the check, and NaN where a step had no value.
    `refused` rows have values that make no sense; for `unplanned` ones the plan took a value to
    stand for an incidence.
    """

    figure: Floats
    roots: Floats
    error: Floats
    refused: np.ndarray
    unplanned: np.ndarray

    @property
    def ok(self) -> np.ndarray:
        """Whether each row has a solution."""
        return np.asarray((self.error <= TOLERANCE) & ~self.refused & ~self.unplanned)


class Evaluator:
    """Runs a plan for rows of values of the params `names`, while others have the values `held`.

    A figure has a line for each of `registers`, and an object has the lines `places[name]`. Numeric
    blocks need a seed for each of `unknowns`. `base` are the registers before any row's values are
    set, where the params have their `own`.
    """

    def __init__(self, solver: Solver, names: Sequence[str], held: Mapping[str, float]) -> None:
        self.solver = solver
        self.program = solver.reference_program
        self.names = tuple(names)
        self.construction = construction = self.program.construction
        self.held = {name: value for name, value in held.items() if name not in names}
        steps, layout, roles = construction.steps, self.program.layout, construction.roles
        self.unknowns = [i for step in steps if step.solver == "newton" for i in step.unknowns]
        self.base = self.program.start(held)
        self.own = np.array([self.base[construction.params[name]] for name in names])

        self.registers, self.places = _object_lines(construction)
        listed, varying = set(self.registers), construction.following(names)
        self.registers += [
            i
            for i in layout.registers.tolist()
            if i not in listed and (roles[i] in UNKNOWN or i in varying)
        ]
        self._is_given = np.array([roles[i] not in UNKNOWN for i in self.registers], bool)
        self._positions = layout.place[self.registers]
        self._gathered = layout.gather(self.base)
        figure, size = self.figure_of(self.base), self.program.size(self._gathered)
        self.weights = weights_of(roles, self.registers, figure, size)

    def given(self, values: Floats) -> dict[str, float]:
        """What a solver is to be given for one row."""
        return self.held | dict(zip(self.names, values.tolist()))

    def figure_of(self, registers: Sequence[float]) -> Floats:
        """One row's lines, from a list of all registers."""
        return np.array([registers[i] for i in self.registers])

    def solve(self, values: Floats, meant: bool = False) -> Found | None:
        """One row's solution, by the ordinary solver. If `meant`, no other one is looked for."""
        with suppress(NoSolution, InputError):
            given = self.given(values)
            return self.solver.meant(given) if meant else self.solver.solve(given)
        return None

    def polished(self, figure: Floats, values: Floats) -> Found | None:
        """The solution next to the figure of the row that has these values."""
        registers = self.program.start(self.given(values))
        for register, value in zip(self.registers, figure.tolist()):
            registers[register] = value
        return self.program.polished(registers) if np.isfinite(figure).all() else None

    @cached_property
    def chunk(self) -> int:
        """How many rows to take at a time."""
        lines = len(self.registers) + self._columns.spare + 2 * len(self.unknowns) + 1
        most = _MOST_NUMERIC_ROWS if self.unknowns or self.construction.driving else _MOST_ROWS
        return min(max(_MOST_NUMBERS // lines // _FEWEST_ROWS, 1) * _FEWEST_ROWS, most)

    @cached_property
    @collecting_seldom()
    def _columns(self) -> ColumnProgram:
        return ColumnProgram(
            self.program, self.base, self.names, self.held, self.unknowns, self.registers
        )

    def run(
        self, values: Floats, seeds: Floats | None = None, figure: Floats | None = None
    ) -> RowResults:
        """The stored branch for these rows, written to `figure` if that is given.

        With no `seeds`, a numeric block has no root.
        """
        rows, n = values.shape[1], len(self.unknowns)
        figure = aligned(len(self.registers), rows) if figure is None else figure
        starts = np.broadcast_to(np.nan if seeds is None else seeds, (n, rows))
        roots, error, refused, unplanned = self._columns.run(values, starts, figure)
        uncertain = np.flatnonzero((error > TOLERANCE) & (error <= DRIFT))
        if len(uncertain):
            error[uncertain] = self.residuals(figure[:, uncertain])
        return RowResults(figure, roots, error, refused, unplanned)

    def _gather(self, figure: Floats) -> Floats:
        x = np.repeat(self._gathered[:, None], figure.shape[1], axis=1)
        x[self._positions] = figure
        return x

    def residuals(self, figure: Floats) -> Floats:
        """The residual of each row, by the full check of an answer."""
        return np.asarray(self.program.check.row_misses(self._gather(figure)).max(0, initial=0.0))

    # ---- Rows on a track ----

    @cached_property
    def follower(self) -> Follower:
        """The continuation of the figure as the swept params change."""
        return Follower(self.program, self.base, self.names, self.held)

    def place(self, figure: Floats, rows: np.ndarray, start: Floats, moved: Floats) -> None:
        """Give some rows the figure `start`, with the follower's unknowns at `moved`."""
        x = self._gather(np.where(self._is_given[:, None], figure[:, rows], start[:, None]))
        x[self.program.layout.place[self.follower.part.unknowns]] = moved
        figure[:, rows] = x[self._positions]

    def corrected(self, figure: Floats) -> Floats:
        """Successive rows that are all but solutions, brought onto the follower's equations."""
        part, x = self.follower.part, self._gather(figure)
        if part.unknowns:
            own = self.program.layout.place[part.equations.registers]
            x[own] = project_rows(part.equations, part.manifold, x[own])
        return x[self._positions]


def _object_lines(construction: Construction) -> tuple[list[int], dict[str, list[int]]]:
    """The register of each line, and the lines of each object.

    Objects share lines, unless a new plan for some row could part them.
    """
    may_part = any(limit.low == limit.high for limit in construction.limits)
    registers: list[int] = []
    line: dict[int, int] = {}
    places = {}
    for name, own in construction.results.items():
        for register in own:
            if may_part or register not in line:
                line[register] = len(registers)
                registers.append(register)
        places[name] = [line[register] for register in own]
    return registers, places
