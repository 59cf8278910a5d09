"""The default way to solve a block: the root of the sketch's path, with no path where it is clear.

The path's every step costs a factorisation, and a nearly singular block takes many.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcsplan.backends.blocks.block import Block, Posed
from gcsplan.backends.blocks.newton import trusted
from gcsplan.backends.blocks.tidying import tidied
from gcsplan.backends.homotopy.roots import from_sketch
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.least_squares import project

# A root this near, in units of the weights, can hardly be told from the sketch.
_ALIKE = 0.03
# A path on more unknowns than this is dear.
_LARGE = 150
_MOST_STEPS, _MOST_NEAR_STEPS = 60, 20


def auto_roots(block: Block, posed: Posed) -> Iterator[tuple[Floats | None, bool]]:
    if block.step.sketched:
        root = trusted(block, posed)
        yield _followed(block, posed) if root is None else root, True
    yield _nearest(block, posed, posed.target), False
    for start in block.scattered(posed):
        yield _nearest(block, posed, posed.at(start), hasty=True), False


def _followed(block: Block, posed: Posed) -> Floats | None:
    large = block.count > _LARGE
    if large and (root := tidied(block, posed)) is not None:
        return root
    way = from_sketch(block, posed, torn=False, turning=not large)
    root = way[-1] if way else None
    if _is_alike(posed, root):
        return root
    # A nearly singular block's path may wander off, though there is a root close by.
    near = _nearest(block, posed, posed.target, _MOST_NEAR_STEPS)
    return near if _is_alike(posed, near) else root


def _nearest(
    block: Block, posed: Posed, start: Floats, limit: int = _MOST_STEPS, hasty: bool = False
) -> Floats | None:
    x, errors, _ = project(block.equations, start, posed.weights, limit=limit, hasty=hasty)
    return x[: block.count] if np.max(errors) < 1e-10 else None


def _is_alike(posed: Posed, root: Floats | None) -> bool:
    return root is not None and posed.apart(root, posed.drawn[: len(root)]) < _ALIKE
