"""The statements that hold axes and outside geometry where they are.

The diagnosis takes the positions in `fix` to be generic. So where held points share a position or
a coordinate, or end an arc, that is stated, and only what is left over is fixed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from gcsplan.cad.terms import equation, holds, measure, offset
from gcsplan.model.statements import Constraint, Declaration

_SAME = 1e-10


def holding_statements(
    held: Mapping[str, Declaration], rims: Mapping[str, str]
) -> dict[str, list[Constraint]]:
    """For each held object, independent statements that between them leave it no freedom."""
    positions = {
        name: [x for x in declaration.sketch if isinstance(x, float)]
        for name, declaration in held.items()
        if declaration.kind == "point"
    }
    levels = _levels(positions)
    at_place: dict[tuple[int, ...], str] = {}
    at_level: dict[tuple[int, int], str] = {}
    first_end: dict[str, str] = {}
    statements: dict[str, list[Constraint]] = {}
    for name, position in positions.items():
        twin = at_place.setdefault(levels[name], name)
        mates = [at_level.setdefault(key, name) for key in enumerate(levels[name])]
        circle = rims.get(name, "")
        start = first_end.setdefault(circle, name) if circle in held else name
        if twin != name:
            statements[name] = [holds("coincident", twin, name)]
        elif start != name:
            center = held[circle].points[0]
            turn = _bearing(positions[center], position) - _bearing(
                positions[center], positions[start]
            )
            sweep = equation(measure("signed_angle", start, center, name), turn % 360)
            statements[name] = [holds("on", name, circle), sweep]
        elif len(position) == 2 and mates != [name, name]:
            statements[name] = _from_mates(name, mates, positions)
        else:
            statements[name] = [holds("fix", name)]
    for name, declaration in held.items():
        if name in first_end:
            statements[name] = [holds("on", first_end[name], name)]
        elif declaration.kind == "circle":
            statements[name] = [equation(measure("radius", name), declaration.sketch[0])]
        elif declaration.kind != "point" and not declaration.points:
            statements[name] = [holds("fix", name)]
    return statements


def _levels(positions: Mapping[str, list[float]]) -> dict[str, tuple[int, ...]]:
    """Number each point's coordinates, so that those equal but for rounding get the same number."""
    tolerance = _SAME * max(
        (abs(x) for position in positions.values() for x in position), default=0
    )
    levels: dict[str, tuple[int, ...]] = dict.fromkeys(positions, ())
    for coordinates in zip(*positions.values()):
        level, floor = 0, -math.inf
        for value, name in sorted(zip(coordinates, positions)):
            if value - floor > tolerance:
                level, floor = level + 1, value
            levels[name] += (level,)
    return levels


def _from_mates(
    name: str, mates: list[str], positions: Mapping[str, list[float]]
) -> list[Constraint]:
    """Place a point from the earlier points that have its x and its y; one may be itself."""
    statements: list[Constraint] = []
    for axis, predicate in enumerate(("vertical", "horizontal")):
        if mates[axis] != name:
            statements.append(holds(predicate, mates[axis], name))
        else:
            base = mates[1 - axis]
            gap = positions[name][axis] - positions[base][axis]
            statements.append(equation(offset(base, name, axis), gap))
    return statements


def _bearing(start: list[float], end: list[float]) -> float:
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
