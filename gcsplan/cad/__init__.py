"""Readers for FreeCAD, SolveSpace and GeoSolver files, which translate sketches into `.gcs` text.

Each reader fills a `Draft` with objects and statements, and the ordinary parser reads its text.
"""

from __future__ import annotations

import re

from gcsplan.cad.sketch import Sketch
from gcsplan.errors import Complaint, InputError

__all__ = ["Sketch", "is_cad", "read_sketches"]

_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
# SolveSpace's three marker bytes may have been re-encoded by an editor.
_SOLVESPACE = re.compile(rb"[\0\x80-\xff]{0,12}" + b"\0?".join(map(str.encode, "SolveSpaceREV")))
_XML = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]{0,1000}<\0?[?!A-Za-z]")


def is_cad(data: bytes) -> bool:
    """Whether `data` is for `read_sketches`, and not for the `.gcs` parser."""
    return any(magic.match(data) for magic in (_ZIP, _SOLVESPACE, _XML))


def read_sketches(data: bytes, path: str) -> list[Sketch]:
    """Every sketch in a CAD file, in the file's order. `path` is only for messages."""
    from gcsplan.cad.fields import Unreadable

    try:
        return _read(data)
    except Unreadable as error:
        raise InputError(Complaint(error.message, error.mend, path)) from None
    except MemoryError:
        raise InputError(Complaint("there is not enough memory to read it", "", path)) from None


def _read(data: bytes) -> list[Sketch]:
    from gcsplan.cad.fields import Unreadable

    if _SOLVESPACE.match(data):
        from gcsplan.cad.solvespace.reader import read_solvespace

        return read_solvespace(data)
    mend = "the CAD files that can be read are FreeCAD's, SolveSpace's and GeoSolver's"
    if not is_cad(data):
        raise Unreadable("this is not a CAD file", mend)
    from gcsplan.cad.containers import parse_xml, unzip_document

    root = parse_xml(unzip_document(data) if _ZIP.match(data) else data)
    if root.tag == "Document":
        from gcsplan.cad.freecad.reader import read_freecad

        return read_freecad(root)
    if root.tag == "Objects":
        from gcsplan.cad.geosolver import read_geosolver

        return [read_geosolver(root)]
    raise Unreadable("this XML is neither a FreeCAD document nor a GeoSolver problem", mend)
