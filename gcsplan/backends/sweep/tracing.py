"""A whole plan and its check as one tape, traced once for the params that vary.

Each constraint is checked as soon as its objects are placed, while they are still in the cache.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial

from gcsplan.backends.evaluate.checking import TOLERANCE, error_formula
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.sweep.fits import fit_rows
from gcsplan.backends.sweep.newton import RowNewton
from gcsplan.backends.sweep.tape import Recorder, Tape
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula, Number, Term, select, sqrt, trace
from gcsplan.plan.construction import Condition, Construction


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


class Tracer:
    """Runs the plan on terms, from the registers `home`."""

    def __init__(self, program: Program, home: Sequence[float], drawn_size: float) -> None:
        self.program, self.construction, self.drawn_size = program, program.construction, drawn_size
        self.recorder = Recorder()
        self.registers: list[Number] = list(home)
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

    def tape(self, names: Sequence[str], seeded: Sequence[int], wanted: Sequence[int]) -> Tape:
        """It takes the params `names`, whether blocks are to be wary, and the registers `seeded`.

        It gives the registers `wanted`, the side of each numeric block, the error, the figure's
        size, and the two results of `_limits`.
        """
        construction, roles = self.construction, self.construction.roles
        for name in names:
            self.registers[construction.params[name]] = self.recorder.input()
        wary = self.recorder.input()
        for register in seeded:
            self.registers[register] = self.recorder.input()
        self._call(defining(construction, names))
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
                routine = partial(fit_rows, self.program.fitters[step.id])
                operands = self._read(step.fit.points + step.fit.pivot)
                pose = self.recorder.routine(routine, operands, len(step.fit.pose))
                self._write(step.fit.pose, pose)
            elif step.solver:
                newton = RowNewton(step, roles)
                operands = [*self._read(newton.registers), self._scale, wary]
                *root, side = self.recorder.routine(newton, operands, len(step.unknowns) + 1)
                self._write(step.unknowns, root)
                self.sides += [side] if step.solver == "newton" else []
            self._check(conditions)

        size = self._size(exact=bool(sized))
        moved = sqrt(self._largest([move * factor for factor, move in self.moves.items()]))
        error = moved / size
        for condition in sized:
            error = self.recorder.extreme("max", [error, self._miss(condition, size)])
        return Tape(self.recorder, [*self._read(wanted), *self.sides, error, size, excess, change])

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
        roles, read = self.construction.roles, self.program.checker.position
        largest = self._largest([abs(self.registers[i]) for i in read if roles[i] == "d"])
        return select(-largest, self.drawn_size, largest)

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
