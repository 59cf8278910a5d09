"""The sizes by which a figure's errors are judged. They come from its problem.

An answer may make them smaller, but never larger: one that runs off gains no tolerance by it.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce
from itertools import islice
from typing import Any, NamedTuple

from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.formula import Formula, Number, maximum, minimum, select, trace

# A larger constant is no angle and no component of a direction, so it may be a length.
_FULL_TURN = 360
_MOST_FORMULAS = 256


class Scales(NamedTuple):
    """The sizes by which a figure is judged, as numbers, arrays or terms.

    `problem` is the size that the problem has, and `size` that or the answer's, if it is smaller.
    No condition is judged by less than `floor`, where rounding begins, and none of this figure by
    less than `strictest`. Points beyond the `horizon` are at infinity. `rounding` is the least
    residual that the figure's digits can show.
    """

    problem: Any
    size: Any
    floor: Any
    strictest: Any
    horizon: Any
    rounding: Any


@lru_cache(_MOST_FORMULAS)
def scales_formula(counts: tuple[tuple[int, int], ...]) -> Formula:
    """The formula of the `Scales` for groups, each of so many constants and varying numbers."""
    # The constants start with the drawn width, the drawn reach and the origin.
    fixed = 3 + sum([still for still, _ in counts])

    def scales(inputs: list[Number]) -> Scales:
        constants, varying = iter(inputs[3:]), iter(inputs[fixed:])
        groups = [[*islice(constants, still), *islice(varying, rest)] for still, rest in counts]
        return _scales(inputs[0], inputs[1], inputs[2], inputs[-1], *groups)

    return trace(fixed + sum([rest for _, rest in counts]) + 1, scales)


def _scales(
    drawn_width: Number,
    drawn_reach: Number,
    origin: Number,
    answer_width: Number,
    *groups: list[Number],
) -> Scales:
    """The `Scales`, from groups of lengths, constants, features, and each axis's coordinates."""
    lengths, constants, features, *axes = groups
    longest = _greatest(map(abs, lengths))
    extent = _greatest([longest, *[reduce(maximum, axis) - reduce(minimum, axis) for axis in axes]])
    drawn = minimum(drawn_width, limits.OTHER_ORDER * extent)
    # Coordinates alone may say where points are, but not how far the figure reaches.
    problem = maximum(extent, select(-longest, drawn_width, drawn))
    size = minimum(problem, _greatest([longest, problem / limits.OTHER_ORDER, answer_width]))

    large = [select(_FULL_TURN - abs(constant), 0.0, abs(constant)) for constant in constants]
    reach = _greatest([drawn_reach, problem, *[abs(x) for axis in axes for x in axis]])
    floor = (limits.ROUNDING * extent + limits.LAST_BITS * origin) / limits.TOLERANCE
    strictest = maximum(floor, reduce(feature_size, features, size))
    horizon = limits.HORIZON * _greatest([reach, *large])
    rounding = limits.LAST_BITS * (reach + origin) / problem
    return Scales(problem, size, floor, strictest, horizon, rounding)


def feature_size(size: Number, feature: Number) -> Number:
    """The size by which a feature of a figure is judged; the figure's own, if `feature` is 0."""
    return select(-abs(feature), size, minimum(size, limits.FEATURE_SLACK * abs(feature)))


def _greatest(numbers: Iterable[Number]) -> Number:
    return reduce(maximum, [0.0, *numbers])
