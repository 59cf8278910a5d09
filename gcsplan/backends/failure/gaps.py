"""Loci that do not meet, and by how much they miss.

A step says what kind each of its loci is. Their centres, radii and normals are read off the values
of its equations.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.plan.step import Condition, Step


class Gap(NamedTuple):
    """The `reason` why some `equations` cannot all hold; `nearest` is where they come closest."""

    reason: str
    equations: tuple[Condition, ...]
    nearest: Floats | None = None


class _Ball(NamedTuple):
    equation: Condition
    centre: Floats
    radius: float
    name: str


class _Quadric(NamedTuple):
    """A residual that is `curvature·d² + slope·d + value` at the point `start + d`."""

    start: Floats
    curvature: float
    slope: Floats
    value: float

    def as_ball(self) -> tuple[Floats, float]:
        """The vector from the centre of its circle or sphere to `start`, and the radius."""
        shift = self.slope / (2 * self.curvature)
        return shift, math.sqrt(max(float(shift @ shift) - self.value / self.curvature, 0.0))


def find_gap(step: Step, registers: list[float], space: int, scale: float) -> Gap | None:
    """Why a step that finds one point has no root, if two of its loci show it."""
    if not step.loci or len(step.loci) != len(step.equations):
        return None
    if len(step.unknowns) == len(step.equations) == 1:
        return _last_coordinate(step, registers, space, scale)
    if len(step.unknowns) != space or len(step.equations) != space:
        return None
    point = step.loci[0].point
    balls, flats = [], []
    for equation, locus in zip(step.equations, step.loci):
        if locus.kind == "other":
            continue
        quadric = _isotropic(equation, step.unknowns, registers, scale)
        if quadric is None:
            continue
        if locus.kind == "flat":
            flats.append((equation, quadric))
        elif quadric.curvature:
            shift, radius = quadric.as_ball()
            balls.append(_Ball(equation, quadric.start - shift, radius, locus.centre))
    for first, second in combinations(balls, 2):
        if gap := _between_balls(point, first, second):
            return gap
    for ball in balls:
        for equation, (start, _, slope, value) in flats:
            level = (value + slope @ (ball.centre - start)) / (slope @ slope)
            away = abs(level) * float(np.linalg.norm(slope))
            if away > ball.radius:
                flat = "line" if space == 2 else "plane"
                reason = (
                    f"{_span(ball.name, point)} = {ball.radius:.6g} cannot reach the {flat} "
                    f"that {point} must lie on, which is {away:.6g} from {ball.name}"
                )
                return Gap(reason, (ball.equation, equation), ball.centre - level * slope)
    if len(balls) == 3:
        spans = [f"{_span(ball.name, point)} = {ball.radius:.6g}" for ball in balls]
        return Gap(f"no point has {', '.join(spans[:2])} and {spans[2]}", step.equations)
    if len(flats) == space:
        flat = "lines" if space == 2 else "planes"
        return Gap(f"the {flat} that {point} must lie on do not cross", step.equations)
    return None


def _span(*ends: str) -> str:
    """The name of a distance in a message: `AB`, or `distance(top, left)` for longer names."""
    short = all(re.fullmatch(r"[A-Z]['\d]*", end) for end in ends)
    ends = tuple(sorted(ends))
    return "".join(ends) if short else f"distance({', '.join(ends)})"


def _between_balls(point: str, first: _Ball, second: _Ball) -> Gap | None:
    """The triangle inequality that two circles or spheres break, if they break one."""
    *short, (length, longest) = sorted(
        [
            (first.radius, _span(first.name, point)),
            (second.radius, _span(second.name, point)),
            (math.dist(first.centre, second.centre), _span(first.name, second.name)),
        ]
    )
    reach = short[0][0] + short[1][0]
    if reach >= length:
        return None
    digits = 6 if length - reach > 1e-4 * length else 12
    terms = " + ".join(sorted(name for _, name in short))
    reason = f"{terms} = {reach:.{digits}g} cannot reach {longest} = {length:.{digits}g}"
    return Gap(reason, (first.equation, second.equation), (first.centre + second.centre) / 2)


def _last_coordinate(step: Step, registers: list[float], space: int, scale: float) -> Gap | None:
    """The gap between a point's circle or sphere and the line that its other coordinates fix."""
    kind, name, point, _ = step.loci[0]
    if kind != "ball" or step.unknowns[0] not in point:
        return None
    axis = point.index(step.unknowns[0])
    quadric = _isotropic(step.equations[0], point, registers, scale)
    if quadric is None or not quadric.curvature:
        return None
    shift, radius = quadric.as_ball()
    away = math.hypot(*np.delete(shift, axis))
    reason = (
        f"{name} must lie on a {'circle' if space == 2 else 'sphere'} of radius "
        f"{radius:.6g}, and on a line that passes {away:.6g} from its centre"
    )
    return Gap(reason, step.equations) if away > radius else None


def _isotropic(
    equation: Condition, unknowns: Sequence[int], registers: list[float], scale: float
) -> _Quadric | None:
    """An equation as a quadric in a point's coordinates, if it is a ball or a flat."""
    space = len(unknowns)
    start = np.nan_to_num([registers[i] for i in unknowns], posinf=0.0, neginf=0.0)
    # One more point, with nothing special about it, tests the fit.
    probe = np.array([0.37, -0.61, 0.83][:space])
    moves = scale * np.vstack([np.zeros(space), np.eye(space), -np.eye(space), probe])
    inputs = np.tile([registers[slot] for slot in equation.slots], (len(moves), 1))
    for column, slot in enumerate(equation.slots):
        if slot in unknowns:
            inputs[:, column] = (start + moves)[:, unknowns.index(slot)]
    values = evaluate_rows(equation.formula, inputs)[:, 0]
    ahead, behind = values[1 : space + 1], values[space + 1 : -1]
    curvature, slope = float(np.mean(ahead + behind) / 2 - values[0]), (ahead - behind) / 2
    fitted = curvature * probe @ probe + slope @ probe + values[0]
    if not abs(fitted - values[-1]) < 1e-9 * np.abs(values).max():
        return None
    return _Quadric(start, curvature / scale / scale, slope / scale, float(values[0]))
