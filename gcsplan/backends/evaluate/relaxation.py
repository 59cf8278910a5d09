"""Move a whole figure as little as it takes to meet its constraints.

This is how driving values give way when they leave no solution, and how the rounding of a long
construction is polished off. Only the connected parts that miss a constraint move.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from copy import copy
from itertools import chain, compress

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.evaluate.program import Program
from gcsplan.numeric.batch import Batch, Floats
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.partition import Partition

_MARGINS = {"=": math.nan, ">=": 0.0, ">": 1e-7}
# A guard that is this near to failing has let its line or radius shrink to nothing. It is then
# propped open, to this share of the figure's scale.
_CRUSHED, _PROPPED = 1e-3, 0.05
_MOST_PROPPINGS = 3


class Relaxation:
    """The parts of the figure in `registers` that miss a constraint."""

    def __init__(self, program: Program, registers: list[float]) -> None:
        construction = program.construction
        roles, conditions = construction.roles, construction.conditions
        moving = [[i for i in condition.slots if roles[i] in "luv"] for condition in conditions]
        checker, x = program.checker, program.checker.gather(registers)
        rows = _reached(moving, program.misses(x) > TOLERANCE)

        self.registers = registers
        self.unknowns = list(dict.fromkeys(chain.from_iterable(map(moving.__getitem__, rows))))
        places = checker.place[self.unknowns]
        self.sketch = program.sizes.brought_near(checker.gather(construction.values), x)[places]
        self.built = x[places]
        kinds = np.array([roles[i] for i in self.unknowns])
        self.weights = np.select(
            [kinds == "l", kinds == "v"],
            [program.sizes.scales(x).extent, np.maximum(abs(self.sketch), 1)],
            1.0,
        )
        own = [conditions[i] for i in rows]
        self._batch = Batch(own, self.unknowns)
        self.sides = [i for i in self._batch.registers if roles[i] == "s"]
        self._margins = np.array([_MARGINS[condition.relation] for condition in own])
        stated = program.inequalities
        self._guards = np.array(
            [each.relation == ">" and stated.isdisjoint(each.constraints) for each in own], bool
        )

    def flipped(self, sides: Iterable[int]) -> Relaxation:
        """The same, with the other choice for some of its `sides`."""
        other = copy(self)
        other.registers = self.registers.copy()
        for side in sides:
            other.registers[side] *= -1
        return other

    @np.errstate(all="ignore")
    def from_start(self, start: Floats, gentle: bool = False) -> tuple[list[float], float]:
        """The registers that `start` leads to, and how far they lie from the sketch.

        `gentle` is as for `project`.
        """
        x = self._batch.gather(self.registers)
        x[: len(start)] = start
        reached = self._projected(x, gentle)[: len(start)]
        registers = self.registers.copy()
        for register, value in zip(self.unknowns, reached.tolist()):
            registers[register] = value
        return registers, float(np.linalg.norm((reached - self.sketch) / self.weights))

    def _projected(self, start: Floats, gentle: bool) -> Floats:
        """Shrinking a line to nothing meets any angle, and is often the shortest way to."""
        batch, weights, margins = self._batch, self.weights, self._margins.copy()
        first = x = project(batch, start, weights, margins, gentle=gentle).x
        if not self._guards.any():
            return first
        residuals, entries = batch.linearise(start)
        slopes = batch.row_norms(entries * weights[batch.columns])
        # A feature that starts small may stay so.
        least = np.minimum(_CRUSHED * slopes, np.where(residuals > 0, residuals / 100, np.inf))
        for _ in range(_MOST_PROPPINGS):
            crushed = self._guards & (np.abs(batch.linearise(x)[0]) < least)
            if not crushed.any():
                break
            margins[crushed] = _PROPPED
            x, errors, _ = project(batch, start, weights, margins, gentle=gentle)
            if not errors[np.isnan(margins)].max(initial=0.0) < TOLERANCE:
                return first
        return x


def _reached(moving: list[list[int]], missed: np.ndarray) -> list[int]:
    """The conditions that share unknowns, directly or through others, with one that is missed."""
    rows = [row for row, slots in enumerate(moving) if slots]
    touched = set(chain.from_iterable(compress(moving, missed.tolist())))
    # A rough figure misses nearly all, and needs no search.
    if not any(map(touched.isdisjoint, filter(None, moving))):
        return rows
    parts = Partition[int]().connect(rows, moving.__getitem__).values()
    return sorted([row for part in parts if missed[part].any() for row in part])
