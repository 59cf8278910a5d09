"""A figure's conditions as one function of its unknowns."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.numeric.batch import Batch, BoundFormula


class Equations(Batch):
    """A batch in which the components of one vector equation share a scale.

    One component of a cross product has no gradient where its axis lies along the vectors. Scaled
    up on its own, it would be all rounding.
    """

    def __init__(self, equations: Sequence[BoundFormula], unknowns: Sequence[int]) -> None:
        super().__init__(equations, unknowns)
        self.families = self.table.families(len(unknowns))
