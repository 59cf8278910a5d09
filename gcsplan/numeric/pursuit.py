"""Follow the solution that comes nearest to some goals as they change, moving the rest least.

A goal is an equation that need not hold. The sum of their squares is minimised over the solutions
of the others by Newton's method on the Lagrangian, in a trust region, with each step projected
back. Its curvature finds a dead centre, where the goals' own gradient says nothing.

A step may not turn any constraint far, nor pass or approach a singular position unless it is very
short. So the figure stays on its motion, and goes through a crossing along the smooth one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.curvature import Curvature
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.least_squares import corrected
from gcsplan.numeric.saddle import Saddle
from gcsplan.numeric.sparse import (
    dot,
    largest_change,
    moved,
    share_to_margin,
    stacked,
    touching,
    worst_miss,
)


@dataclass(eq=False, repr=False)
class _Iterate:
    """A vector, linearised, with its rows in units of `scales`. `error` is a constraint's worst.

    `misses` are the last of the `residuals`, which are the goals'.
    """

    x: Floats
    entries: Floats
    scales: Floats
    error: float
    residuals: Floats
    misses: Floats


@dataclass(eq=False, repr=False)
class _Step:
    """A Newton step: a `move` in units of the weights, and a multiplier for each row.

    `tight` lists the inequalities that bind. It `is_curved` if it rests on second derivatives.
    """

    move: Floats
    multipliers: Floats
    tight: list[int]
    is_curved: bool


class _End(Enum):
    """How a descent has ended."""

    ARRIVED = auto()
    TOO_FAR = auto()  # the first step would leave the trust region
    FAILED = auto()  # the budget is spent, or a step has no solution


class Pursuit:
    """A solution `x` that follows goals, which are the last `goals` rows of a manifold.

    They are lengths, in a figure of this `size`. `x` starts as a solution of the other rows, and
    always is one. The unknowns that are `lengths` are kept from running off to infinity.
    """

    def __init__(
        self, manifold: Manifold, goals: int, size: float, x: Floats, lengths: np.ndarray
    ) -> None:
        equations = manifold.equations
        assert isinstance(equations, Batch)
        m, n = equations.shape
        self._equations, self._n, self._size = equations, n, size
        self._first_goal = m - goals
        is_goal = np.arange(m) >= self._first_goal
        # To a projection, a goal is an inequality that always holds.
        margins = np.where(is_goal, -np.inf, manifold.margins)
        self._margins, self._weights, self._pattern = margins, manifold.weights, equations.pattern
        # These two are 1 or 0 for each entry of the Jacobian.
        self._is_of_equation = np.isnan(margins)[equations.rows].astype(float)
        self._is_always_in_force: Floats = self._is_of_equation + is_goal[equations.rows]
        self._mass = 1 / manifold.mobility**2
        self._compliance = np.where(is_goal, 1.0, limits.CONSTRAINT_COMPLIANCE)
        self._curvature = curvature = Curvature(equations)
        self._curved_units = manifold.weights[curvature.rows] * manifold.weights[curvature.columns]
        self._saddle = Saddle(
            equations.rows, equations.columns, m, n, (curvature.rows, curvature.columns)
        )
        self._is_linear = not len(curvature.rows)
        self._no_curvature, self._no_force = np.zeros(len(curvature.rows)), np.zeros(n)

        with np.errstate(all="ignore"):
            self.x = self._projected(x).x
        self._initial, self._initial_inputs = x[:n].copy(), x[n:].copy()
        self._lengths = lengths
        # For each unknown, 1 over the farthest that it may travel; 0 if it is no length.
        self._per_horizon = self._no_force
        # The multipliers of the last step, unless the goals are met.
        self._multipliers: Floats | None = None
        # The way back, if the figure is at a singular position.
        self._retreat: Floats | None = None
        self._is_near_crossing = False
        self._budget = 0

    def follow(self, inputs: Floats) -> bool:
        """Move `x` as the inputs go straight over to these. False if it stopped short of them."""
        with np.errstate(all="ignore"):
            return self._follow(inputs)

    def _follow(self, inputs: Floats) -> bool:
        n, done, stride = self._n, 0.0, 1.0
        self._budget = limits.DRAG_STEPS
        change = inputs - self.x[n:]
        distance = largest(change) / self._size
        reach = self._size + largest(inputs - self._initial_inputs)
        self._per_horizon = self._lengths / (limits.DRAG_HORIZON * reach)
        while done < 1 and distance:
            share = min(done + stride, 1.0)
            had_retreat = self._retreat is not None
            start = self._backed_off()
            start[n:] = inputs - (1 - share) * change
            is_short = (share - done) * distance <= limits.DRAG_SHORT_STRIDE
            end = self._descend(start, share == 1, is_short)
            if end is _End.ARRIVED and self._retreat is not None and not had_retreat:
                # A figure that is pushed along its line of dead centre buckles once it is bent.
                end = self._descend(self._backed_off(), share == 1, is_short=True)
            if end is _End.FAILED:
                return False
            if end is _End.TOO_FAR:
                stride = (share - done) / 2
            else:
                done, stride = share, 1.5 * stride
        return True

    # ---- Towards one aim ----

    def _descend(self, start: Floats, is_last: bool, is_short: bool) -> _End:
        """Minimise the goals' misses from the solution `start`, and move `x` there.

        Unless the aim `is_short`, a first step is refused rather than damped.
        """
        first = here = self._linearised(start)
        multipliers = self._predicted_multipliers(here)
        damping = 0.0
        enough = limits.DRAG_ARRIVED if is_last else limits.DRAG_PASSED
        may_refuse = not is_short
        end = _End.ARRIVED
        # A step is the least motion at its start. Taking back half of what it need not have moved
        # at its end makes that so in its middle, and the path accurate to second order.
        pullback: Floats | None = None
        length = math.inf
        while largest(here.misses) > limits.TOLERANCE or pullback is not None:
            miss = largest(here.misses)
            self._budget -= 1
            step = self._step(here, multipliers, damping, pullback) if self._budget > 0 else None
            if step is None:
                end = _End.FAILED
                break
            rates = self._pattern.times(here.entries, step.move)
            # By how much the step lowers half the sum of the squared misses, to first order.
            gain = -dot(here.misses, rates[self._first_goal :])
            is_noise = abs(gain) <= limits.IDENTICAL * miss * (1 + 100 * miss)
            if gain < 0 and step.is_curved and not is_noise:
                multipliers = None  # their curvature leads uphill
                continue
            last_length, length = length, largest(step.move)
            has_pullback = pullback is not None
            if is_noise and not has_pullback and length > last_length / 2:
                break
            pullback = None
            share = share_to_margin(here.residuals, rates, self._margins, limits.TOLERANCE)
            there, excess, share = self._trial(here, step, share, is_noise or has_pullback)
            if there:
                if excess and share * length > limits.CROSSING and not (damping or has_pullback):
                    pullback = (here.x - there.x)[: self._n] / self._weights / 2
                here, multipliers = there, step.multipliers
                may_refuse = False
                is_exact = length < enough or not (excess or step.is_curved)
                if share == 1 and is_exact and not damping:
                    break
                damping = damping / 8 if damping > limits.VELOCITY_DAMPING else 0.0
            elif has_pullback:
                continue
            elif is_noise:
                break
            elif may_refuse:
                return _End.TOO_FAR
            elif gain <= 0:
                break
            else:
                if multipliers is not None or damping:
                    multipliers = step.multipliers
                # This much more damping shortens the step by about the excess.
                damping += 2 * min(excess, 1e3) * gain / float(step.move**2 @ self._mass)
        is_met = largest(here.misses) <= limits.DRAG_ARRIVED
        self._multipliers = None if is_met or self._is_linear else multipliers
        self._retreat = self._way_back(first, here)
        self.x = here.x
        return end

    def _predicted_multipliers(self, here: _Iterate) -> Floats | None:
        """The last multipliers, scaled as the goals' pull has grown. None if that has reversed."""
        if self._multipliers is None:
            return None
        pull = self._multipliers[self._first_goal :]
        growth = dot(here.misses, pull) / (dot(pull, pull) or math.nan)
        return growth * self._multipliers if 0 < growth < math.inf else None

    def _linearised(self, x: Floats) -> _Iterate:
        pattern, first = self._pattern, self._first_goal
        residuals, entries = self._equations.linearise(x)
        scales = pattern.row_scales(entries, self._weights)
        scales[first:] = 1 / self._size
        residuals *= scales
        entries = pattern.scaled(entries, self._weights, scales)
        error = worst_miss(residuals, self._margins)
        return _Iterate(x, entries, scales, error, residuals, residuals[first:])

    def _projected(self, x: Floats, tight: np.ndarray | None = None) -> _Iterate:
        return self._linearised(corrected(self._equations, x, self._weights, self._margins, tight))

    def _step(
        self, here: _Iterate, multipliers: Floats | None, damping: float, pullback: Floats | None
    ) -> _Step | None:
        """Newton's step or, if there are several, the nearest to `pullback`. None if singular.

        A tight inequality counts as an equation while it holds the motion back.
        """
        coupling = self._coupling(here, multipliers)
        tight = touching(here.residuals, self._margins, limits.TOLERANCE)
        right = stacked((0.0, -here.misses), (self._first_goal, len(here.misses)))
        resistance = (limits.VELOCITY_DAMPING + damping) * self._mass
        force = self._no_force if pullback is None else resistance * pullback
        travel = (here.x[: self._n] - self._initial) * self._per_horizon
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
                # What would run further beyond the horizon is held where it is.
                resistance[is_off] = 1 / limits.CONSTRAINT_COMPLIANCE
                travel[is_off] = 0.0
            else:
                break
        is_curved = largest(coupling) > 0
        if not (damping or is_curved):
            # Solving again takes out the little by which the rest of the figure held it back.
            move = solved[1](np.concatenate([resistance * move, right]))[: self._n]
        return _Step(move, found, tight, is_curved)

    def _coupling(self, here: _Iterate, multipliers: Floats | None) -> Floats:
        """The Lagrangian's Hessian, in units of the weights; 0 with no multipliers."""
        if multipliers is None or self._is_linear:
            return self._no_curvature
        return self._curvature.entries(here.x, multipliers * here.scales) * self._curved_units

    def _in_force(self, tight: list[int]) -> Floats:
        """For each entry, 1 if it is of an equation, a goal, or one of these inequalities."""
        if not tight:
            return self._is_always_in_force
        return np.where(self._marked(tight)[self._equations.rows], 1.0, self._is_always_in_force)

    def _marked(self, rows: list[int]) -> np.ndarray:
        is_marked = np.zeros(len(self._margins), bool)
        is_marked[rows] = True
        return is_marked

    def _trial(
        self, here: _Iterate, step: _Step, share: float, may_stall: bool
    ) -> tuple[_Iterate | None, float, float]:
        """Where at most this share of a step ends if it is trusted, its excess, and the share.

        The excess is how many times too far it turns a constraint. It must come nearer to the
        goals, unless it `may_stall`.
        """
        n, weights = self._n, self._weights
        guess = moved(here.x, step.move, weights, share)
        there = self._linearised(guess)
        length = share * largest(step.move)
        turn = largest_change(here.entries, there.entries, self._in_force(step.tight))
        excess = turn / limits.DRAG_TURN
        is_short = length <= limits.CROSSING
        if excess and length > limits.DRAG_REACH:
            sizes = np.maximum(np.abs(here.x[:n]) / weights, 1.0)
            excess = max(excess, share * largest(step.move / sizes) / limits.DRAG_REACH)
        if not (excess <= 1 or is_short):
            return None, excess if excess < math.inf else 2.0, share
        if excess and not is_short and (gap := length * self._share_to_crossing(here, there)):
            # No step ends next to a crossing, unless its aim lies there.
            shorter = gap / 2 if gap > limits.CROSSING / 2 else 0.99 * limits.CROSSING
            return self._trial(here, step, share * shorter / length, may_stall)
        if step.tight and excess:
            there = self._projected(guess, self._marked(step.tight))
        elif there.error > limits.IDENTICAL:
            there = self._projected(guess)
        rise = math.sqrt(dot(there.misses, there.misses)) - math.sqrt(dot(here.misses, here.misses))
        allowed = limits.DRAG_TURN * length + limits.IDENTICAL if may_stall else 0.0
        if there.error <= limits.TOLERANCE / 10 and rise < allowed:
            return there, excess, share
        return None, 1.0, share

    def _share_to_crossing(self, here: _Iterate, there: _Iterate) -> float:
        """The share of the way between two iterates at which they are singular; 0 if far off."""
        before, after = here.entries * self._is_of_equation, there.entries * self._is_of_equation
        ratio = self._equations.saddle.determinant_ratio(before, after, limits.ORIENTATION_DAMPING)
        is_near = ratio < limits.DRAG_DETERMINANT_RATIO
        self._is_near_crossing = is_near or (self._is_near_crossing and ratio < 1)
        return 1 / (1 - ratio) if is_near else 0.0

    # ---- Singular positions ----

    def _way_back(self, start: _Iterate, end: _Iterate) -> Floats | None:
        """The direction back along the motion that led to `end`, if that is a singular position.

        Such a position is a crossing or a dead centre.
        """
        if self._retreat is None and self._multipliers is None and not self._is_near_crossing:
            return None
        back = (start.x - end.x)[: self._n] / self._weights
        if self._is_near_crossing:
            return back / largest(back) if largest(back) > limits.DRAG_ARRIVED else self._retreat
        if self._multipliers is None:
            return self._retreat if largest(back) <= 2 * limits.DRAG_BACK_OFF else None
        if self._retreat is not None:
            return self._buckling(end, self._retreat)
        generic = np.cos(np.arange(self._n) ** 2.0)  # a move with nothing special about it
        either = self._buckling(end, generic)
        if either is None:
            return None
        # Both ways out of a dead centre draw the handle back alike. At the start only one did,
        # unless the figure was drawn there.
        drawn_back = self._nudged(end.x, either).misses - end.misses
        came = self._buckling(end, self._response(start, self._no_force, drawn_back))
        return either if came is None else came

    def _buckling(self, here: _Iterate, move: Floats) -> Floats | None:
        """The direction of that part of a move which changes the misses only at second order.

        None if there is little of it. What leaves them alone altogether is some other part's own
        freedom, and is left out.
        """
        curvature = self._curvature
        idle = self._response(here, move / largest(move), 0.0)
        if self._multipliers is None or not largest(idle) > limits.DEAD_CENTRE_SHARE:
            return None
        entries = self._coupling(here, self._multipliers / largest(here.misses))
        force = np.bincount(curvature.rows, entries * idle[curvature.columns], self._n)
        bent = self._response(here, force / self._mass * np.sign(force @ idle), 0.0)
        is_bent = abs(force @ idle) > limits.DEAD_CENTRE_LEVER * (idle @ idle) and largest(bent) > 0
        return bent / largest(bent) if is_bent else None

    def _response(self, here: _Iterate, move: Floats, rates: Floats | float) -> Floats:
        """The motion nearest to `move` that gives the goals these rates, if any does so readily."""
        resistance = limits.DEAD_CENTRE_LEVER**2 * self._mass / self._mass.sum()
        right = np.zeros(len(here.scales))
        right[self._first_goal :] = rates
        entries = here.entries * self._is_always_in_force
        force = resistance * move
        solved = self._saddle.solve(
            entries, resistance, self._compliance, force, right, self._no_curvature
        )
        return solved[0][: self._n] if solved else self._no_force

    def _nudged(self, x: Floats, direction: Floats) -> _Iterate:
        """The solution a short way from `x` in this direction."""
        return self._projected(moved(x, direction, self._weights, limits.DRAG_BACK_OFF))

    def _backed_off(self) -> Floats:
        """A copy of `x`, moved back out of its singular position if it is in one."""
        if self._retreat is not None:
            nudged = self._nudged(self.x, self._retreat)
            if nudged.error <= limits.TOLERANCE / 10:
                return nudged.x
        return self.x.copy()
