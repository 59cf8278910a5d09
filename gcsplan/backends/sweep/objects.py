"""Solved objects in the shapes that users get, for many rows at once.

Only arithmetic is used, so complex numbers carry derivatives through it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def _unit(vectors: Any) -> Any:
    """A segment with no length gets the x axis."""
    lengths = np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
    with np.errstate(all="ignore"):
        return np.where(lengths == 0, np.eye(vectors.shape[1])[0], vectors / lengths)


def describe_rows(layout: str, numbers: np.ndarray, origin: Sequence[float]) -> Any:
    """As `plan.figure.describe`, with a first axis for the rows on `numbers` and on each result."""
    space = len(origin)
    first, rest = numbers[:, :space], numbers[:, space:]
    if layout == "number":
        return numbers[:, 0]
    if layout == "normal":
        return {"point": first * rest + origin, "normal": first}
    if layout == "direction":
        foot = rest if space == 3 else first[:, ::-1] * (-1, 1) * rest
        return {"point": foot + origin, "direction": first}
    point = first + origin
    if layout == "centre":
        return {"center": point, "radius": rest[:, 0]}
    if layout == "ends":
        return {"point": point, "direction": _unit(rest - first)}
    if layout == "corners":
        return {"point": point, "normal": _unit(np.cross(rest[:, :3] - first, rest[:, 3:] - first))}
    return point
