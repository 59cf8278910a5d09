"""Cut `.gcs` text into statements, and statements into tokens.

A token is a plain string in its standard spelling. It carries no position: the few callers that
need one ask `places`, which scans that statement again.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gcsplan.language.limits import MAX_NAME_LENGTH
from gcsplan.model.expressions import ANGLE_UNITS, LENGTH_UNITS

# Closes every statement, so that a reader can look ahead without counting.
END = "\n"
DIGITS = frozenset("0123456789")
NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![xyzXYZ])[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
UNITS = {unit: unit for unit in (*LENGTH_UNITS, *ANGLE_UNITS)} | {"°": "deg", "º": "deg"}

# Anything outside ASCII may be part of a word here; `is_name` then says whether it is a letter.
_WORD = r"[^\x00-&(-/:-@\[-^`{-\x7f°≤≥]"
# A number takes the letters after it along: `12mm` is a quantity, but `12a` may name a point.
_TOKEN = re.compile(rf"[(),]|[A-Za-z]{_WORD}*|{NUMBER.pattern}{_WORD}*|{_WORD}+|[<>=]=|\*\*|\S")
_ASCII_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_']*")

# One character for one, so that columns still match the text as it was typed.
_LOOKALIKES = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F) if code != 0xFF03}
    | dict.fromkeys(map(chr, range(0x2000, 0x200C)), " ")
    | dict.fromkeys("\xa0\u1680\u200e\u200f\u202f\u205f\u2060\u3000\ufeff", " ")
    | dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("’‘′´ʹ", "'")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("˜∼", "~")
    | {"÷": "/", "˚": "°", "⩽": "≤", "⩾": "≥", "\N{MICRO SIGN}": "\N{GREEK SMALL LETTER MU}"}
)
_RESPELLINGS = {"≤": "<=", "≥": ">="}


class Place(NamedTuple):
    """Where a token stands: its line from 1, and its slice of that line."""

    line: int
    start: int
    end: int


def normalise_line_ends(text: str) -> str:
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    return text


def normalise_name(text: str) -> str:
    """The spelling under which a name is stored: accents composed, and primes as `'`."""
    return unicodedata.normalize("NFC", text.translate(_LOOKALIKES).strip())


def is_name(token: str) -> bool:
    if len(token) > MAX_NAME_LENGTH:
        return False
    if token.isascii():
        return token.isalnum() or _ASCII_NAME.fullmatch(token) is not None
    return (token[0].isalnum() or token[0] == "_") and all(map(is_name_character, token))


def is_name_character(character: str) -> bool:
    # Many scripts cannot be spelled without combining marks and the two joiners.
    return character in "_'\u200c\u200d" or unicodedata.category(character)[0] in "LMN"


def line_tokens(line: str) -> list[str]:
    if "#" in line:
        line = line[: line.index("#")]
    if line.isascii():
        return _TOKEN.findall(line)
    tokens = _TOKEN.findall(line.translate(_LOOKALIKES))
    return [_RESPELLINGS.get(token) or unicodedata.normalize("NFC", token) for token in tokens]


def statement_tokens(lines: Sequence[str], first: int = 1) -> Iterator[tuple[int, list[str]]]:
    """The line and the tokens of each statement from line `first` on, closed by two `END`s."""
    done = first - 1
    while done < len(lines):
        tokens = line_tokens(lines[done])
        done = start = done + 1
        unclosed = tokens.count("(") - tokens.count(")")
        while unclosed > 0 and done < len(lines):
            more = line_tokens(lines[done])
            if more and not _can_follow(tokens[-1], more[0]):
                break
            tokens += more
            unclosed += more.count("(") - more.count(")")
            done += 1
        while tokens and tokens[-1] == ";":
            tokens.pop()
        if tokens:
            tokens += END, END
            yield start, tokens


def _can_follow(last: str, first: str) -> bool:
    """False where a new statement must be starting: a forgotten `)` then spoils only its own."""
    ends_operand = last in (")", "°", ";") or is_name(last) or NUMBER.match(last)
    return not (ends_operand and is_name(first)) or first.lower() in UNITS


def places(lines: Sequence[str], first: int) -> Iterator[Place]:
    """The place of every token from line `first` on."""
    for number in range(first, len(lines) + 1):
        code = lines[number - 1].partition("#")[0].translate(_LOOKALIKES)
        for match in _TOKEN.finditer(code):
            yield Place(number, *match.span())
