"""What the planner adds to a block without a formula, for the numeric back ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from gcsplan.plan.step import Stage, Step
from gcsplan.planner.tearing.register_groups import register_groups
from gcsplan.planner.tearing.stages import tear
from gcsplan.planner.workspace import Workspace


class _Stages(Sequence[Stage]):
    """A block is torn when its stages are first read, as only a path needs them."""

    def __init__(self, step: Step, sketch: Sequence[float]) -> None:
        self._step, self._sketch = step, sketch

    @cached_property
    def _stages(self) -> tuple[Stage, ...]:
        return tear(self._step, self._sketch)

    def __len__(self) -> int:
        return len(self._stages)

    def __getitem__(self, index: Any) -> Any:
        return self._stages[index]

    def __iter__(self) -> Iterator[Stage]:
        return iter(self._stages)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._stages == tuple(other)

    def __hash__(self) -> int:
        return hash(self._stages)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._stages,)


def tear_blocks(work: Workspace, steps: Sequence[Step]) -> None:
    """Give each numeric step its parts and its stages."""
    for step in steps:
        if step.solver == "newton":
            step.parts = register_groups(work, step)
            step.stages = _Stages(step, work.system.values)
