"""The default way to solve a block: the root of the sketch's path, with no path where it is clear.

The path's every step costs a factorisation, and a nearly singular block takes many.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.backends.blocks.newton import trusted_root
from gcsplan.backends.homotopy.roots import from_sketch
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.tolerances import BLOCK_GAIN, BLOCK_ITERATIONS, TOLERANCE


def auto_roots(block: StepSystem, posed: PosedBlock) -> Iterator[tuple[Floats | None, bool]]:
    """The root that the block's start leads to, then those that least squares finds."""
    if block.is_sketched:
        root = trusted_root(block, posed)
        if root is None and (path := from_sketch(block, posed, torn=False)):
            root = path[-1]
        yield root, True
    for start in chain([posed.target], map(posed.at, block.scattered(posed))):
        gain = 0.0 if start is posed.target else BLOCK_GAIN
        reached = project(block.equations, start, posed.weights, limit=BLOCK_ITERATIONS, gain=gain)
        root = reached.x[: block.count] if reached.worst < TOLERANCE / 10 else None
        yield root, False
