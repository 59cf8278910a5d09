"""Move a whole figure as little as it takes to meet its constraints.

This is how driving values give way when they leave no solution, and how the rounding of a long
construction is polished off. Only the connected parts that miss a constraint move.
"""

from __future__ import annotations

import math

import numpy as np

from gcsplan.backends.running.checking import TOLERANCE
from gcsplan.backends.running.program import Program
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.partition import Partition

_MARGINS = {"=": math.nan, ">=": 0.0, ">": 1e-7}


class Relaxation:
    """The parts of the figure in `registers` that miss a constraint."""

    def __init__(self, program: Program, registers: list[float]) -> None:
        construction = program.construction
        roles, conditions = construction.roles, construction.conditions
        moving = [[i for i in condition.slots if roles[i] in "luv"] for condition in conditions]
        parts: Partition[int] = Partition()
        for slots in moving:
            for slot in slots[1:]:
                parts.join(slots[0], slot)
        x = program.checker.gather(registers)
        with np.errstate(all="ignore"):
            size = program.size(x)
            misses = program.checker.misses(x, size)
        missed = {
            parts.find(slots[0])
            for slots, miss in zip(moving, misses)
            if slots and miss > TOLERANCE
        }
        rows = [i for i, slots in enumerate(moving) if slots and parts.find(slots[0]) in missed]

        self.registers = registers
        self.unknowns = list(dict.fromkeys(slot for i in rows for slot in moving[i]))
        self.batch = Batch([conditions[i] for i in rows], self.unknowns)
        self.margins = np.array([_MARGINS[conditions[i].relation] for i in rows])
        self.sketch = np.array([construction.values[i] for i in self.unknowns])
        self.built = np.array([registers[i] for i in self.unknowns])
        scale = program.scale(registers)
        kinds = np.array([roles[i] for i in self.unknowns])
        self.weights = np.select(
            [kinds == "l", kinds == "v"], [scale, np.maximum(abs(self.sketch), 1)], 1.0
        )

    def from_start(self, start: np.ndarray) -> tuple[list[float], float]:
        """The registers that `start` leads to, and how far they lie from the sketch."""
        n = len(self.unknowns)
        x = self.batch.gather(self.registers)
        x[:n] = start
        x = project(self.batch, x, self.weights, self.margins).x
        registers = self.registers.copy()
        for register, value in zip(self.unknowns, x.tolist()):
            registers[register] = value
        return registers, float(np.linalg.norm((x[:n] - self.sketch) / self.weights))
