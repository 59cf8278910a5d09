"""The one solution of a plan that its user means: the reference figure, or an edit of it.

The steps of a determined figure build an edit at once. Only where they cannot know the answer, or
miss it, is the figure followed there by continuation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from gcsplan.backends.evaluate.incremental import Rerunner
from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.fallback import Fallback
from gcsplan.backends.follower import Follower, winds
from gcsplan.backends.methods import whole_figure
from gcsplan.backends.reference import built_figure, is_near, settled, sought_figure
from gcsplan.errors import Complaint, NoSolution, OutsidePlan
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.continuation import End
from gcsplan.numeric.formula import packed
from gcsplan.numeric.roles import FREE, LENGTH
from gcsplan.plan.construction import Construction

BACKENDS = ("auto", "newton", "homotopy", "interval", "lie")

_CROSSED = "the figure passed a crossing of two motions, and went on along the smooth one"
_MOST_FOLLOWERS = 8
_NUMBERS = (float, int)


class Solver:
    """Solves one plan for any values of its params.

    Unless it is `thorough`, it gives up before the long searches far from the sketch. A named back
    end, which is any but `auto`, starts from the sketch, and no other method moves the figure for
    it.
    """

    def __init__(
        self, construction: Construction, backend: str = "auto", thorough: bool = True
    ) -> None:
        # These have no method of their own for a figure without a numeric block.
        is_whole = bool(construction.driving) and backend in ("homotopy", "lie")
        if not (is_whole or any([step.solver == "newton" for step in construction.steps])):
            backend = "auto"
        self._thorough = thorough
        self._is_whole = is_whole
        self._is_named = backend != "auto"
        self.program = Program(
            construction.as_sketched() if self._is_named else construction, backend
        )
        self._own_values = {name: construction.values[i] for name, i in construction.params.items()}
        # In space, the equation of an angle has a double root where the angle is flat.
        self._has_spatial_angles = construction.space == 3 and any(
            limit.high < math.inf for limit in construction.limits
        )

    def solve(self, given: Mapping[str, float], replanning: bool = False) -> Found:
        """The solution for these values of the params.

        Raises `NoSolution`, or `InputError` for a value that makes no sense. If `replanning`, it
        raises `OutsidePlan` for values that another plan would serve better.
        """
        if not self.is_edit(given):
            if isinstance(self._result, NoSolution):
                raise self._result.with_traceback(None)
            return self._result
        if not (replanning and self.program.construction.drawn_by):
            return self._edited(given, replanning)
        start = self.program.start(given)
        if not self._moves_sketch(start):
            return self._edited(given, replanning)
        registers, ran = self._rerunner.run(given)
        if (
            ran
            and (found := self.reference_program.checked(registers))
            and self._is_as_drawn(found, start)
        ):
            return found
        raise OutsidePlan(Complaint("these values move the sketch"))

    def meant(self, given: Mapping[str, float]) -> Found | None:
        """The solution that `solve` gives with no note, if there is one. Raises `InputError`."""
        if not self.is_edit(given):
            return self.reference
        found = self._gradually(given, replanning=False)
        return found if isinstance(found, Found) and not found.notes else None

    def missed(self, given: Mapping[str, float]) -> list[tuple[str, ...]] | None:
        """The constraints that the stored branch misses, grouped as by `Fallback.missed`.

        None if there is a solution that needs no search. Raises `OutsidePlan` for values that
        another plan would serve better.
        """
        found = self._gradually(given, replanning=True) if self.is_edit(given) else self._built
        return None if isinstance(found, Found) else found.missed()

    # ---- The plan's own values ----

    @cached_property
    @collecting_seldom()
    def _built(self) -> Found | Fallback:
        return built_figure(self.program, self._thorough)

    @cached_property
    @collecting_seldom()
    def _result(self) -> Found | NoSolution:
        try:
            if self._is_named:
                return self._edited({}, replanning=False)
            built = self._built
            return built if isinstance(built, Found) else sought_figure(self.program, built)
        except NoSolution as failure:
            return failure

    @cached_property
    def reference(self) -> Found | None:
        """The reference figure; None if the only solution found had to leave the sketch."""
        if self._is_named or isinstance(self._result, NoSolution) or self._result.notes:
            return None
        return self._result

    @cached_property
    def reference_program(self) -> Program:
        """The program that edits run: with its signs and starts at the reference figure."""
        if self.program.construction.has_reference or not self.reference:
            return self.program
        return self.program.with_reference(self.reference.registers)

    @cached_property
    def needs_continuation(self) -> bool:
        """Whether the steps alone cannot know an edit, as when they hold something that is free."""
        construction, reference = self.reference_program.construction, self.reference
        if reference is None:
            return False
        if construction.is_loose or winds(construction):
            return True
        registers, ran = self._rerunner.run({})
        return not (
            ran and is_near(self.reference_program, registers, reference.registers, limits.ALIKE)
        )

    # ---- Edits ----

    @cached_property
    def _rerunner(self) -> Rerunner:
        return Rerunner(self.program if self._is_named else self.reference_program)

    def is_edit(self, given: Mapping[str, float]) -> bool:
        """Whether any of these values is not the plan's own."""
        for name, value in given.items():
            own = self._own_values.get(name)
            if own is None or not (isinstance(value, _NUMBERS) and value == own):
                return True
            # The sign of a zero can choose a branch.
            if not value and math.copysign(1, value) != math.copysign(1, own):
                return True
        return False

    def _edited(self, given: Mapping[str, float], replanning: bool) -> Found:
        found = self._gradually(given, replanning)
        return found if isinstance(found, Found) else found.solution()

    def _gradually(self, given: Mapping[str, float], replanning: bool) -> Found | Fallback:
        """What the reference figure turns into at these values, or else the `Fallback`."""
        program = self._rerunner.program
        # A followed solution that has passed a crossing, which serves only if the steps give none.
        crossed = None
        follows = not self._is_named and self.needs_continuation
        if self._is_whole:
            moved = whole_figure(program.construction, program.start(given), program.backend)
            if moved and (found := program.checked(moved, senses=False)):
                return program.noted(found)
        elif follows:
            if replanning and self._has_spatial_angles:
                program.refuse_singular(program.start(given))
            if (crossed := self._followed(given)) and not crossed.notes:
                return crossed
        elif program.construction.is_loose and not self._is_named:
            # With no reference figure to start from, the sketch is settled at these values.
            found = settled(program, program.start(given))
            if found:
                return found

        registers, ran = self._rerunner.run(given)
        x, residual = program.measure(registers) if ran else (None, math.inf)
        if replanning and (self._has_spatial_angles or residual > limits.TOLERANCE):
            program.refuse_singular(registers)
        has_tolerances = bool(program.construction.tolerances)
        is_fitted = has_tolerances and program.deviates(registers)
        if x is not None and residual <= limits.TOLERANCE and not is_fitted:
            return packed(Found, (x, residual, registers, (), None, False))
        start = built = list(registers)
        if has_tolerances and residual > limits.TOLERANCE and self.reference:
            # The steps magnify the errors of measurements, which the reference figure has spread.
            unmoved = program.start(given)
            _, unmoved_residual = program.measure(unmoved)
            if unmoved_residual < residual:
                start, residual = unmoved, unmoved_residual
        if residual <= program.nearly and (found := program.polished(start)):
            return found

        keeps_senses = bool(given) and not self._is_named and self.reference is not None
        fallback = Fallback(program, program.start(given), built, self._thorough, keeps_senses)
        if keeps_senses and not (follows or fallback.is_refuted):
            crossed = self._followed(given)
        return crossed or fallback

    @cached_property
    def _follower(self) -> Callable[[tuple[str, ...], tuple[str, ...]], Follower]:
        """A cache of followers, by the params that change and those that are held."""
        follower = partial(
            Follower, self.reference_program, self.reference_program.construction.values
        )
        return lru_cache(_MOST_FOLLOWERS)(follower)

    @collecting_seldom()
    def _followed(self, given: Mapping[str, float]) -> Found | None:
        """The end of the path from the reference figure, if it has one."""
        program, params = self.reference_program, self.reference_program.construction.params
        registers, reference = program.start(given), program.construction.values
        names = [n for n in params if n in given and registers[params[n]] != reference[params[n]]]
        before, after = (np.array([x[params[n]] for n in names]) for x in (reference, registers))
        follower = self._follower(tuple(names), tuple([n for n in params if n in given]))
        track = follower.track(reference, lambda t: ((1 - t) * before + t * after).tolist())
        if track.end is not End.ARRIVED:
            return None
        found = program.polished(follower.part.scatter(track.unknowns[-1], registers))
        return found._replace(notes=(_CROSSED,)) if found and track.crossed else found

    # ---- Params in the sketch ----

    def _moves_sketch(self, start: Sequence[float]) -> bool:
        construction = self.program.construction
        return any([start[i] != construction.values[i] for i in construction.drawn_by.values()])

    def _is_as_drawn(self, found: Found, start: Sequence[float]) -> bool:
        """Whether a figure lies as near to the moved sketch as the reference does to its own."""
        construction, layout = self.reference_program.construction, self.reference_program.layout
        if self.reference is None or self.needs_continuation:
            return False
        moved = construction.sketch.copy()
        for register, source in construction.drawn_by.items():
            moved[register] = start[source]
        is_unknown = layout.has_role(LENGTH + FREE)
        before = np.linalg.norm((self.reference.x - layout.gather(construction.sketch))[is_unknown])
        after = np.linalg.norm((found.x - layout.gather(moved))[is_unknown])
        return bool(after <= 2 * before + limits.SAME * self.reference_program.size(found.x))
