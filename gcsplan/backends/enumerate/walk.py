"""The walk over every branch of a plan: the search without a budget, and with a memory.

A step is solved once for each set of inputs that it meets, so a cluster is solved once however
often the rest of the plan comes back to it. Whatever may hide a solution is put in `doubts`.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import combinations, tee
from typing import NamedTuple

import numpy as np

from gcsplan.backends.enumerate.codes import Choice
from gcsplan.backends.enumerate.identity import unit_of
from gcsplan.backends.enumerate.repeats import Repeats
from gcsplan.backends.enumerate.roots.real_roots import RootFinder
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.search import Search
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.least_squares import project
from gcsplan.plan.construction import Step

# Inputs remembered for each step that has a formula.
_MEMORY = 64


class Branch(NamedTuple):
    """`values` are those of the step's signs, then of all that it writes."""

    choice: Choice
    values: list[float]


class _Layout(NamedTuple):
    inputs: list[int]
    results: list[int]
    memory: dict[tuple[float, ...], Iterator[Branch]]


class Walk(Search):
    """At each leaf, `choices` names the branch. `pinned` choices are the only ones taken."""

    def __init__(
        self,
        program: Program,
        registers: list[float],
        doubts: dict[str, None],
        pinned: Sequence[Choice] = (),
    ) -> None:
        super().__init__(program, registers)
        self._budget = math.inf
        self._pinned = pinned
        self.choices = [Choice(0, 0)] * len(self.steps)
        self.doubts = doubts
        self._finder = RootFinder(program, self._stored, doubts)
        self._layouts: dict[int, _Layout] = {}
        self._shared_signs = {
            register
            for step in self.steps
            for register in step.reads()
            if register not in step.signs
        }
        self._noise = random.Random(0)

    def leaves(self, order: Sequence[int] | None = None) -> Iterator[None]:
        order = range(len(self.steps)) if order is None else order
        self._repeats = Repeats(self.program.construction, order, self.unit)
        return super().leaves(order)

    def branches(self, i: int) -> Iterator[Branch]:
        """The branches of a step that pass its tests, for the inputs now in the registers."""
        step = self.steps[i]
        if i not in self._layouts:
            results = dict.fromkeys([*step.signs, *step.writes()])
            inputs = [
                register for register in dict.fromkeys(step.reads()) if register not in results
            ]
            self._layouts[i] = _Layout(inputs, list(results), {})
        inputs, _, memory = self._layouts[i]
        key = tuple([self.registers[register] for register in inputs])
        if key not in memory:
            if len(memory) == _MEMORY and step.solver != "newton":
                del memory[next(iter(memory))]
            memory[key] = tee(self._solve(i), 1)[0]
        return copy(memory[key])

    def take(self, i: int, branch: Branch) -> None:
        self.choices[i] = branch.choice
        for register, value in zip(self._layouts[i].results, branch.values):
            self.registers[register] = value

    def _choices(self, i: int) -> Iterator[None]:
        for branch in self.branches(i):
            if not self._pinned or branch.choice == self._pinned[i]:
                self.take(i, branch)
                depth = self._repeats.depth[i]
                if self._repeats.met(depth, self.registers):
                    # What follows is known, but not whose fault any failure in it was.
                    self._fruitful = depth + 1
                    continue
                yield
                if self._pinned:
                    return
        if self._pinned:
            self._fail(i, None)

    def _solve(self, i: int) -> Iterator[Branch]:
        step, registers, results = self.steps[i], self.registers, self._layouts[i].results
        # Branches that write the same are one, unless they differ in a sign that is read again.
        compared = [
            k for k, r in enumerate(results) if r not in step.signs or r in self._shared_signs
        ]
        kept: list[list[float]] = []
        patterns = [self._pinned[i].flips] if self._pinned else _flips(len(step.signs))
        for tried, flips in enumerate(patterns):
            if tried == limits.SEARCHED_SIDES and step.id in self._finder.searched:
                self.doubts[f"only {tried} choices of the sides in {step.id} were tried"] = None
                return
            signs = [
                -self._stored[sign] if flips >> k & 1 else self._stored[sign]
                for k, sign in enumerate(step.signs)
            ]
            for register, value in zip(step.signs, signs):
                registers[register] = value
            for number, values in enumerate(self._results(step, results)):
                for register, value in zip(results, values):
                    registers[register] = value
                test, error = self._worst(i)
                if error > self.tolerance:
                    if self._pinned and number == self._pinned[i].root:
                        self._fail(i, test)
                    continue
                self.rough |= error > self.units.strictest
                if step.signs and not step.solver:
                    mark = [values[k] / self.unit(results[k]) for k in compared]
                    if any(math.dist(mark, old) < limits.SAME for old in kept):
                        continue
                    kept.append(mark)
                yield Branch(Choice(flips, number), values)

    def unit(self, register: int) -> float:
        """Values of a register are told apart by a share of this."""
        role = self.program.construction.roles[register]
        return unit_of(role, self._stored[register], self.units.grain)

    def _size(self, register: int) -> float:
        role = self.program.construction.roles[register]
        return self.units.extent if role in "ld" else max(abs(self._stored[register]), 1.0)

    def _results(self, step: Step, results: list[int]) -> Iterator[list[float]]:
        """What a step can write with its signs as they stand, before any test."""
        registers = self.registers
        ran = self._run(step, registers)
        values = [registers[register] for register in results]
        if ran and step.solver:
            places = [results.index(register) for register in step.unknowns]
            for root in self._finder(step, registers.copy()):
                values = values.copy()
                for place, value in zip(places, root):
                    values[place] = value
                yield values
        elif step.fit or (ran and not self._is_singular(step)):
            yield values
        elif not step.equations or step.solver:
            self.doubts[f"{step.id} is singular for these values ({step.text})"] = None
            if ran:
                yield values
        elif root_of_many := self._any_root(step):
            self.doubts[
                f"{step.id} may have a continuum of roots for these values ({step.text})"
            ] = None
            found = dict(zip(step.unknowns, root_of_many))
            yield [found.get(register, value) for register, value in zip(results, values)]

    def _is_singular(self, step: Step) -> bool:
        """Whether the results just written are made of rounding, as for two equal circles."""
        registers, roles = self.registers, self.program.construction.roles
        shaken: dict[int, float] = {}
        for _, inputs, _ in step.calls:
            for register in inputs:
                noise = self._noise.uniform(-1, 1) if roles[register] in "lud" else 0.0
                noise *= limits.SINGULAR_SHAKE
                shaken[register] = registers[register] + noise * self._size(register)
        if not self._run(step, shaken):  # type: ignore[arg-type]
            return True
        return not all(
            abs(shaken[register] - registers[register])
            < limits.SINGULAR_SHIFT * max(self._size(register), abs(registers[register]))
            for call in step.calls
            for register in call.outputs
        )

    def _any_root(self, step: Step) -> list[float] | None:
        """A root near the sketch, for a step whose formula has broken down."""
        batch, n = Batch(step.equations, step.unknowns), len(step.unknowns)
        weights = np.array([self._size(register) for register in step.unknowns])
        start = batch.gather(self.registers)
        for spread in (0.0, 0.5):
            start[:n] = [self._stored[register] for register in step.unknowns]
            start[:n] += spread * weights * np.random.default_rng(0).normal(size=n)
            x, errors, *_ = project(batch, start, weights, limit=40)
            if errors.max() < limits.TOLERANCE:
                root: list[float] = x[:n].tolist()
                return root
        return None


def _flips(signs: int) -> Iterator[int]:
    """Every set of changed signs, the smallest first."""
    for count in range(signs + 1):
        for changed in combinations(range(signs), count):
            yield sum(1 << k for k in changed)
