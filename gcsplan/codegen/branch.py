"""The branch that generated code keeps: the one that `solve` finds at the default params."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from gcsplan.backends.evaluate.program import Found, Program
from gcsplan.backends.reference import is_near
from gcsplan.model.residuals import span_length
from gcsplan.model.system import Tolerance, ToleranceKind
from gcsplan.numeric.formula import Call, Number, maximum, trace
from gcsplan.numeric.kernels import run_call
from gcsplan.numeric.tolerances import SAME
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Condition, Step


@dataclass(frozen=True)
class StoredBranch:
    """A program with the one branch that its generated code builds.

    `values` are the registers at the default params, with the signs and the driving values.
    `derived` computes the params that follow others, by name, and `definitions` the other
    constants. `sketch_follows_params` says that the problem, as it was written, has a param in a
    sketch.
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


def stored_branch(
    program: Program, given: Mapping[str, float], found: Found | None
) -> StoredBranch:
    """The branch of what was `found` for the values `given`; with nothing, the program's own."""
    if program.adjusts:
        program = Program(_checked_to_tolerance(program))
    construction = program.construction
    values = list(found.registers) if found else program.start(given)
    names = {register: name for name, register in construction.params.items()}
    calls = [(names.get(call.outputs[0]), call) for call in construction.definitions]
    derived = {name: call for name, call in calls if name is not None and name not in given}
    definitions = [call for name, call in calls if name is None]
    return StoredBranch(program, values, derived, definitions, bool(construction.drawn_by))


def _checked_to_tolerance(program: Program) -> Construction:
    """The program's plan, with each spare dimension as an inequality: within its tolerance.

    Generated code fits nothing. Its steps meet some dimensions, and the spare ones must come near.
    """
    construction, size = program.construction, program.check.dimensions.width
    spare = {t.value: t for t in construction.tolerances if (t.constraint,) in program.spare}

    def is_kept(condition: Condition) -> bool:
        return condition.relation != "=" or condition.slots[-1] not in spare

    def bound(each: Tolerance) -> Condition:
        arms = each.arms if each.kind is ToleranceKind.TURN else None
        slots = (*each.slots, each.width, *(arms or ()))

        def room(inputs: list[Number]) -> list[Number]:
            """What the deviation leaves of its tolerance, which for a turn is over its arm."""
            space = construction.space
            (deviation,) = each.formula(*inputs[: len(each.slots)])
            width, *rest = inputs[len(each.slots) :]
            ends = [rest[k : k + space] for k in range(0, len(rest), space)]
            arm = reduce(maximum, list(map(span_length, ends[::2], ends[1::2])) or [size])
            return [(width if arms is None else width * math.degrees(1) / arm) - abs(deviation)]

        return Condition(trace(len(slots), room), slots, ">=", (each.constraint,))

    def loosened(step: Step) -> Step:
        twin = step.copy()
        twin.tests = tuple([t if is_kept(t) else bound(spare[t.slots[-1]]) for t in step.tests])
        return twin

    steps = [loosened(step) if step.op == "check" else step for step in construction.steps]
    conditions = [*filter(is_kept, construction.conditions), *map(bound, spare.values())]
    return replace(construction, steps=steps, conditions=conditions)


def reaches(branch: StoredBranch, found: Found) -> bool:
    """Whether the steps alone build `found`, with each numeric block at its stored root."""
    program, registers = branch.program, branch.values.copy()
    with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
        for step in branch.construction.steps:
            for call in step.calls:
                run_call(call, registers)
            if step.fit:
                program.fitters[step.id](registers)
        is_figure = is_near(program, registers, found.registers, SAME)
        return is_figure and program.checked(registers) is not None
    return False
