"""Shadow execution: a branch of a plan run again on other numbers, beside the real run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from gcsplan.numeric.batch import Batch
from gcsplan.numeric.kernels import run_call
from gcsplan.numeric.linear import dense
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

T = TypeVar("T")


class Shadow(Generic[T]):
    """A second set of registers, `values`, that keeps to the branch of the real ones.

    A subclass says what its numbers are, and how a step is run on them.
    """

    def __init__(self, construction: Construction, values: list[T]) -> None:
        self.values = values
        self._steps = {step.id: step for step in construction.steps}
        self._order = {name: number for number, name in enumerate(self._steps)}
        self._registers: dict[str, list[int]] = {}
        self._followed: dict[str, list[float]] = {}

    def follow(self, ids: Sequence[str], registers: Sequence[float]) -> None:
        """Take the branch that the floats in `registers` are on, in these steps and all they need.

        Only steps whose floats have changed are run again.
        """
        waiting, stale = list(ids), []
        while waiting:
            step = self._steps[waiting.pop()]
            if step.id not in self._registers:
                self._registers[step.id] = [*{*step.reads(), *step.writes()}]
            floats = [registers[i] for i in self._registers[step.id]]
            if self._followed.get(step.id) != floats:
                self._followed[step.id] = floats
                stale.append(step.id)
                waiting += step.needs
        for name in sorted(stale, key=self._order.__getitem__):
            step = self._steps[name]
            # Any rigid motion will do for a fit. What has no value here keeps that of the floats.
            for register in (*step.signs, *step.writes()):
                self.values[register] = self._number(registers[register])
            try:
                self._run(step)
            except (ArithmeticError, ValueError):
                continue

    def _number(self, value: float) -> T:
        raise NotImplementedError

    def _run(self, step: Step) -> None:
        """Run a step on `values`. A block's unknowns start at the root that the floats have."""
        raise NotImplementedError


class FloatShadow(Shadow[float]):
    """A shadow in floats. One Newton step moves a block's root to its perturbed inputs."""

    def _number(self, value: float) -> float:
        return value

    def _run(self, step: Step) -> None:
        for call in step.calls:
            run_call(call, self.values)
        if step.solver:
            batch = Batch(step.equations, step.unknowns)
            residuals, entries = batch.linearise(batch.gather(self.values))
            jacobian = dense(batch.rows, batch.columns, entries, *batch.shape)
            for register, move in zip(step.unknowns, np.linalg.solve(jacobian, residuals).tolist()):
                self.values[register] -= move
