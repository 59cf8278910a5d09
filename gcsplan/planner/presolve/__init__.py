"""Restate a task in equivalent forms that decompose further.

A CAD sketch is mostly coincidences, horizontals, equalities and tangencies. As stated, those tie
many points into one block. Merged, and given helpers for the lengths, directions and lines that
they speak of, they fall apart into chains of small steps.
"""

from __future__ import annotations

from gcsplan.planner.presolve.axes import align
from gcsplan.planner.presolve.coincidences import merge_points, merge_scalars
from gcsplan.planner.presolve.lengths import name_lengths
from gcsplan.planner.presolve.lines import lift_lines, note_lines_through_points
from gcsplan.planner.presolve.polygons import close_polygons
from gcsplan.planner.presolve.restatement import Presolved, Restatement
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace

__all__ = ["Presolved", "presolve"]


def presolve(work: Workspace, task: Task) -> Presolved:
    """The task restated, or the task itself where nothing would change."""
    draft = Restatement(work, task)
    merge_points(draft)
    name_lengths(draft)
    merge_scalars(draft)
    if work.space == 2:
        close_polygons(draft)
        align(draft)
        lift_lines(draft)
    else:
        note_lines_through_points(draft)
    return draft.finished()
