"""One branch of a plan, run and checked against the problem's constraints for an array of rows."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.solver import Found, Solver
from gcsplan.backends.sweep.tape import Tape, aligned
from gcsplan.backends.sweep.tracing import Tracer
from gcsplan.errors import InputError, NoSolution
from gcsplan.model.collecting import collecting_seldom
from gcsplan.numeric.batch import Floats
from gcsplan.plan.construction import Construction

# Rows at a time: enough to hide the cost of a NumPy call, and few enough for the cache.
_MOST_ROWS, _MOST_NUMERIC_ROWS, _FEWEST_ROWS = 16384, 2048, 32
_MOST_NUMBERS = 2**24


class Outcome(NamedTuple):
    """Each field has a column for each row.

    `error` is at least the most by which a constraint is missed, and NaN where a step had no
    value. `refused` rows have values that make no sense; for `foreign` ones the plan took a value
    to stand for an incidence. `sides` are the signs of the numeric blocks' Jacobians.
    """

    figure: Floats
    roots: Floats
    sides: Floats
    error: Floats
    size: Floats
    refused: np.ndarray
    foreign: np.ndarray

    @property
    def ok(self) -> np.ndarray:
        return np.asarray((self.error <= TOLERANCE) & ~self.refused & ~self.foreign)


class Evaluator:
    """For the params `names`. A figure has a line for each of `registers`, and an object has the
    lines `places[name]`. A branch is a value for each of `signs` and a seed for each of `unknowns`.
    """

    def __init__(self, solver: Solver, names: Sequence[str]) -> None:
        self.solver, self.program, self.names = solver, solver.program, tuple(names)
        self.construction = construction = solver.program.construction
        steps = construction.steps
        self.signs = list(dict.fromkeys(sign for step in steps for sign in step.signs))
        self.unknowns = [i for step in steps if step.solver == "newton" for i in step.unknowns]
        self.registers, self.places = _layout(construction)
        self.own = np.array([construction.values[construction.params[name]] for name in names])
        self.drawn_size = self.program.size(self.program.checker.gather(construction.values))
        self.home = self._home()
        self._blocks = sum(step.solver == "newton" for step in steps)

    def _home(self) -> list[float]:
        """The registers that a solve starts from: with no sketch, it settles on some signs."""
        home = self.construction.values.copy()
        unsketched = [
            i for step in self.construction.steps if not step.sketched for i in step.signs
        ]
        if unsketched and (found := self.solve(self.own)):
            for sign in unsketched:
                home[sign] = found.registers[sign]
        return home

    def given(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist()))

    def solve(self, values: Floats) -> Found | None:
        """One row, by the ordinary solver."""
        with suppress(NoSolution, InputError):
            return self.solver.solve(self.given(values))
        return None

    @cached_property
    def home_signs(self) -> Floats:
        return np.array([self.home[i] for i in self.signs]).reshape(-1, 1)

    @cached_property
    def chunk(self) -> int:
        """How many rows to take at a time."""
        lines = len(self.registers) + self._at_home.buffers + 2 * len(self.unknowns) + 1
        most = _MOST_NUMERIC_ROWS if self.unknowns or self.construction.driving else _MOST_ROWS
        return min(max(_MOST_NUMBERS // lines // _FEWEST_ROWS, 1) * _FEWEST_ROWS, most)

    @cached_property
    def _at_home(self) -> Tape:
        return self._traced(())

    @cached_property
    def _anywhere(self) -> Tape:
        return self._traced(self.signs)

    @collecting_seldom()
    def _traced(self, signs: Sequence[int]) -> Tape:
        tracer = Tracer(self.program, self.home, self.drawn_size)
        return tracer.tape(self.names, [*self.unknowns, *signs], self.registers + self.unknowns)

    def run(
        self,
        values: Floats,
        signs: Floats | None = None,
        seeds: Floats | None = None,
        wary: bool = True,
        figure: Floats | None = None,
    ) -> Outcome:
        """`signs` and `seeds` have a column for each row, or one for all. If `wary`, a numeric
        block only takes a root that is sure to be its seed's. `figure` is filled, if given.
        """
        rows, n = values.shape[1], len(self.unknowns)
        inputs = [*values, np.full(rows, float(wary))]
        if seeds is not None:
            inputs += list(np.broadcast_to(seeds, (n, rows)))
        if signs is None or (signs == self.home_signs).all():
            tape = self._at_home
        else:
            tape = self._anywhere
            inputs += list(np.broadcast_to(signs, (len(signs), rows)))
        figure = aligned(len(self.registers), rows) if figure is None else figure
        rest = aligned(n + self._blocks + 4, rows)
        tape.run(inputs, [*figure, *rest])
        error, size, excess, change = rest[-4:]
        return Outcome(figure, rest[:n], rest[n:-4], error, size, ~(excess <= 0), change > 0)


def _layout(construction: Construction) -> tuple[list[int], dict[str, list[int]]]:
    """Objects share lines, unless a new plan for some row could part them."""
    may_part = any(limit.low == limit.high for limit in construction.limits)
    registers: list[int] = []
    line: dict[int, int] = {}
    places = {}
    for name, output in construction.outputs.items():
        for register in output.registers:
            if may_part or register not in line:
                line[register] = len(registers)
                registers.append(register)
        places[name] = [line[register] for register in output.registers]
    read = (i for condition in construction.conditions for i in condition.slots)
    helpers = [i for i in dict.fromkeys(read) if construction.roles[i] in "luv" and i not in line]
    return registers + helpers, places
