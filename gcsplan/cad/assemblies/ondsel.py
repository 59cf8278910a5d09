"""OndselSolver's `.asmt` files: text that is nested by tabs, with each value under its keyword."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gcsplan.cad import fields, terms
from gcsplan.cad.assemblies.formulas import degrees, formula
from gcsplan.cad.assemblies.records import (
    MATES,
    CadAssembly,
    CadPart,
    Guide,
    Marker,
    Mate,
    MateBound,
    Placement,
    gear_ratio,
    placement,
)
from gcsplan.cad.assemblies.series import saved_times
from gcsplan.cad.draft import Unmodelled
from gcsplan.cad.fields import at_most, damaged, printable, real
from gcsplan.model.expressions import Expr

_VALUES = "offset", "distanceIJ", "pitch", "pitchRadius"
_DRIVES = {
    "RotationalMotion": ("turn", "RotationZ"),
    "TranslationalMotion": ("slide", "TranslationZ"),
}
_LIMITS = {"RotationLimit": "turn", "TranslationLimit": "slide"}
_RELATIONS = {"=>": ">=", ">=": ">=", "=<": "<=", "<=": "<="}
# A matrix whose columns miss being square and of length 1 by more is no rotation.
_SKEWED = 1e-3


@dataclass
class _Node:
    """A line of the file, with the lines that are indented under it."""

    word: str
    children: list[_Node] = field(default_factory=list)

    def under(self, *keys: str) -> list[_Node]:
        """The children of the first node that these keywords lead to."""
        children = self.children
        for key in keys:
            children = next((child.children for child in children if child.word == key), [])
        return children

    def text(self, key: str) -> str:
        return " ".join([child.word for child in self.under(key)])

    @property
    def label(self) -> str:
        """Its name for the user. FreeCAD exports a name as `document#object`."""
        return printable(self.text("Name").rpartition("#")[2] or self.word)

    def number(self, key: str) -> float:
        return real(self.text(key) or None, f"{key} of {self.label}")

    def placement(self) -> Placement:
        words = f"{self.text('Position3D')} {self.text('RotationMatrix')}".split()
        if len(words) != 12:
            raise damaged(f"{self.label} does not have a position and a matrix of 3 × 3")
        rows = np.reshape([real(word, f"the placement of {self.label}") for word in words], (4, 3))
        found = placement(rows[0], rows[1:, 2], rows[1:, 0])
        if found is None or np.abs(found[:3, :3] - rows[1:]).max() > _SKEWED:
            raise damaged(f"the matrix of {self.label} is no rotation")
        return found


def _decoded(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _tree(head: bytes) -> _Node:
    path = [_Node("")]
    for line in _decoded(head).split("\n"):
        if word := line.strip():
            depth = len(line) - len(line.lstrip("\t"))
            del path[depth + 1 :]
            at_most(fields.MAX_XML_DEPTH, len(path), "levels of nesting")
            node = _Node(word)
            path[-1].children.append(node)
            path.append(node)
    return _Node("Assembly", path[0].under("Assembly"))


def read_ondsel(data: bytes) -> CadAssembly:
    """The assembly in an `.asmt` file. Raises `Unreadable`."""
    at_most(fields.MAX_RECORDS, data.count(b"\n"), "lines")
    head, _, series = data.partition(b"\nTimeSeries")
    top = _tree(head)
    if not any([child.word == "ConstraintSets" for child in top.children]):
        raise damaged("it ends before its ConstraintSets")
    reader = _Reader(top)
    for key, read in (
        ("Joints", reader.joint),
        ("Motions", reader.motion),
        ("Limits", reader.limit),
    ):
        for node in top.under("ConstraintSets", key):
            try:
                read(node)
            except Unmodelled as reason:
                reader.assembly.leave_out(node.label, str(reason))
    for node in top.under("ConstraintSets", "GeneralConstraintSets"):
        reader.assembly.leave_out(node.label, "it is a general constraint")
    if reader.assembly.time is not None:
        parts = {f"/{top.text('Name')}/{part.source}": part for part in reader.assembly.parts}
        if times := saved_times(_decoded(series), parts):
            reader.assembly.time = times[0]
    return reader.assembly


class _Reader:
    """Reads the parts and their markers, and then each joint, motion and limit that it is given."""

    def __init__(self, top: _Node) -> None:
        self.assembly = assembly = CadAssembly(top.label, top.label)
        self._root = f"/{top.text('Name')}/"
        self._mates: dict[str, Mate] = {}
        self._markers = dict(self._markers_of(top, assembly.ground, self._root))
        names: set[str] = set()
        for node in top.under("Parts"):
            name = node.text("Name")
            if name in names or not 0 < len(name) <= fields.MAX_NAME:
                raise damaged("a part has no name of its own")
            names.add(name)
            part = CadPart(name, node.label, node.placement())
            assembly.parts.append(part)
            self._markers.update(self._markers_of(node, part, f"{self._root}{name}/"))
        settings = _Node("SimulationParameters", top.under("SimulationParameters"))
        self._start = settings.number("tstart") if settings.under("tstart") else 0.0

    @staticmethod
    def _markers_of(node: _Node, part: CadPart, prefix: str) -> Iterator[tuple[str, Marker]]:
        for point in node.under("RefPoints"):
            for each in point.under("Markers"):
                own = point.placement() @ each.placement()
                yield prefix + each.text("Name"), Marker(part, own, f"{part.label}_{each.label}")

    def _ends(self, node: _Node) -> tuple[Marker, Marker]:
        """The two markers that a node names, or those of the joint that it drives."""
        name = node.text("MotionJoint")
        if name and (mate := self._mates.get(name.removeprefix(self._root))):
            return mate.first, mate.second
        first, second = (self._markers.get(node.text(key)) for key in ("MarkerI", "MarkerJ"))
        if not (first and second):
            raise Unmodelled("it names a marker or a joint that is not there")
        return first, second

    def joint(self, node: _Node) -> None:
        # Some builds of FreeCAD export a clipped word: `luteJointE` for `RevoluteJoint`.
        kinds = [kind for kind in MATES if node.word in (f"{kind}Joint", f"{kind[4:]}JointE")]
        if len(kinds) != 1:
            raise Unmodelled(f"a {printable(node.word, 40)} is not modelled")
        value = sum([node.number(key) for key in _VALUES if node.under(key)], 0.0)
        if kinds == ["Angle"]:
            value = math.degrees(node.number("theIzJz"))
        elif kinds == ["Gear"]:
            value = gear_ratio(node.number("radiusI"), node.number("radiusJ"))
        mate = self._mates[node.text("Name")] = Mate(node.label, kinds[0], *self._ends(node), value)
        self.assembly.mates.append(mate)

    def _formula(self, node: _Node, key: str, is_angle: bool) -> Expr:
        found = formula(node.text(key), self._start)
        self.assembly.time = self._start
        return degrees(found) if is_angle else found

    def motion(self, node: _Node) -> None:
        assembly = self.assembly
        if node.word in _DRIVES:
            name, key = _DRIVES[node.word]
            value = self._formula(node, key, name == "turn")
            assembly.bounds.append(MateBound(node.label, name, *self._ends(node), "=", value))
        elif node.word == "GeneralMotion":
            assembly.guides.append(Guide(node.label, *self._ends(node), self._pose(node)))
        elif node.word == "AllowRotation":
            assembly.note(
                node.label,
                "Motions that bind only while parts are being assembled remove no freedom",
            )
        else:
            raise Unmodelled(f"a {printable(node.word, 40)} is not modelled")

    def _pose(self, node: _Node) -> list[Any]:
        """An origin, a z axis and an x axis, from three lengths and three turns about the axes."""
        order = node.text("RotationOrder").split() or ["1", "2", "3"]
        if len(order) != 3 or not set(order) <= set("123"):
            raise Unmodelled("its order of rotations is not three axes")
        axes: list[list[Expr]] = [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]
        for number, axis in reversed(list(enumerate(map(int, order), 1))):
            angle = self._formula(node, f"angIJJ{number}", True)
            # The two coordinates that a turn about this axis, counted from 1, mixes.
            i, j = axis % 3, (axis + 1) % 3
            c: Expr = terms.call("cos", angle) if angle else 1.0
            s: Expr = terms.call("sin", angle) if angle else 0.0
            for v in axes:
                v[i], v[j] = (
                    terms.dot((c, terms.negated(s)), (v[i], v[j])),
                    terms.dot((s, c), (v[i], v[j])),
                )
        return [[self._formula(node, f"rIJI{k}", False) for k in (1, 2, 3)], *axes]

    def limit(self, node: _Node) -> None:
        name, relation = _LIMITS.get(node.word), _RELATIONS.get(node.text("Type"))
        if not (name and relation):
            raise Unmodelled("it is no known kind of limit")
        value = self._formula(node, "Limit", name == "turn")
        self.assembly.bounds.append(MateBound(node.label, name, *self._ends(node), relation, value))
