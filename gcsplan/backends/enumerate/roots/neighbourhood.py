"""What a step's equations are like round a root: regular, a multiple root, or a continuum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.linear import dense
from gcsplan.plan.step import Step


class Neighbourhood:
    """A step's equations near a root, for the inputs in `registers`.

    A move of each unknown is measured by its `units`.
    """

    def __init__(self, step: Step, registers: Sequence[float], units: Floats) -> None:
        self._batch, self._units = Batch(step.equations, step.unknowns), units
        self._inputs = self._batch.gather(registers)[len(units) :]

    def settled(self, start: Floats) -> Floats | None:
        """The root that least squares reaches, if it reaches one."""
        x = np.concatenate([start, self._inputs])
        x, errors, *_ = project(self._batch, x, self._units, limit=limits.BLOCK_ITERATIONS)
        bound = limits.TOLERANCE / 1000 * (1 + np.abs(start / self._units).max())
        return x[: len(start)] if errors.max() < bound else None

    def loosest(self, root: Floats) -> tuple[Floats, bool]:
        """The move of unit length that changes the equations least, and whether that is nothing."""
        batch, x = self._batch, np.concatenate([root, self._inputs])
        entries = np.nan_to_num(batch.linearise(x)[1]) * self._units[batch.columns]
        entries *= batch.row_scales(entries)[batch.rows]
        _, spread, moves = np.linalg.svd(dense(batch.rows, batch.columns, entries, *batch.shape))
        return moves[-1] * self._units, bool(spread[-1] <= limits.SAME)

    def is_continuum(self, root: Floats) -> bool:
        """Whether a push along the loosest direction finds another root, about as far away."""
        move, is_singular = self.loosest(root)
        push = limits.CONTINUUM_PUSH
        other = self.settled(root + push * move) if is_singular else None
        return other is not None and bool(np.linalg.norm((other - root) / self._units) > push / 2)
