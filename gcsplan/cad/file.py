"""A CAD file of any format, which its content tells. Readers are imported when they are needed."""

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
    """With `links`, `path` is where it lies, and an assembly may open the documents that it links.

    Otherwise that is only for messages. All that reads it raises `InputError`.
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
        """In the file's order."""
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
        """In the file's order."""
        with self._reading():
            if _ONDSEL.match(self._data):
                from gcsplan.cad.assemblies.ondsel import read_ondsel

                only = read_ondsel(self._data)
                return [Entry(only.name, only.label, partial(self._translated, lambda: only))]
            if (
                _SOLVESPACE.match(self._data)
                or self._xml[0].find("Objects/Object[@type='Assembly::AssemblyObject']") is None
            ):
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
        from gcsplan.cad.assemblies.statements import translated

        with self._reading():
            return translated(read())

    @property
    def entries(self) -> list[Entry]:
        """The sketches, and then the assemblies."""
        return [
            Entry(s.name, s.label, partial(lambda own: own, s)) for s in self.sketches
        ] + self.assemblies

    def pick(self, name: str | None) -> Sketch:
        """By its name or its label. With none: the only sketch, or else the only assembly."""
        for entry in self.assemblies if name is not None else ():
            if entry.name == name:
                return entry.read()
        if name is None and self.sketches:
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
        named = [e for e in entries if name in (e.name, None)] or [
            e for e in entries if e.label == name
        ]
        if len(named) == 1:
            return named[0].read()
        names = [entry.name for entry in entries]
        shown = ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
        if name is None:
            counts = {"sketches": len(self.sketches), "assemblies": len(self.assemblies)}
            things = " and ".join(
                [f"{n} {word if n > 1 else 'assembly'}" for word, n in counts.items() if n]
            )
            raise InputError(
                Complaint(
                    f"this document has {things}", f"pick one with --sketch: {shown}", self._path
                )
            )
        close = get_close_matches(name, names, 1)
        mend = f"did you mean {close[0]}?" if close else f"the sketches are {shown}"
        raise InputError(Complaint(f"there is no sketch {name}", mend, self._path))
