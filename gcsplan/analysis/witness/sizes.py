"""For each unknown, the change that would alter the sketch beyond recognition.

Perturbing and projecting in these units keeps a large feature from collapsing a small one.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from gcsplan.analysis.witness.configuration import weight
from gcsplan.model.sketch import typical_length
from gcsplan.model.system import Kind, Node, System
from gcsplan.numeric.arrays import Floats, Ragged
from gcsplan.numeric.roles import FREE

# As a share of each size: enough to leave a special position, and too little to change a figure.
SMALL_PERTURBATION = 0.01
# No point's size is below this share of the median, unless the figure is exact.
_LEAST_SIZE = 0.02


class Sizes(NamedTuple):
    """The sizes of a figure's registers: `of` has 0 for those that do not move.

    `scale` is a typical length.
    """

    of: Floats
    scale: float

    def without(self, nodes: Iterable[Node]) -> Sizes:
        """These sizes, with some nodes held still."""
        sizes = self.of.copy()
        sizes[[register for node in nodes for register in node.registers]] = 0.0
        return Sizes(sizes, self.scale)

    def perturb(self, start: list[float], amount: float, rng: random.Random) -> list[float]:
        """`start`, with each register moved at random by up to this share of its size."""
        values, moving = np.array(start), np.flatnonzero(self.of)
        draws = np.fromiter(iter(rng.random, None), float, len(moving))
        values[moving] += amount * self.of[moving] * (2 * draws - 1)
        return cast("list[float]", values.tolist())


def figure_sizes(system: System, values: Sequence[float], exact: bool = False) -> Sizes:
    """The sizes in the figure with these `values`. If it is `exact`, no small feature is a slip."""
    point, axes = Kind.POINT, np.arange(system.space)
    points = np.array([node.registers[0] for node in system.nodes if node.kind is point], np.intp)
    reach = _reach(system, values, points, 1e-13 if exact else 1e-6)
    found = np.isfinite(reach)
    if found.any() and not exact:
        # A pair drawn almost together is usually meant to coincide, and says nothing of size.
        reach = np.maximum(reach, _LEAST_SIZE * _median(reach[found]))
    scale = _median(reach[found]) if found.any() else typical_length(system)
    sizes = np.zeros(len(values))
    sizes[points[:, None] + axes] = np.where(found, reach, scale)[:, None]
    for node in [node for node in system.nodes if node.kind is not point]:
        first = node.registers[0]
        size = weight(system, first, scale)
        if node.kind is Kind.SCALAR and system.roles[first] != FREE:
            size = abs(values[first]) or size
        elif node.kind is Kind.DIRECTION:
            # A line turns about the origin, which may be far away.
            size = min(1.0, 10 * scale / (scale + abs(values[node.registers[-1] + 1])))
        sizes[first : first + len(node.registers)] = size
    return Sizes(sizes, scale)


def _median(numbers: Floats) -> float:
    """The median. NumPy's own imports its masked arrays, which is slow."""
    ordered = np.sort(numbers)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _reach(system: System, values: Sequence[float], points: np.ndarray, least: float) -> Floats:
    """How far each of `points`, given by first register, is from its nearest neighbour.

    Those within the `least` share of the figure's width do not count.
    """
    if not len(points):
        return np.empty(0)
    coordinates = points[:, None] + np.arange(system.space)
    drawn = np.array(values)[coordinates]
    number = np.full(len(system.values), -1)
    number[coordinates] = np.arange(len(points))[:, None]
    first, last = _neighbours(system, number)
    spans = drawn[first] - drawn[last]
    lengths = np.sqrt((spans * spans).sum(axis=1))
    lengths[lengths <= least * (drawn.max(axis=0) - drawn.min(axis=0)).max()] = np.inf
    reach = np.full(len(points), np.inf)
    np.minimum.at(reach, first, lengths)
    np.minimum.at(reach, last, lengths)
    return reach


def _neighbours(system: System, number: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last point of each equation and each object, by `number`."""
    shapes = system.shapes
    spans = [shape.points for shape in shapes.values() if shape.points]
    ends = [[shapes[span[end]].nodes[0].registers[0] for end in (0, -1)] for span in spans]
    slots = Ragged([*[equation.slots for equation in system.equations], *ends])
    points = number[slots.flat]
    rows, points = slots.rows[points >= 0], points[points >= 0]
    # Of several numbers that go to one place, the last stays.
    first, last = np.full((2, len(slots.starts)), -1)
    first[rows[::-1]] = points[::-1]
    is_other = points != first[rows]
    last[rows[is_other]] = points[is_other]
    return first[last >= 0], last[last >= 0]
