"""Zip archives and XML, opened within limits. Nothing is written to disk or fetched."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml.common import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from gcsplan.formats.cad import fields
from gcsplan.formats.cad.fields import Unreadable, damaged, printable, too_large

_DOCUMENT = "Document.xml"
# GeoSolver opens with a document type of two words, which is not well-formed XML.
_BARE_DOCTYPE = re.compile(rb"<!DOCTYPE [A-Za-z ]{1,100}>")


def unzip_document(data: bytes) -> bytes:
    """The one member of a FreeCAD archive that holds its sketches."""
    if data.count(b"PK\x01\x02") > fields.MAX_ZIP_MEMBERS:
        raise too_large("the archive", f"{fields.MAX_ZIP_MEMBERS:,} members")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename == _DOCUMENT]
            if not members:
                message = f"this zip archive has no {_DOCUMENT}, so it is not a FreeCAD file"
                raise Unreadable(message, "if it holds CAD files, unpack it first")
            if len(members) > 1:
                raise damaged(f"it has more than one {_DOCUMENT}")
            [member] = members
            # The other methods are unpacked without regard to the size that is asked for.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Unreadable("the archive is compressed in a way that FreeCAD does not use")
            if member.file_size > fields.MAX_XML_BYTES:
                raise too_large(f"the unzipped {_DOCUMENT}", _xml_limit())
            with archive.open(member) as stream:
                return stream.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError):
        raise damaged("its zip archive is cut short, corrupt or encrypted") from None


def _xml_limit() -> str:
    return f"{fields.MAX_XML_BYTES // 10**6} MB"


class _BoundedTree(TreeBuilder):
    depth = elements = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self.depth += 1
        self.elements += 1
        if self.depth > fields.MAX_XML_DEPTH:
            raise too_large("the nesting of the XML", f"{fields.MAX_XML_DEPTH} levels")
        if self.elements > fields.MAX_RECORDS:
            raise too_large("the XML", f"{fields.MAX_RECORDS:,} elements")
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag)

    def data(self, data: str, /) -> None:
        """Both formats keep everything in attributes."""


def parse_xml(data: bytes) -> Element:
    if len(data) > fields.MAX_XML_BYTES:
        raise too_large("the XML", _xml_limit())
    parser = DefusedXMLParser(target=_BoundedTree(), forbid_dtd=True)
    try:
        parser.feed(_BARE_DOCTYPE.sub(b"", data, count=1))
        root: Element = parser.close()
    except DefusedXmlException:
        message = "the XML declares a document type or entities, which are never read"
        raise Unreadable(message) from None
    except (ParseError, LookupError, ValueError) as error:
        raise damaged(f"its XML cannot be read ({printable(str(error))})") from None
    return root
