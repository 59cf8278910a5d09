"""Sides and numeric starts that a sketch's own errors leave uncertain, read again.

A large determined figure is planned as it is drawn. A nearly flat triangle may then be drawn on the
wrong side, and a nearly singular block nearer to the wrong root. The points round such a step know
better, as the wrong choice would swing them away. So each neighbourhood is relaxed onto its
constraints.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gcsplan.analysis.rough_sketch import RoughSketch
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats, joined
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.roles import LENGTH, SIDE
from gcsplan.plan.construction import Step
from gcsplan.planner.steps.conditioning import is_reversed
from gcsplan.planner.workspace import Workspace


@np.errstate(all="ignore")
def repair(work: Workspace, steps: Sequence[Step], sketch: RoughSketch) -> None:
    """Correct the workspace's values, which are the sketch, at each uncertain step."""
    values = work.system.values
    reach = limits.UNCERTAIN_SIDE * sketch.error
    sides = [steps[number] for number in _uncertain_sides(work, steps, np.array(values), reach)]
    uncertain = [*sides, *[step for step in steps if step.solver == "newton"]]
    if not uncertain:
        return
    registers = dict.fromkeys([i for step in uncertain for i in _registers(step)])
    moved = work.following(sketch.relaxed(), registers)
    for step in sides:
        signs = [sign for sign in step.signs if sign >= len(work.sketch)]
        if len(signs) == 1 and not step.solver and is_reversed(step, values, moved):
            values[signs[0]] *= -1
    for register, value in moved.items():
        values[register] = value


def _registers(step: Step) -> list[int]:
    read = [i for equation in step.equations for i in equation.slots]
    return list(dict.fromkeys(read + [i for part in step.parts for i in part.registers]))


def _uncertain_sides(
    work: Workspace, steps: Sequence[Step], drawn: Floats, reach: float
) -> list[int]:
    """The steps whose other root is within `reach` of being as near to the drawing as their own."""
    roles = work.system.roles
    tables: defaultdict[Formula, list[tuple[int, ...]]] = defaultdict(list)
    for number, step in enumerate(steps):
        if not step.signs:
            continue
        for formula, inputs, outputs in step.calls:
            if roles[inputs[-1]] is SIDE and roles[outputs[0]] is LENGTH:
                tables[formula].append((number, *inputs, *outputs))
    found = set()
    for formula, rows in tables.items():
        numbers, reads, writes = np.split(
            joined(rows).reshape(len(rows), -1), [1, 1 + formula.arity], 1
        )
        x = drawn[reads]
        distances = []
        for _ in range(2):
            distances.append(np.linalg.norm(evaluate_rows(formula, x) - drawn[writes], axis=1))
            x[:, -1] *= -1
        found.update(numbers[~(distances[1] - distances[0] > reach), 0].tolist())
    return sorted(found)
