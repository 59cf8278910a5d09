"""Solved objects in the shapes that users get, from the numbers in their registers."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from gcsplan.numeric.batch import Floats

Value: TypeAlias = Floats | float | dict[str, Floats | float]


def _unit(vector: Floats) -> Floats:
    """A segment with no length gets the x axis."""
    length = float(np.linalg.norm(vector))
    return vector / length if length else np.eye(len(vector))[0]


def describe(layout: str, numbers: Floats, origin: Floats) -> Value:
    space = len(origin)
    first, rest = numbers[:space], numbers[space:]
    if layout == "number":
        return float(numbers[0])
    if layout == "position":
        return first + origin
    if layout == "centre":
        return {"center": first + origin, "radius": float(rest[0])}
    if layout == "ends":
        return {"point": first + origin, "direction": _unit(rest - first)}
    if layout == "corners":
        normal: Floats = np.cross(rest[:3] - first, rest[3:] - first).astype(np.float64)
        return {"point": first + origin, "normal": _unit(normal)}
    if layout == "normal":
        return {"point": first * rest[0] + origin, "normal": first}
    foot = rest if space == 3 else np.array([-first[1], first[0]]) * rest[0]
    return {"point": foot + origin, "direction": first}


def register_count(layout: str, space: int) -> tuple[int, ...]:
    """How many registers each layout may have."""
    return {
        "number": (1,),
        "position": (space,),
        "centre": (space + 1, 3 * space + 1),
        "ends": (2 * space,),
        "corners": (9,) if space == 3 else (),
        "normal": (4,) if space == 3 else (),
        "direction": (3 * space - 3,),
    }.get(layout, ())
