"""Follow the solution that comes nearest to some wishes as they change, moving the rest least.

A wish is an equation that need not hold. The sum of their squares is minimised over the solutions
of the others by Newton's method on the Lagrangian, in a trust region, with each step projected
back. Its curvature finds a dead centre, where the wishes' own gradient says nothing.

A step may not turn any constraint far, nor pass or approach a singular position unless it is very
short. So the figure stays on its motion, and goes through a crossing along the smooth one.
"""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.curvature import Curvature
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.linear import Saddle


class _Knot(NamedTuple):
    """A vector, with its equations in units of `scales`, and the inequalities that are `tight`.

    `misses` are the wishes' residuals, and `slack` the inequalities' over their margins.
    """

    x: Floats
    entries: Floats
    scales: Floats
    error: float
    misses: Floats
    slack: Floats
    tight: np.ndarray


class _Step(NamedTuple):
    """A `move` in units of the weights, with a multiplier for each row, and the rows in force."""

    move: Floats
    multipliers: Floats
    is_active: np.ndarray


class _End(Enum):
    ARRIVED = auto()
    TOO_FAR = auto()  # the first step would leave the trust region
    STUCK = auto()


class Pursuit:
    """The last `wishes` rows of a manifold are lengths, in a figure of this `size`.

    `x` starts as a solution of the others, and always is one.
    """

    def __init__(self, manifold: Manifold, wishes: int, size: float, x: Floats) -> None:
        equations = manifold.equations
        assert isinstance(equations, Batch)
        m, n = equations.shape
        self._n, self._first_wish, self._size = n, m - wishes, size
        margins = np.where(np.arange(m) < m - wishes, manifold.margins, -np.inf)
        self._manifold, self._equations = replace(manifold, margins=margins), equations
        self._bounds = np.flatnonzero(margins > -np.inf)
        self._is_equation = np.isnan(margins)
        self._is_wish = np.arange(m) >= m - wishes
        self._units = manifold.weights[equations.columns]
        self._mass = 1 / manifold.mobility**2
        self._compliance = np.where(self._is_wish, 1.0, limits.CONSTRAINT_COMPLIANCE)
        self._curvature = curvature = Curvature(equations)
        self._curved_units = manifold.weights[curvature.rows] * manifold.weights[curvature.columns]
        self._saddle = Saddle(
            equations.rows, equations.columns, m, n, (curvature.rows, curvature.columns)
        )
        self._no_curvature, self._no_force = np.zeros(len(curvature.rows)), np.zeros(n)

        with np.errstate(all="ignore"):
            self.x = self._projected(x).x
        # Those of the last step, unless the wishes are met.
        self._multipliers: Floats | None = None
        # The way back from a singular position, and the part of it that leaves the wishes alone.
        self._retreat: Floats | None = None
        self._hidden: Floats | float = 0.0
        self._is_near_crossing, self._budget = False, 0

    @np.errstate(all="ignore")
    def follow(self, inputs: Floats) -> bool:
        """Go over to these inputs along a straight line. False if the budget ran out on the way."""
        n, done, stride = self._n, 0.0, 1.0
        change = inputs - self.x[n:]
        distance, self._budget = largest(change) / self._size, limits.DRAG_STEPS
        while done < 1 and distance:
            share = min(done + stride, 1.0)
            start = self._backed_off()
            start[n:] = inputs - (1 - share) * change
            is_short = (share - done) * distance <= limits.DRAG_SHORT_STRIDE
            end = self._descend(start, share == 1, is_short)
            if end is _End.STUCK:
                return False
            if end is _End.TOO_FAR:
                stride = (share - done) / 2
            else:
                done, stride = share, 1.5 * stride
        return True

    # ---- Towards one aim ----

    def _descend(self, start: Floats, is_last: bool, is_short: bool) -> _End:
        """Minimise from a solution. Unless the aim `is_short`, a first step is never damped."""
        here, multipliers, damping = self._knot(start), self._multipliers, 0.0
        enough = limits.DRAG_ARRIVED if is_last else limits.DRAG_PASSED
        self._is_near_crossing, may_refuse, end = False, not is_short, _End.ARRIVED
        while largest(here.misses) > (limits.TOLERANCE if is_last else enough):
            self._budget -= 1
            step = self._step(here, multipliers, damping) if self._budget > 0 else None
            if step is None:
                end = _End.STUCK
                break
            share = self._share_within_bounds(here, step)
            there, excess = self._tried(here, step, share)
            if there is None:
                if may_refuse:
                    return _End.TOO_FAR
                gain, length = self._gain(here, step.move), float(step.move**2 @ self._mass)
                if gain > 0:
                    # This much more damping shortens the step by about the excess.
                    multipliers = step.multipliers if multipliers is not None or damping else None
                    damping += 2 * min(excess, 1e3) * gain / length
                elif multipliers is None:
                    break
                else:
                    multipliers = None  # their curvature leads uphill
                continue
            moved = largest((there.x - here.x)[: self._n] / self._manifold.weights)
            is_linear = not excess
            here, multipliers, may_refuse = there, step.multipliers, False
            if share == 1 and (
                moved < enough * (1e-3 if damping else 1) or (is_linear and not damping)
            ):
                break
            damping = damping / 8 if damping > limits.VELOCITY_DAMPING else 0.0
        is_met = largest(here.misses) <= enough
        self._multipliers = None if is_met or not len(self._no_curvature) else multipliers
        self._note_retreat(here, (start - here.x)[: self._n] / self._manifold.weights)
        self.x = here.x
        return end

    def _knot(self, x: Floats) -> _Knot:
        equations, first = self._equations, self._first_wish
        residuals, entries = equations.linearise(x)
        entries *= self._units
        scales = equations.row_scales(entries)
        scales[first:] = 1 / self._size
        residuals *= scales
        slack = residuals[self._bounds] - self._manifold.margins[self._bounds]
        error = max(largest(residuals[self._is_equation]), largest(np.minimum(slack, 0.0)))
        tight = self._bounds[slack <= limits.TOLERANCE]
        return _Knot(
            x, entries * scales[equations.rows], scales, error, residuals[first:], slack, tight
        )

    def _projected(self, x: Floats, tight: np.ndarray | None = None) -> _Knot:
        knot, manifold = self._knot(x), self._manifold
        if knot.error <= limits.IDENTICAL and (tight is None or not tight.any()):
            return knot
        reached = project(
            self._equations,
            x,
            manifold.weights,
            manifold.margins,
            limits.CORRECTIONS,
            gain=limits.CORRECTION_GAIN,
            tight=tight,
        )
        return self._knot(reached.x)

    def _step(self, here: _Knot, multipliers: Floats | None, damping: float) -> _Step | None:
        """Newton's. A tight inequality counts as an equation while it holds the motion back."""
        coupling = self._no_curvature
        if multipliers is not None and len(coupling):
            entries = self._curvature.entries(here.x, multipliers * here.scales)
            coupling = entries * self._curved_units
        is_active, right = self._is_equation | self._is_wish, np.zeros(len(here.scales))
        is_active[here.tight], right[self._first_wish :] = True, -here.misses
        resistance = (limits.VELOCITY_DAMPING + damping) * self._mass
        while True:
            entries = here.entries * is_active[self._equations.rows]
            solved = self._saddle.solve(
                entries, resistance, self._compliance, self._no_force, right, coupling
            )
            if not solved:
                return None
            move, found = solved[0][: self._n], solved[0][self._n :]
            if not len(here.tight) or not found[here.tight].max() > 0:
                return _Step(move, found, is_active)
            is_active[here.tight[found[here.tight].argmax()]] = False

    def _rates(self, here: _Knot, move: Floats) -> Any:
        equations = self._equations
        return np.bincount(equations.rows, here.entries * move[equations.columns], len(here.scales))

    def _gain(self, here: _Knot, move: Floats) -> float:
        """By how much a move lowers half the sum of the squared misses, to first order."""
        return -float(here.misses @ self._rates(here, move)[self._first_wish :])

    def _share_within_bounds(self, here: _Knot, step: _Step) -> float:
        """How much of a step can be taken before it meets an inequality."""
        if not len(self._bounds):
            return 1.0
        rates = self._rates(here, step.move)[self._bounds]
        is_met = (here.slack + rates < 0) & (here.slack > limits.TOLERANCE)
        return float((here.slack / -rates).min(where=is_met, initial=1.0))

    def _tried(self, here: _Knot, step: _Step, share: float) -> tuple[_Knot | None, float]:
        """Where a share of a step ends, if that is trusted, and how many times too long it is."""
        length, guess = share * largest(step.move), here.x.copy()
        guess[: self._n] += share * step.move * self._manifold.weights
        is_constraint = step.is_active & ~self._is_wish
        there = self._knot(guess)
        is_in_force = is_constraint[self._equations.rows]
        before = here.entries * is_in_force
        excess = largest(there.entries * is_in_force - before) / limits.DRAG_TURN
        if excess:
            excess = max(excess, length / limits.DRAG_REACH)
        is_short = length <= limits.DRAG_SHORT_STEP
        if not (excess <= 1 or is_short):
            return None, excess if excess < math.inf else 2.0
        if there.error > limits.IDENTICAL or len(here.tight):
            there = self._projected(guess, is_constraint & ~self._is_equation)
        rise = there.misses @ there.misses - here.misses @ here.misses
        if not (
            there.error <= limits.TOLERANCE / 10 and (rise < 0 or length < limits.DRAG_ARRIVED)
        ):
            return None, 1.0
        if excess and not is_short:
            is_equation = self._is_equation[self._equations.rows]
            ratio = self._equations.saddle.weakening(
                here.entries * is_equation, there.entries * is_equation, limits.ORIENTATION_DAMPING
            )
            if ratio < limits.DRAG_WEAKENING:
                self._is_near_crossing = True
                return None, 1.0
        return there, excess

    # ---- Singular positions ----

    def _note_retreat(self, here: _Knot, back: Floats) -> None:
        """At a crossing or a dead centre, only the way `back` tells which motion it is on."""
        if not (length := largest(back)) > limits.DRAG_ARRIVED:
            return
        back = back / length + self._hidden
        self._retreat, self._hidden = back if self._is_near_crossing else None, 0.0
        if self._multipliers is None:
            return
        # Of a move along a dead centre, this keeps the part that has straightened the figure.
        is_active = self._is_equation | self._is_wish
        resistance = limits.DEAD_LEVER**2 * self._mass / self._mass.sum()
        solved = self._saddle.solve(
            here.entries * is_active[self._equations.rows],
            resistance,
            self._compliance,
            resistance * back,
            np.zeros(len(is_active)),
            self._no_curvature,
        )
        if solved and (length := largest(solved[0][: self._n])) > limits.DEAD_SHARE:
            self._retreat = self._hidden = solved[0][: self._n] / length

    def _backed_off(self) -> Floats:
        x = self.x.copy()
        if self._retreat is not None:
            x[: self._n] += limits.DRAG_BACK_OFF * self._retreat * self._manifold.weights
            knot = self._projected(x)
            x = knot.x if knot.error <= limits.TOLERANCE / 10 else self.x.copy()
        return x
