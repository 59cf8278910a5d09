"""Branch codes: the signs that differ from the sketch's as one number, then each block's root.

The signs are bits in the plan's order, written in base 32. `0` is the sketch's own branch.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from gcsplan.errors import Complaint, InputError
from gcsplan.plan.step import Step

_DIGITS = "0123456789abcdefghijklmnopqrstuv"


class BranchCode(NamedTuple):
    """A step's branch: a bit for each sign that is changed, and the number of its root."""

    flips: int
    root: int


def encode(steps: Sequence[Step], choices: Sequence[BranchCode]) -> str:
    """The code of the branch that makes these choices, one for each step."""
    bits, roots = 0, []
    for step, (flips, root) in zip(steps, choices):
        bits = bits << len(step.signs) | flips
        if step.solver == "newton":
            roots.append(root)
    while roots and not roots[-1]:
        roots.pop()
    digits = [_DIGITS[bits >> shift & 31] for shift in range(0, bits.bit_length() or 1, 5)]
    return ".".join(["".join(reversed(digits)), *map(str, roots)])


def decode(steps: Sequence[Step], code: str) -> list[BranchCode]:
    """Each step's choice on the branch that has this code. Raises `InputError`."""
    if not isinstance(code, str) or not re.fullmatch(r"[0-9a-vA-V]+(\.[0-9]{1,9})*", code):
        raise not_a_branch(code)
    head, *tail = code.split(".")
    bits, roots = int(head, 32), list(map(int, tail))
    roots += [0] * (sum(step.solver == "newton" for step in steps) - len(roots))
    choices = []
    for step in reversed(steps):
        bits, flips = divmod(bits, 1 << len(step.signs))
        choices.append(BranchCode(flips, roots.pop() if step.solver == "newton" else 0))
    if bits or roots:
        raise not_a_branch(code)
    return choices[::-1]


def not_a_branch(code: str) -> InputError:
    """The error for a code that names no branch of the plan."""
    mend = "take a code from the list of all solutions, made with the same method and back end"
    return InputError(Complaint(f"{code!r} is no branch of this plan", mend))
