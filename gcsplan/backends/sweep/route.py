"""Which branch a figure is on at each place along a range, and where it locks.

The route starts where the range comes nearest to the problem's own values and goes both ways, by
continuation in steps that move the figure little. Where no step is short enough, the figure either
passes a singular position, perhaps on another sign, or locks. Beyond a lock the route starts again
wherever the sketch's branch exists. The cost does not depend on how many rows an even range has.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gcsplan.backends.sweep.evaluation import Evaluator, Outcome
from gcsplan.backends.sweep.rows import Rows
from gcsplan.errors import InputError
from gcsplan.numeric.batch import Floats

_STATIONS, _PROBES, _MOST_STRETCHES = 256, 12, 64
_SUBSTEPS, _MOST_REFINEMENTS = 16, 200
# The longest move in one step, as a share of the figure's size.
_LONGEST_MOVE = 0.1
# The shortest step, and the hop over a singular position, as shares of the stations' spacing.
_SHORTEST, _HOP = 1e-7, 1e-3


class Stretch(NamedTuple):
    """Branches at increasing `positions`, which count rows, with a continuous motion between."""

    positions: Floats
    signs: Floats
    roots: Floats
    sides: Floats

    def around(self, first: float, last: float) -> Stretch:
        """The part that the rows from `first` to `last` need."""
        low, high = np.searchsorted(self.positions, [first, last]).tolist()
        return Stretch(*[field[..., max(low - 1, 0) : high + 1] for field in self])


class Route(NamedTuple):
    stretches: list[Stretch]
    locks: list[float]


class _Pose(NamedTuple):
    """One position: each field of `branch` has one column, as `figure` has."""

    branch: Stretch
    figure: Floats

    @property
    def position(self) -> float:
        return float(self.branch.positions[0])


@np.errstate(all="ignore")
def find_route(evaluator: Evaluator, rows: Rows) -> Route:
    return _Scout(evaluator, rows).route()


class _Scout:
    def __init__(self, evaluator: Evaluator, rows: Rows) -> None:
        self.evaluator, self.rows, self.end = evaluator, rows, float(rows.count - 1)
        stations = _STATIONS
        if not rows.axes[-1].even:
            stations = (rows.count - 1) * -(-_STATIONS // (rows.count - 1))
        self.stations = np.arange(stations + 1) * self.end / stations
        self.spacing = self.end / stations
        roles = evaluator.construction.roles
        self.lengths = np.array([roles[i] == "l" for i in evaluator.registers], bool)[:, None]
        self.passed: list[Stretch] = []
        self.locks: list[float] = []

    def route(self) -> Route:
        stretches: list[Stretch] = []
        for strict in (True, False):
            for position in self._entries(strict):
                low = max(
                    [s.positions[-1] for s in stretches if s.positions[0] <= position] or [-1]
                )
                high = min(
                    [s.positions[0] for s in stretches if s.positions[0] > position] or [np.inf]
                )
                if low < position and (start := self._enter(position, strict)):
                    self.passed = [start.branch]
                    self._walk(start, max(low, 0.0))
                    self._walk(start, min(high, self.end))
                    fields = [np.concatenate(field, axis=-1) for field in zip(*self.passed)]
                    order = np.argsort(fields[0], kind="stable")
                    stretches.append(Stretch(*[field[..., order] for field in fields]))
                    if len(stretches) == _MOST_STRETCHES or not self.locks:
                        break
            if stretches:
                break
        return Route(stretches, sorted(self.locks))

    def _entries(self, strict: bool) -> Iterator[float]:
        """Where to look for the sketch's branch, nearest the problem's own values first."""
        evaluator, values = self.evaluator, self.rows.at(self.stations)
        spans = np.ptp(values, axis=1, keepdims=True)
        gaps = (values - evaluator.own[:, None]) / np.where(spans > 0, spans, np.inf)
        order = np.argsort((gaps * gaps).sum(axis=0), kind="stable")
        yield float(self.stations[order[0]])
        if evaluator.unknowns or not strict:
            probed = np.zeros(len(order), bool)
            probed[np.linspace(0, len(order) - 1, _PROBES + 1).astype(int)] = True
        else:
            starts = range(0, len(order), evaluator.chunk)
            parts = [evaluator.run(values[:, i : i + evaluator.chunk]).ok for i in starts]
            probed = np.concatenate(parts)
        yield from self.stations[order[1:][probed[order[1:]]]].tolist()

    def _enter(self, position: float, strict: bool) -> _Pose | None:
        """The sketch's branch at a position or, unless `strict`, whichever a solve finds."""
        evaluator, positions = self.evaluator, np.array([position])
        program = evaluator.solver.home.program
        values = self.rows.at(positions)
        registers = evaluator.home
        if evaluator.unknowns or not strict:
            steps = evaluator.construction.steps
            registers = []
            if strict and all(step.sketched for step in steps if step.solver == "newton"):
                with suppress(InputError):
                    begun = program.start(evaluator.given(values[:, 0]), evaluator.home)
                    registers = begun if program.run(begun) else []
            elif found := evaluator.solve(values[:, 0]):
                registers = list(found.registers)
            if not registers:
                return None
        signs, seeds = (
            np.array([registers[i] for i in wanted]).reshape(-1, 1)
            for wanted in (evaluator.signs, evaluator.unknowns)
        )
        outcome = evaluator.run(values, signs, seeds, wary=False)
        return _pose(position, signs, outcome, 0) if outcome.ok[0] else None

    def _walk(self, pose: _Pose, goal: float) -> None:
        low, high = sorted((pose.position, goal))
        ahead = self.stations[(low < self.stations) & (self.stations < high)]
        ahead = np.append(ahead if goal > pose.position else ahead[::-1], goal)
        window = _SUBSTEPS if self.evaluator.unknowns else self.evaluator.chunk
        while pose.position != goal:
            pose, count = self._advance(pose, ahead[:window])
            window = min(max(2 * count, _SUBSTEPS), self.evaluator.chunk)
            if not count:
                pose, count = self._creep(pose, float(ahead[0])), 1
                if pose.position != ahead[0]:
                    self.locks.append(pose.position)
                    return
            ahead = ahead[count:]

    def _advance(self, pose: _Pose, positions: Floats) -> tuple[_Pose, int]:
        """Go through as many of the positions as continue the motion."""
        _, signs, roots, sides = pose.branch
        outcome = self.evaluator.run(self.rows.at(positions), signs, roots)
        previous = np.hstack([pose.figure, outcome.figure[:, :-1]])
        good = (self._moves(previous, outcome) < _LONGEST_MOVE) & (outcome.sides == sides).all(0)
        count = len(good) if good.all() else int(good.argmin())
        if not count:
            return pose, 0
        fields = positions, np.tile(signs, count), outcome.roots, outcome.sides
        self.passed.append(Stretch(*[field[..., :count].copy() for field in fields]))
        return _pose(positions[count - 1], signs, outcome, count - 1), count

    def _moves(self, previous: Floats, outcome: Outcome) -> Floats:
        """How far each row lies from `previous`; infinite if it is no solution."""
        moves = np.abs(outcome.figure - previous)
        moves /= np.where(
            self.lengths,
            np.maximum(outcome.size, self.evaluator.drawn_size),
            np.maximum(np.abs(previous), 1.0),
        )
        return np.where(outcome.ok, moves.max(axis=0, initial=0.0), np.inf)

    def _creep(self, pose: _Pose, goal: float) -> _Pose:
        """As far towards `goal` as ever shorter steps lead."""
        span = abs(goal - pose.position)
        for _ in range(_MOST_REFINEMENTS):
            stop = _towards(pose.position, goal, span)
            pose, count = self._advance(pose, np.linspace(pose.position, stop, _SUBSTEPS + 1)[1:])
            span *= 4 if count == _SUBSTEPS else max(count, 1) / _SUBSTEPS
            if pose.position != goal and span < _SHORTEST * self.spacing:
                span = _HOP * self.spacing
                landed = self._hop(pose, goal, span)
                if not landed:
                    break
                pose = landed
            if pose.position == goal:
                break
        return pose

    def _hop(self, pose: _Pose, goal: float, span: float) -> _Pose | None:
        """The nearest figure a little further on, with any one sign changed or none."""
        _, signs, roots, _ = pose.branch
        # The goal may be the singular position itself, so the hop does not stop for it.
        position = pose.position + np.sign(goal - pose.position) * span
        if not 0 <= position <= self.end:
            return None
        count = min(len(signs) + 1, self.evaluator.chunk)
        trials = signs * (1 - 2 * np.eye(len(signs), count, 1))
        values = self.rows.at(np.full(count, position))
        outcome = self.evaluator.run(values, trials, roots, wary=False)
        moves = self._moves(pose.figure, outcome)
        best = int(moves.argmin())
        if not moves[best] < _LONGEST_MOVE:
            return None
        landed = _pose(position, trials[:, [best]], outcome, best)
        self.passed.append(landed.branch)
        if abs(goal - pose.position) < span:
            return landed._replace(branch=landed.branch._replace(positions=np.array([goal])))
        return landed


def _towards(position: float, goal: float, span: float) -> float:
    return min(position + span, goal) if goal > position else max(position - span, goal)


def _pose(position: float, signs: Floats, outcome: Outcome, row: int) -> _Pose:
    branch = Stretch(np.array([position]), signs, outcome.roots[:, [row]], outcome.sides[:, [row]])
    return _Pose(branch, outcome.figure[:, [row]])
