"""What `auto` tries on a connected part of a problem, most promising first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gcsplan.planner.presolve import Presolved, presolve
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace


class Strategy(NamedTuple):
    presolved: Presolved
    recursive: bool


def auto_strategies(work: Workspace, task: Task) -> Iterator[Strategy]:
    for presolved in presolve(work, task):
        # What is tied to the axes usually unrolls from them, which clusters would hide.
        for recursive in (False, True) if presolved.aligned else (True, False):
            yield Strategy(presolved, recursive)
    yield Strategy(Presolved(task), True)
    yield Strategy(Presolved(task), False)
