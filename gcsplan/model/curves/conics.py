"""Ellipses, hyperbolas and parabolas, and their arcs.

Each has an equation of degree two in a point on it, and one in a line that touches it. So where its
own points are placed, it meets a line in closed form.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.curves.curve import Curve, Traced, line_arguments, scaled_height
from gcsplan.model.statements import Declaration
from gcsplan.model.system import Registers, System
from gcsplan.model.views import Line
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.nurbs import Nurbs
from gcsplan.numeric.vectors import Vector, add, dot, left_of, scaled, square, sub, wedge

# An outline has so many rational quadratic pieces.
_PIECES = 4
# Axes are degenerate if the area that they span is less than this share of their squares.
_FLAT = 1e-9


class Conic(Curve):
    """A conic or an arc of one. Its first points are its `axes`; an arc then has two ends."""

    # Each takes the axes first. `locus` is zero at a point on the conic, `direction` is its tangent
    # vector at a point, and `envelope` is zero for a line that touches it.
    locus: ClassVar[r.Residual]
    direction: ClassVar[r.Residual]
    envelope: ClassVar[r.Residual]

    def __init__(self, b: Builder, declaration: Declaration) -> None:
        super().__init__(b, declaration)
        count, names = self.point_counts[0], declaration.points
        self.axes, self.ends = self.points[:count], self.points[count:]
        self.shown = tuple([i for point in self.axes for i in point])
        self.through = (*self._vertices(names), *names[count:])
        if len(set(self.axes)) < count or (self.is_sketched and self._is_flat(b)):
            message = f"{self.name} is drawn with an axis of no length"
            raise b.error(message, f"write {self.usage}, and sketch those points apart")
        if len(set(self.ends)) < len(self.ends):
            raise b.error(f"the arc {self.name} has one point as both ends", "leave them out")
        # Only a whole parabola has no equation of its own.
        if count == 3 or self.ends:
            b.system.constraints.append(self.name)
            b.begin(self.name, declaration.line)
        self._shape(b)
        for end in self.ends:
            if b.name_of(end) not in self._vertices(names):
                self.on(b, end)

    def _is_flat(self, b: Builder) -> bool:
        _, u, v = np.array(self._frame(self.positions(b.system.values)))
        return not abs(u[0] * v[1] - u[1] * v[0]) > _FLAT * (u @ u + v @ v)

    @staticmethod
    @abstractmethod
    def _vertices(names: tuple[str, ...]) -> tuple[str, ...]:
        """Those points of its axes that lie on it."""

    @abstractmethod
    def _shape(self, b: Builder) -> None:
        """State what holds among its axes."""

    @abstractmethod
    def focus(self, b: Builder, p: Registers) -> None:
        """State that a point is a focus."""

    def on(self, b: Builder, p: Registers) -> None:
        b.equation(type(self).locus, *self.axes, p)

    def direction_at(self, b: Builder, p: Registers) -> Traced:
        return Traced(type(self).direction, (*self.axes, p))

    def touch(self, b: Builder, line: Line) -> None:
        b.equation(type(self).envelope, *self.axes, *line_arguments(line))
        b.require_nonzero(line)

    @classmethod
    def shown_counts(cls) -> Sequence[int]:
        return (2 * cls.point_counts[0],)

    # ---- Its parametric form: an origin, plus `_coordinates(t)` along two axes ----

    @classmethod
    @abstractmethod
    def _frame(cls, points: Any) -> list[Vector]:
        """The origin and the two axes, from the positions of its points."""

    @staticmethod
    @abstractmethod
    def _coordinates(t: float) -> tuple[float, float]:
        """The point with the parameter `t`, in that frame."""

    @staticmethod
    @abstractmethod
    def _range(ends: list[Floats], reach: float) -> tuple[float, float]:
        """The range of `t`, from the coordinates of the ends, or else from how far it is to go."""

    @staticmethod
    @abstractmethod
    def _weight(half: float) -> float:
        """The weight of the middle pole of a piece whose `t` runs from `-half` to `half`."""

    @classmethod
    def outline(cls, declaration: Declaration, points: Floats, parts: Any, reach: float) -> Nurbs:
        origin, u, v = np.array(cls._frame(points))
        axes = np.array([u, v if u[0] * v[1] > u[1] * v[0] else -v])
        ends = [np.linalg.pinv(axes.T) @ (end - origin) for end in points[cls.point_counts[0] :]]
        span = cls._range(ends, reach / (np.linalg.norm(axes) or 1.0))
        stops = np.linspace(*span, _PIECES + 1).tolist()
        weight = cls._weight((stops[1] - stops[0]) / 2)
        poles = [np.array(cls._coordinates(stops[0]))]
        for first, last in pairwise(stops):
            middle, end = (np.array(cls._coordinates(t)) for t in ((first + last) / 2, last))
            poles += [(middle * (1 + weight) - (poles[-1] + end) / 2) / weight, end]
        knots = [0, *np.repeat(range(_PIECES + 1), 2), _PIECES]
        return Nurbs(2, knots, origin + poles @ axes, [1.0, *[weight, 1.0] * _PIECES])

    def spot(self, system: System, place: Floats) -> Traced:
        points = self.positions(system.values)
        outline = self.outline(self.declaration, points, {}, 2 * math.dist(points[0], place))
        origin, *axes = np.array(self._frame(points))
        shares = np.linalg.solve(np.transpose(axes), outline.at(outline.nearest(place)) - origin)
        return Traced(type(self)._placed, (system.constants(shares), *self.axes))

    @classmethod
    def _placed(cls, shares: Vector, *axes: Vector) -> Vector:
        origin, u, v = cls._frame(axes)
        return add(origin, add(scaled(u, shares[0]), scaled(v, shares[1])))


class _Central(Conic):
    """A conic whose axes are a centre, a vertex, and a point that gives the other semi-axis."""

    point_counts = 3, 5
    # Which of the first two points the other semi-axis starts at.
    _base: ClassVar[int]

    def _shape(self, b: Builder) -> None:
        first, second = self.axes[:2], (self.axes[self._base], self.axes[2])
        b.equation(r.perpendicular, *first, *second)
        b.require_nonzero(Line("", first[0], first[1]), Line("", *second))

    def focus(self, b: Builder, p: Registers) -> None:
        centre, vertex, _ = self.axes
        b.aligned(centre, vertex, centre, p)
        b.equation(_at_hyperbolas_focus if self._base else _at_ellipses_focus, *self.axes, p)

    def touch(self, b: Builder, line: Line) -> None:
        super().touch(b, line)
        b.sense(scaled_height, self.axes[0], *line_arguments(line))

    @classmethod
    def _frame(cls, points: Any) -> list[Vector]:
        return [points[0], sub(points[1], points[0]), sub(points[2], points[cls._base])]

    @classmethod
    def parts(
        cls, numbers: Sequence[Any], origin: Sequence[float], root: Callable[[Any], Any]
    ) -> dict[str, list[Any]]:
        center, u, v = cls._frame((numbers[:2], numbers[2:4], numbers[4:]))
        radii = [root(square(u)), root(square(v))]
        direction = [x / radii[0] for x in u]
        return {"center": add(center, origin), "direction": direction, "radii": radii}


def _along(u: Vector, v: Vector, w: Vector) -> tuple[Number, Number, Number]:
    """The coordinates of `w` along `u` and `v`, and the denominator that they share."""
    return wedge(w, v), wedge(u, w), wedge(u, v)


def _at_ellipses_focus(o: Vector, a: Vector, b: Vector, p: Vector) -> Number:
    return r.squared_distance(o, p) + r.squared_distance(o, b) - r.squared_distance(o, a)


def _at_hyperbolas_focus(o: Vector, a: Vector, b: Vector, p: Vector) -> Number:
    return r.squared_distance(o, p) - r.squared_distance(o, b)


class Ellipse(_Central):
    """An ellipse, from its centre and an end of each axis. An arc runs counter-clockwise."""

    keyword = "ellipse"
    _base = 0
    usage = "`ellipse E(O, A, B)`: the centre and an end of each axis, then for an arc its ends"

    @staticmethod
    def locus(o: Vector, a: Vector, b: Vector, p: Vector) -> Number:
        x, y, unit = _along(sub(a, o), sub(b, o), sub(p, o))
        return x * x + y * y - unit * unit

    @staticmethod
    def direction(o: Vector, a: Vector, b: Vector, p: Vector) -> list[Number]:
        x, y, _ = _along(sub(a, o), sub(b, o), sub(p, o))
        return sub(scaled(sub(b, o), x), scaled(sub(a, o), y))

    @staticmethod
    def envelope(o: Vector, a: Vector, b: Vector, *line: Any) -> Number:
        along, height = sub(line[1], line[0]), scaled_height(o, *line)
        x, y = wedge(along, sub(a, o)), wedge(along, sub(b, o))
        return x * x + y * y - height * height

    @staticmethod
    def _vertices(names: tuple[str, ...]) -> tuple[str, ...]:
        return names[1:3]

    @staticmethod
    def _coordinates(t: float) -> tuple[float, float]:
        return math.cos(t), math.sin(t)

    @staticmethod
    def _range(ends: list[Floats], reach: float) -> tuple[float, float]:
        first, last = [math.atan2(y, x) for x, y in ends] or (0.0, 0.0)
        return first, first + ((last - first) % math.tau or math.tau)

    @staticmethod
    def _weight(half: float) -> float:
        return math.cos(half)


def _on_branch(o: Vector, a: Vector, p: Vector) -> Number:
    return r.perpendicular(o, a, o, p)


def _touches_branch(o: Vector, a: Vector, *line: Any) -> Number:
    return scaled_height(o, *line) * wedge(sub(a, o), sub(line[1], line[0]))


class Hyperbola(_Central):
    """One branch of a hyperbola.

    Its third point is where the tangent at the vertex meets an asymptote.
    """

    keyword = "hyperbola"
    _base = 1
    usage = (
        "`hyperbola H(O, A, B)`: the centre, the vertex, and the point beside that on an "
        "asymptote, then for an arc its ends"
    )

    @staticmethod
    def locus(o: Vector, a: Vector, b: Vector, p: Vector) -> Number:
        x, y, unit = _along(sub(a, o), sub(b, a), sub(p, o))
        return x * x - y * y - unit * unit

    @staticmethod
    def direction(o: Vector, a: Vector, b: Vector, p: Vector) -> list[Number]:
        x, y, _ = _along(sub(a, o), sub(b, a), sub(p, o))
        return add(scaled(sub(b, a), x), scaled(sub(a, o), y))

    @staticmethod
    def envelope(o: Vector, a: Vector, b: Vector, *line: Any) -> Number:
        along, height = sub(line[1], line[0]), scaled_height(o, *line)
        x, y = wedge(along, sub(a, o)), wedge(along, sub(b, a))
        return x * x - y * y - height * height

    def on(self, b: Builder, p: Registers) -> None:
        super().on(b, p)
        b.require(">", _on_branch, *self.axes[:2], p)

    def touch(self, b: Builder, line: Line) -> None:
        super().touch(b, line)
        b.require(">", _touches_branch, *self.axes[:2], *line_arguments(line))

    @staticmethod
    def _vertices(names: tuple[str, ...]) -> tuple[str, ...]:
        return names[1:2]

    @staticmethod
    def _coordinates(t: float) -> tuple[float, float]:
        return math.cosh(t), math.sinh(t)

    @staticmethod
    def _range(ends: list[Floats], reach: float) -> tuple[float, float]:
        first, last = [y for _, y in ends] or (-max(reach, 1.0), max(reach, 1.0))
        return math.asinh(first), math.asinh(last)

    @staticmethod
    def _weight(half: float) -> float:
        return math.cosh(half)


class Parabola(Conic):
    """A parabola, whose `axes` are its vertex and its focus."""

    keyword = "parabola"
    point_counts = 2, 4
    usage = "`parabola P(V, F)`: the vertex and the focus, then for an arc its ends"

    @staticmethod
    def locus(v: Vector, f: Vector, p: Vector) -> Number:
        across = r.parallel(v, f, v, p)
        return across * across - 4 * r.squared_distance(v, f) * r.perpendicular(v, f, v, p)

    @staticmethod
    def direction(v: Vector, f: Vector, p: Vector) -> list[Number]:
        axis = sub(f, v)
        return add(scaled(axis, r.parallel(v, f, v, p)), scaled(left_of(axis), 2 * square(axis)))

    @staticmethod
    def envelope(v: Vector, f: Vector, *line: Any) -> Number:
        along, axis = sub(line[1], line[0]), sub(f, v)
        return dot(along, axis) * dot(along, axis) - scaled_height(v, *line) * wedge(along, axis)

    def _shape(self, b: Builder) -> None:
        b.require_nonzero(Line("", self.axes[0], self.axes[1]))

    def focus(self, b: Builder, p: Registers) -> None:
        for x, y in zip(p, self.axes[1]):
            b.equation(r.same, x, y)

    @classmethod
    def parts(
        cls, numbers: Sequence[Any], origin: Sequence[float], root: Callable[[Any], Any]
    ) -> dict[str, list[Any]]:
        return {"vertex": add(numbers[:2], origin), "focus": add(numbers[2:], origin)}

    @staticmethod
    def _vertices(names: tuple[str, ...]) -> tuple[str, ...]:
        return names[:1]

    @classmethod
    def _frame(cls, points: Any) -> list[Vector]:
        axis = sub(points[1], points[0])
        return [points[0], axis, left_of(axis)]

    @staticmethod
    def _coordinates(t: float) -> tuple[float, float]:
        return t * t, 2 * t

    @staticmethod
    def _range(ends: list[Floats], reach: float) -> tuple[float, float]:
        far = math.sqrt(max(reach, 1.0))
        first, last = [y / 2 for _, y in ends] or (-far, far)
        return first, last

    @staticmethod
    def _weight(half: float) -> float:
        return 1.0
