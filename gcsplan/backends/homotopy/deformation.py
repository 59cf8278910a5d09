"""A homotopy: a block's equations, with inputs and residuals that change with a parameter t.

At t = 1 they are the real ones. A point `y` holds the unknowns, as offsets from their start in
units of their weights, and then t.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from gcsplan.backends.blocks.block import Block, Posed
from gcsplan.model import residuals as r
from gcsplan.model.system import CONSTANT, DISTANCE, bind
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.zeroing import zeroing

_INSTANT = 1e-6


class Deformation:
    """The inputs run straight from `start`'s at t = 0 to the target's.

    Each residual is to equal `slope · (t - 1) + bend · (t - 1)²`. By default that is a straight
    line from its value at `start`, so that incidences get a parameter just as dimensions have.
    """

    def __init__(self, block: Block, posed: Posed, start: Floats) -> None:
        self.block, self.posed = block, posed
        self._equations = equations = block.equations
        n = block.count
        self._origin = start[:n]
        self._travel = posed.target - start
        self._travel[:n] = 0.0
        self._travels = bool(self._travel.any())
        unmet, entries = equations.linearise(start)
        weights = posed.weights[equations.columns]
        self.scales = equations.row_scales(entries * weights)
        self._factors = self.scales[equations.rows] * weights
        self.slope, self.bend = -unmet, np.zeros(len(unmet))

    def unknowns(self, y: Floats) -> Floats:
        return self._origin + y[:-1] * self.posed.weights

    def point(self, unknowns: Floats, t: float) -> Floats:
        return np.append((unknowns - self._origin) / self.posed.weights, t)

    def state(self, y: Floats) -> Floats:
        """The vector that the block's equations read."""
        x: Floats = self.posed.target + (y[-1] - 1) * self._travel
        x[: len(y) - 1] = self.unknowns(y)
        return x

    def offsets(self, t: float) -> Floats:
        return (self.slope + self.bend * (t - 1)) * (t - 1)

    def residuals(self, y: Floats) -> Floats:
        return (self._equations.linearise(self.state(y))[0] - self.offsets(y[-1])) * self.scales

    def linearise(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, the entries of their Jacobian by the unknowns, and their rates by t."""
        x, t = self.state(y), y[-1]
        residuals, entries = self._equations.linearise(x)
        rates = -self.slope - 2 * (t - 1) * self.bend
        if self._travels:
            later = self._equations.linearise(x + _INSTANT * self._travel)[0]
            rates += (later - residuals) / _INSTANT
        scales = self.scales
        return (residuals - self.offsets(t)) * scales, entries * self._factors, rates * scales


def as_drawn(block: Block, x: Floats) -> Floats:
    """`x` with each length and angle that is given as the figure in `x` has it.

    One that several equations share is read by the first.
    """
    values, roles = x.tolist(), block.roles
    done = set()
    for equation, slots in zip(block.step.equations, block.equations.slots):
        inputs = [values[i] for i in slots]
        is_angle = equation.formula is _turned() and roles[slots[-1]] == CONSTANT
        lengths = [k for k, slot in enumerate(slots) if roles[slot] == DISTANCE]
        k = -1 if is_angle else lengths[-1] if lengths else None
        if k is not None and slots[k] not in done:
            done.add(slots[k])
            values[slots[k]] = _angle(inputs) if is_angle else zeroing(equation.formula, inputs, k)
    return np.array(values)


@cache
def _turned() -> Formula:
    return bind(r.turned, [(0, 0)] * 4 + [0, 0])[0]


def _angle(inputs: list[float]) -> float:
    """Of the angles that differ by whole turns, the nearest to the given one."""
    *ends, side, given = inputs
    drawn = r.signed_angle(ends[0:2], ends[2:4], ends[4:6], ends[6:8])
    assert isinstance(drawn, float)
    return given + math.remainder(side * drawn - given, 360) if math.isfinite(drawn) else given
