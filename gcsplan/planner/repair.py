"""Sides and numeric starts that a sketch's own errors leave uncertain, read again locally.

A large determined figure is planned as it is drawn. A nearly flat triangle may then be drawn on the
wrong side, and a nearly singular block nearer to the wrong root. The points round such a step know
better, as the wrong choice would swing them away. So only those are settled onto their constraints.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.analysis.patches import Patches
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats, joined
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.roles import LENGTH, SIDE
from gcsplan.plan.construction import Step
from gcsplan.planner.steps.conditioning import least_singular_value, orientation
from gcsplan.planner.workspace import Workspace


@np.errstate(all="ignore")
def repair(work: Workspace, steps: Sequence[Step], patches: Patches) -> None:
    """Correct the workspace's values, which are the sketch, round each uncertain step."""
    values = work.system.values
    drawn = values.copy()
    sides = _uncertain_sides(work, steps, np.array(drawn), limits.UNCERTAIN_SIDE * patches.error)
    blocks = [number for number, step in enumerate(steps) if step.solver == "newton"]
    regularity = {number: least_singular_value(work, steps[number], drawn, {}) for number in blocks}
    least = limits.UNCERTAIN_ROOT * patches.error / patches.length
    for number in sorted([*sides, *[number for number in blocks if regularity[number] < least]]):
        regularity[number] = _settle_patch(work, steps[number], patches)
    # Of the steps that share registers, the one nearest to singular has the last word.
    for number in sorted(regularity, key=regularity.__getitem__, reverse=True):
        step = steps[number]
        registers = _registers(step)
        moved = work.following(patches.deepest(work.origins(registers)).values, registers)
        if not step.solver:
            signs = [sign for sign in step.signs if sign >= len(work.sketch)]
            if len(signs) != 1 or orientation(step, drawn, moved) == orientation(step, drawn, {}):
                continue
            values[signs[0]] *= -1
        for register, value in moved.items():
            values[register] = value


def _settle_patch(work: Workspace, step: Step, patches: Patches) -> float:
    """Settle a patch that can tell a step's roots apart. Returns its least singular value there.

    The wrong root bends the figure by about that angle. A row of n points shows its direction to
    within an angle that shrinks as the power 3/2 of n.
    """
    registers = _registers(step)
    origins = work.origins(registers)
    wanted = limits.PATCH
    regularity = 0.0
    while wanted < len(work.system.nodes):
        if patches.deepest(origins).depth < wanted and not patches.settle(origins, 3 * wanted // 2):
            break
        values, depth = patches.deepest(origins)
        regularity = least_singular_value(
            work, step, work.system.values, work.following(values, registers)
        )
        if not regularity:
            break
        needed = (limits.SHOWN_BEND * patches.error / patches.length / regularity) ** (2 / 3)
        if needed <= depth:
            break
        wanted = max(int(needed), 2 * depth)
    return regularity


def _registers(step: Step) -> list[int]:
    read = [i for equation in step.equations for i in equation.slots]
    return list(dict.fromkeys(read + [i for part in step.parts for i in part.registers]))


def _uncertain_sides(
    work: Workspace, steps: Sequence[Step], drawn: Floats, reach: float
) -> Iterator[int]:
    """The steps whose other root is within `reach` of being as near to the drawing as their own."""
    roles = work.system.roles
    tables: defaultdict[Formula, list[tuple[int, ...]]] = defaultdict(list)
    for number, step in enumerate(steps):
        if not step.signs:
            continue
        for formula, inputs, outputs in step.calls:
            if roles[inputs[-1]] is SIDE and roles[outputs[0]] is LENGTH:
                tables[formula].append((number, *inputs, *outputs))
    for formula, rows in tables.items():
        numbers, reads, writes = np.split(joined(rows).reshape(len(rows), -1), [1, 1 + formula.arity], 1)
        x = drawn[reads]
        distances = []
        for _ in range(2):
            distances.append(np.linalg.norm(evaluate_rows(formula, x) - drawn[writes], axis=1))
            x[:, -1] *= -1
        yield from numbers[~(distances[1] - distances[0] > reach), 0].tolist()
