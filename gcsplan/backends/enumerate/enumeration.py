"""Every solution of a plan, once each, and whether the list is complete."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from gcsplan.backends.enumerate.caveats import Caveats
from gcsplan.backends.enumerate.codes import decode, encode
from gcsplan.backends.enumerate.count import SolutionCounter
from gcsplan.backends.enumerate.identity import Identity, Seen
from gcsplan.backends.enumerate.walk import Walk
from gcsplan.backends.evaluate.program import Found
from gcsplan.backends.evaluate.units import units_of
from gcsplan.backends.failure.reasons import explain
from gcsplan.backends.solver import Solver
from gcsplan.errors import NoSolution
from gcsplan.numeric.roles import LENGTH
from gcsplan.numeric.tolerances import SAME, TOLERANCE
from gcsplan.plan.literals import Literals

# Driving values that a note names.
_MOST_NAMED = 4


class Enumeration:
    """The solutions for some values of the params, of a problem that has the text `source`.

    `loose` is as for `Identity`.
    `complete` and `notes` are final, and `failure` says why there is none, once a listing or a
    count has ended. `so_far()` may be asked at any time, from any thread.
    """

    def __init__(
        self, solver: Solver, given: Mapping[str, float], source: str, loose: bool
    ) -> None:
        self.program = solver.reference_program
        self._solver, self._given = solver, dict(given)
        self._literals = Literals(source, self._given)
        self._start = self.program.start(given)
        if solver.is_edit(given):
            self.program.refuse_singular(self._start)
        self._units = units = units_of(self.program, self._start)
        # The fingerprint of a loose figure multiplies lengths, and so has no digits to spare.
        self._unit = max(units.grain, units.extent) if loose else units.grain
        self._identity = Identity(self.program.construction, self._unit, loose)
        self.complete = False
        self.failure: NoSolution | None = None
        self._caveats = Caveats(self.program.construction, self._start, self._literals)
        if driving := self.program.construction.driving:
            names = ", ".join(driver.name for driver in driving[:_MOST_NAMED])
            if len(driving) > _MOST_NAMED:
                names += ", …"
            note = f"the solutions form a continuum; these keep the driving values at hand: {names}"
            self._caveats.add(note)
        self._listed = 0
        self._counter: SolutionCounter | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """The reasons why the list may be incomplete."""
        return tuple(self._caveats.notes)

    def so_far(self) -> int:
        """How many solutions are known to exist by now."""
        return max(self._listed, self._counter.at_least() if self._counter else 0)

    def _walk(self) -> Walk:
        # Numeric blocks tell their roots apart by a share of the largest dimension.
        numeric = any(step.solver == "newton" for step in self.program.construction.steps)
        unit = self.program.scale(self._start) if numeric else self._unit
        if 10 * SAME * unit > min(self._units.smallest, self._units.extent):
            note = "the dimensions differ so much in size that two solutions may be taken for one"
            self._caveats.add(note)
        if numeric and self.program.adjusts:
            self._caveats.add("within the tolerances, a numeric block may have further roots")
        return Walk(self.program, self._start.copy(), self._caveats)

    def __iter__(self) -> Iterator[Found]:
        return self._list(self._walk())

    def _list(self, walk: Walk) -> Iterator[Found]:
        seen = Seen()
        self._listed = 0
        for _ in walk.leaves():
            found = self._finished(walk.registers)
            if not found and self.program.construction.tolerances and not self._is_decided(walk):
                self._caveats.add(
                    "a branch might be fitted to its tolerances, but no fit was found"
                )
            elif not found and self._is_out_of_scale(walk.registers):
                self._caveats.add("a solution is too far away, or too near a bound, to be checked")
            if found and seen.add(self._identity(found.registers), walk.resolution):
                self._listed += 1
                yield self._on_branch(found, encode(walk.steps, walk.choices))
        if not self._listed:
            yield from self._last_resort()
        self.complete = not self._caveats

    def _finished(self, registers: list[float]) -> Found | None:
        """The solution at a leaf, to the full tolerance. Here a tangency may run either way."""
        return self.program.polished(registers, senses=False)

    def _is_decided(self, walk: Walk) -> bool:
        """Whether a leaf is so near to meeting its equations that a fit from it is the best."""
        return self.program.measure(walk.registers, senses=False)[1] <= self.program.nearly

    def _is_out_of_scale(self, registers: list[float]) -> bool:
        """Whether the check has refused a leaf only for the size of its numbers."""
        layout, check = self.program.layout, self.program.check
        x = layout.gather(registers)
        if np.linalg.norm(x[layout.has_role(LENGTH)]) > check.scales(x).horizon:
            return True
        missed = np.flatnonzero(check.misses(x, senses=False) > TOLERANCE)
        ids = [step.id for step in self.program.construction.steps]
        return all(self._caveats.barely_holds(layout.conditions[k], ids, registers) for k in missed)

    def _on_branch(self, found: Found, code: str) -> Found:
        """A solution with its code. The sketch's own has a note where `solve` would refuse it."""
        noted = self.program.noted(found) if code == "0" else found
        return noted._replace(registers=(), branch=code)

    def _last_resort(self) -> Iterator[Found]:
        """What `solve` finds where no branch holds, as by moving the driving values.

        If it finds nothing, its reason becomes `failure`.
        """
        try:
            found = self._solver.solve(self._given)
        except NoSolution as failure:
            self.failure = NoSolution(
                failure.step, failure.constraints, failure.reason, not self._caveats
            )
            return
        self._caveats.add(
            "no branch holds as it is built; this solution was found by moving the figure"
        )
        self._listed = 1
        yield found

    def count(self) -> int:
        """The number of solutions, without listing them where that is possible."""
        walk = self._walk()
        listing = self._list(walk)
        first = next(listing, None)
        if first is None or first.branch is None:
            return self._listed
        if not (self._identity.loose or walk.is_marginal or self.program.adjusts):
            self._counter = SolutionCounter(walk, self._identity)
            count = self._counter.count()
            # A branch that only nearly holds must be finished before it can be judged.
            if not walk.is_marginal:
                self.complete = not self._caveats
                return count
            self._counter = None
            listing = self._list(walk)
        for _ in listing:
            pass
        return self._listed

    def one(self, code: str | None) -> Found:
        """The solution on the branch `code`, or with none the one that the sketch means."""
        return self.first() if code is None else self.pinned(code)

    def first(self) -> Found:
        """The solution that the sketch means. Raises `NoSolution`."""
        return self._solver.solve(self._given)

    def pinned(self, code: str) -> Found:
        """The solution on one branch. Raises `NoSolution`, or `InputError` for a wrong code."""
        steps = self.program.construction.steps
        choices = decode(steps, code)
        walk = Walk(self.program, self._start.copy(), self._caveats, choices)
        for _ in walk.leaves():
            if found := self._finished(walk.registers):
                return self._on_branch(found, encode(steps, choices))
        failure = explain(self.program, walk)
        raise NoSolution(failure.step, failure.constraints, f"on branch {code}, {failure.reason}")
