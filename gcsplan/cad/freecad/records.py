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
from gcsplan.cad.freecad.elements import END, START, SketchElement, conic, spline
from gcsplan.cad.freecad.objects import Document, DocumentObject

# The index in a reference that a constraint does not use.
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


def is_external(index: int) -> bool:
    """Whether an element's index is that of external geometry, and not the sketch's or an axis."""
    return index < -2


class Reference(NamedTuple):
    """A part of an element, as a constraint refers to it.

    `element` counts the sketch's own from 0. -1 and -2 are the axes, and lower ones are external.
    """

    element: int
    part: int


@dataclass(frozen=True)
class SavedConstraint:
    """A constraint as the file has it. An angle's `value` is in degrees.

    `number` counts from 1, as FreeCAD shows it. `orientation` has the flags of its stored side. An
    internal `alignment` has a type and an index.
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
        self.item = item
        self.name = printable(item.name)
        verdict = item.value("FullyConstrained")
        self.fully_constrained = None if verdict is None else verdict == "true"

    @cached_property
    def elements(self) -> dict[int, SketchElement]:
        """Its elements by index: its own, and the external ones if the file stores them."""
        own = self.item.entries("Geometry", "GeometryList/Geometry")
        # The stored external geometry opens with the two axes.
        external = self.item.entries("ExternalGeo", "GeometryList/Geometry")[2:]
        listed = [*enumerate(own), *[(-k, entry) for k, entry in enumerate(external, 3)]]
        return {index: _flagged(entry, index < 0, self.name) for index, entry in listed}

    @cached_property
    def links(self) -> dict[int, tuple[str, str]]:
        """The object and its part that each external element is taken from, by index."""
        links = enumerate(self.item.entries("ExternalGeometry", "LinkSubList/Link"), 3)
        return {-k: (link.get("obj", ""), link.get("sub", "")) for k, link in links}

    @cached_property
    def constraints(self) -> list[SavedConstraint]:
        """Its constraints, in the file's order."""
        entries = self.item.entries("Constraints", "ConstraintList/Constrain")
        return [_constraint(number, entry, self.name) for number, entry in enumerate(entries, 1)]


def saved_sketches(root: Element, document: Document) -> Iterator[SavedSketch]:
    """A document's sketches, in the file's order. Raises `Unreadable`."""
    if root.find("ObjectData") is None:
        raise damaged("it has no ObjectData")
    drawn = sum(1 for tag in ("Geometry", "Constrain") for _ in root.iter(tag))
    at_most(fields.MAX_DRAWN, drawn, "sketch elements and constraints")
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


def _flagged(entry: Element, external: bool, sketch: str) -> SketchElement:
    """An element with its construction flag. External ones have that unless they are defining."""

    def flag(path: str, key: str) -> str:
        return next((each.get(key, "") for each in entry.iterfind(f"{path}[@{key}]")), "")

    if external:
        # The lowest bit of the flags marks it as defining.
        is_construction = not flag("GeoExtensions/GeoExtension", "Flags").endswith(tuple("13579"))
    else:
        modes = flag("GeoExtensions/GeoExtension", "geometryModeFlags")
        is_construction = modes[-2:-1] == "1" or flag("Construction", "value") == "1"
    try:
        element = _element(entry, sketch)
        if external:
            element = element.straightened()
    except OverflowError:
        element = SketchElement("an element with a number that is not finite")
    other = element.alternative and replace(element.alternative, is_construction=is_construction)
    return replace(element, alternative=other, is_construction=is_construction)


def _element(entry: Element, sketch: str) -> SketchElement:
    """An element's geometry. Raises `OverflowError` for a number left by a diverged solve."""
    kind = printable(entry.get("type", "")).removeprefix("Part::Geom") or "unknown"
    if kind == "Point":
        data = entry.find("*[@X]")
    else:
        data = next((child for child in entry if child.tag == kind), None)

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
    if whole == "Parabola":
        span = [t / a for t in span]
    # Angles turn about the normal, which may point down.
    side = -1 if number("NormalZ", "1") < 0 else 1

    def counted_from(axis: complex) -> SketchElement:
        axis *= side * cmath.rect(1, side * number("AngleXU", "0"))
        found = conic(whole.lower(), position("Center"), a * axis, b * side * 1j * axis, span)
        if max(map(abs, found.points.values())) > fields.MAX_MAGNITUDE:
            raise OverflowError
        return found

    # They count from the x or the y axis: OpenCascade picks by the normal's smallest component, be
    # that only rounding noise. Noise below the saved digits leaves both possible.
    lean = abs(number("NormalY", "0")) - abs(number("NormalX", "0"))
    is_ambiguous = not lean and number("AngleXU", "0") and kind != "Circle"
    element = counted_from(1j if lean > 0 else 1)
    return replace(element, alternative=counted_from(1j)) if is_ambiguous else element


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
        tuple(reference for reference in references if reference.element != _UNUSED),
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
