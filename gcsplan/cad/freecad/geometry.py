"""A FreeCAD sketch's geometry as named objects, and what a constraint's references point at."""

from __future__ import annotations

from typing import NamedTuple

from gcsplan.cad.draft import Draft, Unmodelled
from gcsplan.cad.freecad.document import CENTER, EDGE, END, START, Geometry, Reference

MODELLED = "point", "segment", "circle", "arc"
_SUFFIXES = {CENTER: "center", START: "start", END: "end"}


class Operand(NamedTuple):
    """A reference by name: its curve, if that is modelled, and its point, if it picks one.

    `kind` is `point`, `line`, `circle`, `arc` or `other`. `axis` is 0 or 1 for the sketch's axes.
    """

    kind: str
    curve: str
    point: str
    part: int
    axis: int | None = None

    @property
    def is_round(self) -> bool:
        return self.kind in ("circle", "arc")


def geometry_name(index: int, kind: str) -> str:
    """Numbered as in FreeCAD's list of elements."""
    stem = "Point" if kind == "point" else "Edge"
    return f"{stem}{index + 1}" if index >= 0 else f"External{stem}{-index - 2}"


def point_name(index: int, kind: str, part: int) -> str:
    name = geometry_name(index, kind)
    return name if kind == "point" else f"{name}_{_SUFFIXES[part]}"


def declare(draft: Draft, index: int, geometry: Geometry) -> None:
    kind, held = geometry.kind, index < 0
    name = geometry_name(index, kind)
    points = []
    for part, position in geometry.points.items():
        points.append(
            draft.declare("point", point_name(index, kind, part), (), position, held=held)
        )
        if kind not in MODELLED:
            draft.own.discard(points[-1])
    if kind == "circle" or (kind == "arc" and held):
        draft.declare("circle", name, points[:1], [geometry.radius], held=held)
        draft.rims |= dict.fromkeys(points[1:], name)
    elif kind in ("segment", "arc"):
        draft.declare(kind, name, points, held=held)


def operand(draft: Draft, pieces: dict[int, Geometry], reference: Reference) -> Operand:
    index, part = reference
    if index in (-1, -2) and part in (EDGE, START, END):
        axis = draft.axis(-1 - index)
        return Operand("line", axis, ("", *draft.objects[axis].points)[part], part, -1 - index)
    if index not in pieces:
        raise Unmodelled("it refers to geometry that the file lacks")
    geometry = pieces[index]
    name = geometry_name(index, geometry.kind)
    if geometry.kind == "point":
        return Operand("point", "", name, START)
    if part != EDGE and part not in geometry.points:
        raise Unmodelled(f"it refers to a point of {name} that is not modelled")
    point = point_name(index, geometry.kind, part) if part else ""
    if geometry.kind not in MODELLED:
        return Operand("other", "", point, part)
    return Operand("line" if geometry.kind == "segment" else geometry.kind, name, point, part)
