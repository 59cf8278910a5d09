"""Shadows that show whether the rounding of the given numbers could explain a miss.

The data are moved by their own rounding, one way and then the other, since a tangency shows it on
one side only. That also changes the rounding of every step (Vignes 1993).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.data import Data
from gcsplan.backends.perturbation.shadow import FloatShadow
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import DISTANCE
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals


def rounding_shadows(
    construction: Construction, start: Sequence[float], literals: Literals
) -> list[FloatShadow]:
    """Two shadows of the registers `start`, with the given numbers perturbed either way."""
    values = np.array(start)
    is_length = np.array(list(construction.roles)) == DISTANCE
    errors = (Data(construction, start, literals).boxes - ia.exactly(values)).max(axis=0)
    change = np.maximum(errors, is_length * limits.ROUNDING * np.abs(values))
    change *= np.random.default_rng(0).normal(size=len(values))
    return [FloatShadow(construction, (values + sign * change).tolist()) for sign in (1, -1)]
