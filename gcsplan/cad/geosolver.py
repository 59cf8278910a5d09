"""Problems saved by GeoSolver's workbench: points in space, distances, and angles at a point."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from gcsplan.cad import fields
from gcsplan.cad.draft import Draft, Unmodelled, listing
from gcsplan.cad.fields import at_most, damaged, printable, real
from gcsplan.cad.sketch import Sketch
from gcsplan.cad.terms import equation, holds, measure
from gcsplan.model.statements import Constraint

_POINTS = "Point", "FixedPoint"
# Each constraint's measure, which is also the attribute with its value, and its points.
_DIMENSIONS = {
    "DistanceConstraint": ("distance", ("pBeginKey", "pEndKey")),
    "AngleConstraint": ("angle", ("pBeginKey", "pMiddleKey", "pEndKey")),
}


def read_geosolver(root: Element) -> Sketch:
    """The problem in a GeoSolver file's XML, translated. Raises `Unreadable`."""
    at_most(fields.MAX_DRAWN, len(root), "points and constraints")
    draft = Draft(3)
    points: dict[str, str] = {}
    for element in root:
        if element.tag in _POINTS:
            name = draft.fresh(_name(element))
            if points.setdefault(element.get("key", name), name) != name:
                raise damaged(f"the point {name} has the key of another")
            position = [real(element.get(f"pos{axis}"), f"pos{axis} of {name}") for axis in "XYZ"]
            draft.declare("point", name, sketch=position)
            if element.tag == "FixedPoint":
                draft.state(draft.fresh(f"{name}_fixed"), [holds("fix", name)])
    guides = []
    for element in root:
        if element.tag == "Distance":
            guides.append(printable(_name(element)))
        elif element.tag not in (*_POINTS, "Prototypes"):
            draft.state(draft.fresh(_name(element)), _dimension(element, points))
    if guides:
        draft.notes.append(f"Lines that are only drawn, and constrain nothing: {listing(guides)}.")
    return draft.finish("Problem", "Problem")


def _name(element: Element) -> str:
    return element.get("name") or element.get("key") or element.tag


def _dimension(element: Element, points: Mapping[str, str]) -> Iterator[Constraint]:
    if element.tag not in _DIMENSIONS:
        raise Unmodelled(f"its kind, {printable(element.tag)}, is unknown")
    kind, attributes = _DIMENSIONS[element.tag]
    keys = [element.get(attribute, "") for attribute in attributes]
    if not all(key in points for key in keys):
        raise Unmodelled("it refers to a point that the file lacks")
    value = real(element.get(kind), f"the {kind} {printable(_name(element))}")
    yield equation(measure(kind, *(points[key] for key in keys)), value)
