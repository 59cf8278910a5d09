"""`auto`: plan the restatement of a part, and another only if a hard block remains."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gcsplan.planner.attempts import Attempts, Planned
from gcsplan.planner.clusters import Assembly, Outdone
from gcsplan.planner.loop import plan_task
from gcsplan.planner.mechanisms.planner import MechanismPlanner, bodies_in
from gcsplan.planner.parts import MOST_JOINTS
from gcsplan.planner.presolve import Presolved, presolve
from gcsplan.planner.steps.blocks import Unmatched
from gcsplan.planner.steps.conditioning import has_singular_step
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace

# Beyond these sizes of a part, a rival's search costs far more than its smaller block saves.
_MOST_NODES_FOR_OPENPLAN, _MOST_NODES_FOR_CA = 64, 300
# A formula for this many unknowns is better than any numeric block.
_SMALL = 3
# Past this many, the first plan is taken.
_MOST_NODES_TO_COMPARE = 2000


class _Cost(NamedTuple):
    """A plan `is_hard` unless it has only formulas, and those of a few unknowns."""

    is_singular: bool
    is_hard: bool
    largest_block: int
    numeric_unknowns: int
    steps: int


def best_plan(attempts: Attempts) -> Planned:
    """The finest plan of a part, among those that are regular at its reference figure if any is."""
    if bodies := bodies_in(attempts.work, attempts.task):
        assembly = attempts.start(attempts.task, False, math.inf)
        with suppress(Unmatched):
            MechanismPlanner(assembly, bodies).plan()
            return Planned(assembly, Presolved(attempts.task))
    best = _best_restated(attempts) or attempts.by("dm")
    for method in _rivals(attempts.task, best.assembly):
        with suppress(Outdone):
            rival = attempts.by(method, _sizes(best.assembly)[0] - 1)
            if _is_singular(best.assembly) or not _is_singular(rival.assembly):
                best = rival
                best.assembly.notes.clear()
                best.assembly.story.insert(0, f"{'method':<13} {method} is finest here")
    return best


def _best_restated(attempts: Attempts) -> Planned | None:
    task = attempts.task
    best: Planned | None = None
    least, is_regular = None, False
    for presolved, recursive in _strategies(attempts.work, task):
        # A restatement can hide a small cluster in a large block, but does not spoil small blocks.
        is_small = least and is_regular and least.largest_block <= _SMALL
        if best and is_small and presolved.task is task and best.presolved.task is not task:
            break
        ceiling = (
            max(least.largest_block, _SMALL * least.is_hard) if least and is_regular else math.inf
        )
        assembly = attempts.start(presolved.task, recursive, ceiling)
        try:
            if not plan_task(assembly, thorough=True):
                continue
        except (Outdone, Unmatched):
            continue
        largest, numeric, steps = _sizes(assembly)
        is_hard = bool(numeric) or largest > _SMALL
        cost = _Cost(_is_singular(assembly), is_hard, largest, numeric, steps)
        if least is None or cost < least:
            best, least, is_regular = Planned(assembly, presolved), cost, not cost.is_singular
        is_finest = least.largest_block <= attempts.work.space and not least.numeric_unknowns
        if is_finest and is_regular:
            break
        # Bars alone leave little to restate, and clusters only ever make their blocks smaller.
        if (task.is_framework and is_regular) or len(task.nodes) > _MOST_NODES_TO_COMPARE:
            break
    return best


def _strategies(work: Workspace, task: Task) -> Iterator[tuple[Presolved, bool]]:
    """Forms of the task and whether to make clusters in each, most promising first."""
    forms = presolve(work, task)
    if plain := next(forms, None):
        # What is tied to the axes usually unrolls from them, which clusters would hide.
        recursive = not plain.aligned
        yield plain, recursive
        if lifted := next(forms, None):
            yield lifted, recursive
        yield lifted or plain, not recursive
    yield Presolved(task), True
    yield Presolved(task), False


def _is_singular(assembly: Assembly) -> bool:
    work, is_small = assembly.work, len(assembly.task.nodes) <= _MOST_NODES_FOR_CA
    return work.is_at_solution and is_small and has_singular_step(work, assembly.steps)


def _sizes(assembly: Assembly) -> tuple[int, int, int]:
    """The largest block, the unknowns that have no formula, and the steps."""
    steps = assembly.steps
    numeric = sum([step.size for step in steps if not step.closed_form])
    return max([step.size for step in steps], default=0), numeric, len(steps)


def _rivals(task: Task, assembly: Assembly) -> Iterator[str]:
    """The methods that can make a numeric block smaller in a way that `auto` lacks."""
    count, (largest, numeric, _) = len(task.nodes), _sizes(assembly)
    if not numeric or largest == 1 or (task.is_framework and count <= MOST_JOINTS):
        return
    # CA makes each bar a body, which shrinks a block that holds much of the part.
    if count <= min(12 * largest, _MOST_NODES_FOR_CA):
        yield "ca"
    # OpenPlan chooses the frame and the driving values for the sake of its blocks.
    if count <= _MOST_NODES_FOR_OPENPLAN and (task.free_motions or assembly.driving):
        yield "openplan"
