"""Every real root of a block that has no formula."""

from __future__ import annotations

from collections.abc import Iterator

from gcsplan.backends.program import Program
from gcsplan.plan.construction import Step


def every_root(
    program: Program, step: Step, registers: list[float], scale: float, doubts: dict[str, None]
) -> Iterator[list[float]]:
    """The sketch's root first. If some may be missing, the reason is put in `doubts`."""
    if step.solver != "linear":
        doubts[f"the roots of {step.id} were sought from random starts"] = None
    for root, _ in program.blocks[step.id].roots(registers, scale):
        yield root
