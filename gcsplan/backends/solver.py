"""One solution of a plan: the stored branch if it holds, else the nearest that does."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.evaluate.guiding import guided
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.evaluate.rerunning import Rerunner
from gcsplan.backends.methods import whole_figure
from gcsplan.backends.recovery import Found, Recovery, checked
from gcsplan.backends.search import Search
from gcsplan.model.collecting import collecting_seldom
from gcsplan.numeric.batch import Floats
from gcsplan.plan.construction import Construction

__all__ = ["BACKENDS", "Found", "Solver"]

BACKENDS = ("auto", "newton", "homotopy", "interval", "lie")

_ROUNDING = 1e-12


class Solver:
    """Unless it is `patient`, it gives up before the long searches far from the sketch."""

    def __init__(
        self, construction: Construction, backend: str = "auto", patient: bool = True
    ) -> None:
        self._patient = patient
        self.program = Program(construction, backend)
        self._whole = bool(construction.driving) and backend in ("homotopy", "lie")
        # In space, the equation of an angle has a double root where the angle is flat.
        self._has_cones = construction.space == 3 and any(
            limit.high < math.inf for limit in construction.limits
        )

    def solve(self, given: Mapping[str, float], replanning: bool = False) -> Found:
        """Raises `NoSolution`. If `replanning`, it raises `OutsidePlan` for a value that has
        become singular, unless the stored branch is exact there too."""
        program = self.program
        if self._whole:
            moved = whole_figure(program.construction, program.start(given), program.backend)
            if moved and (found := checked(program, moved)):
                return found
        rerunner = self._settled if given and not program.sketched else self.home
        registers, ran = rerunner.run(given)
        x, residual = program.measure(registers) if ran else (None, math.inf)
        if replanning and given and (self._has_cones or residual > TOLERANCE):
            program.refuse_singular(registers)
        if x is None or residual > TOLERANCE:
            start = self._start(given, rerunner.program)
            return Recovery(program, start, registers, residual, self._patient).solution()
        if self._drawn and self._is_unedited(given) and self._is_apart(self._drawn.x, x):
            return self._drawn
        return Found(x, residual, registers)

    @cached_property
    @collecting_seldom()
    def home(self) -> Rerunner:
        """Runs the sketch's branch, with the numeric blocks on the roots that the sketch means."""
        program, rerunner = self.program, Rerunner(self.program)
        numeric = any([step.solver == "newton" for step in program.construction.steps])
        determined = program.sketched and not program.construction.driving
        if numeric and determined and program.backend == "auto":
            registers, ran = rerunner.run({})
            found = checked(program, registers) if ran else None
            if found and (other := guided(program, found.x)):
                return Rerunner(other)
        return rerunner

    @cached_property
    def _settled(self) -> Rerunner:
        """With no sketch, the figure found for the plan's own values is the sketch for edits."""
        program = self.program
        search = Search(program, program.start({}))
        for _ in search.leaves():
            steps = [replace(step, sketched=True) for step in search.steps]
            drawn = replace(program.construction, values=search.registers, steps=steps)
            return Rerunner(Program(drawn, program.backend))
        return self.home

    def _start(self, given: Mapping[str, float], settled: Program) -> list[float]:
        """Registers before the first step, with the signs that these values are to keep."""
        registers = self.program.start(given)
        for step in settled.construction.steps:
            for sign in step.signs:
                registers[sign] = settled.construction.values[sign]
        return registers

    @cached_property
    def _drawn(self) -> Found | None:
        """The sketch, if it is a solution. A near-double root would lose half its digits."""
        return checked(self.program, self.program.start({})) if self.program.sketched else None

    def _is_unedited(self, given: Mapping[str, float]) -> bool:
        params, values = self.program.construction.params, self.program.construction.values
        return all([values[params[name]] == value for name, value in given.items()])

    def _is_apart(self, first: Floats, second: Floats) -> bool:
        return bool(np.abs(first - second).max(initial=0.0) > _ROUNDING * self.program.size(second))

    def missed(self, given: Mapping[str, float]) -> set[str]:
        """The constraints that the stored branch misses."""
        program = self.program
        misses = program.misses(program.checker.gather(self.home.run(given)[0]))
        conditions = program.construction.conditions
        return {
            name for i in np.flatnonzero(misses > TOLERANCE) for name in conditions[i].constraints
        }
