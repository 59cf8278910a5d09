"""The reasons why a list of solutions may be incomplete, and the tests that find them.

Where floats cannot decide, a test runs the branch again on perturbed or more precise numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from gcsplan.backends.enumerate.high_precision import PreciseShadow
from gcsplan.figure.check import error_formula
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.kernels import scalar_function
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals
from gcsplan.plan.step import Condition, Step

if TYPE_CHECKING:
    from gcsplan.backends.perturbation.shadow import FloatShadow


class Caveats:
    """The reasons why a run from the registers `start` may have missed solutions.

    `notes` has each reason once, in order. With none, the object is false.
    """

    def __init__(
        self, construction: Construction, start: Sequence[float], literals: Literals
    ) -> None:
        self._construction, self._start, self._literals = construction, start, literals
        self._roles = construction.roles
        self.notes: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self.notes)

    def add(self, note: str) -> None:
        """Give a reason why solutions may be missing."""
        self.notes[note] = None

    @cached_property
    def precise(self) -> PreciseShadow:
        """The run with hundreds of digits."""
        return PreciseShadow(self._construction, self._start, self._literals)

    @cached_property
    def _shadows(self) -> list[FloatShadow]:
        # Imported late, since it loads the interval back end.
        from gcsplan.backends.perturbation.data_rounding import rounding_shadows

        return rounding_shadows(self._construction, self._start, self._literals)

    def note_merged(self, step: Step) -> None:
        """Note that different roots of a step are listed as one."""
        self.add(f"{step.id} has roots that are too close to be told apart ({step.text})")

    def note_pruned(
        self, step: Step, test: Condition, registers: Sequence[float], size: float
    ) -> None:
        """Note if a branch that misses `test`, in a figure of this size, may yet be a solution."""
        note = f"a branch of {step.id} misses by no more than rounding could explain"
        if note not in self.notes and (
            self._is_rounding(step, test, registers, size)
            or self.barely_holds(test, [step.id], registers)
        ):
            self.add(note)

    def barely_holds(self, test: Condition, ids: Sequence[str], registers: Sequence[float]) -> bool:
        """Whether a strict bound on numbers holds after the steps `ids`, though floats touch it.

        A length collapses at a share of the figure's size. A number has no such size.
        """
        return (
            test.bounds_numbers(self._roles)
            and abs(self._error(test, registers, 1.0)) < limits.NEARLY
            and self.precise.is_positive(test, ids, registers)
        )

    def _is_rounding(
        self, step: Step, test: Condition, registers: Sequence[float], size: float
    ) -> bool:
        """Whether perturbing the data changes the residual by nearly its own size."""
        residual = _value(test, registers)
        for shadow in self._shadows:
            shadow.follow([step.id], registers)
            change = abs(_value(test, shadow.values) - residual)
            if limits.FORWARD_ERROR_FACTOR * change >= abs(residual):
                errors = [abs(self._error(test, x, size)) for x in (registers, shadow.values)]
                # A strict bound that stays touched has collapsed.
                if max(errors) > limits.NEARLY:
                    return True
        return False

    def _error(self, test: Condition, registers: Sequence[float], size: float) -> float:
        return _value(test._replace(formula=error_formula(test, self._roles)), registers, size)


def _value(test: Condition, registers: Sequence[float], *more: float) -> float:
    try:
        return scalar_function(test.formula)(*[registers[i] for i in test.slots], *more)[0]
    except (ArithmeticError, ValueError):
        return math.nan
