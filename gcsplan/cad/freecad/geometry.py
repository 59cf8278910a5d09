"""A FreeCAD sketch's geometry as named objects, and what a constraint's references point at."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from gcsplan.cad.draft import Draft, Unmodelled
from gcsplan.cad.freecad.elements import (
    CENTER,
    EDGE,
    END,
    FOCUS,
    MAJOR,
    MINOR,
    POLE,
    START,
    SketchElement,
)
from gcsplan.cad.freecad.records import Reference
from gcsplan.cad.terms import holds
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import Name

MODELLED = "point", "segment", "circle", "arc", *CURVES
_SUFFIXES = {
    CENTER: "center",
    START: "start",
    END: "end",
    MAJOR: "major",
    MINOR: "minor",
    FOCUS: "focus",
}
_AXIS = SketchElement("segment", {START: 0j, END: 1 + 0j})


class Operand(NamedTuple):
    """What a reference points at, by name: a curve, one of its points, or a point alone.

    `kind` is that of its `element`, but `line` for a segment. `axis` is 0 or 1 for the sketch's
    axes.
    """

    kind: str
    curve: str
    point: str
    part: int
    element: SketchElement
    axis: int | None = None

    @property
    def is_round(self) -> bool:
        """Whether it is a circle or a circular arc."""
        return self.kind in ("circle", "arc")


def element_name(index: int, kind: str) -> str:
    """An element's name in the text, numbered as in FreeCAD's list of elements."""
    stem = "Point" if kind == "point" else "Edge"
    return f"{stem}{index + 1}" if index >= 0 else f"External{stem}{-index - 2}"


def point_name(index: int, kind: str, part: int) -> str:
    """The name of one of an element's points."""
    name = element_name(index, kind)
    if kind == "point":
        return name
    suffix = _SUFFIXES.get(part) or f"pole{part - POLE + 1}"
    return f"{name}_{suffix}"


def declare(draft: Draft, index: int, element: SketchElement) -> None:
    """Add an element and its points to the draft.

    An external element is held. The weights of any other spline are vars, as in FreeCAD.
    """
    kind, basis = element.kind, element.basis
    held = index < 0
    name = element_name(index, kind)
    points = [
        draft.declare("point", point_name(index, kind, part), (), (z.real, z.imag), held=held)
        for part, z in element.points.items()
    ]
    if basis and not held:
        weights = [
            Name(draft.declare("var", f"{name}_weight{k}", (), [weight]))
            for k, weight in enumerate(basis.weights, 1)
        ]
        basis = replace(basis, weights=tuple(weights))
    if kind in MODELLED and kind != "point":
        sketch = [element.radius] if kind == "circle" else []
        draft.declare(kind, name, points, sketch, held, element.is_construction, basis)
    if held and kind in MODELLED and not element.is_construction:
        draft.shown.add(name)


def operand(draft: Draft, elements: Mapping[int, SketchElement], reference: Reference) -> Operand:
    """Resolve a reference, and declare any axis or spline's end that it needs.

    Raises `Unmodelled`.
    """
    index, part = reference
    if index in (-1, -2) and part in (EDGE, START, END):
        axis = draft.axis(-1 - index)
        point = ("", *draft.objects[axis].points)[part]
        return Operand("line", axis, point, part, _AXIS, -1 - index)
    if index not in elements:
        raise Unmodelled("it refers to geometry that the file lacks")
    element = elements[index]
    kind, name = element.kind, element_name(index, element.kind)
    if kind not in MODELLED:
        raise Unmodelled("it acts on an element that is not modelled")
    if kind == "point":
        return Operand(kind, "", name, START, element)
    is_floating_end = kind == "spline" and part in (START, END) and part not in element.points
    if not (part == EDGE or is_floating_end or (part <= CENTER and part in element.points)):
        raise Unmodelled(f"it refers to a point that {name} lacks")
    point = point_name(index, kind, part) if part else ""
    if is_floating_end and point not in draft.objects:
        # Unless its knots are clamped, a spline ends at no pole.
        outline = element.outline()
        knot = outline.breaks[-1 if part == END else 0]
        draft.declare("point", point, (), outline.at(knot).tolist())
        draft.state(f"{point}_knot", [holds("knot", point, name)])
    return Operand("line" if kind == "segment" else kind, name, point, part, element)
