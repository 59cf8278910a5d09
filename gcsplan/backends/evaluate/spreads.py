"""Tolerance stack-up: how far the dimensions' tolerances let each measure of a figure vary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.figure.adjustment import Response
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.linear import dense
from gcsplan.numeric.roles import UNKNOWN
from gcsplan.numeric.tolerances import LEAST_STRESS


class Spread(NamedTuple):
    """A measure's deviation to first order: with every dimension at its `worst`, and as `rss`.

    That is the root of the sum of their squared effects. By id and largest first, `shares` are the
    dimensions' parts of that sum, and `slopes` the measure's derivatives by them. Both numbers are
    None if the dimensions do not determine the measure.
    """

    worst: float | None
    rss: float | None
    shares: dict[str, float]
    slopes: dict[str, float]


@np.errstate(all="ignore")
def spreads(program: Program, registers: Sequence[float]) -> dict[str, Spread]:
    """The spread of each measure of the solution in `registers`. Empty with no tolerances."""
    construction = program.construction
    if not (construction.tolerances and construction.measures):
        return {}
    if program.is_strained(registers):
        return {name: Spread(None, None, {}, {}) for name in construction.measures}
    part = program.whole(registers)
    x, adjustment, n = part.gather(registers), part.adjustment, len(part.unknowns)
    response, widths = Response(adjustment, x), adjustment.widths(x)
    # What no condition reads is free.
    loose = set(program.layout.registers[program.layout.has_role(UNKNOWN)].tolist())
    loose.difference_update(part.unknowns)
    found = {}
    for name, gauge in construction.measures.items():
        batch = Batch([gauge], part.unknowns)
        entries = batch.linearise(batch.gather(registers))[1]
        gradient = dense(batch.rows, batch.columns, entries, 1, n)[0]
        slopes = response.slopes(gradient) if loose.isdisjoint(gauge.slots) else None
        if slopes is None:
            found[name] = Spread(None, None, {}, {})
            continue
        effects = np.abs(slopes) * widths
        effects[effects <= LEAST_STRESS * effects.max(initial=0.0)] = 0.0
        rss = float(np.linalg.norm(effects))
        # Equal effects stay in the file's order, whatever their rounding.
        causes = sorted(
            np.flatnonzero(effects).tolist(), key=lambda k: -round(float(effects[k]) / rss, 6)
        )
        ids = {adjustment.tolerances[k].constraint: k for k in causes}
        found[name] = Spread(
            float(effects.sum()),
            rss,
            {own: float(effects[k] / rss) ** 2 for own, k in ids.items()},
            {own: float(slopes[k]) for own, k in ids.items()},
        )
    return found
