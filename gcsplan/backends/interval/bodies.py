"""A block of rigid bodies joined by bars, searched in the bars' ends and not in the bodies' poses.

A rotation occurs many times in each equation, which intervals overestimate badly; a point occurs
once. So the ends become the unknowns, held rigid by distances, dot products and volumes, which
admit no mirror image. Each root then gives one pose, which is verified in the plan's own equations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.backends.interval.boxes import RootBoxes
from gcsplan.backends.interval.figures import IntervalFigures, apply, run
from gcsplan.backends.interval.paving import IntervalBlock
from gcsplan.model import residuals as r
from gcsplan.model.system import Registers, bind
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Call, Formula, Number
from gcsplan.numeric.rotations import best_quaternions
from gcsplan.numeric.vectors import Vector
from gcsplan.plan.step import Condition, Step

_NORMS = [bind(r.unit_length, [tuple(range(n))])[0] for n in (2, 4)]


class _End(NamedTuple):
    """A point of a body: the values at `nodes` of an equation, and the new registers for them."""

    equation: Condition
    nodes: Registers
    registers: Registers


class _Body(NamedTuple):
    """`points` starts with the one that it turns about."""

    rotation: Registers
    points: list[Registers]


class _OtherForm(Exception):
    """The block is not one of rigid bodies joined by bars."""


def _gap_is(a: Vector, b: Vector, value: Number) -> Number:
    return r.squared_distance(a, b) - value


def _condition(residual: r.Residual, *arguments: Any) -> Condition:
    return Condition(*bind(residual, arguments), "=", ())


def _as_bar(formula: Formula, space: int) -> tuple[Registers, Registers, int]:
    """The values that would be the two ends and the length, if this is a distance."""
    squared = [each[1] for each in formula.code if each[0] == "mul" and each[1] == each[2]]
    made = [formula.code[i - formula.arity] for i in squared if i >= formula.arity]
    differences = [each[1:] for each in made if each[0] == "sub"]
    if len(differences) != space or squared[-1] >= formula.arity:
        raise _OtherForm
    a, b = zip(*differences)
    return a, b, squared[-1]


class Bodies:
    """A block of rigid bodies, restated in the ends of its bars.

    What is read off the formulas is confirmed at random poses.
    """

    @classmethod
    def of(cls, step: Step, figures: IntervalFigures) -> Bodies | None:
        """The restated block; None if the step is not of this form."""
        try:
            return cls(step, figures)
        except (_OtherForm, ArithmeticError, ValueError):
            return None

    def __init__(self, step: Step, figures: IntervalFigures) -> None:
        self.step, self.space = step, figures.construction.space
        self.count = self._first = len(figures.units)
        rotations = [e.slots for e in step.equations if e.formula in _NORMS]
        if not rotations:
            raise _OtherForm
        # Two random states that differ in the unknowns only.
        rng = np.random.default_rng(0)
        states = np.repeat(rng.uniform(0.2, 0.9, (self.count, 1)), 2, axis=1)
        # The first two registers are the constants 0 and 1.
        states[:2] = [[0.0], [1.0]]
        states[list(step.unknowns), 1] = rng.uniform(0.2, 0.9, len(step.unknowns))
        for rotation in map(list, rotations):
            states[rotation] /= np.linalg.norm(states[rotation], axis=0)
        self._samples = dict(enumerate(states))
        self.ends: list[_End] = []
        equations = [self._bar(e) for e in step.equations if e.formula not in _NORMS]

        self.bodies = [self._body(rotation) for rotation in rotations]
        self._measures: list[Call] = []
        bounds = [each for body in self.bodies for each in self._hold(body.points, equations)]
        unknowns = [i for i in step.unknowns if not any(i in each for each in rotations)]
        unknowns += [i for end in self.ends for i in end.registers]
        held = sum(len(body.points) - 1 for body in self.bodies)
        if held != len(self.ends) or len(unknowns) != len(equations):
            raise _OtherForm
        units = np.append(figures.units, np.full(self.count - self._first, figures.scale))
        self.block = IntervalBlock(unknowns, equations, units, bounds)

    def _new(self, count: int) -> Registers:
        self.count += count
        return tuple(range(self.count - count, self.count))

    def _at(self, registers: Sequence[int]) -> Floats:
        return np.array([self._samples[i] for i in registers])

    def _bar(self, equation: Condition) -> Condition:
        """An equation as a distance between points, with new registers for its ends on bodies."""
        formula, slots = equation.formula, equation.slots
        first, second, length = _as_bar(formula, self.space)
        values = np.array([formula.values(state) for state in self._at(slots).T.tolist()]).T
        points = []
        for nodes in (first, second):
            if max(nodes) < formula.arity:
                points.append(tuple(slots[i] for i in nodes))
                continue
            place = values[list(nodes)]
            end = next((e for e in self.ends if _same(self._at(e.registers), place)), None)
            if end is None:
                end = _End(equation, nodes, self._new(self.space))
                self.ends.append(end)
                self._samples.update(zip(end.registers, place))
            points.append(end.registers)
        bar = _condition(r.distance, *points, slots[length])
        if not _same(bar.formula(*self._at(bar.slots))[0], values[formula.outputs[0]]):
            raise _OtherForm
        return bar

    def _is_invariant(self, measure: r.Residual, *points: Registers) -> bool:
        """Whether a measure of some points is the same in both random states."""
        return _same(*(measure(*[self._at(p)[:, k].tolist() for p in points]) for k in (0, 1)))

    def _body(self, rotation: Registers) -> _Body:
        """The body of a rotation: the first pivot that some ends keep their distance from."""
        for end in self.ends:
            slots = end.equation.slots
            for i in range(len(slots) - len(rotation)):
                if slots[i : i + len(rotation)] != rotation:
                    continue
                for k in range(i + len(rotation), len(slots) - self.space + 1):
                    pivot = slots[k : k + self.space]
                    ends = [
                        e.registers
                        for e in self.ends
                        if self._is_invariant(r.squared_distance, pivot, e.registers)
                    ]
                    if ends:
                        return _Body(rotation, [pivot, *ends])
        raise _OtherForm

    def _hold(self, points: list[Registers], equations: list[Condition]) -> list[Condition]:
        """Add the equations that keep `points` rigid; return more distances, which bound them."""

        def kept(residual: r.Residual, measure: r.Residual, *arguments: Registers) -> Condition:
            if not self._is_invariant(measure, *arguments):
                raise _OtherForm
            (value,) = self._new(1)
            self._measures.append(Call(*bind(measure, arguments), (value,)))
            return _condition(residual, *arguments, value)

        base, rest = points[: self.space], points[self.space :]
        equations += [
            kept(_gap_is, r.squared_distance, a, b) for i, a in enumerate(base) for b in base[:i]
        ]
        arrows = [end for point in base[1:] for end in (base[0], point)]
        for point in rest:
            equations += [
                kept(r.dot_is, r.perpendicular, base[0], p, base[0], point) for p in base[1:]
            ]
            equations.append(kept(r.volume_is, r.volume, *arrows, base[0], point))
        return [
            kept(_gap_is, r.squared_distance, a, b)
            for i, a in enumerate(rest)
            for b in base + rest[:i]
        ]

    def _place_ends(self, boxes: Intervals) -> None:
        for equation, nodes, registers in self.ends:
            values = apply(equation.formula, equation.slots, boxes).nodes
            boxes[:, list(registers)] = np.concatenate([values[i] for i in nodes], axis=1)

    def solve(
        self, boxes: Intervals, planned: IntervalBlock, stop: Callable[[], bool]
    ) -> Iterator[RootBoxes]:
        """The roots as `planned.solve` would give them, but incomplete if one is singular."""
        extra = np.zeros((2, self.count - self._first, boxes.shape[2]))
        rest = np.concatenate([boxes, extra], axis=1)
        rest[:, list(self.step.unknowns)] = 0.0
        rest[:, [body.rotation[0] for body in self.bodies]] = ia.exactly(np.ones((1, 1)))
        self._place_ends(rest)
        for measure in self._measures:
            run(measure, rest)
        block, n = self.block, self.block.size
        local = rest[:, block.registers]
        local[:, :n] = np.inf
        for found in block.solve(local, np.arange(boxes.shape[2]), stop):
            yield self._poses(found, rest, planned)

    def _poses(self, found: RootBoxes, rest: Intervals, planned: IntervalBlock) -> RootBoxes:
        """The poses that give these roots, verified. `rest` has each owner's bodies unturned."""
        block, n = self.block, self.block.size
        before = rest[:, :, found.owners]
        after = before.copy()
        after[:, block.registers[:n]] = found.boxes[:, :n]
        for rotation, points in self.bodies:
            figures = [ia.middle(each[:, points]).transpose(2, 0, 1) for each in (before, after)]
            after[:, list(rotation)] = ia.exactly(_rotations(*(f - f[:, :1] for f in figures)).T)
        poses = after[:, planned.registers]
        proven = found.proven & planned.verify(poses)
        after[:, planned.registers] = poses
        self._place_ends(after)
        common = np.minimum(after[:, block.registers[:n]], found.boxes[:, :n])
        proven &= (ia.width(common) >= 0).all(axis=0)
        complete = found.complete and bool(proven.all())
        return RootBoxes(poses, found.owners, proven, complete).only(proven)


def _same(a: Any, b: Any) -> bool:
    return bool(np.abs(a - b).max() < 1e-11)


def _rotations(before: Floats, after: Floats) -> Any:
    """For each pair of sets of vectors, the unit complex number or quaternion."""
    moments = before.transpose(0, 2, 1) @ after
    if before.shape[2] == 3:
        return best_quaternions(moments)
    (a, b), (c, d) = moments.transpose(1, 2, 0)
    return np.column_stack([a + d, b - c]) / np.hypot(a + d, b - c)[:, None]
