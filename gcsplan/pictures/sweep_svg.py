"""A sweep as a picture, from a sample of its rows."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from gcsplan.pictures.drawing import CROWD
from gcsplan.pictures.marks import add_marks
from gcsplan.pictures.scene import Scene
from gcsplan.pictures.traces_svg import MOST_TRACES, most_moved, traces_svg
from gcsplan.pipeline.sweep import Sweep
from gcsplan.pipeline.table import Table

_MOST_ROWS, _MOST_NUMBERS = 2000, 2**22

# The numbers of the rows that were kept, and their figures.
Sample = tuple[np.ndarray, np.ndarray]


def sampler(sweep: Sweep) -> Callable[[Table], Sample]:
    """The function that keeps, of each chunk of a sweep, the rows that are to be drawn."""
    most = min(_MOST_ROWS, _MOST_NUMBERS // (len(sweep.evaluator.registers) + 1) + 2)
    stride = (sweep.rows.count + most - 1) // most
    return partial(_sample, stride, sweep.follows)


def _sample(stride: int, with_ends: bool, table: Table) -> Sample:
    """Every so many rows and, for curves, the first and last of each run that has solutions."""
    ok = table.ok
    starts, stops = ok & ~np.append(False, ok[:-1]), ok & ~np.append(ok[1:], False)
    kept = (starts | stops) & with_ends
    kept[np.flatnonzero(ok)[::stride]] = True
    rows = np.flatnonzero(kept)
    return rows, table._figure[:, rows]


def sweep_svg(sweep: Sweep, samples: Sequence[Sample], remarks: Iterable[str]) -> str:
    """An SVG document of the curves that a sweep's points trace. Some row must have a solution.

    The figure is drawn in the row nearest the problem's own values.
    """
    evaluator, problem = sweep.evaluator, sweep.plan.instance
    rows = np.concatenate([each[0] + k * evaluator.chunk for k, each in enumerate(samples)])
    values = sweep.rows.at(rows)
    table = Table(evaluator, values, np.hstack([each[1] for each in samples]), rows >= 0)
    shown = int(np.abs(values - evaluator.own[:, None]).sum(axis=0).argmin())
    objects = dict(table)
    figure = {name: _row(value, shown) for name, value in objects.items()}
    scene = Scene(problem.statements, figure)
    given = dict(zip(evaluator.names, values[:, shown].tolist()))
    system = problem.with_values(given).structure.system
    add_marks(scene, {name: system.values[i] for name, i in system.params.items()}, True)

    points = _traceable(scene, objects)
    moved = most_moved(points, scene.size)
    remarks = [*remarks, "Drawn at " + ", ".join(f"{n} = {x:.6g}" for n, x in given.items()) + "."]
    if len(moved) > MOST_TRACES:
        remarks.append(
            f"Of {len(moved):,} points that move, the {MOST_TRACES} furthest are traced."
        )
    locks = [lock.position for lock in sweep.locks()]
    if locks:
        remarks.append("A red ring marks where a point is when the mechanism locks.")
    for mark in scene.constraints.values():
        mark.stands_out = mark.shape == "ground" and len(scene.items) <= CROWD
    cuts = np.searchsorted(rows, [*locks, *[start - 0.5 for start, _ in sweep.gaps]], "right")
    edges = sorted({0, *cuts.tolist(), len(rows)}) if sweep.follows else range(len(rows) + 1)
    runs = [slice(start, stop) for start, stop in pairwise(edges)]
    locked = [int(np.abs(rows - position).argmin()) for position in locks]
    traces = {name: points[name] for name in moved[:MOST_TRACES]}
    return traces_svg(scene, traces, runs, locked, os.path.basename(problem.path), remarks)


def _traceable(scene: Scene, objects: dict[str, Any]) -> dict[str, Any]:
    """The positions of each point and frame in every row, by name."""
    points = {name: objects[name] for name, item in scene.objects.items() if item.shape == "point"}
    # Of a joint's two frames, the second is traced only if it parts from the first.
    frames = [name for name, each in scene.statements.objects.items() if each.kind == "frame"]
    paths = {(objects[n]["point"] / scene.size + 0.5).round(5).tobytes(): n for n in frames[::-1]}
    return points | {name: objects[name]["point"] for name in paths.values()}


def _row(value: Any, row: int) -> Any:
    if isinstance(value, dict):
        return {key: part if key == "source" else part[row] for key, part in value.items()}
    return value[row]
