"""For each unknown, the change that would alter the sketch beyond recognition.

Perturbing and projecting in these units keeps a large feature from collapsing a small one.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gcsplan.analysis.witness.configuration import weight
from gcsplan.model.selections import of_kind, width_of
from gcsplan.model.sketch import typical_length
from gcsplan.model.system import Kind, Node, System
from gcsplan.numeric import buffers
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.roles import FREE

# As a share of each size: enough to leave a special position, and too little to change a figure.
SMALL_PERTURBATION = 0.01
# No point's size is below this share of the median, unless the figure is exact.
_LEAST_SIZE = 0.02
_POINT = Kind.POINT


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
        return _perturbed(list(start), self.of, amount, rng)


def _perturbed(
    values: list[float], array: Floats, amount: float, rng: random.Random
) -> list[float]:
    sizes, draw = buffers.doubles(array), rng.random
    for register in range(len(array)):
        if sizes[register] != 0:
            share = draw()
            values[register] += amount * sizes[register] * (2 * share - 1)
    return values


def figure_sizes(system: System, values: list[float], exact: bool = False) -> Sizes:
    """The sizes in the figure with these `values`. If it is `exact`, no small feature is a slip."""
    points = of_kind(system.nodes, _POINT)
    array = np.zeros(len(values))
    sizes = buffers.doubles(array)
    _find_reach(system, values, (1e-13 if exact else 1e-6) * width_of(points, values), sizes)
    found = np.sort(array[array > 0])
    middle = found[(len(found) - 1) // 2 : len(found) // 2 + 1].tolist()
    scale = sum(middle) / len(middle) if middle else typical_length(system)
    # A pair drawn almost together is usually meant to coincide, and says nothing of size.
    least = 0.0 if exact else _LEAST_SIZE * scale
    for node in system.nodes:
        first = node.registers[0]
        if node.kind is _POINT:
            size = max(sizes[first], least) if sizes[first] > 0 else scale
        else:
            size = _other_size(system, values, node, scale)
        for register in node.registers:
            sizes[register] = size
    return Sizes(array, scale)


def _other_size(system: System, values: list[float], node: Node, scale: float) -> float:
    first = node.registers[0]
    if node.kind is Kind.DIRECTION:
        # A line turns about the origin, which may be far away.
        return min(1.0, 10 * scale / (scale + abs(values[node.registers[-1] + 1])))
    size = weight(system, first, scale)
    is_length = node.kind is Kind.SCALAR and system.roles[first] != FREE
    return abs(values[first]) or size if is_length else size


def _find_reach(system: System, values: list[float], least: float, reach: Any) -> None:
    """By its first register, how far each point is from the nearest neighbour beyond `least`.

    The first and the last point of an equation or an object are neighbours.
    """
    node_of, shapes = system.node_of, system.shapes
    for equation in system.equations:
        first = last = None
        for slot in equation.slots:
            node = node_of[slot]
            if node is not None and node.kind is _POINT:
                if first is None:
                    first = node
                elif node is not first:
                    last = node
        if first is not None and last is not None:
            _note_neighbours(first, last, values, least, reach)
    for shape in shapes.values():
        if shape.points:
            first, last = shapes[shape.points[0]].nodes[0], shapes[shape.points[-1]].nodes[0]
            _note_neighbours(first, last, values, least, reach)


def _note_neighbours(a: Node, b: Node, values: list[float], least: float, reach: Any) -> None:
    i, j, square = a.registers[0], b.registers[0], 0.0
    for axis in range(len(a.registers)):
        x, y = values[i + axis], values[j + axis]
        square += (x - y) * (x - y)
    length = math.sqrt(square)
    if length > least and math.isfinite(length):
        reach[i] = min(reach[i], length) if reach[i] > 0 else length
        reach[j] = min(reach[j], length) if reach[j] > 0 else length
