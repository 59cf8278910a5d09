"""A plan prepared for running: a flat list of loops over registers, and the check of its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

import numpy as np

from gcsplan.backends.evaluate.checking import Checker, gatherer
from gcsplan.backends.evaluate.fitting import Fitter
from gcsplan.backends.evaluate.sizes import APART, ROUNDING, Scales, Sizes
from gcsplan.backends.methods import block_solver
from gcsplan.errors import Complaint, InputError, param_value
from gcsplan.model.collecting import collecting_seldom
from gcsplan.model.constraints import range_text
from gcsplan.model.limits import MAX_VALUE
from gcsplan.model.lowering import unknown_param
from gcsplan.model.system import DISTANCE
from gcsplan.numeric import machine
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.formula import Call
from gcsplan.numeric.kernels import register_loop
from gcsplan.plan.construction import Construction, Step

Segment = tuple[Callable[[list[float], Any], None], Any]


class OutsidePlan(InputError):
    """A value stands for an incidence now or when the plan was made, but not both."""


class _Lost(ArithmeticError):
    """A numeric block has no root on the sketch's branch."""


def loops(calls: Iterable[Call]) -> list[Segment]:
    return [
        (register_loop(formula), [inputs + outputs for _, inputs, outputs in run])
        for formula, run in groupby(calls, itemgetter(0))
    ]


class Program:
    @collecting_seldom()
    def __init__(self, construction: Construction, backend: str = "auto") -> None:
        self.construction = construction
        self.backend = backend
        values, roles, outputs = construction.values, construction.roles, construction.outputs
        self.blocks = {
            s.id: block_solver(s, construction, backend) for s in construction.steps if s.solver
        }
        self.fitters = {s.id: Fitter(s.fit, construction) for s in construction.steps if s.fit}
        self._segments = self.flatten(construction.steps)

        params = set(construction.params.values())
        self._param_definitions = [c for c in construction.definitions if c.outputs[0] in params]
        self._definitions = loops(c for c in construction.definitions if c.outputs[0] not in params)

        points = [out.registers for out in outputs.values() if out.layout == "position"]
        others = [out.registers for out in outputs.values() if out.layout != "position"]
        self.checker = checker = Checker(construction.conditions, roles, chain(*points, *others))
        coordinates = checker.place[list(chain(*points))]
        self._points = coordinates.reshape(-1, construction.space).T.copy()
        self._others = np.flatnonzero(checker.letters == ord(DISTANCE))
        self._dimensions = gatherer(checker.registers[self._others].tolist())
        self.sketched = all(
            [step.sketched for step in construction.steps if step.signs or step.solver]
        )
        self._origin = max(map(abs, construction.origin))
        self._drawn_size = 0.0
        self._drawn_size = self.size(checker.gather(values))

    @cached_property
    def inequalities(self) -> set[str]:
        """The ids of those that the user has stated; the other inequalities are guards."""
        return {
            name
            for step in self.construction.steps
            for test in step.tests
            if test.relation != "=" and step.op == "check"
            for name in test.constraints
        }

    def flatten(self, steps: list[Step]) -> list[Segment]:
        segments: list[Segment] = []
        calls: list[Call] = []
        for step in steps:
            calls += step.calls
            if step.solver or step.fit:
                segments += [*loops(calls), (self._finish, step)]
                calls = []
        return segments + loops(calls)

    def _finish(self, registers: list[float], step: Step) -> None:
        if step.fit:
            self.fitters[step.id](registers)
            return
        root = self.blocks[step.id].followed(registers, registers[-1])
        if root is None:
            raise _Lost
        for register, value in zip(step.unknowns, root):
            registers[register] = value

    def start(
        self, given: Mapping[str, float], registers: list[float] | None = None
    ) -> list[float]:
        """Registers before the first step, for these values of the params."""
        construction = self.construction
        registers = (registers or construction.values).copy()
        if not given:
            return registers
        params = construction.params
        for name, value in given.items():
            if name not in params:
                raise InputError(unknown_param(name, params))
            plain = type(value) is float and abs(value) <= MAX_VALUE
            registers[params[name]] = value if plain else _number(name, value)
        overridden = {params[name] for name in given} if self._param_definitions else ()
        try:
            for call in self._param_definitions:
                if call.outputs[0] not in overridden:
                    register_loop(call.formula)(registers, [call.inputs + call.outputs])
            for loop, rows in self._definitions:
                loop(registers, rows)
        except (ArithmeticError, ValueError):
            mend = "look for a division by zero, an overflow, or a root of a negative number"
            raise InputError(
                Complaint("an expression has no value for these params", mend)
            ) from None
        if construction.limits:
            self._check_limits(registers)
        return registers

    def _check_limits(self, registers: list[float]) -> None:
        for register, low, high, constraint, text in self.construction.limits:
            if low <= registers[register] <= high:
                continue
            if low == high:
                raise OutsidePlan(Complaint(f"{constraint}: the plan takes {text} to be {low:g}"))
            message = f"{text} cannot be {registers[register]:g}: it is {range_text(low, high)}"
            raise InputError(Complaint(f"{constraint}: {message}"))

    def refuse_singular(self, registers: list[float]) -> None:
        """A dimension that has become 0, or an angle flat, stands for an incidence."""
        for register, low, high, constraint, text in self.construction.limits:
            if low < high and registers[register] in (low, high):
                message = f"{constraint}: the plan takes {text} not to be {registers[register]:g}"
                raise OutsidePlan(Complaint(message))

    def scales(self, registers: list[float]) -> Scales:
        return self.sizes.scales(self.checker.gather(registers))

    def scale(self, registers: list[float]) -> float:
        """The largest dimension or coordinate that is given, which numeric blocks step by."""
        return float(np.abs(self._dimensions(registers)).max(initial=0.0)) or self._drawn_size

    def size(self, x: Floats) -> float:
        """The size of a figure gathered by `checker`: its width, else its largest dimension."""
        size = 0.0
        if machine.COMPILED:
            size = machine.width(x, self._points)
        elif self._points.size:
            points = x.take(self._points)
            size = max((np.maximum.reduce(points, 1) - np.minimum.reduce(points, 1)).tolist())
        if not size and self._others.size:
            size = float(np.abs(x[self._others]).max())
        return size or self._drawn_size or 1.0

    def run(self, registers: list[float], segments: list[Segment] | None = None) -> bool:
        """Take the stored branch at every step, testing nothing. False if a step had no value.

        With `segments` from `flatten`, only those steps are run.
        """
        # The scale rides behind the registers, where no two runs can share it.
        registers.append(self.scale(registers) if self.blocks else 0.0)
        try:
            for segment, argument in self._segments if segments is None else segments:
                segment(registers, argument)
        except (ArithmeticError, ValueError):
            return False
        finally:
            registers.pop()
        return True

    def measure(self, registers: list[float]) -> tuple[Floats, float]:
        """The figure as an array, and the most by which it misses any constraint."""
        x = self.checker.gather(registers)
        if not math.isfinite(machine.total(x) if machine.COMPILED else np.add.reduce(x)):
            return x, math.inf
        size = self.size(x)
        worst = self.checker.worst(x, size, self._origin)
        # Mere rounding passes whatever the size of the feature.
        if worst <= ROUNDING and size <= APART * self._drawn_size:
            return x, worst
        return x, float(self.misses(x).max(initial=0.0))

    @np.errstate(all="ignore")
    def misses(self, x: Floats) -> Floats:
        """For each condition, the move that would mend it, as a share of its size."""
        return self.checker.misses(x, self.sizes.of(x, self.size(x)))

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes(self.checker, self._points, self._origin, self._drawn_size)


def _number(name: str, value: object) -> float:
    number = param_value(name, value)
    if abs(number) > MAX_VALUE:
        message = f"{name} cannot be set to {number:g}, beyond the limit of {MAX_VALUE:g}"
        raise InputError(Complaint(message, "rescale the problem"))
    return number
