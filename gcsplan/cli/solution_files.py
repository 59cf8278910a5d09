"""The forms of a single solution that the suffix of `-o` asks for."""

from __future__ import annotations

from collections.abc import Mapping

from gcsplan.api.problem import Problem
from gcsplan.api.solution import Solution
from gcsplan.cad.dxf import figure_dxf
from gcsplan.files.solved_text import solved_text

SUFFIXES = (".dxf", ".gcs")


def solution_file(
    problem: Problem, solution: Solution, values: Mapping[str, float], suffix: str
) -> str:
    """A solution as a DXF drawing, or as its problem's text with the solution as the sketch."""
    if suffix == ".dxf":
        return figure_dxf(problem._statements, solution)
    return solved_text(problem._statements, solution, {**problem._values, **values})
