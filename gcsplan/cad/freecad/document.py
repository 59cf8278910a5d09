"""The Sketcher objects in a FreeCAD `Document.xml`, as plain records."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import starmap
from typing import NamedTuple
from xml.etree.ElementTree import Element

from gcsplan.cad import fields
from gcsplan.cad.fields import at_most, damaged, integer, printable, real

# The parts of a piece of geometry that a constraint can refer to.
EDGE, START, END, CENTER = range(4)
_UNUSED = -2000
# FreeCAD's names for its constraint types, in the order of their numbers.
_TYPES = (
    *("None", "Coincident", "Horizontal", "Vertical", "Parallel", "Tangent", "Distance"),
    *("DistanceX", "DistanceY", "Angle", "Perpendicular", "Radius", "Equal", "PointOnObject"),
    *("Symmetric", "InternalAlignment", "SnellsLaw", "Block", "Diameter", "Weight", "Group"),
    "Text",
)


@dataclass(frozen=True)
class Geometry:
    """`kind` is a keyword of the language, or FreeCAD's name for a curve that has none.

    An arc has an `alternative` if its saved numbers can be read in a second way.
    """

    kind: str
    points: dict[int, tuple[float, float]] = field(default_factory=dict)
    radius: float = 0.0
    alternative: Geometry | None = None


class Reference(NamedTuple):
    """`piece` counts the sketch's geometry from 0; -1 and -2 are the axes, the rest external."""

    piece: int
    part: int


@dataclass(frozen=True)
class SavedConstraint:
    """`number` counts from 1, as FreeCAD shows it. An angle's `value` is in degrees."""

    number: int
    name: str
    type: str
    value: float
    references: tuple[Reference, ...]
    driving: bool
    active: bool


@dataclass(frozen=True)
class SavedSketch:
    """`external` is by index, and empty in files that store only links to other shapes."""

    name: str
    label: str
    geometry: list[Geometry]
    external: dict[int, Geometry]
    constraints: list[SavedConstraint]
    formulas: dict[str, str]
    fully_constrained: bool | None


def saved_sketches(root: Element) -> Iterator[SavedSketch]:
    if root.find("ObjectData") is None:
        raise damaged("it has no ObjectData")
    types = {item.get("name"): item.get("type", "") for item in root.iterfind("Objects/Object")}
    drawn = sum(1 for tag in ("Geometry", "Constrain") for _ in root.iter(tag))
    at_most(fields.MAX_DRAWN, drawn, "pieces of geometry and constraints")
    sketches: dict[str, Element] = {}
    for item in root.iterfind("ObjectData/Object"):
        # Add-ons derive their own types from the sketch, so its constraint list also tells.
        listed = item.find("Properties/Property/ConstraintList") is not None
        if listed or types.get(item.get("name"), "").startswith("Sketcher::SketchObject"):
            name = printable(item.get("name", ""))
            if not name or sketches.setdefault(name, item) is not item:
                raise damaged("a sketch has no name of its own")
    at_most(fields.MAX_SKETCHES, len(sketches), "sketches")
    return starmap(_sketch, sketches.items())


def _sketch(name: str, item: Element) -> SavedSketch:
    properties = {entry.get("name"): entry for entry in item.iterfind("Properties/Property")}

    def entries(key: str, path: str) -> list[Element]:
        return properties[key].findall(path) if key in properties else []

    labels, verdicts = entries("Label", "String"), entries("FullyConstrained", "Bool")
    # The stored external geometry opens with the two axes.
    external = enumerate(entries("ExternalGeo", "GeometryList/Geometry")[2:], 3)
    constraints = enumerate(entries("Constraints", "ConstraintList/Constrain"), 1)
    return SavedSketch(
        name,
        printable(labels[0].get("value", name)) if labels else name,
        [_geometry(entry, name) for entry in entries("Geometry", "GeometryList/Geometry")],
        {-number: _geometry(entry, name) for number, entry in external},
        [_constraint(number, entry, name) for number, entry in constraints],
        {
            entry.get("path", "").lstrip("."): entry.get("expression", "")
            for entry in entries("ExpressionEngine", "ExpressionEngine/Expression")
        },
        verdicts[0].get("value") == "true" if verdicts else None,
    )


def _geometry(entry: Element, sketch: str) -> Geometry:
    kind = printable(entry.get("type", "")).removeprefix("Part::Geom") or "unknown"
    data = (
        entry.find("*[@X]") if kind == "Point" else next((e for e in entry if e.tag == kind), None)
    )
    attributes = {} if data is None else data.attrib

    def number(key: str, default: str | None = None) -> float:
        return real(attributes.get(key, default), f"{key} of a {kind} in {sketch}")

    def position(prefix: str) -> tuple[float, float]:
        return number(f"{prefix}X"), number(f"{prefix}Y")

    def ends(major: float, minor: float, from_y: bool) -> dict[int, tuple[float, float]]:
        """The ends of an elliptic or circular arc, in counter-clockwise order."""
        # Angles turn about the normal, which may point down.
        side = -1 if number("NormalZ", "1") < 0 else 1
        axis = side * (1j if from_y else 1) * cmath.rect(1, side * number("AngleXU", "0"))
        found = [
            complex(*position("Center"))
            + axis * complex(major * math.cos(angle), side * minor * math.sin(angle))
            for angle in (number("StartAngle"), number("EndAngle"))[::side]
        ]
        return {part: (end.real, end.imag) for part, end in zip((START, END), found)}

    # An arc's angles count from the x or the y axis: OpenCascade picks by the normal's smallest
    # component, be that only rounding noise. Noise below the saved digits leaves it in doubt.
    lean = abs(number("NormalY", "0")) - abs(number("NormalX", "0"))
    if kind == "Point":
        return Geometry("point", {START: position("")})
    if kind == "LineSegment":
        return Geometry("segment", {START: position("Start"), END: position("End")})
    if kind in ("Circle", "ArcOfCircle"):
        center, radius = {CENTER: position("Center")}, number("Radius")
        if kind == "Circle":
            return Geometry("circle", center, radius)
        in_doubt = not lean and number("AngleXU", "0")
        other = Geometry("arc", center | ends(radius, radius, True), radius) if in_doubt else None
        return Geometry("arc", center | ends(radius, radius, lean > 0), radius, other)
    # Of other curves only the points are kept, for the constraints that attach to them.
    points = {CENTER: position("Center")} if "CenterX" in attributes else {}
    if kind == "ArcOfEllipse":
        points |= ends(number("MajorRadius"), number("MinorRadius"), lean > 0)
    elif data is not None and attributes.get("IsPeriodic") == "0":
        poles = data.findall("Pole")
        for part, pole in zip((START, END), poles[:1] + poles[-1:]):
            x, y = (real(pole.get(axis), f"a pole in {sketch}") for axis in "XY")
            points[part] = x, y
    return Geometry(kind.title() if kind.islower() else kind, points)


def _constraint(number: int, entry: Element, sketch: str) -> SavedConstraint:
    where = f"of Constraint{number} in {sketch}"
    listed = zip(entry.get("ElementIds", "").split(), entry.get("ElementPositions", "").split())
    references = []
    for slot in ("First", "Second", "Third"):
        index, part = next(listed, (str(_UNUSED), "0"))
        references.append(
            Reference(
                integer(entry.get(slot, index), f"{slot} {where}"),
                integer(entry.get(f"{slot}Pos", part), f"{slot}Pos {where}"),
            )
        )
    code = integer(entry.get("Type"), f"Type {where}")
    kind = _TYPES[code] if 0 <= code < len(_TYPES) else f"number {code}"
    value = real(entry.get("Value", "0"), f"Value {where}")
    return SavedConstraint(
        number,
        entry.get("Name", ""),
        kind,
        _degrees(value) if kind == "Angle" else value,
        tuple(reference for reference in references if reference.piece != _UNUSED),
        entry.get("IsDriving") != "0",
        entry.get("IsActive") != "0",
    )


def _degrees(radians: float) -> float:
    """The angle as it was typed: 30, where plain conversion would give 29.999999999999996."""
    degrees = math.degrees(radians)
    typed = round(degrees, 8)
    return typed if abs(typed - degrees) < 1e-12 else degrees
