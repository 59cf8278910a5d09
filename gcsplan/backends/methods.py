"""The numeric back ends by name: what solves a block that has no formula."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from gcsplan.backends.blocks.block import PosedBlock, StepSystem, distinct
from gcsplan.backends.blocks.figure import pieces
from gcsplan.backends.blocks.newton import damped_root, newton_roots
from gcsplan.backends.homotopy.auto import auto_roots
from gcsplan.backends.homotopy.roots import first_root, homotopy_roots
from gcsplan.backends.lie.group import lie_roots
from gcsplan.numeric.arrays import Floats
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# Candidates for roots, each with whether the sketch leads to it; None where an attempt failed.
Method = Callable[[StepSystem, PosedBlock], Iterator[tuple[Floats | None, bool]]]


def _linear_root(block: StepSystem, posed: PosedBlock) -> Iterator[tuple[Floats | None, bool]]:
    yield damped_root(block.equations, posed.target, posed.weights), True


METHODS: dict[str, Method] = {
    "auto": auto_roots,
    "newton": newton_roots,
    "homotopy": homotopy_roots,
    "lie": lie_roots,
}


class BlockSolver:
    """Finds the roots of one step's block by one method."""

    def __init__(self, step: Step, construction: Construction, method: Method) -> None:
        self._step, self._construction, self._method = step, construction, method

    @cached_property
    def _block(self) -> StepSystem:
        return StepSystem(self._step, self._construction)

    def roots(
        self, registers: list[float], size: float, attempts: int | None = None
    ) -> Iterator[tuple[list[float], bool]]:
        """Distinct roots, lazily, each with whether it is the one that the sketch leads to."""
        posed = self._block.pose(registers, size)
        return distinct(posed, islice(self._method(self._block, posed), attempts))

    def followed(self, registers: Sequence[float], size: float) -> list[float] | None:
        """The root that the sketch leads to, if it leads to one. Every method tries that first."""
        posed = self._block.pose(registers, size)
        root, followed = next(self._method(self._block, posed))
        return root.tolist() if followed and root is not None else None


def block_solver(step: Step, construction: Construction, backend: str = "auto") -> BlockSolver:
    """The solver of a step's block by the named back end. A linear block needs none of them."""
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
        if backend == "homotopy":
            root, _ = first_root(block, posed)
        else:
            root, _ = next(lie_roots(block, posed))
        if root is None:
            return None
        for register, value in zip(block.step.unknowns, root.tolist()):
            solved[register] = value
    return solved
