"""2B filtering by HC4 (Benhamou, Goualard, Granvilliers and Puget 1999).

A sweep revises all relations of one form in all boxes at once, so it costs a few array operations
for each instruction of each form.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals, Mask
from gcsplan.backends.interval.evaluation import evaluate, revise
from gcsplan.numeric.formula import Call, Formula
from gcsplan.plan.step import Condition

_ZERO, _NOT_NEGATIVE = np.zeros((2, 1, 1)), np.array([0.0, np.inf]).reshape(2, 1, 1)


def registers_of(relation: Condition | Call) -> tuple[int, ...]:
    """The registers that a condition reads, or that a call reads and writes."""
    return relation.inputs + relation.outputs if isinstance(relation, Call) else relation.slots


class Filter:
    """Narrows the registers `free` of boxes that keep each register in its `row`."""

    def __init__(
        self, relations: Iterable[Condition | Call], row: Mapping[int, int], free: Collection[int]
    ) -> None:
        forms: dict[tuple[Formula, str], list[tuple[int, ...]]] = {}
        for each in relations:
            relation = "call" if isinstance(each, Call) else each.relation
            forms.setdefault((each.formula, relation), []).append(registers_of(each))
        self._forms = []
        for (formula, relation), uses in forms.items():
            places = (*range(formula.arity), *formula.outputs)
            writes = [
                (place, use, row[register])
                for use, registers in enumerate(uses)
                for place, register in zip(places, registers)
                if register in free
            ]
            wanted = tuple(sorted({place for place, _, _ in writes if place < formula.arity}))
            table = np.array([[row[i] for i in registers] for registers in uses]).T
            self._forms.append((formula, relation, table, wanted, writes))

    def sweep(self, boxes: Intervals) -> Mask:
        """Narrow `boxes` in place. False for those that hold no solution."""
        alive = np.ones(boxes.shape[2], bool)
        for formula, relation, table, wanted, writes in self._forms:
            values = evaluate(formula, [boxes[:, rows] for rows in table[: formula.arity]])
            nodes = values.nodes
            targets = [boxes[:, rows] for rows in table[formula.arity :]]
            targets = targets or [_ZERO if relation == "=" else _NOT_NEGATIVE]
            for output, target in zip(formula.outputs, targets):
                nodes[output] = np.minimum(nodes[output], target)
                alive &= (ia.width(nodes[output]) >= 0).all(axis=0)
            revise(values, wanted)
            for place, use, row in writes:
                np.minimum(boxes[:, row], nodes[place][:, use], out=boxes[:, row])
        return alive & (ia.width(boxes) >= 0).all(axis=0)  # type: ignore[no-any-return]
