"""The dimension that spoils a fit, by Baarda's data snooping."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gcsplan.figure.adjustment import Response
from gcsplan.figure.subfigure import Subfigure
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats

# The linear estimate of a removal's gain is trusted to this factor.
_MISJUDGED = 4
# It takes two spare dimensions to tell which one is wrong. Their number is an estimate.
_LEAST_SPARE = 1.5


class Removal(NamedTuple):
    """A `part` without the dimension of this `number` among its tolerances, and its fit `x`."""

    number: int
    part: Subfigure
    x: Floats


@np.errstate(all="ignore")
def find_outlier(part: Subfigure, x: Floats, has_tolerances: bool) -> Removal | None:
    """The removal that mends the fit `x` most, if it stands out from noise and from any other.

    To first order, a removal takes the square of a deviation, over its share of the redundancy, out
    of the sum. A blunder bends the figure beyond that order, so the likeliest are fitted again.
    """
    adjustment = part.adjustment
    moves = part.manifold.project(x, limit=0).errors[adjustment.rows] * adjustment.is_soft
    if not moves.max(initial=0.0) > limits.TOLERANCE:
        return None
    squares = adjustment.shares(x) ** 2
    total = float(squares.sum())
    response = Response(adjustment, x)
    spare = response.spare()
    candidates = np.argsort(-squares)[: limits.OUTLIER_CANDIDATES]
    redundancies = np.array([response.redundancy(k) for k in candidates.tolist()])
    gains = np.where(redundancies > limits.DRIFT, squares[candidates] / redundancies, 0.0)
    if spare < _LEAST_SPARE:
        return None
    if gains.max() < total * min(limits.OUTLIER**2 / spare, 1 / _MISJUDGED) / 2:
        return None
    likeliest = candidates[gains >= gains.max() / _MISJUDGED]
    removals = [_removed(part, x, k) for k in likeliest.tolist()]
    shares = [each.part.adjustment.shares(each.x) for each in removals]
    sums = [float(each @ each) for each in shares]
    best, *others = sorted(range(len(sums)), key=sums.__getitem__)
    removal = removals[best]
    gain = total - sums[best]
    variance = sums[best] / (spare - 1)

    # Readings that happen to agree say nothing of what is below their tolerance or their digits.
    least = adjustment.widths(x)[removal.number] if has_tolerances else 2 * adjustment.last_place
    if not abs(adjustment.deviations(removal.x)[removal.number]) > least:
        return None
    mending = [k for k, each in enumerate(shares) if each.max() <= 1 < squares.max()]
    if has_tolerances and mending == [best]:
        return removal
    student = stdtrit(spare - 1, limits.FALSE_ALARMS / 2 / len(squares))
    stands_out = gain > max(limits.OUTLIER**2, student**2) * variance
    lead = min([sums[k] for k in others], default=total) - sums[best]
    is_alone = lead > limits.OUTLIER**2 * variance and lead > limits.NEARLY * gain
    return removal if stands_out and is_alone else None


def _removed(part: Subfigure, x: Floats, number: int) -> Removal:
    rest = part.without(np.arange(len(part.conditions)) == part.adjustment.rows[number])
    return Removal(number, rest, rest.adjustment.best(x))
