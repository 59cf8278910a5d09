"""Solutions from the interval back end: enclosed in boxes, and proven where they are regular."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from gcsplan.backends.enumerate.codes import BranchCode, encode, not_a_branch
from gcsplan.backends.enumerate.enumeration import Enumeration
from gcsplan.backends.enumerate.identity import Seen
from gcsplan.backends.enumerate.roots.neighbourhood import Neighbourhood
from gcsplan.backends.evaluate.program import Found
from gcsplan.backends.interval import certify, enclose
from gcsplan.backends.solver import Solver
from gcsplan.errors import NoSolution
from gcsplan.numeric.tolerances import IDENTICAL, SAME
from gcsplan.plan.step import Step


class CertifiedEnumeration(Enumeration):
    """An enumeration by interval boxes, which marks each proven solution as `certified`."""

    def __init__(
        self,
        solver: Solver,
        given: Mapping[str, float],
        source: str,
        loose: bool,
        strategy: str | None,
        midpoint: bool,
    ) -> None:
        super().__init__(solver, given, source, loose)
        self._has_options = strategy is not None or midpoint
        self._midpoint = midpoint
        self._boxes = enclose(
            self.program.construction,
            self._start,
            self._literals,
            strategy="propagate" if strategy is None else strategy,
            midpoint=midpoint,
        )

    def __iter__(self) -> Iterator[Found]:
        seen = Seen()
        self._listed = 0
        steps = self.program.construction.steps
        met: Counter[str] = Counter()
        for box, certified in self._boxes:
            found = self._finished(box)
            if found is None:
                if not self._touches_a_bound(box):
                    self._caveats.add("a box could be neither emptied nor shown to hold a solution")
                continue
            if not certified:
                self._examine(box)
            resolution = min(SAME, max(self._boxes.closest, IDENTICAL) / 10)
            if seen.add(self._identity(found.registers), resolution):
                code = encode(steps, [BranchCode(self._flips(step, box), 0) for step in steps])
                met[code] += 1
                self._listed += 1
                branch = code if met[code] == 1 else f"{code}.{met[code] - 1}"
                is_proven = certified and found.registers is box
                yield found._replace(registers=(), branch=branch, certified=is_proven)
        if self._midpoint:
            self._caveats.add("midpoints were handed on between steps, which proves nothing")
        elif not (self._boxes.complete or self._caveats):
            self._caveats.add("the intervals could not rule out more solutions")
        if self._boxes.closest < IDENTICAL:
            self._caveats.add("some roots are too close to be told apart")
        if not self._listed:
            yield from self._last_resort()
        self.complete = not self._caveats

    def _flips(self, step: Step, registers: list[float]) -> int:
        """A bit for each of a step's signs that is not the sketch's."""
        signs = enumerate(step.signs)
        return sum(1 << k for k, sign in signs if registers[sign] != self._start[sign])

    def _touches_a_bound(self, registers: list[float]) -> bool:
        """Whether a box that intervals could not clear of a strict bound has its root on it."""
        construction = self.program.construction
        ids = [step.id for step in construction.steps]
        return any(
            test.bounds_numbers(construction.roles)
            and not self._caveats.precise.is_positive(test, ids, registers)
            for test in construction.conditions
        )

    def _examine(self, registers: list[float]) -> None:
        """Add a caveat if a box that is not proven to hold one root of a step holds several."""
        if self._caveats:
            return
        low, high = self._boxes.box
        for step in self._boxes.unproven():
            widths = (high - low)[list(step.unknowns)]
            around = Neighbourhood(step, registers, widths + np.spacing(widths))
            reach, _ = around.loosest(np.array([registers[i] for i in step.unknowns]))
            if not self._caveats.precise.is_one_root(step, registers, (4 * reach).tolist()):
                self._caveats.note_merged(step)

    def count(self) -> int:
        """The number of solutions, found by listing them."""
        return sum(1 for _ in self)

    def pinned(self, code: str) -> Found:
        """The listed solution that has this code. Raises `NoSolution` or `InputError`."""
        for found in self:
            if found.branch == str(code).lower():
                return found
        raise self.failure or not_a_branch(code)

    def first(self) -> Found:
        """The sketch's solution with its proof; where there is none, boxes find one or prove so."""
        if not self._has_options:
            try:
                found = self._solver.solve(self._given)
                proven = certify(self.program.construction, found.registers, self._literals)
                return found._replace(certified=proven)
            except NoSolution:
                if self.program.construction.driving:
                    raise
        for found in self:
            return found._replace(branch=None)
        assert self.failure is not None
        raise self.failure
