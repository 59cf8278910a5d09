"""Blocks without a formula: damped Newton from the sketch, in strides short enough not to flip.

The sketch solves the block for the inputs and dimensions that it is drawn with. Those are moved to
their real values, in one stride if Newton's method then contracts at once, else in shorter ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gcsplan.numeric.batch import Batch, Floats, solve_linear
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.least_squares import project
from gcsplan.plan.construction import Condition, Construction, Step

_SHORTEST_STRIDE = 1e-5
_MOST_STRIDES = 300
_CONVERGED = 1e-10
# Random starts for a block of n unknowns: this many over n, within the bounds.
_STARTS, _FEWEST_STARTS, _MOST_STARTS = 2000, 2, 120


class BlockSolver:
    def __init__(self, step: Step, construction: Construction) -> None:
        self.unknowns = step.unknowns
        self.linear = step.solver == "linear"
        self.sketched = step.sketched
        values, roles = construction.values, construction.roles
        # A dimension gets a place of its own in each equation, for the value that is drawn there.
        drawn: dict[int, tuple[int, float]] = {}
        equations = []
        for equation in step.equations:
            slots = list(equation.slots)
            found = [i for i, slot in enumerate(slots) if roles[slot] == "d"]
            if found and not self.linear:
                private = -1 - len(drawn)
                drawn[private] = slots[found[-1]], _as_drawn(equation, found[-1], values)
                slots[found[-1]] = private
            equations.append(equation._replace(slots=tuple(slots)))
        self.batch = Batch(equations, step.unknowns)
        registers = self.batch.registers
        self.sources = [drawn[i][0] if i < 0 else i for i in registers]
        self.sketch: Floats = np.array([drawn[i][1] if i < 0 else values[i] for i in registers])
        kinds = np.array([roles[i] for i in self.sources])
        self.signs = kinds == "s"
        self.lengths = (kinds == "l")[: len(self.unknowns)]
        self.numbers = (kinds == "v")[: len(self.unknowns)]

    def roots(self, registers: list[float], size: float) -> Iterator[tuple[list[float], bool]]:
        """Distinct roots, each with whether it is the one that the sketch leads to."""
        n = len(self.unknowns)
        target = np.array([registers[i] for i in self.sources])
        target[:n] = self.sketch[:n]
        weights = np.where(self.lengths, size, 1.0)
        weights = np.where(self.numbers, np.maximum(np.abs(target[:n]), 1.0), weights)
        found: list[Floats] = []
        with np.errstate(all="ignore"):
            followed = (
                self._correct(target, 0.0, weights)
                if self.linear
                else self._follow(target, weights)
            )
        if followed is not None:
            found.append(followed[:n])
            yield followed[:n].tolist(), True
            if self.linear:
                return
        rng = np.random.default_rng(0)
        starts = 1 if self.linear else min(max(_STARTS // n, _FEWEST_STARTS), _MOST_STARTS)
        for attempt in range(starts):
            start = target.copy()
            if attempt:
                start[:n] += (
                    weights * rng.normal(size=n) * min(0.1 * attempt, rng.uniform(0.3, 2.0))
                )
            x, errors, _ = project(self.batch, start, weights, limit=60)
            new = all(np.max(np.abs(x[:n] - old) / weights) > 1e-6 for old in found)
            if errors.max() < _CONVERGED and new:
                found.append(x[:n])
                yield x[:n].tolist(), False

    def _step(self, x: Floats, offset: Floats | float) -> Floats | None:
        residuals, entries = self.batch.linearise(x)
        return solve_linear(self.batch.rows, self.batch.columns, entries, offset - residuals)

    def _correct(
        self, start: Floats, offset: Floats | float, weights: Floats, reach: float = np.inf
    ) -> Floats | None:
        """Newton's method, given up unless it starts within `reach` and then contracts."""
        x, n = start.copy(), len(self.unknowns)
        rounding = 1e-15 * float(np.max(np.abs(x[:n]) / weights))
        for _ in range(12):
            step = self._step(x, offset)
            if step is None:
                return None
            length = float(np.max(np.abs(step) / weights))
            if length > reach:
                return x if length < _CONVERGED + 1e3 * rounding else None
            x[:n] += step
            if length < 1e-9:
                return x
            reach = 0.3 * length
        return None

    def _follow(self, target: Floats, weights: Floats) -> Floats | None:
        if not self.sketched:
            return None
        n = len(self.unknowns)
        x = np.where(self.signs, target, self.sketch)
        travel, unmet = target - x, self.batch.linearise(x)[0]
        done, stride, slope = 0.0, 1.0, None
        for _ in range(_MOST_STRIDES):
            if slope is None:
                tiny = 1e-6
                slope = self._step(x + tiny * travel, unmet * (1 - done - tiny))
                if slope is None:
                    return None
                slope = slope / tiny
            stride = min(stride, 1 - done)
            last = done + stride >= 1
            guess = target.copy() if last else x + stride * travel
            guess[:n] = x[:n] + stride * slope
            moved = float(np.max(np.abs(stride * slope) / weights))
            offset = 0.0 if last else unmet * (1 - done - stride)
            corrected = self._correct(guess, offset, weights, 0.3 * moved + 1e-6)
            if corrected is None:
                stride /= 2
                if stride < _SHORTEST_STRIDE:
                    return None
            elif last:
                return corrected
            else:
                x, done, stride, slope = corrected, done + stride, 2 * stride, None
        return None


def _as_drawn(equation: Condition, position: int, values: list[float]) -> float:
    """The value of one input at which the sketch meets an equation, else its own value."""
    inputs = [values[slot] for slot in equation.slots]
    given = inputs[position]
    function = scalar_function(gradient(equation.formula, (position,)))
    with suppress(ArithmeticError, ValueError):
        for _ in range(60):
            residual, slope = function(*inputs)
            inputs[position] -= residual / slope
            if abs(residual / slope) <= 1e-8 * abs(inputs[position]):
                return inputs[position]
    return given
