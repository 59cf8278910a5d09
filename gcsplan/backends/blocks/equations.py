"""A block's equations on a vector: quick to set up, as a large plan has thousands of blocks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.numeric.batch import Bound, Floats, Linearisable
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.kernels import bank_function


class Equations(Linearisable):
    """`slots` are each equation's positions in the vector, which holds `registers`.

    Outside a formula's domain every number is NaN.
    """

    def __init__(self, equations: Sequence[Bound], unknowns: Sequence[int]) -> None:
        n = len(unknowns)
        self.shape = len(equations), n
        self.position = position = dict(zip(unknowns, range(n)))
        self.slots = [[position.setdefault(i, len(position)) for i in e.slots] for e in equations]
        self.registers = list(position)
        gradients, rows, columns = [], [], []
        for row, (equation, slots) in enumerate(zip(equations, self.slots)):
            wanted = tuple([k for k, slot in enumerate(slots) if slot < n])
            gradients.append(gradient(equation.formula, wanted))
            rows += [row] * len(wanted)
            columns += [slot for slot in slots if slot < n]
        self.rows, self.columns = np.array(rows, int), np.array(columns, int)
        self._gradients = bank_function(gradients, self.slots)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        try:
            return self._gradients(x)
        except (ArithmeticError, ValueError):
            return np.full(self.shape[0], np.nan), np.full(len(self.rows), np.nan)
