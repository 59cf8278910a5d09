"""How special a figure is: points that nearly coincide, line up or lie flat.

Incidences can often be met in a degenerate way, as two pairs of parallel sides are by four points
in line. Of several figures that meet them, the least degenerate is the one meant.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from gcsplan.analysis.copies import coincident_points
from gcsplan.model.held_objects import fixed_nodes
from gcsplan.model.selections import of_kind
from gcsplan.model.system import Kind, System
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.vectors import rejection, sub

# As a share of the figure's size: the height at which a simplex is thin, and at which it is flat.
_THIN, _FLAT = 0.05, 1e-5
# Points are in line if none is further from it than this share of its length.
_IN_LINE = 1e-6
# Among more points, only pairs and triangles are looked at.
_MOST_FOR_TETRAHEDRA = 16


def degeneracy(points: Floats) -> float:
    """A score for some points: about 1 for each flat simplex, and less for each thin one."""
    count, space = points.shape
    size = float(np.ptp(points, axis=0).max())
    if not 0 < size < np.inf:
        return np.inf
    most_corners = 4 if space == 3 and count <= _MOST_FOR_TETRAHEDRA else 3
    total = 0.0
    for corners in range(2, min(count, most_corners) + 1):
        simplices = points[list(combinations(range(count), corners))] / size
        heights = np.linalg.svd(simplices[:, 1:] - simplices[:, :1], compute_uv=False)[:, -1]
        total += float(np.log(_THIN / np.clip(heights, _FLAT, _THIN)).sum() / np.log(_THIN / _FLAT))
    return total


def shows_figure(system: System) -> bool:
    """Whether the sketch shows which figure is meant.

    Every point must be in it, and not all in line, unless they could lie in no other way.
    """
    points = of_kind(system.nodes, Kind.POINT)
    if not all([node.sketched for node in points]):
        return False
    if not is_in_line(system, system.values):
        return True
    find = coincident_points(system).find
    places = set(map(find, points))
    return len(places) <= 2 or places.issubset(map(find, fixed_nodes(system)))


def is_in_line(system: System, values: Sequence[float]) -> bool:
    """Whether a figure has more than two points, and all on one line."""
    point = Kind.POINT
    points = [[values[i] for i in node.registers] for node in system.nodes if node.kind is point]
    if len(points) <= 2:
        return False
    first = points[0]
    last = max(points, key=partial(math.dist, first))
    length, along = math.dist(first, last), sub(last, first)
    offsets: Iterator[Any] = (rejection(sub(each, first), along) for each in points)
    return not (length * length and any(math.hypot(*each) > _IN_LINE * length for each in offsets))
