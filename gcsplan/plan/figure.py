"""Solved objects in the shapes that users get, from the numbers in their registers.

Only arithmetic is used, so complex numbers carry derivatives through it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.residuals import body_pose
from gcsplan.numeric import poses
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.batch import evaluate_rows
from gcsplan.numeric.formula import Formula, Number
from gcsplan.numeric.vectors import add
from gcsplan.plan.construction import Output

# The layouts of a body and of a frame, which start with the body's basis.
POSED = "body", "frame"


def _posed(layout: str, numbers: Sequence[Number], origin: Sequence[float]) -> dict[str, list[Any]]:
    """The parts of a body or a frame, from any kind of number. A rotation is a list of rows."""
    space = len(origin)
    basis_size = space * space + 1
    pose, own = body_pose(numbers[:basis_size]), numbers[basis_size:]
    place = add(poses.placed(pose, own[:3]), origin)
    if layout == "body":
        return {"position": place, "rotation": [pose[3 + k :: 3][:space] for k in range(space)]}
    axes = {"z_axis": poses.rotated(pose, own[6:])} if space == 3 else {}
    return {"point": place, **axes, "x_axis": poses.rotated(pose, own[3:6])[:space]}


@np.errstate(all="ignore")
def parts_of(
    layout: str, numbers: Sequence[Any], origin: Sequence[float], root: Callable[[Any], Any]
) -> dict[str, list[Any]]:
    """The named parts of a body, a frame or a curve, in any numbers with this square `root`."""
    if layout in CURVES:
        return CURVES[layout].parts(numbers, origin, root)
    return _posed(layout, numbers, origin)


@np.errstate(all="ignore")
def _unit(vectors: Any) -> Any:
    """The vectors scaled to length 1. One with no length becomes the x axis."""
    lengths = np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
    return np.where(lengths == 0, np.eye(vectors.shape[-1])[0], vectors / lengths)


def _first(numbers: np.ndarray) -> Any:
    return numbers[:, 0] if numbers.ndim > 1 else float(numbers[0])


def describe(layout: str, numbers: np.ndarray, origin: Sequence[float] | Floats) -> Any:
    """An object as users get it, from its registers' values: an array, a float or a dict.

    If `numbers` has a first axis for rows, so has each array.
    """
    space = len(origin)
    first, rest = numbers[..., :space], numbers[..., space:]
    if layout == "number":
        return _first(numbers)
    if layout in POSED or layout in CURVES:
        parts = parts_of(layout, list(numbers.T), origin, np.sqrt).items()  # type: ignore[arg-type]
        arrays = {key: np.array(part) + 0.0 for key, part in parts}
        return {key: np.moveaxis(a, -1, 0) if numbers.ndim > 1 else a for key, a in arrays.items()}
    if layout == "normal":
        return {"point": first * rest + origin, "normal": first}
    if layout == "direction":
        foot = rest if space == 3 else first[..., ::-1] * (-1, 1) * rest
        return {"point": foot + origin, "direction": first}
    point = first + origin
    if layout == "centre":
        return {"center": point, "radius": _first(rest)}
    if layout == "ends":
        return {"point": point, "direction": _unit(rest - first)}
    if layout == "axis":
        direction = _unit(rest[..., :3] - first)
        return {"point": point, "direction": direction, "radius": _first(rest[..., 3:])}
    if layout == "corners":
        normal = np.cross(rest[..., :3] - first, rest[..., 3:] - first)
        return {"point": point, "normal": _unit(normal)}
    return point


def describe_output(output: Output, numbers: np.ndarray, origin: Sequence[float] | Floats) -> Any:
    """An output as users get it: what `describe` gives, and for a body its source too."""
    parts = describe(output.layout, numbers, origin)
    return parts | {"source": output.source} if output.layout == "body" else parts


def entry_names(name: str, shape: Sequence[int]) -> list[str]:
    """A name for each number of a part: by its axes, as `A.x`, or place, as `S.weights.1`."""
    is_list = name.endswith((".weights", ".radii"))
    labels = [map(str, range(1, n + 1)) if is_list else "xyz"[:n] for n in shape]
    return [f"{name}.{''.join(each)}" if each else name for each in product(*labels)]


def measured(formula: Formula, numbers: Floats) -> Any:
    """A measure's value, or one for each row of `numbers`. NaN where it has none."""
    values = evaluate_rows(formula, np.atleast_2d(numbers))[:, 0]
    values[~np.isfinite(values)] = np.nan
    return values if numbers.ndim > 1 else float(values[0])


def register_count(layout: str, space: int) -> Sequence[int]:
    """The numbers of registers that a layout may have; none if this space has no such layout."""
    if layout in CURVES:
        return CURVES[layout].shown_counts() if space in CURVES[layout].spaces else ()
    return {
        "number": (1,),
        "position": (space,),
        "centre": (space + 1, 3 * space + 1),
        "ends": (2 * space,),
        "corners": (9,) if space == 3 else (),
        "normal": (4,) if space == 3 else (),
        "direction": (3 * space - 3,),
        "axis": (7,) if space == 3 else (),
        "body": (space * space + 4,),
        "frame": (space * space + 10,),
    }.get(layout, ())
