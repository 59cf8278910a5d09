"""An assembly of FreeCAD 1.0 or later: its components, and its joints with their two frames."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gcsplan.cad import fields
from gcsplan.cad.assemblies.distances import OTHER, distance_mates
from gcsplan.cad.assemblies.records import (
    IDENTITY,
    CadAssembly,
    CadPart,
    Marker,
    Mate,
    MateBound,
    gear_ratio,
    placement,
    seen_from,
)
from gcsplan.cad.assemblies.rounding import ROUNDED, miss_of, size_of
from gcsplan.cad.draft import Unmodelled
from gcsplan.cad.fields import damaged, printable
from gcsplan.cad.freecad.brep import ShapeElement
from gcsplan.cad.freecad.objects import DocumentObject, Missing

_KINDS = {
    **{
        name: name
        for name in (
            "Fixed",
            "Revolute",
            "Cylindrical",
            "Perpendicular",
            "Angle",
            "RackPinion",
            "Screw",
        )
    },
    "Slider": "Translational",
    "Ball": "Spherical",
    "Parallel": "ParallelAxes",
    "Gears": "Gear",
    "Belt": "Gear",
}
# By the stem of their properties: what limits bound, and in which joints.
_LIMITS = {
    "Length": ("slide", ("Slider", "Cylindrical")),
    "Angle": ("turn", ("Revolute", "Cylindrical")),
}
_DATUM = re.compile(
    r"(App|PartDesign)::(Plane|Line|Point|Origin|\w*CoordinateSystem)|\w+::(Datum\w+|LocalCoordinateSystem)"
)
# A path may hold an element's mapped name, which starts with a semicolon.
_MAPPED = re.compile(r";[^.]*\.")
# The flag in a property's status. A part whose placement has it is grounded.
_READ_ONLY = 4


class _End(NamedTuple):
    """One end of a joint: its marker, and the `element` of its `owner` that the marker is at.

    If something is `missing`, the path could not be followed to its end, and the marker assumes
    that the rest of it adds no placement.
    """

    marker: Marker
    owner: DocumentObject
    element: str
    missing: Missing | None


def read_freecad_assembly(top: DocumentObject) -> CadAssembly:
    """The parts, mates and limits of an assembly object. Raises `Unreadable`."""
    reader = _Reader(top)
    assembly = reader.assembly
    live = []
    for joint, is_own in reader.joints.items():
        try:
            if ends := reader.read_joint(joint, is_own):
                live.append((joint, ends))
        except (Missing, Unmodelled) as reason:
            assembly.leave_out(joint.label, str(reason))
    size = size_of(assembly.parts, [end.marker for _, ends in live for end in ends])
    sliders = [ends for joint, ends in live if joint.choice("JointType") == "Slider"]
    for joint, ends in live:
        try:
            mate = reader.mate(joint, ends, sliders, size)
        except (Missing, Unmodelled) as reason:
            assembly.leave_out(joint.label, str(reason))
        else:
            assembly.mates.append(mate)
            assembly.bounds += _limits(joint, mate)
    return assembly


def _holds_components(item: DocumentObject) -> bool:
    """Whether it is a plain group, an array of links or a flexible sub-assembly."""
    is_flexible = item.type == "Assembly::AssemblyLink" and item.value("Rigid") == "false"
    return (
        is_flexible
        or item.type.startswith("App::DocumentObjectGroup")
        or bool(item.members("ElementList"))
    )


class _Reader:
    """Collects an assembly's parts and joints, and turns the joints into mates.

    `joints` says of each whether it is the assembly's own, and not a sub-assembly's.
    """

    def __init__(self, top: DocumentObject) -> None:
        self.assembly = CadAssembly(printable(top.name), top.label)
        self.joints: dict[DocumentObject, bool] = {}
        self._parts: dict[DocumentObject, CadPart] = {}
        self._datums: set[DocumentObject] = set()
        origin = top.document.items.get(top.value("Origin") or "")
        if "Origin" in top.properties and origin:
            self._datums.update([origin, *origin.members("OriginFeatures")])
        self._collect(top)

    def _collect(self, top: DocumentObject) -> None:
        """Find the joints, parts and datums, breadth first through all that holds components."""
        # Whether each holder's components are the assembly's own, and not a sub-assembly's.
        holders = {top: True}
        waiting = [top]
        for holder in waiting:
            for item in (*holder.members(), *holder.members("ElementList")):
                if item.type == "Assembly::JointGroup":
                    self.joints.update(dict.fromkeys(item.members(), holder is top))
                elif not _holds_components(item):
                    self._add(item, holders[holder])
                elif item not in holders:
                    holders[item] = holders[holder] and item.type != "Assembly::AssemblyLink"
                    waiting.append(item)
                    if not np.allclose(item.placement(), IDENTITY):
                        self.assembly.note(
                            item.label,
                            "As in FreeCAD, the placement of a mere container is not applied",
                        )

    def _add(self, item: DocumentObject, is_own: bool) -> None:
        properties = item.properties
        if _DATUM.fullmatch(item.type):
            self._datums.add(item)
            if item.value("MapMode") not in (None, "0"):
                self.assembly.note(item.label, "Attached datums are held where they were saved")
        elif (
            "Placement" in properties
            and properties.keys().isdisjoint(("ObjectToGround", "JointType"))
            and item not in self._parts
        ):
            if len(item.name) > fields.MAX_NAME:
                raise damaged("a part's name is too long")
            status = fields.integer(properties["Placement"].get("status", "0"), "a status")
            is_grounded = is_own and bool(status & _READ_ONLY)
            self._parts[item] = CadPart(item.name, item.label, item.placement(), is_grounded)
            self.assembly.parts.append(self._parts[item])

    def read_joint(self, joint: DocumentObject, is_own: bool) -> list[_End]:
        """The two ends of a joint that is to become a mate.

        A joint that only grounds or welds parts, or is switched off, is dealt with here and gives
        none.
        """
        assembly, properties = self.assembly, joint.properties
        if joint.value("Suppressed") == "true" or joint.value("Activated") == "false":
            assembly.note(joint.label, "Suppressed joints remove no freedom")
        elif "ObjectToGround" in properties:
            if is_own:
                self._part(joint.follow("ObjectToGround")).is_grounded = True
        elif "ObjectsToRigidGroup" in properties:
            parts = [self._part(item) for item in joint.members("ObjectsToRigidGroup")]
            for part in parts[1:]:
                ends = (
                    Marker(parts[0], seen_from(parts[0].placement, part.placement)),
                    Marker(part, IDENTITY),
                )
                assembly.mates.append(Mate(joint.label, "Fixed", *ends))
        elif not properties.keys() >= {"JointType", "Reference1", "Reference2"}:
            raise Unmodelled("it is from before FreeCAD 1.0, or is no joint")
        elif not all([properties[f"Reference{k}"][0].get("name") for k in (1, 2)]):
            assembly.note(joint.label, "Joints with an empty end remove no freedom")
        else:
            first, second = self._end(joint, 1), self._end(joint, 2)
            if first.marker.part is not second.marker.part:
                return [first, second]
            assembly.note(joint.label, "Joints with both ends on one part remove no freedom")
        return []

    def _part(self, item: DocumentObject) -> CadPart:
        if item not in self._parts:
            raise Missing(f"{item.label} is no component of the assembly")
        return self._parts[item]

    def _end(self, joint: DocumentObject, number: int) -> _End:
        """A joint's end 1 or 2. Its path may start at the component, the assembly, or above."""
        link = joint.properties[f"Reference{number}"][0]
        spelt = link.get("sub") or (link[0].get("value", "") if len(link) else "")
        *names, element = _MAPPED.sub("", spelt).split(".")
        item = joint.follow(f"Reference{number}")
        path = iter(names)
        while item not in self._parts and item not in self._datums:
            if (name := next(path, None)) is None:
                raise Missing(f"{item.label} is no component of the assembly")
            item = _child(item, name)
        part = self._parts.get(item, self.assembly.ground)
        inner = IDENTITY if item in self._parts else item.placement()
        missing = None
        try:
            for name in path:
                holder, added = item.target()
                if _ends_path(holder, holder.document.items.get(name)):
                    break
                item = _child(holder, name)
                inner = inner @ added @ item.placement()
        except Missing as error:
            missing = error
        marker = Marker(part, inner @ joint.placement(f"Placement{number}"))
        return _End(marker, item, element, missing)

    def mate(
        self, joint: DocumentObject, ends: list[_End], sliders: list[list[_End]], size: float
    ) -> Mate:
        """The mate for a joint. One that rests on a guess is kept only if the parts meet it."""
        word, assembly = joint.choice("JointType"), self.assembly
        reasons = [end.missing for end in ends if end.missing]
        if word == "Distance":
            sides = [(end.marker, _element(end, reasons)) for end in ends]
            options = list(distance_mates(joint.label, sides, joint.number("Distance")))
        elif word in _KINDS:
            options = [_mate(joint, word, [end.marker for end in ends], sliders)]
        else:
            raise Unmodelled(f"a joint of the type '{printable(word, 40)}' is not modelled")
        if any([end.element.startswith("?") for end in ends]):
            assembly.note(
                joint.label,
                "Joints on a lost element keep their saved frames, though FreeCAD may drop them",
            )
        if not reasons:
            return options[0]
        for mate in options:
            if miss_of(mate, size) < ROUNDED:
                assembly.note(
                    joint.label,
                    f"Since {reasons[0]}, these joints are a guess, which the saved parts meet",
                )
                return mate
        raise reasons[0]


def _child(holder: DocumentObject, name: str) -> DocumentObject:
    """The object that a step of a path names. In an array of links, the step is a number."""
    copies = {str(k): each for k, each in enumerate(holder.members("ElementList"))}
    return copies.get(name) or holder.document.item(name)


def _ends_path(holder: DocumentObject, child: DocumentObject | None) -> bool:
    """Whether a path adds no placement beyond `holder`.

    That is so at a solid, unless the child is one of its datums or sketches.
    """
    is_step = (
        child is not None
        and holder.type == "PartDesign::Body"
        and bool(_DATUM.fullmatch(child.type) or "Sketch" in child.type)
    )
    return "Shape" in holder.properties and not is_step


def _element(end: _End, reasons: list[Missing]) -> ShapeElement | str:
    """The element at an end, or only `Face` or `Edge`, with the reason added to `reasons`."""
    word = end.element.lstrip("?").rstrip("0123456789")
    if word not in ("Face", "Edge"):
        return ShapeElement("point") if word == "Vertex" else OTHER
    try:
        if end.missing:
            return word
        solid, _ = end.owner.target()
        if found := solid.document.solid(solid).elements.get(end.element):
            return found
        reasons.append(Missing(f"{solid.label} has no {printable(end.element)}"))
    except Missing as missing:
        reasons.append(missing)
    return word


def _mate(
    joint: DocumentObject, word: str, markers: list[Marker], sliders: list[list[_End]]
) -> Mate:
    kind, value = _KINDS[word], 0.0
    if kind == "Angle":
        value = joint.number("Angle" if "Angle" in joint.properties else "Distance")
    elif kind == "Gear":
        value = gear_ratio(
            joint.number("Distance"), joint.number("Distance2") * (-1 if word == "Belt" else 1)
        )
    elif kind in ("RackPinion", "Screw"):
        markers, value = _sliding_first(markers, sliders), joint.number("Distance")
    if kind == "RackPinion":
        rack, pinion = markers
        axis = seen_from(rack.part.placement, pinion.in_world)[:3, 2]
        turned = placement(rack.placement[:3, 3], axis, rack.placement[:3, 2])
        if turned is None:
            raise Unmodelled("its rack slides along its pinion's axis")
        markers = [Marker(rack.part, turned), pinion]
    return Mate(joint.label, kind, markers[0], markers[1], value)


def _sliding_first(markers: list[Marker], sliders: list[list[_End]]) -> list[Marker]:
    """The markers, led by that of the part which has a Slider joint along its marker's axis."""
    for end in [end.marker for ends in reversed(sliders) for end in reversed(ends)]:
        for order in (markers[::-1], markers):
            axes = end.placement[:3, 2], order[0].placement[:3, 2]
            if end.part is order[0].part and np.linalg.norm(np.cross(*axes)) < ROUNDED:
                return order
    raise Unmodelled("neither of its parts has the Slider joint that FreeCAD needs for it")


def _limits(joint: DocumentObject, mate: Mate) -> Iterator[MateBound]:
    for stem, (name, words) in _LIMITS.items():
        ends = [end for end in ("Min", "Max") if joint.value(f"Enable{stem}{end}") == "true"]
        if joint.choice("JointType") in words:
            for end, value in zip(ends, sorted([joint.number(stem + end) for end in ends])):
                label = f"{joint.label}_{stem}{end}"
                relation = ">=" if end == "Min" else "<="
                yield MateBound(label, name, mate.first, mate.second, relation, value)
