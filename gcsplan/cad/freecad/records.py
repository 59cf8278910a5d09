"""The Sketcher objects in a FreeCAD document, as plain records."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from xml.etree.ElementTree import Element

from gcsplan.cad import fields
from gcsplan.cad.fields import at_most, damaged, integer, printable, real
from gcsplan.cad.freecad.objects import Document, DocumentObject
from gcsplan.cad.freecad.pieces import END, START, SketchElement, conic, spline

_UNUSED = -2000
# FreeCAD's names for its constraint types, in the order of their numbers.
_TYPES = (
    *("None", "Coincident", "Horizontal", "Vertical", "Parallel", "Tangent", "Distance"),
    *("DistanceX", "DistanceY", "Angle", "Perpendicular", "Radius", "Equal", "PointOnObject"),
    *("Symmetric", "InternalAlignment", "SnellsLaw", "Block", "Diameter", "Weight", "Group"),
    "Text",
)
GROUPS = "Group", "Text"
# For each conic, the names of the lengths along its two axes.
_CONICS = {
    "Circle": ("Radius", "Radius"),
    "Ellipse": ("MajorRadius", "MinorRadius"),
    "Hyperbola": ("MajorRadius", "MinorRadius"),
    "Parabola": ("Focal", "Focal"),
}
# What has no size is drawn with this one, which is about the least that FreeCAD can tell from none.
TINY = 1e-6


class Reference(NamedTuple):
    """`piece` counts the sketch's geometry from 0; -1 and -2 are the axes, the rest external."""

    piece: int
    part: int


@dataclass(frozen=True)
class SavedConstraint:
    """`number` counts from 1, as FreeCAD shows it. An angle's `value` is in degrees.

    `orientation` has the flags of its stored side. An internal alignment has a type and an index.
    """

    number: int
    name: str
    type: str
    value: float
    references: tuple[Reference, ...]
    driving: bool
    active: bool
    orientation: int
    alignment: tuple[int, int]


class SavedSketch:
    """An object of a document that is a sketch. Its lists are read when they are asked for."""

    def __init__(self, item: DocumentObject) -> None:
        self.item, self.name = item, printable(item.name)
        verdict = item.value("FullyConstrained")
        self.fully_constrained = None if verdict is None else verdict == "true"

    @cached_property
    def pieces(self) -> dict[int, SketchElement]:
        """By index: its own, and the external ones if the file stores them."""
        own = self.item.entries("Geometry", "GeometryList/Geometry")
        # The stored external geometry opens with the two axes.
        external = self.item.entries("ExternalGeo", "GeometryList/Geometry")[2:]
        listed = [*enumerate(own), *[(-k, entry) for k, entry in enumerate(external, 3)]]
        return {index: _flagged(entry, index < 0, self.name) for index, entry in listed}

    @cached_property
    def links(self) -> dict[int, tuple[str, str]]:
        """By index, the object and its part that each external piece is taken from."""
        links = enumerate(self.item.entries("ExternalGeometry", "LinkSubList/Link"), 3)
        return {-k: (link.get("obj", ""), link.get("sub", "")) for k, link in links}

    @cached_property
    def constraints(self) -> list[SavedConstraint]:
        """In the file's order."""
        entries = self.item.entries("Constraints", "ConstraintList/Constrain")
        return [_constraint(number, entry, self.name) for number, entry in enumerate(entries, 1)]


def saved_sketches(root: Element, document: Document) -> Iterator[SavedSketch]:
    """In the file's order. Raises `Unreadable`."""
    if root.find("ObjectData") is None:
        raise damaged("it has no ObjectData")
    drawn = sum(1 for tag in ("Geometry", "Constrain") for _ in root.iter(tag))
    at_most(fields.MAX_DRAWN, drawn, "pieces of geometry and constraints")
    sketches: dict[str, DocumentObject] = {}
    for node in root.iterfind("ObjectData/Object"):
        item = document.items[node.get("name", "")]
        # Add-ons derive their own types from the sketch, so its constraint list also tells.
        listed = node.find("Properties/Property/ConstraintList") is not None
        if listed or item.type.startswith("Sketcher::SketchObject"):
            name = printable(item.name)
            if not name or name in sketches:
                raise damaged("a sketch has no name of its own")
            sketches[name] = item
    at_most(fields.MAX_SKETCHES, len(sketches), "sketches")
    return map(SavedSketch, sketches.values())


def _flagged(entry: Element, is_external: bool, sketch: str) -> SketchElement:
    """External geometry is part of the profile only if it is defining."""

    def flag(path: str, key: str) -> str:
        return next((each.get(key, "") for each in entry.iterfind(f"{path}[@{key}]")), "")

    if is_external:
        is_construction = not flag("GeoExtensions/GeoExtension", "Flags").endswith(tuple("13579"))
    else:
        modes = flag("GeoExtensions/GeoExtension", "geometryModeFlags")
        is_construction = modes[-2:-1] == "1" or flag("Construction", "value") == "1"
    try:
        piece = _piece(entry, sketch)
        piece = piece.straightened() if is_external else piece
    except OverflowError:
        piece = SketchElement("a piece with a number that is not finite")
    other = piece.alternative and replace(piece.alternative, is_construction=is_construction)
    return replace(piece, alternative=other, is_construction=is_construction)


def _piece(entry: Element, sketch: str) -> SketchElement:
    """Raises `OverflowError` for a number that FreeCAD writes when a solve has gone astray."""
    kind = printable(entry.get("type", "")).removeprefix("Part::Geom") or "unknown"
    data = (
        entry.find("*[@X]") if kind == "Point" else next((e for e in entry if e.tag == kind), None)
    )

    def number(key: str, default: str | None = None, node: Element | None = data) -> float:
        text = default if node is None else node.get(key, default)
        if text and text.lower().lstrip("+-").startswith(("nan", "inf")):
            raise OverflowError
        return real(text, f"{key} of a {kind} in {sketch}")

    def position(prefix: str, node: Element | None = data) -> complex:
        return complex(number(f"{prefix}X", None, node), number(f"{prefix}Y", None, node))

    if kind == "Point":
        return SketchElement("point", {START: position("")})
    if kind == "LineSegment":
        return SketchElement("segment", {START: position("Start"), END: position("End")})
    if kind == "BSplineCurve" and data is not None:
        poles = data.findall("Pole")
        return spline(
            [position("", pole) for pole in poles],
            [number("Weight", "1", pole) for pole in poles],
            int(number("Degree")),
            [
                (number("Value", None, k), int(number("Mult", None, k)))
                for k in data.findall("Knot")
            ],
            data.get("IsPeriodic") == "1",
        )
    if (whole := kind.removeprefix("ArcOf")) not in _CONICS:
        return SketchElement(f"a {kind}")
    a, b = [abs(number(key)) for key in _CONICS[whole]]
    a, b = max(a, TINY * max(b, 1)), max(b, TINY * max(a, 1))
    span = [number("StartAngle"), number("EndAngle")] if kind != whole else []
    span = [t / a for t in span] if whole == "Parabola" else span
    # Angles turn about the normal, which may point down.
    side = -1 if number("NormalZ", "1") < 0 else 1

    def counted_from(axis: complex) -> SketchElement:
        axis *= side * cmath.rect(1, side * number("AngleXU", "0"))
        found = conic(whole.lower(), position("Center"), a * axis, b * side * 1j * axis, span)
        if max(map(abs, found.points.values())) > fields.MAX_MAGNITUDE:
            raise OverflowError
        return found

    # They count from the x or the y axis: OpenCascade picks by the normal's smallest component, be
    # that only rounding noise. Noise below the saved digits leaves it in doubt.
    lean = abs(number("NormalY", "0")) - abs(number("NormalX", "0"))
    is_in_doubt = not lean and number("AngleXU", "0") and kind != "Circle"
    piece = counted_from(1j if lean > 0 else 1)
    return replace(piece, alternative=counted_from(1j)) if is_in_doubt else piece


def _constraint(number: int, entry: Element, sketch: str) -> SavedConstraint:
    def whole(key: str, default: str | None = None) -> int:
        return integer(entry.get(key, default), f"{key} of Constraint{number} in {sketch}")

    code = whole("Type")
    kind = _TYPES[code] if 0 <= code < len(_TYPES) else f"number {code}"
    listed = zip(entry.get("ElementIds", "").split(), entry.get("ElementPositions", "").split())
    references = []
    for slot in ("First", "Second", "Third"):
        index, part = next(listed, (str(_UNUSED), "0"))
        references.append(Reference(whole(slot, index), whole(f"{slot}Pos", part)))
    if kind in GROUPS:
        references += [Reference(integer(index, f"a group in {sketch}"), 0) for index, _ in listed]
    value = real(entry.get("Value", "0"), f"Value of Constraint{number} in {sketch}")
    return SavedConstraint(
        number,
        entry.get("Name", ""),
        kind,
        _degrees(value) if kind == "Angle" else value,
        tuple(reference for reference in references if reference.piece != _UNUSED),
        entry.get("IsDriving") != "0",
        entry.get("IsActive") != "0",
        whole("Orientation", "0"),
        (whole("InternalAlignmentType", "0"), whole("InternalAlignmentIndex", "-1")),
    )


def _degrees(radians: float) -> float:
    """The angle as it was typed: 30, where plain conversion would give 29.999999999999996."""
    degrees = math.degrees(radians)
    typed = round(degrees, 8)
    return typed if abs(typed - degrees) < 1e-12 else degrees
