"""The sketch with its dimensions as they are drawn, which is where a branch's sign is read.

With the file's own values the sketch solves nothing, and a sign read there could already be the
far side of a singularity.
"""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.model.residuals import READINGS, turned
from gcsplan.model.system import Equation, bind
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.scalar_root import root_in
from gcsplan.planner.steps.blocks import is_substituted
from gcsplan.planner.workspace import Workspace


def as_drawn(work: Workspace, equations: Sequence[Equation], registers: list[int]) -> list[float]:
    """The values of a block's `registers`, with its dimensions as the sketch has them.

    Only angles, and lengths that substitution has made into positions, can change the sign of its
    Jacobian.
    """
    sketch = work.system.values
    values = [sketch[register] for register in registers]
    for equation in equations:
        if equation.residual is turned and equation.slots[-1] in registers:
            values[registers.index(equation.slots[-1])] = _reading(equation, sketch)
        elif is_substituted(equation):
            for i, register in enumerate(registers):
                if register in work.dimensions:
                    values[i] = _dimension(work.dimensions[register], register, sketch)
    return values


def _reading(equation: Equation, sketch: list[float]) -> float:
    reading, slots = bind(READINGS[equation.residual], equation.arguments)
    return scalar_function(reading)(*[sketch[i] for i in slots])[0]


def _dimension(equation: Equation, register: int, sketch: list[float]) -> float:
    if equation.residual in READINGS:
        try:
            return _reading(equation, sketch)
        except (ArithmeticError, ValueError):
            return sketch[register]
    inputs = [sketch[i] for i in equation.slots]
    return root_in(equation.formula, inputs, equation.slots.index(register))
