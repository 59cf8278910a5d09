"""Restate a task in forms that decompose further."""

from __future__ import annotations

from dataclasses import dataclass, field

from gcsplan.model.system import Equation
from gcsplan.planner.clusters import Assembly, Task
from gcsplan.planner.workspace import Workspace


@dataclass
class Presolved:
    task: Task
    aligned: bool = False
    restated: dict[Equation, Equation] = field(default_factory=dict)

    def restore(self, assembly: Assembly) -> None:
        pass


def presolve(work: Workspace, task: Task) -> list[Presolved]:
    return []
