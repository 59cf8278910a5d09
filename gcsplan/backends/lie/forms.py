"""Residuals restated by the Lorentz product (Lie; Cecil, *Lie Sphere Geometry*).

The vector `(a, k, h)` stands for the set `k·|x|²/2 - a·x + h = 0`. Its square is 0 for a point,
which has k = 1, and 1 for a circle or sphere, whose signed curvature is k. At k = 0 that is a line
or a plane, and nothing is singular. Two vectors have the product 0 where a point lies on the other,
and ±1 where they touch.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from gcsplan.model import residuals as r
from gcsplan.model.system import bind
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.numeric.vectors import Vector, dot, normalised, scaled, square, sub

# A circle among a formula's inputs: for each coordinate of its centre, and then for its radius,
# the inputs that hold it.
CircleInputs = tuple[tuple[int, ...], ...]


def product(u: Vector, v: Vector) -> Number:
    """The Lorentz product of two vectors."""
    return dot(u[:-2], v[:-2]) - u[-2] * v[-1] - u[-1] * v[-2]


def unit_square(u: Vector) -> Number:
    """The residual that keeps a vector that of a circle or a sphere: its square less 1."""
    return product(u, u) - 1


class Chart:
    """Vectors of objects, in coordinates about `origin` and in multiples of `unit`."""

    def __init__(self, origin: Vector, unit: Number) -> None:
        self.origin, self.unit = origin, unit
        self._rounds: dict[tuple[Number, ...], Vector] = {}
        self._centres: dict[tuple[Number, ...], Vector] = {}

    def _local(self, p: Vector) -> list[Number]:
        return [x / self.unit for x in sub(p, self.origin)]

    def point(self, p: Vector) -> list[Number]:
        """The vector of a point."""
        local = self._local(p)
        return [*local, 1.0, square(local) / 2]

    def flat(self, u: Vector, offset: Number) -> list[Number]:
        """The vector of a line or a plane."""
        return [*r.normal_of(u), 0.0, (offset - r.level(self.origin, u)) / self.unit]

    def round(self, centre: Vector, radius: Number) -> Vector:
        """The vector of a circle or a sphere."""
        if known := self.vector_of(centre, radius):
            return known
        local, size = self._local(centre), radius / self.unit
        return [x / size for x in (*local, 1.0, (square(local) - size * size) / 2)]

    def opened(self, vector: Vector) -> list[Number]:
        """The centre and the radius of a vector, by which `vector_of` finds it from then on."""
        radius = self.unit / vector[-2]
        numbers = [*[c + x * radius for c, x in zip(self.origin, vector)], abs(radius)]
        self._rounds[tuple(numbers)] = self._centres[tuple(numbers[:-1])] = vector
        return numbers

    def vector_of(self, centre: Vector, radius: Number) -> Vector | None:
        """The vector that was `opened` to this centre and radius, if one was."""
        return self._rounds.get((*centre, radius))

    def arrow(self, tail: Vector, head: Vector) -> list[Number]:
        """A multiple of `head - tail` that stays finite as a centre goes off to infinity."""
        p, q = (self._centres.get(tuple(end)) or self.point(end) for end in (tail, head))
        return sub(scaled(q[:-2], p[-2]), scaled(p[:-2], q[-2]))


def _distance(chart: Chart, a: Vector, b: Vector, length: Number) -> Number:
    for centre, p in ((a, b), (b, a)):
        if curve := chart.vector_of(centre, length):
            return product(chart.point(p), curve)
    share = length / chart.unit
    return 2 * product(chart.point(a), chart.point(b)) + share * share


def _touching(chart: Chart, a: Vector, b: Vector, s: Number, t: Number, side: Number) -> Number:
    return product(chart.round(a, s), chart.round(b, t)) + side


def _height(chart: Chart, p: Vector, u: Vector, offset: Number) -> Number:
    return product(chart.point(p), chart.flat(u, offset))


def _at_height(
    chart: Chart, p: Vector, u: Vector, offset: Number, side: Number, length: Number
) -> Number:
    if curve := chart.vector_of(p, length):
        return product(curve, chart.flat(u, offset)) - side
    return _height(chart, p, u, offset) - side * length / chart.unit


def _beside(chart: Chart, p: Vector, a: Vector, b: Vector, side: Number, length: Number) -> Number:
    u = normalised(sub(b, a))
    return _at_height(chart, p, u, r.level(a, u), side, length)


def _of_directions(residual: r.Residual) -> Callable[..., Number]:
    """The form of a residual in two directions, which stays finite as a circle straightens.

    A radius to a point of a curve is its normal there, which even a straight one has.
    """

    def form(chart: Chart, a: Vector, b: Vector, c: Vector, d: Vector, *rest: Number) -> Any:
        zero = [0.0] * len(a)
        return residual(zero, chart.arrow(a, b), zero, chart.arrow(c, d), *rest)

    return form


# Each residual's arguments (v a vector, n a number), the spaces that it is used in, and its form.
_FORMS: list[tuple[r.Residual, str, tuple[int, ...], Callable[..., Number]]] = [
    (r.distance, "vvn", (2, 3), _distance),
    (r.touching, "vvnnn", (2, 3), _touching),
    (r.height, "vvn", (2, 3), _height),
    (r.at_height, "vvnnn", (2, 3), _at_height),
    (r.beside, "vvvnn", (2,), _beside),
    (r.perpendicular, "vvvv", (2, 3), _of_directions(r.perpendicular)),
    (r.parallel, "vvvv", (2,), _of_directions(r.parallel)),
    (r.turned, "vvvvnn", (2,), _of_directions(r.turned)),
    (r.crossed, "vvvvv", (3,), _of_directions(r.crossed)),
]


@cache
def _known(space: int) -> dict[Formula, tuple[r.Residual, str, Callable[..., Number]]]:
    """The entries of `_FORMS` for a space, by their formulas."""
    known = {}
    for residual, kinds, spaces, form in _FORMS:
        if space in spaces:
            formula, _ = bind(residual, [(0,) * space if kind == "v" else 0 for kind in kinds])
            known[formula] = residual, kinds, form
    return known


def _grouped(kinds: str, flat: Sequence[Any], space: int) -> list[Any]:
    rest = iter(flat)
    return [tuple([next(rest) for _ in range(space)]) if k == "v" else next(rest) for k in kinds]


def circles_in(formula: Formula, slots: Sequence[int], space: int) -> list[tuple[int, ...]]:
    """The registers, a centre's and a radius, that an equation may be reading as a circle."""
    residual, kinds, _ = _known(space).get(formula, (None, "", None))
    arguments = _grouped(kinds, slots, space)
    if residual is r.touching:
        return [(*arguments[0], arguments[2]), (*arguments[1], arguments[3])]
    if residual in (r.distance, r.at_height, r.beside):
        return [(*arguments[0], arguments[-1])]
    return []


@cache
def restated(formula: Formula, space: int, circles: tuple[CircleInputs, ...]) -> Formula:
    """A formula in its Lorentz form.

    The inputs are the formula's own, a chart's origin and unit, and then each circle's vector. A
    residual with no Lorentz form stays as it is, on the centres and radii of the vectors.
    """

    def residual(inputs: list[Number]) -> list[Number]:
        arguments, rest = inputs[: formula.arity], inputs[formula.arity :]
        chart = Chart(rest[:space], rest[space])
        for number, held_by in enumerate(circles):
            first = space + 1 + number * (space + 2)
            for positions, value in zip(held_by, chart.opened(rest[first : first + space + 2])):
                for position in positions:
                    arguments[position] = value
        if formula not in _known(space):
            return formula(*arguments)
        _, kinds, form = _known(space)[formula]
        return [form(chart, *_grouped(kinds, arguments, space))]

    return trace(formula.arity + space + 1 + len(circles) * (space + 2), residual)
