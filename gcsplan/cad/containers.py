"""Zip archives and XML, opened within limits. Nothing is written to disk or fetched."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from xml.etree.ElementTree import Element, TreeBuilder
from xml.sax import ContentHandler, SAXException
from xml.sax.xmlreader import AttributesImpl

from defusedxml.common import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from gcsplan.cad import fields
from gcsplan.cad.fields import Unreadable, at_most, damaged, printable, too_large

_DOCUMENT = "Document.xml"
# GeoSolver opens with a document type of two words, which is not well-formed XML.
_BARE_DOCTYPE = re.compile(rb"<!DOCTYPE [A-Za-z ]{1,100}>")


def unzip_document(data: bytes) -> bytes:
    """The one member of a FreeCAD archive that holds its sketches."""
    at_most(fields.MAX_ZIP_MEMBERS, data.count(b"PK\x01\x02"), "members of an archive")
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


class _Tree(ContentHandler):
    """Elements without their text: both formats keep everything in attributes."""

    def __init__(self) -> None:
        super().__init__()
        self.builder, self._depth = TreeBuilder(), 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._depth += 1
        at_most(fields.MAX_XML_DEPTH, self._depth, "levels of nesting")
        self.builder.start(name, dict(attrs.items()))

    def endElement(self, name: str) -> None:
        self._depth -= 1
        self.builder.end(name)


def parse_xml(data: bytes) -> Element:
    if len(data) > fields.MAX_XML_BYTES:
        raise too_large("the XML", _xml_limit())
    at_most(fields.MAX_RECORDS, data.count(b"<") - data.count(b"</"), "XML elements")
    at_most(fields.MAX_FIELDS, data.count(b"="), "XML attributes")
    # Unlike ElementTree's, this parser does not copy a namespace's address into each name.
    parser, tree = DefusedExpatParser(forbid_dtd=True), _Tree()
    parser.setContentHandler(tree)
    try:
        parser.feed(_BARE_DOCTYPE.sub(b"", data, count=1))
        parser.close()
    except DefusedXmlException:
        message = "the XML declares a document type or entities, which are never read"
        raise Unreadable(message) from None
    except (SAXException, LookupError, ValueError) as error:
        why = printable(str(error).removeprefix("<unknown>:"))
        raise damaged(f"its XML cannot be read ({why})") from None
    return tree.builder.close()
