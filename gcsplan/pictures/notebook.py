"""What a notebook shows of a problem or a solution. None makes it print the `repr`."""

from __future__ import annotations

from gcsplan.diagnosis.report import Report
from gcsplan.pictures.picture import Picture
from gcsplan.pipeline.evaluation import planned
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects

# A figure is planned and diagnosed to be drawn, which a cell's last value should not set off
# on a large problem.
MOST_DRAWN = 2000


def figure_picture(problem: Instance, solution: Objects | None = None) -> str | None:
    """SVG of the given solution, or the problem's own, or its sketch with the faults marked."""
    if len(problem.statements.objects) > MOST_DRAWN:
        return None
    evaluation = planned(problem)
    return Picture(evaluation, Report(problem, evaluation), solution).svg()
