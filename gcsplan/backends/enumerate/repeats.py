"""States that a walk has been in before, but for the sense of directions.

A direction and its reverse often lead to the same objects. Once no later step reads the direction,
the two branches are one, and going on with both would double all that follows. The state, which is
the objects so far and whatever is still to be read, is kept as one random sum at O(1) a register.
"""

from __future__ import annotations

import cmath
import random
from collections.abc import Callable, Sequence

from gcsplan.numeric.roles import UNIT
from gcsplan.numeric.tolerances import STATE_GRID
from gcsplan.plan.construction import Construction

# Bounds the memory. A state that is forgotten is only walked again.
_MOST_STATES = 1_000_000

_Terms = list[tuple[int, complex]]


class Repeats:
    """The states met so far in a walk over the steps `order`.

    `unit` gives the size that a register is measured by.
    """

    def __init__(
        self, construction: Construction, order: Sequence[int], unit: Callable[[int], float]
    ) -> None:
        self.depth = {step: depth for depth, step in enumerate(order)}
        unfitted, first, last = _lifetimes(construction, order)
        rng = random.Random(0)

        def weight(register: int) -> complex:
            return complex(rng.gauss(0, 1), rng.gauss(0, 1)) / unit(register)

        # Terms enter the sum and leave it; a line or plane ends in it as a square, which is even.
        self._linear: list[_Terms] = [[] for _ in order]
        self._squared: list[list[_Terms]] = [[] for _ in order]
        lasting: set[int] = set()
        for _, layout, registers, _ in construction.outputs.values():
            own = [unfitted.get(register, register) for register in registers]
            if layout in ("direction", "normal"):
                even = own[:3] if len(own) == 6 else own
                own = own[len(even) :]
                if ends := [last[register] for register in even if register in first]:
                    last.update(dict.fromkeys(even, max(ends)))
                    self._squared[max(ends)].append([(i, weight(i)) for i in even])
            lasting.update(own)
        self._checked: set[int] = set()
        for register, born in first.items():
            term = weight(register)
            self._linear[born].append((register, term))
            if register not in lasting:
                self._linear[last[register]].append((register, -term))
                self._checked.add(last[register])
        if not any(construction.roles[register] == UNIT for register in first):
            self._checked.clear()
        self._sums = [0j] * (len(order) + 1)
        self._states: set[tuple[int, int, int]] = set()

    def met(self, depth: int, registers: list[float]) -> bool:
        """Whether all that can follow has been walked. Call it after every branch taken."""
        if not self._checked:
            return False
        total = self._sums[depth] + sum([w * registers[i] for i, w in self._linear[depth]])
        for terms in self._squared[depth]:
            form = sum([w * registers[i] for i, w in terms])
            total += form * form
        self._sums[depth + 1] = total
        if depth not in self._checked or not cmath.isfinite(total / STATE_GRID):
            return False
        state = depth, round(total.real / STATE_GRID), round(total.imag / STATE_GRID)
        if state in self._states:
            return True
        if len(self._states) == _MOST_STATES:
            self._states.clear()
        self._states.add(state)
        return False


def _lifetimes(
    construction: Construction, order: Sequence[int]
) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
    """What each register was before the last motion, and the depths of its writing and last use.

    The motion that fits a loose figure to its sketch reads everything and decides nothing.
    """
    unfitted: dict[int, int] = {}
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    poses: set[int] = set()
    for depth, number in enumerate(order):
        step = construction.steps[number]
        if step.fit:
            poses.add(step.fit.pose[0])
            continue
        reads = [i for condition in step.equations + step.tests for i in condition.slots]
        writes = [*step.signs, *step.unknowns]
        for _, inputs, outputs in step.calls:
            if inputs and inputs[0] in poses:
                unfitted.update(zip(outputs, inputs[-len(outputs) :]))
            else:
                reads += inputs
                writes += outputs
        first.update(dict.fromkeys(writes, depth))
        last.update((unfitted.get(register, register), depth) for register in reads + writes)
    return unfitted, first, last
