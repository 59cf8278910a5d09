"""Proofs that equations have no solution, by a linear identity among them.

The linear ones are solved first. If, on what they leave, constant multiples of the others add up
to something that must be positive, they cannot all vanish. That is a certificate of the lowest
degree in the Positivstellensatz. It is tested at random points, so it holds with probability 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from gcsplan.figure.subfigure import weights_of
from gcsplan.model.residuals import squared_distance
from gcsplan.model.system import Equation, System
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.linear import dense
from gcsplan.numeric.roles import SIDE


class Identities:
    """Seeks such a proof among the equations of a `system`, whose figure has this `size`."""

    def __init__(self, system: System, size: float) -> None:
        self._guards = [e for e in system.conditions if e.relation == ">"]
        # An equation that may deviate proves nothing.
        inexact = {each.value for each in system.tolerances}
        equations = [e for e in system.equations if e.slots[-1] not in inexact]
        self._count = len(equations)
        unknowns = [register for node in system.nodes for register in node.registers]
        self._batch = batch = Batch([*equations, *self._guards], unknowns)
        self._x = batch.gather(system.values)
        roles = "".join(system.roles)
        self._weights = weights_of(roles, unknowns, self._x[: len(unknowns)], size)
        self._sides = [k for k, register in enumerate(batch.registers) if roles[register] == SIDE]
        self._rng = np.random.default_rng(0)

    @np.errstate(all="ignore")
    def contradiction(self) -> Sequence[Equation] | None:
        """A proof for every choice of sides, or None.

        The proof is given as the guard that cannot hold, or as an empty sequence if it needs none.
        """
        if len(self._sides) > limits.PROVEN_SIDES or max(self._batch.shape) > limits.LARGEST_PROVEN:
            return None
        proof = None
        for signs in product((1.0, -1.0), repeat=len(self._sides)):
            x = self._x.copy()
            x[self._sides] *= signs
            if (found := self._contradiction(x)) is None:
                return None
            if proof is None:
                proof = found
        return proof

    def _moved(self, x: Floats, moves: Floats) -> Floats:
        """Copies of `x`, a column for each of `moves`, which are in units of the weights."""
        points = np.repeat(x[:, None], moves.shape[1], axis=1)
        points[: len(moves)] += self._weights[:, None] * moves
        return points

    def _contradiction(self, x: Floats) -> list[Equation] | None:
        """`contradiction` for the one choice of sides that `x` has."""
        batch, count, n = self._batch, self._count, len(self._weights)
        # An equation is linear if its gradient is the same at two random points.
        here, there = (
            batch.linearise(point)[1] * self._weights[batch.columns]
            for point in self._moved(x, self._rng.normal(size=(n, 2))).T
        )
        scales = batch.row_scales(here)
        is_linear = batch.row_norms(here - there) == 0
        is_linear[count:] = False
        matrix = (dense(batch.rows, batch.columns, here, *batch.shape) * scales[:, None])[is_linear]
        misses = (batch.linearise(x)[0] * scales)[is_linear]
        if not (np.isfinite(matrix).all() and np.isfinite(misses).all()):
            return None
        inverse = np.linalg.pinv(matrix, limits.RANK_CUTOFF)
        if np.abs(misses - matrix @ (inverse @ misses)).max(initial=0.0) > limits.LEAST_PROVEN:
            return []

        # Sample the other equations at random solutions of the linear ones.
        moves = self._rng.normal(size=(n, count + limits.SPARE_SAMPLES))
        points = self._moved(x, moves - inverse @ (matrix @ moves + misses[:, None]))
        samples = batch.residual_rows(points) * scales[:, None]
        rows = samples[:count][~is_linear[:count]]
        _, sizes, span = np.linalg.svd(rows[np.isfinite(rows).all(axis=1)], full_matrices=False)
        kept = sizes > limits.LEAST_PROVEN
        span, sizes = span[kept], sizes[kept]

        def is_spanned(target: Floats) -> bool:
            shares = span @ target
            rounding = limits.IDENTICAL * (1 + np.abs(shares / sizes).sum())
            return bool(np.abs(target - shares @ span).max() <= rounding)

        guards = list(zip(self._guards, samples[count:]))
        if vanished := [guard for guard, values in guards if np.abs(values).max() < limits.EPSILON]:
            return vanished[:1]
        positive = [np.ones(moves.shape[1]), *[values for _, values in guards]]
        positive += [
            np.sqrt(values) for guard, values in guards if guard.residual is squared_distance
        ]
        return [] if any(map(is_spanned, positive)) else None
