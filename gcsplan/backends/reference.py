"""A plan's reference figure: the solution that its sketch means, at its own values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.fallback import Fallback
from gcsplan.figure.nearest import settle
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import SCALING, UNKNOWN


def built_figure(program: Program, thorough: bool) -> Found | Fallback:
    """The solution on the stored branch or, if there is none, the `Fallback` to search.

    Planning has mostly settled the sketch already, so that the steps only build it again.
    """
    construction = program.construction
    start = program.start({})
    drawn = program.checked(start)
    if drawn and construction.has_reference:
        return drawn
    built = start.copy()
    ran = program.run(built)
    x, residual = program.measure(built)
    is_solved = ran and residual <= limits.TOLERANCE
    # A sketch that is its own solution comes back unmoved, though a double root loses digits.
    slack = limits.IDENTICAL if construction.sketch == start else limits.SAME
    if drawn and not (is_solved and _rebuilds(program, built, slack)):
        return drawn
    if is_solved:
        return Found(x, residual, built)
    if ran and residual <= program.nearly and (found := program.polished(built)):
        return found
    return Fallback(program, start, built, thorough, keeps_senses=False)


def sought_figure(program: Program, fallback: Fallback) -> Found:
    """A solution where the stored branch has none. Raises `NoSolution`.

    It has notes if it is not the figure that was meant. A large determined figure was left as
    drawn, and is settled as a whole now that its steps fail.
    """
    construction, start = program.construction, program.start({})
    is_large = int(program.layout.has_role(UNKNOWN).sum()) > limits.LARGEST_SETTLED
    is_unsettled = is_large and program.is_sketched and not construction.driving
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


def _rebuilds(program: Program, built: Sequence[float], share: float) -> bool:
    """Whether the steps have built the figure that they started with, before any last fit."""
    start, unfitted = program.construction.values, list(built)
    if not program.fitters:
        return is_near(program, built, start, share)
    for step in program.construction.steps:
        if step.fit:
            gap = max([abs(built[i] - start[i]) for i in step.fit.points])
            if not gap <= share * program.size(program.layout.gather(start)):
                return False
        elif not program.fitters.keys().isdisjoint(step.needs):
            for register in step.writes():
                unfitted[register] = start[register]
    return is_near(program, unfitted, start, share)


def is_near(
    program: Program, registers: Sequence[float], other: Sequence[float], share: float
) -> bool:
    """Whether two figures differ by at most this share of their size."""
    x, y = program.layout.gather(registers), program.layout.gather(other)
    sizes = np.where(program.layout.has_role(SCALING), program.size(y), np.fmax(abs(y), 1.0))
    return bool((np.abs(x - y) <= share * sizes).all())
