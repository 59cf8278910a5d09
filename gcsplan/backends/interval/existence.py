"""A proof that the problem's own equations have a root at a box.

A plan may solve consequences of some constraints, and only check the constraints themselves. No
interval proves an equality, so those are proven here with all the others, as one system. That
fails, as it must, when one is redundant. Cubic in the unknowns.
"""

from __future__ import annotations

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.backends.interval.figures import Figures
from gcsplan.backends.interval.paving import Block
from gcsplan.numeric.batch import Batch, Floats
from gcsplan.numeric.formula import trace
from gcsplan.numeric.linear import dense
from gcsplan.numeric.tolerances import BOX_RESOLUTION, LARGEST_DENSE_PROOF
from gcsplan.plan.construction import Condition


def _equations(conditions: list[Condition]) -> list[Condition]:
    """Without repeats, and without those that say x = x, as merged unknowns leave them."""
    distinct = {(c.formula, c.slots): c for c in conditions if c.relation == "="}
    return [equation for equation in distinct.values() if not _is_identity(equation)]


def _is_identity(equation: Condition) -> bool:
    formula, slots, _, _ = equation
    if len(set(slots)) == len(slots):
        return False
    merged = trace(len(slots), lambda x: formula(*[x[slots.index(slot)] for slot in slots]))
    return merged.code == (("const", 0.0),)


class Existence:
    def __init__(self, figures: Figures) -> None:
        steps = figures.construction.steps
        self.figures = figures
        self.needed = any(test.relation == "=" for step in steps for test in step.tests)
        if not self.needed:
            return
        self.equations = _equations(figures.construction.conditions)
        written = {i for step in steps for i in step.writes()}
        slots = dict.fromkeys(i for equation in self.equations for i in equation.slots)
        roles = figures.construction.roles
        self.unknowns = [i for i in slots if i in written and roles[i] in "luv"]
        self.batch = Batch(self.equations, self.unknowns)
        self._blocks: dict[tuple[int, ...], Block] = {}

    def proven(self, box: Intervals) -> bool:
        """`box`, of shape (2, registers), holds exactly one root of the steps' equations."""
        if not self.needed:
            return True
        if not len(self.equations) <= len(self.unknowns) <= LARGEST_DENSE_PROOF:
            return False
        point = ia.middle(box)
        solved = self._independent(point)
        if not solved:
            return not self.equations
        if solved not in self._blocks:
            self._blocks[solved] = Block(solved, self.equations, self.figures.units)
        block, box = self._blocks[solved], box.copy()
        box[:, self.unknowns] = ia.exactly(point[self.unknowns])
        before = box[:, block.registers, None]
        after = before.copy()
        return bool(
            block.verify(after)[0]
            and block.widths(np.maximum(before, after)).max() < BOX_RESOLUTION
        )

    def _independent(self, point: Floats) -> tuple[int, ...]:
        """The unknowns that are left when enough are held to stop the figure's free motions."""
        batch, (count, n) = self.batch, self.batch.shape
        held = []
        if count < n:
            entries = batch.linearise(point[batch.registers])[1]
            if not count or not np.isfinite(entries).all():
                return ()
            jacobian = dense(batch.rows, batch.columns, entries, count, n)
            jacobian *= self.figures.units[self.unknowns]
            motions = np.linalg.qr(jacobian.T, "complete")[0][:, count:]
            for _ in range(n - count):
                held.append(int((motions * motions).sum(axis=1).argmax()))
                row = motions[held[-1]]
                motions = motions - np.outer(motions @ row, row / (row @ row))
        return tuple(register for k, register in enumerate(self.unknowns) if k not in held)
