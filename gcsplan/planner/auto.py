"""`auto`: restate a part, and plan it in one pass that tries alternatives on hard blocks alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from gcsplan.planner.attempts import Attempts, Planned
from gcsplan.planner.clusters import CeilingExceeded, Reduction
from gcsplan.planner.loop import plan_task
from gcsplan.planner.mechanisms.planner import MechanismPlanner, bodies_in
from gcsplan.planner.parts import MOST_JOINTS
from gcsplan.planner.presolve import Presolved, presolve
from gcsplan.planner.steps.blocks import Cost, Unmatched
from gcsplan.planner.steps.conditioning import has_singular_step
from gcsplan.planner.tasks import Task

# Beyond these sizes of a part, a rival's search costs far more than its smaller block saves.
_MOST_NODES_FOR_OPENPLAN = 64
_MOST_NODES_FOR_CA = 300
# A block holds much of its part if the part has at most this many nodes for each of its unknowns.
_NODES_PER_UNKNOWN = 12


def best_plan(attempts: Attempts) -> Planned:
    """The plan that `auto` chooses for a connected part.

    It is regular at the reference figure, if any that is tried is.
    """
    if bodies := bodies_in(attempts.work, attempts.task):
        reduction = attempts.start(attempts.task, recursive=False)
        with suppress(Unmatched):
            MechanismPlanner(reduction, bodies).plan()
            return Planned(reduction, Presolved(attempts.task))
    best = _first_regular(attempts)
    for method in _rivals(attempts.task, best):
        with suppress(CeilingExceeded):
            rival = attempts.by(method, Cost.of(best.reduction.steps).largest - 1)
            if _is_singular(best.reduction) or not _is_singular(rival.reduction):
                best = rival
                best.reduction.notes.clear()
                best.reduction.narration.insert(0, f"{'method':<13} {method} is finest here")
    return best


def _first_regular(attempts: Attempts) -> Planned:
    """The restated part's plan, unless it divides by what the problem's own values make zero."""
    task = attempts.task
    forms = [presolve(attempts.work, task)]
    if forms[0].task is not task:
        forms.append(Presolved(task))
    singular = []
    for form in forms:
        # What is tied to the ground usually unrolls from it, which clusters would hide.
        is_flat = form.aligned or not (task.is_framework or task.free_motions)
        reduction = attempts.start(form.task, recursive=not is_flat)
        with suppress(Unmatched):
            if plan_task(reduction, thorough=True):
                if not _is_singular(reduction):
                    return Planned(reduction, form)
                singular.append(Planned(reduction, form))
    return singular[0] if singular else attempts.by("dm")


def _is_singular(reduction: Reduction) -> bool:
    work = reduction.work
    is_small = len(reduction.task.nodes) <= _MOST_NODES_FOR_CA
    return work.is_at_solution and is_small and has_singular_step(work, reduction.steps)


def _rivals(task: Task, planned: Planned) -> Iterator[str]:
    """The methods that can make a numeric block smaller in a way that `auto` lacks."""
    count = len(task.nodes)
    largest, numeric = Cost.of(planned.reduction.steps)
    if not numeric or largest == 1 or (task.is_framework and count <= MOST_JOINTS):
        return
    if not planned.presolved.aligned and count <= min(
        _NODES_PER_UNKNOWN * largest, _MOST_NODES_FOR_CA
    ):
        # In a block that holds much of the part, helpers and clusters may only add unknowns.
        if not task.is_framework:
            yield from ("dm", "far")
        # CA makes each bar a body.
        yield "ca"
    # OpenPlan chooses the frame and the driving values for the sake of its blocks.
    if count <= _MOST_NODES_FOR_OPENPLAN and (task.free_motions or planned.reduction.driving):
        yield "openplan"
