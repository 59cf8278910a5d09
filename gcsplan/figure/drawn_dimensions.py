"""The dimensions and the place that a drawing has, as opposed to those that its problem states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from gcsplan.figure.subfigure import Subfigure
from gcsplan.model import residuals as r
from gcsplan.model.system import bind
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.roles import CONSTANT, DISTANCE
from gcsplan.numeric.scalar_root import root_in
from gcsplan.numeric.tolerances import ELSEWHERE
from gcsplan.plan.step import Condition


def as_drawn(
    conditions: Sequence[Condition], registers: Sequence[int], roles: str, x: Floats
) -> Floats:
    """`x`, which holds `registers`, with each given length and angle as its figure has it.

    One that several equations share is read by the first.
    """
    values = dict(zip(registers, x.tolist()))
    done = set()
    for formula, slots, relation, _ in conditions:
        is_angle = formula is plane_angle() and roles[slots[-1]] == CONSTANT
        lengths = [k for k, slot in enumerate(slots) if roles[slot] == DISTANCE]
        if relation != "=" or not (is_angle or lengths):
            continue
        k = -1 if is_angle else lengths[-1]
        if slots[k] not in done:
            done.add(slots[k])
            inputs = [values[i] for i in slots]
            values[slots[k]] = _angle(inputs) if is_angle else root_in(formula, inputs, k)
    return np.array(list(values.values()))


def count_dimensions(part: Subfigure) -> int:
    """How many lengths and angles are given. A coordinate is none, as `fix` copies it."""
    return sum(
        formula is plane_angle()
        or (len(slots) > 2 and any([part.roles[i] == DISTANCE for i in slots]))
        for formula, slots, relation, _ in part.conditions
        if relation == "="
    )


def brought_near(part: Subfigure, x: Floats) -> Floats:
    """The vector `x`, slid along each axis on which all its given coordinates are far off.

    Dragged there by one point, a loose figure would trail out behind it.
    """
    position, n = part.equations.position, len(part.unknowns)
    same = bind(r.same, (0, 0))[0]
    x = x.copy()
    gaps: dict[int, list[float]] = {}
    for formula, slots, relation, _ in part.conditions:
        if formula is same and relation == "=":
            own, given = sorted([position[i] for i in slots])
            if own < n <= given and part.axes[own] >= 0:
                gap = x[given] - x[own]
                is_far = abs(gap) > ELSEWHERE * part.manifold.weights[own]
                gaps.setdefault(part.axes[own], []).append(gap * is_far)
    for axis, own_gaps in gaps.items():
        # A gap that is not far counts as 0, and any such gap keeps the figure where it is.
        x[:n][part.axes == axis] += own_gaps[0] * all(own_gaps)
    return x


@cache
def plane_angle() -> Formula:
    """The formula of every equation that gives an angle in the plane, which is its last input."""
    return bind(r.turned, [(0, 0)] * 4 + [0, 0])[0]


def _angle(inputs: list[float]) -> float:
    """The drawn angle: of those that differ by whole turns, the nearest to the given one."""
    *ends, side, given = inputs
    drawn = r.signed_angle(ends[0:2], ends[2:4], ends[4:6], ends[6:8])
    assert isinstance(drawn, float)
    return given + math.remainder(side * drawn - given, 360) if math.isfinite(drawn) else given
