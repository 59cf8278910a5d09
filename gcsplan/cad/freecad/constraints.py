"""What each of FreeCAD's constraint types says, in each of its argument forms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from gcsplan.cad.draft import ALONG, Draft, Stated, Unmodelled, identifier
from gcsplan.cad.freecad.alignment import KNOT, aligned
from gcsplan.cad.freecad.elements import EDGE, END, START, SketchElement
from gcsplan.cad.freecad.geometry import Operand, operand
from gcsplan.cad.freecad.records import Reference, SavedConstraint
from gcsplan.cad.terms import (
    MEASURED,
    call,
    equation,
    has_sign,
    holds,
    measure,
    minus,
    negated,
    offset,
    plus,
    times,
)
from gcsplan.model.curves.kinds import CURVES
from gcsplan.model.expressions import Expr
from gcsplan.model.statements import Constraint

_MALFORMED = "its type does not take such geometry"
# The flags of a stored orientation: the side of a line, and whether that cuts a circle.
_LEFT, _RIGHT, _CUTTING = 1, 2, 4


def label_of(constraint: SavedConstraint) -> str:
    """A constraint's label in the text: its number, and its name if it has one."""
    name = identifier(constraint.name).strip("_")
    stem = f"Constraint{constraint.number}"
    return f"{stem}_{name}" if name else stem


def splines_of_knots(constraints: list[SavedConstraint]) -> dict[int, int]:
    """The index of each knot point's spline, by the point's index."""
    knots = [c.references for c in constraints if c.alignment[0] == KNOT and len(c.references) == 2]
    return {point.element: spline.element for point, spline in knots}


def translate(
    draft: Draft,
    elements: Mapping[int, SketchElement],
    knots: Mapping[int, int],
    constraint: SavedConstraint,
    value: Expr,
) -> Stated:
    """The statements for one constraint; `value` stands for its saved value.

    `knots` are as `splines_of_knots` gives them. Raises `Unmodelled`.
    """
    if constraint.type not in _TYPES:
        raise Unmodelled(f"its type, {constraint.type}, is not modelled")
    method, counts = _TYPES[constraint.type]
    references = constraint.references
    if len(references) not in counts:
        raise Unmodelled(_MALFORMED)
    operands = [operand(draft, elements, reference) for reference in references]
    if constraint.type in ("Tangent", "Perpendicular") and len(references) == 2:
        for k, (index, _) in enumerate(references):
            if index in knots:
                spline = operand(draft, elements, Reference(knots[index], EDGE))
                operands[k] = spline._replace(point=operands[k].point)
    yield from method(_Translator(draft, constraint, value), *operands)


def _point(operand: Operand) -> str:
    if not operand.point:
        raise Unmodelled(_MALFORMED)
    return operand.point


def _curve(operand: Operand, *kinds: str) -> str:
    if not operand.curve or (kinds and operand.kind not in kinds):
        raise Unmodelled(_MALFORMED)
    return operand.curve


class _Translator:
    """Translates one constraint. Each public method yields the statements of a type in `_TYPES`."""

    def __init__(self, draft: Draft, constraint: SavedConstraint, value: Expr) -> None:
        self.draft = draft
        self.constraint = constraint
        self.type = constraint.type
        # The number in the file, and the expression that stands for it in the text.
        self.saved = constraint.value
        self.value = value

    def _ends(self, line: Operand) -> tuple[str, ...]:
        return self.draft.objects[_curve(line, "line")].points

    def _center(self, circle: Operand) -> str:
        return self.draft.objects[_curve(circle, "circle", "arc")].points[0]

    def _saved_radius(self, circle: Operand) -> float:
        center, *ends = map(self.draft.drawn, self.draft.objects[circle.curve].points)
        return math.dist(center, ends[0]) if ends else self.draft.drawn(circle.curve)[0]

    def _saved_height(self, point: str, line: Operand) -> float:
        p, a, b = (complex(*self.draft.drawn(each)) for each in (point, *self._ends(line)))
        return ((p - a) * (b - a).conjugate()).imag / (abs(b - a) or 1)

    def _on(self, point: str, curve: Operand) -> Constraint:
        if curve.axis is not None:
            return holds(ALONG[curve.axis], self.draft.origin(), point)
        return holds("on", point, _curve(curve))

    def _height(self, point: str, line: Operand) -> Expr:
        """The distance to the left of a line."""
        if line.axis is None:
            return measure("signed_distance", point, _curve(line, "line"))
        height = offset(self.draft.origin(), point, 1 - line.axis)
        return negated(height) if line.axis else height

    def _stored_side(self, line: Operand) -> int:
        """The stored side of a line: 1 for left, -1 for right, 0 if the file does not tell."""
        flags = 0 if line.element.is_guess else self.constraint.orientation
        if flags & _LEFT:
            return 1
        return -1 if flags & _RIGHT else 0

    def _side(self, point: str, line: Operand) -> int:
        return self._stored_side(line) or (-1 if self._saved_height(point, line) < 0 else 1)

    @property
    def _magnitude(self) -> Expr:
        if isinstance(self.value, float) or self.value is MEASURED:
            return negated(self.value) if self.saved < 0 else self.value
        return call("abs", self.value)

    def _directions(self, predicate: str, a: Operand, b: Operand) -> Constraint:
        """The statement that two lines, of which one may be an axis, are parallel or square."""
        for axis, line in ((a.axis, b), (b.axis, a)):
            if axis is not None:
                along = 1 - axis if predicate == "perpendicular" else axis
                return holds(ALONG[along], _curve(line, "line"))
        return holds(predicate, _curve(a, "line"), _curve(b, "line"))

    def _meeting(self, a: Operand, b: Operand) -> Constraint:
        """The contact that is part of a tangency or a right angle at an end point."""
        return holds("coincident", _point(a), b.point) if b.point else self._on(_point(a), b)

    def _heading(self, curve: Operand, point: str) -> tuple[str, float]:
        """A line, and the turn from it to the direction of `curve` at `point`."""
        if curve.is_round:
            return self.draft.radial(curve.curve, point), 90.0
        if curve.kind in CURVES:
            return self._tangent_line(curve, point), 0.0
        return _curve(curve), 0.0

    def _tangent_line(self, curve: Operand, point: str) -> str:
        """A helper line that touches a curve at a point, and runs as its parameter grows."""
        name = f"{curve.curve}_at_{point}"
        place = np.array(self.draft.drawn(point))
        if name not in self.draft.objects:
            reach = 2 * max([abs(z - complex(*place)) for z in curve.element.points.values()])
            outline = curve.element.outline(reach)
            (along,) = outline.directions(np.array([outline.nearest(place)]))
            if not np.linalg.norm(along) > 0:
                raise Unmodelled("it needs the direction of a curve where that has none")
            tip = place + along * (reach / 4 / np.linalg.norm(along))
            self.draft.declare("line", name, (), [*place.tolist(), *tip.tolist()])
            touching = holds("on", point, name), holds("tangent", curve.curve, name, point)
            self.draft.state(f"{name}_touches", touching)
        return name

    def _contacts(self, via: Operand, *curves: Operand) -> None:
        """Put the point on each spline. Other curves need a constraint of their own for that."""
        for curve in curves:
            if curve.kind == "spline":
                stem = f"{label_of(self.constraint)}_on_{curve.curve}"
                self.draft.supplement(stem, [holds("on", _point(via), curve.curve)])

    def _is_locked(self, a: Operand, b: Operand) -> bool:
        """Whether its value says which way two lines or arcs run where they meet."""
        is_plain = all([each.kind not in CURVES and not each.element.is_guess for each in (a, b)])
        return is_plain and bool(self.saved)

    def _tangent_sense(self, a: Operand, b: Operand, point: str) -> Constraint:
        """The inequality that keeps two tangent curves running as the saved value says.

        They run the same way if the value is negative. An arc has its centre on its left.
        """
        sign = 1 if math.sin(self.saved) < 0 else -1
        line, other = sorted((a, b), key=lambda each: each.is_round)
        if line.is_round:
            return has_sign(-sign, measure("angle", self._center(a), point, self._center(b)), 90.0)
        if other.is_round:
            return has_sign(sign, self._height(self._center(other), line))
        return has_sign(-sign, measure("angle", a.curve, b.curve), 90.0)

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
        if via and not via.point:
            yield self._square_to(_point(a), _point(b), via)
            return
        contact = _point(via or a) if via or a.point or b.point else ""
        if via:
            self._contacts(via, a, b)
        elif contact:
            yield self._meeting(a, b)
        line, other = (a, b) if a.kind == "line" else (b, a)
        if a.kind in CURVES or b.kind in CURVES:
            yield holds("perpendicular", _curve(a), _curve(b), _point(via or a))
        elif other.kind == "line":
            yield self._directions("perpendicular", a, b)
        elif line.kind == "line" and not via:
            yield self._on(self._center(other), line)
        else:
            (first, lead), (second, lag) = (self._heading(x, _point(via or a)) for x in (a, b))
            yield holds("perpendicular" if lead == lag else "parallel", first, second)
        if contact and self._is_locked(a, b):
            yield self._perpendicular_sense(a, b, contact)

    def _perpendicular_sense(self, a: Operand, b: Operand, point: str) -> Constraint:
        """The inequality that keeps a right angle turning the way that its value says."""
        (first, lead), (second, lag) = (self._heading(each, point) for each in (a, b))
        turn = math.copysign(90, math.sin(self.saved)) + lead - lag
        if lead == lag:
            return has_sign(turn, measure("signed_angle", first, second))
        return has_sign(1 if turn else -1, measure("angle", first, second), 90.0)

    def _square_to(self, p: str, q: str, line: Operand) -> Constraint:
        if line.axis is not None:
            return holds(ALONG[1 - line.axis], p, q)
        return holds("perpendicular", self.draft.line(f"{p}_to_{q}", p, q), _curve(line, "line"))

    def tangent(self, a: Operand, b: Operand, via: Operand | None = None) -> Stated:
        contact = [_point(via or a)] if via or a.point or b.point else []
        if via:
            self._contacts(via, a, b)
        elif contact:
            yield self._meeting(a, b)
        line, other = (a, b) if a.kind == "line" else (b, a)
        if other.kind != "line":
            if not (contact or line.kind == "line" or (a.is_round and b.is_round)):
                raise Unmodelled(_MALFORMED)
            yield holds("tangent", _curve(a), _curve(b), *contact)
        elif contact:
            yield self._directions("parallel", a, b)
        elif a.axis is None and b.axis is None:
            yield holds("coincident", a.curve, b.curve)
        else:
            axis, line = (b, a) if a.axis is None else (a, b)
            yield from (self._on(end, axis) for end in self._ends(line))
        if contact and self._is_locked(a, b):
            yield self._tangent_sense(a, b, *contact)
        elif not contact and line.kind == "line" and other.is_round and self._stored_side(line):
            yield has_sign(self._stored_side(line), self._height(self._center(other), line))

    def equal(self, a: Operand, b: Operand) -> Stated:
        if a.kind == "spline":
            raise Unmodelled(_MALFORMED)
        kinds = ("circle", "arc") if a.is_round else (a.kind,)
        yield holds("equal", _curve(a, *kinds), _curve(b, *kinds))

    def symmetric(self, a: Operand, b: Operand, mirror: Operand) -> Stated:
        are_ends = a.kind == "arc" and a.curve == b.curve and {a.part, b.part} == {START, END}
        if are_ends and not mirror.point:
            # The mirror of an arc passes through its centre, which users also like to state.
            yield self._square_to(a.point, b.point, mirror)
            stem = f"{label_of(self.constraint)}_center"
            self.draft.supplement(stem, [self._on(self._center(a), mirror)])
        else:
            yield holds("symmetric", _point(a), _point(b), mirror.point or _curve(mirror, "line"))

    def size(self, circle: Operand) -> Stated:
        if not self.saved > 0:
            raise Unmodelled("it gives a circle no size")
        name = "diameter" if self.type == "Diameter" else "radius"
        yield equation(measure(name, _curve(circle, "circle", "arc")), self.value)

    def alignment(self, helper: Operand, curve: Operand) -> Stated:
        yield from aligned(self.draft, *self.constraint.alignment, helper, curve)

    def along_axis(self, a: Operand, b: Operand | None = None) -> Stated:
        if b:
            start, end = _point(a), _point(b)
        else:
            start, end = (self.draft.origin(), a.point) if a.point else self._ends(a)
        yield equation(offset(start, end, "XY".index(self.type[-1])), self.value)

    def distance(self, a: Operand, b: Operand | None = None) -> Stated:
        unsigned = negated(self.value) if self.saved < 0 else self.value
        if not b:
            yield equation(measure("length", _curve(a, "line", "arc")), unsigned)
            return
        a, b = sorted((a, b), key=lambda each: (not each.point, not each.is_round))
        if b.point:
            yield equation(measure("distance", a.point, b.point), unsigned)
        elif a.point and not b.is_round:
            yield self._beside(a.point, b)
        elif a.point:
            yield self._from_rim(a.point, b)
        elif b.is_round:
            yield equation(self._between_circles(a, b), self.value)
        else:
            yield self._from_line(a, b)

    def _beside(self, point: str, line: Operand) -> Constraint:
        side = float(self._side(point, line))
        if line.axis is not None:
            return equation(times(side, self._height(point, line)), self._magnitude)
        if self._stored_side(line):
            return equation(self._height(point, line), times(side, self._magnitude))
        return equation(measure("distance", point, _curve(line, "line")), self._magnitude)

    def _from_rim(self, point: str, circle: Operand) -> Constraint:
        """The gap between a circle and a point, on the side where it was saved."""
        center = self._center(circle)
        gap = minus(measure("distance", point, center), measure("radius", circle.curve))
        apart = math.dist(self.draft.drawn(point), self.draft.drawn(center))
        # Versions differ on the sign of a gap inside the circle; the saved value tells.
        inward = apart < self._saved_radius(circle) and self.saved > 0
        return equation(negated(gap) if inward else gap, self.value)

    def _from_line(self, circle: Operand, line: Operand) -> Constraint:
        """The gap between a circle and a line.

        A line that cuts a circle is as deep in it as the gap says, even beyond the centre.
        """
        center = self._center(circle)
        height = times(float(self._side(center, line)), self._height(center, line))
        is_cutting = abs(self._saved_height(center, line)) < self._saved_radius(circle)
        if self._stored_side(line):
            is_cutting = bool(self.constraint.orientation & _CUTTING)
        gap = minus(height, measure("radius", circle.curve))
        return equation(negated(gap) if is_cutting else gap, self._magnitude)

    def _between_circles(self, a: Operand, b: Operand) -> Expr:
        small, large = sorted((a, b), key=self._saved_radius)
        centers = self._center(a), self._center(b)
        apart = measure("distance", *centers)
        saved_apart = math.dist(*map(self.draft.drawn, centers))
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
            self._contacts(via, a, b)
            (first, lead), (second, lag) = (self._heading(each, _point(via)) for each in (a, b))
            objects, turn = (first, second), lead - lag
        elif b:
            objects = _curve(a, "line"), _curve(b, "line")
            if b.part and (a.part == END) != (b.part == END):
                turn = -180.0 if self.saved > 0 else 180.0
        elif a.kind == "arc":
            center, start, end = self.draft.objects[a.curve].points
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
    "Weight": (_Translator.size, (1,)),
    "InternalAlignment": (_Translator.alignment, (2,)),
    "DistanceX": (_Translator.along_axis, (1, 2)),
    "DistanceY": (_Translator.along_axis, (1, 2)),
    "Distance": (_Translator.distance, (1, 2)),
    "Angle": (_Translator.angle, (1, 2, 3)),
    "SnellsLaw": (_Translator.refraction, (3,)),
}
