"""Results go to standard output or a file, and everything else to standard error."""

from __future__ import annotations

import sys
from typing import TextIO

from gcsplan.formats.files import write_bytes

_PLAIN = str.maketrans(
    {"∩": "x", "→": "->", "∥": "||", "⊥": "_|_", "°": " deg", "−": "-", "–": "-", "…": "..."}
)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_PLAIN).encode(encoding, "backslashreplace").decode(encoding)
    stream.write(text)
    stream.flush()


def tell(message: str) -> None:
    _write(sys.stderr, message + "\n")


def show(text: str) -> None:
    """Text for people, in whatever the terminal can print."""
    _write(sys.stdout, text)


def deliver(text: str, path: str | None, for_people: bool = False) -> None:
    """A result. Files, and output that programs read, are UTF-8 whatever the terminal is."""
    if path and path != "-":
        write_bytes(path, text.encode("utf-8", "backslashreplace"))
    elif for_people:
        show(text)
    else:
        sys.stdout.buffer.write(text.encode("utf-8", "backslashreplace"))
        sys.stdout.buffer.flush()
