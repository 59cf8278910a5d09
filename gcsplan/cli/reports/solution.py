"""A solution as text, an object to a line."""

from __future__ import annotations

from textwrap import indent
from typing import Any

import numpy as np

from gcsplan.api.solution import Solution


def _shown(value: Any, noise: float) -> str:
    if isinstance(value, dict):
        lengths = ("point", "center")
        return ", ".join(
            f"{key} {_shown(part, noise if key in lengths else 1e-13)}"
            for key, part in value.items()
        )
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    return (
        "(" + ", ".join(_shown(x if abs(x) > noise else 0.0, noise) for x in value.tolist()) + ")"
    )


def listed_report(solution: Solution, number: int) -> str:
    """One of many, under a heading."""
    branch = "" if solution.branch is None else f", branch {solution.branch}"
    heading = f"solution {number}{branch}{', certified' * solution.certified}"
    return f"{heading}\n{indent(solution_report(solution), '  ')}\n"


def solution_report(solution: Solution) -> str:
    objects = dict(solution)
    positions = [value for value in objects.values() if isinstance(value, np.ndarray)]
    noise = 1e-13 * float(np.abs(positions).max(initial=0.0))
    width = max(map(len, objects), default=0)
    return "".join(f"{name:<{width}}  {_shown(value, noise)}\n" for name, value in objects.items())
