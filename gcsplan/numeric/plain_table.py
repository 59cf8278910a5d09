"""The stand-in for `table.NativeTable` where nothing is compiled, and the choice between them."""

from __future__ import annotations

from collections.abc import Iterator, MutableSequence, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.kernels import array_function, register_loop, scalar_function
from gcsplan.numeric.rows import joined
from gcsplan.numeric.table import COMPILED, NativeTable

# Below this many rows of each formula, plain floats beat the overhead of NumPy's calls.
_FEW = 16


class PlainTable:
    """A `NativeTable` in plain Python: generated functions, on arrays or on floats."""

    def __init__(
        self, formulas: Sequence[Formula], positions: Any, shared: int = 0, writes: bool = False
    ) -> None:
        self._formulas, self._positions = formulas, np.asarray(positions, np.intp)
        self._shared = shared
        widths = [each.arity - shared + (len(each.outputs) if writes else 0) for each in formulas]
        self._starts = list(accumulate(widths, initial=0))
        self._is_varied = len(formulas) < _FEW * len(set(formulas))

    @cached_property
    def _rows(self) -> list[tuple[Formula, list[int]]]:
        positions, starts = self._positions.tolist(), self._starts
        return [(f, positions[a:b]) for f, a, b in zip(self._formulas, starts, starts[1:])]

    @cached_property
    def _groups(self) -> list[tuple[Formula, Any, Any, Any]]:
        """Each formula with its rows, its inputs' positions and its other outputs' places."""
        rows: dict[Formula, list[int]] = {}
        for row, formula in enumerate(self._formulas):
            rows.setdefault(formula, []).append(row)
        starts = np.array(self._starts)
        places = np.cumsum([0] + [len(each.outputs) - 1 for each in self._formulas])
        return [
            (
                formula,
                np.array(own),
                self._positions[starts[own] + np.arange(formula.arity - self._shared)[:, None]],
                places[own] + np.arange(len(formula.outputs) - 1)[:, None],
            )
            for formula, own in rows.items()
        ]

    @cached_property
    def _runs(self) -> list[tuple[Any, list[Any]]]:
        """The loop for each run of rows with one formula, and their positions."""
        runs = groupby(self._rows, itemgetter(0))
        return [(register_loop(formula), [own for _, own in run]) for formula, run in runs]

    def run(self, registers: MutableSequence[float]) -> None:
        """Run each row in turn on some registers, and write its outputs there."""
        for loop, rows in self._runs:
            loop(registers, rows)

    def evaluate(self, x: Floats, *shared: float) -> tuple[Floats, Floats]:
        """An array of the rows' first outputs, and one of all their others."""
        if self._is_varied:
            with suppress(ArithmeticError, ValueError):
                return self._on_floats(x.tolist(), shared)
        firsts = np.empty(len(self._formulas))
        others = np.empty(sum([places.size for _, _, _, places in self._groups]))
        with np.errstate(all="ignore"):
            for formula, rows, inputs, places in self._groups:
                firsts[rows], *rest = array_function(formula)(*x[inputs], *np.array(shared))
                for own, values in zip(places, rest):
                    others[own] = values
        return firsts, others

    def _on_floats(self, values: list[float], shared: Sequence[float]) -> tuple[Floats, Floats]:
        firsts, others = [], []
        for formula, inputs in self._rows:
            outputs = scalar_function(formula)(*[values[i] for i in inputs], *shared)
            firsts.append(outputs[0])
            others += outputs[1:]
        return np.array(firsts, float), np.array(others, float)

    def extremes(self, x: Floats, last: float) -> tuple[float, float]:
        """The least and the greatest first output, or NaN. The rows share their `last` input."""
        firsts = self.evaluate(x, last)[0]
        return float(firsts.min(initial=np.inf)), float(firsts.max(initial=-np.inf))

    def _on_columns(
        self, lines: list[Any], *shared: Floats
    ) -> Iterator[tuple[list[Any], list[int]]]:
        """Each row's outputs, and their positions."""
        for formula, own in self._rows:
            count = formula.arity - len(shared)
            yield array_function(formula)(*[lines[i] for i in own[:count]], *shared), own[count:]

    @np.errstate(all="ignore")
    def run_columns(self, upper: Floats, lower: Floats, constants: Floats) -> None:
        """Run on many vectors, and write each row's outputs to their lines."""
        lines = [*upper, *lower, *constants]
        for outputs, positions in self._on_columns(lines):
            for values, position in zip(outputs, positions):
                lines[position][:] = values

    @np.errstate(all="ignore")
    def column_extremes(
        self, upper: Floats, lower: Floats, constants: Floats, last: Floats
    ) -> tuple[Floats, Floats]:
        """`extremes` for each of many vectors, with an array for `last`."""
        least, greatest = np.full(len(last), np.inf), np.full(len(last), -np.inf)
        for outputs, _ in self._on_columns([*upper, *lower, *constants], last):
            np.minimum(least, outputs[0], out=least)
            np.maximum(greatest, outputs[0], out=greatest)
        return least, greatest


Table: TypeAlias = NativeTable | PlainTable


def table_of(
    formulas: Sequence[Formula], positions: Any, shared: int = 0, writes: bool = False
) -> Table:
    """A table of these formulas: a `NativeTable` if that is compiled, or else a `PlainTable`."""
    if COMPILED:
        return NativeTable(formulas, positions, shared, writes)
    return PlainTable(formulas, positions, shared, writes)


def call_table(calls: Sequence[Call]) -> Table:
    """A table that will `run` these calls in order."""
    positions = joined([call.inputs + call.outputs for call in calls])
    return table_of([call.formula for call in calls], positions, writes=True)
