"""Collect the complaints about one text, find their columns, and suggest what was meant."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable
from itertools import islice
from typing import NoReturn

from gcsplan.errors import Complaint, InputError
from gcsplan.language.tokens import END, Place, places, statement_tokens
from gcsplan.model.limits import MAX_COMPLAINTS, too_many_errors

DECIMAL_COMMA = re.compile(r"(?<![\w.'])[0-9]+,[0-9]+(?![0-9.])")
DECIMAL_MEND = "write decimals with a point, as in 1.5, and thousands with no separator"
# Of names to compare with a misspelt one, counted in characters.
_MOST_COMPARED = 30_000


class Fault(Exception):
    """A statement cannot be read beyond its token number `at`."""

    def __init__(self, at: int, message: str, mend: str) -> None:
        super().__init__(message)
        self.at = at
        self.message = message
        self.mend = mend


class Complaints:
    """What is wrong with a text so far. One complaint too many raises them all."""

    def __init__(self, lines: list[str], path: str) -> None:
        self.lines = lines
        self.path = path
        self.found: list[Complaint] = []

    def add_fault(self, line: int, tokens: list[str], fault: Fault) -> None:
        """Complain about the statement of these `tokens`, which starts on `line`."""
        message, mend = fault.message, fault.mend
        if tokens[fault.at] == END:
            last = self._place(line, tokens.index(END) - 1)
            place = Place(last.line, last.end, last.end)
        else:
            place = self._place(line, fault.at)
        around = self.lines[place.line - 1][max(place.start - 1, 0) : place.end + 1]
        if re.fullmatch("[0-9],[0-9]", around):
            message, mend = "a comma inside a number: this looks like a decimal comma", DECIMAL_MEND
        self._add(place, message, mend)

    def add(self, line: int, word: str, message: str, mend: str, *, last: bool = False) -> None:
        """Complain about the first or `last` `word` of the statement that starts on `line`."""
        _, tokens = next(statement_tokens(self.lines, line))
        # A label or a keyword may be spelled like the word, so look after them first.
        body = 2 if tokens[1] == ":" else 0
        hits = [at for at, token in enumerate(tokens) if token == word and at > body]
        hits = hits or [at for at in (body, 0) if tokens[at] == word]
        hits = hits or [at for at in range(body, len(tokens)) if tokens[at].lower() == word] or [0]
        self._add(self._place(line, hits[-1 if last else 0]), message, mend)

    def add_at_start(self, line: int, message: str, mend: str) -> None:
        self._add(next(places(self.lines, line), Place(line, 0, 0)), message, mend)

    def give_up(self, line: int, message: str, mend: str) -> NoReturn:
        """Raise this complaint and those before it: the rest of the text is not worth reading."""
        self._add(Place(line, 0, 0), message, mend)
        self._raise()

    def raise_any(self) -> None:
        if self.found:
            self._raise()

    def _place(self, line: int, at: int) -> Place:
        return next(places(self.lines, line, at))

    def _add(self, place: Place, message: str, mend: str) -> None:
        if len(self.found) == MAX_COMPLAINTS:
            self._raise(too_many_errors(self.path))
        text = self.lines[place.line - 1]
        self.found.append(Complaint(message, mend, self.path, place.line, place.start + 1, text))

    def _raise(self, *closing: Complaint) -> NoReturn:
        in_order = sorted(self.found, key=lambda complaint: (complaint.line, complaint.column))
        raise InputError([*in_order, *closing]) from None


def quoted(token: str) -> str:
    if token == END:
        return "the end of the line"
    shown = token if len(token) <= 40 else token[:40] + "..."
    return f"`{shown}`" if shown.isprintable() else ascii(shown)


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def did_you_mean(word: str, known: Collection[str]) -> str:
    """A question that names the closest of `known`, or nothing if none is close."""
    folded = word.casefold()
    close = [name for name in known if name.casefold() == folded]
    if not close:
        most = _MOST_COMPARED // max(len(word), 10)
        alike = known if len(known) <= most else (name for name in known if name[0] == word[0])
        close = difflib.get_close_matches(word, list(islice(alike, most)), 1, 0.65)
    return f"did you mean `{close[0]}`?" if close else ""
