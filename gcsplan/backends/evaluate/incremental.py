"""Run a plan again after an edit: only the steps downstream of what changed.

A step is a function of the registers that it reads, so one whose inputs are as in the last run
would write what it wrote then, to the bit. Finding the steps for a new kind of edit takes time in
proportion to their number; the latest kinds are remembered.
"""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from math import copysign

from gcsplan.backends.evaluate.program import Program, Segment

_MOST_REMEMBERED = 32
# Stands for the figure's scale, which numeric blocks read though it is in no register.
_SCALE = -1


class Rerunner:
    """Runs a program, starting from the registers of its last run."""

    def __init__(self, program: Program) -> None:
        self.program = program
        construction = program.construction
        defined = [i for call in construction.definitions for i in call.outputs]
        self._inputs = list(dict.fromkeys([*construction.params.values(), *defined]))
        # The registers of the last run that reached its end. Nothing changes those. As an array
        # they are copied and written with no object for each number.
        self._last: array[float] | None = None
        # What a run for the plan's own values left, if it failed.
        self._failed: list[float] | None = None
        self._segments_after = lru_cache(_MOST_REMEMBERED)(self._downstream)

    def run(self, given: Mapping[str, float]) -> tuple[Sequence[float], bool]:
        """The registers of `Program.start` after `Program.run`, and whether that succeeded."""
        if not given and self._failed:
            return self._failed, False
        program = self.program
        registers = self._updated(self._last, given) if self._last else None
        # A run that fails is made from the start, so that it leaves nothing of an earlier one.
        if registers is None:
            built = program.start(given)
            if not program.run(built):
                if not given:
                    self._failed = built
                return built, False
            registers = array("d", built)
        self._last = registers
        return registers, True

    def _updated(self, old: array[float], given: Mapping[str, float]) -> array[float] | None:
        """The last run's registers, updated. None if a step failed."""
        program, new = self.program, old[:]
        for i in self._inputs:
            new[i] = program.construction.values[i]
        program.set_params(new, given)
        changed = []
        for i in self._inputs:
            if new[i] != old[i] or (not new[i] and copysign(1, new[i]) != copysign(1, old[i])):
                changed.append(i)
        if program.blocks and program.scale(new) != program.scale(old):
            changed.append(_SCALE)
        return new if program.run(new, self._segments_after(*changed)) else None

    def _downstream(self, *changed: int) -> list[Segment] | None:
        """What runs the steps that depend on these registers; None if that is all of them."""
        if not changed:
            return []
        steps = self.program.construction.steps
        readers, followers = self._graph
        reached = {number for register in changed for number in readers[register]}
        queue = list(reached)
        for number in queue:
            for follower in followers[number]:
                if follower not in reached:
                    reached.add(follower)
                    queue.append(follower)
        if len(reached) == len(steps):
            return None
        return self.program.flatten([steps[number] for number in sorted(reached)])

    @cached_property
    def _graph(self) -> tuple[dict[int, list[int]], list[list[int]]]:
        """By number, the steps that read each input, and those that need each step."""
        steps = self.program.construction.steps
        numbers = {step.id: number for number, step in enumerate(steps)}
        readers: dict[int, list[int]] = {register: [] for register in self._inputs}
        readers[_SCALE] = [number for number, step in enumerate(steps) if step.solver]
        followers: list[list[int]] = [[] for _ in steps]
        for number, step in enumerate(steps):
            for register in readers.keys() & step.reads():
                readers[register].append(number)
            for need in step.needs:
                followers[numbers[need]].append(number)
        return readers, followers
