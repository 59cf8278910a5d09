"""A figure's conditions as one function of its unknowns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch, Bound


class Equations(Batch):
    """A batch in which the components of one vector equation share a scale.

    One component of a cross product has no gradient where its axis lies along the vectors. Scaled
    up on its own, it would be all rounding.
    """

    def __init__(self, equations: Sequence[Bound], unknowns: Sequence[int]) -> None:
        super().__init__(equations, unknowns)
        own = set(unknowns)
        vectors: dict[object, int] = {}
        keys = [(e.formula, *filter(own.__contains__, e.slots)) for e in equations]
        self._vector = np.array([vectors.setdefault(key, len(vectors)) for key in keys], int)
        self._has_vectors = len(vectors) < len(equations)

    def row_norms(self, entries: Floats) -> Floats:
        norms = super().row_norms(entries)
        if not self._has_vectors:
            return norms
        return np.asarray(np.sqrt(np.bincount(self._vector, norms * norms))[self._vector])
