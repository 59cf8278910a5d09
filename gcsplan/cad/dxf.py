"""A solved figure as a DXF drawing, with a layer for each kind of object."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from gcsplan.model.curves.kinds import CURVES, outline_in
from gcsplan.model.statements import Statements
from gcsplan.numeric.nurbs import Nurbs

# DXF's codes for units, and for each layer's colour.
_UNITS = {"in": 1, "mm": 4, "cm": 5, "m": 6}
_LAYERS = {"CURVES": 7, "POINTS": 1, "CONSTRUCTION": 8}
_LAYER_OF = dict.fromkeys(("point", "body", "frame"), "POINTS") | {
    "line": "CONSTRUCTION",
    "plane": "CONSTRUCTION",
}
_APPLICATION = "GCSPLAN"
# The group code of a string in extended data.
_STRING = 1000


@contextmanager
def _undated() -> Iterator[None]:
    """Keep ezdxf from writing the time and random ids, with which no two files are the same."""
    import ezdxf

    options = ezdxf.options  # type: ignore[attr-defined]
    usual = options.write_fixed_meta_data_for_testing
    options.write_fixed_meta_data_for_testing = True
    try:
        yield
    finally:
        options.write_fixed_meta_data_for_testing = usual


@_undated()
def figure_dxf(statements: Statements, figure: Mapping[str, Any]) -> str:
    """The text of a DXF file that draws the figure.

    Each entity carries its object's name as extended data. Vars have no entity.
    """
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=_UNITS[statements.unit])
    drawing.appids.add(_APPLICATION)
    for layer, colour in _LAYERS.items():
        drawing.layers.add(layer, color=colour)
    space = drawing.modelspace()
    places = [figure[name] for name, each in statements.objects.items() if each.kind == "point"]
    reach = float(np.ptp(places, axis=0).max()) if len(places) > 1 else 1.0
    for name, declaration in statements.objects.items():
        kind, value = declaration.kind, figure[name]
        ends = [figure[point] for point in declaration.points]
        if kind == "ellipse":
            entities = [_ellipse(space, value, ends[3:])]
        elif kind in CURVES:
            entities = [_spline(space, outline_in(figure, declaration, reach))]
        else:
            entities = _entities(space, kind, value, ends, reach)
        layer = "CONSTRUCTION" if declaration.is_construction else _LAYER_OF.get(kind, "CURVES")
        for entity in entities:
            entity.dxf.layer = layer
            entity.set_xdata(_APPLICATION, [(_STRING, name)])
    # Left to itself, ezdxf adds these in the order of a set.
    for kind in sorted(drawing.entitydb.dxf_types_in_use()):
        drawing.classes.add_class(kind)
    text = io.StringIO()
    drawing.write(text)
    return text.getvalue()


def _circle(space: Any, centre: Any, radius: float, normal: Any) -> Any:
    """Add a circle in space. DXF gives its centre in the frame of its own plane."""
    circle = space.add_circle((0, 0), radius, {"extrusion": normal})
    circle.dxf.center = circle.ocs().from_wcs(centre)
    return circle


def _ellipse(space: Any, value: Any, ends: list[Any]) -> Any:
    """Add an ellipse or an arc of one. DXF wants the longer axis, and counts angles from that."""
    a, b = value["radii"]
    u = complex(*value["direction"])
    if a < b:
        a, b, u = b, a, 1j * u
    arms = [complex(*(end - value["center"])) / u for end in ends]
    span = [math.atan2(arm.imag / b, arm.real / a) % math.tau for arm in arms] or [0, math.tau]
    return space.add_ellipse(value["center"], (a * u.real, a * u.imag), b / a, *span)


def _spline(space: Any, outline: Nurbs) -> Any:
    """Add a spline with clamped knots, which is all that some readers take."""
    clamped = outline.clamped()
    return space.add_rational_spline(
        clamped.poles.tolist(), clamped.weights.tolist(), clamped.degree, clamped.knots.tolist()
    )


def _entities(space: Any, kind: str, value: Any, ends: list[Any], reach: float) -> list[Any]:
    if kind == "point":
        return [space.add_point(value)]
    if kind in ("body", "frame"):
        return [space.add_point(value["position" if kind == "body" else "point"])]
    if kind == "segment":
        return [space.add_line(*ends)]
    if kind == "line":
        return [space.add_xline(value["point"], value["direction"])]
    if kind == "cylinder":
        axis = space.add_xline(value["point"], value["direction"])
        return [axis, _circle(space, value["point"], value["radius"], value["direction"])]
    if kind == "circle":
        return [space.add_circle(value["center"], value["radius"])]
    if kind == "arc":
        start, end = (math.degrees(math.atan2(*(p - ends[0])[::-1])) for p in ends[1:])
        return [space.add_arc(value["center"], value["radius"], start, end)]
    if kind == "sphere":
        return [_circle(space, value["center"], value["radius"], normal) for normal in np.eye(3)]
    if kind == "plane":
        u, v = np.linalg.svd([value["normal"]])[2][1:] * reach / 2
        square = [value["point"] + w for w in (u + v, v - u, -u - v, u - v)]
        return [space.add_3dface(ends or square)]
    return []
