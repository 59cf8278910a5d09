"""Whether the tolerances of a problem's dimensions could explain what a branch misses."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.evaluate.shadow import Shaken
from gcsplan.model.system import ToleranceKind
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.kernels import scalar_function
from gcsplan.plan.construction import Condition, Step


class Leeway:
    """For a run from the registers `start`.

    The branch is built again with each dimension off by its tolerance. Many dimensions are changed
    in groups, with random signs.
    """

    def __init__(self, program: Program, start: Sequence[float]) -> None:
        construction, noise = program.construction, random.Random(0)
        tolerances = construction.tolerances
        lengths = [abs(start[t.value]) for t in tolerances if t.kind is ToleranceKind.LENGTH]
        shortest = min(filter(None, lengths), default=program.scale(start))
        copies = [list(start) for _ in tolerances[: limits.TOLERANCE_SHADOWS]]
        for number, each in enumerate(tolerances):
            width = start[each.width]
            width = math.degrees(width / shortest) if each.kind is ToleranceKind.TURN else width
            copies[number % len(copies)][each.value] += noise.choice((-1, 1)) * width
        self._shadows = [Shaken(construction, values) for values in copies]

    def explains(self, step: Step, test: Condition, registers: Sequence[float]) -> bool:
        """Whether a condition that a step misses in `registers` might hold after a fit."""
        function, change = scalar_function(test.formula), 0.0
        try:
            (miss,) = function(*[registers[i] for i in test.slots])
            for shadow in self._shadows:
                shadow.follow([step.id], registers)
                change += abs(function(*[shadow.values[i] for i in test.slots])[0] - miss)
        except (ArithmeticError, ValueError):
            return True
        return not limits.FORWARD_ERROR_FACTOR * change <= abs(miss)
