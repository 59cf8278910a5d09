"""The result of a sweep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.plan.figure import describe_output, measured

if TYPE_CHECKING:
    from gcsplan.backends.sweep.evaluation import Evaluator


class Table(Mapping[str, Any]):
    """Objects by name, as in a `Solution`, with a first axis for the rows of a sweep.

    `ok` is true for each row that meets every constraint; the others hold NaN. `params` has the
    values that were swept. `locks` has their values at each place where a followed branch ends.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        values: Floats,
        figure: Floats,
        ok: np.ndarray,
        locks: Sequence[dict[str, float]] = (),
    ) -> None:
        construction = evaluator.construction
        self._outputs, self._origin = construction.outputs, construction.origin
        self._measures, self._names = construction.measures, construction.names
        self._places, self._figure = evaluator.places, figure
        self.ok = ok
        self.params: dict[str, Floats] = dict(zip(evaluator.names, values))
        self.locks = tuple(locks)

    def __getitem__(self, name: str) -> Any:
        numbers = self._figure[self._places[name]].T
        if name in self._measures:
            return np.where(self.ok, measured(self._measures[name].formula, numbers), np.nan)
        return describe_output(self._outputs[name], numbers, self._origin)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} objects in {len(self.ok)} rows, {self.ok.sum()} ok>"
