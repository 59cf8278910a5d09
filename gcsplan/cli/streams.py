"""Results go to standard output or a file, and everything else to standard error."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TextIO

from gcsplan.files.input import standard_stream
from gcsplan.files.output import replacing, writing

_PLAIN = str.maketrans(
    {"∩": "x", "→": "->", "∥": "||", "⊥": "_|_", "°": " deg", "−": "-", "–": "-", "…": "..."}
)
# A file's name, or a text in a saved plan, must not drive the terminal. Colours may pass.
_CONTROL = re.compile(r"(?!\x1b\[[0-9;]*m)[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def is_terminal(stream: TextIO | None) -> bool:
    """Whether a standard stream is a terminal. It is None if the process has no such stream."""
    return stream is not None and stream.isatty()


def silence(stream: TextIO) -> None:
    """Point a stream at the null device, after a failed write.

    Otherwise Python would try again at exit to write what is left, and complain.
    """
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _stream(name: str) -> Iterator[TextIO]:
    stream = standard_stream(name)
    try:
        yield stream
        stream.flush()
    except OSError:
        silence(stream)
        raise


def _print(stream: TextIO, text: str) -> None:
    text = _CONTROL.sub(lambda control: ascii(control[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_PLAIN).encode(encoding, "backslashreplace").decode(encoding)
    stream.write(text)


def tell(message: str) -> None:
    """Write a line to standard error. If that fails, the command goes on as it would."""
    with suppress(OSError), _stream("stderr") as stream:
        _print(stream, message + "\n")


def show(text: str) -> None:
    """Write text for people to standard output, in whatever the terminal can print."""
    with writing("<stdout>"), _stream("stdout") as stream:
        _print(stream, text)


@contextmanager
def destination(path: str | None) -> Iterator[IO[bytes]]:
    """Open the file at `path`, or standard output. A file is replaced only on success."""
    if path and path != "-":
        with replacing(path) as file:
            yield file
    else:
        with writing("<stdout>"), _stream("stdout") as stream:
            yield stream.buffer


def deliver(text: str, path: str | None, for_people: bool = False) -> None:
    """Write a result to `path`, or to standard output.

    Files, and output that programs read, are UTF-8 whatever the terminal is.
    """
    if for_people and path in (None, "", "-"):
        show(text)
        return
    with destination(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
