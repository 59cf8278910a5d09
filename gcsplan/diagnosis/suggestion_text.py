"""The lines of `--suggest`, with the fewest digits at which they give the same figure again."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gcsplan import language
from gcsplan.analysis.figure import sketch_of
from gcsplan.analysis.freedom.suggestions import suggest
from gcsplan.errors import InputError, NoSolution
from gcsplan.model.expressions import Coordinate, Measure
from gcsplan.model.joints import TURNS
from gcsplan.model.sketch import typical_length
from gcsplan.model.statements import Comparison, Constraint, Statements
from gcsplan.numeric.tolerances import DRIFT
from gcsplan.pipeline.evaluation import planned
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects

_DIGITS = (6, 10, 15)


def suggested_lines(instance: Instance, drawn: Statements) -> list[str]:
    """The `.gcs` lines that take up an instance's freedoms.

    `drawn` has the instance's solution as its sketch. Each choice of digits is solved.
    """
    structure = instance.structure
    added = suggest(structure, drawn)
    size = typical_length(structure.system)
    solvable = []
    for digits in _DIGITS:
        rounded = tuple([_rounded(each, digits, size) for each in added.constraints])
        # The first line states the space.
        _, *lines = language.to_text(replace(added, constraints=rounded)).split("\n")
        lines = [line for line in lines if line]
        shift = _shift(instance, lines, drawn)
        if shift <= DRIFT * size:
            return lines
        if shift < math.inf:
            solvable.append(lines)
    return solvable[0] if solvable else lines


def _rounded(constraint: Constraint, digits: int, size: float) -> Constraint:
    """A dimension with so many digits: of its value, or for a position of the figure's size."""
    if not isinstance(constraint, Comparison):
        return constraint
    measure, value = constraint.left, constraint.right
    assert isinstance(value, float)
    name = measure.name if isinstance(measure, Measure) else ""
    if name in ("angle", *TURNS):
        size = 100.0
    elif name != "slide" and not isinstance(measure, Coordinate):
        size = abs(value) or 1.0
    return replace(constraint, right=round(value, digits - 1 - math.floor(math.log10(size))) + 0.0)


def _shift(instance: Instance, lines: list[str], drawn: Statements) -> float:
    """How far a point moves from `drawn` once the lines are appended; infinite with no solution."""
    try:
        text = "\n".join([instance.statements.source, *lines])
        appended = replace(instance, statements=language.parse(text))
        program, found = planned(appended).solve({})
    except (InputError, NoSolution):
        return math.inf
    figure = Objects(program, found.x)
    placed = [
        each for each in drawn.objects.values() if each.kind in ("point", "body") and not each.body
    ]
    moves = [np.abs(np.array(sketch_of(each, figure, 1.0)) - each.sketch).max() for each in placed]
    return float(max(moves, default=0.0))
