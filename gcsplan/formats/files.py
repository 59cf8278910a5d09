"""Reading and writing whole files, with errors that users can act on."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from difflib import get_close_matches
from typing import IO, TextIO

from gcsplan.errors import Complaint, InputError
from gcsplan.formats.cad import is_cad
from gcsplan.language.limits import MAX_BYTES

MAX_DOCUMENT_BYTES = 500_000_000
_CHUNK = 1 << 16


def is_plan(data: bytes) -> bool:
    """Whether a file opens as a JSON object, in any Unicode encoding; no `.gcs` file does."""
    return data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_bytes(path: str) -> bytes:
    """A file's content; `-` is standard input. How it starts decides how large it may be."""
    name = "<stdin>" if path == "-" else path
    try:
        with nullcontext(standard("stdin").buffer) if path == "-" else open(path, "rb") as file:
            return _within_limit(file, name, 0 if path == "-" else os.path.getsize(path))
    except OSError as error:
        mend = _nearby(path) if error.errno == errno.ENOENT else ""
        raise InputError(Complaint(f"cannot read it: {error.strerror}", mend, name)) from None
    except MemoryError:
        raise InputError(Complaint("there is not enough memory to read it", "", name)) from None


def standard(name: str) -> TextIO:
    """`sys.stdin`, say, which is None if the process was started without it."""
    stream: TextIO | None = getattr(sys, name)
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    return stream


def _within_limit(file: IO[bytes], name: str, size: int) -> bytes:
    """`size` is 0 for a pipe or a device, which may never end."""
    content, chunk = io.BytesIO(), file.read(_CHUNK)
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
    folder, name = os.path.split(path)
    try:
        others = [each for each in os.listdir(folder or ".") if each != name]
    except OSError:
        return ""
    close = get_close_matches(name, others, 1, 0.8)
    return f"did you mean {os.path.join(folder, close[0])}?" if close else ""


@contextmanager
def writing(name: str) -> Iterator[None]:
    """Turns a failure to write into an `InputError`. A closed pipe is no failure."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(Complaint(f"cannot write it: {error.strerror}", "", name)) from None


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path`, or of what it links to, if its block ends well.

    A device, a pipe, and a file that standard output is already going to are written directly.
    """
    with writing(path):
        try:
            old = os.stat(path)
        except FileNotFoundError:
            old = None
        if old and (descriptor := _standard_descriptor(old)):
            with open(descriptor, "wb", closefd=False) as file:
                yield file
        elif (old and not stat.S_ISREG(old.st_mode)) or not os.path.basename(path):
            with open(path, "wb") as file:
                yield file
        else:
            with _draft(os.path.realpath(path), old) as file:
                yield file


def _standard_descriptor(status: os.stat_result) -> int | None:
    for descriptor in (1, 2) if status.st_ino else ():
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _draft(target: str, old: os.stat_result | None) -> Iterator[io.BufferedWriter]:
    if old and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    draft = os.path.join(os.path.dirname(target), f".gcsplan-{os.urandom(6).hex()}.part")
    # What replaces a private file is private from the start.
    mode = 0o600 if old else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
        if old:
            _inherit(draft, old)
        os.replace(draft, target)
    except FileNotFoundError:
        raise OSError(errno.ENOENT, "its folder does not exist") from None
    except PermissionError:
        raise OSError(errno.EACCES, "no new file may take its place in that folder") from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def _inherit(draft: str, old: os.stat_result) -> None:
    """The group, the owner and the mode, as far as the user and the file system allow."""
    for owners in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, *owners)
    with suppress(OSError):
        os.chmod(draft, stat.S_IMODE(old.st_mode))
