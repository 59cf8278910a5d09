"""Least-squares adjustment: the figure whose dimensions deviate least, each by its tolerance.

The sum of squared deviations is minimised while every other condition holds, and no deviation
exceeds its tolerance. Both demands are penalties that stiffen in turn, so that each fit starts next
to its answer. A pull towards the start weakens as they do, and holds what is free: a line that
shrinks would ease any penalty on its direction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gcsplan.figure.equations import Equations
from gcsplan.model.system import Tolerance, ToleranceKind
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Linearisable
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.least_squares import Pull, project
from gcsplan.plan.step import Condition

# A trace over more dimensions than the first is estimated, from the second many random vectors.
_LARGEST_EXACT_TRACE, _TRACE_SAMPLES = 4 * limits.OUTLIER_CANDIDATES, 8


class Adjustment:
    """The fit of a manifold's `conditions` to their tolerances, in a figure of this `size`.

    `tolerances` has, by the number of its equation, each dimension that may deviate. `registers`
    give what the manifold's vectors lack: the stated values and the widths. The adjustment's own
    `conditions` and `equations` are the same, but that those dimensions give their deviations.
    """

    def __init__(
        self,
        manifold: Manifold,
        conditions: Sequence[Condition],
        tolerances: dict[int, Tolerance],
        registers: Sequence[float],
        size: float,
        space: int,
    ) -> None:
        self.manifold, self._size, self._space = manifold, size, space
        self.tolerances = list(tolerances.values())
        self.rows = np.array(list(tolerances), int)
        self._n = len(manifold.weights)
        own = manifold.equations.registers
        self.conditions = [tolerances.get(row) or each for row, each in enumerate(conditions)]
        self.equations = Equations(self.conditions, own[: self._n])
        place = {register: k for k, register in enumerate(own)}
        self._values = np.array([place[each.value] for each in self.tolerances], int)
        self._shared = np.array([place.get(i, -1) for i in self.equations.registers], int)
        self._vector = self.equations.gather(registers)
        self._stated = np.array([registers[each.stated] for each in self.tolerances])
        self._widths = np.array([registers[each.width] for each in self.tolerances])
        self._place = place
        self._turns = [k for k, t in enumerate(self.tolerances) if t.kind is ToleranceKind.TURN]
        self._is_asked = manifold.margins[self.rows] != -np.inf

    def vector(self, x: Floats) -> Floats:
        """A vector for `equations`, from one of the manifold's."""
        return np.where(self._shared >= 0, x[self._shared], self._vector)

    def deviations(self, x: Floats) -> Floats:
        """How far each dimension of a figure is from its stated value."""
        return np.asarray(self.equations.linearise(self.vector(x))[0][self.rows])

    def widths(self, x: Floats) -> Floats:
        """Each dimension's tolerance, in its own unit."""
        widths = self._widths.copy()
        for k in self._turns:
            widths[k] = math.degrees(widths[k] / self.arm(k, x))
        return widths

    def arm(self, number: int, x: Floats) -> float:
        """The length of an angle's longer arm; with none, the figure's size."""
        ends = x[[self._place[i] for i in self.tolerances[number].arms]].reshape(-1, 2, self._space)
        return float(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max(initial=0.0)) or self._size

    def as_stated(self, x: Floats) -> Floats:
        """`x` with each dimension at its stated value."""
        x = x.copy()
        x[self._values] = self._stated
        return x

    def absorbed(self, x: Floats) -> Floats:
        """`x` with each dimension's value as near to the figure's as its tolerance lets it be."""
        widths, x = self.widths(x), x.copy()
        deviations = np.clip(np.nan_to_num(self.deviations(x)), -widths, widths)
        x[self._values] = self._stated + deviations * self._is_asked
        return x

    @np.errstate(all="ignore")
    def best(self, x: Floats, firm: np.ndarray | None = None) -> Floats:
        """The weighted least-squares figure next to `x`, however far its dimensions deviate.

        Where exact conditions conflict, those that are `firm` win.
        """
        return self._stiffened(x, is_bounded=False, firm=firm)

    @np.errstate(all="ignore")
    def within(self, x: Floats) -> Floats:
        """The best figure next to `x` that keeps to every tolerance, with its values `absorbed`.

        If there is none, it is the `best`, and misses some equations.
        """
        x = best = self.best(x)
        shares = self.shares(x)
        if shares.max(initial=0.0) > 1:
            # No figure that keeps to them all could have a greater sum than this.
            if not shares @ shares <= len(shares) * (1 + limits.DRIFT):
                return self.absorbed(best)
            x = self._stiffened(x, is_bounded=True)
        if self._has_exact or x is not best:
            rows = _Penalties(self, x, 1.0, is_bounded=True, is_fitted=False)
            reached = project(rows, self.vector(x), self.manifold.weights, rows.margins)
            x = self._moved(x, reached.x) if reached.worst <= limits.TOLERANCE else best
        return self.absorbed(x)

    @np.errstate(all="ignore")
    def shares(self, x: Floats) -> Floats:
        """The size of each deviation over its tolerance; 0 for a dimension that is left out."""
        return np.where(self.is_soft, np.abs(self.deviations(x)) / self.widths(x), 0.0)

    @cached_property
    def last_place(self) -> float:
        """A unit in the finest decimal place of any stated value; 0 if all are whole."""
        places = [len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in self._stated]
        return 10.0 ** -max(places) if any(places) else 0.0

    @cached_property
    def is_soft(self) -> np.ndarray:
        """For each dimension, whether it may deviate. An edit may have taken its tolerance to 0."""
        return np.asarray(self._is_asked & (self._widths > 0))

    @property
    def _has_exact(self) -> bool:
        return int((self.manifold.margins != -np.inf).sum()) > int(self.is_soft.sum())

    def _moved(self, x: Floats, vector: Floats) -> Floats:
        return np.concatenate([vector[: self._n], x[self._n :]])

    def _stiffened(self, x: Floats, is_bounded: bool, firm: np.ndarray | None = None) -> Floats:
        """The fit of `x` under penalties that stiffen in turn."""
        if not self._n:
            return x
        manifold = self.manifold
        start = x[: self._n]
        # A figure that is near already has no need of the first stages.
        reach = limits.ROUGH if is_bounded else manifold.project(x, limit=0).worst
        stages = [each for each in limits.PENALTIES if each[1] <= reach / limits.ROUGH]
        last = limits.PENALTIES[-1]
        for stiffness, pull in stages or [last]:
            if (stiffness, pull) == last:
                # The last stage only holds what is free, and has no say in the deviations.
                start = x[: self._n]
            rows = _Penalties(self, x, stiffness, is_bounded)
            if firm is not None:
                rows.scales[firm] *= 1 / limits.DRIFT
            reached = project(
                rows,
                self.vector(x),
                manifold.weights,
                rows.margins,
                pull=Pull(start, pull / manifold.mobility),
                gain=limits.ADJUSTMENT_GAIN,
            )
            x = self._moved(x, reached.x)
        return x


class _Penalties(Linearisable):
    """An adjustment's rows, weighted at the figure `x` so that a typical deviation's is a unit.

    Exact conditions weigh `stiffness` times as much as the tightest dimension. If it `is_bounded`,
    each dimension has a second row, which pushes back whatever exceeds its tolerance. Unless it
    `is_fitted`, that is its only one, and all rows weigh the same.
    """

    def __init__(
        self,
        adjustment: Adjustment,
        x: Floats,
        stiffness: float,
        is_bounded: bool,
        is_fitted: bool = True,
    ) -> None:
        self._equations = equations = adjustment.equations
        manifold = adjustment.manifold
        m, n = equations.shape
        entries = equations.linearise(adjustment.vector(x))[1]
        scales = equations.row_scales(entries, manifold.weights)
        soft = adjustment.rows[adjustment.is_soft]
        widths = adjustment.widths(x)[adjustment.is_soft]
        firmness = 1 / (scales[soft] * widths) if is_fitted else np.ones(len(soft))
        firmness /= np.median(firmness) if len(soft) else 1.0
        own = scales * stiffness * firmness.max(initial=1.0)
        bounds = scales[soft] * firmness
        own[soft] = bounds * is_fitted

        self._bounded, self._widths = (soft, widths) if is_bounded else (soft[:0], widths[:0])
        count = len(self._bounded)
        second = np.full(m, -1)
        second[self._bounded] = m + np.arange(count)
        self._copied = np.flatnonzero(second[equations.rows] >= 0)
        self.shape = m + count, n
        self.rows = np.concatenate([equations.rows, second[equations.rows[self._copied]]])
        self.columns = np.concatenate([equations.columns, equations.columns[self._copied]])
        self.scales = np.concatenate([own, stiffness * bounds[:count]])
        self.margins = np.concatenate([manifold.margins * own / scales, np.zeros(count)])

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        residuals, entries = self._equations.linearise(x)
        room = self._widths - np.abs(residuals[self._bounded])
        inwards = -np.sign(residuals)[self._equations.rows[self._copied]] * entries[self._copied]
        return np.concatenate([residuals, room]), np.concatenate([entries, inwards])

    def row_scales(self, entries: Floats, weights: Floats | None = None) -> Floats:
        return self.scales


class Response:
    """How the best fit at the figure `x` answers to small changes of its dimensions.

    The fit is linear there. Inequalities, and the bounds on deviations, are taken not to bind.
    """

    @np.errstate(all="ignore")
    def __init__(self, adjustment: Adjustment, x: Floats) -> None:
        self._adjustment, self._equations = adjustment, adjustment.equations
        equations, manifold = self._equations, adjustment.manifold
        entries = equations.linearise(adjustment.vector(x))[1] * manifold.weights[equations.columns]
        self._scales = equations.row_scales(entries) * np.isnan(manifold.margins)
        self._entries = np.nan_to_num(entries * self._scales[equations.rows])
        soft = adjustment.rows[adjustment.is_soft]
        variances = (self._scales[soft] * adjustment.widths(x)[adjustment.is_soft]) ** 2
        exact, loosest = limits.COMPLIANCES
        self._compliance = np.full(equations.shape[0], exact)
        self._compliance[soft] += loosest * variances / variances.max(initial=1e-300)
        m, n = equations.shape
        solved = equations.saddle.solve(
            self._entries, exact / manifold.mobility**2, self._compliance, np.zeros(n), np.zeros(m)
        )
        self._solve = solved[1] if solved else lambda right: right * np.nan

    def motion(self, pushes: Floats) -> Floats:
        """The rates of the unknowns, when each equation's residual grows at these rates."""
        weights = self._adjustment.manifold.weights
        right = np.concatenate([np.zeros(len(weights)), -pushes * self._scales])
        return self._solve(right)[: len(weights)] * weights

    def slopes(self, gradient: Floats) -> Floats | None:
        """The derivatives by each stated value, of a function with this gradient by the unknowns.

        None if the dimensions do not determine it: it is free, or the figure is singular.
        """
        equations = self._equations
        load = gradient * self._adjustment.manifold.weights
        m, n = equations.shape
        forces = self._solve(np.concatenate([load, np.zeros(m)]))[n:]
        borne = np.bincount(equations.columns, self._entries * forces[equations.rows], n)
        if not np.linalg.norm(load - borne) <= limits.UNMET_PUSH * np.linalg.norm(load):
            return None
        forces[np.abs(forces) < limits.IDENTICAL * np.abs(forces).max(initial=0.0)] = 0.0
        return np.asarray((forces * self._scales)[self._adjustment.rows])

    def redundancy(self, number: int) -> float:
        """The share of an error in one dimension that the fit leaves in its own deviation."""
        m, n = self._equations.shape
        row = self._adjustment.rows[number]
        right = np.zeros(n + m)
        right[n + row] = -1.0
        return float(self._solve(right)[n + row] * self._compliance[row])

    def spare(self) -> float:
        """The sum of every dimension's `redundancy`, which counts the spare ones.

        Among many it is estimated, as a trace is from random signs (Hutchinson 1989).
        """
        m, n = self._equations.shape
        soft = self._adjustment.rows[self._adjustment.is_soft]
        if len(soft) <= _LARGEST_EXACT_TRACE:
            signs = np.eye(len(soft))
        else:
            signs = np.random.default_rng(0).choice((-1.0, 1.0), (len(soft), _TRACE_SAMPLES))
            signs /= math.sqrt(_TRACE_SAMPLES)
        right = np.zeros((n + m, signs.shape[1]))
        right[n + soft] = signs * np.sqrt(self._compliance[soft, None])
        return float(-(self._solve(right) * right).sum())
