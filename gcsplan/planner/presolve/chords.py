"""A chord along an axis is halved by its circle's centre, whatever the radius."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

from gcsplan.model import residuals as r
from gcsplan.model.selections import with_residual
from gcsplan.model.system import Equation, Registers
from gcsplan.planner.presolve.restatement import Restatement, span

# On a circle with more points, comparing every two costs more than it saves.
_MOST_POINTS = 12


def halve_chords(draft: Restatement, axis_of: Callable[[Registers, Registers], int | None]) -> None:
    """Replace one spoke of each chord along an axis by the equation that its centre halves it.

    The spokes are also equal where the ends meet, so a guard must keep the ends apart.
    """
    apart = {
        span(*guard.arguments) for guard in draft.guards if guard.residual is r.squared_distance
    }
    if not apart:
        return
    circles: dict[tuple[Registers, int], list[tuple[Registers, Equation]]] = {}
    for equation in with_residual(draft.basis, (r.distance,)):
        centre, point, radius = equation.arguments
        circles.setdefault((centre, radius), []).append((point, equation))
    halved: dict[Equation, Equation] = {}
    for (centre, _), spokes in circles.items():
        for (a, first), (b, second) in combinations(spokes[:_MOST_POINTS], 2):
            is_new = first not in halved and second not in halved
            if is_new and span(a, b) in apart and (k := axis_of(a, b)) is not None:
                halved[second] = draft.replacement(
                    second, r.halfway, centre[k], a[k], b[k], invariant=False
                )
    draft.lemmas += halved
    draft.restate(halved)
