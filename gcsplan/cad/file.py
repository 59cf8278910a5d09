"""A CAD file of any format, recognised by its content. Readers are imported when needed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from gcsplan import language
from gcsplan.cad.fields import Unreadable, printable
from gcsplan.cad.sketch import Sketch
from gcsplan.errors import Complaint, InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from gcsplan.cad.assemblies.records import CadAssembly
    from gcsplan.cad.containers import Archive
    from gcsplan.cad.freecad.objects import Document

_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
# SolveSpace's three marker bytes may have been re-encoded by an editor.
_SOLVESPACE = re.compile(rb"[\0\x80-\xff]{0,12}" + b"\0?".join(map(str.encode, "SolveSpaceREV")))
_XML = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]{0,1000}<\0?[?!A-Za-z]")
_ONDSEL = re.compile(
    rb"(\xef\xbb\xbf|[^\n]{0,200}\n)?\s{0,20}Assembly\s{0,20}\n\t(Notes|Name)\s{0,20}\n\t\t"
)
_MOST_NAMED = 50
_FORMATS = (
    "the CAD files that can be read are FreeCAD's, OndselSolver's, SolveSpace's and GeoSolver's"
)


def is_cad(data: bytes) -> bool:
    """Whether `data` is for `CadFile`, and not for the `.gcs` parser."""
    return any(magic.match(data) for magic in (_ZIP, _SOLVESPACE, _XML, _ONDSEL))


class Entry(NamedTuple):
    """A sketch or an assembly, which is translated when it is `read`."""

    name: str
    label: str
    read: Callable[[], Sketch]


class CadFile:
    """The sketches and assemblies in a CAD file. Whatever reads them raises `InputError`.

    With `links`, `path` is where the file lies, and an assembly may open the documents that it
    links. Otherwise `path` is only for messages.
    """

    def __init__(self, data: bytes, path: str, links: bool = False) -> None:
        self._data, self._path, self._links = data, path, links

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise InputError(Complaint(error.message, error.mend, self._path)) from None
        except MemoryError:
            raise InputError(
                Complaint("there is not enough memory to read it", "", self._path)
            ) from None

    @cached_property
    def _xml(self) -> tuple[Element, Archive | None]:
        from gcsplan.cad.containers import Archive, parse_xml

        if not is_cad(self._data):
            raise Unreadable("this is not a CAD file", _FORMATS)
        archive = Archive(self._data) if _ZIP.match(self._data) else None
        root = parse_xml(archive.document() if archive else self._data)
        if root.tag not in ("Document", "Objects"):
            raise Unreadable(
                "this XML is neither a FreeCAD document nor a GeoSolver problem", _FORMATS
            )
        return root, archive

    @cached_property
    def _document(self) -> Document:
        from gcsplan.cad.freecad.objects import Document, Library

        return Document(*self._xml, self._path if self._links else None, Library())

    @cached_property
    def sketches(self) -> list[Sketch]:
        """All its sketches, translated, in the file's order."""
        with self._reading():
            if _SOLVESPACE.match(self._data):
                from gcsplan.cad.solvespace.reader import read_solvespace

                return read_solvespace(self._data)
            if _ONDSEL.match(self._data):
                return []
            root, _ = self._xml
            if root.tag == "Objects":
                from gcsplan.cad.geosolver import read_geosolver

                return [read_geosolver(root)]
            from gcsplan.cad.freecad.reader import read_freecad

            return read_freecad(root, self._document)

    @cached_property
    def assemblies(self) -> list[Entry]:
        """Its assemblies, not yet translated, in the file's order."""
        with self._reading():
            if _ONDSEL.match(self._data):
                from gcsplan.cad.assemblies.ondsel import read_ondsel

                only = read_ondsel(self._data)
                return [Entry(only.name, only.label, partial(self._translated, lambda: only))]
            if _SOLVESPACE.match(self._data):
                return []
            root, _ = self._xml
            if root.find("Objects/Object[@type='Assembly::AssemblyObject']") is None:
                return []
            from gcsplan.cad.assemblies.freecad import read_freecad_assembly

            return [
                Entry(
                    printable(top.name),
                    top.label,
                    partial(self._translated, partial(read_freecad_assembly, top)),
                )
                for top in self._document.assemblies()
            ]

    def _translated(self, read: Callable[[], CadAssembly]) -> Sketch:
        from gcsplan.cad.assemblies.statements import translate_assembly

        with self._reading():
            return translate_assembly(read())

    @property
    def entries(self) -> list[Entry]:
        """The sketches, and then the assemblies."""
        sketches = [Entry(s.name, s.label, partial(lambda own: own, s)) for s in self.sketches]
        return sketches + self.assemblies

    def pick(self, name: str | None) -> Sketch:
        """The sketch or assembly with this name or label.

        With no name, it is the only sketch that is not empty, or else the only assembly.
        """
        if name is not None:
            # An assembly can be had without translating any sketch.
            for entry in self.assemblies:
                if entry.name == name:
                    return entry.read()
        elif self.sketches:
            drawn = [
                s
                for s in self.sketches
                if language.parse(s.text, self._path, allow_empty=True).objects
            ]
            if len(drawn) <= 1:
                return (drawn or self.sketches)[0]
        entries = self.entries
        if not entries:
            raise InputError(Complaint("this document has no sketch", "", self._path))
        matches = [entry for entry in entries if name is None or entry.name == name]
        if not matches:
            matches = [entry for entry in entries if entry.label == name]
        if len(matches) == 1:
            return matches[0].read()
        raise InputError(self._no_single_match(name, [entry.name for entry in entries]))

    def _no_single_match(self, name: str | None, names: list[str]) -> Complaint:
        shown = ", ".join(names[:_MOST_NAMED])
        if len(names) > _MOST_NAMED:
            shown += ", …"
        if name is not None:
            close = get_close_matches(name, names, 1)
            mend = f"did you mean {close[0]}?" if close else f"the sketches are {shown}"
            return Complaint(f"there is no sketch {name}", mend, self._path)
        contents = []
        if self.sketches:
            contents.append(f"{len(self.sketches)} sketches")
        if count := len(self.assemblies):
            contents.append(f"{count} assemblies" if count > 1 else "1 assembly")
        message = f"this document has {' and '.join(contents)}"
        return Complaint(message, f"pick one with --sketch: {shown}", self._path)
