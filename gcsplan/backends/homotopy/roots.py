"""Roots of a block by real homotopy: the one that the sketch leads to, then others past it.

Past the first root the residuals are interpolated along parabolas (Imbach, Schreck and Mathis
2014). A squared length then turns negative at either end, so paths close up, and meet t = 1 again
and again. Incidences get such a parameter too, which keeps paths off the flat figures that satisfy
them for nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.backends.homotopy.deformation import Deformation
from gcsplan.backends.homotopy.tracker import HomotopyPath, PathEnd
from gcsplan.figure.drawn_dimensions import as_drawn
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.linear import dense


def from_sketch(block: StepSystem, posed: PosedBlock, torn: bool = True) -> list[Floats]:
    """The unknowns along a path from the sketch to a root; empty if it reaches none.

    A sketch with a symmetry that the solutions lack leads to a bifurcation, and is nudged.
    """
    rng, n = np.random.default_rng(0), block.count
    for nudge, zoom in limits.SKETCH_PATH_ATTEMPTS:
        start = posed.drawn.copy()
        start[:n] += nudge * posed.weights * rng.normal(size=n)
        deformation = _deformation(block, posed._replace(weights=zoom * posed.weights), start)
        path = HomotopyPath(deformation, limits.SKETCH_PATH_STEPS, torn=torn)
        for root in path.roots():
            return [*map(deformation.unknowns, path.points), root]
        if path.end is not PathEnd.SINGULAR and not path.forked:
            break
    return []


def first_root(block: StepSystem, posed: PosedBlock) -> tuple[Floats | None, bool]:
    """The root at the end of the sketch's path, if any, and whether the start was drawn."""
    points = from_sketch(block, posed)
    return (points[-1], block.is_sketched) if points else (None, False)


def homotopy_roots(block: StepSystem, posed: PosedBlock) -> Iterator[tuple[Floats | None, bool]]:
    """The sketch's root, then others, each with whether the sketch leads to it.

    Paths go through the latest roots, while they find others. In between, other sketches' paths are
    tried.
    """
    root, followed = first_root(block, posed)
    yield root, followed
    found = [] if root is None else [root]
    rng = np.random.default_rng(0)
    restarts = _restarts(block, posed)
    budget = limits.EXPLORING_STEPS if block.count <= limits.LARGEST_EXPLORED else 0
    idle = 0
    while budget > 0 and idle < limits.IDLE_TRIES * (1 if found else 3):
        idle += 1
        # Every third try is a restart. The others go through ever older roots.
        if found and idle % 3:
            age = idle // 2 % len(found)
            paths = _through(block, posed, found[-1 - age], rng)
        else:
            paths = islice(restarts, 1)
        for path in paths:
            path.limit = min(path.limit, budget)
            for root in path.roots():
                new = all(posed.apart(root, old) > limits.SAME for old in found)
                if new and (not found or _is_isolated(block, posed, root)):
                    found.append(root)
                    idle = 0
                    yield root, False
            budget -= path.steps
            if path.end is PathEnd.LOOP:
                break


@np.errstate(all="ignore")
def _deformation(block: StepSystem, posed: PosedBlock, start: Floats) -> Deformation:
    registers, roles = block.equations.registers, block.all_roles
    return Deformation(block, posed, as_drawn(block.step.equations, registers, roles, start))


def _restarts(block: StepSystem, posed: PosedBlock) -> Iterator[HomotopyPath]:
    """The sketch's path backwards, then the paths of ever more distant sketches."""
    steps = limits.SKETCH_PATH_STEPS // 2
    yield HomotopyPath(_deformation(block, posed, posed.drawn), steps, sense=-1.0)
    for start in islice(block.scattered(posed), 4, None, 3):
        yield HomotopyPath(_deformation(block, posed, posed.at(start)), steps)


def _through(
    block: StepSystem, posed: PosedBlock, root: Floats, rng: np.random.Generator
) -> Iterator[HomotopyPath]:
    """A path with parabolas of its own: one way from the root, and then the other."""
    with np.errstate(all="ignore"):
        deformation = Deformation(block, posed, posed.at(root))
    slope, bend = rng.normal(size=(2, block.count)) / deformation.scales
    slope[block.norms] = bend[block.norms] = 0.0
    deformation.slope, deformation.bend = 0.15 * slope, 0.05 * bend
    for sense in (1.0, -1.0):
        yield HomotopyPath(deformation, limits.ROOT_PATH_STEPS, t=1.0, sense=sense)


@np.errstate(all="ignore")
def _is_isolated(block: StepSystem, posed: PosedBlock, root: Floats) -> bool:
    """Whether the Jacobian is regular at a root."""
    equations = block.equations
    entries = equations.linearise(posed.at(root))[1] * posed.weights[equations.columns]
    entries *= equations.row_scales(entries)[equations.rows]
    matrix = dense(equations.rows, equations.columns, entries, *equations.shape)
    finite = np.isfinite(matrix).all()
    return bool(finite and np.linalg.svd(matrix, compute_uv=False)[-1] > limits.SAME)
