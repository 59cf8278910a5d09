"""Numbers and words from an untrusted file, the limits on such a file, and its refusal."""

from __future__ import annotations

MAX_ZIP_MEMBERS = 200_000
MAX_XML_BYTES = 100_000_000
MAX_XML_DEPTH = 100
# Elements and attributes of XML; records and fields of SolveSpace's.
MAX_RECORDS = 2_000_000
MAX_FIELDS = 5_000_000
MAX_SKETCHES = 10_000
# Sketch elements and constraints, in all the sketches of a document.
MAX_DRAWN = 200_000
MAX_MAGNITUDE = 1e30
MAX_NAME = 1000
# For one assembly: its linked documents, the links in a row, and all bytes of those and of solids.
MAX_LINKED_DOCUMENTS = 500
MAX_LINK_DEPTH = 32
MAX_LINKED_BYTES = 500_000_000


class Unreadable(Exception):
    """The file as a whole cannot be read."""

    def __init__(self, message: str, mend: str = "save it again from its CAD program") -> None:
        super().__init__(message)
        self.message, self.mend = message, mend


def too_large(what: str, limit: str) -> Unreadable:
    """The error for something that is over a limit."""
    mend = "copy the sketch that you need into a document of its own"
    return Unreadable(f"{what} is over the limit of {limit}", mend)


def at_most(limit: int, count: int, things: str) -> None:
    """Raise `Unreadable` if the file has more than `limit` of some things."""
    if count > limit:
        raise too_large("the file", f"{limit:,} {things}")


def damaged(why: str) -> Unreadable:
    """The error for a file that breaks its own format."""
    return Unreadable(f"the file is damaged: {why}")


def printable(text: str, limit: int = 120) -> str:
    """`text` on one short line, so that it can neither leave a comment nor drive a terminal."""
    return "".join(c if c.isprintable() else " " for c in text[:limit]).strip()


def real(text: str | None, what: str) -> float:
    """The number that a field spells. Raises `Unreadable`, which names the field as `what`."""
    if text is None:
        raise damaged(f"{what} is missing")
    try:
        value = float(text)
    except ValueError:
        raise damaged(f"{what} is '{printable(text, 40)}', not a number") from None
    if not abs(value) <= MAX_MAGNITUDE:
        raise damaged(f"{what} is {value}, and the limit is {MAX_MAGNITUDE}")
    return value


def integer(text: str | None, what: str, base: int = 10) -> int:
    """The integer that a field spells. Raises `Unreadable`, which names the field as `what`."""
    if text is None:
        raise damaged(f"{what} is missing")
    try:
        if len(text) <= 20:
            return int(text, base)
    except ValueError:
        pass
    raise damaged(f"{what} is '{printable(text, 40)}', not a whole number")
