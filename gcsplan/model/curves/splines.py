"""B-splines, which may be rational and periodic.

A *contact*, where something meets a spline, has a parameter of its own. Its equations read only a
*window* of spans round the one where it is drawn, so their cost does not grow with the spline. That
window is the parameter's domain.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.curves.bases import unrolled
from gcsplan.model.curves.curve import Curve, Traced, line_arguments, scaled_height
from gcsplan.model.expressions import Expr, Name
from gcsplan.model.limits import MAX_CACHED, MAX_POINTS, SPANS_OF_A_CONTACT
from gcsplan.model.statements import Declaration, SplineBasis
from gcsplan.model.system import ONE, Argument, Limit, Registers, Role, System
from gcsplan.model.views import Line
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number, atan2, cos, select, sin
from gcsplan.numeric.nurbs import Nurbs, de_boor
from gcsplan.numeric.roles import FREE
from gcsplan.numeric.vectors import Vector, dot, norm, normalised, scaled, sub, wedge

# A parameter is measured like an angle, and runs over this range in its window. So it wraps round
# on a closed spline, and is never close to 0, where its relative error would be large.
_FIRST, _LAST = 360.0, 720.0
# Knots are in one place if they are closer than this share of the spline's size.
_ALIKE = 1e-9
# The steepest slope at which a spline is still drawn as touching a line.
_TOUCHING = 0.2


class _Window(NamedTuple):
    """The form of some spans: the first pole of each, and whether they make a closed curve."""

    degree: int
    starts: tuple[int, ...]
    is_closed: bool
    is_rational: bool

    def evaluate(self, t: Number, knots: Vector, numbers: Vector) -> tuple[Vector, Vector, Number]:
        """The position times a weight, a vector along the curve, and that weight.

        `numbers` has each pole's coordinates, and then its weight if there are any.
        """
        degree = self.degree
        width = len(numbers) // (self.starts[-1] + degree + 1)
        if self.is_closed:
            t = (_FIRST + _LAST) / 2 + atan2(-sin(t), -cos(t))
        # The knots and poles of the span that `t` lies in: each span overrides those before it.
        own: list[Number] = []
        for k in self.starts:
            span = [*knots[k : k + 2 * degree], *numbers[k * width : (k + degree + 1) * width]]
            beyond = t - knots[k + degree - 1]
            own = [select(beyond, new, old) for new, old in zip(span, own)] or span
        poles = [own[i : i + width] for i in range(2 * degree, len(own), width)]
        if not self.is_rational:
            return *de_boor(t, own[: 2 * degree], poles), 1.0
        weighted = [[*scaled(pole[:-1], pole[-1]), pole[-1]] for pole in poles]
        (*position, weight), (*rate, growth) = de_boor(t, own[: 2 * degree], weighted)
        return position, sub(scaled(rate, weight), scaled(position, growth)), weight


@lru_cache(maxsize=MAX_CACHED)
def _at_contact(relation: r.Residual, window: _Window) -> r.Residual:
    """The residual that applies `relation` to what `window.evaluate` gives at a contact.

    It takes the contact's parameter, knots and poles, and then the relation's further arguments.
    """
    return lambda t, knots, numbers, *more: relation(*window.evaluate(t, knots, numbers), *more)


def _position(position: Vector, along: Vector, weight: Number) -> Vector:
    return scaled(position, 1 / weight)


def _direction(position: Vector, along: Vector, weight: Number) -> Vector:
    return along


def _ahead(position: Vector, along: Vector, weight: Number, p: Vector) -> Number:
    """How far `p` lies from the contact, along the tangent."""
    return dot(normalised(along), sub(p, scaled(position, 1 / weight)))


def _aside(position: Vector, along: Vector, weight: Number, p: Vector) -> Number:
    """How far `p` lies to the left of the tangent."""
    return wedge(normalised(along), sub(p, scaled(position, 1 / weight)))


def _across_line(
    position: Vector, along: Vector, weight: Number, tail: Vector, head: Vector
) -> Number:
    """Zero where the tangent is parallel to a line."""
    return wedge(sub(head, tail), along) / norm(along)


def _height(position: Vector, along: Vector, weight: Number, *line: Any) -> Number:
    """Zero where the contact lies on a line."""
    return scaled_height(scaled(position, 1 / weight), *line)


@cache
def _off(axis: int) -> r.Residual:
    return lambda position, along, weight, p: p[axis] * weight - position[axis]


class _Contact(NamedTuple):
    """A place on a spline: the registers of its parameter, and of its window's knots and poles."""

    window: _Window
    arguments: tuple[int, Registers, Registers]

    def bound(self, relation: r.Residual, *more: Argument) -> tuple[Any, ...]:
        """The residual, and then the arguments, that state a relation at this contact."""
        return _at_contact(relation, self.window), *self.arguments, *more


class Spline(Curve):
    """A B-spline, whose points are its poles. Each weight is a constant or a var."""

    keyword = "spline"
    point_counts = range(2, MAX_POINTS["spline"] + 1)
    spaces = 2, 3
    usage = (
        "`spline S(A, B, C, D)`, and then any of `degree 3`, `knots (…)`, `weights (…)`, `periodic`"
    )

    def __init__(self, b: Builder, declaration: Declaration) -> None:
        super().__init__(b, declaration)
        self._basis = basis = declaration.basis or SplineBasis()
        self._degree, self._knots, self._poles = unrolled(basis, len(self.points))
        self._values = b.system.values
        degree, knots = self._degree, self._knots
        self._spans = [
            k for k in range(len(self._poles) - degree) if knots[k + degree] < knots[k + degree + 1]
        ]
        weights = tuple([self._weight(b, each) for each in basis.weights])
        self.shown = weights or (ONE,) * len(self.points)
        # Where the knots are clamped, it ends at a pole: that pole, the way inwards, and its knot.
        self._ends = [
            (pole, step, knots[near])
            for pole, step, near, far in ((0, 1, degree, 1), (-1, -1, -degree - 1, -2))
            if knots[near] == knots[far] and not basis.is_periodic
        ]
        self.through = tuple([declaration.points[pole] for pole, _, _ in self._ends])
        self._contacts: dict[str, _Contact] = {}
        self._knot_of: dict[str, float] | None = None

    def _weight(self, b: Builder, weight: Expr) -> int:
        """The register of a weight, which is kept positive."""
        if isinstance(weight, Name) and weight.name in b.statements.objects:
            (register,) = b.system.shapes[weight.name].nodes[0].registers
            b.require(">", r.itself, register)
            if not b.statements.objects[weight.name].sketch:
                b.system.values[register] = 1.0
        else:
            register = b.constant(weight)
            if register in b.system.labels:
                text = f"a weight of {self.name}"
                b.system.limits.append(Limit(register, math.ulp(0), math.inf, self.name, text))
        if not b.system.values[register] > 0:
            message = f"{self.name} has the weight {b.system.values[register]:g}"
            raise b.error(message, "a weight is always positive")
        return register

    # ---- Contacts, and where they are drawn ----

    def _outline_at(self, values: Sequence[float]) -> Nurbs:
        weights = np.array([values[i] for i in self.shown])[self._poles]
        return Nurbs(self._degree, self._knots, self.positions(values)[self._poles], weights)

    @cached_property
    def _drawn(self) -> Nurbs:
        return self._outline_at(self._values)

    def _knot_points(self, b: Builder) -> dict[str, float]:
        """For each point that is stated to be at a knot, the knot where it is drawn.

        Of several knots in one place, each is taken in turn.
        """
        breaks = self._drawn.breaks[:-1] if self._basis.is_periodic else self._drawn.breaks
        positions = self._drawn.at(breaks)
        taken = np.isin(breaks, [knot for _, _, knot in self._ends])
        found = {}
        for name in b.at_knots.get(self.name, ()):
            node = b.system.shapes[name].nodes[0]
            gaps = np.linalg.norm(positions - [self._values[i] for i in node.registers], axis=1)
            if not (node.sketched and self.is_sketched):
                gaps *= 0.0
            k = int((gaps + taken * _ALIKE * (np.ptp(self._drawn.poles) or 1.0)).argmin())
            found[name] = float(breaks[k])
            taken[k] = True
        return found

    def _at_knot(self, b: Builder, name: str) -> _Contact:
        if self._knot_of is None:
            self._knot_of = self._knot_points(b)
        return self._at(b.system, self._knot_of[name])

    def _at(self, system: System, t: float) -> _Contact:
        """A contact whose parameter is constant."""
        window, numbers, knots = self._window([self._span_at(t)], is_closed=False)
        return _Contact(window, (system.register(t), system.constants(knots), numbers))

    def _span_at(self, t: float) -> int:
        return max(bisect_right(self._spans, t, key=lambda k: self._knots[k + self._degree]) - 1, 0)

    def _window(
        self, spans: Sequence[int], is_closed: bool
    ) -> tuple[_Window, Registers, list[float]]:
        """The window of these spans, its poles' registers and its knots.

        The spans of a periodic spline may be numbered beyond either end.
        """
        degree, count = self._degree, len(self.points)
        starts = [self._spans[k % len(self._spans)] + k // len(self._spans) * count for k in spans]
        period = self._knots[-degree - 1] - self._knots[degree]

        def knot(k: int) -> float:
            turns = (k - degree) // count if self._basis.is_periodic else 0
            return self._knots[k - turns * count] + turns * period

        is_rational = bool(self._basis.weights)
        numbers: list[int] = []
        for k in range(starts[0], starts[-1] + degree + 1):
            numbers += self.points[k % count]
            if is_rational:
                numbers.append(self.shown[k % count])
        window = _Window(degree, tuple([k - starts[0] for k in starts]), is_closed, is_rational)
        knots = [knot(k) for k in range(starts[0] + 1, starts[-1] + 2 * degree + 1)]
        return window, tuple(numbers), knots

    def _sliding(self, b: Builder, label: str, t: float | None, is_bounded: bool) -> _Contact:
        """A contact with an unknown parameter, drawn at `t`.

        One that is not drawn has all spans for its window.
        """
        count, is_periodic = len(self._spans), self._basis.is_periodic
        size = count if t is None else min(count, SPANS_OF_A_CONTACT)
        first = 0 if t is None or size == count else self._span_at(t) - size // 2
        first = first if is_periodic else min(max(first, 0), count - size)
        window, numbers, knots = self._window(
            range(first, first + size), is_periodic and size == count
        )
        low, high = knots[self._degree - 1], knots[-self._degree]
        if t is None:
            # Steps of the golden ratio spread the undrawn contacts evenly.
            t = low + (high - low) * ((len(self._contacts) + 1) * (5**0.5 - 1) / 2 % 1)
        start, *knots = [_FIRST + (x - low) / (high - low) * (_LAST - _FIRST) for x in (t, *knots)]
        (parameter,) = b.helper(label, FREE, r.itself, b.system.register(start)).registers
        if is_bounded and not window.is_closed:
            b.require(">=", r.same, parameter, b.system.register(_FIRST))
            b.require(">=", r.same, b.system.register(_LAST), parameter)
        return _Contact(window, (parameter, b.system.constants(knots), numbers))

    def _contact(self, b: Builder, p: Registers) -> _Contact:
        """The contact at a point, or at its foot on the spline. Coincident points share one."""
        name = b.name_of(p)
        place = b.places.find(name)
        if place in self._contacts:
            return self._contacts[place]
        at_knots = [each for each in b.at_knots.get(self.name, ()) if b.places.find(each) == place]
        if at_knots:
            contact = self._at_knot(b, at_knots[0])
        else:
            is_drawn = self.is_sketched and b.system.shapes[name].nodes[0].sketched
            t = self._drawn.nearest([self._values[i] for i in p]) if is_drawn else None
            is_on = place in b.points_on.get(self.name, ())
            contact = self._sliding(b, f"{name} along {self.name}", t, is_on)
            b.internal(Role.DEFINITION, *contact.bound(_ahead, p))
        return self._contacts.setdefault(place, contact)

    # ---- Constraints ----

    def on(self, b: Builder, p: Registers) -> None:
        b.equation(*self._contact(b, p).bound(_aside, p))

    def knot(self, b: Builder, p: Registers) -> None:
        """State that a point is at a knot: the one that it is drawn nearest to."""
        contact = self._at_knot(b, b.name_of(p))
        for axis in range(b.space):
            b.equation(*contact.bound(_off(axis), p))

    def direction_at(self, b: Builder, p: Registers) -> Traced:
        for (_, step, _), name in zip(self._ends, self.through):
            if b.places.find(name) == b.places.find(b.name_of(p)):
                end, *others = self.points[::step]
                inner = next((q for q in others if self._is_apart(b, q, end)), others[0])
                b.require_nonzero(Line("", end, inner))
                return Traced(sub, (inner, end)[::step])
        function, *arguments = self._contact(b, p).bound(_direction)
        return Traced(function, tuple(arguments))

    def _is_apart(self, b: Builder, p: Registers, q: Registers) -> bool:
        return b.places.find(b.name_of(p)) != b.places.find(b.name_of(q))

    def touch(self, b: Builder, line: Line) -> None:
        node_of = b.system.node_of
        is_drawn = all([node.sketched for end in line.ends if (node := node_of[end[0]])])
        t = self._touching(line) if is_drawn and self.is_sketched else None
        contact = self._sliding(b, f"{line.name} along {self.name}", t, is_bounded=True)
        b.internal(Role.DEFINITION, *contact.bound(_across_line, *line.ends))
        b.equation(*contact.bound(_height, *line_arguments(line)))
        b.require_nonzero(line)

    def is_tangent_as_drawn(self, b: Builder, p: Registers, line: Line) -> bool:
        """Whether it is drawn nearer to touching a line at this point than to crossing it."""
        tail, head, place = (np.array([self._values[i] for i in x]) for x in (*line.ends, p))
        (along,) = self._drawn.directions(np.array([self._drawn.nearest(place)]))
        return bool(abs(wedge(head - tail, along)) <= _TOUCHING * abs((head - tail) @ along))

    def _touching(self, line: Line) -> float:
        """The parameter nearest to a line, of those at which it is drawn parallel to the line."""
        t, values = self._drawn.samples, self._values
        tail, head = ([values[i] for i in end] for end in line.ends)
        offset = 0.0 if line.base else values[line.offset]
        heights = np.abs(scaled_height(self._drawn.polyline.T, tail, head, offset))  # type: ignore[arg-type]
        directions = self._drawn.directions(t)
        slants = np.asarray(wedge(sub(head, tail), directions.T))  # type: ignore[arg-type]
        changes = np.flatnonzero((slants[:-1] * slants[1:] <= 0) & (slants[:-1] != slants[1:]))
        if not len(changes):
            return float(t[np.abs(slants / np.fmax(np.hypot(*directions.T), 1e-300)).argmin()])
        k = changes[heights[changes].argmin()]
        return float(t[k] + (t[k + 1] - t[k]) * slants[k] / (slants[k] - slants[k + 1]))

    # ---- Figures ----

    def spot(self, system: System, place: Floats) -> Traced:
        t = self._outline_at(system.values).nearest(place)
        function, *arguments = self._at(system, t).bound(_position)
        return Traced(function, tuple(arguments))

    @classmethod
    def outline(cls, declaration: Declaration, points: Floats, parts: Any, reach: float) -> Nurbs:
        degree, knots, poles = unrolled(declaration.basis or SplineBasis(), len(points))
        return Nurbs(degree, knots, points[poles], np.asarray(parts["weights"])[poles])

    @classmethod
    def parts(
        cls, numbers: Sequence[Any], origin: Sequence[float], root: Callable[[Any], Any]
    ) -> dict[str, list[Any]]:
        return {"weights": list(numbers)}

    @classmethod
    def shown_counts(cls) -> Sequence[int]:
        return cls.point_counts
