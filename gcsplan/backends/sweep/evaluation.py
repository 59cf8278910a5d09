"""One branch of a plan, run and checked against the problem's constraints for an array of rows.

The whole plan is traced once for the params that vary. Each constraint is checked as soon as its
objects are placed, while they are still in the cache.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from gcsplan.backends.running.checking import TOLERANCE, error_formula
from gcsplan.backends.solving import Found, Solver
from gcsplan.backends.sweep.fits import fit_rows
from gcsplan.backends.sweep.newton import RowNewton
from gcsplan.backends.sweep.tape import Recorder, Tape, aligned
from gcsplan.errors import InputError, NoSolution
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula, Number, Term, select, sqrt, trace
from gcsplan.plan.construction import Condition, Construction

# Rows at a time: enough to hide the cost of a NumPy call, and few enough for the cache.
_MOST_ROWS, _MOST_NUMERIC_ROWS, _FEWEST_ROWS = 8192, 2048, 32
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
        return _Tracer(self, ()).tape()

    @cached_property
    def _anywhere(self) -> Tape:
        return _Tracer(self, self.signs).tape()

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


def defining(construction: Construction, names: Iterable[str]) -> list[Call]:
    """What brings the constants up to date when the params `names` are given."""
    given, params = {construction.params[name] for name in names}, {*construction.params.values()}
    calls = [call for call in construction.definitions if call.outputs[0] not in given]
    return sorted(calls, key=lambda call: call.outputs[0] not in params)


def _applied(formula: Formula, inputs: Sequence[Number]) -> list[Number]:
    try:
        return formula(*inputs)
    except (ArithmeticError, ValueError):
        return [math.nan] * len(formula.outputs)


@cache
def _squared_move(formula: Formula, moving: tuple[int, ...]) -> Formula:
    """The square of how far the inputs `moving` must go to zero a formula, as a product of two.

    The second is constant. Slopes that differ by a sign or a doubling are squared once, and for a
    distance their sum is then a term that the residual has already.
    """

    def move(inputs: list[Number]) -> list[Number]:
        value, *slopes = gradient(formula, moving)(*inputs)
        weights: dict[Number, float] = {}
        for slope in slopes:
            weight = 1.0
            while isinstance(slope, Term) and slope.operator in ("neg", "add"):
                if slope.operands[0] is not slope.operands[-1]:
                    break
                weight, slope = weight * len(slope.operands) ** 2, slope.operands[0]
            weights[slope] = weights.get(slope, 0.0) + weight
        common = max(weights.values())
        steepness = sum(slope * slope * (weight / common) for slope, weight in weights.items())
        return [value * value / steepness if steepness else math.nan, 1 / common]

    return trace(formula.arity, move)


class _Tracer:
    """Runs the plan on terms. The inputs are params, wariness, seeds and then `signs`."""

    def __init__(self, evaluator: Evaluator, signs: Sequence[int]) -> None:
        self.evaluator, self.construction = evaluator, evaluator.construction
        self.recorder = recorder = Recorder()
        self.registers: list[Number] = list(evaluator.home)
        for name in evaluator.names:
            self.registers[self.construction.params[name]] = recorder.input()
        self.wary = recorder.input()
        for register in (*evaluator.unknowns, *signs):
            self.registers[register] = recorder.input()
        self.sides: list[Number] = []
        # The largest squared move so far, for each constant factor.
        self.moves: dict[Number, Number] = {}

    def _read(self, registers: Iterable[int]) -> list[Number]:
        return [self.registers[i] for i in registers]

    def _write(self, registers: Iterable[int], values: Iterable[Number]) -> None:
        for register, value in zip(registers, values):
            self.registers[register] = value

    def _call(self, calls: Iterable[Call]) -> None:
        for formula, inputs, outputs in calls:
            self._write(outputs, _applied(formula, self._read(inputs)))

    def _largest(self, values: Iterable[Number]) -> Number:
        return self.recorder.extreme("max", [0.0, *values])

    def tape(self) -> Tape:
        construction, evaluator, roles = self.construction, self.evaluator, self.construction.roles
        self._call(defining(construction, evaluator.names))
        excess, change = self._limits()
        placed = {i: k for k, step in enumerate(construction.steps, 1) for i in step.writes()}
        due: list[list[Condition]] = [[] for _ in range(len(construction.steps) + 1)]
        sized = []
        for condition in construction.conditions:
            kinds = {roles[i] for i in condition.slots}
            if condition.relation == "=" and kinds & set("luv") == {"l"}:
                due[max([placed.get(i, 0) for i in condition.slots])].append(condition)
            else:
                sized.append(condition)

        self._check(due[0])
        for step, conditions in zip(construction.steps, due[1:]):
            self._call(step.calls)
            if step.fit:
                routine = partial(fit_rows, evaluator.program.fitters[step.id])
                operands = self._read(step.fit.points + step.fit.pivot)
                pose = self.recorder.routine(routine, operands, len(step.fit.pose))
                self._write(step.fit.pose, pose)
            elif step.solver:
                newton = RowNewton(step, roles)
                operands = [*self._read(newton.registers), self._scale, self.wary]
                *root, side = self.recorder.routine(newton, operands, len(step.unknowns) + 1)
                self._write(step.unknowns, root)
                self.sides += [side] if step.solver == "newton" else []
            self._check(conditions)

        size = self._size(exact=bool(sized))
        moved = sqrt(self._largest([move * factor for factor, move in self.moves.items()]))
        error = moved / size
        for condition in sized:
            error = self.recorder.extreme("max", [error, self._miss(condition, size)])
        results = self._read(evaluator.registers + evaluator.unknowns)
        return Tape(self.recorder, [*results, *self.sides, error, size, excess, change])

    def _limits(self) -> tuple[Number, Number]:
        """By how much values leave their ranges, and those that stood for incidences change."""
        excess: list[Number] = []
        change: list[Number] = []
        for register, low, high, *_ in self.construction.limits:
            value = self.registers[register]
            beyond = [low - value] if low > -math.inf else []
            beyond += [value - high] if high < math.inf else []
            (change if low == high else excess).extend(beyond)
        # A definition with no value is refused too: anything but a finite number gives NaN here.
        for call in self.construction.definitions:
            excess += [abs(x) * -1e-300 / (abs(x) + 1) for x in self._read(call.outputs)]
        return self._largest(excess), self._largest(change)

    def _check(self, conditions: Iterable[Condition]) -> None:
        roles = self.construction.roles
        for formula, slots, *_ in conditions:
            moving = tuple([k for k, slot in enumerate(slots) if roles[slot] == "l"])
            move, factor = _applied(_squared_move(formula, moving), self._read(slots))
            self.moves[factor] = self.recorder.extreme("max", [self.moves.get(factor, move), move])

    def _miss(self, condition: Condition, size: Number) -> Number:
        formula = error_formula(condition, self.construction.roles)
        (signed,) = _applied(formula, [*self._read(condition.slots), size])
        if condition.relation == "=":
            return abs(signed)
        return (
            select(TOLERANCE / 100 - signed, 1.0, -signed) if condition.relation == ">" else -signed
        )

    @cached_property
    def _scale(self) -> Number:
        roles, read = self.construction.roles, self.evaluator.program.checker.position
        largest = self._largest([abs(self.registers[i]) for i in read if roles[i] == "d"])
        return select(-largest, self.evaluator.drawn_size, largest)

    def _size(self, exact: bool) -> Number:
        """Unless `exact`, from the sketch's outermost points: that only makes the check harder."""
        outputs, drawn = self.construction.outputs.values(), self.construction.values
        widths = []
        for axis in zip(*[out.registers for out in outputs if out.layout == "position"]):
            ordered = sorted(axis, key=drawn.__getitem__)
            sample = ordered if exact else [*ordered[:: len(axis) // 6 + 1], ordered[-1]]
            low, high = (self.recorder.extreme(end, self._read(sample)) for end in ("min", "max"))
            widths.append(high - low)
        width = self._largest(widths)
        return select(-width, self._scale, width)
