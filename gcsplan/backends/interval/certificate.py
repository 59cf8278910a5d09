"""A proof that a figure found by other means is next to exactly one true solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.existence import Existence
from gcsplan.backends.interval.figures import Figures, is_explicit
from gcsplan.backends.interval.paving import IntervalBlock
from gcsplan.numeric.tolerances import BOX_RESOLUTION
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals


def certify(construction: Construction, registers: Sequence[float], literals: Literals) -> bool:
    """Whether a small box at these solved registers is proven to hold exactly one solution."""
    if not np.isfinite(registers).all():
        return False
    with np.errstate(all="ignore"):
        figures = Figures(construction, registers, literals)
        if not figures.data.is_faithful:
            return False
        boxes, given = figures.start(), ia.exactly(figures.registers)[:, :, None]
        for number, step in enumerate(construction.steps):
            if not figures.prepare(step, boxes).all():
                return False
            if step.fit:
                figures.fit(step.fit, boxes)
            if not is_explicit(step):
                block, unknowns = (
                    IntervalBlock(step.unknowns, step.equations, figures.units),
                    step.unknowns,
                )
                boxes[:, unknowns] = given[:, unknowns]
                local = boxes[:, block.registers]
                if not block.verify(local).all():
                    return False
                boxes[:, unknowns] = local[:, : block.size]
            figures.tighten(number, boxes, np.ones(1, bool))
            if not figures.test(step.tests, boxes)[1].all():
                return False
        objects = [i for output in construction.outputs.values() for i in output.registers]
        near = figures.widths(np.maximum(boxes, given), objects)[0] <= 10 * BOX_RESOLUTION
        return bool(near) and Existence(figures).proven(boxes[:, :, 0])
