"""Cut `.gcs` text into statements, and statements into tokens.

A token is a plain string in its standard spelling. It carries no position: the few callers that
need one ask `places`, which scans that statement again.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from gcsplan.model.expressions import ANGLE_UNITS, LENGTH_UNITS
from gcsplan.model.limits import MAX_NAME_LENGTH, MAX_STATEMENT_LENGTH

# Closes every statement, so that a reader can look ahead without counting.
END = "\n"
DIGITS = frozenset("0123456789")
NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![xyzXYZ])[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
UNITS = {unit: unit for unit in (*LENGTH_UNITS, *ANGLE_UNITS)} | {"°": "deg", "º": "deg"}

# Full-width forms, special spaces and typographic signs, as their plain counterparts. One character
# stands for one, so that columns still match the text as it was typed.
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
_LONGEST_NAME, _LONGEST_STATEMENT = MAX_NAME_LENGTH, MAX_STATEMENT_LENGTH
_RESPELLINGS = {"≤": "<=", "≥": ">=", "+/-": "±"}


class TooLong(Exception):
    """The error of a statement, starting on `line`, that is longer than the limit."""

    def __init__(self, line: int) -> None:
        super().__init__(f"a statement may have at most {MAX_STATEMENT_LENGTH:,} characters")
        self.line = line


class Place(NamedTuple):
    """Where a token stands: its line from 1, and its slice of that line."""

    line: int
    start: int
    end: int


def normalise_line_ends(text: str) -> str:
    """The text with every kind of line end as a line feed."""
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        # The search for one character is many times faster than that for several.
        if line_end[0] in text:
            text = text.replace(line_end, "\n")
    return text


def normalise_name(text: str) -> str:
    """The spelling under which a name is stored: accents composed, and primes as `'`."""
    return _composed(text.translate(_LOOKALIKES).strip())


def _composed(word: str) -> str:
    # Ordering a run of accents takes quadratic time, and so long a word is no name anyway.
    return word if len(word) > 4 * MAX_NAME_LENGTH else unicodedata.normalize("NFC", word)


def is_name(token: str) -> bool:
    """Whether a token can be a name. One may start with a digit."""
    first = token[0]
    if len(token) > _LONGEST_NAME or not (first.isalnum() or first == "_"):
        return False
    for c in token:
        if not ("a" <= c <= "z" or "0" <= c <= "9" or "A" <= c <= "Z" or c == "_"):
            return all(map(is_name_character, token))
    return True


def lowered(token: str) -> str:
    """A token in lower case. Most are already, and need no copy."""
    for c in token:
        if "A" <= c <= "Z" or c > "\x7f":
            return token.lower()
    return token


def is_name_character(character: str) -> bool:
    """Whether a character can be part of a name."""
    # Many scripts cannot be spelled without combining marks and the two joiners.
    return character in "_'\u200c\u200d" or unicodedata.category(character)[0] in "LMN"


def _token_end(code: str, start: int) -> int:
    """Where the token that begins at `start` ends. A `#` closes `code`, and every look ahead."""
    first, at = code[start], start + 1
    if "0" <= first <= "9" or (first == "." and "0" <= code[at] <= "9"):
        # A number takes the letters after it along: `12mm` is a quantity, and `12a` may be a name.
        return _word_end(code, number_end(code, start))
    if (first in "<>=" and code[at] == "=") or (first == "*" and code[at] == "*"):
        return at + 1
    if first == '"':
        return _text_end(code, at)
    if first == "+" and code[at] == "/" and code[at + 1] == "-":
        return at + 2
    return max(_word_end(code, start), at)


def _text_end(code: str, at: int) -> int:
    """The end of a quoted text. With no closing quote before a comment, the opening one's end."""
    end = at
    while code[end] not in '"#':
        end += 2 if code[end] == "\\" and code[end + 1] != "#" else 1
    return end + 1 if code[end] == '"' else at


def in_quotes(text: str) -> str:
    """The token for any text: a JSON string, with escapes for what would not be read back."""
    is_stable = (
        text.isprintable() and unicodedata.normalize("NFC", text.translate(_LOOKALIKES)) == text
    )
    escapes = not is_stable or len(text) > MAX_NAME_LENGTH
    return json.dumps(text, ensure_ascii=escapes).replace("#", r"\u0023")


def _word_end(code: str, at: int) -> int:
    """The end of a word. Anything outside ASCII may be part of one; `is_name` judges it later."""
    while True:
        c = code[at]
        plain = "0" <= c <= "9" or "a" <= c <= "z" or "A" <= c <= "Z" or c in "_'"
        if not plain and (c <= "\x7f" or c in "°≤≥±"):
            return at
        at += 1


def number_end(code: str, at: int) -> int:
    """The end of what `NUMBER` matches at `at`, in `code` that a `#` closes."""
    at = _digits_end(code, at)
    if code[at] == "." and code[at + 1] not in "xyzXYZ":
        at = _digits_end(code, at + 1)
    if code[at] in "eE":
        exponent = at + 2 if code[at + 1] in "+-" else at + 1
        if "0" <= code[exponent] <= "9":
            return _digits_end(code, exponent)
    return at


def _digits_end(code: str, at: int) -> int:
    while code[at] in "0123456789":
        at += 1
    return at


def _token_start(code: str, at: int) -> int:
    while code[at] in " \t\n\r\f\v\x1c\x1d\x1e\x1f":
        at += 1
    return at


def _add_tokens(line: str, tokens: list[str]) -> int:
    """Append the tokens of one line. Returns how many more brackets it opens than it closes."""
    plain = line.isascii()
    code = (line if plain else line.translate(_LOOKALIKES)) + "#"
    opened = 0
    start = _token_start(code, 0)
    while (first := code[start]) != "#":
        if first in "(),":
            tokens.append("(" if first == "(" else ")" if first == ")" else ",")
            opened += (first == "(") - (first == ")")
            end = start + 1
        else:
            end = _token_end(code, start)
            token = code[start:end]
            is_standard = plain and first != "+"
            tokens.append(token if is_standard else _RESPELLINGS.get(token) or _composed(token))
        start = _token_start(code, end)
    return opened


def statement_tokens(lines: list[str], line: int = 1) -> list[str]:
    """The tokens of the statement that starts on a line, closed by two `END`s; or else none."""
    tokens: list[str] = []
    add_statement(lines, line, tokens)
    return tokens


def add_statement(lines: list[str], start: int, tokens: list[str]) -> int:
    """Append the `statement_tokens` of line `start`. Returns the statement's last line."""
    last, length = start, len(lines[start - 1])
    if length > _LONGEST_STATEMENT:
        raise TooLong(start)
    unclosed = _add_tokens(lines[start - 1], tokens)
    while unclosed > 0 and last < len(lines):
        length += len(lines[last]) + 1
        if length > _LONGEST_STATEMENT:
            raise TooLong(start)
        more: list[str] = []
        unclosed += _add_tokens(lines[last], more)
        if more and not _can_follow(tokens[-1], more[0]):
            break
        tokens.extend(more)
        last += 1
    while tokens and tokens[-1] == ";":
        tokens.pop()
    if tokens:
        tokens.append(END)
        tokens.append(END)
    return last


def _can_follow(last: str, first: str) -> bool:
    """Whether a line that starts with `first` can continue one that ends with `last`.

    Where it cannot, a new statement starts, so a forgotten `)` spoils only its own.
    """
    ends_operand = last in (")", "°", ";") or is_name(last) or NUMBER.match(last)
    return not (ends_operand and is_name(first)) or first.lower() in UNITS


def places(lines: list[str], first: int, skipped: int = 0) -> Iterator[Place]:
    """The place of every token from line `first` on, after those `skipped`."""
    for number in range(first, len(lines) + 1):
        code = lines[number - 1].translate(_LOOKALIKES) + "#"
        start = _token_start(code, 0)
        while code[start] != "#":
            end = _token_end(code, start)
            skipped -= 1
            if skipped < 0:
                yield Place(number, start, end)
            start = _token_start(code, end)
