"""Zip archives and XML, opened within limits. Nothing is written to disk or fetched."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, TreeBuilder
from xml.sax import ContentHandler, SAXException
from xml.sax.xmlreader import AttributesImpl

from defusedxml.common import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from gcsplan.cad import fields
from gcsplan.cad.fields import Unreadable, at_most, damaged, printable, too_large

_DOCUMENT = "Document.xml"
# Opens each entry of a zip archive's directory.
_MEMBER_HEADER = b"PK\x01\x02"
# GeoSolver opens with a document type of two words, which is not well-formed XML.
_BARE_DOCTYPE = re.compile(rb"<!DOCTYPE [A-Za-z ]{1,100}>")


@contextmanager
def _unzipping() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError):
        raise damaged("its zip archive is cut short, corrupt or encrypted") from None


class Archive:
    """A FreeCAD file's zip archive. It and its methods raise `Unreadable`."""

    def __init__(self, data: bytes) -> None:
        at_most(fields.MAX_ZIP_MEMBERS, data.count(_MEMBER_HEADER), "members of an archive")
        with _unzipping():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._counts = Counter(self._zip.namelist())

    def document(self) -> bytes:
        """The XML of the member that holds the document's objects."""
        if (data := self.read(_DOCUMENT)) is None:
            message = f"this zip archive has no {_DOCUMENT}, so it is not a FreeCAD file"
            raise Unreadable(message, "if it holds CAD files, unpack it first")
        return data

    def read(self, name: str) -> bytes | None:
        """The content of a member, or None if there is none of that name."""
        if not self._counts[name]:
            return None
        if self._counts[name] > 1:
            raise damaged(f"it has more than one {printable(name)}")
        member = self._zip.getinfo(name)
        # The other methods are unpacked without regard to the size that is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unreadable("the archive is compressed in a way that FreeCAD does not use")
        if member.file_size > fields.MAX_XML_BYTES:
            raise too_large(f"the unzipped {printable(name)}", _xml_limit())
        with _unzipping(), self._zip.open(member) as stream:
            return stream.read(member.file_size + 1)


def _xml_limit() -> str:
    return f"{fields.MAX_XML_BYTES // 10**6} MB"


class _Tree(ContentHandler):
    """Builds elements without their text: both formats keep everything in attributes."""

    def __init__(self) -> None:
        super().__init__()
        self.builder = TreeBuilder()
        self._depth = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._depth += 1
        at_most(fields.MAX_XML_DEPTH, self._depth, "levels of nesting")
        self.builder.start(name, dict(attrs.items()))

    def endElement(self, name: str) -> None:
        self._depth -= 1
        self.builder.end(name)


def parse_xml(data: bytes) -> Element:
    """The root element of an XML document. Raises `Unreadable`."""
    if len(data) > fields.MAX_XML_BYTES:
        raise too_large("the XML", _xml_limit())
    at_most(fields.MAX_RECORDS, data.count(b"<") - data.count(b"</"), "XML elements")
    at_most(fields.MAX_FIELDS, data.count(b"="), "XML attributes")
    # Unlike ElementTree's, this parser does not copy a namespace's address into each name.
    parser = DefusedExpatParser(forbid_dtd=True)
    tree = _Tree()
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
