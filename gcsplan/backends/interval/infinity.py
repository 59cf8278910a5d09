"""The equations of a block far from the origin, where filtering alone proves no bound.

Unbounded unknowns are written as y / t with the largest |y| equal to 1, and polynomials are
multiplied by t to their degree. If no root has t in [0, 1 / H], then none lies beyond H.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.backends.interval.boxes import halves, relative_widths
from gcsplan.backends.interval.filtering import Filter
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Formula, Number, power, trace
from gcsplan.numeric.tolerances import BOX_HORIZONS, BOX_RESOLUTION, FAR_BOXES, UNPROVEN_HORIZON
from gcsplan.plan.step import Condition

# Bounds the powers of t. An equation far beyond it is left out, which only weakens the proof.
_HIGHEST_DEGREE = 16


class Horizon:
    """Proves how far out the roots of `equations` can lie.

    Their slots are rows of boxes. The unknowns come first, and have these `units`.
    """

    def __init__(self, equations: Sequence[Condition], units: Floats) -> None:
        self._equations, self._units, self._size = equations, units, len(units)

    def clip(self, boxes: Intervals) -> bool:
        """Put a horizon in place of infinite bounds. True if no root can lie beyond it."""
        own = boxes[:, : self._size]
        loose = ~np.isfinite(own).all(axis=(0, 1))
        far = np.flatnonzero(np.isinf(own).any(axis=(0, 2))).tolist()
        known = np.where(np.isfinite(own), np.abs(own), 0.0).max(axis=0)
        sizes = (self._units + known).max(axis=0)
        proven = (
            h for h in BOX_HORIZONS if self._none_beyond(boxes[:, :, loose], far, h * sizes[loose])
        )
        horizon = next(proven, 0.0)
        own[:] = np.where(np.isinf(own), (horizon or UNPROVEN_HORIZON) * sizes, own)
        return horizon > 0

    def _none_beyond(self, boxes: Intervals, far: list[int], horizon: Floats) -> bool:
        """Whether it is proven that no root has one of the rows `far` beyond `horizon`."""
        # A new last row holds t.
        t = boxes.shape[1]
        relations = []
        for equation in self._equations:
            wanted = tuple(i for i, row in enumerate(equation.slots) if row in far)
            if formula := homogeneous(equation.formula, wanted):
                relations.append(equation._replace(formula=formula, slots=(*equation.slots, t)))
        distant = Filter(relations, {i: i for i in range(t + 1)}, [*range(self._size), t])
        boxes = np.concatenate(
            [boxes, ia.up(ia.between(0 * horizon, 1 / horizon))[:, None]], axis=1
        )
        # A y keeps the sign that its unknown is known to have out there.
        boxes[:, far] = np.where(boxes[:, far] > 0, 1.0, 0.0)
        faces = []
        for row, sign in product(far, (1.0, -1.0)):
            faces.append(boxes.copy())
            faces[-1][:, row] = np.minimum(boxes[:, row], ia.exactly(sign)[:, None])
        boxes, units = np.concatenate(faces, axis=2), self._units.copy()
        units[far] = 1.0
        while 0 < boxes.shape[2] <= FAR_BOXES:
            boxes = boxes[:, :, distant.sweep(boxes) & distant.sweep(boxes)]
            widths = relative_widths(boxes[:, : self._size], units)
            if (widths.max(axis=0) < BOX_RESOLUTION).any():
                return False
            boxes = halves(boxes, widths.argmax(axis=0))
        return not boxes.size


@cache
def homogeneous(formula: Formula, far: tuple[int, ...]) -> Formula | None:
    """`formula` with y for the inputs `far` and t as a last input; None if it is no polynomial."""
    degrees = [int(i in far) for i in range(formula.arity)]
    for operator, *operands in formula.code:
        own = [0] if operator == "const" else [degrees[i] for i in operands]
        if any(own) and operator not in ("add", "sub", "neg", "mul", "div"):
            return None
        if (operator == "div" and own[1]) or sum(own) > 2 * _HIGHEST_DEGREE:
            return None
        degrees.append(sum(own) if operator == "mul" else max(own))

    def rewritten(inputs: list[Number]) -> list[Number]:
        *values, t = inputs
        plain = formula.values(values)
        for at, (operator, *operands) in enumerate(formula.code, formula.arity):
            if not degrees[at]:
                values.append(plain[at])
                continue
            a, b = values[operands[0]], values[operands[-1]]
            if operator in ("add", "sub"):
                a, b = (values[i] * power(t, degrees[at] - degrees[i]) for i in operands)
                values.append(a + b if operator == "add" else a - b)
            elif operator == "neg":
                values.append(-a)
            else:
                values.append(a * b if operator == "mul" else a / b)
        return [values[formula.outputs[0]]]

    return trace(formula.arity + 1, rewritten)
