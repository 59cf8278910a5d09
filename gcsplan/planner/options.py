"""The choices that a user can make about a method."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

from gcsplan.errors import Complaint, InputError

METHODS = ("auto", "far", "ca", "fa", "mfa", "ca+mfa", "dm", "openplan", "none")
RIGIDITY_TESTS = ("structural", "extended", "witness")
FUSIONS = ("minimal", "minimum")
_MOST_CHOICES_LISTED = 20


def require_one_of(choices: Sequence[str], given: str, noun: str) -> None:
    """Raise `InputError`, with a suggestion, unless `given` is among the choices."""
    if given not in choices:
        close = get_close_matches(str(given), choices, 1)
        offered = ", ".join(choices[:_MOST_CHOICES_LISTED])
        mend = f"did you mean {close[0]}?" if close else f"choose from {offered}"
        raise InputError(Complaint(f"there is no {noun} {given}", mend))
