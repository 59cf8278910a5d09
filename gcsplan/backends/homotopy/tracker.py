"""The tracker of real homotopy paths: by arc length, with a predictor and a corrector.

After Lamure and Michelucci (1996): a step along the tangent is brought back to the path, and is
halved unless that converges at once and the tangent turns little. As t is a coordinate like any
other, turning points are nothing special. With too few equations the tangent is the last one
projected, which makes the path a geodesic. A step costs one factorisation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gcsplan.backends.blocks.newton import damped_root
from gcsplan.backends.homotopy.deformation import Deformation
from gcsplan.backends.homotopy.torn_block import TornBlock
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.linear import factorise, least_norm
from gcsplan.numeric.tolerances import DIVERGED

# No unknown moves more than this in a step, in units of its weight and of the way come so far.
_FIRST_STRIDE, _LONGEST_STRIDE = 0.05, 0.25
# A path ends where the first stride fails. Below the second, a step may cross a bifurcation.
_SHORTEST, _SHORT = 1e-8, 1e-4
# A step's bend is the corrector's move over the predictor's, or half the tangent's turn.
_MOST_BEND = 0.2
# A step that needs more was too long, and is halved.
_MOST_CORRECTIONS = 8
# The next stride aims at this share of the most bend, and grows by at most this factor.
_AIMED_BEND, _MOST_GROWTH = 0.65, 2.0


class PathEnd(Enum):
    """Why a path stopped."""

    LOOP = "it came back to its start"
    INFINITY = "it runs off to infinity"
    SINGULAR = "it has no single direction"
    CONTINUUM = "it has run into a continuum of solutions"
    LIMIT = "it is longer than the limit"


class _PathPoint(NamedTuple):
    """A point of the path. `correction` maps residuals to the shortest move that causes them.

    `orientation` is the sign of the bordered Jacobian's determinant, which changes at a
    bifurcation.
    """

    y: Floats
    tangent: Floats
    correction: Callable[[Floats], Floats]
    orientation: float
    entries: Floats


class HomotopyPath:
    """The path from the deformation's start, which has this `t`; `sense` is that of t at first.

    While `roots` runs, `points` holds the path so far and `changes` counts the changes of
    construction. `forked` says that it went straight through a bifurcation. Afterwards `end` is why
    it stopped. Unless `torn`, it leaves the block's stages alone, which spares finding them.
    """

    def __init__(
        self,
        deformation: Deformation,
        limit: int,
        t: float = 0.0,
        sense: float = 1.0,
        torn: bool = True,
    ) -> None:
        self._deformation = deformation
        self.limit = limit
        self._sense = sense
        self._equations = equations = deformation.block.equations
        m, n = equations.shape
        self._rows = np.concatenate([equations.rows, np.arange(m)])
        self._columns = np.concatenate([equations.columns, np.full(m, n)])
        self._torn = TornBlock(deformation, deformation.block.step.stages if torn else ())
        self.points = [np.append(np.zeros(n), t)]
        self.steps = self.changes = 0
        self.forked = False
        self.end = PathEnd.LIMIT

    def roots(self) -> Iterator[Floats]:
        """The unknowns wherever the path meets t = 1."""
        walk = self._walk()
        while True:
            with np.errstate(all="ignore"):
                root = next(walk, None)
            if root is None:
                return
            yield root

    def _walk(self) -> Iterator[Floats]:
        upward = np.zeros(len(self.points[0]))
        upward[-1] = self._sense
        here = first = self._point_at(self.points[0], upward)
        if here is None or first is None or not abs(here.tangent[-1]) > 1e-12:
            self.end = PathEnd.SINGULAR
            return
        stride = _FIRST_STRIDE / max(float(np.abs(here.tangent[:-1]).max()), _FIRST_STRIDE)
        self._torn.choose(here.y, here.entries)
        failures = 0
        while self.steps < self.limit:
            self.steps += 1
            stride = min(stride, self._longest(here))
            there, bend = self._advance(here, stride)
            root = None
            # A long step that changes the orientation has jumped to another path.
            if there and there.orientation != here.orientation and stride > _SHORT:
                there = None
            if there and self._meets_target(here, there, stride):
                root = self._root(here, there, stride)
                if root is None and not stride < _SHORT:
                    there = None
            if there is None:
                failures += 1
                stride /= 2
                # A long step may have ended further from the path than a short one can correct.
                if failures > 1:
                    here = self._point_at(here.y, here.tangent) or here
                if stride < _SHORT * 100:
                    self._torn.release()
                if stride > _SHORTEST:
                    continue
                # A multiple root may be where the path ends.
                if (root := self._root(here, here, _SHORT)) is not None:
                    yield root
                self.end = PathEnd.SINGULAR
                return
            failures = 0
            self.forked |= there.orientation != here.orientation
            if root is not None:
                yield root
            self.points.append(there.y)
            if end := self._ending(first, here, there):
                self.end = end
                return
            signs = self._torn.signs
            self._torn.choose(there.y, there.entries)
            if signs != self._torn.signs:
                self.changes += 1
            here = there
            stride *= min(_AIMED_BEND * _MOST_BEND / (bend + 1e-9), _MOST_GROWTH)

    def _ending(self, first: _PathPoint, here: _PathPoint, there: _PathPoint) -> PathEnd | None:
        if len(self.points) > 4 and _passes(first, here, there):
            return PathEnd.LOOP
        if np.abs(there.y).max() > DIVERGED:
            return PathEnd.INFINITY
        level = all(abs(p.y[-1] - 1) + abs(p.tangent[-1]) < _SHORTEST for p in (here, there))
        return PathEnd.CONTINUUM if level else None

    def _longest(self, here: _PathPoint) -> float:
        """The longest stride that is allowed from a point."""
        room = _LONGEST_STRIDE * np.maximum(np.abs(here.y), 1.0)
        room[-1] *= 2.1
        return float(1 / np.abs(here.tangent / room).max())

    def _point_at(self, y: Floats, heading: Floats) -> _PathPoint | None:
        """The path at `y`, which is all but on it, facing the way of `heading`."""
        m, n = self._equations.shape
        residuals, slopes, rates = self._deformation.linearise(y)
        entries = np.concatenate([slopes, rates])
        if m < n:
            factors = least_norm(self._rows, self._columns, entries, m, n + 1)
            if factors is None:
                return None
            solve, sign = factors.solve, 1.0
            tangent = solve(np.concatenate([heading, np.zeros(m)]))[: n + 1]

            def correction(errors: Floats) -> Floats:
                return solve(np.concatenate([np.zeros(n + 1), errors]))[: n + 1]

        else:
            # Holding the coordinate that moves most makes the matrix square, and keeps it sparse.
            held = int(np.abs(heading).argmax())
            rows, columns = np.append(self._rows, m), np.append(self._columns, held)
            factors = factorise(rows, columns, np.append(entries, 1.0), n + 1)
            if factors is None:
                return None
            solve, right = factors.solve, np.zeros(n + 1)
            right[-1] = math.copysign(1.0, heading[held])
            tangent, sign = solve(right), factors.sign * right[-1]

            def correction(errors: Floats) -> Floats:
                right[:-1], right[-1] = errors, 0.0
                move = solve(right)
                return move - tangent * (tangent @ move)

        tangent /= math.sqrt(tangent @ tangent)
        y = y - correction(residuals)
        return _PathPoint(y, tangent, correction, sign, slopes) if math.isfinite(y.sum()) else None

    def _advance(self, here: _PathPoint, stride: float) -> tuple[_PathPoint | None, float]:
        """One step and how much it bends, correcting the driving values by Broyden's method."""
        y = guess = here.y + stride * here.tangent
        moves: list[tuple[Floats, float]] = []
        for _ in range(_MOST_CORRECTIONS):
            y, residuals = self._torn.construct(y)
            move = -here.correction(residuals)
            for (earlier, square), (later, _) in pairwise(moves):
                move += later * (earlier @ move / square)
            if moves:
                move /= 1 - moves[-1][0] @ move / moves[-1][1]
            square = float(move @ move)
            if not square < (moves[-1][1] / 2 if moves else stride * stride):
                return None, 0.0
            y = y + move
            if square < (1e-3 * stride) ** 2:
                break
            moves.append((move, square))
        else:
            return None, 0.0
        there = self._point_at(y, here.tangent)
        if there is None or _length(there.y - y) > 0.01 * stride:
            return None, 0.0
        bend = max(_length(there.y - guess) / stride, _length(there.tangent - here.tangent) / 2)
        return (there if bend < _MOST_BEND else None), bend

    def _meets_target(self, here: _PathPoint, there: _PathPoint, stride: float) -> bool:
        """Whether t passes 1 in this step, or turns back so near to it that it may have."""
        if len(self.points) == 1 and self.points[0][-1] == 1:
            return False
        before, after = here.y[-1] - 1, there.y[-1] - 1
        if (before < 0) != (after < 0):
            return True
        rates = here.tangent[-1], there.tangent[-1]
        grazes = before * rates[0] < 0 < after * rates[1]
        return bool(grazes and abs(before) < stride * abs(rates[0]) + _SHORTEST)

    def _root(self, here: _PathPoint, there: _PathPoint, stride: float) -> Floats | None:
        """The root within a step. One that may hold two must be short, which tells them apart."""
        before, after = here.y[-1] - 1, there.y[-1] - 1
        crosses = (before < 0) != (after < 0)
        if here.tangent[-1] * there.tangent[-1] < 0 and stride >= _SHORT:
            return None
        if not crosses and abs(before) > 10 * _SHORT:
            return None
        guess = here.y + (there.y - here.y) * (before / (before - after) if crosses else 0.0)
        deformation, posed = self._deformation, self._deformation.posed
        root = damped_root(self._equations, posed.at(deformation.unknowns(guess)), posed.weights)
        reach = stride / 2 if stride >= 2 * _SHORT else 0.05
        near = root is not None and _length(deformation.point(root, 1.0) - guess) < reach
        return root if near else None


def _length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def _passes(first: _PathPoint, here: _PathPoint, there: _PathPoint) -> bool:
    """Whether this step runs over the path's first point, the same way as the path left it."""
    chord, offset = there.y - here.y, first.y - here.y
    share = offset @ chord / (chord @ chord)
    near = -0.01 <= share <= 1.01 and _length(offset - share * chord) < 0.07 * _length(chord)
    return bool(near and first.tangent @ chord > 0.95 * _length(chord))
