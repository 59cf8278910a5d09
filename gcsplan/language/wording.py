"""Pieces of messages: tokens in quotes, lists, and the name that may have been meant."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice

from gcsplan.language.tokens import END

DECIMAL_MEND = "write decimals with a point, as in 1.5, and thousands with no separator"
DIGITS_MEND = "write numbers with the digits 0 to 9"
POWER_MEND = "write a power with `^`, as in x^2"
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
# A misspelt name is compared with names of about so many characters in all.
_MOST_COMPARED = 30_000
_LEAST_SIMILARITY = 0.65
_LONGEST_QUOTED = 40


def character_title(character: str) -> str:
    """A character's Unicode name in lower case, or else its code point."""
    return unicodedata.name(character, f"U+{ord(character):04X}").lower()


def quoted(token: str) -> str:
    """A token as messages show it: in backticks, shortened, and escaped if it is invisible."""
    if token == END:
        return "the end of the line"
    shown = token if len(token) <= _LONGEST_QUOTED else token[:_LONGEST_QUOTED] + "..."
    return f"`{shown}`" if shown.isprintable() else ascii(shown)


def enumeration(words: Iterable[str], conjunction: str = "and") -> str:
    """The words as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def with_article(noun: str) -> str:
    """The noun after "a" or "an"."""
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def did_you_mean(word: str, known: Collection[str]) -> str:
    """A question that names the closest of `known`, or nothing if none is close."""
    folded = word.casefold()
    close = [name for name in known if name.casefold() == folded]
    if not close:
        most = _MOST_COMPARED // max(len(word), 10)
        alike = known if len(known) <= most else (name for name in known if name[0] == word[0])
        close = difflib.get_close_matches(word, list(islice(alike, most)), 1, _LEAST_SIMILARITY)
    return f"did you mean `{close[0]}`?" if close else ""


def undeclared_mend(name: str, known: Collection[str]) -> str:
    """The mend for a name that is never declared, from what it most likely is."""
    if name[-1] in SUPERSCRIPTS:
        return POWER_MEND
    if name.isdecimal():
        return (
            "objects are given by name; a value goes after `=`" if name.isascii() else DIGITS_MEND
        )
    mend = did_you_mean(name, known)
    mend = mend or f"declare it, as in `point {name}`, `var {name}` or `param {name} = 1`"
    # A Cyrillic or Greek letter may look exactly like a Latin one.
    foreign = next((letter for letter in name if not letter.isascii()), "")
    if foreign and not any(foreign in other for other in known):
        return f"no declared name has a {character_title(foreign)}; {mend}"
    return mend
