"""A plan prepared for running: tables of calls on registers, and the check of its result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, MutableSequence, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.evaluate.rigid_fit import RigidFitter
from gcsplan.backends.methods import BlockSolver, block_solver
from gcsplan.errors import Complaint, InputError, OutsidePlan, param_value
from gcsplan.figure.check import Check
from gcsplan.figure.layout import Layout
from gcsplan.figure.subfigure import ConditionGraph, Subfigure
from gcsplan.model.constraints import range_text
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.limits import MAX_VALUE
from gcsplan.model.lowering import unknown_param
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Call
from gcsplan.numeric.kernels import gatherer, run_call
from gcsplan.numeric.plain_table import Table, call_table
from gcsplan.numeric.roles import DISTANCE
from gcsplan.numeric.tolerances import CREDIBLE, NEARLY, TOLERANCE
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# Some calls, or a step that has a fit or a block to finish.
Segment = Table | Step

_REVERSED = "a tangency runs against the way that it is drawn"


class Found(NamedTuple):
    """A solution, with its residual and the notes for its user.

    `x` is its figure as the program's layout gathers it from `registers`.
    """

    x: Floats
    residual: float
    registers: Sequence[float]
    notes: tuple[str, ...] = ()
    branch: str | None = None
    certified: bool = False


class _NoRoot(ArithmeticError):
    """A numeric block has no root on the stored branch."""


class Program:
    """A plan made ready to run and to check, with numeric blocks solved by the named back end.

    It `is_sketched` if a sketch or the reference figure has chosen every branch. A figure that
    misses by less than `nearly` is worth polishing.
    """

    @collecting_seldom()
    def __init__(self, construction: Construction, backend: str = "auto") -> None:
        self.backend = backend
        steps, outputs = construction.steps, construction.outputs.values()
        self.fitters = {s.id: RigidFitter(s.fit, construction) for s in steps if s.fit}
        self._segments = self.flatten(steps)

        params = set(construction.params.values())
        self._param_definitions = [c for c in construction.definitions if c.outputs[0] in params]
        others = [c for c in construction.definitions if c.outputs[0] not in params]
        self._definitions = call_table(others)

        self.layout = layout = Layout(
            construction.conditions,
            construction.senses,
            construction.roles,
            construction.points,
            chain(*[out.registers for out in outputs if out.layout != "position"]),
            chain(*[gauge.slots for gauge in construction.measures.values()]),
            construction.tolerances,
        )
        # How many points the user has declared. They come first among the layout's.
        self.point_count = sum([out.layout == "position" for out in outputs])
        self._dimensions = gatherer(layout.registers[layout.has_role(DISTANCE)])
        varying = construction.following(construction.params)
        self.check = Check(layout, construction.sketch, varying, construction.origin)
        self.nearly = CREDIBLE if construction.tolerances else NEARLY
        self._start_from(construction)

    def _start_from(self, construction: Construction) -> None:
        self.construction, steps = construction, construction.steps
        self.blocks: dict[str, BlockSolver] = {
            step.id: block_solver(step, construction, self.backend) for step in steps if step.solver
        }
        self.is_sketched = construction.has_reference or all(
            [step.sketched for step in steps if step.signs or step.solver]
        )

    def with_reference(self, values: Sequence[float]) -> Program:
        """The same steps, with their signs and numeric starts taken from this reference figure."""
        other = Program.__new__(Program)
        vars(other).update(vars(self))
        other._start_from(replace(self.construction, values=list(values), has_reference=True))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        """Native tables cannot be pickled, so they are made again."""
        return Program, (self.construction, self.backend)

    @cached_property
    def graph(self) -> ConditionGraph:
        """Which of the figure's conditions share unknowns."""
        stated = {
            name
            for step in self.construction.steps
            for test in step.tests
            if test.relation != "=" and step.op == "check"
            for name in test.constraints
        }
        return ConditionGraph(self.layout, stated)

    @cached_property
    def spare(self) -> set[tuple[str, ...]]:
        """The ids of the constraints that no step solves, as they follow from the others."""
        construction = self.construction
        tests = chain(*[step.tests for step in construction.steps if step.op == "check"])
        checked, stated = (
            Counter([c.constraints for c in each if c.relation == "="])
            for each in (tests, construction.conditions)
        )
        return {names for names, count in checked.items() if count >= stated[names]}

    @cached_property
    def adjusts(self) -> bool:
        """Whether dimensions with tolerances may be dependent, so that only a fit meets them."""
        construction = self.construction
        checks = (step for step in construction.steps if step.op == "check")
        is_checked = (test.relation == "=" for step in checks for test in step.tests)
        return bool(construction.tolerances) and any(is_checked)

    def deviates(self, registers: Sequence[float]) -> bool:
        """Whether any dimension is not at its stated value."""
        return any([registers[each.deviation] for each in self.construction.tolerances])

    def is_strained(self, registers: Sequence[float]) -> bool:
        """Whether dimensions deviate though none is spare, which happens only at a dead centre."""
        return not self.adjusts and self.deviates(registers)

    def flatten(self, steps: list[Step]) -> list[Segment]:
        """The segments with which `run` runs only these steps."""
        segments: list[Segment] = []
        calls: list[Call] = []
        for step in steps:
            calls += step.calls
            if step.solver or step.fit:
                segments += [call_table(calls), step] if calls else [step]
                calls = []
        return [*segments, call_table(calls)] if calls else segments

    def start(
        self, given: Mapping[str, float], registers: Sequence[float] | None = None
    ) -> list[float]:
        """Registers before the first step, for these values of the params. Raises `InputError`."""
        registers = list(registers or self.construction.values)
        self.set_params(registers, given)
        return registers

    def set_params(self, registers: MutableSequence[float], given: Mapping[str, float]) -> None:
        """Write these values of the params, and all that follows them. Raises `InputError`."""
        if not given:
            return
        construction = self.construction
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
                    run_call(call, registers)
            self._definitions.run(registers)
        except (ArithmeticError, ValueError):
            mend = "look for a division by zero, an overflow, or a root of a negative number"
            raise InputError(
                Complaint("an expression has no value for these params", mend)
            ) from None
        if construction.limits:
            self._check_limits(registers)

    def registers_of(self, x: Floats, given: Mapping[str, float]) -> list[float]:
        """The registers of a figure that `layout` has gathered, for these values of the params."""
        registers = self.start(given)
        for register, value in zip(self.layout.position, x.tolist()):
            registers[register] = value
        return registers

    def _check_limits(self, registers: Sequence[float]) -> None:
        for register, low, high, constraint, text in self.construction.limits:
            if low <= registers[register] <= high:
                continue
            if low == high:
                raise OutsidePlan(Complaint(f"{constraint}: the plan takes {text} to be {low:g}"))
            message = f"{text} cannot be {registers[register]:g}: it is {range_text(low, high)}"
            raise InputError(Complaint(f"{constraint}: {message}"))

    def refuse_singular(self, registers: Sequence[float]) -> None:
        """Raise `OutsidePlan` if a distance has become 0 or an angle flat.

        Such a dimension stands for an incidence, which needs another plan.
        """
        for register, low, high, constraint, text in self.construction.limits:
            if low < high and registers[register] in (low, high):
                message = f"{constraint}: the plan takes {text} not to be {registers[register]:g}"
                raise OutsidePlan(Complaint(message))

    def scale(self, registers: Sequence[float]) -> float:
        """The largest dimension or coordinate that is given, which numeric blocks step by."""
        largest = float(np.abs(self._dimensions(registers)).max(initial=0.0))
        return largest or self.check.dimensions.width

    def size(self, x: Floats) -> float:
        """The width of a figure gathered by `layout`, or with none the size of its problem."""
        return self.check.width(x) or float(self.check.scales(x).problem)

    def run(self, registers: MutableSequence[float], segments: list[Segment] | None = None) -> bool:
        """Take the stored branch at every step, testing nothing. False if a step had no value.

        With `segments` from `flatten`, only those steps are run.
        """
        scale = self.scale(registers) if self.blocks else 0.0
        if segments is None:
            segments = self._segments
        try:
            for segment in segments:
                if isinstance(segment, Step):
                    self._finish(registers, segment, scale)
                else:
                    segment.run(registers)
        except (ArithmeticError, ValueError):
            return False
        return True

    def _finish(self, registers: MutableSequence[float], step: Step, scale: float) -> None:
        """Do what a step's calls leave: its fit, or its block. Raises `ArithmeticError`."""
        if step.fit:
            self.fitters[step.id](registers)
            return
        root = self.blocks[step.id].followed(registers, scale)
        if root is None:
            raise _NoRoot
        for register, value in zip(step.unknowns, root):
            registers[register] = value

    def measure(self, registers: Sequence[float], senses: bool = True) -> tuple[Floats, float]:
        """The figure as an array, and its residual as `Check` has it."""
        x = self.layout.gather(registers)
        return x, self.check.residual(x, senses)

    def checked(self, registers: Sequence[float], senses: bool = True) -> Found | None:
        """The solution that these registers hold, if they do."""
        x = self.layout.gather(registers)
        residual = self.check.accepted(x, senses)
        return None if residual is None else Found(x, residual, registers)

    def noted(self, found: Found, *notes: str) -> Found:
        """The solution with these notes, and one more if it reverses a tangency."""
        is_reversed = self.construction.senses and not self.checked(found.registers)
        return found._replace(notes=(*notes, _REVERSED) if is_reversed else notes)

    def part(self, rows: Sequence[int], registers: Sequence[float]) -> Subfigure:
        """The conditions numbered `rows`, as equations near the figure in `registers`."""
        size = self.check.scales(np.nan_to_num(self.layout.gather(registers))).problem
        return Subfigure(self.graph, rows, registers, size)

    def whole(self, registers: Sequence[float]) -> Subfigure:
        """The subfigure of all conditions that have unknowns."""
        return self.part(sorted(chain(*self.graph.components)), registers)

    def missing(self, registers: Sequence[float], senses: bool = True) -> Subfigure | None:
        """The connected parts of a figure that miss a constraint, if any of those can move.

        A dimension that deviates counts as missed, since other values need another fit.
        """
        misses = self.check.misses(self.layout.gather(registers), senses)
        missed = np.flatnonzero(misses > TOLERANCE).tolist()
        for each in self.construction.tolerances:
            if registers[each.deviation]:
                missed += self.graph.readers[each.value]
        rows = self.graph.connected(missed, senses)
        return self.part(rows, registers) if rows else None

    def polished(self, registers: Sequence[float], senses: bool = True) -> Found | None:
        """The solution in `registers`, once the rounding of a long construction is taken out.

        With tolerances, that is the best fit next to it.
        """
        if not self.deviates(registers) and (found := self.checked(registers, senses)):
            return found
        if not (part := self.missing(registers, senses)):
            return None
        reached = part.fitted(part.gather(registers))
        return self.checked(part.scatter(reached.x, registers), senses)


def _number(name: str, value: object) -> float:
    number = param_value(name, value)
    if abs(number) > MAX_VALUE:
        message = f"{name} cannot be set to {number:g}, beyond the limit of {MAX_VALUE:g}"
        raise InputError(Complaint(message, "rescale the problem"))
    return number
