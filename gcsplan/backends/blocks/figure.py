"""A whole figure as blocks, one for each connected piece, for methods that need no plan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.elimination import Echelon
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import SCALING, UNKNOWN
from gcsplan.numeric.tolerances import DEPENDENT_ROW, RANK_MISS, RANK_REACH
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Condition, Step


def pieces(
    construction: Construction, registers: list[float]
) -> Iterator[tuple[StepSystem, PosedBlock]]:
    """A block and its start for each connected piece of the figure.

    Each has independent equations, which may be fewer than its unknowns.
    """
    roles = construction.roles
    unknowns_of: dict[Condition, list[int]] = {}
    for condition in construction.conditions:
        own = [i for i in condition.slots if roles[i] in UNKNOWN]
        if own and condition.relation == "=":
            unknowns_of[condition] = own
    joined: Partition[int] = Partition()
    for own in unknowns_of.values():
        for register in own[1:]:
            joined.join(own[0], register)
    groups: dict[int, list[Condition]] = {}
    for condition, own in unknowns_of.items():
        groups.setdefault(joined.find(own[0]), []).append(condition)
    size = _drawn_size(construction)
    for equations in groups.values():
        unknowns = tuple(
            dict.fromkeys([i for equation in equations for i in unknowns_of[equation]])
        )
        block = StepSystem(Step(op="", unknowns=unknowns, equations=tuple(equations)), construction)
        kept = _independent(block, block.pose(registers, size))
        if len(kept) < len(equations):
            own_equations = tuple([equations[row] for row in kept])
            block = StepSystem(
                Step(op="", unknowns=unknowns, equations=own_equations), construction
            )
        if kept:
            yield block, block.pose(registers, size)


def _drawn_size(construction: Construction) -> float:
    """The width of the sketch, else its largest length."""
    values = construction.values
    points = construction.points
    width = max([float(np.ptp([values[i] for i in axis])) for axis in zip(*points)], default=0.0)
    lengths = (abs(x) for x, role in zip(values, construction.roles) if role in SCALING)
    return width or max(lengths, default=0.0) or 1.0


@np.errstate(all="ignore")
def _independent(block: StepSystem, posed: PosedBlock) -> list[int]:
    """The numbers of a largest independent set of a block's equations.

    It is judged at a solution if one is near: what follows by a theorem does not in a rough sketch.
    """
    equations, n = block.equations, block.count
    x, errors, *_ = project(equations, posed.target, posed.weights)
    if not (errors.max() < RANK_MISS and posed.apart(x[:n], posed.target[:n]) < RANK_REACH):
        x = posed.target.copy()
        x[:n] += 1e-3 * posed.weights * np.random.default_rng(0).normal(size=n)
    entries: Floats = np.nan_to_num(equations.linearise(x)[1]) * posed.weights[equations.columns]
    entries *= equations.row_scales(entries)[equations.rows]
    rows: list[dict[int, float]] = [{} for _ in range(equations.shape[0])]
    for row, column, entry in zip(
        equations.rows.tolist(), equations.columns.tolist(), entries.tolist()
    ):
        rows[row][column] = rows[row].get(column, 0.0) + entry
    rows = [{i: x for i, x in row.items() if abs(x) > DEPENDENT_ROW**1.5} for row in rows]
    echelon = Echelon(DEPENDENT_ROW, lambda column: -column)
    return [number for number, row in enumerate(rows) if echelon.add(row)]
