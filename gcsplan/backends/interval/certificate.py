"""A proof that a figure found by other means is next to exactly one true solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.existence import ExistenceProof
from gcsplan.backends.interval.figures import IntervalFigures, is_explicit
from gcsplan.backends.interval.paving import IntervalBlock
from gcsplan.numeric.tolerances import BOX_RESOLUTION
from gcsplan.plan.construction import Construction
from gcsplan.plan.literals import Literals


def certify(construction: Construction, registers: Sequence[float], literals: Literals) -> bool:
    """Whether a small box at these solved registers is proven to hold exactly one solution."""
    if not np.isfinite(registers).all():
        return False
    with np.errstate(all="ignore"):
        figures = IntervalFigures(construction, registers, literals)
        if not figures.data.is_faithful:
            return False
        boxes, given = figures.start(), ia.exactly(figures.registers)[:, :, None]
        for number, step in enumerate(construction.steps):
            if not figures.prepare(step, boxes).all():
                return False
            if step.fit:
                figures.fit(step.fit, boxes)
            if not is_explicit(step):
                unknowns = step.unknowns
                block = IntervalBlock(unknowns, step.equations, figures.units)
                boxes[:, unknowns] = given[:, unknowns]
                local = boxes[:, block.registers]
                if not block.verify(local).all():
                    return False
                boxes[:, unknowns] = local[:, : block.size]
            figures.tighten(number, boxes, np.ones(1, bool))
            _, proven = figures.test(step.tests, boxes)
            if not proven.all():
                return False
        objects = [i for output in construction.outputs.values() for i in output.registers]
        near = figures.widths(np.maximum(boxes, given), objects)[0] <= 10 * BOX_RESOLUTION
        return bool(near) and ExistenceProof(figures).proven(boxes[:, :, 0])
