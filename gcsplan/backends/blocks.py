"""The numeric back ends by name: what solves a block that has no formula."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from gcsplan.backends.newton import BlockSolver as _Strides
from gcsplan.plan.construction import Construction, Step


class BlockSolver(Protocol):
    def roots(self, registers: list[float], size: float) -> Iterator[tuple[list[float], bool]]:
        """Distinct roots, lazily, each with whether it is the one that the sketch leads to."""


def block_solver(step: Step, construction: Construction, backend: str = "auto") -> BlockSolver:
    return _Strides(step, construction)


def whole_figure(
    construction: Construction, registers: list[float], backend: str
) -> list[float] | None:
    return None
