"""Counts and lists of names, as messages and reports put them."""

from __future__ import annotations

from collections.abc import Sequence

_MOST_LISTED = 8


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[: _MOST_LISTED - 2])} and {len(names) - _MOST_LISTED + 2} more"
    return ", ".join(names)
