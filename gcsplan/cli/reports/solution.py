"""A solution as text, an object to a line."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import indent
from typing import TYPE_CHECKING, Any

import numpy as np

from gcsplan.api.solution import Solution

if TYPE_CHECKING:
    from gcsplan.backends.evaluate.spreads import Spread
    from gcsplan.diagnosis.misfit import Miss

_MOST_CAUSES, _MOST_MISSES = 6, 10
# A coordinate below this share of the largest, or a direction's below this, is shown as 0.
_NOISE = 1e-13


def _shown(value: Any, noise: float) -> str:
    if isinstance(value, dict):
        lengths = ("point", "center", "position", "vertex", "focus")
        return ", ".join(
            f"{key} {_shown(part, noise if key in lengths else _NOISE)}"
            for key, part in value.items()
            if key != "source"
        )
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    if value.ndim > 1:
        return " ".join([_shown(row, noise) for row in value])
    coordinates = [_shown(x if abs(x) > noise else 0.0, noise) for x in value.tolist()]
    return f"({', '.join(coordinates)})"


def listed_report(solution: Solution, number: int) -> str:
    """One solution of many, under a heading with its number and its branch."""
    heading = f"solution {number}"
    if solution.branch is not None:
        heading += f", branch {solution.branch}"
    if solution.certified:
        heading += ", certified"
    return f"{heading}\n{indent(solution_report(solution), '  ')}\n"


def solution_report(solution: Solution) -> str:
    """A solution's objects, each with any spread, and then what a best fit misses."""
    objects = dict(solution)
    positions = [value for value in objects.values() if isinstance(value, np.ndarray)]
    positions += [
        v["position"] for v in objects.values() if isinstance(v, dict) and "position" in v
    ]
    noise = _NOISE * float(np.abs(positions).max(initial=0.0))
    width = max(map(len, objects), default=0)
    lines = []
    for name, value in objects.items():
        lines.append(f"{name:<{width}}  {_shown(value, noise)}")
        if spread := solution.spreads.get(name):
            lines += [" " * (width + 2) + line for line in _spread_lines(spread)]
    return "".join([line + "\n" for line in lines + _miss_lines(solution.misses)])


def _spread_lines(spread: Spread) -> list[str]:
    if spread.worst is None:
        return ["the dimensions do not determine it here, so it has no spread"]
    causes = [f"{name} {share:.0%}" for name, share in list(spread.shares.items())[:_MOST_CAUSES]]
    if len(spread.shares) > _MOST_CAUSES:
        causes.append("…")
    sizes = f"± {spread.worst:.3g} at worst, ± {spread.rss:.3g} root-sum-square"
    return [sizes, f"from {', '.join(causes)}"] if causes else ["no tolerance reaches it"]


def _miss_lines(misses: Sequence[Miss]) -> list[str]:
    if not misses:
        return []
    shown = misses[:_MOST_MISSES]
    width = max([len(miss.id) for miss in shown])
    lines = ["", "misses, worst first"]
    for name, error, deviation in shown:
        amount = f"{deviation:+.4g}" if deviation else f"{error:.4g}"
        lines.append(f"  {name:<{width}}  {amount}")
    if more := len(misses) - len(shown):
        lines.append(f"  and {more:,} more; --json lists every one")
    return lines
