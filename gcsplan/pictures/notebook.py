"""What a notebook shows of a problem or a solution. None makes it print the `repr`."""

from __future__ import annotations

from gcsplan.api.plan import decompose
from gcsplan.api.problem import Problem
from gcsplan.api.solution import Solution
from gcsplan.errors import InputError
from gcsplan.pictures.picture import Picture

# A figure is planned and diagnosed to be drawn, which a cell's last value should not set off
# on a large problem.
MOST_DRAWN = 2000


def figure_picture(problem: Problem, solution: Solution | None = None) -> str | None:
    """The solution, or else the problem's own, or else its sketch with the culprits marked."""
    try:
        if len(problem._statements.objects) > MOST_DRAWN:
            return None
        return Picture(decompose(problem), solution).svg()
    except InputError:  # a problem that is still being built
        return None
