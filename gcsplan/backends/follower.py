"""A figure followed as its params change, moving its points least: for edits and for sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from functools import cache

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.continuation import Continuation, End, Track
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import gatherer
from gcsplan.numeric.plain_table import call_table
from gcsplan.numeric.roles import FREE, LENGTH, UNIT
from gcsplan.plan.construction import Construction


class Follower:
    """Continuation of the figure in `registers` as the params `names` change.

    Only the connected `part` of the figure that they reach moves. Params that are `held` no longer
    follow their definitions.
    """

    def __init__(
        self,
        program: Program,
        registers: Sequence[float],
        names: Sequence[str],
        held: Collection[str] = (),
    ) -> None:
        construction, graph = program.construction, program.graph
        moving = construction.following(names)
        reached = [row for register in moving for row in graph.readers.get(register, ())]
        part = program.part(graph.connected(reached), registers)
        if program.adjusts:
            # Spare dimensions agree with the rest only once the figure has arrived, and is fitted.
            spare = [c.relation == "=" and c.constraints in program.spare for c in part.conditions]
            part = part.without(np.array(spare, bool))
        self.part = part
        self._params = [construction.params[name] for name in names]
        calls = construction.defining([*names, *held])
        self._definitions = call_table([call for call in calls if call.outputs[0] in moving])
        self._limits = [limit for limit in construction.limits if limit.register in moving]
        self._inputs = gatherer(self.part.inputs)

    def track(
        self,
        registers: Sequence[float],
        values: Callable[[float], Sequence[float]],
        start: float = 0.0,
        goal: float = 1.0,
        stride: float = math.inf,
    ) -> Track:
        """The motion from the solution in `registers`, as the params take `values(t)`."""
        part, scratch = self.part, list(registers)
        undefined = np.full(len(part.inputs), math.nan)

        def inputs(t: float) -> Floats:
            for register, value in zip(self._params, values(t)):
                scratch[register] = value
            try:
                self._definitions.run(scratch)
            except (ArithmeticError, ValueError):
                return undefined
            if all([low <= scratch[i] <= high for i, low, high, _, _ in self._limits]):
                return np.asarray(self._inputs(scratch))
            return undefined

        unknowns = np.array([registers[i] for i in part.unknowns])
        if not part.unknowns:
            still = np.empty((2, 0))
            return Track(np.array([start, goal]), still, still, End.ARRIVED, False)
        continuation = Continuation(part.manifold, inputs, part.admits, start, goal)
        return continuation.follow(unknowns, stride)


def winds(construction: Construction) -> bool:
    """Whether the figure has an angle that may count whole turns, which no formula can know."""
    roles = construction.roles
    if FREE not in roles:
        return False
    bounded = {
        register
        for _, slots, relation, _ in construction.conditions
        if relation != "=" and not any([roles[i] in (LENGTH, UNIT) for i in slots])
        for register in slots
    }
    return any(
        roles[register] == FREE and register not in bounded
        for step in construction.steps
        for formula, _, outputs in step.calls
        if _finds_an_angle(formula)
        for register in outputs
    )


@cache
def _finds_an_angle(formula: Formula) -> bool:
    return any([operator == "atan2" for operator, *_ in formula.code])
