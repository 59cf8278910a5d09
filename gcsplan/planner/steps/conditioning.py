"""Whether a construction is singular at the reference figure, though it is sound in general.

Steps are chosen at the witness, where dimensions are generic. A restated equation may divide by
something that the problem's own values make zero, as equal radii do for the lines along a belt.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcsplan.model.system import LENGTH, UNIT
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.linear import dense
from gcsplan.numeric.tolerances import ILL_CONDITIONED, TOLERANCE
from gcsplan.plan.construction import Step
from gcsplan.planner.workspace import Workspace

# The dense decomposition of a larger block would cost more than planning it did.
_LARGEST_TESTED = 60


def has_singular_step(work: Workspace, steps: Sequence[Step]) -> bool:
    """The workspace's values must be a solution. Clusters are built where it has them."""
    return any(
        _is_singular_block(work, step) if step.solver else _is_singular_formula(work, step)
        for step in steps
        if step.size
    )


def _is_singular_formula(work: Workspace, step: Step) -> bool:
    """Whether inputs that are off by the tolerance give a result that is far off."""
    values, roles, weight = work.system.values, work.system.roles, work.witness.weight
    for formula, inputs, outputs in step.calls:
        shaken = [
            values[i] + TOLERANCE * weight(i) * math.sin(i) * (roles[i] in (LENGTH, UNIT))
            for i in inputs
        ]
        try:
            results = scalar_function(formula)(*shaken)
        except (ArithmeticError, ValueError):
            return True
        for register, result in zip(outputs, results):
            limit = TOLERANCE * ILL_CONDITIONED * weight(register)
            if roles[register] in (LENGTH, UNIT) and not abs(result - values[register]) < limit:
                return True
    return False


@np.errstate(all="ignore")
def _is_singular_block(work: Workspace, step: Step) -> bool:
    if len(step.unknowns) > _LARGEST_TESTED:
        return False
    batch = Batch(step.equations, step.unknowns)
    weights = np.array([work.witness.weight(register) for register in step.unknowns])
    entries = batch.linearise(batch.gather(work.system.values))[1] * weights[batch.columns]
    entries = np.nan_to_num(entries * batch.row_scales(entries)[batch.rows])
    spread = np.linalg.svd(
        dense(batch.rows, batch.columns, entries, *batch.shape), compute_uv=False
    )
    return bool(spread[-1] * ILL_CONDITIONED < 1)
