"""The path from the sketch to the solution, as frames for a viewer."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gcsplan.backends.blocks.block import PosedBlock, StepSystem
from gcsplan.backends.blocks.figure import pieces
from gcsplan.backends.homotopy.roots import from_sketch
from gcsplan.backends.solver import Solver
from gcsplan.errors import NoSolution
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.least_squares import project
from gcsplan.numeric.tolerances import REPLAY_ARRIVED, REPLAY_SLIDES, TOLERANCE

_FRAMES = 40
# The length of one move among the solutions: short, so that it keeps to its branch.
_SLIDE = 0.1


def trace_path(solver: Solver, values: Mapping[str, float]) -> list[dict[str, list[float]]]:
    """Point positions by name, from the sketch to the solution; empty if no path joins them.

    The path is that of the whole figure. What it leaves free then slides to where the plan has it.
    """
    construction = solver.program.construction.as_sketched()
    try:
        solved = solver.solve(values).x
    except NoSolution:
        return []
    position = solver.program.layout.position
    frames = np.linspace(solver.program.layout.gather(construction.values), solved, _FRAMES)
    for block, posed in pieces(construction, solver.program.start(values, construction.values)):
        own = [position[register] for register in block.step.unknowns]
        path = from_sketch(block, posed)
        if not path or not _slide(block, posed, path, solved[own]):
            return []
        frames[:, own] = _resampled([posed.drawn[: block.count], *path, solved[own]], posed.weights)
    points = {
        name: frames[:, [position[i] for i in output.registers]] + construction.origin
        for name, output in construction.outputs.items()
        if output.layout == "position"
    }
    return [{name: path[k].tolist() for name, path in points.items()} for k in range(_FRAMES)]


def _slide(block: StepSystem, posed: PosedBlock, path: list[Floats], goal: Floats) -> bool:
    """Extend `path` among the solutions to `goal`. False if that is on another branch."""
    for _ in range(REPLAY_SLIDES):
        gap = posed.apart(path[-1], goal)
        if gap < REPLAY_ARRIVED:
            return True
        reach = _SLIDE * max(posed.apart(path[-1], posed.drawn[: block.count]), 1.0)
        nearer = path[-1] + (goal - path[-1]) * min(reach / gap, 1.0)
        x, errors, *_ = project(block.equations, posed.at(nearer), posed.weights)
        x = x[: block.count]
        # A square block has isolated roots, so a goal that is not close by is another root.
        is_square = block.count == block.equations.shape[0]
        jumped = is_square and gap > 100 * REPLAY_ARRIVED
        if jumped or errors.max() > TOLERANCE or posed.apart(x, path[-1]) < REPLAY_ARRIVED:
            return False
        path.append(x)
    return False


def _resampled(path: list[Floats], weights: Floats) -> Floats:
    """The frames of a path, evenly spaced along its length."""
    points = np.array(path)
    steps = np.linalg.norm(np.diff(points, axis=0) / weights, axis=1)
    along = np.concatenate([[0.0], np.cumsum(steps + 1e-12)])
    stops = np.linspace(0.0, along[-1], _FRAMES)
    return np.array([np.interp(stops, along, column) for column in points.T]).T
