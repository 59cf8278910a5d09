"""The one file that the live page writes."""

from __future__ import annotations

import os
import re
from itertools import count

from gcsplan.errors import Complaint, InputError
from gcsplan.files.output import replacing
from gcsplan.language.decoding import MARKS


class File:
    """A file that is saved only if nothing else has changed it.

    `data` is what it held when it was read, or None if it is yet to be made.
    """

    def __init__(self, path: str, data: bytes | None) -> None:
        self.path, self._data = path, data

    @staticmethod
    def beside(path: str, sketch: str = "") -> File:
        """A new `.gcs` file for what was read from a CAD file, or from the standard input."""
        stem = "problem" if path == "-" else os.path.splitext(path)[0]
        stem += re.sub(r"[^\w-]", "_", f"-{sketch}") if sketch else ""
        names = (f"{stem}-{number}.gcs" if number > 1 else f"{stem}.gcs" for number in count(1))
        return File(next(name for name in names if not os.path.lexists(name)), None)

    def save(self, text: str) -> None:
        """Write the text whole or not at all, with the file's byte-order mark and line ends.

        Raises `InputError` if that fails, or if another program has written it since.
        """
        old = self._data or b""
        mark = next((each for each in MARKS if old.startswith(each)), b"")
        encoding = MARKS.get(mark, "utf-8")
        if "\r\n".encode(encoding) in old:
            text = text.replace("\n", "\r\n")
        data = mark + text.encode(encoding, "replace")
        with replacing(self.path) as file:
            file.write(data)
            # This comes last, so that little time is left for another change.
            if self._on_disk() not in (self._data, None):
                mend = "nothing was written; download your text, or start `gcsplan edit` again"
                raise InputError(Complaint("this file has changed on disk", mend, self.path))
        self._data = data

    def _on_disk(self) -> bytes | None:
        """Enough of the file's present bytes to tell a change; None if it does not exist."""
        try:
            with open(self.path, "rb") as file:
                return file.read(len(self._data or b"") + 1)
        except FileNotFoundError:
            return None
