"""The value of one input at which a formula vanishes, by Newton's method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import scalar_function

_MOST_STEPS, _CONVERGED = 60, 1e-6


def root_in(formula: Formula, inputs: Sequence[float], position: int) -> float:
    """What `inputs[position]` must be to zero the formula; as given, if no such value is found."""
    values, given = list(inputs), inputs[position]
    function = scalar_function(gradient(formula, (position,)))
    with suppress(ArithmeticError, ValueError):
        for _ in range(_MOST_STEPS):
            residual, slope = function(*values)
            values[position] -= residual / slope
            if abs(residual / slope) <= _CONVERGED * (abs(values[position]) + abs(given)):
                return values[position] if math.isfinite(values[position]) else given
    return given
