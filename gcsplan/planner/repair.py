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
from gcsplan.numeric.arrays import Integers
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.roles import LENGTH, SIDE
from gcsplan.numeric.rows import joined
from gcsplan.plan.step import Step
from gcsplan.planner.steps.conditioning import is_reversed
from gcsplan.planner.workspace import Workspace


@np.errstate(all="ignore")
def repair(work: Workspace, steps: Sequence[Step], sketch: RoughSketch) -> None:
    """Correct the workspace's values, which are the sketch, at each uncertain step."""
    values, roles = work.system.values, work.system.roles
    reach = limits.UNCERTAIN_SIDE * sketch.error
    roots = _root_tables(steps, roles)
    blocks = [step for step in steps if step.solver == "newton"]
    uncertain = _uncertain(roots, values, reach)
    if not (blocks or uncertain):
        return
    relaxed = work.values_at(sketch.relaxed())
    # Errors in a step's inputs can make a wrong side look certain. The relaxed figure shows that
    # only where it stays near the sketch, as it may fold round a dimension that was retyped.
    for number in _uncertain(roots, relaxed, reach):
        lengths = [i for i in _registers(steps[number]) if roles[i] is LENGTH]
        if all([abs(relaxed[i] - values[i]) <= reach for i in lengths]):
            uncertain.add(number)
    sides = [steps[number] for number in sorted(uncertain)]
    for step in sides:
        signs = [sign for sign in step.signs if sign >= len(work.sketch)]
        if len(signs) == 1 and not step.solver and is_reversed(step, values, relaxed):
            relaxed[signs[0]] = values[signs[0]] = -values[signs[0]]
    for step in (*sides, *blocks):
        for register in _registers(step):
            values[register] = relaxed[register]


def _registers(step: Step) -> list[int]:
    read = [i for equation in step.equations for i in equation.slots]
    return read + [i for part in step.parts for i in part.registers]


def _root_tables(steps: Sequence[Step], roles: list[str]) -> dict[Formula, Integers]:
    """For each formula that has two roots, a row for each call: its step, inputs and outputs."""
    tables: defaultdict[Formula, list[tuple[int, ...]]] = defaultdict(list)
    for number, step in enumerate(steps):
        if not step.signs:
            continue
        for formula, inputs, outputs in step.calls:
            if roles[inputs[-1]] is SIDE and roles[outputs[0]] is LENGTH:
                tables[formula].append((number, *inputs, *outputs))
    return {formula: joined(rows).reshape(len(rows), -1) for formula, rows in tables.items()}


def _uncertain(roots: dict[Formula, Integers], values: list[float], reach: float) -> set[int]:
    """The steps whose other root is within `reach` of being as near to a figure as their own."""
    figure, found = np.array(values), set()
    for formula, rows in roots.items():
        numbers, reads, writes = np.split(rows, [1, 1 + formula.arity], 1)
        x = figure[reads]
        distances = []
        for _ in range(2):
            distances.append(np.linalg.norm(evaluate_rows(formula, x) - figure[writes], axis=1))
            x[:, -1] *= -1
        found.update(numbers[~(distances[1] - distances[0] > reach), 0].tolist())
    return found
