"""From the bytes of a file, as editors save them, to text with `\\n` line ends.

A byte-order mark decides, then the zero bytes of unmarked UTF-16 or UTF-32, then UTF-8. What is
left is in a legacy code page: the one that a `# coding:` comment names, or else Windows-1252
unless that would garble a statement.
"""

from __future__ import annotations

import codecs
import re

from gcsplan.errors import Complaint, InputError
from gcsplan.language.tokens import normalise_line_ends
from gcsplan.model.limits import MAX_BYTES

# The UTF-32 marks come first because one of them starts with a UTF-16 mark.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODING = re.compile(
    rb"(?:[^\r\n]*(?:\r\n?|\n))??[ \t]*#[ \t*-]*(?:en)?coding[:=][ \t]*([-\w]{1,40})"
)
_CODE_PAGE = re.compile(r"cp\d+|iso8859-\d+|mac-\w+|koi8-\w|shift_jis|euc_\w+|gb\w+|big5|utf-8")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_TERMINAL_COLOUR = re.compile("\x1b\\[[0-9;]*[mK]")
# Western words have few accents in a row; other scripts, read as Windows-1252, have nothing else.
_OTHER_SCRIPT = re.compile("[À-ÿ]{4}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])")
# Spaces, dashes, quotes, the degree and the middle dot have one place in all Windows-125x pages.
_PAGE_DEPENDENT = re.compile("[^\x00-\x7f\xa0°·–—‘’]")
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0°·–—‘’´ºªµ²³À-ÿŒœŠšŽžŸ]")


def check_size(size: int, path: str) -> None:
    """Raise `InputError` if a text of this size is over the limit."""
    if size > MAX_BYTES:
        message = f"the file is larger than the limit of {MAX_BYTES // 10**6} MB"
        raise InputError(Complaint(message, "split it into several problems", path))


def decode(data: bytes, path: str) -> str:
    """The text of a `.gcs` file; an `InputError` if it is too large, binary or undecidable."""
    check_size(len(data), path)
    mark = next((mark for mark in MARKS if data.startswith(mark)), b"")
    data = data[len(mark) :]
    encoding = MARKS.get(mark) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise _damaged(error, encoding, path) if mark else _binary(path) from None
        _plain_text(data.decode("latin-1"), path)
        text = _decode_legacy(data, path)
    return normalise_line_ends(_plain_text(text, path))


def _unmarked_encoding(data: bytes) -> str:
    """The encoding of a file that has no byte-order mark.

    Most of a problem is ASCII, which the wide encodings pad with zeros in a fixed pattern.
    """
    head = data[:4096]
    if b"\0" in head:
        for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            printable = sum(" " <= character <= "~" for character in text)
            if printable > len(text) / 4:
                return encoding
    return "utf-8"


def _plain_text(text: str, path: str) -> str:
    """`text` without a terminal's colours or the Ctrl-Z of DOS. Other controls mean binary."""
    text = _TERMINAL_COLOUR.sub("", text).rstrip("\x1a")
    if _CONTROL.search(text):
        raise _binary(path)
    return text


def _binary(path: str) -> InputError:
    mend = "save the problem as plain text, best in UTF-8"
    return InputError(Complaint("this is a binary file, not `.gcs` text", mend, path))


def _damaged(error: UnicodeDecodeError, encoding: str, path: str) -> InputError:
    message = f"the file says that it is {encoding}, but byte {error.start} is not"
    return InputError(Complaint(message, "save it again, best in UTF-8", path))


def _decode_legacy(data: bytes, path: str) -> str:
    if declared := _CODING.match(data):
        encoding = _code_page(declared[1].decode(), path)
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise _damaged(error, encoding, path) from None
    # A file that went through two editors may have lines of both kinds.
    lines = []
    guessed = {}
    for number, line in enumerate(data.replace(b"\r\r\n", b"\n").splitlines(keepends=True), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", "replace"))
            guessed[number] = lines[-1].rstrip()
    is_other_script = any(map(_OTHER_SCRIPT.search, guessed.values()))
    ambiguous = _PAGE_DEPENDENT if is_other_script else _NOT_WESTERN
    for number, text in guessed.items():
        if found := ambiguous.search(text.partition("#")[0]):
            message = "the file is not UTF-8, and this character depends on its code page"
            mend = "save it as UTF-8, or name the code page in a first line like `# coding: cp1251`"
            raise InputError(Complaint(message, mend, path, number, found.start() + 1, text))
    return "".join(lines)


def _code_page(name: str, path: str) -> str:
    try:
        encoding = codecs.lookup(name).name
    except LookupError:
        encoding = ""
    if not _CODE_PAGE.fullmatch(encoding):
        mend = "name one such as cp1250, cp1251 or shift_jis, or save the file as UTF-8"
        raise InputError(Complaint(f"there is no code page `{name}`", mend, path))
    return encoding
