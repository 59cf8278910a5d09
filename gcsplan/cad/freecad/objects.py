"""FreeCAD's documents as graphs of objects, and the linked ones that an assembly may open."""

from __future__ import annotations

import ntpath
import os
import stat
from collections.abc import Iterator
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from gcsplan.cad import fields
from gcsplan.cad.containers import Archive, parse_xml
from gcsplan.cad.fields import Unreadable, damaged, printable, real
from gcsplan.cad.freecad import brep
from gcsplan.numeric.arrays import Floats


class Missing(Exception):
    """What a joint or a sketch refers to cannot be had. The text completes "because …"."""


class DocumentObject:
    """An object of a document."""

    def __init__(self, document: Document, kind: str, node: Element) -> None:
        self.document = document
        self.type = kind
        self.name = node.get("name", "")
        self._node = node

    @cached_property
    def properties(self) -> dict[str, Element]:
        """Its properties that have a value, by name."""
        return {
            each.get("name", ""): each
            for each in self._node.iterfind("Properties/Property")
            if len(each)
        }

    def value(self, key: str) -> str | None:
        """The text of a plain property, or None if it has no such property."""
        return self.properties[key][0].get("value") if key in self.properties else None

    @property
    def label(self) -> str:
        """What the user calls it."""
        return printable(self.value("Label") or self.name)

    def number(self, key: str) -> float:
        """The value of a numeric property, or 0 if it has no such property."""
        return real(self.value(key) or "0", f"{key} of {self.label}")

    def choice(self, key: str) -> str:
        """The word that an enumeration stands at."""
        words = {
            str(k): each.get("value", "")
            for k, each in enumerate(self.properties[key].iter("Enum"))
        }
        return words.get(self.value(key) or "", "")

    def entries(self, key: str, path: str) -> list[Element]:
        """The XML nodes at this path in one of its properties."""
        return self.properties[key].findall(path) if key in self.properties else []

    @cached_property
    def formulas(self) -> dict[str, str]:
        """Its formulas, by the path of the value that each computes."""
        return {
            entry.get("path", "").lstrip("."): entry.get("expression", "")
            for entry in self.entries("ExpressionEngine", "ExpressionEngine/Expression")
        }

    def placement(self, key: str = "Placement") -> Floats:
        """A placement as a 4 by 4 matrix, or the identity if it has no such property."""
        if key not in self.properties:
            return np.eye(4)
        node = self.properties[key][0]
        numbers = [
            real(node.get(k), f"{k} in {key} of {self.label}")
            for k in ("Px", "Py", "Pz", "Q0", "Q1", "Q2", "Q3")
        ]
        if (length := np.linalg.norm(numbers[3:])) < 1e-100:
            raise damaged(f"{key} of {self.label} has no rotation")
        *vector, scalar = np.divide(numbers[3:], length)
        turning = np.cross(np.eye(3), vector)
        matrix = np.eye(4)
        matrix[:3, :3] += 2 * turning @ (scalar * np.eye(3) + turning)
        matrix[:3, 3] = numbers[:3]
        return matrix

    def members(self, key: str = "Group") -> list[DocumentObject]:
        """The objects in one of its lists."""
        if key not in self.properties:
            return []
        items = self.document.items
        names = [each.get("value", "") for each in self.properties[key][0]]
        return [items[name] for name in names if name in items]

    def follow(self, key: str) -> DocumentObject:
        """The object that a property names, in whichever document. Raises `Missing`."""
        link = self.properties[key][0]
        document = self.document.linked(link.get("file", ""))
        return document.item(link.get("name") or link.get("value") or "")

    @property
    def is_link(self) -> bool:
        """Whether it is a link. A sub-assembly is not: it has its own links to its parts."""
        return "LinkedObject" in self.properties and self.type != "Assembly::AssemblyLink"

    def target(self) -> tuple[DocumentObject, Floats]:
        """The object behind any links, and the placement that they add. Raises `Missing`."""
        item, added = self, np.eye(4)
        for _ in range(fields.MAX_LINK_DEPTH):
            if not item.is_link:
                return item, added
            adds_placement = item.value("LinkTransform") == "true"
            item = item.follow("LinkedObject")
            if adds_placement:
                added = added @ item.placement()
        raise Missing(
            f"the links of {self.label} lead round in a circle, "
            f"or more than {fields.MAX_LINK_DEPTH} deep"
        )


class Document:
    """A FreeCAD document's objects and solids. With no `path`, its links are not opened."""

    def __init__(
        self, root: Element, archive: Archive | None, path: str | None, library: Library
    ) -> None:
        self._archive, self._path, self._library = archive, path, library
        types = {each.get("name"): each.get("type", "") for each in root.iterfind("Objects/Object")}
        nodes = root.iterfind("ObjectData/Object")
        self.items = {
            each.get("name", ""): DocumentObject(self, types.get(each.get("name"), ""), each)
            for each in nodes
        }
        self._solids: dict[str, brep.Solid | Missing] = {}

    def item(self, name: str) -> DocumentObject:
        """The object of this name. Raises `Missing`."""
        if name not in self.items:
            where = printable(os.path.basename(self._path or "the document"))
            raise Missing(f"there is no {printable(name) or 'such object'} in {where}")
        return self.items[name]

    def linked(self, file: str) -> Document:
        """The document that a link names, or this one for an empty name. Raises `Missing`."""
        if not file:
            return self
        name = printable(file)
        if self._path is None:
            raise Missing(
                f"it needs {name}, and links are not opened under --no-links or from standard input"
            )
        if os.path.isabs(file) or ntpath.isabs(file) or ntpath.splitdrive(file)[0]:
            raise Missing(f"the link to {name} is refused: its path is not relative")
        return self._library.open(os.path.join(os.path.dirname(self._path), file), name)

    @cached_property
    def labelled(self) -> dict[str, DocumentObject]:
        """Its objects, by their labels."""
        return {item.value("Label") or name: item for name, item in self.items.items()}

    def solid(self, item: DocumentObject) -> brep.Solid:
        """The shape of one of its objects. Raises `Missing`."""
        member = item.properties["Shape"][0].get("file", "") if "Shape" in item.properties else ""
        if member not in self._solids:
            self._solids[member] = Missing(f"the solid of {item.label} is not stored as text")
            try:
                if self._archive and (data := self._archive.read(member)) and b"\nTShapes" in data:
                    self._library.spend(len(data))
                    self._solids[member] = brep.Solid(data)
            except Unreadable as error:
                self._solids[member] = Missing(
                    f"the solid of {item.label} cannot be read ({error.message})"
                )
        if isinstance(found := self._solids[member], Missing):
            raise found
        return found

    def assemblies(self) -> Iterator[DocumentObject]:
        """Its assembly objects, in the file's order."""
        return (item for item in self.items.values() if item.type == "Assembly::AssemblyObject")


class Library:
    """The linked documents of one file. Each is opened once, and all share the limits."""

    def __init__(self) -> None:
        self._opened: dict[str, Document | Missing] = {}
        self._bytes = 0

    def spend(self, count: int) -> None:
        """Take note of bytes that have been read or unpacked. Raises `Unreadable`."""
        self._bytes += count
        if self._bytes > fields.MAX_LINKED_BYTES:
            raise fields.too_large(
                "all that is read for this document", f"{fields.MAX_LINKED_BYTES // 10**6} MB"
            )

    def open(self, path: str, name: str) -> Document:
        """The document at `path`, which a link spells as `name`. Raises `Missing`."""
        try:
            key = os.path.realpath(path)
        except ValueError:
            raise Missing(f"the link to {name} is refused: that is no path") from None
        if key not in self._opened:
            try:
                self._opened[key] = self._read(key, os.path.normpath(path), name)
            except OSError as error:
                self._opened[key] = Missing(
                    f"the linked {name} cannot be opened ({error.strerror})"
                )
            except Unreadable as error:
                self._opened[key] = Missing(f"the linked {name} cannot be read ({error.message})")
        if isinstance(found := self._opened[key], Missing):
            raise found
        return found

    def _read(self, real_path: str, path: str, name: str) -> Document | Missing:
        if len(self._opened) >= fields.MAX_LINKED_DOCUMENTS:
            return Missing(
                f"the link to {name} is past the limit of {fields.MAX_LINKED_DOCUMENTS} documents"
            )
        is_named_so = all([each.lower().endswith(".fcstd") for each in (path, real_path)])
        status = os.stat(real_path) if is_named_so else None
        if status is None or not stat.S_ISREG(status.st_mode):
            return Missing(f"the link to {name} is refused: that is no regular .FCStd file")
        self.spend(status.st_size)
        with open(real_path, "rb") as file:
            archive = Archive(file.read(status.st_size))
        xml = archive.document()
        self.spend(len(xml))
        return Document(parse_xml(xml), archive, path, self)
