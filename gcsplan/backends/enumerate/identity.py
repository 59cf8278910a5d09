"""When two solutions are the same: their objects are, whichever way a free line or plane faces.

A figure is reduced to a few random projections of its objects, so that remembering one costs the
same whatever its size. Figures a share d apart are mistaken with a chance of (SAME / d) ** 4.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcsplan.backends.evaluate.units import unit_of
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.kernels import gatherer
from gcsplan.numeric.roles import UNIT
from gcsplan.numeric.tolerances import RANK_CUTOFF, SAME
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# Each makes it less likely that two figures are mistaken for one.
_PROJECTIONS = 4
# What `Identity._shape` gives: 36 dot products, 6 volumes, 9 angles and 6 turns.
_SHAPE_FEATURES = 57


def frames_a_direction(step: Step, roles: str) -> bool:
    """Whether a step fixes the figure's frame by a direction.

    Such a frame tells a line from its reverse, so a shape can come twice, half a turn apart.
    """
    return step.op == "frame" and any(roles[register] == UNIT for register in step.unknowns)


class Identity:
    """Fingerprints of figures. With `loose`, figures that a rigid motion relates share one.

    Any frame but that of a direction leaves one placement of each shape, and needs no `loose`.
    """

    def __init__(self, construction: Construction, scale: float, loose: bool) -> None:
        self._space, self._scale, self.loose = construction.space, scale, loose
        points = [register for point in construction.points for register in point]
        numbers: list[int] = []
        directions: list[int] = []
        places: list[int] = []
        lines: list[bool] = []
        space = self._space
        for _, layout, registers, _ in construction.outputs.values():
            if layout in ("number", "centre", "axis"):
                numbers.append(registers[space if layout == "centre" else -1])
            elif layout in ("direction", "normal"):
                directions += registers[:space]
                # A line in space has a point. Any other has one offset, repeated for each axis.
                is_line_in_space = len(registers) == 6
                lines.append(is_line_in_space)
                places += registers[space:] * (1 if is_line_in_space else space)
        self._gather = [gatherer(each) for each in (points, numbers, directions, places)]
        self._lines = np.array(lines, bool)[:, None]
        roles, values = construction.roles, construction.values
        self._units = np.array([unit_of(roles[i], values[i], scale) for i in numbers])
        rng = np.random.default_rng(0)
        self._vector_mix = rng.normal(size=(3, len(points) // space + len(lines)))
        self._axis_mix = rng.normal(size=(3, len(lines)))
        placement_features = len(points) + len(directions) + len(directions) * space
        width = len(numbers) + (_SHAPE_FEATURES if loose else placement_features)
        self._mix = rng.normal(size=(_PROJECTIONS, width))

    def __call__(self, registers: Sequence[float]) -> list[float]:
        space = self._space
        points, numbers, directions, places = (gather(registers) for gather in self._gather)
        points, directions = points.reshape(-1, space) / self._scale, directions.reshape(-1, space)
        places = places.reshape(-1, space) / self._scale
        normals = directions if space == 3 else directions[:, ::-1] * [-1, 1]
        feet = np.where(self._lines, places, places * normals)
        axes = normals[:, :, None] * normals[:, None, :]
        parts = self._shape(points, feet, axes) if self.loose else [points, feet, axes]
        # A huge number must not swallow the digits of the others.
        features = np.concatenate(
            [np.arcsinh(numbers / self._units), *(part.ravel() for part in parts)]
        )
        fingerprint: list[float] = (self._mix @ features).tolist()
        return fingerprint

    def _shape(self, points: Floats, feet: Floats, axes: Floats) -> list[Floats]:
        """Lengths, angles and volumes among six vectors that move with the figure."""
        across = np.where(self._lines[:, :, None], np.eye(self._space) - axes, axes)
        if len(points):
            centre = points.mean(axis=0)
        else:
            centre = np.linalg.lstsq(across.sum(axis=0), feet.sum(axis=0), rcond=RANK_CUTOFF)[0]
        arms = np.concatenate([points - centre, feet - across @ centre])
        arms = self._vector_mix @ arms / math.sqrt(len(arms))
        tensors = np.tensordot(self._axis_mix, axes, 1) / math.sqrt(len(axes) or 1)
        six = np.concatenate([arms, (tensors @ arms[:, :, None])[:, :, 0]])
        flat = np.pad(six, ((0, 0), (0, 3 - self._space)))
        last = np.roll(flat, 2, axis=0) if self._space == 3 else np.array([0.0, 0.0, 1.0])
        volumes = (np.cross(flat, np.roll(flat, 1, axis=0)) * last).sum(axis=1)
        first, second, third = tensors
        if self._space == 2:
            second = second @ np.array([[1.0, -1.0], [1.0, 1.0]])
        angles = np.einsum("aij,bji->ab", tensors, tensors)
        turns = [np.trace(product) for product in (first @ second, first @ second @ third, third)]
        # Two skew lines have a hand, which none of those can tell.
        twist = first @ second - second @ first
        turns += [twist[[1, 2, 0], [2, 0, 1]] @ arm if self._space == 3 else 0.0 for arm in arms]
        return [six @ six.T, volumes, angles, np.array(turns)]


class Seen:
    """A set of fingerprints, where near ones count as equal."""

    def __init__(self) -> None:
        self._cells: dict[int, list[list[float]]] = {}

    def add(self, fingerprint: list[float], resolution: float) -> bool:
        """Add a fingerprint. False if one within `resolution` (at most `SAME`) was there."""
        cell = math.floor(fingerprint[0] / SAME)
        for near in (cell, cell - 1, cell + 1):
            if any(math.dist(fingerprint, old) < resolution for old in self._cells.get(near, ())):
                return False
        self._cells.setdefault(cell, []).append(fingerprint)
        return True
