"""The numeric back ends by name: what solves a block that has no formula."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from gcsplan.backends.homotopy.roots import first_root, homotopy_roots
from gcsplan.backends.lie.group import lie_roots
from gcsplan.backends.local.block import Block, Posed, distinct
from gcsplan.backends.local.figure import pieces
from gcsplan.backends.local.newton import damped, newton_roots, trusted
from gcsplan.numeric.batch import Floats
from gcsplan.numeric.least_squares import project
from gcsplan.plan.construction import Construction, Step

# A root this near, in units of the weights, can hardly be told from the sketch.
_ALIKE = 0.03
# Candidates for roots, each with whether the sketch leads to it; None where an attempt failed.
Method = Callable[[Block, Posed], Iterator[tuple[Floats | None, bool]]]


def _auto_roots(block: Block, posed: Posed) -> Iterator[tuple[Floats | None, bool]]:
    """Newton where it is sure to keep the sketch's branch, else homotopy; then any other root."""
    if block.step.sketched:
        root = trusted(block, posed)
        if root is None:
            root = first_root(block, posed)[0]
            # A nearly singular block's path may wander off, though there is a root close by.
            if not _is_alike(posed, root):
                close = damped(block.equations, posed.target, posed.weights)
                root = close if _is_alike(posed, close) else root
        yield root, True
    yield _projected(block, posed, posed.target[: block.count]), False
    for start in block.scattered(posed):
        yield _projected(block, posed, start), False


def _is_alike(posed: Posed, root: Floats | None) -> bool:
    return root is not None and posed.apart(root, posed.drawn[: len(root)]) < _ALIKE


def _projected(block: Block, posed: Posed, start: Floats) -> Floats | None:
    x, errors, _ = project(block.equations.batch, posed.at(start), posed.weights, limit=60)
    return x[: block.count] if np.max(errors) < 1e-10 else None


def _linear_root(block: Block, posed: Posed) -> Iterator[tuple[Floats | None, bool]]:
    yield damped(block.equations, posed.target, posed.weights), True


METHODS: dict[str, Method] = {
    "auto": _auto_roots,
    "newton": newton_roots,
    "homotopy": homotopy_roots,
    "lie": lie_roots,
}


class BlockSolver:
    def __init__(self, step: Step, construction: Construction, method: Method) -> None:
        self._step, self._construction, self._method = step, construction, method

    @cached_property
    def _block(self) -> Block:
        return Block(self._step, self._construction)

    def roots(self, registers: list[float], size: float) -> Iterator[tuple[list[float], bool]]:
        """Distinct roots, lazily, each with whether it is the one that the sketch leads to."""
        posed = self._block.pose(registers, size)
        return distinct(posed, self._method(self._block, posed))

    def followed(self, registers: list[float], size: float) -> list[float] | None:
        """The root that the sketch leads to, if it leads to one. Every method tries that first."""
        posed = self._block.pose(registers, size)
        root, followed = next(self._method(self._block, posed))
        return root.tolist() if followed and root is not None else None


def block_solver(step: Step, construction: Construction, backend: str = "auto") -> BlockSolver:
    method = _linear_root if step.solver == "linear" else METHODS[backend]
    return BlockSolver(step, construction, method)


def whole_figure(
    construction: Construction, registers: list[float], backend: str
) -> list[float] | None:
    """The registers with the figure solved from its sketch, with no plan and no driving values.

    `homotopy` follows a geodesic and `lie` takes steps of least norm. None for another back end,
    or where that reaches no root. Redundant equations and inequalities are the caller's to check.
    """
    if backend not in ("homotopy", "lie"):
        return None
    solved = registers.copy()
    for block, posed in pieces(construction, registers):
        root = (
            first_root(block, posed) if backend == "homotopy" else next(lie_roots(block, posed))
        )[0]
        if root is None:
            return None
        for register, value in zip(block.step.unknowns, root.tolist()):
            solved[register] = value
    return solved
