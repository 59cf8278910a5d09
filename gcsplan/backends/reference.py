"""A plan's reference figure: the solution that its sketch means, at its own values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.fallback import Fallback
from gcsplan.backends.repair import repaired
from gcsplan.figure.nearest import settle
from gcsplan.figure.part import UNKNOWN
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.batch import Floats


def reference_figure(program: Program, patient: bool) -> Found:
    """It has notes if it is not the figure that was meant. Raises `NoSolution`.

    Planning has mostly settled the sketch already, so that the steps only build it again. A large
    determined figure was left as drawn, and is repaired as it is built.
    """
    construction = program.construction
    start = program.start({})
    drawn = program.checked(start)
    if drawn and construction.has_reference:
        return drawn
    is_large = int(program.layout.has_role(UNKNOWN).sum()) > limits.LARGEST_SETTLED
    is_unsettled = (
        is_large and not drawn and program.is_sketched and construction.sources is not None
    )
    if is_unsettled:
        start, built, ran = repaired(program)
    else:
        built = start.copy()
        ran = program.run(built)
    x, residual = program.measure(built)
    if drawn:
        # A sketch that is its own solution comes back unmoved, though a double root loses digits.
        leeway = limits.IDENTICAL if construction.sketch == start else limits.SAME
        if not (ran and residual <= limits.TOLERANCE and is_near(program, x, drawn.x, leeway)):
            return drawn
    if ran and residual <= limits.TOLERANCE:
        return Found(x, residual, built)
    if ran and residual <= limits.NEARLY and (found := program.polished(built)):
        return found
    fallback = Fallback(program, start, built, patient, keeps_senses=False)
    if is_unsettled and not fallback.is_refuted and (found := settled(program, start)):
        return found
    return fallback.solution()


def settled(program: Program, start: Sequence[float]) -> Found | None:
    """The solution that the drawing in these registers means, found for the figure as a whole."""
    if not (part := program.missing(start)):
        return program.checked(start)

    def accepts(x: Floats) -> bool:
        return program.checked(part.scatter(x, start)) is not None

    reached = settle(part, part.gather(start), accepts)
    return program.checked(part.scatter(reached.x, start)) if reached and reached.is_meant else None


def is_near(program: Program, x: Floats, other: Floats, share: float) -> bool:
    """Whether two gathered figures differ by at most this share of their size."""
    sizes = np.where(program.layout.has_role("ld"), program.size(other), np.fmax(abs(other), 1.0))
    return bool((np.abs(x - other) <= share * sizes).all())
