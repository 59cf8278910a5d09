"""The motion of a figure along a path of values, and where it locks.

It starts where the path comes nearest to the problem's own values, and goes both ways by
continuation. Where the stored branch of a closed form is smooth, it is that motion, and needs none.
Beyond a lock the motion starts again wherever the stored branch exists. The cost does not depend
on the number of rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Found
from gcsplan.backends.reference import is_near
from gcsplan.backends.search import Search
from gcsplan.backends.sweep.evaluation import Evaluator
from gcsplan.backends.sweep.path import ParamPath
from gcsplan.errors import InputError
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.continuation import End, Track

# So many lines of a survey stay in the cache while their differences are taken.
_LINES_AT_ONCE = 64


class Stretch(NamedTuple):
    """A motion between two times: the stored branch, or a `track` of what moves in `figure`."""

    low: float
    high: float
    track: Track | None = None
    figure: Floats | None = None


class Route(NamedTuple):
    """The stretches of a path on which the figure moves, and the times of its `locks` in order."""

    stretches: list[Stretch]
    locks: list[float]


@np.errstate(all="ignore")
def find_route(evaluator: Evaluator, path: ParamPath) -> Route:
    """The route along a path. It has no stretches if no solution was found anywhere on it."""
    return _RouteFinder(evaluator, path).route()


class _RouteFinder:
    """Surveys the stored branch along a path, then walks it from each solution found."""

    def __init__(self, evaluator: Evaluator, path: ParamPath) -> None:
        self._evaluator, self._path = evaluator, path
        self._stretches: list[Stretch] = []
        self._locks: list[float] = []
        self._probes = np.linspace(0, 1, limits.PROBES + 1)
        # The times at which a motion may start.
        self._openings = self._probes
        # The first and last time of each zone in which the stored branch is smooth.
        self._smooth = np.empty((0, 2))
        is_closed = not (evaluator.unknowns or evaluator.solver.needs_continuation)
        if is_closed and len(path.corners) == 2:
            stations = np.linspace(0, 1, limits.STATIONS + 1)
            ok, is_rough = self._survey(stations)
            self._smooth = _merged(self._zones(stations, ok, is_rough))
            self._openings = stations[ok]

    def _survey(self, stations: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Whether the stored branch holds at each station, and whether it is rough after each.

        Where two motions cross, it turns from one to the other with a kink.
        """
        evaluator, values = self._evaluator, self._path.values(stations)
        firsts = range(0, len(stations), evaluator.chunk)
        outcomes = [evaluator.run(values[:, i : i + evaluator.chunk]) for i in firsts]
        ok = np.concatenate([outcome.ok for outcome in outcomes])
        is_kinked = np.zeros(len(stations) - 4, bool)
        for first in range(0, len(evaluator.registers), _LINES_AT_ONCE):
            lines = slice(first, first + _LINES_AT_ONCE)
            figure = np.hstack([outcome.figure[lines] for outcome in outcomes])
            figure[:, ~ok] = np.nan
            steps = np.diff(figure)
            usual = np.fmax.reduce(np.abs(steps), axis=1, keepdims=True)
            noise = limits.TOLERANCE * evaluator.weights[lines, None]
            is_kinked |= ~(np.abs(np.diff(steps, 3)) <= limits.KINK * usual + noise).all(axis=0)
        # Each of those fourth differences spans four gaps between stations.
        return ok, np.convolve(is_kinked, np.ones(4)) > 0

    def _zones(
        self,
        stations: Floats,
        ok: np.ndarray,
        is_rough: np.ndarray,
        looks: int = limits.CLOSER_LOOKS,
    ) -> list[tuple[float, float]]:
        """The smooth zones of a survey. A steep branch, as next to a lock, only seems rough."""
        zones = [(stations[first], stations[stop]) for first, stop in _runs(~is_rough)]
        # A lone station with no figure may be a crossing, which a track needs room to pass.
        beside = np.pad(ok, 1, constant_values=True)
        is_open = ok | (beside[:-2] & beside[2:])
        span = stations[-1] - stations[0]
        for first, stop in _runs(is_rough & (is_open[:-1] | is_open[1:])):
            low, high = stations[first], stations[stop]
            closer = np.linspace(low, high, limits.SUBSTATIONS + 1)
            if is_open[first : stop + 1].all():
                found = self._zones(closer, *self._survey(closer), looks - 1) if looks else []
                if _merged(found).tolist() == [[low, high]]:
                    zones += found
            elif looks == limits.CLOSER_LOOKS and limits.SHORTEST_STEP < high - low < span / 2:
                zones += self._zones(closer, *self._survey(closer), looks)
        return zones

    def route(self) -> Route:
        covered: list[tuple[float, float]] = []
        for t, found in self._entries(covered):
            below = max([high for _, high in covered if high < t], default=0.0)
            above = min([low for low, _ in covered if low > t], default=1.0)
            covered.append((self._walk(t, found, below), self._walk(t, found, above)))
            if len(covered) == limits.STRETCHES:
                break
        # A motion that ends and starts again at one place has one lock there.
        locks = [-1.0, *sorted(self._locks)]
        inside = [b for a, b in pairwise(locks) if a + limits.SAME < b]
        return Route(self._stretches, inside)

    def _entries(self, covered: Sequence[tuple[float, float]]) -> Iterator[tuple[float, Found]]:
        """Solutions at times that are not yet `covered`, nearest the problem's own values first."""
        evaluator = self._evaluator
        nearest = self._path.nearest(evaluator.own)

        def open_among(times: Floats) -> Iterator[float]:
            for t in sorted(times.tolist(), key=lambda t: abs(t - nearest)):
                if not any([low - limits.SAME <= t <= high + limits.SAME for low, high in covered]):
                    yield t

        if found := evaluator.solve(self._path.values(nearest), meant=True):
            yield nearest, found
        for t in open_among(self._openings):
            if found := self._built(t) or self._on_another_root(t):
                yield t, found
        if covered:
            return
        for t in open_among(np.append(nearest, self._probes)):
            if found := evaluator.solve(self._path.values(t)):
                yield t, found

    def _built(self, t: float) -> Found | None:
        """The solution on the stored branch at a time, if there is one."""
        program = self._evaluator.program
        with suppress(InputError):
            registers = program.start(self._evaluator.given(self._path.values(t)))
            return program.checked(registers) if program.run(registers) else None
        return None

    def _on_another_root(self, t: float) -> Found | None:
        """A solution with the stored signs, where no path leads a numeric block to its root."""
        if not self._evaluator.unknowns:
            return None
        program = self._evaluator.program
        with suppress(InputError):
            start = program.start(self._evaluator.given(self._path.values(t)))
            search = Search(program, start.copy())
            search.shorten()
            for _ in search.leaves():
                signs = [sign for step in search.steps for sign in step.signs]
                if all([search.registers[sign] == start[sign] for sign in signs]):
                    return program.checked(search.registers)
        return None

    def _walk(self, t: float, found: Found, goal: float) -> float:
        """Add the stretches from a solution at the time `t` towards `goal`. Gives their end."""
        evaluator, path, registers = self._evaluator, self._path, found.registers
        program = evaluator.program
        sense = 1 if goal > t else -1
        # Times are multiplied by the sense, so that either way they increase.
        zones = self._smooth[:, ::sense] * sense

        def first(times: Floats) -> float:
            """The next of these times, which have the sign of the sense; at most the goal."""
            return sense * float(times.min(where=times > sense * t, initial=sense * goal))

        while t != goal:
            if ((zones[:, 0] <= sense * t) & (sense * t < zones[:, 1])).any():
                stop = first(zones[:, 1])
                here, there = self._built(t), self._built(stop)
                reached = program.start(evaluator.given(path.values(t)), registers)
                if here and there and is_near(program, here.registers, reached, limits.SAME):
                    self._stretches.append(Stretch(min(t, stop), max(t, stop)))
                    t, registers = stop, there.registers
                    continue
            stop = first(np.append(zones[:, 0], sense * path.corners))
            # At the end of a zone a lock may be at hand, which long steps would only fail to pass.
            may_lock = t in self._smooth and not self._built(t + sense * limits.SAME)
            stride = limits.SAME if may_lock else 1.0
            track = evaluator.follower.track(
                registers, lambda t: path.values(t).tolist(), t, stop, stride
            )
            stop = float(track.times[-1])
            figure = evaluator.figure_of(registers)
            self._stretches.append(Stretch(min(t, stop), max(t, stop), track, figure))
            if track.end is End.DEAD_END or stop == t:
                self._locks.append(stop)
                return stop
            t, registers = stop, evaluator.follower.part.scatter(track.unknowns[-1], registers)
        return goal


def _runs(flags: np.ndarray) -> list[list[int]]:
    """The first position of each run of true flags, and the one after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs: list[list[int]] = changes.reshape(-1, 2).tolist()
    return runs


def _merged(zones: list[tuple[float, float]]) -> Floats:
    """The zones in order, with those that touch made one."""
    ends, counts = np.unique(zones, return_counts=True)
    return np.asarray(ends[counts == 1].reshape(-1, 2))
