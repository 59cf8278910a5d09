"""The sketch with its dimensions as they are drawn, which is where a branch's sign is read.

With the file's own values the sketch solves nothing, and a sign read there could already be the
far side of a singularity.
"""

from __future__ import annotations

from gcsplan.model.residuals import READINGS, turned
from gcsplan.model.system import Equation, bind
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.scalar_root import root_in
from gcsplan.planner.workspace import Workspace


def redraw(work: Workspace, equation: Equation, registers: list[int], values: list[float]) -> None:
    """Set the dimensions of an angle, or of a substituted equation, as the sketch has them.

    `values` are those of a block's `registers`.
    """
    sketch = work.system.values
    if equation.residual is not turned:
        for i, register in enumerate(registers):
            if register in work.dimensions:
                values[i] = _dimension(work.dimensions[register], register, sketch)
    elif equation.slots[-1] in registers:
        values[registers.index(equation.slots[-1])] = _reading(equation, sketch)


def _reading(equation: Equation, sketch: list[float]) -> float:
    reading, slots = bind(READINGS[equation.residual], equation.arguments)
    return outputs_at(reading, slots, sketch)[0]


def _dimension(equation: Equation, register: int, sketch: list[float]) -> float:
    if equation.residual in READINGS:
        try:
            return _reading(equation, sketch)
        except (ArithmeticError, ValueError):
            return sketch[register]
    inputs = [sketch[i] for i in equation.slots]
    return root_in(equation.formula, inputs, equation.slots.index(register))
