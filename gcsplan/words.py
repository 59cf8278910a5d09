"""Counts and lists of names, as messages and reports put them."""

from __future__ import annotations

from collections.abc import Sequence

_MOST_LISTED = 8


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 point" and "2 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """The names with commas between them. A long list ends in "and 5 more"."""
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[: _MOST_LISTED - 2])} and {len(names) - _MOST_LISTED + 2} more"
    return ", ".join(names)
