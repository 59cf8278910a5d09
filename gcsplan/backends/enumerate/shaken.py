"""Whether rounding could explain a miss, by building the branch again from shaken data.

The data are moved by their own rounding, one way and then the other, since a tangency shows it on
one side only. That also changes the rounding of every step (Vignes 1993).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.enumerate.shadow import Shadow
from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.data import Data
from gcsplan.model.system import DISTANCE
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.kernels import register_loop
from gcsplan.numeric.linear import dense
from gcsplan.plan.construction import Construction, Step
from gcsplan.plan.literals import Literals


class Shaken(Shadow[float]):
    """A branch in floats."""

    def _number(self, value: float) -> float:
        return value

    def _run(self, step: Step) -> None:
        for formula, inputs, outputs in step.calls:
            register_loop(formula)(self.values, [inputs + outputs])
        if step.solver:
            batch = Batch(step.equations, step.unknowns)
            residuals, entries = batch.linearise(batch.gather(self.values))
            jacobian = dense(batch.rows, batch.columns, entries, *batch.shape)
            for register, move in zip(step.unknowns, np.linalg.solve(jacobian, residuals).tolist()):
                self.values[register] -= move


def both_ways(
    construction: Construction, start: Sequence[float], literals: Literals
) -> list[Shaken]:
    """For the registers before the first step."""
    values, is_length = np.array(start), np.array(list(construction.roles)) == DISTANCE
    errors = (Data(construction, start, literals).boxes - ia.exactly(values)).max(axis=0)
    shake = np.maximum(errors, is_length * limits.ROUNDING * np.abs(values))
    shake *= np.random.default_rng(0).normal(size=len(values))
    return [Shaken(construction, (values + way * shake).tolist()) for way in (1, -1)]
