"""Reading whole files within limits, with errors that users can act on."""

from __future__ import annotations

import errno
import io
import os
import sys
from contextlib import nullcontext
from difflib import get_close_matches
from typing import IO, TextIO

from gcsplan.cad import is_cad
from gcsplan.errors import Complaint, InputError
from gcsplan.model.limits import MAX_BYTES

MAX_DOCUMENT_BYTES = 500_000_000
_CHUNK = 1 << 16
_STREAM_PREFIXES = "/dev/std", "/dev/fd/", "/proc/"


def is_plan(data: bytes) -> bool:
    """Whether a file opens as a JSON object, in any Unicode encoding; no `.gcs` file does."""
    return data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_bytes(path: str) -> bytes:
    """A file's content; `-` is standard input. How it starts decides how large it may be."""
    name = "<stdin>" if path == "-" else path
    try:
        with (
            nullcontext(standard_stream("stdin").buffer)
            if path == "-"
            else open(path, "rb") as file
        ):
            return _within_limit(file, name, 0 if path == "-" else os.path.getsize(path))
    except OSError as error:
        mend = _nearby(path) if error.errno == errno.ENOENT else ""
        raise InputError(Complaint(f"cannot read it: {error.strerror}", mend, name)) from None
    except MemoryError:
        raise InputError(Complaint("there is not enough memory to read it", "", name)) from None


def has_folder(path: str) -> bool:
    """Whether a path names a file that others can lie beside, and not standard input or a pipe."""
    is_stream = path in ("-", "<stdin>") or os.path.abspath(path).startswith(_STREAM_PREFIXES)
    return not is_stream and os.path.isfile(path)


def standard_stream(name: str) -> TextIO:
    """The standard stream `sys.<name>`. Raises `OSError` if the process was started without it."""
    stream: TextIO | None = getattr(sys, name)
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    return stream


def _within_limit(file: IO[bytes], name: str, size: int) -> bytes:
    """All of a file, or an `InputError` once it is over its limit.

    `size` is 0 for a pipe or a device, which may never end.
    """
    content = io.BytesIO()
    chunk = file.read(_CHUNK)
    limit = MAX_DOCUMENT_BYTES if is_plan(chunk) or is_cad(chunk) else MAX_BYTES
    while chunk:
        if max(size, content.tell() + len(chunk)) > limit:
            message = f"the file is larger than the limit of {limit // 10**6} MB"
            raise InputError(Complaint(message, "split it into smaller ones", name))
        content.write(chunk)
        # A terminal would wait for a second end of file.
        chunk = file.read(_CHUNK) if len(chunk) == _CHUNK else b""
    return content.getvalue()


def _nearby(path: str) -> str:
    """A mend that names a file with a similar name, if there is one."""
    folder, name = os.path.split(path)
    try:
        others = [each for each in os.listdir(folder or ".") if each != name]
    except OSError:
        return ""
    close = get_close_matches(name, others, 1, 0.8)
    return f"did you mean {os.path.join(folder, close[0])}?" if close else ""
