"""One solution of a plan: the stored branch if it holds, else the nearest that does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.backends.blocks import whole_figure
from gcsplan.backends.branches.search import NEARLY, Search
from gcsplan.backends.failure.reasons import explain
from gcsplan.backends.running.checking import TOLERANCE
from gcsplan.backends.running.program import Program
from gcsplan.backends.running.relaxation import Relaxation
from gcsplan.backends.running.rerunning import Rerunner
from gcsplan.numeric.batch import Floats
from gcsplan.plan.construction import Construction

BACKENDS = ("auto", "newton", "homotopy", "interval", "lie")

_ROUNDING = 1e-12
_MOST_LEAVES = 20
# A miss below this may be rounding that has grown along the construction, which polishing removes.
_DRIFT = 1e-3
# Random starts for a figure of n unknowns whose driving values fail: this many over n, at most 30.
_STARTS = 3000
# From this many steps, or unknowns in a block, a search of roots costs far more than solving whole.
_LARGE = 200
_LOST = (
    "the construction lost the sketch's branch; the figure was solved as a whole, from the sketch"
)
_MOVED = "the sketch's driving values leave no solution, so they were moved"
_BOUNDED = "the figure was moved to meet its inequalities"
_SINGULAR = "the construction is singular for these values; the figure was solved as a whole"


class Found(NamedTuple):
    """`x` is the figure as the program's checker gathers it."""

    x: Floats
    residual: float
    registers: Sequence[float]
    notes: tuple[str, ...] = ()
    branch: str | None = None
    certified: bool = False


class Solver:
    def __init__(self, construction: Construction, backend: str = "auto") -> None:
        self.program = Program(construction, backend)
        self._whole = bool(construction.driving) and backend in ("homotopy", "lie")
        self._sketched = all(
            step.sketched for step in construction.steps if step.signs or step.solver
        )
        self._rerunner = Rerunner(self.program)
        checks = (test for step in construction.steps if step.op == "check" for test in step.tests)
        self._bounded = any(test.relation != "=" for test in checks)

    def solve(self, given: Mapping[str, float]) -> Found:
        program = self.program
        if self._whole:
            moved = whole_figure(program.construction, program.start(given), program.backend)
            if moved and (found := self._checked(moved)):
                return found
        rerunner = self._settled if given and not self._sketched else self._rerunner
        registers, ran = rerunner.run(given)
        x, residual = program.measure(registers) if ran else (None, math.inf)
        if x is None or residual > TOLERANCE:
            return self._recover(given, registers, residual)
        if self._drawn and self._is_unedited(given) and self._is_apart(self._drawn.x, x):
            return self._drawn
        return Found(x, residual, registers)

    def _start(self, given: Mapping[str, float]) -> list[float]:
        """Registers before the first step, with the signs that these values are to keep."""
        registers = self.program.start(given)
        if given and not self._sketched:
            settled = self._settled.program.construction
            for sign in [sign for step in settled.steps for sign in step.signs]:
                registers[sign] = settled.values[sign]
        return registers

    def _is_unedited(self, given: Mapping[str, float]) -> bool:
        params, values = self.program.construction.params, self.program.construction.values
        return all([values[params[name]] == value for name, value in given.items()])

    def _is_apart(self, first: Floats, second: Floats) -> bool:
        return bool(np.abs(first - second).max(initial=0.0) > _ROUNDING * self.program.size(second))

    @cached_property
    def _drawn(self) -> Found | None:
        """The sketch, if it is a solution. A near-double root would lose half its digits."""
        return self._checked(self.program.start({})) if self._sketched else None

    def _checked(self, registers: list[float], notes: tuple[str, ...] = ()) -> Found | None:
        x, residual = self.program.measure(registers)
        return Found(x, residual, registers, notes) if residual <= TOLERANCE else None

    @cached_property
    def _settled(self) -> Rerunner:
        """With no sketch, the figure found for the plan's own values is the sketch for edits."""
        program = self.program
        search = Search(program, program.start({}))
        for _ in search.leaves():
            steps = [replace(step, sketched=True) for step in search.steps]
            drawn = replace(program.construction, values=search.registers, steps=steps)
            return Rerunner(Program(drawn, program.backend))
        return self._rerunner

    def _recover(self, given: Mapping[str, float], built: list[float], residual: float) -> Found:
        program = self.program
        # A sketch that is its own solution may be too special for the construction to reach.
        for registers in (program.start(given), built) if self._sketched else (built,):
            if found := self._checked(registers):
                return found
        driven = bool(program.construction.driving)
        relaxation = Relaxation(program, built)
        near = (relaxation.built, relaxation.sketch)
        if residual <= NEARLY and (found := self._nearest(relaxation, near[:1], ())):
            return found
        # Free values give way before the sketch's sides do.
        if driven and self._sketched and (found := self._nearest(relaxation, near, (_MOVED,))):
            return found
        hurried = self._sketched and self._is_large_and_numeric()
        if hurried and not driven and (found := self._nearest(relaxation, near[1:], (_LOST,))):
            return found

        # So do the free motions of a figure, which an inequality may bound.
        if self._bounded and (found := self._nearest(relaxation, near[:1], (_BOUNDED,))):
            return found

        search = Search(program, self._start(given))
        if hurried:
            search.shorten()
        if found := self._first(search):
            return found
        if search.dead_end and search.dead_end.condition and search.dead_end.error < _DRIFT:
            lenient = Search(program, self._start(given), _DRIFT)
            if hurried:
                lenient.shorten()
            if found := self._first(lenient):
                return found
        if hurried and not driven:
            if residual < _DRIFT and (found := self._nearest(relaxation, near[:1], (_SINGULAR,))):
                return found
        elif driven or not search.exhaustive:
            for start in self._starts(relaxation, driven):
                if found := self._nearest(relaxation, [start], (_MOVED if driven else _SINGULAR,)):
                    return found
        raise explain(program, search)

    def _is_large_and_numeric(self) -> bool:
        steps = self.program.construction.steps
        sizes = [len(step.unknowns) for step in steps if step.solver == "newton"]
        return bool(sizes) and max(len(steps), *sizes) >= _LARGE

    def _first(self, search: Search) -> Found | None:
        for count, _ in enumerate(search.leaves()):
            left = [search.steps[i] for i in sorted(search.departures)]
            notes = tuple(f"left the sketch's branch at {step.id}: {step.text}" for step in left)
            x, residual = self.program.measure(search.registers)
            if residual <= TOLERANCE:
                return Found(x, residual, search.registers, notes)
            polish = Relaxation(self.program, search.registers)
            if found := self._nearest(polish, [polish.built], notes):
                return found
            if count == _MOST_LEAVES or residual <= search.tolerance:
                search.exhaustive = False
                break
        return None

    def _starts(self, relaxation: Relaxation, driven: bool) -> Iterator[Floats]:
        if not (driven and self._sketched):
            yield from (relaxation.sketch, relaxation.built)
        rng, n = np.random.default_rng(0), len(relaxation.unknowns)
        for _ in range(min(_STARTS // (n + 1), 30) if driven else 0):
            yield relaxation.sketch + relaxation.weights * rng.normal(size=n) * rng.uniform(0.05, 1)

    def _nearest(
        self, relaxation: Relaxation, starts: Iterable[Floats], notes: tuple[str, ...]
    ) -> Found | None:
        found = []
        for start in starts if relaxation.unknowns else ():
            registers, distance = relaxation.from_start(start)
            if solved := self._checked(registers, notes):
                found.append((distance, solved))
        return min(found, key=lambda pair: pair[0])[1] if found else None

    def missed(self, given: Mapping[str, float]) -> set[str]:
        """The constraints that the stored branch misses."""
        program = self.program
        registers = program.start(given)
        program.run(registers)
        x = program.checker.gather(registers)
        misses = program.checker.misses(x, program.size(x))
        conditions = program.construction.conditions
        return {
            name
            for c, miss in zip(conditions, misses)
            if miss > TOLERANCE
            for name in c.constraints
        }
