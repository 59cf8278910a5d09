"""Collect the complaints about one text, and find their columns."""

from __future__ import annotations

import re
from typing import NoReturn

from gcsplan.errors import Complaint, InputError
from gcsplan.language.faults import Fault
from gcsplan.language.tokens import END, Place, places, statement_tokens
from gcsplan.language.wording import DECIMAL_MEND
from gcsplan.model.limits import MAX_COMPLAINTS, too_many_errors


class Complaints:
    """The complaints about a text so far. One more than `MAX_COMPLAINTS` raises them all."""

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
        tokens = statement_tokens(self.lines, line)
        # A label or a keyword may be spelled like the word, so look after them first.
        body = 2 if tokens[1] == ":" else 0
        hits = [at for at, token in enumerate(tokens) if token == word and at > body]
        hits = hits or [at for at in (body, 0) if tokens[at] == word]
        hits = hits or [at for at in range(body, len(tokens)) if tokens[at].lower() == word]
        hits = hits or [0]
        self._add(self._place(line, hits[-1 if last else 0]), message, mend)

    def add_at_start(self, line: int, message: str, mend: str) -> None:
        """Complain about the first token of the statement that starts on `line`."""
        self._add(next(places(self.lines, line), Place(line, 0, 0)), message, mend)

    def give_up(self, line: int, message: str, mend: str) -> NoReturn:
        """Raise this complaint and those before it: the rest of the text is not worth reading."""
        self._add(Place(line, 0, 0), message, mend)
        self._raise()

    def raise_any(self) -> None:
        """Raise the complaints as an `InputError`, if there are any."""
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
