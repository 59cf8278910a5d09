"""How far the rounding in a problem's numbers can move what a branch has built.

A step that is nearly singular magnifies an error within the tolerance into a miss that looks like
a wrong side. Two copies of the figure are built from numbers that are off by the tolerance, one
each way, so that one of them also opens a double root.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence

from gcsplan.backends.evaluate.program import Program
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import DISTANCE, FREE, LENGTH, UNIT
from gcsplan.plan.step import Step


class ForwardError:
    """Two perturbed `copies` of the `registers` of a figure of this `size`.

    A copy is NaN where its steps had no value.
    """

    def __init__(self, program: Program, registers: list[float], size: float) -> None:
        self._program, self._registers, self._size = program, registers, size
        self._rng = random.Random(0)
        self.copies = registers.copy(), registers.copy()
        self._perturb(i for i, role in enumerate(program.construction.roles) if role == DISTANCE)

    def follow(self, steps: Sequence[Step]) -> None:
        """Run these steps in both copies, on the figure's branch, and perturb what they write."""
        for step in steps:
            # A numeric block is not solved again: the copies take the figure's own root.
            is_numeric = step.solver == "newton"
            taken_over = [*step.signs, *step.writes()] if is_numeric else step.signs
            for copy in self.copies:
                for register in taken_over:
                    copy[register] = self._registers[register]
                if not (is_numeric or self._program.run(copy, self._program.flatten([step]))):
                    for register in step.writes():
                        copy[register] = math.nan
            self._perturb(step.writes())

    def _perturb(self, registers: Iterable[int]) -> None:
        """Move registers by a random share of the tolerance, up in one copy, down in the other."""
        roles = self._program.construction.roles
        above, below = self.copies
        for register in registers:
            value = abs(self._registers[register])
            sizes: dict[str, float] = {
                DISTANCE: min(self._size, limits.FEATURE_SLACK * value),
                LENGTH: self._size,
                UNIT: 1.0,
                FREE: value,
            }
            change = limits.TOLERANCE * sizes.get(roles[register], 0.0) * self._rng.uniform(-1, 1)
            above[register] += change
            below[register] -= change
