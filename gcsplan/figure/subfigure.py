"""Some of a figure's conditions as equations on its unknowns, with the metric of least motion."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain

import numpy as np

from gcsplan.figure.adjustment import Adjustment
from gcsplan.figure.equations import Equations
from gcsplan.figure.layout import Layout
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.continuation import Manifold
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.least_squares import Projection, Stop
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import FREE, LENGTH, UNIT, UNKNOWN

# A guard that keeps more than one part in so many of its first residual has not collapsed.
_MOST_SHRUNK = 1e4
# Holding one line open may collapse another, so least squares is run again up to so often.
_MOST_RERUNS = 3


def weights_of(roles: str, unknowns: Sequence[int], values: Floats, size: float) -> Floats:
    """For each unknown, a change that is large for it, in a figure of this size."""
    kinds = np.array([roles[i] for i in unknowns], str)
    return np.where(kinds == LENGTH, size, np.where(kinds == FREE, np.fmax(abs(values), 1), 1.0))


@cache
def _angle_inputs(formula: Formula) -> list[int]:
    """The positions of the inputs whose cosine a formula takes."""
    return [code[1] for code in formula.code if code[0] == "cos" and code[1] < formula.arity]


class ConditionGraph:
    """Which conditions of a figure share unknowns. `bounds` are the ids of its own inequalities.

    Any other strict inequality is a guard, which keeps a line or a radius from collapsing.
    """

    def __init__(self, layout: Layout, bounds: Collection[str]) -> None:
        self.layout, self.bounds = layout, frozenset(bounds)
        roles = layout.roles
        self.unknowns = [[i for i in c.slots if roles[i] in UNKNOWN] for c in layout.conditions]
        axes = layout.registers[layout.points].tolist()
        self.axis_of = {register: k for k, axis in enumerate(axes) for register in axis}

    @cached_property
    def readers(self) -> dict[int, list[int]]:
        """For each register, the numbers of the conditions that read it."""
        readers: dict[int, list[int]] = {}
        for number, condition in enumerate(self.layout.conditions):
            for register in condition.slots:
                readers.setdefault(register, []).append(number)
        return readers

    @cached_property
    def components(self) -> list[list[int]]:
        """The numbers of the conditions in each connected part."""
        rows = [row for row, own in enumerate(self.unknowns) if own]
        return list(Partition[int]().connect(rows, self.unknowns.__getitem__).values())

    def connected(self, rows: Collection[int], senses: bool = True) -> list[int]:
        """The conditions that share unknowns with these, directly or through others."""
        wanted = set(rows)
        end = math.inf if senses else self.layout.first_sense
        parts = [part for part in self.components if not wanted.isdisjoint(part)]
        return sorted([row for row in chain(*parts) if row < end])


class Subfigure:
    """Some conditions of a figure, with their `equations` and the `manifold` of their solutions.

    They are those numbered `rows`, in a figure of this `size` near the one in `registers`. Its
    vectors hold the `unknowns`, and then the `inputs` that the conditions also read. Among those
    are the values of the dimensions that have `tolerances`, which a fit may change.
    """

    def __init__(
        self, graph: ConditionGraph, rows: Sequence[int], registers: Sequence[float], size: float
    ) -> None:
        roles = graph.layout.roles
        self.rows, self.roles = rows, roles
        self.conditions = [graph.layout.conditions[row] for row in rows]
        self.unknowns = list(dict.fromkeys(chain(*[graph.unknowns[row] for row in rows])))
        self.equations = Equations(self.conditions, self.unknowns)
        self.inputs = self.equations.registers[len(self.unknowns) :]
        self.is_guard = np.array(
            [c.relation == ">" and graph.bounds.isdisjoint(c.constraints) for c in self.conditions],
            bool,
        )
        self.tolerances = {
            row: tolerance
            for row, (_, slots, relation, _) in enumerate(self.conditions)
            if (tolerance := graph.layout.tolerances.get(slots[-1])) and relation == "="
        }
        self._registers, self._size = registers, size
        self._space = max(len(graph.layout.points), 2)
        self._start = self.gather(registers)
        values = self._start[: len(self.unknowns)]
        # For each unknown that is a point's coordinate, its axis; otherwise -1.
        self.axes = np.array([graph.axis_of.get(i, -1) for i in self.unknowns], int)
        is_point = self.axes >= 0
        shown = graph.layout.objects
        is_direction = np.array([roles[i] == UNIT and i in shown for i in self.unknowns], bool)
        mobility = np.where(is_direction, limits.MOBILITY_OF_DIRECTIONS, limits.MOBILITY_OF_NUMBERS)
        margins = {"=": math.nan, ">=": 0.0, ">": limits.STRICT_MARGIN}
        self.manifold = Manifold(
            self.equations,
            self._weights(values, size),
            # A guard limits no motion: a figure that needs one to is no solution.
            np.where(self.is_guard, -np.inf, [margins[c.relation] for c in self.conditions]),
            np.where(is_point, 1.0, mobility) if is_point.any() else np.ones(len(mobility)),
        )

    def _weights(self, values: Floats, size: float) -> Floats:
        """The unknowns' weights. A radian is large for an angle, however many turns it has made."""
        weights = weights_of(self.roles, self.unknowns, values, size)
        if any([self.roles[i] == FREE for i in self.unknowns]):
            angles = {c.slots[k] for c in self.conditions for k in _angle_inputs(c.formula)}
            weights[[i in angles for i in self.unknowns]] = limits.RADIAN
        return weights

    def gather(self, registers: Sequence[float]) -> Floats:
        """A vector from a list of all registers."""
        return self.equations.gather(registers)

    def scatter(self, x: Floats, registers: Sequence[float]) -> list[float]:
        """A copy of `registers` with the unknowns of `x`, and its deviations if it has inputs."""
        moved = self.equations.scatter(x, registers)
        if self.tolerances and len(x) > len(self.unknowns):
            values = dict(zip(self.equations.registers, x.tolist()))
            for each in self.tolerances.values():
                moved[each.deviation] = values[each.value] - moved[each.stated]
                moved[each.value] = moved[each.stated] + moved[each.deviation]
        return moved

    @cached_property
    def adjustment(self) -> Adjustment:
        """The fit to its tolerances."""
        return Adjustment(
            self.manifold,
            self.conditions,
            self.tolerances,
            self._registers,
            self._size,
            self._space,
        )

    def fitted(self, x: Floats) -> Projection:
        """The solution next to `x`. With tolerances, it is the best fit among those within them."""
        if not self.tolerances:
            return self.manifold.project(x)
        x = self.adjustment.within(x)
        if self.adjustment.shares(x).max(initial=0.0) < limits.DRIFT:
            exact = self.manifold.project(self.adjustment.as_stated(x))
            if exact.worst < limits.IDENTICAL:
                return exact
        reached = self.manifold.project(x, limit=0)
        return reached._replace(stop=Stop.MET if reached.worst < limits.TOLERANCE else Stop.MINIMUM)

    def without(self, dropped: np.ndarray) -> Subfigure:
        """The same vectors, with the conditions that are `dropped` no longer asked for."""
        rest = self._with_margins(np.where(dropped, -np.inf, self.manifold.margins))
        rest.is_guard = self.is_guard & ~dropped
        return rest

    def _with_margins(self, margins: Floats) -> Subfigure:
        other = copy(self)
        vars(other).pop("adjustment", None)
        other.manifold = replace(self.manifold, margins=margins)
        return other

    def admits(self, x: Floats) -> bool:
        """Whether every guard is clear of collapse.

        A line of no length meets any angle, so a motion could go on with it collapsed.
        """
        guards = self.is_guard
        return not guards.any() or bool((self.margins(x) > self._least_margins)[guards].all())

    @np.errstate(all="ignore")
    def margins(self, x: Floats) -> Floats:
        """By how much each condition holds, as a move in units of the weights."""
        residuals, entries = self.equations.linearise(x)
        slopes = self.equations.row_norms(entries * self.manifold.weights[self.equations.columns])
        return np.asarray(residuals / slopes)

    @cached_property
    def _least_margins(self) -> Floats:
        """The margin that each guard must keep. A feature that starts small may stay so."""
        own = np.nan_to_num(self.margins(self._start)) / limits.OTHER_ORDER
        return np.asarray(np.clip(own, 0.0, limits.SAME / 10))

    @np.errstate(all="ignore")
    def solved(
        self, start: Floats, method: Callable[[Manifold, Floats], Projection] = Manifold.project
    ) -> Projection:
        """What a method of least squares makes of `start`, with no line or radius collapsed.

        Shrinking a line to nothing meets any angle, and is often the shortest way to do so. If
        that happens, the method is run again with the line held open. With tolerances, the method
        is always `fitted`.
        """
        manifold, equations = self.manifold, self.equations

        def run(own: Subfigure) -> Projection:
            return own.fitted(start) if own.tolerances else method(own.manifold, start)

        first = reached = run(self)
        if not self.is_guard.any():
            return first
        residuals, entries = equations.linearise(start)
        slopes = equations.row_norms(entries * manifold.weights[equations.columns])
        # A feature that starts small may stay so.
        small = np.where(residuals > 0, residuals / _MOST_SHRUNK, np.inf)
        least = np.minimum(limits.COLLAPSED * slopes, small)
        margins = manifold.margins.copy()
        for _ in range(_MOST_RERUNS):
            collapsed = self.is_guard & ~(equations.linearise(reached.x)[0] > least)
            if not (collapsed & (margins < 0)).any():
                break
            drawn = np.where(residuals > 0, residuals / slopes / 4, np.inf)
            margins[collapsed] = np.minimum(limits.HELD_OPEN, drawn[collapsed])
            reached = run(self._with_margins(margins))
        is_met = reached.errors[np.isnan(margins)].max(initial=0.0) < limits.TOLERANCE
        return reached if is_met else first
