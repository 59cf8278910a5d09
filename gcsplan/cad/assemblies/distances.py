"""The mate that FreeCAD's Distance joint is, by the kinds of its two elements."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from gcsplan.cad.assemblies.records import Marker, Mate
from gcsplan.cad.freecad.brep import ShapeElement

# What a datum or a whole part is taken for.
OTHER = ShapeElement("other")
# The element that comes earlier here is the mate's first end.
_ORDER = (
    "plane",
    "cylinder",
    "cone",
    "torus",
    "sphere",
    "surface",
    "line",
    "circle",
    "curve",
    "point",
)
# For these pairs the distance is between their surfaces, so that their radii add to it.
_BETWEEN_SURFACES = {
    **dict.fromkeys([("sphere", "sphere"), ("sphere", "point"), ("point", "point")], "SphSph"),
    **dict.fromkeys([("line", "line"), ("line", "circle"), ("circle", "circle")], "RevCyl"),
    **dict.fromkeys([("cylinder", "cylinder"), ("cylinder", "torus")], "RevCyl"),
    **dict.fromkeys([("cylinder", "sphere"), ("torus", "sphere")], "CylSph"),
    **dict.fromkeys([("cylinder", "point"), ("line", "point")], "CylSph"),
    **dict.fromkeys([("plane", "cylinder"), ("plane", "line")], "LineInPlane"),
    **dict.fromkeys([("plane", "sphere"), ("plane", "point")], "PointInPlane"),
}
# With no radius, these are all that a face or an edge can be told to be from a saved joint.
_GUESSED = {"Face": ("plane",), "Edge": ("line", "curve")}


def _mate(label: str, ends: list[tuple[Marker, ShapeElement]], distance: float) -> Mate:
    if all([element != OTHER for _, element in ends]):
        ends = sorted(ends, key=lambda end: _ORDER.index(end[1].kind))
    (first, one), (second, other) = ends
    if kind := _BETWEEN_SURFACES.get((one.kind, other.kind)):
        return Mate(label, kind, first, second, distance + one.radius + other.radius)
    is_on_edge = one.kind in ("circle", "curve") and other.kind == "point"
    return Mate(label, "PointInPlane" if is_on_edge else "Planar", first, second, distance)


def distance_mates(
    label: str, ends: list[tuple[Marker, ShapeElement | str]], distance: float
) -> Iterator[Mate]:
    """The mates that a Distance joint between two markers may be.

    Each marker comes with its element. There is one mate, unless an element is known only as a
    `Face` or an `Edge`.
    """
    options = [
        [(marker, ShapeElement(kind)) for kind in _GUESSED[each]]
        if isinstance(each, str)
        else [(marker, each)]
        for marker, each in ends
    ]
    return (_mate(label, list(pair), distance) for pair in product(*options))
