"""The second derivatives of many equations, each times a multiplier: a Lagrangian's Hessian."""

from __future__ import annotations

from functools import cache

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, Term, trace
from gcsplan.numeric.kernels import largest
from gcsplan.numeric.plain_table import table_of
from gcsplan.numeric.rows import joined


@cache
def _hessian(formula: Formula, wanted: tuple[int, ...]) -> tuple[Formula, list[tuple[int, int]]]:
    """A formula for the second derivatives by the inputs `wanted`, and the two inputs of each.

    It takes a multiplier as one more input, and gives that multiplier and then its products with
    the derivatives. Those that are always 0 are left out.
    """
    slopes = gradient(formula, wanted)
    pairs = []

    def products(inputs: list[Number]) -> list[Number]:
        *arguments, multiplier = inputs
        results = [multiplier]
        for first, output in zip(wanted, slopes.outputs[1:]):
            slope = Formula(slopes.arity, slopes.code, (output,))
            for second, value in zip(wanted, gradient(slope, wanted)(*arguments)[1:]):
                if isinstance(value, Term) or value:
                    pairs.append((first, second))
                    results.append(multiplier * value)
        return results

    return trace(formula.arity + 1, products), pairs


class Curvature:
    """The sparse Hessian of a batch's Lagrangian.

    Its entries lie at `rows` and `columns`, which both number the unknowns of the batch.
    """

    def __init__(self, batch: Batch) -> None:
        n = batch.shape[1]
        formulas, positions, places = [], [], []
        for row, (formula, slots) in enumerate(zip(batch.table.formulas, batch.slots)):
            second, pairs = _hessian(formula, tuple([k for k, i in enumerate(slots) if i < n]))
            if pairs:
                formulas.append(second)
                positions.append([*slots, len(batch.registers) + row])
                places += [(slots[first], slots[other]) for first, other in pairs]
        self.rows, self.columns = joined(places).reshape(-1, 2).T
        self._table = table_of(formulas, joined(positions))

    def entries(self, x: Floats, multipliers: Floats) -> Floats:
        """The entries at the batch's vector `x`, with a multiplier for each row; 0 if undefined."""
        entries = self._table.evaluate(np.concatenate([x, multipliers]))[1]
        return entries if largest(entries) < np.inf else np.nan_to_num(entries, posinf=0, neginf=0)
