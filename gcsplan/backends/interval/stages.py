"""One step's roots for many upstream boxes, under one of the three strategies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Indices, Intervals
from gcsplan.backends.interval.bodies import Bodies
from gcsplan.backends.interval.boxes import RootBoxes
from gcsplan.backends.interval.figures import IntervalFigures, is_explicit, preparations, run, uses
from gcsplan.backends.interval.filtering import registers_of
from gcsplan.backends.interval.paving import IntervalBlock
from gcsplan.model.residuals import unit_length
from gcsplan.model.system import bind
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.formula import Call
from gcsplan.numeric.rational import has_pole
from gcsplan.numeric.roles import UNIT
from gcsplan.plan.step import Condition, Step

# Propagation looks this many steps ahead, which keeps a long plan's cost linear.
_REACH = 40
_QUATERNION_NORM = bind(unit_length, [(0, 1, 2, 3)])[0]


def root_signs(step: Step, readers: Sequence[Step]) -> list[int]:
    """The signs that only choose among a formula's roots. The rest are sides of constraints.

    `readers` are the steps that need this one.
    """
    if is_explicit(step) or step.solver:
        return []
    read = {i for condition in step.equations + step.tests for i in condition.slots}
    read.update(i for call in preparations(step) for i in call.inputs)
    read.update(i for reader in readers for i in reader.reads())
    return [sign for sign in step.signs if sign not in read]


def _relations(steps: Sequence[Step]) -> list[Condition | Call]:
    """What filtering can use of these steps. Calls that lead to no condition are left out."""
    relations: list[Condition | Call] = []
    read: set[int] = set()
    for step in reversed(steps):
        own: list[Condition] = [test for test in step.tests if test.relation != "="]
        if not is_explicit(step):
            own += step.equations
        read.update(i for condition in own for i in condition.slots)
        relations += own
        for call in reversed(preparations(step)):
            if not read.isdisjoint(call.outputs):
                read.update(call.inputs)
                relations.append(call)
    return relations[::-1]


def _reachable(
    relations: list[Condition | Call], start: Sequence[int], free: set[int]
) -> list[Condition | Call]:
    """The relations that a chain of unsolved registers ties to `start`."""
    reached, count = set(start), 0
    while count < len(reached):
        count = len(reached)
        for registers in map(registers_of, relations):
            if not reached.isdisjoint(registers):
                reached.update(free.intersection(registers))
    return [each for each in relations if not reached.isdisjoint(registers_of(each))]


def _quaternions(step: Step, roles: str) -> list[int]:
    """A component of each unknown quaternion whose sign nothing in the step depends on."""
    own = set(step.unknowns)
    candidates = [
        equation.slots
        for equation in step.equations
        if equation.formula is _QUATERNION_NORM
        and all(i in own and roles[i] == UNIT for i in equation.slots)
    ]

    def is_even(condition: Condition, quaternion: tuple[int, ...]) -> bool:
        point = np.random.default_rng(0).uniform(0.2, 0.9, len(roles))[list(condition.slots)]
        mirrored = np.where(np.isin(condition.slots, quaternion), -point, point)
        value, other = evaluate_rows(condition.formula, np.array([point, mirrored]))[:, 0]
        return bool(value == other)

    conditions = step.equations + step.tests
    return [q[0] for q in candidates if all(is_even(condition, q) for condition in conditions)]


class IntervalStage:
    """The interval solver of one step that has equations."""

    def __init__(
        self, figures: IntervalFigures, number: int, strategy: str, signs: list[int]
    ) -> None:
        steps = figures.construction.steps
        self.figures, self.signs = figures, signs
        self.step = step = steps[number]
        self.formulas = [call for call in step.calls if call not in preparations(step)]
        self.is_global = strategy == "global"

        others: list[Condition | Call] = [test for test in step.tests if test.relation != "="]
        later = steps[number + 1 :] if self.is_global else steps[number + 1 : number + 1 + _REACH]
        free = [i for each in later for i in each.writes()]
        if self.is_global:
            others += _relations([*steps[:number], *later])
        elif strategy == "propagate" and (signs or step.solver == "newton"):
            others += _reachable(_relations(later), step.unknowns, set(free))
        self.block = IntervalBlock(step.unknowns, step.equations, figures.units, others, free)
        self.bodies = Bodies.of(step, figures) if step.solver == "newton" else None
        self.halved = _quaternions(step, figures.construction.roles)

    def roots(self, boxes: Intervals, stop: Callable[[], bool]) -> Iterator[RootBoxes]:
        """Each of `boxes` once for every root, in batches; the last says if that is complete.

        Boxes with the same inputs share the work.
        """
        block, unknowns = self.block, list(self.step.unknowns)
        # A quaternion and its negative are one rotation, so one component is kept non-negative.
        boxes[0, self.halved] = 0.0
        inputs = boxes[:, block.registers].reshape(-1, boxes.shape[2]).T
        seen: dict[bytes, int] = {}
        twins = np.array([seen.setdefault(row.tobytes(), k) for k, row in enumerate(inputs)])
        distinct = np.array(list(seen.values()))
        sketch = self.figures.registers[unknowns, None]
        earlier: list[tuple[Intervals, Indices]] = []
        for found in self._solve(boxes[:, :, distinct], stop):
            for each in earlier:
                found = found.only(~(found.proven & found.meet(*each)))
            roots = found.boxes[:, : block.size]
            earlier.append((roots, found.owners))
            offsets = (ia.middle(roots) - sketch) / block.units[: block.size]
            order = np.argsort((offsets * offsets).sum(axis=0), kind="stable")
            owners, ranks = np.nonzero(twins[:, None] == distinct[found.owners[order]])
            extended = boxes[:, :, owners]
            extended[:, unknowns] = roots[:, :, order[ranks]]
            yield RootBoxes(extended, owners, found.proven[order[ranks]], found.complete)

    def _solve(self, boxes: Intervals, stop: Callable[[], bool]) -> Iterator[RootBoxes]:
        block, owners = self.block, np.arange(boxes.shape[2])
        local = boxes[:, block.registers]
        if self.bodies:
            for found in self.bodies.solve(boxes, block, stop):
                yield found
                if found.complete:
                    return
        if self.step.solver:
            linear = self.step.solver == "linear"
            yield from block.solve(self._linear(local) if linear else local, owners, stop)
            return
        branches, parents = self._branches(boxes)
        if self.is_global:
            alive = block.find_bounds(local)
            if block.bounded(local[:, :, alive]).all():
                # A formula with one sign leaves out a root that is the same line, reversed.
                for found in block.solve(local[:, :, alive], owners[alive], stop):
                    yield found.only(found.meet(branches[:, : block.size], parents))
                return
        if settled := block.settle(branches, parents):
            yield settled
        else:
            yield from block.solve(branches, parents, stop)

    def _linear(self, local: Intervals) -> Intervals:
        """The boxes, narrowed to a linear system's root where one is proven. It has no other."""
        n, trial = self.block.size, local.copy()
        trial[:, :n] = 0.0
        self.block.newton.converge(trial, 2)
        return np.where(self.block.verify(trial), trial, local)

    def _is_at_infinity(self, call: Call, box: Intervals) -> bool:
        """Whether a formula has exactly no root in a box, as where a quadratic is linear."""
        rationals = self.figures.rationals
        inputs = [
            Fraction(box[1, i]) if -box[0, i] == box[1, i] else rationals[i] for i in call.inputs
        ]
        return has_pole(call.formula, inputs)

    def _branches(self, boxes: Intervals) -> tuple[Intervals, Indices]:
        """What the step's formula gives for each choice of signs, and the boxes that it is for."""
        choices = np.array(list(product((1.0, -1.0), repeat=len(self.signs)))).T
        count = boxes.shape[2]
        boxes = np.repeat(boxes, choices.shape[1], axis=2)
        boxes[:, self.signs] = ia.exactly(np.tile(choices, count))
        real = np.ones(boxes.shape[2], bool)
        for call in self.formulas:
            _, nodes, broken = run(call, boxes)
            for k in np.flatnonzero(broken).tolist():
                real[k] &= not self._is_at_infinity(call, boxes[:, :, k])
            if not uses(self.step.equations, "root"):
                for operator, *operands in call.formula.code:
                    if operator == "root":
                        real &= nodes[operands[0]][1, 0] >= 0
        guards = [test for test in self.step.tests if test.relation == ">="]
        real &= self.figures.test(guards, boxes)[0]
        parents = np.repeat(np.arange(count), choices.shape[1])
        return boxes[:, self.block.registers][:, :, real], parents[real]
