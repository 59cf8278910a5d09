"""Move a few objects of a plane draft until its statements hold, by Gauss-Newton least squares.

It knows only the statements that FreeCAD's constraints become. Positions are complex numbers.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcsplan.cad.draft import Draft
from gcsplan.cad.terms import argument_lists
from gcsplan.model.expressions import Coordinate, Expr, Leaf, Measure, evaluate
from gcsplan.model.statements import Constraint, Predicate

_STEPS = 40
MAX_EVALUATIONS = 1_000_000


class Budget:
    """How many more statements the fits for one document may evaluate."""

    def __init__(self) -> None:
        self.left = MAX_EVALUATIONS


@dataclass(frozen=True)
class Fit:
    """`error` is relative to the sketch's size. `loose` objects are not wholly determined."""

    values: dict[str, list[float]]
    error: float
    loose: frozenset[str] = frozenset()


def fit(draft: Draft, unknowns: list[str], size: float, budget: Budget) -> Fit:
    figure = _Figure(draft, size)
    slots = [(name, i) for name in unknowns for i in range(len(figure.values[name]))]

    def errors(x: NDArray[np.float64]) -> NDArray[np.float64]:
        budget.left -= len(draft.constraints)
        if budget.left < 0:
            raise OverflowError("the budget is spent")
        for (name, i), value in zip(slots, x.tolist()):
            figure.values[name][i] = value
        return np.array([e / size for c in draft.constraints for e in figure.errors(c)])

    x = np.array([figure.values[name][i] for name, i in slots])
    nudges = 1e-6 * size * np.eye(len(slots))
    try:
        now = errors(x)
        if not (len(now) and slots):
            return Fit({}, float(abs(now).max(initial=0)), frozenset(unknowns))
        for _ in range(_STEPS):
            jacobian = np.transpose([errors(x + h) - errors(x - h) for h in nudges]) / 2e-6
            step = size * np.linalg.lstsq(jacobian, -now, rcond=1e-7)[0]
            trials = ((x + step / 2**i, errors(x + step / 2**i)) for i in range(8))
            better = next((trial for trial in trials if trial[1] @ trial[1] < now @ now), None)
            if better is None:
                break
            x, now = better
        errors(x)
        _, strengths, directions = np.linalg.svd(jacobian, full_matrices=len(now) < len(slots))
        motions = directions[np.count_nonzero(strengths > 1e-6) :]
        loose = _loose(draft, figure, slots, motions)
    except (ArithmeticError, ValueError):
        return Fit({}, math.inf)
    return Fit({name: figure.values[name] for name in unknowns}, float(abs(now).max()), loose)


def _loose(
    draft: Draft, figure: _Figure, slots: list[tuple[str, int]], motions: NDArray[np.float64]
) -> frozenset[str]:
    """What the `motions` move. A line's end may slide along it unless a statement names the end."""
    named = {name for c in draft.constraints for names in argument_lists(c) for name in names}
    lines = {p: d.name for d in draft.objects.values() if d.kind == "segment" for p in d.points}
    loose = set()
    for motion in motions.tolist():
        shifts: dict[str, complex] = {}
        for (name, i), amount in zip(slots, motion):
            shifts[name] = shifts.get(name, 0) + amount * 1j**i
        for name, shift in shifts.items():
            slides = name in lines and name not in named
            if abs((shift / figure.direction(lines[name])).imag if slides else shift) > 1e-4:
                loose.add(name)
    return frozenset(loose)


class _Figure:
    """Errors are lengths: an angle counts as its arc at the sketch's size."""

    def __init__(self, draft: Draft, size: float) -> None:
        self.objects, self.size = draft.objects, size
        self.values = {name: draft.drawn(name) for name in draft.objects}

    def at(self, name: str, index: int = 0) -> complex:
        """A point, or one of the points that define an object."""
        points = self.objects[name].points
        return complex(*self.values[points[index] if points else name])

    def is_line(self, name: str) -> bool:
        return self.objects[name].kind in ("line", "segment")

    def extent(self, name: str) -> float:
        """A segment's length, a radius, or 0 for a point."""
        kind = self.objects[name].kind
        if kind == "circle":
            return abs(self.values[name][0])
        return 0.0 if kind == "point" else abs(self.at(name, 1) - self.at(name))

    def direction(self, name: str, contact: complex = 0) -> complex:
        along = self.at(name, 1) - self.at(name) if self.is_line(name) else contact - self.at(name)
        return along / abs(along) * (1 if self.is_line(name) else 1j)

    def height(self, position: complex, name: str) -> float:
        """The signed distance from a line or a circle."""
        if self.is_line(name):
            return ((position - self.at(name)) / self.direction(name)).imag
        return abs(position - self.at(name)) - self.extent(name)

    def errors(self, constraint: Constraint) -> list[float]:
        if isinstance(constraint, Predicate):
            error = self._predicate(constraint.name, *constraint.objects)
            return [error.real, error.imag]
        gap = self._value(constraint.left) - self._value(constraint.right)
        if isinstance(constraint.left, Measure) and constraint.left.name == "signed_angle":
            return [math.radians(math.remainder(gap, 360)) * self.size]
        return [gap]

    def _predicate(self, name: str, a: str, b: str = "", c: str = "") -> complex:
        match name:
            case "coincident" if self.is_line(a):
                return complex(self.height(self.at(a), b), self.height(self.at(a, 1), b))
            case "coincident":
                return self.at(a) - self.at(b)
            case "on":
                return self.height(self.at(a), b)
            case "horizontal" | "vertical":
                span = self.at(a) - (self.at(b) if b else self.at(a, 1))
                return span.imag if name == "horizontal" else span.real
            case "equal":
                return self.extent(a) - self.extent(b)
            case "symmetric" if self.is_line(c):
                along = self.direction(c)
                image = self.at(c) + along * ((self.at(a) - self.at(c)) / along).conjugate()
                return image - self.at(b)
            case "symmetric":
                return self.at(a) + self.at(b) - 2 * self.at(c)
            case "tangent" if not c:
                circle, other = (b, a) if self.is_line(a) else (a, b)
                if not self.is_line(other):
                    circle, other = sorted((a, b), key=self.extent)
                return abs(self.height(self.at(circle), other)) - self.extent(circle)
        contact = self.at(c) if c else 0j
        turn = self.direction(b, contact) / self.direction(a, contact)
        return (turn.real if name == "perpendicular" else turn.imag) * self.size

    def _value(self, expr: Expr) -> float:
        value = evaluate(expr, "mm", self._leaf)
        assert isinstance(value, float)
        return value

    def _leaf(self, leaf: Leaf) -> float:
        if isinstance(leaf, Coordinate):
            return self.values[leaf.point][leaf.axis]
        assert isinstance(leaf, Measure)
        first, last = leaf.objects[0], leaf.objects[-1]
        if leaf.name == "distance":
            return abs(self.height(self.at(first), last))
        if leaf.name == "signed_angle":
            return math.degrees(cmath.phase(self.direction(last) / self.direction(first)))
        return self.extent(first) * (2 if leaf.name == "diameter" else 1)
