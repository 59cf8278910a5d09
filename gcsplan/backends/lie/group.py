"""Newton's method on the Lorentz group: each step is an exponential, which keeps squares.

Circles and spheres move under the whole group, so they may straighten and bend the other way.
Lines and planes move under its rotations and translations, and points under its translations.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.backends.blocks.newton import damped_root
from gcsplan.backends.lie.forms import Chart, circles_in, product, restated, unit_square
from gcsplan.model.system import bind
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.roles import LENGTH
from gcsplan.numeric.tolerances import LIFTED_SHIFT
from gcsplan.plan.step import Condition

# A circle that is turned by a right angle in the group has become a line: no step goes near that.
_LONGEST_TURN = 0.5
# Where there is a choice, curves bend this much more readily than points move.
_BEND_WEIGHT = 10.0


def lie_roots(block: StepSystem, posed: PosedBlock) -> Iterator[tuple[Floats | None, bool]]:
    """What Newton's method on the group reaches from the sketch, and then from random starts."""
    lifted = LiftedBlock(block)
    yield lifted.solve(posed, posed.target), block.is_sketched
    for start in block.scattered(posed):
        yield lifted.solve(posed, posed.at(start)), False


class LiftedBlock:
    """A block with a vector for each circle whose centre and radius are both unknown.

    Its registers are positions in a list: the block's own vector, a chart, the circles' vectors.
    """

    def __init__(self, block: StepSystem) -> None:
        self._block = block
        space, first = block.space, len(block.roles)
        self._circles = circles = _circles(block)
        chart = tuple(range(first, first + space + 1))
        vectors = np.arange(len(circles) * (space + 2)).reshape(-1, space + 2)
        registers = [tuple(vector) for vector in (vectors + chart[-1] + 1).tolist()]
        circle_of = {i: number for number, circle in enumerate(circles) for i in circle}
        equations = [Condition(*bind(unit_square, [vector]), "=", ()) for vector in registers]
        for equation, slots in zip(block.step.equations, block.equations.slots):
            read = list(dict.fromkeys([circle_of[i] for i in slots if i in circle_of]))
            held_by = tuple(
                tuple(tuple(k for k, slot in enumerate(slots) if slot == i) for i in circles[c])
                for c in read
            )
            equations.append(
                equation._replace(
                    formula=restated(equation.formula, space, held_by),
                    slots=(*slots, *chart, *[i for c in read for i in registers[c]]),
                )
            )
        self._kept = [i for i in range(block.count) if i not in circle_of]
        self._equations = Batch(equations, [i for v in registers for i in v] + self._kept)
        self._vectors = vectors
        position = self._equations.position
        self._directions = [[position[i] for i in block.equations.slots[r]] for r in block.norms]

    @cached_property
    def _points(self) -> list[list[int]]:
        """Positions of the first points of distances, which show where the block lies."""
        block, space = self._block, self._block.space
        return [
            list(seen[:space])
            for equation, slots in zip(block.step.equations, block.equations.slots)
            for seen in circles_in(equation.formula, slots, space)
        ]

    @np.errstate(all="ignore")
    def solve(self, posed: PosedBlock, start: Floats) -> Floats | None:
        """The block's unknowns at the root that Newton's method reaches from the vector `start`."""
        block, space = self._block, self._block.space
        lengths = [w for w, role in zip(posed.weights.tolist(), block.roles) if role == LENGTH]
        origin = start[self._points].mean(axis=0) if self._points else np.zeros(space)
        unit = max(lengths, default=1.0)
        chart = Chart(list(origin), unit)
        vectors = np.array(
            [chart.round(list(start[[*c[:-1]]]), abs(start[c[-1]])) for c in self._circles]
        ).reshape(-1, space + 2)
        values = np.concatenate([start, origin, [unit], vectors.ravel()])
        bends = _BEND_WEIGHT * np.repeat(np.maximum(vectors[:, -2], 1.0), space + 2)
        weights = np.concatenate([bends, posed.weights[self._kept]])
        x = damped_root(self._equations, values[self._equations.registers], weights, self._advance)
        if x is None:
            return None
        root = np.empty(block.count)
        root[self._kept] = x[self._vectors.size :]
        for circle, vector in zip(self._circles, x[self._vectors]):
            root[list(circle)] = np.array(chart.opened(list(vector)))
        # A circle that has bent the other way touches from the other side, which may not be meant.
        polished = damped_root(block.equations, posed.at(root), posed.weights)
        reach = LIFTED_SHIFT * (1 + posed.apart(root, start[: block.count]))
        return polished if polished is not None and posed.apart(polished, root) < reach else None

    def _advance(self, x: Floats, step: Floats) -> Floats:
        own: Any = step[self._vectors].T
        squares: Any = product(own, own)
        step = step / max(np.sqrt(np.abs(squares).max(initial=0.0)) / _LONGEST_TURN, 1.0)
        moved = x.copy()
        moved[: len(step)] += step
        if self._circles:
            vectors = self._vectors
            moved[vectors] = _exponential(x[vectors].T, step[vectors].T, product).T
        for own in self._directions:
            moved[own] = _exponential(x[own], step[own], np.dot)
        return moved


def _exponential(vector: Floats, step: Floats, inner: Callable[[Any, Any], Any]) -> Floats:
    """Apply `exp(step ∧ vector)` to a unit vector: a rotation, or for a timelike step a boost."""
    vector = vector / np.sqrt(inner(vector, vector))
    step = step - vector * inner(vector, step)
    angle = np.sqrt(inner(step, step) + 0j)
    return np.asarray(np.cos(angle).real * vector + np.sinc(angle / np.pi).real * step)


def _circles(block: StepSystem) -> list[tuple[int, ...]]:
    """Centres with their radii, the most used first; no register is in two."""
    uses = Counter(
        seen
        for equation, slots in zip(block.step.equations, block.equations.slots)
        for seen in circles_in(equation.formula, slots, block.space)
        if max(seen) < block.count and len(set(seen)) == len(seen)
    )
    circles, taken = [], set[int]()
    for circle, count in uses.most_common():
        if count > 1 and taken.isdisjoint(circle):
            circles.append(circle)
            taken.update(circle)
    return circles
