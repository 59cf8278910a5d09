"""One solution of a plan: the stored branch if it holds, else the nearest that does."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.backends.blocks import whole_figure
from gcsplan.backends.checking import TOLERANCE
from gcsplan.backends.failure import explain
from gcsplan.backends.program import Program
from gcsplan.backends.relaxation import Relaxation
from gcsplan.backends.search import NEARLY, Search
from gcsplan.numeric.batch import Floats
from gcsplan.plan.construction import Construction

BACKENDS = ("auto", "newton", "homotopy", "interval", "lie")

_MOST_LEAVES = 20
# A miss below this may be rounding that has grown along the construction, which polishing removes.
_DRIFT = 1e-3
# Random starts for a figure of n unknowns whose driving values fail: this many over n, at most 30.
_STARTS = 3000
_MOVED = "the sketch's driving values leave no solution, so they were moved"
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
        self._settled: list[float] | None = None

    def solve(self, given: Mapping[str, float]) -> Found:
        program = self.program
        if self._whole:
            moved = whole_figure(program.construction, program.start(given), program.backend)
            if moved and (found := self._checked(moved)):
                return found
        if given and not self._sketched and self._settled is None:
            self._settle()
        registers = program.start(given, self._settled)
        ran = program.run(registers)
        if ran:
            x, residual = program.measure(registers)
            if residual <= TOLERANCE:
                return Found(x, residual, registers)
        return self._recover(given, registers, ran and residual <= NEARLY)

    def _checked(self, registers: list[float], notes: tuple[str, ...] = ()) -> Found | None:
        x, residual = self.program.measure(registers)
        return Found(x, residual, registers, notes) if residual <= TOLERANCE else None

    def _settle(self) -> None:
        """With no sketch, the branch found for the plan's own values is the one that edits keep."""
        self._settled = self.program.start({})
        search = Search(self.program, self.program.start({}))
        for _ in search.leaves():
            for step in search.steps:
                for sign in () if step.sketched else step.signs:
                    self._settled[sign] = search.registers[sign]
            break

    def _recover(self, given: Mapping[str, float], built: list[float], nearly: bool) -> Found:
        program = self.program
        # A sketch that is its own solution may be too special for the construction to reach.
        for registers in (program.start(given), built) if self._sketched else (built,):
            if found := self._checked(registers):
                return found
        driven = bool(program.construction.driving)
        relaxation = Relaxation(program, built)
        near = (relaxation.built, relaxation.sketch)
        if nearly and (found := self._nearest(relaxation, near[:1], ())):
            return found
        # Free values give way before the sketch's sides do.
        if driven and self._sketched and (found := self._nearest(relaxation, near, (_MOVED,))):
            return found

        search = Search(program, program.start(given, self._settled))
        if found := self._first(search):
            return found
        if search.dead_end and search.dead_end.condition and search.dead_end.error < _DRIFT:
            lenient = Search(program, program.start(given, self._settled), _DRIFT)
            if found := self._first(lenient):
                return found
        if driven or not search.exhaustive:
            for start in self._starts(relaxation, driven):
                if found := self._nearest(relaxation, [start], (_MOVED if driven else _SINGULAR,)):
                    return found
        raise explain(program, search)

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
