"""Similarities that carry a block's sketch to where its inputs are, frame by frame.

Far along a construction a block's inputs lie nowhere near their sketch, but have much its shape. A
turn is a unit complex number or quaternion, fitted by least squares.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gcsplan.numeric.rotations import best_quaternions
from gcsplan.numeric.vectors import cross
from gcsplan.plan.step import RegisterGroup

Numbers = list[float]


class Similarity(NamedTuple):
    """A turn that takes the centre `before` to `after`."""

    turn: Numbers
    before: Numbers
    after: Numbers


class Carrier:
    """Moves, turns and scales the sketch of a block to fit its inputs.

    `parts` and `lengths` hold positions in `sketch`, which has first the unknowns, then `inputs`,
    then numbers that the block does not read.
    """

    def __init__(
        self,
        parts: Sequence[RegisterGroup],
        inputs: range,
        sketch: Numbers,
        lengths: list[int],
        space: int,
    ) -> None:
        self._parts, self._sketch, self._lengths, self._space = parts, sketch, lengths, space
        self._count = inputs.stop
        no_turn = [1.0, 0.0] if space == 2 else [1.0, 0.0, 0.0, 0.0]
        self._still = Similarity(no_turn, [0.0] * space, [0.0] * space)
        # By frame, the points and directions that are inputs.
        self._known: dict[int, list[RegisterGroup]] = {0: []}
        points: dict[int, list[Numbers]] = {}
        for part in parts:
            known = self._known.setdefault(part.frame, [])
            if part.kind != "rotation" and all([i in inputs for i in part.registers]):
                known.append(part)
            if part.kind == "point":
                points.setdefault(part.frame, []).append([sketch[i] for i in part.registers])
        self.width = max(
            [max(axis) - min(axis) for own in points.values() for axis in zip(*own)], default=0.0
        )

    def fit(self, x: Numbers) -> tuple[dict[int, Similarity], float]:
        """The motion of each frame from the sketch to the inputs in `x`, and the change of size."""
        motions = {}
        drawn = built = 0.0
        for frame, parts in self._known.items():
            points = [part.registers for part in parts if part.kind == "point"]
            before, old = _centred([[self._sketch[i] for i in own] for own in points], self._space)
            after, new = _centred([[x[i] for i in own] for own in points], self._space)
            spreads = [sum([c * c for v in vectors for c in v]) for vectors in (old, new)]
            # Points that meet, in the sketch or but for rounding, show neither a turn nor a size.
            rounding = 1e-20 * spreads[0] + 1e-26 * sum([c * c for c in after])
            if spreads[0] > 1e-12 * self.width * self.width and spreads[1] > rounding:
                drawn, built = drawn + spreads[0], built + spreads[1]
            else:
                old, new = [], []
            for kind, _, own in parts:
                if kind == "direction":
                    old.append([self._sketch[i] * self.width for i in own])
                    new.append([x[i] * self.width for i in own])
            motions[frame] = Similarity(_best_turn(old, new) or self._still.turn, before, after)
        return motions, math.sqrt(built / drawn) if drawn else 1.0

    def restrained(self, motions: dict[int, Similarity]) -> list[dict[int, Similarity]]:
        """Four ever more restrained forms of `motions`, for blocks tied to axes or the origin.

        They are: as given, with frame 0 only sliding, with frame 0 still, and with all frames
        still.
        """
        sliding = motions[0]._replace(turn=self._still.turn)
        still = dict.fromkeys(motions, self._still)
        return [motions, {**motions, 0: sliding}, {**motions, 0: self._still}, still]

    def trial(self) -> dict[int, Similarity]:
        """Motions with nothing special about them, to test which leave the equations alone."""
        space, width = self._space, self.width or 1.0
        motions = {}
        for number, frame in enumerate(self._known):
            turn = _unit([0.6 + number, 0.5, -0.3, 0.4][: 2 * space - 2])
            shift = [width * (0.7 + number) / (axis + 1) for axis in range(space)]
            motions[frame] = Similarity(turn, self._still.before, shift)
        return motions

    def carried(self, motions: dict[int, Similarity], scale: float) -> Numbers:
        """The unknowns and inputs of the sketch, after these motions and this change of size."""
        sketch = self._sketch
        x = sketch.copy()
        for i in self._lengths:
            x[i] *= scale
        for kind, frame, own in self._parts:
            turn, before, after = motions[frame]
            if kind == "point":
                arm = _turned(turn, [sketch[i] - c for i, c in zip(own, before)])
                moved = [c + scale * along for c, along in zip(after, arm)]
            elif kind == "direction":
                moved = _turned(turn, [sketch[i] for i in own])
            else:
                drawn = _product(motions[0].turn, [sketch[i] for i in own])
                moved = _product(drawn, _conjugate(turn))
            for i, value in zip(own, moved):
                x[i] = value
        return x[: self._count]


def _centred(points: list[Numbers], space: int) -> tuple[Numbers, list[Numbers]]:
    centre = [sum(axis) / len(points) for axis in zip(*points)] or [0.0] * space
    return centre, [[x - c for x, c in zip(point, centre)] for point in points]


def _unit(vector: Numbers) -> Numbers:
    length = math.hypot(*vector)
    return [x / length for x in vector] if 0 < length < math.inf else []


def _best_turn(old: list[Numbers], new: list[Numbers]) -> Numbers:
    """The turn that takes the `old` vectors nearest to the `new`; empty if they show none."""
    if not old:
        return []
    if len(old[0]) == 2:
        total = sum([complex(*b) * complex(*a).conjugate() for a, b in zip(old, new)])
        return _unit([total.real, total.imag])
    moments = np.array(old).T @ np.array(new)
    if not (np.isfinite(moments).all() and moments.any()):
        return []
    # Vectors in line leave a turn about it open; the slight bias closes it with the least.
    moments += 1e-7 * np.abs(moments).max() * np.eye(3)
    turn: Numbers = best_quaternions(moments[None])[0].tolist()
    return turn


def _product(p: Numbers, q: Numbers) -> Numbers:
    if len(p) == 2:
        return [p[0] * q[0] - p[1] * q[1], p[0] * q[1] + p[1] * q[0]]
    across: Any = cross(p[1:], q[1:])
    real = p[0] * q[0] - sum([a * b for a, b in zip(p[1:], q[1:])])
    return [real, *[p[0] * b + q[0] * a + c for a, b, c in zip(p[1:], q[1:], across)]]


def _conjugate(turn: Numbers) -> Numbers:
    return [turn[0], *[-c for c in turn[1:]]]


def _turned(turn: Numbers, vector: Numbers) -> Numbers:
    if len(turn) == 2:
        return _product(turn, vector)
    return _product(_product(turn, [0.0, *vector]), _conjugate(turn))[1:]
