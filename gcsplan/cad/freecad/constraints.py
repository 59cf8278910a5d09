"""What each of FreeCAD's constraint types says, in each of its argument forms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from gcsplan.cad.draft import ALONG, Draft, Unmodelled
from gcsplan.cad.freecad.document import END, START, SavedConstraint
from gcsplan.cad.freecad.geometry import Operand
from gcsplan.cad.terms import (
    call,
    equation,
    holds,
    measure,
    minus,
    negated,
    offset,
    plus,
    times,
)
from gcsplan.model.expressions import Expr
from gcsplan.model.statements import Constraint

Stated: TypeAlias = Iterator[Constraint]

ON_OTHER_CURVE = "it acts on a curve that is not modelled"
_MALFORMED = "its type does not take such geometry"


def translate(
    draft: Draft, constraint: SavedConstraint, operands: Sequence[Operand], value: Expr
) -> Stated:
    """The statements for one constraint; `value` stands for its saved value."""
    if constraint.type in ("InternalAlignment", "Weight"):
        raise Unmodelled(ON_OTHER_CURVE)
    if constraint.type not in _TYPES:
        raise Unmodelled(f"its type, {constraint.type}, is not modelled")
    method, counts = _TYPES[constraint.type]
    if len(operands) not in counts:
        raise Unmodelled(_MALFORMED)
    return method(_Translator(draft, constraint, value), *operands)


def _point(operand: Operand) -> str:
    if not operand.point:
        raise Unmodelled(_MALFORMED)
    return operand.point


def _curve(operand: Operand, *kinds: str) -> str:
    if operand.kind not in (kinds or ("line", "circle", "arc")):
        raise Unmodelled(ON_OTHER_CURVE if operand.kind == "other" else _MALFORMED)
    return operand.curve


class _Translator:
    def __init__(self, draft: Draft, constraint: SavedConstraint, value: Expr) -> None:
        self.draft, self.type, self.saved = draft, constraint.type, constraint.value
        self.value = value

    def _ends(self, line: Operand) -> tuple[str, ...]:
        return self.draft.objects[_curve(line, "line")].points

    def _center(self, circle: Operand) -> str:
        return self.draft.objects[_curve(circle, "circle", "arc")].points[0]

    def _own_arc(self, arc: Operand) -> str:
        if _curve(arc, "arc") in self.draft.held:
            raise Unmodelled(_MALFORMED)
        return arc.curve

    def _saved_radius(self, circle: Operand) -> float:
        center, *ends = map(self.draft.drawn, self.draft.objects[circle.curve].points)
        return math.dist(center, ends[0]) if ends else self.draft.drawn(circle.curve)[0]

    def _saved_gap(self, point: str, line: Operand) -> float:
        (x, y), (ax, ay), (bx, by) = map(self.draft.drawn, (point, *self._ends(line)))
        return abs((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / (
            math.hypot(bx - ax, by - ay) or 1
        )

    def _on(self, point: str, curve: Operand) -> Constraint:
        if curve.axis is not None:
            return holds(ALONG[curve.axis], self.draft.origin(), point)
        return holds("on", point, _curve(curve))

    def _from_line(self, point: str, line: Operand) -> Expr:
        if line.axis is None:
            return measure("distance", point, _curve(line, "line"))
        height = offset(self.draft.origin(), point, 1 - line.axis)
        return negated(height) if self.draft.drawn(point)[1 - line.axis] < 0 else height

    def _directions(self, predicate: str, a: Operand, b: Operand) -> Constraint:
        """Two lines are parallel or perpendicular."""
        for axis, line in ((a.axis, b), (b.axis, a)):
            if axis is not None:
                return holds(ALONG[axis ^ (predicate == "perpendicular")], _curve(line, "line"))
        return holds(predicate, _curve(a, "line"), _curve(b, "line"))

    def _meeting(self, a: Operand, b: Operand) -> Constraint:
        """The contact that is part of a tangency or a right angle at an end point."""
        return holds("coincident", _point(a), b.point) if b.point else self._on(_point(a), b)

    def _heading(self, curve: Operand, point: str) -> tuple[str, float]:
        """A line, and the turn from it to the direction of `curve` at `point`."""
        if curve.is_round:
            return self.draft.radial(curve.curve, point), 90.0
        return _curve(curve), 0.0

    def coincident(self, a: Operand, b: Operand) -> Stated:
        yield holds("coincident", _point(a), _point(b))

    def point_on_object(self, point: Operand, curve: Operand) -> Stated:
        yield self._on(_point(point), curve)

    def level(self, a: Operand, b: Operand | None = None) -> Stated:
        objects = (_point(a), _point(b)) if b else (_curve(a, "line"),)
        yield holds(self.type.lower(), *objects)

    def parallel(self, a: Operand, b: Operand) -> Stated:
        yield self._directions("parallel", a, b)

    def perpendicular(self, a: Operand, b: Operand, via: Operand | None = None) -> Stated:
        if not via and (a.point or b.point):
            yield self._meeting(a, b)
        line, other = (a, b) if a.kind == "line" else (b, a)
        if other.kind == "line":
            yield self._directions("perpendicular", a, b)
        elif line.kind == "line" and not via:
            yield self._on(self._center(other), line)
        else:
            point = _point(via or a)
            (first, turn), (second, other_turn) = self._heading(a, point), self._heading(b, point)
            yield holds("perpendicular" if turn == other_turn else "parallel", first, second)

    def tangent(self, a: Operand, b: Operand, via: Operand | None = None) -> Stated:
        contact = [_point(via or a)] if via or a.point or b.point else []
        if contact and not via:
            yield self._meeting(a, b)
        if not a.kind == b.kind == "line":
            yield holds("tangent", _curve(a), _curve(b), *contact)
        elif contact:
            yield self._directions("parallel", a, b)
        elif a.axis is None and b.axis is None:
            yield holds("coincident", a.curve, b.curve)
        else:
            axis, line = (b, a) if a.axis is None else (a, b)
            yield from (self._on(end, axis) for end in self._ends(line))

    def equal(self, a: Operand, b: Operand) -> Stated:
        kinds = ("line",) if a.kind == "line" else ("circle", "arc")
        yield holds("equal", _curve(a, *kinds), _curve(b, *kinds))

    def symmetric(self, a: Operand, b: Operand, mirror: Operand) -> Stated:
        yield holds("symmetric", _point(a), _point(b), mirror.point or _curve(mirror, "line"))

    def size(self, circle: Operand) -> Stated:
        yield equation(measure(self.type.lower(), _curve(circle, "circle", "arc")), self.value)

    def along_axis(self, a: Operand, b: Operand | None = None) -> Stated:
        if b:
            start, end = _point(a), _point(b)
        else:
            start, end = (self.draft.origin(), a.point) if a.point else self._ends(a)
        yield equation(offset(start, end, "XY".index(self.type[-1])), self.value)

    def distance(self, a: Operand, b: Operand | None = None) -> Stated:
        unsigned = negated(self.value) if self.saved < 0 else self.value
        if not b:
            curve = self._own_arc(a) if a.kind == "arc" else _curve(a, "line")
            yield equation(measure("length", curve), unsigned)
            return
        a, b = sorted((a, b), key=lambda each: (not each.point, not each.is_round))
        if b.point:
            yield equation(measure("distance", a.point, b.point), unsigned)
        elif a.point and not b.is_round:
            yield equation(self._from_line(a.point, b), unsigned)
        elif a.point:
            apart = math.dist(self.draft.drawn(a.point), self.draft.drawn(self._center(b)))
            yield self._from_rim(measure("distance", a.point, self._center(b)), apart, b)
        elif b.is_round:
            yield equation(self._between_circles(a, b), self.value)
        else:
            center = self._center(a)
            yield self._from_rim(self._from_line(center, b), self._saved_gap(center, b), a)

    def _from_rim(self, from_center: Expr, saved_apart: float, circle: Operand) -> Constraint:
        """The gap between a circle and a point or a line, on the side where it was saved."""
        gap = minus(from_center, measure("radius", circle.curve))
        # Versions differ on the sign of a gap inside the circle; the saved value tells.
        inward = saved_apart < self._saved_radius(circle) and self.saved > 0
        return equation(negated(gap) if inward else gap, self.value)

    def _between_circles(self, a: Operand, b: Operand) -> Expr:
        small, large = sorted((a, b), key=self._saved_radius)
        centers = self._center(a), self._center(b)
        apart, saved_apart = (
            measure("distance", *centers),
            math.dist(*map(self.draft.drawn, centers)),
        )
        inner, outer = measure("radius", small.curve), measure("radius", large.curve)
        if saved_apart >= self._saved_radius(large):
            return minus(minus(apart, outer), inner)
        # The distance between concentric circles has no derivative, and is 0 in any case.
        concentric = saved_apart <= 1e-9 * self._saved_radius(large)
        return minus(minus(outer, inner), 0.0 if concentric else apart)

    def angle(self, a: Operand, b: Operand | None = None, via: Operand | None = None) -> Stated:
        objects: tuple[str, ...]
        turn = 0.0
        if b and via:
            (first, lead), (second, lag) = (self._heading(each, _point(via)) for each in (a, b))
            objects, turn = (first, second), lead - lag
        elif b:
            objects = _curve(a, "line"), _curve(b, "line")
            if b.part and (a.part == END) != (b.part == END):
                turn = -180.0 if self.saved > 0 else 180.0
        elif a.kind == "arc":
            center, start, end = self.draft.objects[self._own_arc(a)].points
            objects = start, center, end
        else:
            objects = self.draft.axis(0), _curve(a, "line")
        # Left unfolded, so that the text shows the number that FreeCAD shows.
        value = call("+" if turn > 0 else "-", self.value, abs(turn)) if turn else self.value
        yield equation(measure("signed_angle", *objects), value)

    def refraction(self, incoming: Operand, outgoing: Operand, boundary: Operand) -> Stated:
        point = _point(incoming)
        surface, surface_turn = self._heading(boundary, point)
        sines = []
        for ray, backwards in ((incoming, START), (outgoing, END)):
            line, turn = self._heading(ray, point)
            sine = call("cos", plus(measure("signed_angle", surface, line), turn - surface_turn))
            sines.append(negated(sine) if ray.part == backwards else sine)
        yield equation(sines[0], times(self.value, sines[1]))


# Each type's translation, and how many references it may have.
_TYPES: dict[str, tuple[Callable[..., Stated], tuple[int, ...]]] = {
    "Coincident": (_Translator.coincident, (2,)),
    "PointOnObject": (_Translator.point_on_object, (2,)),
    "Horizontal": (_Translator.level, (1, 2)),
    "Vertical": (_Translator.level, (1, 2)),
    "Parallel": (_Translator.parallel, (2,)),
    "Perpendicular": (_Translator.perpendicular, (2, 3)),
    "Tangent": (_Translator.tangent, (2, 3)),
    "Equal": (_Translator.equal, (2,)),
    "Symmetric": (_Translator.symmetric, (3,)),
    "Radius": (_Translator.size, (1,)),
    "Diameter": (_Translator.size, (1,)),
    "DistanceX": (_Translator.along_axis, (1, 2)),
    "DistanceY": (_Translator.along_axis, (1, 2)),
    "Distance": (_Translator.distance, (1, 2)),
    "Angle": (_Translator.angle, (1, 2, 3)),
    "SnellsLaw": (_Translator.refraction, (3,)),
}
