"""Whether rounding could explain a miss, by building the branch again from shaken data.

The data are moved by their own rounding, one way and then the other, since a tangency shows it on
one side only. That also changes the rounding of every step (Vignes 1993).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.evaluate.shadow import Shaken
from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.data import Data
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import DISTANCE
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals


def both_ways(
    construction: Construction, start: Sequence[float], literals: Literals
) -> list[Shaken]:
    """For the registers before the first step."""
    values, is_length = np.array(start), np.array(list(construction.roles)) == DISTANCE
    errors = (Data(construction, start, literals).boxes - ia.exactly(values)).max(axis=0)
    shake = np.maximum(errors, is_length * limits.ROUNDING * np.abs(values))
    shake *= np.random.default_rng(0).normal(size=len(values))
    return [Shaken(construction, (values + way * shake).tolist()) for way in (1, -1)]
