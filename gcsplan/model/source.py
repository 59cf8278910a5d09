"""A problem's text, kept so that an editor can append to it without copying it."""

from __future__ import annotations

from typing import NamedTuple


class Source(NamedTuple):
    """A text that is a `head` of so many whole lines, and then a `tail`.

    What is appended, or edited there later, copies only the tail.
    """

    head: str = ""
    head_lines: int = 0
    tail: str = ""

    @staticmethod
    def of(text: str, lines: list[str]) -> Source:
        """The source of a text that splits into these `lines`."""
        return Source(text[: len(text) - len(lines[-1])], len(lines) - 1, lines[-1])

    def __str__(self) -> str:
        return self.head + self.tail

    @property
    def next_line(self) -> int:
        """The line on which `appended` text starts."""
        return self.head_lines + self._closed_tail().count("\n") + 1

    def appended(self, text: str) -> Source:
        """This source, with `text` on further lines."""
        return self._replace(tail=self._closed_tail() + text)

    def _closed_tail(self) -> str:
        return self.tail.removesuffix("\n") + "\n" if self.tail else ""

    def lines(self, first: int) -> list[str]:
        """The lines. Those before line `first` may be left blank."""
        if first > self.head_lines:
            return [""] * self.head_lines + self.tail.split("\n")
        return str(self).split("\n")

    def with_lines(self, first: int, lines: list[str]) -> Source:
        """The source that has the `lines` from `first` on, as they have been edited."""
        if first > self.head_lines:
            return self._replace(tail="\n".join(lines[self.head_lines :]))
        return Source.of("\n".join(lines), lines)
