"""A branch built again from the source's literals, with hundreds of digits.

Floats cannot tell a double root from two that are close, nor a root at infinity from a huge one.
Here the two differ by dozens of orders of magnitude. It is slow, so it is asked only in such cases.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from contextlib import suppress
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from gcsplan.backends.enumerate.groebner import root_count
from gcsplan.backends.perturbation.shadow import Shadow
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.decimals import decimal_outputs, pi, solved
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.roles import CONSTANT, DISTANCE
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals
from gcsplan.plan.step import Condition, Step


class PreciseShadow(Shadow[Decimal]):
    """A shadow in decimals of a run from the registers `start`.

    Each question is about the branch that some `registers` of floats are on.
    """

    def __init__(
        self, construction: Construction, start: Sequence[float], literals: Literals
    ) -> None:
        given = [x for x, role in zip(start, construction.roles) if role in CONSTANT + DISTANCE]
        orders = [math.log10(abs(x)) for x in given if x]
        digits = limits.PRECISE_DIGITS + round(max(orders) - min(orders))
        self._zero = Decimal(10) ** -digits
        self._context = Context(prec=limits.PRECISE_MULTIPLICITY * digits)
        self._rounded = literals.rounded
        self._rng = random.Random(0)
        with localcontext(self._context):
            super().__init__(construction, [*map(self._literal, start)])
            computed = literals.computed(construction, start, self._literal, _or_nan)
        for register, value in computed.items():
            if value.is_finite():
                self.values[register] = value

    def results(self, step: Step, registers: Sequence[float]) -> list[Decimal] | None:
        """What a step's calls write; None if that is not finite."""
        with localcontext(self._context), suppress(ArithmeticError):
            self.follow([step.id], registers)
            self._call(step)
            results = [self.values[register] for register in step.writes()]
            if all(abs(x) * self._zero < 1 for x in results):
                return results
        return None

    def are_one(self, first: Sequence[Decimal], second: Sequence[Decimal]) -> bool:
        """Whether two roots differ by no more than the copies of a multiple root do."""
        return all(abs(a - b) <= self._zero for a, b in zip(first, second))

    def is_one_root(self, step: Step, registers: Sequence[float], reach: Sequence[float]) -> bool:
        """Whether Newton's method finds the same root from both ends of the unknowns ± `reach`.

        From outside a cluster it converges to the nearest member.
        """
        with localcontext(self._context), suppress(ArithmeticError):
            self.follow([step.id], registers)
            centre = np.array([Decimal(registers[i]) for i in step.unknowns])
            offset = np.array([*map(Decimal, reach)])
            return self.are_one(*[self._root(step, centre + way * offset) for way in (1, -1)])
        return False

    def root(self, step: Step, registers: Sequence[float]) -> list[float] | None:
        """The root of a block that Newton's method goes to from the floats, if it goes to one."""
        with localcontext(self._context), suppress(ArithmeticError):
            self.follow([step.id], registers)
            start = np.array([Decimal(registers[i]) for i in step.unknowns])
            return [*map(float, self._root(step, start))]
        return None

    def root_count(self, step: Step, registers: Sequence[float]) -> int | None:
        """How many complex roots a block has, if that can be told."""
        with localcontext(self._context):
            self.follow([step.id], registers)
            return root_count(step, self.values)

    def is_positive(self, test: Condition, ids: Sequence[str], registers: Sequence[float]) -> bool:
        """Whether a strict inequality holds, on what the steps `ids` have found."""
        with localcontext(self._context), suppress(ArithmeticError):
            self.follow(ids, registers)
            inputs = [self.values[i] for i in test.slots]
            return decimal_outputs(test.formula, inputs)[0] > self._zero
        return False

    def _literal(self, value: float) -> Decimal:
        """A given number as a decimal.

        Literals that floats have rounded get random last digits, so that no two of them are equal.
        """
        if abs(value) == math.pi:
            return pi().copy_sign(Decimal(value))
        tail = math.ulp(value) * (self._rng.random() - 0.5) if abs(value) in self._rounded else 0
        return self._number(value) + Decimal(tail)

    def _number(self, value: float) -> Decimal:
        return Decimal(repr(float(value)))

    def _run(self, step: Step) -> None:
        self._call(step)
        if step.solver:
            root = self._root(step, np.array([self.values[i] for i in step.unknowns]))
            for register, value in zip(step.unknowns, root):
                self.values[register] = value

    def _call(self, step: Step) -> None:
        for formula, inputs, outputs in step.calls:
            results = decimal_outputs(formula, [self.values[i] for i in inputs])
            for register, value in zip(outputs, results):
                self.values[register] = value

    def _root(self, step: Step, x: Any) -> Any:
        """The root that Newton's method reaches. Raises `ArithmeticError` if its steps stall."""
        least, idle = Decimal("Infinity"), 0
        while idle < limits.PRECISE_IDLE_STEPS:
            rows = self._linearised(step, x)
            if not rows[:, -1].any():
                return x
            move = solved(rows)
            x = x - move
            length = np.abs(move).max()
            if 100 * length < self._zero:
                return x
            if 2 * length < least:
                least, idle = length, 0
            else:
                idle += 1
        raise ArithmeticError

    def _linearised(self, step: Step, x: Any) -> Any:
        """The Jacobian of a step's equations at these unknowns, then their residuals."""
        column = {register: k for k, register in enumerate(step.unknowns)}
        rows = np.full((len(x), len(x) + 1), Decimal(0))
        for row, (formula, slots, _, _) in zip(rows, step.equations):
            wanted = tuple([k for k, slot in enumerate(slots) if slot in column])
            inputs = [x[column[slot]] if slot in column else self.values[slot] for slot in slots]
            row[-1], *slopes = decimal_outputs(gradient(formula, wanted), inputs)
            for k, slope in zip(wanted, slopes):
                row[column[slots[k]]] += slope
        return rows


def _or_nan(formula: Formula, inputs: list[Decimal]) -> list[Decimal]:
    try:
        return decimal_outputs(formula, inputs)
    except ArithmeticError:
        return [Decimal("NaN")] * len(formula.outputs)
