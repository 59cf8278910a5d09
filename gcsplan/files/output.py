"""Writing a file atomically: a draft beside it takes its place once it is whole."""

from __future__ import annotations

import errno
import io
import os
import signal
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from gcsplan.errors import Complaint, InputError


@contextmanager
def writing(name: str) -> Iterator[None]:
    """A context that turns a failure to write, but for a closed pipe, into an `InputError`."""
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
    """The descriptor of standard output or standard error, if that goes to this file."""
    if not status.st_ino:
        return None
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _draft(target: str, old: os.stat_result | None) -> Iterator[io.BufferedWriter]:
    """A new file beside `target`, which replaces it when the block ends without an error."""
    if old and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    draft = os.path.join(os.path.dirname(target), f".gcsplan-{os.urandom(6).hex()}.part")
    # What replaces a private file is private from the start.
    mode = 0o600 if old else 0o666
    try:
        with _temporary(draft):
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                yield file
            if old:
                _inherit(draft, old)
            os.replace(draft, target)
    except FileNotFoundError:
        raise OSError(errno.ENOENT, "its folder does not exist") from None
    except PermissionError:
        raise OSError(errno.EACCES, "no new file may be put in its folder") from None


@contextmanager
def _temporary(path: str) -> Iterator[None]:
    """A context that removes a file at its end, also if the process gets SIGTERM."""
    owner = os.getpid()

    def remove() -> None:
        # The workers of a sweep inherit the handler.
        if os.getpid() == owner:
            with suppress(OSError):
                os.remove(path)

    def stop(number: int, _frame: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    handles = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if handles:
        signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        remove()
        if handles:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _inherit(draft: str, old: os.stat_result) -> None:
    """Give the draft the old file's group, owner and mode, as far as that is allowed."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
        with suppress(OSError):
            os.chown(draft, old.st_uid, -1)
    with suppress(OSError):
        os.chmod(draft, stat.S_IMODE(old.st_mode))
