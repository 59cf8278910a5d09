"""Writing a file that is too large to hold, so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from gcsplan.errors import Complaint, InputError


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
