"""Cancel unknowns between a block's equations, by subtracting constant multiples of them.

Two points on one plane say something of their span alone, and two chords of one circle share the
square of its radius. What cancels is found at random numbers, so it does for all inputs.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import cache

from gcsplan.model.system import ONE, ZERO, Equation, Role
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.numeric.kernels import scalar_function
from gcsplan.planner.steps.blocks import Block, pattern_of
from gcsplan.planner.steps.polynomial import Pattern
from gcsplan.planner.steps.substitution import derived, narrowed
from gcsplan.planner.workspace import NORMED, Workspace

# An equation's slopes by each unknown that it depends on, at each of the samples.
Slopes = dict[int, tuple[float, ...]]

_SAMPLES = 3
_NOISE = 1e-9
# Samples of a formula with these say nothing of its other pieces.
_PIECEWISE = frozenset(["abs", "select", "root"])
# The multiples that are tried. As powers of two, they add no rounding.
_FACTORS = [sign * size for size in (1.0, 2.0, 0.5, 4.0, 0.25) for sign in (1, -1)]


class Samples:
    """Random values for all registers, at which the slopes by some `unknowns` are compared."""

    def __init__(self, unknowns: Sequence[int]) -> None:
        self._unknowns, self._rng = set(unknowns), random.Random(0)
        self._values = {ZERO: (0.0,) * _SAMPLES, ONE: (1.0,) * _SAMPLES}

    def _of(self, register: int) -> tuple[float, ...]:
        if register not in self._values:
            self._values[register] = tuple([self._rng.uniform(0.5, 1.5) for _ in range(_SAMPLES)])
        return self._values[register]

    def slopes(self, equation: Equation) -> Slopes:
        """An equation's slopes. Raises `ArithmeticError` or `ValueError` if it has no value."""
        slots = equation.slots
        wanted = tuple([k for k, register in enumerate(slots) if register in self._unknowns])
        function = scalar_function(gradient(equation.formula, wanted))
        rows = [function(*inputs)[1:] for inputs in zip(*map(self._of, slots))]
        found: Slopes = {}
        for k, own in zip(wanted, zip(*rows)):
            found[slots[k]] = _sum(found[slots[k]], 1.0, own) if slots[k] in found else own
        return _without_zeros(found)


def _sum(first: Sequence[float], factor: float, second: Sequence[float]) -> tuple[float, ...]:
    return tuple([x + factor * y for x, y in zip(first, second)])


def _without_zeros(slopes: Slopes) -> Slopes:
    return {register: own for register, own in slopes.items() if max(map(abs, own)) > _NOISE}


def _ratio(first: Sequence[float], second: Sequence[float]) -> float | None:
    """The one of `_FACTORS` that takes `second` to `first` at every sample, if any does."""
    for factor in _FACTORS:
        if abs(first[0] - factor * second[0]) < _NOISE:
            return factor if max(map(abs, _sum(first, -factor, second))) < _NOISE else None
    return None


def cancelled(work: Workspace, block: Block) -> Block:
    """An equivalent block in which equations read fewer unknowns; the same if none can."""
    try:
        return _Cancelling(work, block).run()
    except (ArithmeticError, ValueError):
        return block


class _Cancelling:
    def __init__(self, work: Workspace, block: Block) -> None:
        self._work, self._block = work, block
        samples = Samples(block[0])
        self._equations, self._unknowns = list(block[1]), set(block[0])
        self._slopes = [samples.slopes(equation) for equation in self._equations]
        # The rows that still take part. A unit vector keeps its own equation as it is.
        self._rows = [
            row
            for row, e in enumerate(self._equations)
            if e.role is not Role.NORM and _PIECEWISE.isdisjoint([op for op, *_ in e.formula.code])
        ]
        self._is_changed = False
        for row in self._rows:
            read = self._unknowns.intersection(self._equations[row].slots)
            if len(read) > len(self._slopes[row]):
                # Some unknown cancels within the equation. Subtracting nothing drops it.
                self._subtract(row, 0.0, row)

    def run(self) -> Block:
        while self._shorten() or self._isolate():
            pass
        return (self._block[0], self._equations) if self._is_changed else self._block

    def _shorten(self) -> bool:
        """Take from one equation another that cancels some of its unknowns and brings none."""
        slopes = self._slopes
        for row in self._rows:
            for other in self._rows:
                if other != row and slopes[other].keys() <= slopes[row].keys():
                    for register, own in slopes[other].items():
                        if factor := _ratio(slopes[row][register], own):
                            self._subtract(row, factor, other)
                            return True
        return False

    def _isolate(self) -> bool:
        """Leave an unknown in one equation alone, if all that have it have the same term of it."""
        slopes, node_of = self._slopes, self._work.system.node_of
        for register in self._block[0]:
            readers = [row for row in self._rows if register in slopes[row]]
            node = node_of[register]
            if not readers or (node and node.kind in NORMED):
                continue
            pivot = min(readers, key=lambda row: len(slopes[row]))
            factors = [_ratio(slopes[row][register], slopes[pivot][register]) for row in readers]
            if None not in factors:
                self._rows.remove(pivot)
                for row, factor in zip(readers, factors):
                    if row != pivot and factor:
                        self._subtract(row, factor, pivot)
                return True
        return False

    def _subtract(self, row: int, factor: float, other: int) -> None:
        pair = self._equations[row], self._equations[other]
        slopes = self._slopes[row].copy()
        for register, own in self._slopes[other].items():
            slopes[register] = _sum(slopes.get(register, (0.0,) * _SAMPLES), -factor, own)
        self._slopes[row] = slopes = _without_zeros(slopes)
        read = dict.fromkeys([i for equation in pair for i in equation.slots])
        gone = [i for i in read if i in self._unknowns and i not in slopes]
        self._equations[row] = difference(self._work, pair[0], factor, pair[1], gone)
        self._is_changed = True


def difference(
    work: Workspace, first: Equation, factor: float, second: Equation, gone: Sequence[int]
) -> Equation:
    """One equation less a multiple of another, in which the registers `gone` cancel."""
    pattern, inputs = pattern_of(gone, (first, second))
    formula, used = _difference(pattern, len(gone), len(inputs), factor)
    return derived(work, formula, [inputs[i] for i in used], first, second)


@cache
def _difference(
    pattern: Pattern, gone: int, count: int, factor: float
) -> tuple[Formula, list[int]]:
    def residual(inputs: list[Number]) -> list[Number]:
        quantities = [*[0.0] * gone, *inputs, 1.0, 0.0]
        first, second = [formula(*[quantities[i] for i in slots])[0] for formula, slots in pattern]
        return [first - factor * second if factor else first]

    return narrowed(trace(count, residual))
