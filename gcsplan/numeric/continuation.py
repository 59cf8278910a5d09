"""Follow a solution as the inputs of its equations change, moving the unknowns least.

The velocity of least norm that keeps the equations is a differential equation. It is integrated
by the Bogacki–Shampine pair, with each stage projected back onto the equations, and the length of
a step follows its error estimate. Where two motions cross, that estimate admits only the smooth
one. A step that reverses the Jacobian's orientation has either crossed or jumped to a motion close
by, so it is taken only if it is very short.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Linearisable
from gcsplan.numeric.least_squares import Projection, project

# Each stage's time within a step, and the weights of the earlier velocities in its prediction.
_STAGES = ((1 / 2, (1 / 2,)), (3 / 4, (0.0, 3 / 4)), (1.0, (2 / 9, 1 / 3, 4 / 9)))
# The weights of the four velocities in the error estimate.
_ERROR = np.array([-5 / 72, 1 / 12, 1 / 9, -1 / 8])
# The time over which the inputs' rate is taken as a difference.
_INSTANT = 1e-6
# A short step, and a corrector's move, may exceed the allowed error by this factor. A jump to
# another motion would exceed it by thousands.
_SLACK = 100
# The next step is this share of what the error estimate allows, within these factors of the last.
_SAFETY, _LEAST_GROWTH, _MOST_GROWTH = 0.8, 0.23, 3.7


class Velocity(NamedTuple):
    """The velocity of the unknowns, `rate`, at one solution.

    `entries` are the scaled Jacobian of the equations there, and `tight` marks the inequalities
    that bind.
    """

    rate: Floats
    entries: Floats
    tight: np.ndarray


@dataclass(frozen=True)
class Manifold:
    """The solutions of `equations`, with a metric on their unknowns.

    `weights` and `margins` are as for `project`. An unknown with a greater `mobility` counts for
    less in a motion.
    """

    equations: Linearisable
    weights: Floats
    margins: Floats
    mobility: Floats

    def project(self, x: Floats, limit: int = limits.ITERATIONS) -> Projection:
        """The nearest solution to the vector `x`, if least squares reaches one."""
        return project(self.equations, x, self.weights, self.margins, limit)

    def velocity(
        self,
        x: Floats,
        push: Floats | float = 0.0,
        preferred: Floats | float = 0.0,
        tight: np.ndarray | None = None,
    ) -> Velocity | None:
        """The velocity nearest to `preferred` that cancels the residuals' own rates, `push`.

        An inequality at its margin, as those that are `tight` are, counts as an equation while it
        holds the motion back. None where the equations have no gradient.
        """
        equations, n, mu = self.equations, len(self.weights), limits.VELOCITY_DAMPING
        residuals, entries = equations.linearise(x)
        scales = equations.row_scales(entries, self.weights)
        entries = equations.pattern.scaled(entries, self.weights, scales)
        is_equation = np.isnan(self.margins)
        touching = residuals * scales <= self.margins + limits.TOLERANCE
        tight = touching if tight is None else touching | tight
        diagonal = mu / self.mobility**2
        while True:
            active = is_equation | tight
            solved = equations.saddle.solve(
                entries * active[equations.rows],
                diagonal,
                mu,
                diagonal * preferred / self.weights,
                -push * scales * active,
            )
            if not solved:
                return None
            pulling = np.where(tight, solved[0][n:], 0.0)
            if not pulling.max(initial=0.0) > 0:
                rate = solved[0][:n] * self.weights
                return Velocity(rate, entries * is_equation[equations.rows], tight)
            tight[pulling.argmax()] = False

    def length(self, move: Floats) -> float:
        """The length of a move of the unknowns, in units of their weights."""
        return float(np.linalg.norm(move / self.weights))


class End(Enum):
    """Why a track stops."""

    ARRIVED = auto()
    DEAD_END = auto()
    BUDGET = auto()


class Track(NamedTuple):
    """A path that was followed: the unknowns and their rates at some `times`, a row for each.

    `crossed` says that it went through a crossing of motions.
    """

    times: Floats
    unknowns: Floats
    rates: Floats
    end: End
    crossed: bool

    def at(self, times: Floats) -> Floats:
        """A row of unknowns for each time, by cubic Hermite interpolation."""
        if len(self.times) == 1:
            return np.tile(self.unknowns[0], (len(times), 1))
        sense = np.sign(self.times[-1] - self.times[0])
        k = np.searchsorted(sense * self.times[1:-1], sense * times)
        span = (self.times[k + 1] - self.times[k])[:, None]
        u = np.clip((times - self.times[k])[:, None] / span, 0.0, 1.0)
        chord = self.unknowns[k + 1] - self.unknowns[k]
        bulge = (1 - u) * (self.rates[k] * span - chord) - u * (self.rates[k + 1] * span - chord)
        return np.asarray(self.unknowns[k] + u * chord + u * (1 - u) * bulge)


class _Knot(NamedTuple):
    """A solution on the path at the time `t`, with its velocity."""

    t: float
    unknowns: Floats
    velocity: Velocity


def _approach(gap: float) -> float:
    """How far to step with a crossing this far ahead, so that no stage lands next to it.

    The last step has it in the first half, where there is none.
    """
    if gap < limits.CROSSING / 3:
        return 0.9 * limits.CROSSING
    return gap - max(limits.CROSSING / 4, gap / 20)


class Continuation:
    """Follows a solution on a manifold while its inputs change with time.

    `inputs(t)` gives them at a time, or NaN where there are none.

    Time is measured so that a whole path, of which the track may be a piece, takes 1.
    `admits` says whether a vector of unknowns and inputs may be on a track.
    """

    def __init__(
        self,
        manifold: Manifold,
        inputs: Callable[[float], Floats],
        admits: Callable[[Floats], bool],
        start: float = 0.0,
        goal: float = 1.0,
    ) -> None:
        self._manifold, self._inputs, self._admits = manifold, inputs, admits
        self._start, self._goal = start, goal

    @np.errstate(all="ignore")
    def follow(
        self, unknowns: Floats, stride: float = math.inf, budget: int = limits.PATH_STEPS
    ) -> Track:
        """The track from a solution at the time `start`, as far towards `goal` as it goes.

        The first step that is tried is `stride` long, or goes the whole way.
        """
        start, goal = self._start, self._goal
        step = math.copysign(min(stride, abs(goal - start)), goal - start)
        first = self._knot(unknowns, start, limits.ITERATIONS, None) if step else None
        if first is None:
            end = End.DEAD_END if step else End.ARRIVED
            return Track(np.array([start]), unknowns[None], 0 * unknowns[None], end, False)
        knots, end, crossed = [first], End.BUDGET, False
        for _ in range(budget):
            here = knots[-1]
            if here.t == goal or abs(step) <= limits.SHORTEST_STEP or self._has_stalled(knots):
                end = End.ARRIVED if here.t == goal else End.DEAD_END
                break
            is_last = abs(step) >= 0.99 * abs(goal - here.t)
            t = goal if is_last else here.t + step
            there, excess = self._step(here, t, is_last)
            growth = _SAFETY / math.sqrt(excess + 1e-9)
            step = (t - here.t) * min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)
            if there is None:
                continue
            reach = float(np.abs((there.unknowns - here.unknowns) / self._manifold.weights).max())
            is_short = reach < limits.CROSSING
            is_at_an_end = is_last or here is first
            # A track may start or end at a singular position, and has a corner where an inequality
            # begins or ceases to bind. No step there is accurate, nor quite one over a crossing.
            is_corner = (here.velocity.tight != there.velocity.tight).any()
            is_excused = is_short and (is_at_an_end or is_corner)
            if excess > (_SLACK if is_short else 1) and not is_excused:
                continue
            share = self._share_to_crossing(here, there)
            if share is not None and not is_short:
                step = (t - here.t) * _approach(share * reach) / reach
                continue
            if share is None and excess > 1 and not is_excused:
                continue
            crossed |= share is not None and not is_at_an_end
            if excess > 1:  # an error that was excused does not shorten the next step
                step = math.copysign(max(abs(step), abs(t - here.t)), step)
            knots.append(there)
        times, rows, velocities = zip(*knots)
        rates = np.array([velocity.rate for velocity in velocities])
        return Track(np.array(times), np.array(rows), rates, end, crossed)

    def _share_to_crossing(self, here: _Knot, there: _Knot) -> float | None:
        """The share of a step at which the Jacobian is singular; None if it is nowhere."""
        ratio = self._manifold.equations.saddle.determinant_ratio(
            here.velocity.entries, there.velocity.entries, limits.ORIENTATION_DAMPING
        )
        return None if ratio > 0 else 1 / (1 - ratio)

    def _has_stalled(self, knots: list[_Knot]) -> bool:
        """Whether many steps have got nowhere, as when the figure runs off to infinity."""
        steps, least = limits.STALL_STEPS, limits.STALL_SHARE
        return len(knots) > steps and abs(knots[-1].t - knots[-steps].t) < least

    def _step(self, here: _Knot, t: float, is_last: bool) -> tuple[_Knot | None, float]:
        """Where a step to the time `t` ends, and its error over the error that is allowed."""
        span, rates, knot = t - here.t, [here.velocity.rate], None
        for share, mixture in _STAGES:
            guess = here.unknowns + span * (mixture @ np.array(rates))
            # The goal may be a double root, where convergence is slow.
            limit = limits.ITERATIONS if is_last and share == 1 else limits.CORRECTIONS
            time = t if share == 1 else here.t + share * span
            if not (knot := self._knot(guess, time, limit, here.velocity.tight)):
                return None, math.inf
            rates.append(knot.velocity.rate)
        assert knot is not None
        length = self._manifold.length
        # The corrector's move is no error, and only shows whether it kept to the path.
        correction = length(knot.unknowns - guess) / _SLACK
        error = max(length(span * (_ERROR @ np.array(rates))), correction)
        allowed = limits.PATH_ERROR * length(knot.unknowns - here.unknowns) + limits.TOLERANCE
        return knot, error / allowed

    def _knot(self, guess: Floats, t: float, limit: int, tight: np.ndarray | None) -> _Knot | None:
        """The solution next to `guess` at the time `t`, on the inequalities that are `tight`."""
        manifold, n = self._manifold, len(guess)
        reached = project(
            manifold.equations,
            np.concatenate([guess, self._inputs(t)]),
            manifold.weights,
            manifold.margins,
            limit,
            gain=limits.CORRECTION_GAIN,
            tight=tight,
        )
        x = reached.x
        if not (reached.worst <= limits.TOLERANCE and self._admits(x)):
            return None
        # The difference is taken inwards, as the inputs may have no value beyond the track's ends.
        inwards = self._start + self._goal - 2 * t
        instant = math.copysign(min(_INSTANT, abs(self._goal - self._start) / 4), inwards)
        now, next_, after = (
            manifold.equations.linearise(np.concatenate([x[:n], self._inputs(t + k * instant)]))[0]
            for k in range(3)
        )
        push = (4 * next_ - 3 * now - after) / (2 * instant)
        velocity = manifold.velocity(x, push, tight=tight)
        return velocity and _Knot(t, x[:n], velocity)
