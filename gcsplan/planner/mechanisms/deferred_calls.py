"""Calls that are worked out while planning, and join the plan only if a step needs them."""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from contextlib import suppress

from gcsplan.model.residuals import Residual
from gcsplan.model.system import ONE, ZERO, Argument, Registers
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Call
from gcsplan.numeric.kernels import scalar_function
from gcsplan.planner.workspace import Workspace

IDENTITY: Registers = tuple([ONE if x else ZERO for x in poses.IDENTITY])
# Params are varied by up to this share of their values.
_VARIATION = 0.01


class DeferredCalls:
    """Calls that wait until a step needs their results. Each is made once.

    Beside the witness's values it keeps those for other params, at which an axis that meets another
    only for the present ones does not.
    """

    def __init__(self, work: Workspace) -> None:
        self._work = work
        self._made: dict[tuple[object, ...], Registers] = {}
        self._waiting: dict[int, Call] = {}
        system = work.system
        rng = random.Random(0)
        self._varied = {
            i: system.values[i] + _VARIATION * rng.random() * (abs(system.values[i]) or 1.0)
            for i in system.params.values()
        }
        for call in system.definitions:
            self._vary(call)

    def _vary(self, call: Call) -> None:
        if not self._varied.keys().isdisjoint(call.inputs):
            with suppress(ArithmeticError, ValueError):
                results = scalar_function(call.formula)(*self._varied_values(call.inputs))
                self._varied.update(zip(call.outputs, results))

    def _varied_values(self, registers: Sequence[int]) -> list[float]:
        values = self._work.witness.values
        return [self._varied.get(i, values[i]) for i in registers]

    def values(self, vectors: Sequence[Registers]) -> tuple[list[list[float]], list[list[float]]]:
        """The values of some vectors at the witness, and with the params changed a little.

        The latter are left out if they are the same.
        """
        witnessed = [[self._work.witness.values[i] for i in vector] for vector in vectors]
        varied = list(map(self._varied_values, vectors)) if self._varied else witnessed
        return witnessed, [] if varied == witnessed else varied

    def call(self, function: Residual, *arguments: Argument) -> Registers:
        """The registers that hold the results of a call, which is deferred."""
        key = function, *arguments
        if key not in self._made:
            call = self._work.call(function, *arguments)
            self._made[key] = call.outputs
            self._waiting.update(dict.fromkeys(call.outputs, call))
            self._vary(call)
        return self._made[key]

    def compose(self, outer: Registers, inner: Registers) -> Registers:
        """The registers of `poses.compose` of two poses."""
        if IDENTITY in (outer, inner):
            return outer if inner == IDENTITY else inner
        return self.call(poses.compose, outer, inner)

    def relative(self, first: Registers, second: Registers) -> Registers:
        """The registers of `poses.relative` of two poses."""
        return second if first == IDENTITY else self.call(poses.relative, first, second)

    def take(self, registers: Iterable[int]) -> tuple[Call, ...]:
        """The calls, in order, that a step must make before it reads these registers."""
        wanted = list(registers)
        calls = []
        for register in wanted:
            if call := self._waiting.get(register):
                calls.append(call)
                wanted += call.inputs
                for output in call.outputs:
                    del self._waiting[output]
        return tuple(sorted(calls, key=lambda call: call.outputs[0]))
