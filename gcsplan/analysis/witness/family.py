"""A family of figures: those that meet some equations and are joined by small moves.

Equations can have several families, as a quadrilateral with equal opposite sides is a parallelogram
or a crossed one. A random jump may land in any of them. A step along the tangent, which the
projection corrects only at second order, stays in the one where it starts.
"""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.figure.equations import Equations
from gcsplan.model.system import Equation
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.least_squares import Projection


class WalkStep(NamedTuple):
    """A `move` along the tangent, and the `correction` that led from there to the figure `end`.

    Both are in units of the unknowns' sizes.
    """

    end: Projection
    move: Floats
    correction: Floats


class Family:
    """The figures that meet `equations`. Only registers with a nonzero entry in `sizes` move.

    A register that has one of the `originals` is a copy of it, and no equation reads it.
    """

    def __init__(
        self, equations: Sequence[Equation], sizes: Floats, originals: Mapping[int, int] = {}
    ) -> None:
        nodes = dict.fromkeys([node for equation in equations for node in equation.nodes])
        read = [i for node in nodes for i in node.registers if sizes[i] and i not in originals]
        self.unknowns = list(dict.fromkeys([*read, *originals.values()]))
        self._batch, self._originals = Equations(equations, self.unknowns), originals
        self._weights = weights = sizes[self.unknowns]
        if originals:
            # Each unknown is as hard to move as all its copies together.
            self._members = [*self.unknowns, *originals]
            self._unknown_of = [self._batch.position[originals.get(i, i)] for i in self._members]
            masses = sizes[self._members] ** -2
            totals = np.bincount(self._unknown_of, masses)
            self._weights = weights = np.asarray(totals**-0.5, np.float64)
            self._shares = masses / totals[self._unknown_of]
        margins = np.full(len(equations), np.nan)
        self._manifold = Manifold(self._batch, weights, margins, np.ones(len(weights)))

    def project(self, values: Sequence[float], limit: int = limits.ITERATIONS) -> Projection:
        """The figure of the family that least squares reaches from these registers."""
        x = self._batch.gather(values)
        if self._originals:
            parts = self._shares * [values[i] for i in self._members]
            x[: len(self.unknowns)] = np.bincount(self._unknown_of, parts)
        return self._manifold.project(x, limit)

    def scatter(self, figure: Projection, values: Sequence[float]) -> list[float]:
        """A copy of the registers `values`, with the unknowns of a figure."""
        moved = self._batch.scatter(figure.x, values)
        for register, original in self._originals.items():
            moved[register] = moved[original]
        return moved

    def _random_move(self, rng: random.Random) -> Floats:
        """A move of every unknown by up to its size."""
        shares = np.fromiter(iter(rng.random, None), float, len(self.unknowns))
        return np.asarray(2 * shares - 1)

    @np.errstate(all="ignore")
    def _tangent(self, figure: Projection, heading: Floats) -> Floats:
        """The part of a move that keeps the equations to first order."""
        velocity = self._manifold.velocity(figure.x, preferred=heading * self._weights)
        return np.asarray(velocity.rate / self._weights) if velocity else np.zeros(len(heading))

    def step(self, figure: Projection, move: Floats) -> WalkStep:
        """Move a figure, and project it back."""
        n = len(move)
        guess = figure.x.copy()
        guess[:n] += move * self._weights
        end = self._manifold.project(guess)
        return WalkStep(end, move, (end.x - guess)[:n] / self._weights)

    def walk(self, figure: Projection, rng: random.Random) -> Projection:
        """A random figure of the family, some way from this one.

        Where two families cross, no step is corrected at second order only. The shortest is then
        taken as it comes, and leads into one of them.
        """
        heading = self._random_move(rng)
        tangent = self._tangent(figure, heading)
        length = left = limits.WITNESS_REACH
        for _ in range(limits.WALK_STEPS):
            end, _, correction = self.step(figure, length * tangent)
            is_smooth = np.abs(correction).max(initial=0.0) <= limits.WALK_BEND * length
            if end.worst <= limits.TOLERANCE and (is_smooth or length <= limits.SHORTEST_WALK):
                figure = end
                left -= length
                if left < limits.WITNESS_REACH / 2 or (not is_smooth and self.strain(end).any()):
                    break
                length = min(4 * length, left)
                tangent = self._tangent(figure, heading)
            else:
                length /= 4
        return figure

    def strain(self, figure: Projection) -> Floats:
        """For each equation, its share in a double root at this figure; all 0 if it has none.

        Least squares converges only linearly there, with the residuals along a stress.
        """
        n = len(self.unknowns)
        nudged = figure.x.copy()
        nudged[:n] += limits.NUDGE * self._weights * self._random_move(random.Random(0))
        errors = self._manifold.project(nudged, limit=3).errors
        reach = float(np.max(np.abs(figure.x[:n]) / self._weights, initial=0.0))
        return np.where(errors > limits.STRAINED * (1 + reach), errors, 0.0)
