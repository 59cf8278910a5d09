"""Whether the tolerances of a problem's dimensions could explain what a branch misses."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.perturbation.shadow import FloatShadow
from gcsplan.model.system import ToleranceKind
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.kernels import scalar_function
from gcsplan.plan.step import Condition, Step


class ToleranceSlack:
    """How far the dimensions' tolerances can change a residual, in a run from `start`.

    The branch is built again with each dimension off by its tolerance. Many dimensions are changed
    in groups, with random signs.
    """

    def __init__(self, program: Program, start: Sequence[float]) -> None:
        construction = program.construction
        rng = random.Random(0)
        tolerances = construction.tolerances
        lengths = [abs(start[t.value]) for t in tolerances if t.kind is ToleranceKind.LENGTH]
        shortest = min(filter(None, lengths), default=program.scale(start))
        copies = [list(start) for _ in tolerances[: limits.TOLERANCE_SHADOWS]]
        for number, each in enumerate(tolerances):
            width = start[each.width]
            if each.kind is ToleranceKind.TURN:
                width = math.degrees(width / shortest)
            copies[number % len(copies)][each.value] += rng.choice((-1, 1)) * width
        self._shadows = [FloatShadow(construction, values) for values in copies]

    def explains(self, step: Step, test: Condition, registers: Sequence[float]) -> bool:
        """Whether a condition that a step misses in `registers` might hold after a fit."""
        function = scalar_function(test.formula)
        change = 0.0
        try:
            (miss,) = function(*[registers[i] for i in test.slots])
            for shadow in self._shadows:
                shadow.follow([step.id], registers)
                change += abs(function(*[shadow.values[i] for i in test.slots])[0] - miss)
        except (ArithmeticError, ValueError):
            return True
        return not limits.FORWARD_ERROR_FACTOR * change <= abs(miss)
