"""The branch that generated code keeps: the one that `solve` finds at the default params."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.evaluate.program import Program, loops
from gcsplan.backends.evaluate.relaxation import Relaxation
from gcsplan.backends.solver import Found
from gcsplan.numeric.formula import Call
from gcsplan.plan.construction import Construction

# A double root has half the digits.
_SAME_FIGURE = 1e-6


@dataclass(frozen=True)
class Branch:
    """`values` are the registers after a run with the default params.

    `derived` computes the params that follow others, by name; `definitions` the other constants.
    """

    program: Program
    values: list[float]
    derived: dict[str, Call]
    definitions: list[Call]

    @property
    def construction(self) -> Construction:
        return self.program.construction


def stored_branch(program: Program, given: Mapping[str, float], found: Found | None) -> Branch:
    """With nothing `found`, the branch of the sketch."""
    construction = program.construction
    values = program.start(given)
    for step in construction.steps if found else ():
        for register in (*step.signs, *step.writes()):
            values[register] = found.registers[register]  # type: ignore[union-attr]
    names = {register: name for name, register in construction.params.items()}
    calls = [(names.get(call.outputs[0]), call) for call in construction.definitions]
    derived = {name: call for name, call in calls if name is not None and name not in given}
    return Branch(program, values, derived, [call for name, call in calls if name is None])


def reaches(branch: Branch, found: Found) -> bool:
    """Whether the steps alone build `found`. They do not if the solver had to move the figure."""
    program, registers = branch.program, branch.values.copy()
    with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
        for step in branch.construction.steps:
            for loop, rows in loops(step.calls):
                loop(registers, rows)
            if step.fit:
                program.fitters[step.id](registers)
        return _is_figure(program, registers, found)
    return False


def gives_way(construction: Construction) -> bool:
    """Whether generated code moves the free values where they leave no solution."""
    steps = construction.steps
    return bool(construction.driving) and all(s.sketched for s in steps if s.signs or s.solver)


def branch_before_moving(
    program: Program, given: Mapping[str, float], found: Found
) -> Branch | None:
    """The sketch's branch, if its figure becomes `found` once the free values give way."""
    built = program.start(given)
    if gives_way(program.construction) and program.run(built):
        relaxation = Relaxation(program, built)
        for start in (relaxation.built, relaxation.sketch) if relaxation.unknowns else ():
            if _is_figure(program, relaxation.from_start(start)[0], found):
                return stored_branch(program, given, found._replace(registers=built))
    return None


def _is_figure(program: Program, registers: list[float], found: Found) -> bool:
    x, residual = program.measure(registers)
    apart = np.abs(x - found.x).max(initial=0.0)
    return bool(residual <= TOLERANCE and apart <= _SAME_FIGURE * program.size(x))
