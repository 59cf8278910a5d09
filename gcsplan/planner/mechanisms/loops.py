"""Closed forms for the screws of a loop, from what the other screws leave unchanged.

Take one screw out of a loop, and cut the rest into two runs. If the first run leaves a point, a
plane or a direction where it is, and the second another, then a distance or an angle between those
two is known without solving either run. That is one equation in the one screw, of the first degree
in its cosine and sine or of the second in its length (Kecskeméthy and Hiller 1992). Paden and
Kahan's subproblems, the law of cosines and Pieper's solution of an arm are all of this kind.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, chain
from typing import Any, NamedTuple

from gcsplan.model.residuals import Residual
from gcsplan.model.system import Registers, bind
from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.poses import Pose
from gcsplan.numeric.tolerances import SAME_AXIS, WEAK_HARMONIC
from gcsplan.numeric.vectors import Vector, add, cross, dot, normalised, scaled, square, sub

POINT, PLANE, DIRECTION = "point", "plane", "direction"


def _z_axis(frame: Pose) -> Vector:
    return poses.axis(frame, "z")


class Way(NamedTuple):
    """A run of screws, each of which `turns` or slides, and the registers of the poses `between`.

    Those are `witnessed` at the witness, and `varied` with other params, if there are any. Lengths
    are measured in `size`, which is a power of two so that dividing by it is exact.
    """

    turns: Sequence[bool]
    between: Sequence[Registers]
    witnessed: Sequence[Pose]
    varied: Sequence[Pose]
    size: float


class LoopElement(NamedTuple):
    """A point, a plane or a direction, by the frames of a run.

    It is at the frame numbered `frame`, with that frame's `axis` as its normal or its direction.
    With an `other` frame, a point is where the two z axes meet, and a plane lies along both.
    """

    kind: str
    frame: int
    axis: str = "z"
    other: int = -1

    def at(self, frames: Sequence[Pose]) -> tuple[Vector, Vector]:
        """A point on it, and its normal or its direction."""
        own = frames[self.frame]
        point, vector = own[:3], poses.axis(own, self.axis)
        if self.other < 0:
            return point, vector
        far, along = frames[self.other][:3], _z_axis(frames[self.other])
        normal = cross(vector, along)
        if self.kind == PLANE:
            return point, normalised(normal)
        share = dot(cross(sub(far, point), along), normal) / square(normal)
        return add(point, scaled(vector, share)), vector


# An element that the first run keeps, and one that the second does.
ElementPair = tuple[LoopElement, LoopElement]
_MEASURED = (POINT, POINT), (POINT, PLANE), (PLANE, POINT), (DIRECTION, DIRECTION)


def _is_zero(vector: Any, size: float = 1.0) -> bool:
    return math.hypot(*vector) <= SAME_AXIS * size


def _kept(
    turns: Sequence[bool], frames: Sequence[Pose], run: range, size: float
) -> list[LoopElement]:
    """The elements that no screw of a run moves. With an empty run, those at the end frame."""
    if not run:
        at = len(turns)
        return [
            LoopElement(POINT, at),
            *[LoopElement(k, at, a) for k in (PLANE, DIRECTION) for a in "xyz"],
        ]
    turning, sliding = [k for k in run if turns[k]], [k for k in run if not turns[k]]
    first = (turning or sliding)[0]
    askew = [
        k
        for k in turning or sliding
        if not _is_zero(cross(_z_axis(frames[first]), _z_axis(frames[k])))
    ]
    if not turning:
        directions = [LoopElement(DIRECTION, first, axis) for axis in "xyz"]
        if askew:
            planes = [LoopElement(PLANE, first, other=askew[0])]
        else:
            planes = [LoopElement(PLANE, first, axis) for axis in "xy"]
    elif askew:
        directions, planes = [], []
    else:
        directions, planes = [LoopElement(DIRECTION, first)], [LoopElement(PLANE, first)]
    kept = directions + [
        plane
        for plane in planes
        if _is_zero([dot(plane.at(frames)[1], _z_axis(frames[k])) for k in sliding])
    ]
    if not sliding:
        point = LoopElement(POINT, first, other=askew[0] if askew else -1)
        arms = [cross(sub(point.at(frames)[0], frames[k][:3]), _z_axis(frames[k])) for k in turning]
        if all([_is_zero(arm, size) for arm in arms]):
            kept.append(point)
    return kept


def frames_of(between: Sequence[Pose]) -> list[Pose]:
    """The frames of a way's screws and of its end, seen from its start with all screws at 0."""
    return list(accumulate(between, poses.compose))


def _pairs(turns: Sequence[bool], frames: Sequence[Pose], size: float) -> Iterator[ElementPair]:
    for cut in range(len(turns), 0, -1):
        firsts = _kept(turns, frames, range(cut), size)
        if not firsts:
            continue
        for second in _kept(turns, frames, range(cut, len(turns)), size):
            yield from [
                (first, second) for first in firsts if (first.kind, second.kind) in _MEASURED
            ]


def invariant_pairs(way: Way) -> list[ElementPair]:
    """The pairs of elements whose measure a way keeps, for all amounts and all params."""
    found = list(dict.fromkeys(_pairs(way.turns, frames_of(way.witnessed), way.size)))
    lasting = set(_pairs(way.turns, frames_of(way.varied), way.size)) if way.varied else found
    return [pair for pair in found if pair in lasting]


def _measure(
    pair: ElementPair, first: Sequence[Vector], second: Sequence[Vector], size: Number
) -> Number:
    if pair[0].kind == DIRECTION:
        return dot(first[1], second[1])
    span = sub(second[0], first[0])
    if pair[0].kind == pair[1].kind:
        return square(span) / (2 * size * size)
    return dot(span, (first if pair[0].kind == PLANE else second)[1]) / size


def misses(pair: ElementPair, frames: Sequence[Pose], size: Number, *ends: Pose) -> list[Number]:
    """How far a pair's measure has changed, for each pose that the way's end may have."""
    first, second = (element.at(frames) for element in pair)
    kept = _measure(pair, first, second, size)
    end = frames[-1]
    point = poses.components(end, sub(second[0], end[:3]))
    vector = poses.components(end, second[1])
    moved = [(poses.placed(pose, point), poses.rotated(pose, vector)) for pose in ends]
    return [_measure(pair, first, each, size) - kept for each in moved]


def samples(is_turn: bool, size: Number) -> list[Vector]:
    """Three amounts of a screw, from whose values `coefficients` finds an equation's."""
    return [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0)] if is_turn else [(size,), (0.0,), (-size,)]


def coefficients(is_turn: bool, values: Vector) -> list[Number]:
    """An equation's three coefficients, from its `values` at the `samples`.

    They are of the cosine, the sine and 1; or of the square of a slide, the slide and 1, with
    lengths in units of the way's size.
    """
    mean, half = (values[0] + values[2]) / 2, (values[0] - values[2]) / 2
    return [half, values[1] - mean, mean] if is_turn else [mean - values[1], half, values[1]]


def _equation(
    is_turn: bool, pair: ElementPair, frames: Sequence[Pose], size: Number
) -> list[Number]:
    """The coefficients of a pair's equation in the screw that closes a loop.

    The way from that screw back to it ends where the screw, undone, leads.
    """
    undone = [[*amount[:-1], -amount[-1]] for amount in samples(is_turn, size)]
    ends = [poses.screwed(poses.IDENTITY, amount) for amount in undone]
    return coefficients(is_turn, misses(pair, frames, size, *ends))


def single_root(is_turn: bool, equations: Sequence[Vector], size: Number) -> list[Number]:
    """The amount that meets several equations, which have one root in common.

    It is found by least squares, which stays regular as long as any of them tell the amount.
    """
    a, b, c = zip(*equations)
    if not is_turn:
        return [-size * dot(b, c) / dot(b, b)]
    ab, ac, bc = dot(a, b), dot(a, c), dot(b, c)
    return normalised([ab * bc - dot(b, b) * ac, ab * ac - dot(a, a) * bc])


class LoopEquations(NamedTuple):
    """The `pairs` whose equations give a screw one root, or the pair that gives it two."""

    is_single: bool
    pairs: tuple[ElementPair, ...]


def choose(is_turn: bool, way: Way) -> LoopEquations | None:
    """The equations that give a screw from the way round the rest of its loop, if any do."""
    found = invariant_pairs(way)
    if not found:
        return None
    formula, _ = bind(solver(is_turn, LoopEquations(False, tuple(found))), (0, *way.between))
    numbers = scalar_function(formula)(way.size, *chain(*way.witnessed))
    equations = dict(zip(found, zip(*[numbers[k::3] for k in range(3)])))
    strength = {pair: math.hypot(a, b) for pair, (a, b, _) in equations.items()}
    found = [pair for pair in found if strength[pair] > WEAK_HARMONIC]
    if not found:
        return None
    best = max(found, key=strength.__getitem__)
    a, b, _ = equations[best]
    if is_turn:
        crossing = [abs(a * equations[p][1] - b * equations[p][0]) / strength[p] for p in found]
        single = found if max(crossing) > WEAK_HARMONIC * strength[best] else []
    else:
        single = [pair for pair in found if abs(equations[pair][0]) < SAME_AXIS * strength[pair]]
    return LoopEquations(bool(single), tuple(single or [best]))


@cache
def solver(is_turn: bool, choice: LoopEquations) -> Residual:
    """The function from a size and a loop's poses to the single root, or to the equations."""

    def solve(size: Number, *between: Pose) -> list[Number]:
        frames = frames_of(between)
        equations = [_equation(is_turn, pair, frames, size) for pair in choice.pairs]
        return single_root(is_turn, equations, size) if choice.is_single else [*chain(*equations)]

    return solve
