"""The circles and lines (spheres and planes) on which each step finds its point.

They are read off the step's own equations, by their slope and curvature at the point, and carried
from the frame of the step's cluster to where that cluster ends up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.evaluate.program import Program
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.kernels import scalar_function
from gcsplan.pictures.scene import Scene, across
from gcsplan.plan.step import Condition, Step

# Shares of the figure's size: the step of a difference, and a miss that no one can see.
_STEP, _INVISIBLE = 1e-4, 1e-5


class DrawnLocus(NamedTuple):
    """A circle or sphere about `place` with a `radius`, or a line or plane with a `normal`."""

    place: Floats
    radius: float = 0.0
    normal: Floats | None = None


def _locus(
    equation: Condition, unknowns: Sequence[int], registers: list[float], size: float
) -> DrawnLocus | None:
    """The locus to which an equation confines a point, or None if it is not round or flat."""
    slots = equation.slots
    wanted = tuple([i for i, slot in enumerate(slots) if slot in unknowns])
    axes = [unknowns.index(slots[i]) for i in wanted]
    function = scalar_function(gradient(equation.formula, wanted))
    inputs = [registers[slot] for slot in slots]

    def probe(position: Floats) -> tuple[float, Floats]:
        """How far off the locus a position is, and the normal there."""
        coordinates = position.tolist()
        slope = [0.0] * len(unknowns)
        for i, axis in zip(wanted, axes):
            inputs[i] = coordinates[axis]
        value, *rates = function(*inputs)
        for rate, axis in zip(rates, axes):
            slope[axis] += rate
        steepness = math.hypot(*slope)
        return abs(value / steepness), np.array(slope) / steepness

    point = np.array([registers[i] for i in unknowns])
    normal = probe(point)[1]
    tangents = across(normal) if len(point) == 3 else (np.array([-normal[1], normal[0]]),)
    step = _STEP * size
    sine = float(probe(point + step * tangents[0])[1] @ tangents[0])
    if abs(sine) < _STEP * _INVISIBLE:
        locus = DrawnLocus(point, normal=normal)
        others = [point + 0.05 * size * t for t in tangents]
    else:
        radius = step * math.sqrt(1 - sine * sine) / sine
        locus = DrawnLocus(point - radius * normal, abs(radius))
        # 0.96 and 0.28 are the cosine and sine of a small turn.
        others = [locus.place + radius * (0.96 * normal + 0.28 * t) for t in tangents]
    return locus if all(probe(other)[0] < _INVISIBLE * size for other in others) else None


def _carrier(
    before: Floats, after: Floats, size: float
) -> Callable[[DrawnLocus], DrawnLocus] | None:
    """The rigid motion that takes `before` to `after`, if just one does (Kabsch)."""
    start, end = before.mean(axis=0), after.mean(axis=0)
    turn: Any = np.eye(len(start))
    if np.abs(before - start - after + end).max() > _INVISIBLE * size:
        u, spread, v = np.linalg.svd((before - start).T @ (after - end))
        u[:, -1] *= np.linalg.det(u @ v)
        turn = u @ v
        missed = np.abs((before - start) @ turn - after + end).max() > _INVISIBLE * size
        if missed or spread[-2] < 1e-12 * spread[0]:
            return None
    return lambda locus: DrawnLocus(
        (locus.place - start) @ turn + end,
        locus.radius,
        None if locus.normal is None else locus.normal @ turn,
    )


def _placed_point(scene: Scene, step: Step) -> Floats | None:
    """Where a step's point is, if it finds just one."""
    items = [item for name in step.places if (item := scene.objects[name]).shape == "point"]
    if not items or not step.unknowns:
        return None
    first, *others = (scene.positions[item.at[0]] for item in items)
    return first if all(math.dist(first, p) < _INVISIBLE * scene.size for p in others) else None


def _stated_circles(scene: Scene, step: Step, point: Floats) -> list[DrawnLocus]:
    """The circles of a step's distances, which need no frame."""
    marks = [scene.constraints[name] for name in step.constraints if name in scene.constraints]
    spans = [
        sorted((scene.positions[i] for i in mark.at), key=lambda end: math.dist(end, point))
        for mark in marks
        if mark.shape in ("bar", "dimension") and mark.axis < 0
        if all(scene.objects[name].shape == "point" for name in mark.uses)
    ]
    return [
        DrawnLocus(far, math.dist(far, point))
        for near, far in spans
        if math.dist(near, point) < _INVISIBLE * scene.size
    ]


def find_loci(scene: Scene, program: Program, given: Mapping[str, float]) -> list[list[DrawnLocus]]:
    """The loci of each step. The scene's figure must be a solution of the program."""
    steps = program.construction.steps
    points = [_placed_point(scene, step) for step in steps]
    found = [[] if p is None else _stated_circles(scene, s, p) for s, p in zip(steps, points)]
    registers = program.start(given)
    if not program.run(registers):
        return found
    clusters: dict[str, list[int]] = {}
    for number, (step, point) in enumerate(zip(steps, points)):
        if point is not None and len(step.unknowns) == scene.space:
            clusters.setdefault(step.cluster, []).append(number)
    for numbers in clusters.values():
        before = np.array([[registers[i] for i in steps[n].unknowns] for n in numbers])
        after = np.array([points[n] for n in numbers])
        carry = _carrier(before, after, scene.size) if np.isfinite(before).all() else None
        if carry is None:
            # The solution is not on the stored branch, and these registers are not its.
            continue
        for number in numbers:
            step = steps[number]
            found[number] = []
            if not step.size:
                continue
            for equation in step.equations:
                with suppress(ArithmeticError, ValueError):
                    if locus := _locus(equation, step.unknowns, registers, scene.size):
                        found[number].append(carry(locus))
    return found
