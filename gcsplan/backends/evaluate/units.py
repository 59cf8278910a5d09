"""The lengths by which a search judges single steps, before there is a figure to check."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.roles import FREE, SCALING


class Units(NamedTuple):
    """What a problem's dimensions tell of its figure.

    `extent` is its size, and `smallest` its least length. Two figures are told apart by a share of
    `grain`. A step's errors are shares of `tested`, and `strictest` is the least of those that the
    finished figure could be refused for.
    """

    extent: float
    smallest: float
    grain: float
    tested: float
    strictest: float


def unit_of(role: str, drawn: float, grain: float) -> float:
    """The unit of a register: two of its values are the same within `SAME` times this."""
    if role in SCALING:
        return grain
    # A var that is drawn tiny is meant to be, unless it is drawn as 0.
    if role == FREE and 1e-12 < abs(drawn) < 0.01:
        return 100 * abs(drawn)
    return max(abs(drawn), 1.0)


def units_of(program: Program, registers: Sequence[float]) -> Units:
    """The units of a problem, from its registers before the first step."""
    x, dimensions = program.layout.gather(registers), program.check.dimensions
    lengths = np.abs(x[dimensions.lengths])
    reach = program.scale(registers)
    spreads = [np.ptp(x[axis]) for axis in dimensions.coordinates if len(axis)]
    spread = float(max([lengths.max(initial=0.0), *spreads]))
    # A coordinate may say how far away the figure is, rather than how large.
    extent = spread if 0 < limits.FEATURE_SLACK * spread < reach else reach
    smallest = float(lengths.min(where=lengths > 0, initial=np.inf))
    # A double root has half the digits that its coordinates have.
    blur = math.sqrt(limits.LAST_BITS * reach * extent) / limits.SAME if extent < reach else 0.0
    grain = max(min(extent, limits.OTHER_ORDER * smallest), extent / limits.HORIZON, blur)
    away = reach + max(map(abs, program.construction.origin))
    tested = max(extent, limits.LAST_BITS * away / limits.TOLERANCE)
    strictest = limits.TOLERANCE * program.check.scales(x).strictest / tested
    return Units(extent, smallest, grain, tested, min(strictest, limits.TOLERANCE))
