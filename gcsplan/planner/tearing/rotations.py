"""A closed form for a cluster's rotation in space, from three bars to points that are known.

Two bars at one of its points place that point, as three spheres do. The third then places another
point, which lies on a circle. The quaternion is that of the two turns which bring them there.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from gcsplan.model.residuals import unit_length
from gcsplan.model.system import Registers, bind
from gcsplan.numeric.formula import Formula, Number, root, trace
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.vectors import (
    Vector,
    add,
    cross,
    dot,
    normalised,
    rejection,
    scaled,
    square,
    sub,
)
from gcsplan.plan.step import Condition, Stage, Step

_ROUNDING = 1e-10


class _Bar(NamedTuple):
    """`|turned(tip - tail) + pivot - end| = length`, where `arm` is the tail and the tip."""

    row: int
    arm: Registers
    pivot_end_length: Registers


def rotation_stage(step: Step, rotation: Registers, rows: Sequence[int]) -> Stage | None:
    """The stage that finds a rotation, if these `rows` include its norm and three such bars."""
    norm = bind(unit_length, [rotation])
    norms = [row for row in rows if step.equations[row][:2] == norm]
    bars = [bar for row in rows if (bar := _bar(step, rotation, row))]
    if not norms:
        return None
    for first, second in combinations(bars, 2):
        for third in bars:
            if first.arm == second.arm != third.arm:
                chosen = first, second, third
                inputs = first.arm + third.arm + sum([bar.pivot_end_length for bar in chosen], ())
                return Stage(_formula(), inputs, rotation, (*[b.row for b in chosen], norms[0]))
    return None


def _bar(step: Step, rotation: Registers, row: int) -> _Bar | None:
    equation = step.equations[row]
    read = set(equation.slots)
    points = [p for p in step.parts if p.kind == "point" and read.issuperset(p.registers)]
    arm = sum([p.registers for p in points if p.frame], ())
    ends = sum([p.registers for p in points if not p.frame], ())
    length = tuple(read.difference(rotation, arm, ends))
    if (len(arm), len(ends), len(length)) == (6, 6, 1):  # two points, two points and a number
        for order in (ends, ends[3:] + ends[:3]):
            if _is_bar(equation, rotation + arm + order + length):
                return _Bar(row, arm, order + length)
    return None


def _is_bar(equation: Condition, registers: Registers) -> bool:
    """Whether an equation is that of a `_Bar` on these registers.

    It is tried at random values, which a different formula would pass with probability 0.
    """
    rng = random.Random(0)
    x: list[Any] = [rng.uniform(-1, 1) for _ in registers]
    x[:4] = normalised(x[:4])
    value = dict(zip(registers, x))
    q, tail, tip, pivot, end, length = x[:4], x[4:7], x[7:10], x[10:13], x[13:16], x[16]
    span = add(_turned(q, sub(tip, tail)), sub(pivot, end))
    try:
        (residual,) = outputs_at(equation.formula, equation.slots, value)
    except (ArithmeticError, ValueError):
        return False
    return bool(abs(length * length + residual - square(span)) < _ROUNDING)


def _turned(q: Vector, v: Vector) -> list[Number]:
    twice = scaled(cross(q[1:], v), 2.0)
    return add(add(v, scaled(twice, q[0])), cross(q[1:], twice))


def _shortest_turn(old: Vector, new: Vector) -> list[Number]:
    return normalised([square(old) + dot(old, new), *cross(old, new)])


def _on_planes(planes: Sequence[tuple[Vector, Number]], size: Number, sign: Number) -> list[Number]:
    """A vector whose square is `size`, and whose products with two normals are given."""
    (m, a), (n, b) = planes
    along = cross(m, n)
    foot = scaled(add(scaled(cross(n, along), a), scaled(cross(along, m), b)), 1 / square(along))
    return add(foot, scaled(along, sign * root((size - square(foot)) / square(along))))


@cache
def _formula() -> Formula:
    """From two arms, three bars, four residuals and three signs. The norm's residual must be 0."""

    def quaternion(x: list[Number]) -> list[Number]:
        near, far = sub(x[3:6], x[0:3]), sub(x[9:12], x[6:9])
        bars = x[12:19], x[19:26], x[26:33]
        residuals, signs = x[33:37], x[37:]
        planes: list[tuple[Vector, Number]] = []
        for arm, bar, residual in zip((near, near, far), bars, residuals):
            pivot, end, length = bar[:3], bar[3:6], bar[6]
            gap = sub(pivot, end)
            planes.append((gap, (length * length + residual - square(gap) - square(arm)) / 2))
        axis = _on_planes(planes[:2], square(near), signs[0])
        other = _on_planes([planes[2], (axis, dot(near, far))], square(far), signs[1])
        q = _shortest_turn(near, axis)
        p = _shortest_turn(rejection(_turned(q, far), axis), rejection(other, axis))
        vector = add(add(scaled(q[1:], p[0]), scaled(p[1:], q[0])), cross(p[1:], q[1:]))
        return scaled([p[0] * q[0] - dot(p[1:], q[1:]), *vector], signs[2])

    return trace(40, quaternion)
