"""Readers of CAD files, which translate their sketches and assemblies into `.gcs` text.

Each reader fills a `Draft` with objects and statements, and the ordinary parser reads its text.
"""

from __future__ import annotations

from gcsplan.cad.file import CadFile, is_cad
from gcsplan.cad.sketch import Sketch

__all__ = ["CadFile", "Sketch", "is_cad", "read_sketches"]


def read_sketches(data: bytes, path: str) -> list[Sketch]:
    """Every sketch in a CAD file, in the file's order. `path` is only for messages."""
    return CadFile(data, path).sketches
