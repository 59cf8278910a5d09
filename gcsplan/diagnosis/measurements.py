"""What can be said of a failure when its dimensions are measurements: rounding, and outliers."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gcsplan.diagnosis.misfit import Misfit, Miss
from gcsplan.diagnosis.rounding import tolerance_for_rounding
from gcsplan.model.statements import has_tolerances
from gcsplan.numeric.tolerances import OUTLIER_CANDIDATES
from gcsplan.pipeline.instance import Instance


class Measurements:
    """Why an instance has no solution, if its dimensions are taken as measurements.

    A `misfit` of the instance saves making one.
    """

    def __init__(self, instance: Instance, misfit: Misfit | None = None) -> None:
        self._statements = misfit.statements if misfit else instance.structure.drawn
        self._values, self._misfit = instance.values, misfit

    @cached_property
    def misfit(self) -> Misfit:
        """The instance's least-squares figure."""
        return self._misfit or Misfit(self._statements, self._values)

    @cached_property
    def tolerance(self) -> float | None:
        """The tolerance that accepts the instance, if rounded digits explain its failure."""
        return tolerance_for_rounding(self._statements, self._values)

    @property
    def shown_tolerance(self) -> str:
        """`tolerance` as a user would type it."""
        return np.format_float_positional(self.tolerance or 0.0, trim="-")

    @cached_property
    def outliers(self) -> list[Miss]:
        """The outliers, which are sought among many dimensions, or any that have tolerances."""
        statements = self._statements
        is_many = len(statements.constraints) > max(len(statements.objects), OUTLIER_CANDIDATES) * 2
        is_measured = self._misfit or has_tolerances(statements) or is_many
        return self.misfit.outliers if is_measured and self.tolerance is None else []

    def remarks(self) -> list[str]:
        """Sentences for the user about the rounding, or else about each outlier."""
        if self.tolerance:
            return [
                "the dimensions disagree by no more than the rounding of their typed digits; "
                f"--tolerance {self.shown_tolerance} accepts them"
            ]
        return [
            f"{name} is an outlier: the other dimensions make it {error:.3g} "
            f"{'more' if (deviation or 0.0) > 0 else 'less'} than the file says"
            for name, error, deviation in self.outliers
        ]
