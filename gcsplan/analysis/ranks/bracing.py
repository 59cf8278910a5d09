"""Of the many bars that hold a point, the two or three that lose the fewest digits in placing it.

The bars' own lengths decide, so this needs no sketch. Bars should meet steeply, and stand on a
face whose sides were themselves used to build it: such a face is exact to rounding, so the errors
made before it move the new point without growing.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from gcsplan.model.selections import bars_in, is_bar
from gcsplan.model.system import Equation, Node

# Only so many of the latest bars at a point are compared.
_MOST_COMPARED = 16
# How far a side of a face is trusted if it was not used to build the face; 1 if it was.
_UNUSED_SIDE = 0.03
# Bars with a lower merit are all but flat.
_LEAST_MERIT = 1e-7


class Bars:
    """The bars among some equations. `between` has the first for two points, in either order."""

    def __init__(self, equations: Sequence[Equation], values: Sequence[float]) -> None:
        self._values = values
        self.between: dict[tuple[Node, ...], Equation] = {}
        for bar in bars_in(equations):
            self.between.setdefault(bar.nodes, bar)
            self.between.setdefault(bar.nodes[::-1], bar)

    def firmest(
        self, point: Node, links: Sequence[Equation], used: set[Equation]
    ) -> list[Equation]:
        """The bars among `links` that place a point best; none if no bars stand on a face."""
        values = self._values
        # Each bar, with its other end and its length.
        legs = [
            (e, e.nodes[1] if e.nodes[0] is point else e.nodes[0], values[e.slots[-1]])
            for e in links
            if is_bar(e)
        ]
        legs = [leg for leg in legs if leg[2] > 0][-_MOST_COMPARED:]
        corners = {}
        for (i, (_, a, p)), (j, (_, b, q)) in combinations(enumerate(legs), 2):
            if side := self.between.get((a, b)):
                length = values[side.slots[-1]]
                cosine = (p * p + q * q - length * length) / (2 * p * q)
                corners[i, j] = cosine, 1.0 if side in used else _UNUSED_SIDE
        # A merit is the Gram determinant of the bars' directions, lowered for unused sides.
        merits: dict[tuple[int, ...], float] = {}
        for (i, j), (x, trust) in corners.items():
            if len(point.registers) == 2:
                merits[i, j] = (1 - x * x) * trust**2
                continue
            for k in range(j + 1, len(legs)):
                if (i, k) in corners and (j, k) in corners:
                    (y, second), (z, third) = corners[i, k], corners[j, k]
                    gram = 1 + 2 * x * y * z - x * x - y * y - z * z
                    merits[i, j, k] = gram * (trust * second * third) ** 2
        best = max(merits, key=merits.__getitem__, default=())
        return [legs[i][0] for i in best] if best and merits[best] > _LEAST_MERIT else []
