"""The whole turns of a mechanism's drawn angles, which its sketch cannot show.

A gear that is drawn at 40° may have made 400°, if that is what its partner's angle shows. So where
other whole turns make the equations among turns hold exactly, those are the ones that are meant.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import product

from gcsplan.model.system import Equation, System
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.partition import Partition

_MOST_TURNS = 24
# So many values of equations are tried for one train of gears.
_BUDGET = 30_000
# An equation holds if it misses by less than this share of what one degree changes.
_EXACT = 1e-7
_COUNTS = sorted(range(-_MOST_TURNS, _MOST_TURNS + 1), key=abs)


def add_whole_turns(system: System, angles: Collection[int]) -> None:
    """Add to the registers `angles` the whole turns that make their equations hold, if any do."""
    stated = [e for e in system.equations if e.owners and any([i in angles for i in e.slots])]
    stated.sort(key=lambda e: len(_angles_in(e, angles)))
    for train in Partition[int]().connect(stated, lambda e: _angles_in(e, angles)).values():
        with suppress(ArithmeticError, ValueError, RecursionError):
            found = _Search(system.values, angles).turns(train, {}) or {}
            for register, value in found.items():
                system.values[register] = value


def _angles_in(equation: Equation, angles: Collection[int]) -> list[int]:
    return [i for i in dict.fromkeys(equation.slots) if i in angles]


class _Search:
    """A backtracking search for the whole turns of one train of gears, within a budget."""

    def __init__(self, values: Sequence[float], angles: Collection[int]) -> None:
        self._values, self._angles, self._budget = values, angles, _BUDGET

    def _holds(self, equation: Equation, chosen: dict[int, float]) -> bool:
        self._budget -= 1
        function = scalar_function(equation.formula)
        first = _angles_in(equation, self._angles)[0]
        inputs = [chosen.get(i, self._values[i]) for i in equation.slots]
        one_degree_on = [x + (1 if i == first else 0) for i, x in zip(equation.slots, inputs)]
        (miss,) = function(*inputs)
        (other,) = function(*one_degree_on)
        return abs(miss) <= _EXACT * abs(other - miss)

    def turns(self, equations: list[Equation], chosen: dict[int, float]) -> dict[int, float] | None:
        """Values that meet these equations and agree with those `chosen`, fewest turns first."""
        if not equations:
            return chosen
        free = {e: [i for i in _angles_in(e, self._angles) if i not in chosen] for e in equations}
        equation = min(equations, key=lambda e: len(free[e]))
        for counts in product(_COUNTS, repeat=len(free[equation])):
            if self._budget <= 0:
                break
            more = chosen | {i: self._values[i] + 360 * k for i, k in zip(free[equation], counts)}
            if not self._holds(equation, more):
                continue
            if found := self.turns([e for e in equations if e is not equation], more):
                return found
        return None
