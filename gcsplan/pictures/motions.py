"""Free motions as runs of figures, each of which meets every constraint.

A motion starts along a vector of the Jacobian's null space, chosen by pivoting to move few things,
and goes on by secant steps that are projected back onto the constraints. A connected component too
large for a dense factorisation gets one motion, from a random perturbation.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.model.system import Registers
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import FREE, LENGTH, UNKNOWN
from gcsplan.pipeline.objects import Objects
from gcsplan.plan.step import Condition

MOST_MOTIONS = 12
_LARGEST_DENSE = 600
# Frames each way: this many, or fewer where the unknowns would exceed the budget in all.
_FRAMES, _BUDGET = 12, 100_000
# In units of the weights: the step between frames, and a move that counts as none.
_STRIDE, _STILL = 0.03, 1e-6
# The largest residual of a frame.
_MET = 1e-7
# What has no speed at the start may have to follow. Its weight is cut by this, so it moves little.
_STILL_WEIGHT = 0.01


class Animation(NamedTuple):
    """One free motion. `frames` hold the objects that move; frame `rest` is the solution."""

    frames: list[dict[str, Any]]
    rest: int


def _sparse_null_vectors(matrix: Floats) -> Floats:
    """A basis of the null space in reduced echelon form, the sparsest vector first."""
    _, values, rows = np.linalg.svd(np.vstack([matrix, np.zeros(matrix.shape[1])]))
    basis: Floats = rows[np.count_nonzero(values > 1e-8) :].copy()
    for i in range(len(basis)):
        pivot = int(np.argmax(np.round(np.abs(basis[i]), 9)))
        row = basis[i] / basis[i, pivot]
        basis -= np.outer(basis[:, pivot], row)
        basis[i] = row
    return basis[np.argsort((np.abs(basis) > _STILL).sum(axis=1), kind="stable")]


class _Component:
    """Unknowns that constraints join, in a figure `x` as the program's layout gathers it.

    `points` gives the registers of each point, under the first.
    """

    def __init__(
        self,
        program: Program,
        x: Floats,
        unknowns: list[int],
        equations: list[Condition],
        points: dict[int, Registers],
    ) -> None:
        self.program = program
        self.x = x
        self.n = len(unknowns)
        self.batch = Batch(equations, unknowns)
        self.slots = np.array([program.layout.position[i] for i in self.batch.registers])
        self.size = program.size(x)
        column = {register: i for i, register in enumerate(unknowns)}
        self.points = [
            [column[i] for i in points[register] if i in column]
            for register in unknowns
            if register in points
        ]
        roles = np.array([program.construction.roles[i] for i in unknowns])
        own = np.abs(x[self.slots[: self.n]])
        self.weights = np.select(
            [roles == LENGTH, roles == FREE], [self.size, np.maximum(own, 1)], 1.0
        )

    def directions(self) -> Floats:
        """The directions in which it can start to move, in units of the weights."""
        batch, start = self.batch, self.x[self.slots]
        if self.n > _LARGEST_DENSE or batch.shape[0] > 4 * _LARGEST_DENSE:
            pushed = start.copy()
            pushed[: self.n] += 1e-5 * self.weights * np.random.default_rng(0).normal(size=self.n)
            moved = project(batch, pushed, self.weights, limit=10).x - start
            return np.array([moved[: self.n] / self.weights / 1e-5])
        entries = np.nan_to_num(batch.linearise(start)[1]) * self.weights[batch.columns]
        matrix = np.zeros(batch.shape)
        np.add.at(matrix, (batch.rows, batch.columns), entries)
        norms = np.linalg.norm(matrix, axis=1)
        return _sparse_null_vectors(matrix[norms > 0] / norms[norms > 0, None])

    def follow(self, direction: Floats, count: int) -> list[Floats]:
        """Whole figures along a direction, until a constraint stops it."""
        speeds = np.abs(direction)
        for point in self.points:
            speeds[point] = speeds[point].max()
        factors = np.where(speeds > _STILL, 1.0, _STILL_WEIGHT)
        found = self._steps(direction, count, self.weights * factors)
        return found or self._steps(direction, count, self.weights)

    def _steps(self, direction: Floats, count: int, weights: Floats) -> list[Floats]:
        here = self.x[self.slots]
        stride = _STRIDE
        found: list[Floats] = []
        while len(found) < count and stride > _STRIDE / 300 and np.abs(direction).max() > 0:
            step = stride * direction / np.abs(direction).max()
            guess = here.copy()
            guess[: self.n] += step * self.weights
            there = project(self.batch, guess, weights, limit=12).x
            taken = (there - here)[: self.n] / self.weights
            whole = self.x.copy()
            whole[self.slots] = there
            on_course = np.linalg.norm(taken - step) < 0.15 * np.linalg.norm(step)
            if on_course and self.program.check.residual(whole) < _MET:
                here, direction = there, taken
                found.append(whole)
            else:
                stride /= 2
        return found


def _components(program: Program, x: Floats, held: set[int]) -> Iterator[_Component]:
    construction = program.construction
    unknowns = dict.fromkeys(
        i for i in program.layout.position if construction.roles[i] in UNKNOWN and i not in held
    )
    joined: Partition[int] = Partition()
    equations = joined.connect(
        [condition for condition in construction.conditions if condition.relation == "="],
        lambda condition: [i for i in condition.slots if i in unknowns],
    )
    points = {point[0]: point for point in construction.points}
    for group in joined.groups(unknowns):
        yield _Component(program, x, group, equations.get(joined.find(group[0]), []), points)


def _objects_in(program: Program, x: Floats, names: Collection[str]) -> dict[str, Any]:
    objects = Objects(program, x)
    return {name: objects[name] for name in names}


def find_motions(program: Program, x: Floats, movable: Collection[str]) -> list[Animation]:
    """Up to `MOST_MOTIONS` free motions of the solution `x`, with all but `movable` held."""
    if not movable:
        return []
    outputs, position = program.construction.outputs, program.layout.position
    movable = [*movable, *[name for name, output in outputs.items() if output.kind == "frame"]]
    free = set(movable)
    motions: list[Animation] = []
    held = {i for name, output in outputs.items() if name not in free for i in output.registers}
    count = max(3, min(_FRAMES, _BUDGET // (4 * len(x) + 1)))
    tries = max(1, min(3 * MOST_MOTIONS, _BUDGET // (len(x) + 1)))
    for component in _components(program, x, held):
        for direction in component.directions():
            if len(motions) == MOST_MOTIONS or not tries:
                return motions
            tries -= 1
            with np.errstate(all="ignore"):
                back, forth = (
                    component.follow(-direction, count),
                    component.follow(direction, count),
                )
            run = [*back[::-1], x, *forth]
            moved = np.ptp(run, axis=0)
            shifted = np.zeros(len(x), bool)
            shifted[component.slots[: component.n]] = (
                moved[component.slots[: component.n]] > _STILL * component.weights
            )
            names = [n for n in movable if any(shifted[position[i]] for i in outputs[n].registers)]
            if any(outputs[name].kind != "var" for name in names):
                motions.append(
                    Animation([_objects_in(program, at, names) for at in run], len(back))
                )
    return motions


def sketched_figure(program: Program, given: Mapping[str, float], settle: bool) -> dict[str, Any]:
    """The sketch's objects by name; with `settle`, as near the constraints as they come."""
    construction = program.construction
    x = program.layout.gather(program.start(given, construction.sketch)).copy()
    if settle:
        for component in _components(program, x, set()):
            x[component.slots] = project(
                component.batch, x[component.slots], component.weights, limit=40
            ).x
    return _objects_in(program, np.nan_to_num(x), construction.names)
