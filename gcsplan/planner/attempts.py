"""Run one of the methods other than `auto` on a connected part of a problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gcsplan.plan.construction import Options
from gcsplan.planner.classic.planner import CONDENSATIONS, plan_classic
from gcsplan.planner.clusters import Reduction
from gcsplan.planner.equational.planner import plan_equations
from gcsplan.planner.loop import plan_task
from gcsplan.planner.presolve import Presolved
from gcsplan.planner.steps.blocks import Unmatched
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace
from gcsplan.words import listed


class Planned(NamedTuple):
    """A finished attempt at a task, with the form of the task that it planned."""

    reduction: Reduction
    presolved: Presolved


@dataclass(frozen=True)
class Attempts:
    """Starts attempts at one `task`. Each numbers its clusters from `first_cluster`."""

    work: Workspace
    task: Task
    first_cluster: int
    options: Options
    is_narrated: bool

    def start(self, task: Task, recursive: bool, ceiling: float = math.inf) -> Reduction:
        """A new reduction. It raises `CeilingExceeded` at a block larger than `ceiling`."""
        reduction = Reduction(self.work, task, recursive, self.first_cluster, self.options)
        reduction.ceiling = ceiling
        reduction.is_narrated = self.is_narrated
        return reduction

    def by(self, method: str, ceiling: float = math.inf) -> Planned:
        """The task as a named method plans it, or as `dm` does where that method fails."""
        recursive = method == "far" or method in CONDENSATIONS
        reduction = self.start(self.task, recursive, ceiling)
        if not recursive:
            plan_equations(reduction, method)
        elif not _plan_clusters(reduction, method):
            reduction = self.by("dm", ceiling).reduction
            reduction.note(f"{method} hands {listed(self.work.names(self.task.nodes))} to dm")
        return Planned(reduction, Presolved(self.task))


def _plan_clusters(reduction: Reduction, method: str) -> bool:
    """Run FAR or a classic method. Returns whether it has placed every node."""
    try:
        if method == "far":
            return plan_task(reduction, thorough=False)
        plan_classic(reduction, method)
    except Unmatched:
        return False
    return True
