"""The search over branches: depth first, the stored branch first, testing at every step.

A dead end jumps back to the latest step that it depends on, over any that it does not
(graph-based backjumping; Dechter 1990). A miss that rounding could explain is no dead end.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.evaluate.units import Units, units_of
from gcsplan.backends.perturbation.forward_error import ForwardError
from gcsplan.backends.perturbation.slack import ToleranceSlack
from gcsplan.figure.check import clear_margin, error_formula
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import run_call, scalar_function
from gcsplan.plan.step import Condition, Step


class Effort(NamedTuple):
    """How hard a search tries a numeric block.

    `attempts` counts the tries for a root, None for all, and `cost` is their price in plain steps.
    """

    attempts: int | None
    cost: int


EFFORTS = [Effort(*each) for each in limits.BLOCK_EFFORTS]
# A guard that holds by more is clear of collapse in any figure that is exact.
_CLEAR = clear_margin(0.0, limits.ROUNDING)


class DeadEnd(NamedTuple):
    """The step at which a branch failed, with the registers at that moment.

    `condition` is the one that was missed, by `error`; None where the step had no value.
    """

    step: Step
    condition: Condition | None
    error: float
    registers: list[float]


class Search:
    """A search of a plan's branches, which fills `registers` with one finished leaf at a time.

    Afterwards `exhaustive` says whether every root of every step was tried, and `gave_up` that the
    budget ran out. `dead_end` is the failure on the sketch's branch or, with no sketch, the one
    that came last in the plan. `met_a_block` says that a greater `effort` might find more, and
    `is_marginal` that a step has passed which the check of the finished figure may refuse.

    Of the leaf at hand, `departures` are the steps that have left the sketch's branch, and
    `excused` those whose misses were put down to rounding or to tolerances.
    """

    def __init__(
        self, program: Program, registers: list[float], effort: Effort = EFFORTS[0]
    ) -> None:
        self.program = program
        self.tolerance = limits.NEARLY
        self.registers = registers
        self.steps = program.construction.steps
        self.exhaustive = True
        self.gave_up = False
        self.met_a_block = False
        self.is_marginal = False
        self._effort = effort
        self.dead_end: DeadEnd | None = None
        self.departures: set[int] = set()
        self.excused: set[int] = set()
        self._stored = registers.copy()
        self.units: Units = units_of(program, registers)
        self._scale = program.scale(registers)
        self._budget: float = limits.SEARCH_STEPS + limits.SEARCH_STEPS_PER_STEP * len(self.steps)
        self._tests: dict[int, list[tuple[Formula, Condition]]] = {}
        # This many of the steps under way have led to a leaf, and none of them is jumped over.
        self._leaf_depth = 0
        # The step of `dead_end`, and whether a later failure may still take its place.
        self._deepest = -1
        self._on_sketch = True
        # The forward error is brought up to date only when a step misses. It covers so many steps.
        self._error_depth = 0

    def shorten(self) -> None:
        """Cut the budget to two passes over the steps, and the roots of a few numeric blocks."""
        self._budget = min(self._budget, 2 * len(self.steps) + 3 * self._effort.cost)

    def leaves(self, order: Sequence[int] | None = None) -> Iterator[None]:
        """Yield each time that `registers` holds a branch on which every step has passed.

        With an `order`, only those steps are searched; what else they need must be in place.
        """
        order = range(len(self.steps)) if order is None else order
        steps = [self.steps[i] for i in order]
        depth = {step.id: i for i, step in enumerate(steps)}
        choices: list[Iterator[None]] = []
        # For each step under way, the depths of the earlier ones that its failures depend on.
        conflicts: list[set[int]] = []
        descending = True
        while self._budget > 0:
            if descending and len(choices) == len(steps):
                self._leaf_depth = len(steps)
                yield
                if not steps:
                    return
            elif descending:
                self._leaf_depth = min(self._leaf_depth, len(choices))
                choices.append(self._choices(order[len(choices)]))
                conflicts.append(set())
            self._error_depth = min(self._error_depth, len(choices) - 1)
            descending = _advances(choices[-1])
            if not descending:
                last = len(choices) - 1
                blamed = conflicts[-1].union(depth[n] for n in steps[last].needs if n in depth)
                if 0 < last < self._leaf_depth:
                    blamed.add(last - 1)
                if not blamed:
                    return
                back = max(blamed)
                blamed.remove(back)
                del choices[back + 1 :], conflicts[back + 1 :]
                conflicts[back] |= blamed
        self.exhaustive, self.gave_up = False, True

    def reject(self) -> float:
        """Note that the leaf at hand misses the full tolerance. Returns by how much."""
        misses = self.program.check.misses(self.program.layout.gather(self.registers))
        if self._on_sketch:
            self._deepest = -1
            self._fail(*self._failed_step(misses))
            self._on_sketch = False
        return float(misses.max())

    def _failed_step(self, misses: Floats) -> tuple[int, Condition | None]:
        """The first step with an error of its own, else the last that names the worst miss."""
        for i in range(len(self.steps)):
            test, error = self._worst(i)
            if error > limits.TOLERANCE:
                return i, test
        worst = self.program.layout.conditions[int(misses.argmax())]
        names = set(worst.constraints)
        named = [i for i, step in enumerate(self.steps) if names.intersection(step.constraints)]
        last = named[-1] if named else len(self.steps) - 1
        return last, worst if misses.max() < math.inf else None

    def _choices(self, i: int) -> Iterator[None]:
        """Write each branch of a step that passes its tests, fewest changed signs first."""
        step, registers, stored = self.steps[i], self.registers, self._stored
        for count in range(len(step.signs) + 1):
            for flipped in combinations(step.signs, count):
                for sign in step.signs:
                    registers[sign] = -stored[sign] if sign in flipped else stored[sign]
                for followed in self._roots(i):
                    if self._passes(i):
                        self.departures.discard(i)
                        if self._is_sketched(step) and (count or not followed):
                            self.departures.add(i)
                        yield
                if self._budget <= 0:
                    return

    def _is_sketched(self, step: Step) -> bool:
        return step.sketched or self.program.construction.has_reference

    def _run(self, step: Step, registers: list[float]) -> bool:
        """Run a step's calls and its fit. False if one had no value."""
        try:
            for call in step.calls:
                run_call(call, registers)
            if step.fit:
                self.program.fitters[step.id](registers)
        except (ArithmeticError, ValueError):
            return False
        return True

    def _roots(self, i: int) -> Iterator[bool]:
        """Write each root of a step for its signs. Yields whether the sketch leads to it."""
        step, registers = self.steps[i], self.registers
        self._budget -= 1
        if not self._run(step, registers):
            self.exhaustive = False
            self._fail(i, None)
            return
        if not step.solver:
            yield True
            return
        any_root = False
        block = self.program.blocks[step.id]
        for root, followed in block.roots(registers, self._scale, self._effort.attempts):
            any_root = True
            for register, value in zip(step.unknowns, root):
                registers[register] = value
            yield followed
        if step.solver == "newton" or not any_root:
            self.exhaustive = False
            self.met_a_block |= step.solver == "newton"
            self._budget -= self._effort.cost
        if not any_root:
            self._fail(i, None)

    def _passes(self, i: int) -> bool:
        """Whether a step meets its tests, as far as rounding and tolerances let that be told."""
        self.excused.discard(i)
        for formula, test in self._tests_of(i):
            if self._error(formula, test, self.units.tested) > self.tolerance:
                if not (self._is_tolerated(i, test) or self._is_rounding(i, formula, test)):
                    self._fail(i, test)
                    return False
                self.excused.add(i)
        return True

    @cached_property
    def _forward_error(self) -> ForwardError:
        return ForwardError(self.program, self.registers, self.units.tested)

    @cached_property
    def _slack(self) -> ToleranceSlack:
        return ToleranceSlack(self.program, self._stored)

    def _is_tolerated(self, i: int, test: Condition) -> bool:
        """Whether a fit within the dimensions' tolerances might meet a condition that is missed."""
        has_tolerances = bool(self.program.construction.tolerances)
        return has_tolerances and self._slack.explains(self.steps[i], test, self.registers)

    def _is_rounding(self, i: int, formula: Formula, test: Condition) -> bool:
        """Whether errors within the tolerance change a condition by as much as it is missed."""
        if not self.tolerance < abs(_signed(formula, test, self.registers, self.units.tested)):
            return False
        self._forward_error.follow(self.steps[self._error_depth : i + 1])
        self._error_depth = i
        # Residuals, since an error has no bound where two points meet and its gradient vanishes.
        miss, *others = [
            _signed(test.formula, test, x) for x in (self.registers, *self._forward_error.copies)
        ]
        changes = [other - miss for other in others]
        return not all([limits.FORWARD_ERROR_FACTOR * abs(each) < abs(miss) for each in changes])

    def _tests_of(self, i: int) -> list[tuple[Formula, Condition]]:
        """A step's conditions, each with the formula of its error."""
        if i not in self._tests:
            step, roles = self.steps[i], self.program.construction.roles
            own = () if step.solver else step.equations
            self._tests[i] = [(error_formula(test, roles), test) for test in own + step.tests]
        return self._tests[i]

    def _worst(self, i: int) -> tuple[Condition | None, float]:
        """The first of a step's conditions that fails, else the one that comes closest to it."""
        worst: tuple[Condition | None, float] = None, 0.0
        for formula, test in self._tests_of(i):
            error = self._error(formula, test, self.units.tested)
            if error > worst[1]:
                worst = test, error
                if error > self.tolerance:
                    break
        return worst

    def _error(self, formula: Formula, test: Condition, size: float) -> float:
        """By how much a condition is missed. Touching a strict bound is a whole miss."""
        signed = _signed(formula, test, self.registers, size)
        if math.isnan(signed):
            return math.inf
        if test.relation == ">":
            self.is_marginal |= limits.LAST_BITS < signed < _CLEAR
            return 0.0 if signed > limits.LAST_BITS else max(-signed, 1.0)
        return abs(signed) if test.relation == "=" else max(-signed, 0.0)

    def _fail(self, i: int, condition: Condition | None) -> None:
        """Record a failure of step `i` as the `dead_end`, if it is the one to report."""
        step = self.steps[i]
        # The first failure where the sketch has had its say is final: that is what the user meant.
        if self._on_sketch and i > self._deepest:
            self._deepest = i
            self._on_sketch = not all(map(self._is_sketched, self.steps[: i + 1]))
            error = 0.0
            if condition:
                formula = error_formula(condition, self.program.construction.roles)
                error = self._error(formula, condition, self.units.extent)
            self.dead_end = DeadEnd(step, condition, error, self.registers.copy())


def _advances(choices: Iterator[None]) -> bool:
    """Take a step's next branch. False if it has none left."""
    return next(choices, False) is None


def _signed(formula: Formula, test: Condition, registers: Sequence[float], *size: float) -> float:
    """The value of a test's residual or, with the figure's `size`, of its error formula."""
    inputs = [*[registers[slot] for slot in test.slots], *size]
    try:
        return scalar_function(formula)(*inputs)[0]
    except (ArithmeticError, ValueError):
        return float(evaluate_rows(formula, np.array([inputs]))[0, 0])
