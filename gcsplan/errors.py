"""The exceptions: those that reach users, and one that asks for another plan."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

# How many characters of a long line are shown on each side of the column.
_CONTEXT = 80


@dataclass(frozen=True)
class Complaint:
    """One thing wrong with the input. `line` and `column` count from 1; 0 means nowhere."""

    message: str
    mend: str = ""
    path: str = ""
    line: int = 0
    column: int = 0
    text: str = ""

    def __str__(self) -> str:
        place = f"{self.path}:{self.line}:{self.column}" if self.line else self.path
        lines = [f"{place}: {self.message}" if place else self.message]
        if self.text:
            start = max(0, self.column - _CONTEXT)
            lines.append("    " + self.text[start : start + 2 * _CONTEXT].replace("\t", " "))
            lines.append("    " + " " * (self.column - 1 - start) + "^")
        if self.mend:
            lines.append(f"    {self.mend}")
        return "\n".join(lines)


class InputError(ValueError):
    """The problem, the plan or the values given are wrong; `complaints` says where and how."""

    def __init__(self, complaints: Complaint | Iterable[Complaint]) -> None:
        self.complaints = (complaints,) if isinstance(complaints, Complaint) else tuple(complaints)
        super().__init__(self.complaints)

    def __str__(self) -> str:
        return "\n".join(map(str, self.complaints))


class OutsidePlan(InputError):
    """The values given need another plan.

    One of them stands for an incidence now or when the plan was made, but not both, or they move
    the sketch.
    """


def param_value(name: str, value: object) -> float:
    """What a caller gave for a param, as a finite float."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(Complaint(f"{name} cannot be set to {value!r}", "give a finite number"))
    return number


class NoSolution(Exception):
    """No solution was found: `step` failed on `constraints`, for `reason`.

    `complete` is true when the search has shown that there is none, and `gave_up` when it was
    stopped by its budget.
    """

    def __init__(
        self,
        step: str,
        constraints: tuple[str, ...],
        reason: str,
        complete: bool = False,
        gave_up: bool = False,
    ) -> None:
        super().__init__(step, constraints, reason, complete, gave_up)
        self.complete = complete
        self.gave_up = gave_up
        self.step = step
        self.constraints = constraints
        self.reason = reason

    def __str__(self) -> str:
        if not self.step:
            return f"no solution was found: {self.reason}"
        verdict = "no solution" if self.complete else "no solution was found"
        names = f" ({', '.join(self.constraints)})" if self.constraints else ""
        return f"{verdict} at step {self.step}{names}: {self.reason}"
