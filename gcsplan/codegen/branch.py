"""The branch that generated code keeps: the one that `solve` finds at the default params."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gcsplan.backends.evaluate.program import Found, Program, loops
from gcsplan.backends.reference import is_near
from gcsplan.numeric.formula import Call
from gcsplan.numeric.tolerances import SAME
from gcsplan.plan.construction import Construction


@dataclass(frozen=True)
class Branch:
    """`values` are the registers at the default params, with the signs and the driving values.

    `derived` computes the params that follow others, by name; `definitions` the other constants.
    `sketch_follows_params` if the problem, as it was written, has a param in a sketch.
    """

    program: Program
    values: list[float]
    derived: dict[str, Call]
    definitions: list[Call]
    sketch_follows_params: bool

    @property
    def construction(self) -> Construction:
        """The plan whose steps are written out."""
        return self.program.construction


def stored_branch(program: Program, given: Mapping[str, float], found: Found | None) -> Branch:
    """The branch of what was `found` for the values `given`; with nothing, the program's own."""
    construction = program.construction
    values = list(found.registers) if found else program.start(given)
    names = {register: name for name, register in construction.params.items()}
    calls = [(names.get(call.outputs[0]), call) for call in construction.definitions]
    derived = {name: call for name, call in calls if name is not None and name not in given}
    definitions = [call for name, call in calls if name is None]
    return Branch(program, values, derived, definitions, bool(construction.drawn_by))


def reaches(branch: Branch, found: Found) -> bool:
    """Whether the steps alone build `found`, with each numeric block at its stored root."""
    program, registers = branch.program, branch.values.copy()
    with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
        for step in branch.construction.steps:
            for loop, rows in loops(step.calls):
                loop(registers, rows)
            if step.fit:
                program.fitters[step.id](registers)
        is_figure = is_near(program, registers, found.registers, SAME)
        return is_figure and program.checked(registers) is not None
    return False
