"""The senses of the tangencies in a plan of format version 1, which stored none."""

from __future__ import annotations

import math
from dataclasses import replace

from gcsplan.backends.evaluate.program import Program
from gcsplan.model.system import ONE, ZERO, System
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.roles import CONSTANT
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Condition
from gcsplan.planner.outline import output_of


def with_senses(construction: Construction, system: System) -> Construction:
    """A plan with the senses of its system, each as it is in the figure that the plan builds.

    That must stay its reference figure. A sense that reads a helper is left out, as the plan does
    not say where that is.
    """
    if not system.senses:
        return construction
    program = Program(construction)
    built = program.start({})
    if not (program.run(built) and program.checked(built)):
        return construction
    at = {ZERO: ZERO, ONE: ONE}
    for name, shape in system.shapes.items():
        at.update(zip(output_of(system, shape).registers, construction.outputs[name].registers))
    signs: list[float] = []
    senses = []
    for sense in system.senses:
        if all([i in at for i in sense.slots[:-1]]):
            slots = [at[i] for i in sense.slots[:-1]]
            (measure,) = scalar_function(sense.formula)(*[built[i] for i in slots], 1.0)
            if measure:
                slots.append(len(built) + len(signs))
                signs.append(math.copysign(1.0, measure))
                senses.append(Condition(sense.formula, tuple(slots), ">", sense.owners))
    return replace(
        construction,
        values=construction.values + signs,
        sketch=construction.sketch + signs,
        roles=construction.roles + CONSTANT * len(signs),
        senses=senses,
    )
