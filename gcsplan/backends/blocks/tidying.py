"""The root that a merely rough sketch of a large block shows, by least squares.

Such a block has soft motions, along which its roots lie closer together than it is drawn. The
sketch shows no choice among them, and a path from it crawls past them and mostly turns back.
"""

from __future__ import annotations

import numpy as np

from gcsplan.backends.blocks.block import Block, Posed
from gcsplan.backends.blocks.equations import Equations
from gcsplan.model.system import LENGTH
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.formula import trace
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.vectors import square, sub
from gcsplan.plan.construction import Condition

# A miss this many times the median is an edit, and no longer the roughness of a drawing.
_STANDS_OUT = 10
# A figure keeps its shape while no equation's gradient changes by this share.
_MOST_CHANGE = 0.2
# A descent that takes longer is mostly caught in a hollow, which one from a shaken sketch avoids.
_MOST_STEPS, _MOST_DESCENTS = 25, 4
_MET = 1e-10


@np.errstate(all="ignore")
def tidied(block: Block, posed: Posed) -> Floats | None:
    """None unless the sketch is off all over but nowhere much, and a root has its shape."""
    equations, n = block.equations, block.count
    weights = posed.weights[equations.columns]
    residuals, entries = equations.linearise(posed.target)
    misses = np.abs(residuals) * equations.row_scales(entries * weights)
    roughness = float(np.median(misses))
    if not misses.max() < _STANDS_OUT * roughness:
        return None
    drawn = equations.linearise(posed.drawn)[1] * weights
    rng, afloat = np.random.default_rng(0), _Afloat(block, posed)
    for attempt in range(_MOST_DESCENTS):
        shake = min(attempt, 1) * roughness * posed.weights * rng.normal(size=n)
        root = afloat.descend(posed.at(posed.target[:n] + shake))
        if root is not None:
            change = equations.row_norms(equations.linearise(posed.at(root))[1] * weights - drawn)
            return root if (change < _MOST_CHANGE * equations.row_norms(drawn)).all() else None
    return None


class _Afloat:
    """A block whose input points may move as one body, so that the rest need not.

    A short base that is drawn a little askew would otherwise have to swing the whole block round,
    which least squares does by bending it.
    """

    def __init__(self, block: Block, posed: Posed) -> None:
        self._block, self._posed = block, posed
        size = max([w for w, role in zip(posed.weights, block.roles) if role == LENGTH], default=1)
        anchors = block.anchors()
        short = anchors and np.ptp(posed.target[np.array(anchors)], axis=0).max() < size / 2
        self._anchors = anchors = anchors if short else []
        space, first = block.space, len(block.roles)
        pairs = [(a, b) for k, a in enumerate(anchors) for b in anchors[: min(k, space)]]
        self._squares = [np.sum((posed.target[[*a]] - posed.target[[*b]]) ** 2) for a, b in pairs]
        bar = trace(2 * space + 1, lambda x: [square(sub(x[:space], x[space:-1])) - x[-1]])
        relations = [
            *(
                e._replace(slots=tuple(own))
                for e, own in zip(block.step.equations, block.equations.slots)
            ),
            *(Condition(bar, (*a, *b, k), "=", ()) for k, (a, b) in enumerate(pairs, first)),
        ]
        loose = [i for anchor in anchors for i in anchor]
        self._equations = Equations(relations, [*range(block.count), *loose])
        self._weights = np.append(posed.weights, np.full(len(loose), size))

    def descend(self, start: Floats) -> Floats | None:
        block, posed, order = self._block, self._posed, self._equations.registers
        x = np.append(start, self._squares)
        reached = project(self._equations, x[order], self._weights, limit=_MOST_STEPS, gentle=True)
        x[order] = reached.x
        root = block.anchored(x[: len(start)], posed) if self._anchors else x[: block.count]
        # Anchors that lie in line can flex, so the root is tested in its place.
        errors = project(block.equations, posed.at(root), posed.weights, limit=0).errors
        return root if errors.max() < _MET else None
