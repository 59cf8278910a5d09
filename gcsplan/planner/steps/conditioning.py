"""Whether a construction is singular at the reference figure, though it is sound in general.

Steps are chosen at the witness, where dimensions are generic. A restated equation may divide by
something that the problem's own values make zero, as equal radii do for the lines along a belt.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.elimination import Subspace
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.linear import dense
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.tolerances import ILL_CONDITIONED, TOLERANCE
from gcsplan.plan.step import Step
from gcsplan.planner.steps.blocks import Block, is_substituted
from gcsplan.planner.workspace import Workspace

# The dense decomposition of a larger block would cost more than planning it did.
_LARGEST_TESTED = 60


def has_singular_step(work: Workspace, steps: Sequence[Step]) -> bool:
    """Whether any step is singular at the workspace's values, which must be a solution.

    Clusters are built where that solution has them.
    """
    return any(
        _least_singular_value(work, step) < 1 / ILL_CONDITIONED
        if step.solver
        else _is_singular_formula(work, step)
        for step in steps
        if step.size
    )


def adds_singularity(work: Workspace, block: Block, pieces: Sequence[Block]) -> bool:
    """Whether a block is regular at the reference figure, but not the pieces that restate it."""
    if not work.is_at_solution or len(block[0]) > _LARGEST_TESTED:
        return False
    suspects = [piece for piece in pieces if any(map(is_substituted, piece[1]))]
    return not all([_is_regular(work, piece) for piece in suspects]) and _is_regular(work, block)


def _is_regular(work: Workspace, block: Block) -> bool:
    span = Subspace(1 / ILL_CONDITIONED)
    for equation in block[1]:
        row = work.witness.gradient_at(work.system.values, equation)
        if not span.add([row.get(register, 0.0) for register in block[0]]):
            return False
    return True


def _is_singular_formula(work: Workspace, step: Step) -> bool:
    """Whether inputs that are off by the tolerance give a result that is far off."""
    values, roles, weight = work.system.values, work.system.roles, work.witness.weight
    for formula, inputs, outputs in step.calls:
        # The sine of a register's number stands for a random error, the same on every run.
        perturbed = [
            values[i] + TOLERANCE * weight(i) * math.sin(i) * (roles[i] in (LENGTH, UNIT))
            for i in inputs
        ]
        try:
            results = scalar_function(formula)(*perturbed)
        except (ArithmeticError, ValueError):
            return True
        for register, result in zip(outputs, results):
            limit = TOLERANCE * ILL_CONDITIONED * weight(register)
            if roles[register] in (LENGTH, UNIT) and not abs(result - values[register]) < limit:
                return True
    return False


@np.errstate(all="ignore")
def _least_singular_value(work: Workspace, step: Step) -> float:
    """The least singular value of a block's unit gradients; 0 if it is too large to be tested."""
    if len(step.unknowns) > _LARGEST_TESTED:
        return 0.0
    batch = Batch(step.equations, step.unknowns)
    matrix = _jacobian(batch, batch.gather(work.system.values))
    matrix *= [work.witness.weight(i) for i in step.unknowns]
    matrix = np.nan_to_num(matrix / np.linalg.norm(matrix, axis=1, keepdims=True))
    return float(np.linalg.svd(matrix, compute_uv=False)[-1])


def is_reversed(step: Step, before: Sequence[float], after: Sequence[float]) -> bool:
    """Whether a step's Jacobian determinant has opposite signs at two states of the registers.

    Its two roots differ in that sign.
    """
    batch = Batch(step.equations, step.unknowns)
    signs = np.linalg.slogdet([_jacobian(batch, batch.gather(x)) for x in (before, after)])[0]
    return bool(signs[0] != signs[1])


def _jacobian(batch: Batch, x: Floats) -> Floats:
    return dense(batch.rows, batch.columns, batch.linearise(x)[1], *batch.shape)
