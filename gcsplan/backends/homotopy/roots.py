"""Roots of a block by real homotopy: the one that the sketch leads to, then others past it.

Past the first root the residuals are interpolated along parabolas (Imbach, Schreck and Mathis
2014). A squared length then turns negative at either end, so paths close up, and meet t = 1 again
and again. Incidences get such a parameter too, which keeps paths off the flat figures that satisfy
them for nothing.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gcsplan.backends.homotopy.deformation import Deformation, as_drawn
from gcsplan.backends.homotopy.tracker import End, Path
from gcsplan.backends.local.block import SAME, Block, Posed
from gcsplan.backends.local.equations import dense
from gcsplan.numeric.batch import Floats

_MOST_STEPS = 400
_NUDGES = (1e-3, 2e-2)
# Past the first root: steps in all, steps on one path, and paths in a row that find nothing new.
_ALL_STEPS, _LONGEST_PATH, _MOST_IDLE = 6000, 2000, 12
_MOST_RESTARTS = 30
_LARGEST_EXPLORED = 200


def from_sketch(block: Block, posed: Posed) -> tuple[list[Floats], bool]:
    """The unknowns along a path from the sketch to a root, or none; and whether t stayed above 0.

    A sketch with a symmetry that the solutions lack leads to a bifurcation, and is nudged.
    """
    rng, n = np.random.default_rng(0), block.count
    for nudge in (0.0, *_NUDGES):
        start = posed.drawn.copy()
        start[:n] += nudge * posed.weights * rng.normal(size=n)
        deformation = _deformation(block, posed, start)
        path = Path(deformation, _MOST_STEPS)
        for root in path.roots():
            direct = all(y[-1] >= 0 for y in path.points)
            return [*map(deformation.unknowns, path.points), root], direct
        if path.end is not End.SINGULAR and not path.forked:
            break
    return [], False


def first_root(block: Block, posed: Posed) -> tuple[Floats | None, bool]:
    way, direct = from_sketch(block, posed)
    return (way[-1] if way else None), direct and block.step.sketched


def homotopy_roots(block: Block, posed: Posed) -> Iterator[tuple[Floats | None, bool]]:
    root, followed = first_root(block, posed)
    if root is None:
        root = _any_root(block, posed)
    if root is not None:
        yield root, followed
        if block.count <= _LARGEST_EXPLORED:
            yield from ((other, False) for other in _onward(block, posed, root))


@np.errstate(all="ignore")
def _deformation(block: Block, posed: Posed, start: Floats) -> Deformation:
    return Deformation(block, posed, as_drawn(block, start))


def _any_root(block: Block, posed: Posed) -> Floats | None:
    """Where the sketch's path has none: that path backwards, then those of other sketches."""
    path = Path(_deformation(block, posed, posed.drawn), _MOST_STEPS, sense=-1.0)
    root, steps = next(path.roots(), None), 0
    for start, _ in zip(block.scattered(posed), range(_MOST_RESTARTS)):
        if root is not None or steps > _ALL_STEPS / 2:
            break
        path = Path(_deformation(block, posed, posed.at(start)), _MOST_STEPS // 2)
        root = next(path.roots(), None)
        steps += path.steps
    return root


def _onward(block: Block, posed: Posed, first: Floats) -> Iterator[Floats]:
    """Isolated roots on paths through those already found, each path with parabolas of its own."""
    rng, n = np.random.default_rng(0), block.count
    found, steps, idle, paths = [first], 0, 0, 0
    while steps < _ALL_STEPS and idle < _MOST_IDLE:
        with np.errstate(all="ignore"):
            deformation = Deformation(block, posed, posed.at(found[-1 - idle % len(found)]))
        deformation.slope = 0.15 * rng.normal(size=n) / deformation.scales
        deformation.bend = 0.05 * rng.normal(size=n) / deformation.scales
        idle, paths = idle + 1, paths + 1
        for sense in (1.0, -1.0):
            path = Path(deformation, min(_LONGEST_PATH, _ALL_STEPS - steps), 1.0, sense)
            for root in path.roots():
                new = all(posed.apart(root, old) > SAME for old in found)
                if new and _is_isolated(block, posed, root):
                    found.append(root)
                    idle = 0
                    yield root
            steps += path.steps
            if path.end is End.LOOP:
                break


@np.errstate(all="ignore")
def _is_isolated(block: Block, posed: Posed, root: Floats) -> bool:
    equations = block.equations
    entries = equations.linearise(posed.at(root))[1] * posed.weights[equations.columns]
    entries *= equations.row_scales(entries)[equations.rows]
    matrix = dense(equations.rows, equations.columns, entries, *equations.shape)
    return bool(np.isfinite(matrix).all() and np.linalg.svd(matrix, compute_uv=False)[-1] > SAME)
