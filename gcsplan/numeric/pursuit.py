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
    """A vector, with its equations in units of `scales`. `error` is the worst of a constraint.

    `misses` are the wishes' residuals, and `slack` the inequalities' over their margins.
    """

    x: Floats
    entries: Floats
    scales: Floats
    error: float
    misses: Floats
    slack: Floats


class _Step(NamedTuple):
    """A `move` in units of the weights, with a multiplier for each row and the `tight` ones.

    It `is_curved` if it rests on second derivatives.
    """

    move: Floats
    multipliers: Floats
    tight: list[int]
    is_curved: bool


class _End(Enum):
    ARRIVED = auto()
    TOO_FAR = auto()  # the first step would leave the trust region
    STUCK = auto()


class Pursuit:
    """The last `wishes` rows of a manifold are lengths, in a figure of this `size`.

    `x` starts as a solution of the others, and always is one. The unknowns that are `lengths` are
    kept from running off.
    """

    def __init__(
        self, manifold: Manifold, wishes: int, size: float, x: Floats, lengths: np.ndarray
    ) -> None:
        equations = manifold.equations
        assert isinstance(equations, Batch)
        m, n = equations.shape
        self._n, self._first_wish, self._size = n, m - wishes, size
        margins = np.where(np.arange(m) < m - wishes, manifold.margins, -np.inf)
        self._manifold, self._equations = replace(manifold, margins=margins), equations
        self._bounds = np.flatnonzero(margins > -np.inf)
        self._is_equation = np.isnan(margins)
        self._margins, is_wish = margins[self._bounds], np.arange(m) >= m - wishes
        # These two are by entry.
        self._is_binding = self._is_equation[equations.rows]
        self._is_always_in_force = (self._is_equation | is_wish)[equations.rows]
        self._units = manifold.weights[equations.columns]
        self._mass = 1 / manifold.mobility**2
        self._compliance = np.where(is_wish, 1.0, limits.CONSTRAINT_COMPLIANCE)
        self._curvature = curvature = Curvature(equations)
        self._curved_units = manifold.weights[curvature.rows] * manifold.weights[curvature.columns]
        self._saddle = Saddle(
            equations.rows, equations.columns, m, n, (curvature.rows, curvature.columns)
        )
        self._no_curvature, self._no_force = np.zeros(len(curvature.rows)), np.zeros(n)

        with np.errstate(all="ignore"):
            self.x = self._projected(x).x
        self._home, self._first_inputs, self._lengths = x[:n].copy(), x[n:].copy(), lengths
        self._per_horizon = self._no_force
        # Those of the last step, unless the wishes are met.
        self._multipliers: Floats | None = None
        # The way back, if the figure is at a singular position.
        self._retreat: Floats | None = None
        self._is_near_crossing, self._budget = False, 0

    @np.errstate(all="ignore")
    def follow(self, inputs: Floats) -> bool:
        """Go over to these inputs along a straight line. False if the budget ran out on the way."""
        n, done, stride = self._n, 0.0, 1.0
        change = inputs - self.x[n:]
        distance, self._budget = largest(change) / self._size, limits.DRAG_STEPS
        reach = self._size + largest(inputs - self._first_inputs)
        self._per_horizon = self._lengths / (limits.DRAG_HORIZON * reach)
        while done < 1 and distance:
            share = min(done + stride, 1.0)
            start, had_retreat = self._backed_off(), self._retreat is not None
            start[n:] = inputs - (1 - share) * change
            is_short = (share - done) * distance <= limits.DRAG_SHORT_STRIDE
            end = self._descend(start, share == 1, is_short)
            if end is _End.ARRIVED and self._retreat is not None and not had_retreat:
                # A figure that is pushed along its line of dead centre gives way once it is bent.
                end = self._descend(self._backed_off(), share == 1, is_short=True)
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
        first = here = self._knot(start)
        multipliers, damping = self._foreseen(here), 0.0
        enough = limits.DRAG_ARRIVED if is_last else limits.DRAG_PASSED
        may_refuse, end = not is_short, _End.ARRIVED
        # A step is the least motion at its start. Taking back half of what it need not have moved
        # at its end makes that so in its middle, and the path accurate to second order.
        recoil: Floats | None = None
        length = math.inf
        while (miss := largest(here.misses)) > limits.TOLERANCE or recoil is not None:
            self._budget -= 1
            step = self._step(here, multipliers, damping, recoil) if self._budget > 0 else None
            if step is None:
                end = _End.STUCK
                break
            rates = self._rates(here, step.move)
            # By how much the step lowers half the sum of the squared misses, to first order.
            gain = -float(here.misses @ rates[self._first_wish :])
            is_noise = abs(gain) <= limits.IDENTICAL * miss * (1 + 100 * miss)
            if gain < 0 and step.is_curved and not is_noise:
                multipliers = None  # their curvature leads uphill
                continue
            before, length, has_recoil = length, largest(step.move), recoil is not None
            if is_noise and not has_recoil and length > before / 2:
                break
            share, recoil = self._share_within_bounds(here, rates), None
            there, excess, share = self._tried(here, step, share, is_noise or has_recoil)
            if there:
                if excess and share * length > limits.CROSSING and not (damping or has_recoil):
                    recoil = (here.x - there.x)[: self._n] / self._manifold.weights / 2
                here, multipliers, may_refuse = there, step.multipliers, False
                is_exact = length < enough or not (excess or step.is_curved)
                if share == 1 and is_exact and not damping:
                    break
                damping = damping / 8 if damping > limits.VELOCITY_DAMPING else 0.0
            elif has_recoil:
                continue
            elif is_noise:
                break
            elif may_refuse:
                return _End.TOO_FAR
            elif gain <= 0:
                break
            else:
                # This much more damping shortens the step by about the excess.
                multipliers = step.multipliers if multipliers is not None or damping else None
                damping += 2 * min(excess, 1e3) * gain / float(step.move**2 @ self._mass)
        is_met = largest(here.misses) <= limits.DRAG_ARRIVED
        self._multipliers = None if is_met or not len(self._no_curvature) else multipliers
        self._retreat = self._way_back(first, here)
        self.x = here.x
        return end

    def _foreseen(self, here: _Knot) -> Floats | None:
        """The last multipliers, grown as the wishes' pull has. None if that has turned round."""
        if self._multipliers is None:
            return None
        pull = self._multipliers[self._first_wish :]
        growth = here.misses @ pull / (pull @ pull)
        return growth * self._multipliers if 0 < growth < math.inf else None

    def _knot(self, x: Floats) -> _Knot:
        equations, first = self._equations, self._first_wish
        residuals, entries = equations.linearise(x)
        entries *= self._units
        scales = equations.row_scales(entries)
        scales[first:] = 1 / self._size
        residuals *= scales
        entries *= scales[equations.rows]
        error, slack = largest(residuals[self._is_equation]), self._margins
        if len(slack):
            slack = residuals[self._bounds] - self._margins
            error = max(error, -slack.min())
        return _Knot(x, entries, scales, error, residuals[first:], slack)

    def _projected(self, x: Floats, tight: np.ndarray | None = None) -> _Knot:
        manifold = self._manifold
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

    def _step(
        self, here: _Knot, multipliers: Floats | None, damping: float, recoil: Floats | None
    ) -> _Step | None:
        """Newton's, or of several the nearest to `recoil`.

        A tight inequality counts as an equation while it holds the motion back.
        """
        coupling = self._coupling(here, multipliers)
        tight = self._bounds[here.slack <= limits.TOLERANCE].tolist()
        right = np.zeros(len(here.scales))
        right[self._first_wish :] = -here.misses
        resistance = (limits.VELOCITY_DAMPING + damping) * self._mass
        force = self._no_force if recoil is None else resistance * recoil
        travel = (here.x[: self._n] - self._home) * self._per_horizon
        while True:
            entries = here.entries * self._in_force(tight)
            solved = self._saddle.solve(
                entries, resistance, self._compliance, force, right, coupling
            )
            if not solved:
                return None
            move, found = solved[0][: self._n], solved[0][self._n :]
            if tight and found[tight].max() > 0:
                del tight[found[tight].argmax()]
            elif largest(travel) > 1 and (is_off := (abs(travel) > 1) & (travel * move > 0)).any():
                resistance[is_off], travel[is_off] = 1 / limits.CONSTRAINT_COMPLIANCE, 0.0
            else:
                break
        is_curved = largest(coupling) > 0
        if not (damping or is_curved):
            # Solving again takes out the little by which the rest of the figure held it back.
            move = solved[1](np.concatenate([resistance * move, right]))[: self._n]
        return _Step(move, found, tight, is_curved)

    def _coupling(self, here: _Knot, multipliers: Floats | None) -> Floats:
        if multipliers is None or not len(self._no_curvature):
            return self._no_curvature
        return self._curvature.entries(here.x, multipliers * here.scales) * self._curved_units

    def _in_force(self, tight: list[int]) -> np.ndarray:
        """For each entry, whether it is of an equation, a wish, or one of these inequalities."""
        if not tight:
            return self._is_always_in_force
        return self._is_always_in_force | np.isin(self._equations.rows, tight)

    def _rates(self, here: _Knot, move: Floats) -> Any:
        equations = self._equations
        return np.bincount(equations.rows, here.entries * move[equations.columns], len(here.scales))

    def _share_within_bounds(self, here: _Knot, rates: Floats) -> float:
        """How much of a step, with these rates of the rows, comes before an inequality."""
        if not len(self._bounds) or (left := here.slack + rates[self._bounds]).min() >= 0:
            return 1.0
        is_met = (left < 0) & (here.slack > limits.TOLERANCE)
        return float((here.slack / (here.slack - left)).min(where=is_met, initial=1.0))

    def _tried(
        self, here: _Knot, step: _Step, share: float, may_idle: bool
    ) -> tuple[_Knot | None, float, float]:
        """Where at most this share of a step ends if it is trusted, its excess, and the share.

        The excess is how many times too far it turns a constraint. It must come nearer to the
        wishes, unless it `may_idle`.
        """
        n, weights, guess = self._n, self._manifold.weights, here.x.copy()
        move = share * step.move
        guess[:n] += move * weights
        there, length = self._knot(guess), largest(move)
        turns = (there.entries - here.entries) * self._in_force(step.tight)
        excess, is_short = largest(turns) / limits.DRAG_TURN, length <= limits.CROSSING
        if excess and length > limits.DRAG_REACH:
            sizes = np.maximum(np.abs(here.x[:n]) / weights, 1.0)
            excess = max(excess, largest(move / sizes) / limits.DRAG_REACH)
        if not (excess <= 1 or is_short):
            return None, excess if excess < math.inf else 2.0, share
        if excess and not is_short and (gap := length * self._share_to_crossing(here, there)):
            # No step ends next to a crossing, unless its aim lies there.
            shorter = gap / 2 if gap > limits.CROSSING / 2 else 0.99 * limits.CROSSING
            return self._tried(here, step, share * shorter / length, may_idle)
        if step.tight and excess:
            there = self._projected(guess, np.isin(np.arange(len(here.scales)), step.tight))
        elif there.error > limits.IDENTICAL:
            there = self._projected(guess)
        rise = math.sqrt(there.misses @ there.misses) - math.sqrt(here.misses @ here.misses)
        allowed = limits.DRAG_TURN * length + limits.IDENTICAL if may_idle else 0.0
        if there.error <= limits.TOLERANCE / 10 and rise < allowed:
            return there, excess, share
        return None, 1.0, share

    def _share_to_crossing(self, here: _Knot, there: _Knot) -> float:
        """The share of the way between two knots at which they are singular; 0 if far off."""
        before, after = here.entries * self._is_binding, there.entries * self._is_binding
        ratio = self._equations.saddle.weakening(before, after, limits.ORIENTATION_DAMPING)
        is_near = ratio < limits.DRAG_WEAKENING
        self._is_near_crossing = is_near or (self._is_near_crossing and ratio < 1)
        return 1 / (1 - ratio) if is_near else 0.0

    # ---- Singular positions ----

    def _way_back(self, start: _Knot, end: _Knot) -> Floats | None:
        """From a crossing or a dead centre, if `end` is at one: the motion that led there."""
        if self._retreat is None and self._multipliers is None and not self._is_near_crossing:
            return None
        back = (start.x - end.x)[: self._n] / self._manifold.weights
        if self._is_near_crossing:
            return back / largest(back) if largest(back) > limits.DRAG_ARRIVED else self._retreat
        if self._multipliers is None:
            return self._retreat if largest(back) <= 2 * limits.DRAG_BACK_OFF else None
        if self._retreat is not None:
            return self._buckling(end, self._retreat)
        if (either := self._buckling(end, np.cos(np.arange(self._n) ** 2.0))) is None:
            return None
        # Both ways out of a dead centre draw the handle back alike. At the start only one did,
        # unless the figure was drawn there.
        drawn_back = self._nudged(end.x, either).misses - end.misses
        came = self._buckling(end, self._response(start, self._no_force, drawn_back))
        return either if came is None else came

    def _buckling(self, here: _Knot, move: Floats) -> Floats | None:
        """The direction of what in a move changes the misses only at second order, if much does.

        What leaves them alone altogether is some other part's own freedom, and is left out.
        """
        idle, curvature = self._response(here, move / largest(move), 0.0), self._curvature
        if self._multipliers is None or not largest(idle) > limits.DEAD_SHARE:
            return None
        entries = self._coupling(here, self._multipliers / largest(here.misses))
        force = np.bincount(curvature.rows, entries * idle[curvature.columns], self._n)
        bent = self._response(here, force / self._mass * np.sign(force @ idle), 0.0)
        is_bent = abs(force @ idle) > limits.DEAD_LEVER * (idle @ idle) and largest(bent) > 0
        return bent / largest(bent) if is_bent else None

    def _response(self, here: _Knot, move: Floats, rates: Floats | float) -> Floats:
        """The motion nearest to `move` that gives the wishes these rates, if a fair lever does."""
        resistance = limits.DEAD_LEVER**2 * self._mass / self._mass.sum()
        right = np.zeros(len(here.scales))
        right[self._first_wish :] = rates
        entries, force = here.entries * self._is_always_in_force, resistance * move
        solved = self._saddle.solve(
            entries, resistance, self._compliance, force, right, self._no_curvature
        )
        return solved[0][: self._n] if solved else self._no_force

    def _nudged(self, x: Floats, direction: Floats) -> _Knot:
        moved = x.copy()
        moved[: self._n] += limits.DRAG_BACK_OFF * direction * self._manifold.weights
        return self._projected(moved)

    def _backed_off(self) -> Floats:
        if self._retreat is not None:
            knot = self._nudged(self.x, self._retreat)
            if knot.error <= limits.TOLERANCE / 10:
                return knot.x
        return self.x.copy()
