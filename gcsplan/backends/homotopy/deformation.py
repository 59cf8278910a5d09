"""A homotopy: a block's equations, with inputs and residuals that change with a parameter t.

At t = 1 they are the real ones. A point `y` holds the unknowns, as offsets from their start in
units of their weights, and then t.
"""

from __future__ import annotations

import numpy as np

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.numeric.arrays import Floats

# The step in t of a forward difference: short, but well above rounding.
_INSTANT = 1e-6


class Deformation:
    """A homotopy in which a block's inputs run straight from `start`'s at t = 0 to the target's.

    Each residual is to equal `slope · (t - 1) + bend · (t - 1)²`. By default that is a straight
    line from its value at `start`, so that incidences get a parameter just as dimensions have.
    """

    def __init__(self, block: StepSystem, posed: PosedBlock, start: Floats) -> None:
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
        """The block's unknowns at the point `y`."""
        return self._origin + y[:-1] * self.posed.weights

    def point(self, unknowns: Floats, t: float) -> Floats:
        """The point `y` that has these unknowns and this t."""
        return np.append((unknowns - self._origin) / self.posed.weights, t)

    def state(self, y: Floats) -> Floats:
        """The vector that the block's equations read."""
        x: Floats = self.posed.target + (y[-1] - 1) * self._travel
        x[: len(y) - 1] = self.unknowns(y)
        return x

    def offsets(self, t: float) -> Floats:
        """The value that each of the block's residuals is to have at t."""
        return (self.slope + self.bend * (t - 1)) * (t - 1)

    def residuals(self, y: Floats) -> Floats:
        """The homotopy's scaled residuals, which are zero on the path."""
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
