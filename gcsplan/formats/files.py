"""Reading and writing whole files, with errors that users can act on."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from typing import IO

from gcsplan.errors import Complaint, InputError

LARGEST_FILE = 500_000_000


def read_bytes(path: str) -> bytes:
    """A file's content; `-` is standard input."""
    try:
        if path == "-":
            data = sys.stdin.buffer.read(LARGEST_FILE + 1)
        else:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                data = file.read(min(size or LARGEST_FILE, LARGEST_FILE) + 1)
    except OSError as error:
        raise InputError(
            Complaint(f"cannot read it: {error.strerror}", _nearby(path), path)
        ) from None
    if len(data) > LARGEST_FILE:
        raise InputError(
            Complaint(f"it is larger than the limit of {LARGEST_FILE:,} bytes", "", path)
        )
    return data


def _nearby(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        close = [
            each
            for each in get_close_matches(name, os.listdir(folder or "."), 1, 0.8)
            if each != name
        ]
    except OSError:
        return ""
    return f"did you mean {os.path.join(folder, close[0])}?" if close else ""


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if its `with` block ends well. A device is itself."""
    target = os.path.realpath(path)
    direct = os.path.exists(path) and not os.path.isfile(path)
    draft = f"{target}.{os.getpid()}.part"
    try:
        with open(path, "wb") if direct else open(draft, "xb") as file:
            yield file
        if not direct:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(Complaint(f"cannot write it: {error.strerror}", "", path)) from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def write_bytes(path: str, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)
