"""A whole plan and its check as one tape, traced once for the params that vary.

Each constraint is screened as soon as its objects are placed, while they are still in the cache.
As for one figure, the screen judges all by the strictest size; a row that it doubts is checked.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cache, cached_property

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.sweep.newton import RowNewton
from gcsplan.backends.sweep.tape import Recorder, Tape
from gcsplan.figure.check import clear_margin, error_formula
from gcsplan.figure.scales import Scales
from gcsplan.model import residuals
from gcsplan.model.system import bind
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula, Number, Term, select, sqrt, trace
from gcsplan.numeric.tolerances import DRIFT
from gcsplan.plan.construction import Condition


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

    def __init__(self, program: Program, home: Sequence[float]) -> None:
        self.program, self.construction = program, program.construction
        self.recorder = Recorder()
        self.registers: list[Number] = list(home)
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

    def tape(
        self,
        names: Sequence[str],
        held: Collection[str],
        seeded: Sequence[int],
        wanted: Sequence[int],
    ) -> Tape:
        """It takes the params `names`, and then the registers `seeded`.

        It gives the registers `wanted`, the screened error, and the two results of `_limits`.
        """
        construction, roles = self.construction, self.construction.roles
        for register in [*[construction.params[name] for name in names], *seeded]:
            self.registers[register] = self.recorder.input()
        self._call(construction.defining([*names, *held]))
        excess, change = self._limits()
        placed = {i: k for k, step in enumerate(construction.steps, 1) for i in step.writes()}
        due: list[list[Condition]] = [[] for _ in range(len(construction.steps) + 1)]
        sized = []
        for condition in self.program.layout.conditions:
            kinds = {roles[i] for i in condition.slots}
            if condition.relation == "=" and kinds & set("luv") == {"l"}:
                due[max([placed.get(i, 0) for i in condition.slots])].append(condition)
            else:
                sized.append(condition)

        self._check(due[0])
        for step, conditions in zip(construction.steps, due[1:]):
            self._call(step.calls)
            if step.fit:
                routine = self.program.fitters[step.id].rows
                operands = self._read(step.fit.points + step.fit.pivot)
                pose = self.recorder.routine(routine, operands, len(step.fit.pose))
                self._write(step.fit.pose, pose)
            elif step.solver:
                newton = RowNewton(step, roles)
                operands = [*self._read(newton.registers), self._scale]
                root = self.recorder.routine(newton, operands, len(step.unknowns))
                self._write(step.unknowns, root)
            self._check(conditions)

        return Tape(self.recorder, [*self._read(wanted), self._screened(sized), excess, change])

    def _screened(self, others: Iterable[Condition]) -> Number:
        """The worst error of the moves so far and of `others`; `DRIFT` where there is a doubt."""
        layout, dimensions = self.program.layout, self.program.check.dimensions
        varying = self._read(layout.registers[dimensions.varying].tolist())
        scales = Scales(*_applied(dimensions.formula, [*varying, self._width()]))
        moved = sqrt(self._largest([move * factor for factor, move in self.moves.items()]))
        errors, margins = [moved / scales.strictest], list[Number]()
        for condition in others:
            formula = error_formula(condition, self.construction.roles)
            size = scales.problem if condition.relation == ">" else scales.strictest
            (signed,) = _applied(formula, [*self._read(condition.slots), size])
            if condition.relation == ">":
                margins.append(signed)
            else:
                errors.append(abs(signed) if condition.relation == "=" else -signed)
        error = self._largest(errors)
        doubts = [select(scales.horizon - self._reach(), 0.0, DRIFT)]
        if margins:
            margin = self.recorder.extreme("min", margins)
            is_clear = margin - clear_margin(error, scales.rounding)
            doubts.append(select(is_clear, 0.0, select(margin, DRIFT, 1.0)))
        return self._largest([error, *doubts])

    def _reach(self) -> Number:
        """The furthest that anything has run off. A point on a bar cannot do so on its own."""
        space, roles = self.construction.space, self.construction.roles
        bar = bind(residuals.distance, ((0,) * space, (0,) * space, 0))[0]
        loose = {
            register: None
            for formula, slots, _, _ in self.construction.conditions
            if formula is not bar or roles[slots[-1]] != "d"
            for register in slots
            if roles[register] == "l"
        }
        values = [0.0, *self._read(loose)]
        return self._largest([-self.recorder.extreme("min", values), *values])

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

    @cached_property
    def _scale(self) -> Number:
        roles, read = self.construction.roles, self.program.layout.position
        largest = self._largest([abs(self.registers[i]) for i in read if roles[i] == "d"])
        return select(-largest, self.program.check.dimensions.width, largest)

    def _width(self) -> Number:
        """From a few of the outermost points as they start: that only makes the screen harder."""
        layout, drawn = self.program.layout, self.construction.values
        widths = []
        for axis in layout.registers[layout.points].tolist():
            ordered = sorted(axis, key=drawn.__getitem__)
            sample = [*ordered[:: len(axis) // 6 + 1], ordered[-1]]
            low, high = (self.recorder.extreme(end, self._read(sample)) for end in ("min", "max"))
            widths.append(high - low)
        return self._largest(widths)
