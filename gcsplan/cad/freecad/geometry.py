"""A FreeCAD sketch's geometry as named objects, and what a constraint's references point at."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from gcsplan.cad.draft import Draft, Unmodelled
from gcsplan.cad.freecad import pieces as parts
from gcsplan.cad.freecad.pieces import CENTER, EDGE, END, POLE, START, SketchElement
from gcsplan.cad.freecad.records import Reference
from gcsplan.cad.terms import holds
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import Name

MODELLED = "point", "segment", "circle", "arc", *CURVES
_SUFFIXES = {
    CENTER: "center",
    START: "start",
    END: "end",
    parts.MAJOR: "major",
    parts.MINOR: "minor",
    parts.FOCUS: "focus",
}
_AXIS = SketchElement("segment", {START: 0j, END: 1 + 0j})


class Operand(NamedTuple):
    """A reference by name: its curve, unless it is to a point, and its point, if it picks one.

    `kind` is that of its `piece`, but `line` for a segment. `axis` is 0 or 1 for the sketch's axes.
    """

    kind: str
    curve: str
    point: str
    part: int
    piece: SketchElement
    axis: int | None = None

    @property
    def is_round(self) -> bool:
        """Whether it is a circle or a circular arc."""
        return self.kind in ("circle", "arc")


def piece_name(index: int, kind: str) -> str:
    """Numbered as in FreeCAD's list of elements."""
    stem = "Point" if kind == "point" else "Edge"
    return f"{stem}{index + 1}" if index >= 0 else f"External{stem}{-index - 2}"


def point_name(index: int, kind: str, part: int) -> str:
    """Of one part of a piece."""
    name = piece_name(index, kind)
    return name if kind == "point" else f"{name}_{_SUFFIXES.get(part) or f'pole{part - POLE + 1}'}"


def declare(draft: Draft, index: int, piece: SketchElement) -> None:
    """An external piece is held. The weights of any other spline are vars, as in FreeCAD."""
    kind, held, basis = piece.kind, index < 0, piece.basis
    name = piece_name(index, kind)
    points = [
        draft.declare("point", point_name(index, kind, part), (), (z.real, z.imag), held=held)
        for part, z in piece.points.items()
    ]
    if basis and not held:
        weights = [
            Name(draft.declare("var", f"{name}_weight{k}", (), [weight]))
            for k, weight in enumerate(basis.weights, 1)
        ]
        basis = replace(basis, weights=tuple(weights))
    if kind in MODELLED and kind != "point":
        sketch = [piece.radius] if kind == "circle" else []
        draft.declare(kind, name, points, sketch, held, piece.is_construction, basis)
    if held and kind in MODELLED and not piece.is_construction:
        draft.shown.add(name)


def operand(draft: Draft, pieces: Mapping[int, SketchElement], reference: Reference) -> Operand:
    """Raises `Unmodelled`."""
    index, part = reference
    if index in (-1, -2) and part in (EDGE, START, END):
        axis = draft.axis(-1 - index)
        point = ("", *draft.objects[axis].points)[part]
        return Operand("line", axis, point, part, _AXIS, -1 - index)
    if index not in pieces:
        raise Unmodelled("it refers to geometry that the file lacks")
    piece = pieces[index]
    kind, name = piece.kind, piece_name(index, piece.kind)
    if kind not in MODELLED:
        raise Unmodelled("it acts on a piece that is not modelled")
    if kind == "point":
        return Operand(kind, "", name, START, piece)
    is_floating_end = kind == "spline" and part in (START, END) and part not in piece.points
    if not (part == EDGE or is_floating_end or (part <= CENTER and part in piece.points)):
        raise Unmodelled(f"it refers to a point that {name} lacks")
    point = point_name(index, kind, part) if part else ""
    if is_floating_end and point not in draft.objects:
        # Unless its knots are clamped, a spline ends at no pole.
        outline = piece.outline()
        draft.declare("point", point, (), outline.at(outline.breaks[-(part == END)]).tolist())
        draft.state(f"{point}_knot", [holds("knot", point, name)])
    return Operand("line" if kind == "segment" else kind, name, point, part, piece)
