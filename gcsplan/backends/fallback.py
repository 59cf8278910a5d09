"""Other solutions, for when the one that the sketch means does not exist. Each has a note.

Candidates come in order of how much they give up: first what is free, then sides, then the drawing
altogether. Among those of one kind, the nearest to the drawing is taken.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, cycle, islice

import numpy as np

from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.failure.reasons import explain
from gcsplan.backends.search import EFFORTS, Effort, Search
from gcsplan.figure.collapse import open_segments
from gcsplan.figure.subfigure import Subfigure
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.model.system import Registers
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import LENGTH, SIDE

_MOVED = "no gradual change of the drawing leads to a solution; this one was found near it"
_SIDES_CHANGED = "the drawn sides leave no solution, so some were changed"
_WHOLE = "no branch of the construction was found to hold; the figure was solved as a whole"


class Fallback:
    """The search for some other solution, once the stored branch has failed.

    `start` are the registers before the first step, and `built` what the stored branch made of
    them. Unless `thorough`, the search far from a drawing is short. Without `keeps_senses`, a
    figure that reverses a tangency is better than none.
    """

    def __init__(
        self,
        program: Program,
        start: list[float],
        built: list[float],
        thorough: bool,
        keeps_senses: bool,
    ) -> None:
        self._program, self._start, self._built = program, start, built
        self._keeps_senses = keeps_senses
        # Solutions that reverse a tangency, which are the last resort.
        self._reversed: list[Found] = []
        construction = program.construction
        self._is_driven = bool(construction.driving)
        blocks = [len(step.unknowns) for step in construction.steps if step.solver == "newton"]
        is_large = bool(blocks) and max(len(construction.steps), *blocks) >= limits.LARGE_PLAN
        self._is_thorough = thorough and not (is_large and program.is_sketched)
        self._is_brief = (bool(blocks) or program.is_sketched) and not self._is_thorough
        self._search = self._new_search(EFFORTS[0])

    @property
    def is_refuted(self) -> bool:
        """Whether a search of every root of every step has found no solution."""
        if self._is_driven or self._program.blocks:
            return False
        return not self._searched and self._search.exhaustive

    def missed(self) -> list[tuple[str, ...]]:
        """The constraints that the stored branch misses, grouped by the step that first does."""
        program = self._program
        groups: dict[int, list[str]] = {}
        steps, layout = program.construction.steps, program.layout
        writer = {register: i for i, step in enumerate(steps) for register in step.writes()}
        misses = program.check.misses(layout.gather(self._built), senses=False)
        for row in np.flatnonzero(misses > limits.TOLERANCE).tolist():
            _, slots, _, names = layout.conditions[row]
            last_writer = max([writer.get(i, -1) for i in slots])
            groups.setdefault(last_writer, []).extend(names)
        return [tuple(dict.fromkeys(groups[step])) for step in sorted(groups)]

    @collecting_seldom()
    def solution(self) -> Found:
        """The nearest to the drawing of the first kind of candidates. Raises `NoSolution`."""
        for candidates in self._candidates():
            if found := min(candidates, key=self._distance, default=None):
                return found
        raise explain(self._program, self._search)

    def _candidates(self) -> Iterator[Iterable[Found]]:
        """Groups of solutions, lazily, from those that give up least to those that give up most."""
        program, search = self._program, self._search
        if self._is_driven or program.graph.bounds:
            yield self._solved(self._near_starts(), _MOVED)
        yield self._searched
        if self._is_driven or not search.exhaustive:
            if not self._is_driven:
                yield self._solved(self._near_starts(), _WHOLE)
            is_open = self._is_driven or search.met_a_block or search.gave_up
            if is_open and (self._is_thorough or not program.is_sketched):
                yield from self._from_anywhere()
        if self._is_thorough and search.met_a_block:
            for effort in EFFORTS[1:]:
                yield self._leaves(self._new_search(effort))
        if not self._keeps_senses:
            yield self._reversed

    @cached_property
    def _drawn(self) -> tuple[Floats, np.ndarray]:
        """The drawn figure, and which of its entries are lengths."""
        layout = self._program.layout
        return layout.gather(self._start), layout.has_role(LENGTH)

    def _distance(self, found: Found) -> float:
        drawn, is_length = self._drawn
        return float(np.linalg.norm((found.x - drawn)[is_length]))

    def _accepted(self, found: Found | None, *notes: str) -> list[Found]:
        """A list of the solution with its notes; empty if a sense turns or a segment collapses."""
        if found is None or self._loses_a_segment(found):
            return []
        found = self._program.noted(found, *notes)
        if len(found.notes) > len(notes):
            self._reversed.append(found)
            return []
        return [found]

    @cached_property
    def _segments(self) -> list[Registers]:
        construction = self._program.construction
        ends = [out.registers for out in construction.outputs.values() if out.kind == "segment"]
        return open_segments(ends, construction.conditions, self._start)

    def _loses_a_segment(self, found: Found) -> bool:
        def shrinks(ends: Registers) -> bool:
            before, after = (
                math.dist(*np.reshape([registers[i] for i in ends], (2, -1)))
                for registers in (self._start, found.registers)
            )
            return after < limits.SAME * min(before, self._program.size(found.x))

        return any(map(shrinks, self._segments))

    # ---- The whole figure, by least squares ----

    @cached_property
    def _part(self) -> Subfigure | None:
        """The connected parts of the figure that miss a constraint."""
        is_built = np.isfinite(self._built).all()
        return self._program.missing(self._built if is_built else self._start)

    def _near_starts(self) -> list[list[float]]:
        """The drawing where the stored branch has failed, and what that branch has built."""
        if not (part := self._part):
            return []
        return [part.scatter(part.gather(self._start), self._built), self._built]

    def _solved(self, starts: Iterable[list[float]], note: str) -> Iterator[Found]:
        """The solutions that least squares reaches from these starts."""
        for registers in starts:
            assert self._part is not None
            part = self._part
            reached = part.solved(part.gather(registers))
            found = self._program.checked(part.scatter(reached.x, registers), senses=False)
            yield from self._accepted(found, note)

    def _from_anywhere(self) -> Iterator[Iterable[Found]]:
        """Solutions from seeded random starts.

        A search holds the driving values, so here sides change too.
        """
        if not (part := self._part):
            return
        rng, n = np.random.default_rng(0), len(part.unknowns)
        count = min(limits.FIGURE_STARTS // (n + 1), limits.MOST_FIGURE_STARTS)
        drawn = self._near_starts()[0]

        def scattered() -> list[float]:
            reach = part.manifold.weights * rng.normal(size=n) * rng.uniform(0.05, 1)
            return part.scatter(part.gather(drawn)[:n] + reach, drawn)

        for _ in range(count):
            yield self._solved([scattered()], _MOVED if self._is_driven else _WHOLE)
        if not self._is_driven:
            return
        sides = [i for i in part.inputs if part.roles[i] == SIDE]
        choices = chain.from_iterable(combinations(sides, k + 1) for k in range(len(sides)))
        tried = list(islice(choices, count))
        for number, flipped in enumerate(islice(cycle(tried), count)):
            registers = drawn.copy() if number < len(tried) else scattered()
            for side in flipped:
                registers[side] *= -1
            yield self._solved([registers], _SIDES_CHANGED)

    # ---- Other branches ----

    def _new_search(self, effort: Effort) -> Search:
        search = Search(self._program, self._start.copy(), effort)
        if self._is_brief:
            search.shorten()
        return search

    @cached_property
    def _searched(self) -> Sequence[Found]:
        return self._leaves(self._search)

    def _leaves(self, search: Search) -> list[Found]:
        """The first branches that hold. With no drawing to be near, one is enough."""
        program = self._program
        found: list[Found] = []
        for count, _ in enumerate(search.leaves(), 1):
            departed = [search.steps[i] for i in sorted(search.departures)]
            notes = [f"left the sketch's branch at {step.id}: {step.text}" for step in departed]
            leaf = program.polished(search.registers.copy(), senses=False)
            if kept := self._accepted(leaf, *notes):
                found += kept
                search.shorten()
                if not notes:
                    break
            else:
                # A miss that no step can see may be in every leaf, and a large plan has very many.
                is_unseen = search.reject() <= search.tolerance
                if is_unseen or leaf or search.excused:
                    search.exhaustive = False
                if (is_unseen or search.excused) and len(search.steps) >= limits.LARGE_PLAN:
                    break
            if count == limits.LEAVES:
                search.exhaustive = False
                break
        return found
