"""A proof that the problem's own equations have a root at a box.

A plan may solve consequences of some constraints, and only check the constraints themselves. No
interval proves an equality. So a largest independent set of the equations is proven as one system,
and each of the others must follow from those by algebra. Cubic in the unknowns.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr, solve_triangular

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Indices, Intervals
from gcsplan.backends.interval.figures import IntervalFigures
from gcsplan.backends.interval.implication import follows
from gcsplan.backends.interval.paving import IntervalBlock
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.linear import dense
from gcsplan.numeric.roles import UNKNOWN


class ExistenceProof:
    """Proves that a root of the steps' equations also meets those that the plan only checks."""

    def __init__(self, figures: IntervalFigures) -> None:
        steps, conditions = figures.construction.steps, figures.construction.conditions
        self.figures = figures
        self.needed = any(test.relation == "=" for step in steps for test in step.tests)
        if not self.needed:
            return
        self.equations = [c for c in conditions if c.relation == "="]
        self._inequalities = [c for c in conditions if c.relation != "="]
        self._written = {i for step in steps for i in step.writes()}
        slots = dict.fromkeys(i for equation in self.equations for i in equation.slots)
        roles = figures.construction.roles
        self.unknowns = [i for i in slots if i in self._written and roles[i] in UNKNOWN]
        self.batch = Batch(self.equations, self.unknowns)

    def proven(self, box: Intervals) -> bool:
        """Whether all the problem's equations are proven to have a root at `box`.

        `box`, of shape (2, registers), must hold exactly one root of the steps' equations.
        """
        if not self.needed:
            return True
        if len(self.unknowns) > limits.LARGEST_DENSE_PROOF:
            return False
        point = ia.middle(box)
        gradients = self._gradients(point)
        if not np.isfinite(gradients).all():
            return False
        # Of equally good equations the earlier is taken, where rounding would choose otherwise.
        gradients *= np.geomspace(1, 0.99, len(gradients))[:, None]
        triangle, order = _pivoted(gradients.T)
        rank = int((np.abs(triangle.diagonal()) > limits.DEPENDENT_ROW).sum())
        basis = [self.equations[k] for k in order[:rank]]
        # The unknowns that are left over are held, which stops the figure's free motions.
        # The first are preferred: whole points that are held make the algebra short.
        weighted = gradients[order[:rank]] * np.geomspace(1, 1e3, len(self.unknowns))
        solved = [self.unknowns[k] for k in _pivoted(weighted)[1][:rank]]
        box = box.copy()
        box[:, self.unknowns] = ia.exactly(point[self.unknowns])
        if rank and not self._encloses(IntervalBlock(solved, basis, self.figures.units), box):
            return False
        _, holds = self.figures.test(self._inequalities, box[:, :, None])
        return bool(holds.all()) and self._others_follow(box, gradients, triangle, order, rank)

    def _others_follow(
        self, box: Intervals, gradients: Floats, triangle: Floats, order: Indices, rank: int
    ) -> bool:
        """Whether each equation past the first `rank` in `order` follows from those before it."""
        shares = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
        known = order[:rank].tolist()
        for goal, own in zip(order[rank:].tolist(), shares.T):
            rows = self._among(known, [goal])
            if not _spans(gradients[rows], gradients[goal]):
                rows = self._among(known, [goal, *order[:rank][np.abs(own) > limits.DEPENDENT_ROW]])
            premises = [self.equations[k] for k in rows]
            if not follows(self.equations[goal], premises, box, self._written, self.figures.data):
                return False
            known.append(goal)
        return True

    def _encloses(self, block: IntervalBlock, box: Intervals) -> bool:
        """Whether the block has a root next to the point in `box`, which then holds that root."""
        before = box[:, block.registers, None]
        after = before.copy()
        is_proven = block.verify(after)[0]
        box[:, block.registers] = after[:, :, 0]
        moved = block.widths(np.maximum(before, after)).max()
        return bool(is_proven and moved < limits.BOX_RESOLUTION)

    def _gradients(self, point: Floats) -> Floats:
        """Each equation's gradient, over its size here or nearby, so that a zero stays zero."""
        batch, units = self.batch, self.figures.units[self.unknowns]
        here, nearby = point[batch.registers], point[batch.registers]
        nearby[: len(units)] += limits.NUDGE * units * np.random.default_rng(0).random(len(units))
        gradients, others = (
            dense(batch.rows, batch.columns, batch.linearise(x)[1], *batch.shape) * units
            for x in (here, nearby)
        )
        sizes = np.fmax(*[np.linalg.norm(each, axis=1) for each in (gradients, others)])
        return gradients / np.where(sizes > 0, sizes, 1.0)[:, None]

    def _among(self, rows: list[int], around: list[int]) -> list[int]:
        """Those `rows` that have no unknowns but those of the equations `around`."""
        others = set(self.unknowns).difference(*[self.equations[k].slots for k in around])
        return [k for k in rows if others.isdisjoint(self.equations[k].slots)]


def _spans(rows: Floats, vector: Floats) -> bool:
    rest = vector - rows.T @ np.linalg.lstsq(rows.T, vector, limits.DEPENDENT_ROW)[0]
    return bool(np.linalg.norm(rest) < limits.DEPENDENT_ROW)


def _pivoted(matrix: Floats) -> tuple[Floats, Indices]:
    """R of a QR decomposition that takes the most independent columns first, and their order."""
    return qr(matrix, mode="r", pivoting=True)  # type: ignore[no-any-return]
