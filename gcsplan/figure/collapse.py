"""Whether a line, a radius or another strict inequality has vanished within an answer's own error.

A line of no length meets every equation about its direction. Near such a figure the equations have
a double root, so a line of 1e-8 may be all that rounding leaves of one with no length at all. A
line just as short is sound where the equations are regular. The Jacobian tells the two apart.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from gcsplan.figure.equations import Equations
from gcsplan.figure.layout import Layout
from gcsplan.figure.subfigure import weights_of
from gcsplan.model import residuals
from gcsplan.model.system import Registers, bind
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch, BoundFormula
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import GEOMETRIC, UNKNOWN


def collapsed(layout: Layout, x: Floats, guards: Sequence[int], size: float) -> list[bool]:
    """Whether each of the conditions numbered `guards` has collapsed.

    The figure has this `size`, and meets the other conditions. To first order, a guard's error is
    the equations' errors carried to it by the pseudo-inverse.
    """
    is_unknown = layout.has_role(UNKNOWN)
    unknowns = layout.registers[is_unknown].tolist()
    equations = Equations([c for c in layout.conditions if c.relation == "="], unknowns)
    tests = Batch([layout.conditions[number] for number in guards], unknowns)
    weights = weights_of(layout.roles, unknowns, x[is_unknown], size)
    # A var is as exact as its own digits.
    digits = np.abs(x[is_unknown]) / weights + layout.has_role(GEOMETRIC)[is_unknown]

    def linearised(batch: Batch) -> tuple[Floats, Floats, Floats]:
        """The errors, the unit gradients, and the errors that rounding alone would give."""
        residuals, entries = batch.linearise(x[layout.place[batch.registers]])
        entries = np.nan_to_num(entries * weights[batch.columns])
        scales = batch.row_scales(entries)
        entries *= scales[batch.rows]
        noise = limits.EPSILON * batch.row_norms(entries * digits[batch.columns])
        return np.abs(residuals) * scales, entries, noise

    errors, entries, noise = linearised(equations)
    margins, slopes, own_noise = linearised(tests)
    excess = np.maximum(errors - limits.ROUNDING / limits.EPSILON * noise, 0.0)
    mu = limits.LEAST_DAMPING
    n = len(unknowns)
    solved = equations.saddle.solve(entries, mu, mu, np.zeros(n), np.zeros(len(errors)))
    verdicts = []
    for row, margin in enumerate(margins.tolist()):
        own = tests.rows == row
        gradient = np.bincount(tests.columns[own], slopes[own], n + len(errors)).astype(float)
        shares = np.abs(solved[1](gradient)[n:]) if solved else np.ones(len(errors))
        error = shares @ (errors + noise) + own_noise[row]
        nearby = excess[equations.rows[gradient[equations.columns] != 0]].max(initial=0.0)
        least = max(limits.FORWARD_ERROR_FACTOR * error, limits.ARM_OVER_MISS * nearby)
        verdicts.append(not margin > least)
    return verdicts


def equal_registers(equations: Iterable[BoundFormula]) -> Partition[int]:
    """The classes of registers that a chain of these equations makes the same."""
    same = bind(residuals.same, (0, 0))[0]
    joined = Partition[int]()
    for equation in equations:
        if equation.formula is same:
            joined.join(*equation.slots)
    return joined


def open_segments(
    segments: Iterable[Registers], equations: Iterable[BoundFormula], drawn: Sequence[float]
) -> list[Registers]:
    """The segments that are meant to have a length, each given by the registers of both ends.

    They are `drawn` with one, and no chain of coincidences joins their ends. Such a segment may
    have no guard, but a figure in which it has vanished is not one that its drawing means.
    """
    joined = equal_registers(equations)

    def is_open(ends: Registers) -> bool:
        pairs = zip(ends, ends[len(ends) // 2 :])
        return any([drawn[i] != drawn[j] and joined.find(i) != joined.find(j) for i, j in pairs])

    return list(filter(is_open, segments))
