"""What is tried when the stored branch has no solution, in the order of how much it changes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.evaluate.relaxation import Relaxation
from gcsplan.backends.failure.reasons import explain
from gcsplan.backends.search import EFFORTS, NEARLY, Effort, Search
from gcsplan.model.collecting import collecting_seldom
from gcsplan.numeric.batch import Floats

_MOST_LEAVES = 20
# A miss below this may be rounding that has grown along the construction, which polishing removes.
_DRIFT = 1e-3
# Random starts for a figure of n unknowns that is solved as a whole: this many over n, at most 30.
_STARTS, _MOST_STARTS = 3000, 30
_STARTS_A_SIDE = 5
# From this many steps, or unknowns in a block, a search of roots costs far more than solving whole.
_LARGE = 200
_LOST = (
    "the construction lost the sketch's branch; the figure was solved as a whole, from the sketch"
)
_MOVED = "the sketch's driving values leave no solution, so they were moved"
_TURNED = "the sketch's sides and driving values leave no solution, so both were changed"
_BOUNDED = "the figure was moved to meet its inequalities"
_WHOLE = "no branch of the construction was found to hold; the figure was solved as a whole"


class Found(NamedTuple):
    """`x` is the figure as the program's checker gathers it."""

    x: Floats
    residual: float
    registers: Sequence[float]
    notes: tuple[str, ...] = ()
    branch: str | None = None
    certified: bool = False


def checked(program: Program, registers: list[float], *notes: str) -> Found | None:
    x, residual = program.measure(registers)
    return Found(x, residual, registers, notes) if residual <= TOLERANCE else None


def nearest(
    program: Program, whole: Relaxation, starts: Iterable[Floats], *notes: str, gentle: bool = False
) -> Found | None:
    """Of the solutions that `starts` lead to, the one that is nearest to the sketch."""
    reached = [whole.from_start(start, gentle) for start in starts] if whole.unknowns else []
    reached.sort(key=lambda pair: pair[1])
    for registers, _ in reached:
        found = checked(program, registers, *notes)
        # What has no solution, as a circle through points in line, is nearly met far enough away.
        if found and not (notes and program.sizes.is_flung(found.x, program.size(found.x))):
            return found
    return None


def _affordable_starts(whole: Relaxation) -> int:
    return min(_STARTS // (len(whole.unknowns) + 1), _MOST_STARTS)


class Recovery:
    """`start` are the registers before the first step. The stored branch made `built` of them,
    which misses by `residual`. Unless `patient`, the search far from a sketch is short."""

    def __init__(
        self,
        program: Program,
        start: list[float],
        built: list[float],
        residual: float,
        patient: bool,
    ) -> None:
        self.program = program
        self._start, self._built, self._residual = start, built, residual
        construction = program.construction
        self._driven = bool(construction.driving)
        blocks = [len(step.unknowns) for step in construction.steps if step.solver == "newton"]
        large = bool(blocks) and max(len(construction.steps), *blocks) >= _LARGE
        self._hurried = large and program.sketched
        self._patient, self._brief = patient, self._hurried or (bool(blocks) and not patient)
        self._note = _MOVED if self._driven else _WHOLE
        self._search = self._new_search(NEARLY)

    @collecting_seldom()
    def solution(self) -> Found:
        """Raises `NoSolution`."""
        for found in self._attempts():
            if found:
                return found
        raise explain(self.program, self._search)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def _attempts(self) -> Iterator[Found | None]:
        program = self.program
        # A sketch that is its own solution may be too special for the construction to reach.
        if program.sketched:
            yield checked(program, self._start)
        yield checked(program, self._built)
        whole = Relaxation(program, self._built)
        yield from self._on_the_sketchs_sides(whole)
        yield self._first_leaf(self._search)
        end = self._search.dead_end
        if end and end.condition and end.error < _DRIFT:
            yield self._first_leaf(self._new_search(_DRIFT))
        yield from self._from_anywhere(whole)
        for effort in EFFORTS[1:] if self._patient and self._search.met_a_block else ():
            if not self._hurried:
                yield from self._from_random_starts(whole, gentle=True)
            yield self._first_leaf(self._new_search(NEARLY, effort))

    def _on_the_sketchs_sides(self, whole: Relaxation) -> Iterator[Found | None]:
        """Rounding, free values and free motions all give way before the sketch's sides do."""
        program = self.program
        if self._residual <= NEARLY:
            yield nearest(program, whole, [whole.built])
        if self._driven and program.sketched:
            yield nearest(program, whole, [whole.built, whole.sketch], _MOVED)
        elif self._hurried:
            yield nearest(program, whole, [whole.sketch], _LOST)
            yield nearest(program, whole, [whole.sketch], _LOST, gentle=True)
        if program.inequalities:
            yield nearest(program, whole, [whole.built], _BOUNDED)

    def _from_anywhere(self, whole: Relaxation) -> Iterator[Found | None]:
        """The figure as a whole, where the search of branches may have missed a solution."""
        program, search = self.program, self._search
        if self._hurried and not self._driven:
            if self._residual < _DRIFT:
                yield nearest(program, whole, [whole.built], _WHOLE)
        elif self._driven or not search.exhaustive:
            for start in () if self._driven and program.sketched else (whole.sketch, whole.built):
                yield nearest(program, whole, [start], self._note)
            doubtful = self._driven or search.met_a_block or search.gave_up
            if doubtful and (self._patient or not program.sketched):
                yield from self._from_random_starts(whole, gentle=False)
            if self._driven:
                yield from self._on_other_sides(whole)

    def _on_other_sides(self, whole: Relaxation) -> Iterator[Found | None]:
        """The search changes sides but holds the driving values; some figures need both to give."""
        counts = range(1, len(whole.sides) + 1)
        choices = chain.from_iterable(combinations(whole.sides, count) for count in counts)
        if not (tried := list(islice(choices, _MOST_STARTS))):
            return
        for number in range(min(_affordable_starts(whole), _STARTS_A_SIDE * len(tried))):
            start = whole.sketch if number < len(tried) else self._scattered(whole)
            yield nearest(self.program, whole.flipped(tried[number % len(tried)]), [start], _TURNED)

    def _scattered(self, whole: Relaxation) -> Floats:
        reach: Floats = whole.weights * self._rng.normal(size=len(whole.unknowns))
        return whole.sketch + reach * float(self._rng.uniform(0.05, 1))

    def _from_random_starts(self, whole: Relaxation, gentle: bool) -> Iterator[Found | None]:
        for _ in range(_affordable_starts(whole)):
            yield nearest(self.program, whole, [self._scattered(whole)], self._note, gentle=gentle)

    def _new_search(self, tolerance: float, effort: Effort = EFFORTS[0]) -> Search:
        search = Search(self.program, self._start.copy(), tolerance, effort)
        if self._brief:
            search.shorten()
        return search

    def _first_leaf(self, search: Search) -> Found | None:
        program = self.program
        for count, _ in enumerate(search.leaves()):
            left = [search.steps[i] for i in sorted(search.departures)]
            notes = [f"left the sketch's branch at {step.id}: {step.text}" for step in left]
            if found := checked(program, search.registers, *notes):
                return found
            polish = Relaxation(program, search.registers)
            if found := nearest(program, polish, [polish.built], *notes):
                return found
            # A miss that no step can see may be in every leaf, and a large plan has very many.
            unseen = search.reject() <= search.tolerance
            search.exhaustive &= not unseen and count < _MOST_LEAVES
            if count == _MOST_LEAVES or (unseen and len(search.steps) >= _LARGE):
                break
        return None
