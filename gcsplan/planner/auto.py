"""`auto`: try the restatements of a part, then other methods, and keep the finest plan."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from gcsplan.planner.attempts import Attempts, Planned
from gcsplan.planner.clusters import Assembly, Outdone
from gcsplan.planner.loop import plan_task
from gcsplan.planner.presolve import Presolved, presolve
from gcsplan.planner.steps.blocks import Unmatched
from gcsplan.planner.steps.conditioning import has_singular_step
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace

# Up to this many nodes, a part that stays hard is also given to every other method.
_MOST_NODES_FOR_RIVALS = 64
# Up to this many, to CA alone. Beyond, its search costs far more than its smaller block saves.
_MOST_NODES_FOR_CA = 300
# Past this many, the first plan is taken.
_MOST_NODES_TO_COMPARE = 2000


class _Cost(NamedTuple):
    is_singular: bool
    largest_block: int
    numeric_unknowns: int
    steps: int


def best_plan(attempts: Attempts) -> Planned:
    """The finest plan of a part, among those that are regular at its reference figure if any is."""
    best = _best_restated(attempts) or attempts.by("dm")
    for method in _rivals(attempts.task, best.assembly):
        if (largest := _sizes(best.assembly)[0]) > 1:
            with suppress(Outdone):
                rival = attempts.by(method, largest - 1)
                if _is_singular(rival.assembly) and not _is_singular(best.assembly):
                    continue
                best = rival
                best.assembly.notes.clear()
                best.assembly.story.insert(0, f"{'method':<13} {method} is finest here")
    return best


def _best_restated(attempts: Attempts) -> Planned | None:
    task = attempts.task
    best, least = None, None
    for presolved, recursive in _strategies(attempts.work, task):
        ceiling = least.largest_block if least and not least.is_singular else math.inf
        assembly = attempts.start(presolved.task, recursive, ceiling)
        try:
            if not plan_task(assembly, thorough=True):
                continue
        except (Outdone, Unmatched):
            continue
        cost = _Cost(_is_singular(assembly), *_sizes(assembly))
        if least is None or cost < least:
            best, least = Planned(assembly, presolved), cost
        is_finest = least.largest_block <= attempts.work.space and not least.numeric_unknowns
        if is_finest and not least.is_singular:
            break
        # Bars alone leave little to restate, and clusters only ever make their blocks smaller.
        if len(task.nodes) > (_MOST_NODES_FOR_CA if task.is_framework else _MOST_NODES_TO_COMPARE):
            break
    return best


def _strategies(work: Workspace, task: Task) -> Iterator[tuple[Presolved, bool]]:
    """Each form of the task and whether to make clusters in it, most promising first."""
    for presolved in presolve(work, task):
        # What is tied to the axes usually unrolls from them, which clusters would hide.
        for recursive in (False, True) if presolved.aligned else (True, False):
            yield presolved, recursive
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


def _rivals(task: Task, assembly: Assembly) -> Sequence[str]:
    """The methods that might do better than this plan, and are worth their time."""
    count = len(task.nodes)
    if count > _MOST_NODES_FOR_CA:
        return ()
    largest, numeric, _ = _sizes(assembly)
    # Three spheres are as fine as bars in space get; other constraints may split further.
    if not numeric and largest <= (assembly.work.space if assembly.task.is_framework else 2):
        return ()
    # CA makes each bar a body, which shrinks a block that holds much of the part.
    return ["ca"] if count <= 12 * largest else ()
