"""What the planner adds to a block without a formula, for the numeric back ends."""

from __future__ import annotations

from collections.abc import Sequence

from gcsplan.plan.construction import Step
from gcsplan.planner.tearing.parts import PartFinder
from gcsplan.planner.tearing.stages import tear
from gcsplan.planner.workspace import Workspace


def tear_blocks(work: Workspace, steps: Sequence[Step]) -> None:
    """Give each numeric step its parts and its stages."""
    if blocks := [step for step in steps if step.solver == "newton"]:
        finder = PartFinder(work, steps)
        for step in blocks:
            step.parts = finder.parts(step)
            step.stages = tear(step, work.system.values)
