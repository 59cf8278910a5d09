"""The walk over every branch of a plan: the search without a budget, and with a memory.

A step is solved once for each set of inputs that it meets, so a cluster is solved once however
often the rest of the plan comes back to it. Whatever may hide a solution is put in `caveats`.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import combinations, tee
from typing import NamedTuple

import numpy as np

from gcsplan.backends.enumerate.caveats import Caveats
from gcsplan.backends.enumerate.codes import BranchCode
from gcsplan.backends.enumerate.repeats import Repeats
from gcsplan.backends.enumerate.roots.neighbourhood import Neighbourhood
from gcsplan.backends.enumerate.roots.real_roots import RootFinder
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.evaluate.units import unit_of
from gcsplan.backends.search import Search
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import DISTANCE, GEOMETRIC, SCALING
from gcsplan.plan.step import Step

# Inputs remembered for each step that has a formula.
_MEMORY = 64


class Branch(NamedTuple):
    """One result of a step. `values` are those of its signs, then of all that it writes."""

    choice: BranchCode
    values: list[float]


class _StepCache(NamedTuple):
    """The registers that a step reads and writes, and its branches for each set of inputs."""

    inputs: list[int]
    results: list[int]
    memory: dict[tuple[float, ...], Iterator[Branch]]


class Walk(Search):
    """A search that visits every branch. At each leaf, `choices` names the branch.

    If choices are `pinned`, they are the only ones taken. Leaves that differ by less than
    `resolution` are one figure.
    """

    def __init__(
        self,
        program: Program,
        registers: list[float],
        caveats: Caveats,
        pinned: Sequence[BranchCode] = (),
    ) -> None:
        super().__init__(program, registers)
        self._budget = math.inf
        self._pinned = pinned
        self.choices = [BranchCode(0, 0)] * len(self.steps)
        self.caveats = caveats
        self._finder = RootFinder(program, self._stored, caveats, self._examine)
        self.resolution = limits.SAME
        self._caches: dict[int, _StepCache] = {}
        self._shared_signs = {
            register
            for step in self.steps
            for register in step.reads()
            if register not in step.signs
        }
        self._rng = random.Random(0)

    def leaves(self, order: Sequence[int] | None = None) -> Iterator[None]:
        """As `Search.leaves`, but what follows a repeated state is walked only once."""
        order = range(len(self.steps)) if order is None else order
        self._repeats = Repeats(self.program.construction, order, self.unit)
        return super().leaves(order)

    def branches(self, i: int) -> Iterator[Branch]:
        """The branches of a step that pass its tests, for the inputs now in the registers."""
        step = self.steps[i]
        if i not in self._caches:
            results = dict.fromkeys([*step.signs, *step.writes()])
            inputs = [
                register for register in dict.fromkeys(step.reads()) if register not in results
            ]
            self._caches[i] = _StepCache(inputs, list(results), {})
        inputs, _, memory = self._caches[i]
        key = tuple([self.registers[register] for register in inputs])
        if key not in memory:
            if len(memory) == _MEMORY and step.solver != "newton":
                del memory[next(iter(memory))]
            # A copy of a `tee` replays the branches found so far, and finds the rest on demand.
            memory[key] = tee(self._solve(i), 1)[0]
        return copy(memory[key])

    def take(self, i: int, branch: Branch) -> None:
        """Write a branch of step `i` into the registers."""
        self.choices[i] = branch.choice
        for register, value in zip(self._caches[i].results, branch.values):
            self.registers[register] = value

    def _choices(self, i: int) -> Iterator[None]:
        for branch in self.branches(i):
            if not self._pinned or branch.choice == self._pinned[i]:
                self.take(i, branch)
                depth = self._repeats.depth[i]
                if self._repeats.met(depth, self.registers):
                    # What follows is known, but not whose fault any failure in it was.
                    self._leaf_depth = depth + 1
                    continue
                yield
                if self._pinned:
                    return
        if self._pinned:
            self._fail(i, None)

    def _solve(self, i: int) -> Iterator[Branch]:
        """The distinct results of a step that pass its tests, over all choices of its signs."""
        step, registers, results = self.steps[i], self.registers, self._caches[i].results
        # Branches that write the same are one, unless they differ in a sign that is read again.
        compared = [
            k for k, r in enumerate(results) if r not in step.signs or r in self._shared_signs
        ]
        kept: list[list[float]] = []
        patterns = [self._pinned[i].flips] if self._pinned else _flips(len(step.signs))
        for tried, flips in enumerate(patterns):
            if tried == limits.SEARCHED_SIDES and step.id in self._finder.searched:
                self.caveats.add(f"only {tried} choices of the sides in {step.id} were tried")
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
                if test and error > self.tolerance and not self._is_tolerated(i, test):
                    self.caveats.note_pruned(step, test, registers, self.units.tested)
                    if self._pinned and number == self._pinned[i].root:
                        self._fail(i, test)
                    continue
                self.is_marginal |= error > self.units.strictest
                if step.signs and not step.solver:
                    if any(self._is_merged(i, compared, values, old) for old in kept):
                        continue
                    kept.append(values)
                yield Branch(BranchCode(flips, number), values)

    def _is_merged(
        self, i: int, compared: list[int], first: list[float], second: list[float]
    ) -> bool:
        """Whether two branches of a formula are listed as one, with a caveat if they are two."""
        step, results = self.steps[i], self._caches[i].results
        gap = math.hypot(*[(first[k] - second[k]) / self.unit(results[k]) for k in compared])
        if gap > limits.ALIKE:
            return False
        exact = []
        for values in (second, first):
            for register, value in zip(results, values):
                self.registers[register] = value
            exact.append(self.caveats.precise.results(step, self.registers) or [])
        if self.caveats.precise.are_one(*exact):
            return True
        if gap < limits.SAME:
            self.caveats.note_merged(step)
            return True
        self.resolution = limits.FINEST
        return False

    def _examine(self, step: Step, registers: list[float], reach: list[float]) -> None:
        """Add a caveat if the paths that end within `reach` of a root hide several roots."""
        for register in (*step.signs, *step.writes()):
            self.registers[register] = registers[register]
        _, error = self._worst(self.steps.index(step))
        if error <= self.tolerance and not self.caveats.precise.is_one_root(step, registers, reach):
            self.caveats.note_merged(step)

    def unit(self, register: int) -> float:
        """The length, a share of which tells two values of a register apart."""
        role = self.program.construction.roles[register]
        return unit_of(role, self._stored[register], self.units.grain)

    def _size(self, register: int) -> float:
        role = self.program.construction.roles[register]
        return self.units.extent if role in SCALING else max(abs(self._stored[register]), 1.0)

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
            self.caveats.add(f"{step.id} is singular for these values ({step.text})")
            if ran:
                yield values
        elif found := self._after_breakdown(step):
            yield [found.get(register, value) for register, value in zip(results, values)]

    def _is_singular(self, step: Step) -> bool:
        """Whether the results just written are made of rounding, as for two equal circles."""
        registers, roles = self.registers, self.program.construction.roles
        perturbed: dict[int, float] = {}
        for _, inputs, _ in step.calls:
            for register in inputs:
                is_geometric = roles[register] in GEOMETRIC + DISTANCE
                noise = self._rng.uniform(-1, 1) if is_geometric else 0.0
                noise *= limits.SINGULAR_PERTURBATION
                perturbed[register] = registers[register] + noise * self._size(register)
        if not self._run(step, perturbed):  # type: ignore[arg-type]
            return True
        return not all(
            abs(perturbed[register] - registers[register])
            < limits.SINGULAR_SHIFT * max(self._size(register), abs(registers[register]))
            for call in step.calls
            for register in call.outputs
        )

    def _after_breakdown(self, step: Step) -> dict[int, float]:
        """The root, if any, of a formula whose floats are made of rounding or have no value."""
        units = np.array([self._size(register) for register in step.unknowns])
        around = Neighbourhood(step, self.registers, units)
        drawn = np.array([self._stored[register] for register in step.unknowns])
        starts = drawn, drawn + 0.5 * units * np.random.default_rng(0).normal(size=len(units))
        root = next((x for x in map(around.settled, starts) if x is not None), None)
        if root is not None and around.is_continuum(root):
            note = f"{step.id} may have a continuum of roots for these values ({step.text})"
            self.caveats.add(note)
        elif results := self.caveats.precise.results(step, self.registers):
            return dict(zip(step.writes(), map(float, results)))
        elif root is None or not around.loosest(root)[1]:
            # This sign's root is at infinity. A regular one is that of the other sign.
            return {}
        return dict(zip(step.unknowns, root.tolist()))


def _flips(signs: int) -> Iterator[int]:
    """Every set of changed signs, the smallest first."""
    for count in range(signs + 1):
        for changed in combinations(range(signs), count):
            yield sum(1 << k for k in changed)
