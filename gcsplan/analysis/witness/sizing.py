"""For each unknown, the change that would alter the sketch beyond recognition.

Shaking and projecting in these units keeps a small feature from being crushed by a large one.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from gcsplan.analysis.witness.configuration import weight
from gcsplan.analysis.witness.kinds import Alike
from gcsplan.model.sketch import typical_length
from gcsplan.model.system import Kind, Node, System
from gcsplan.numeric.batch import Floats


class Sizes(NamedTuple):
    """`of` has the size of each register that moves, and 0 for the others."""

    of: Floats
    scale: float

    def without(self, nodes: Iterable[Node]) -> Sizes:
        """These sizes, with some nodes held still."""
        sizes = self.of.copy()
        sizes[[register for node in nodes for register in node.registers]] = 0.0
        return Sizes(sizes, self.scale)

    def shake(self, start: list[float], amount: float, rng: random.Random) -> list[float]:
        """`start`, with each register moved at random by up to this share of its size."""
        values, moving = np.array(start), np.flatnonzero(self.of)
        draws = np.fromiter(iter(rng.random, None), float, len(moving))
        values[moving] += amount * self.of[moving] * (2 * draws - 1)
        return cast("list[float]", values.tolist())


def figure_sizes(
    system: System, kinds: Sequence[Alike], values: Sequence[float], exact: bool = False
) -> Sizes:
    """In the figure with these `values`. If it is `exact`, no small feature is a slip."""
    point, axes = Kind.POINT, np.arange(system.space)
    points = np.array([node.registers[0] for node in system.nodes if node.kind is point], np.intp)
    reach = _reach(system, kinds, values, points, 1e-13 if exact else 1e-6)
    found = np.isfinite(reach)
    if found.any() and not exact:
        # A pair drawn almost together is usually meant to coincide, and says nothing of size.
        reach = np.maximum(reach, 0.02 * _median(reach[found]))
    scale = _median(reach[found]) if found.any() else typical_length(system)
    sizes = np.zeros(len(values))
    sizes[points[:, None] + axes] = np.where(found, reach, scale)[:, None]
    for node in [node for node in system.nodes if node.kind is not point]:
        first = node.registers[0]
        size = weight(system, first, scale)
        if node.kind is Kind.SCALAR:
            size = abs(values[first]) or size
        elif node.kind is Kind.DIRECTION:
            # A line turns about the origin, which may be far away.
            size = min(1.0, 10 * scale / (scale + abs(values[node.registers[-1] + 1])))
        sizes[first : first + len(node.registers)] = size
    return Sizes(sizes, scale)


def _median(numbers: Floats) -> float:
    """NumPy's own imports its masked arrays."""
    ordered = np.sort(numbers)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _reach(
    system: System,
    kinds: Sequence[Alike],
    values: Sequence[float],
    points: np.ndarray,
    least: float,
) -> Floats:
    """For `points`, by their first registers: how far the sketch has them from a neighbour.

    Those within the `least` share of its width do not count.
    """
    if not len(points):
        return np.empty(0)
    coordinates = points[:, None] + np.arange(system.space)
    drawn = np.array(values)[coordinates.T]
    number = np.full(len(system.values), -1)
    number[coordinates] = np.arange(len(points))[:, None]
    reach, width = np.full(len(points), np.inf), np.ptp(drawn, axis=1).max()
    for first, last in _neighbours(system, kinds, number):
        lengths = np.linalg.norm(drawn.take(first, 1) - drawn.take(last, 1), axis=0)
        lengths[lengths <= least * width] = np.inf
        for ends in (first, last):
            np.minimum.at(reach, ends, lengths)
    return reach


def _neighbours(
    system: System, kinds: Sequence[Alike], number: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The first and the last point of each equation and each object, by `number`."""
    for kind in kinds:
        first = last = np.full(len(kind.slots), -1)
        for column in number[kind.slots.T]:
            first = np.where(first < 0, column, first)
            last = np.where((column >= 0) & (column != first), column, last)
        yield first[last >= 0], last[last >= 0]
    shapes = system.shapes
    spans = [shape.points for shape in shapes.values() if shape.points]
    ends = ([shapes[span[end]].nodes[0].registers[0] for span in spans] for end in (0, -1))
    yield number[next(ends)], number[next(ends)]
