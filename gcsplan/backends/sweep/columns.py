"""The stored branch of a plan and its screen, a quick check, on many figures at once.

Each figure is a column, and each register that varies a line. What does not vary is worked out
once. As for one figure, the screen judges all by the strictest size; an uncertain one gets the full
check.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.sweep.newton import RowNewton
from gcsplan.figure.check import Screen, clear_margin
from gcsplan.model import residuals
from gcsplan.model.system import bind
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.plain_table import table_of
from gcsplan.numeric.roles import DISTANCE, LENGTH
from gcsplan.numeric.tolerances import DRIFT
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# Floats in one cache line.
_CACHE_LINE = 8
# The outermost points on each axis, and so many between, stand for a figure's width.
_SAMPLES = 6


def aligned(count: int, rows: int) -> Floats:
    """An empty array whose lines each start on a cache line, which doubles vector stores' speed."""
    pitch = -(-rows // _CACHE_LINE) * _CACHE_LINE
    memory = np.empty(count * pitch + _CACHE_LINE)
    skip = -(memory.ctypes.data // memory.itemsize) % _CACHE_LINE
    return memory[skip : skip + count * pitch].reshape(count, pitch)[:, :rows]


class _Lines(NamedTuple):
    """The registers of many figures, a line for each.

    Lines are numbered through `upper` and `lower`, and below 0 back through `constants`.
    """

    upper: Floats
    lower: Floats
    constants: Floats

    def line(self, number: int) -> Floats:
        if number < 0:
            return np.broadcast_to(self.constants[number], self.upper.shape[1])
        count = len(self.upper)
        return np.asarray(self.upper[number] if number < count else self.lower[number - count])

    def lines(self, numbers: Sequence[int]) -> Floats:
        shape = len(numbers), self.upper.shape[1]
        return np.array([self.line(number) for number in numbers], float).reshape(shape)


class Screened(NamedTuple):
    """What the screen says of each figure. Its `error` is `DRIFT` where the screen cannot tell.

    Its values have left their ranges if they are `refused`, and it is `unplanned` if one that stood
    for an incidence has changed. `roots` has a line for each seeded register.
    """

    roots: Floats
    error: Floats
    refused: np.ndarray
    unplanned: np.ndarray


class ColumnProgram:
    """A program that runs on columns, for many values of the params `names`.

    It takes seeds for the registers `seeded`, and all else is as in `base`. It writes a line for
    each register that is `wanted`, and needs `spare` lines beside those.
    """

    def __init__(
        self,
        program: Program,
        base: Sequence[float],
        names: Sequence[str],
        held: Collection[str],
        seeded: Sequence[int],
        wanted: Sequence[int],
    ) -> None:
        self._program = program
        construction = program.construction
        self._values = list(base)
        self._constants: list[float] = []
        # The line that each register is written to: its first among the wanted, else a spare one.
        self._own = {register: k for k, register in reversed(list(enumerate(wanted)))}
        self._first_spare = len(wanted)
        self.spare = 0
        # The line of each register, as far as the steps have come.
        self._line: dict[int, int] = {}
        self._stages: list[Callable[[_Lines], None]] = []
        self._formulas: list[Formula] = []
        self._positions: list[int] = []

        self._inputs = self._written([*[construction.params[name] for name in names], *seeded])
        self._add_calls(construction.defining([*names, *held]))
        for step in construction.steps:
            self._add_calls(step.calls)
            if step.fit or step.solver:
                self._end_table()
                self._add_routine(step)
        self._end_table()
        self._roots = self._read(seeded)
        self._copies = [(k, line) for k, line in enumerate(self._read(wanted)) if k != line]
        self._prepare_screen()

    def _written(self, registers: Iterable[int]) -> list[int]:
        """The lines that these registers are written to, and from now on read from."""
        lines = []
        for register in registers:
            if register not in self._own:
                self._own[register] = self._first_spare + self.spare
                self.spare += 1
            self._line[register] = self._own[register]
            lines.append(self._own[register])
        return lines

    def _read(self, registers: Iterable[int]) -> list[int]:
        """The lines of these registers. One that nothing has written becomes a constant."""
        lines = []
        for register in registers:
            if register not in self._line:
                self._constants.append(self._values[register])
                self._line[register] = -len(self._constants)
            lines.append(self._line[register])
        return lines

    def _add_calls(self, calls: Iterable[Call]) -> None:
        """Add calls to the table in hand. One that reads only constants is run now."""
        for formula, inputs, outputs in calls:
            lines = self._read(inputs)
            if max(lines, default=-1) >= 0:
                self._formulas.append(formula)
                self._positions += lines + self._written(outputs)
                continue
            try:
                results = outputs_at(formula, inputs, self._values)
            except (ArithmeticError, ValueError):
                results = [math.nan] * len(outputs)
            for register, value in zip(outputs, results):
                self._values[register] = value
                self._line.pop(register, None)

    def _end_table(self) -> None:
        if self._formulas:
            table = table_of(self._formulas, self._positions, writes=True)
            self._stages.append(lambda figures: table.run_columns(*figures))
            self._formulas, self._positions = [], []

    def _add_routine(self, step: Step) -> None:
        """Add the stage of a fit or of a numeric block."""
        if fit := step.fit:
            read, written = self._read(fit.points + fit.pivot), self._written(fit.pose)
            fitter = self._program.fitters[step.id]
        else:
            newton = RowNewton(step, self._program.construction.roles)
            read, written = self._read(newton.registers), self._written(step.unknowns)
            scale = self._scale

        def stage(figures: _Lines) -> None:
            lines = figures.lines(read)
            results = fitter.rows(lines) if fit else newton(np.vstack([lines, scale(figures)]))
            for number, values in zip(written, results):
                figures.line(number)[:] = values

        self._stages.append(stage)

    @cached_property
    def _scale(self) -> Callable[[_Lines], Floats]:
        """What gives `Program.scale` of each figure."""
        layout, drawn = self._program.layout, self._program.check.dimensions.width
        given = layout.registers[layout.has_role(DISTANCE)].tolist()
        varying = [self._line[i] for i in given if self._line.get(i, -1) >= 0]
        constant = max(
            [abs(self._values[i]) for i in given if self._line.get(i, -1) < 0], default=0.0
        )

        def scale(figures: _Lines) -> Floats:
            largest = np.abs(figures.lines(varying)).max(axis=0, initial=constant)
            return np.where(largest > 0, largest, drawn)

        return scale

    def _prepare_screen(self) -> None:
        layout, construction = self._program.layout, self._program.construction
        lines = np.array(self._read(layout.registers.tolist()))
        varies = layout.reads(lines >= 0)
        self._screen = Screen(layout, varies.nonzero()[0].tolist(), lines)
        self._constant_screen = Screen(layout, (~varies).nonzero()[0].tolist())
        self._constant_figure = layout.gather(self._values)
        self._dimensions = lines[self._program.check.dimensions.varying].tolist()
        loose = lines[layout.place[_loose_lengths(construction)]]
        self._magnitudes = table_of([Formula(2, (), (0,))] * len(loose), loose, shared=1)
        # Taking only some points makes the width less, and so the screen harder.
        drawn = layout.gather(construction.values)
        ordered = [axis[np.argsort(drawn[axis])] for axis in layout.points]
        self._outermost = [
            lines[[*axis[:: len(axis) // _SAMPLES + 1], axis[-1]]].tolist() for axis in ordered
        ]
        self._limits = self._read([limit.register for limit in construction.limits])
        defined = self._read([i for call in construction.definitions for i in call.outputs])
        self._defined = list(dict.fromkeys(defined))
        self._constant_array = np.array(self._constants[::-1], float)

    @np.errstate(all="ignore")
    def run(self, values: Floats, seeds: Floats, figure: Floats) -> Screened:
        """Fill `figure` and screen it. Each array has a line for each of its registers."""
        figures = _Lines(figure, aligned(self.spare, figure.shape[1]), self._constant_array)
        for number, line in zip(self._inputs, [*values, *seeds]):
            figures.line(number)[:] = line
        for stage in self._stages:
            stage(figures)
        for own, number in self._copies:
            figure[own] = figures.line(number)
        refused = np.asarray(~np.isfinite(figures.lines(self._defined)).all(axis=0))
        unplanned = np.zeros(len(refused), bool)
        for (_, low, high, *_), number in zip(self._program.construction.limits, self._limits):
            line = figures.line(number)
            if low == high:
                unplanned |= (line < low) | (line > high)
            else:
                refused |= ~((low <= line) & (line <= high))
        return Screened(figures.lines(self._roots), self._errors(figures), refused, unplanned)

    def _errors(self, figures: _Lines) -> Floats:
        widths = [np.ptp(figures.lines(axis), axis=0) for axis in self._outermost]
        width = np.max([np.zeros(figures.upper.shape[1]), *widths], axis=0)
        scales = self._program.check.row_scales(figures.lines(self._dimensions), width)
        error, margin = self._screen.columns(*figures, scales.strictest, scales.problem)
        # What does not vary is judged once, by the least size and the greatest.
        sizes = (
            np.fmin.reduce(scales.strictest, initial=np.inf),
            np.fmax.reduce(scales.problem, initial=0.0),
        )
        constant_error, constant_margin = self._constant_screen(self._constant_figure, *sizes)
        error, margin = np.maximum(error, constant_error), np.minimum(margin, constant_margin)
        is_clear = (margin == np.inf) | (margin > clear_margin(error, scales.rounding))
        # A strict bound that is nearly touched needs the full check, and one that is broken fails.
        bound_error = np.where(is_clear, 0.0, np.where(margin >= 0, DRIFT, 1.0))
        is_far = ~(self._reach(figures) <= scales.horizon)
        return np.asarray(np.maximum(error, np.maximum(bound_error, DRIFT * is_far)))

    def _reach(self, figures: _Lines) -> Any:
        """The furthest that anything has run off."""
        least, greatest = self._magnitudes.column_extremes(
            *figures, np.zeros(figures.upper.shape[1])
        )
        return np.maximum(-least, greatest)


def _loose_lengths(construction: Construction) -> list[int]:
    """The registers that may run off. A point on a bar cannot do so on its own."""
    space, roles = construction.space, construction.roles
    bar = bind(residuals.distance, ((0,) * space, (0,) * space, 0))[0]
    loose = [
        register
        for formula, slots, _, _ in construction.conditions
        if formula is not bar or roles[slots[-1]] != DISTANCE
        for register in slots
    ]
    return [register for register in dict.fromkeys(loose) if roles[register] == LENGTH]
