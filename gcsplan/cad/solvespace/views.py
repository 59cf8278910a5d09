"""How a SolveSpace constraint sees the figure: as it is, or projected into a workplane.

Mostly that is how the problem is stated too, and `PredicateView` uses the language's predicates and
measures. For a constraint that looks from elsewhere, `CoordinateView` writes equations on
coordinates.
"""

from __future__ import annotations

from gcsplan.cad.draft import ALONG, Stated, Unmodelled
from gcsplan.cad.solvespace.entities import Entities
from gcsplan.cad.terms import (
    ExprVector,
    call,
    cross,
    difference,
    dot,
    equation,
    holds,
    measure,
    norm,
    over,
    plus,
    times,
)
from gcsplan.model.expressions import Expr
from gcsplan.model.statements import Constraint


class CoordinateView:
    """States constraints as equations on coordinates. Arguments are entity handles.

    With a `workplane`, all is projected into that, and the third coordinate is always 0.
    """

    def __init__(self, entities: Entities, workplane: int) -> None:
        self.entities, self.workplane = entities, workplane
        self.dimension = 2 if workplane else 3

    def seen(self, vector: ExprVector) -> ExprVector:
        """A vector, projected into the workplane if there is one."""
        if not self.workplane:
            return vector
        u, v, _ = self.entities.axes(self.entities.entity(self.workplane, "workplane").normal)
        return dot(vector, u), dot(vector, v), 0.0

    def place(self, point: int) -> ExprVector:
        """A point's coordinates in this view."""
        origin = self.entities.plane_terms(self.workplane)[0] if self.workplane else (0.0,) * 3
        return self.seen(difference(self.entities.coordinates(point), origin))

    def span(self, start: int, end: int) -> ExprVector:
        """The vector from one point to another."""
        return self.seen(
            difference(self.entities.coordinates(end), self.entities.coordinates(start))
        )

    def along(self, direction: int) -> ExprVector:
        """A vector along a line or a normal."""
        return self.seen(self.entities.vector(direction))

    def ends(self, line: int) -> tuple[int, ...]:
        """The handles of a line's two ends."""
        return self.entities.entity(line, "line").points[:2]

    def require_workplane(self) -> None:
        """Raise `Unmodelled` unless the view has a workplane."""
        if not self.workplane:
            raise Unmodelled("its type needs a workplane")

    def require_line(self, handle: int) -> None:
        """Raise `Unmodelled` unless the entity is a line."""
        self.entities.entity(handle, "line")

    def vanishes(self, vector: ExprVector) -> Stated:
        """Equations that make a vector zero."""
        yield from (equation(part, 0.0) for part in vector[: self.dimension])

    def aligned(self, a: ExprVector, direction: int) -> Stated:
        """The fewest equations that make `a` parallel to a line or a normal."""
        product = cross(a, self.along(direction))
        if self.workplane:
            yield equation(product[2], 0.0)
            return
        saved = self.entities.saved_direction(direction)
        implied = max(range(3), key=lambda axis: abs(saved[axis]))
        yield from (equation(product[axis], 0.0) for axis in range(3) if axis != implied)

    def distance(self, a: int, b: int) -> Expr:
        """The distance between two points."""
        return norm(self.span(a, b))

    def length(self, line: int) -> Expr:
        """The length of a line."""
        return self.distance(*self.ends(line))

    def line_distance(self, point: int, line: int, signed: bool = False) -> Expr:
        """The distance from a point to a line; if `signed`, positive on the line's left."""
        product = cross(self.along(line), self.span(self.ends(line)[0], point))
        return over(product[2] if signed else norm(product), norm(self.along(line)))

    def angle(self, a: int, b: int) -> Expr:
        """The unsigned angle between two lines or normals."""
        first, second = self.along(a), self.along(b)
        return call("atan2", norm(cross(first, second)), dot(first, second))

    def coincident(self, a: int, b: int) -> Stated:
        """State that two points coincide."""
        return self.vanishes(self.span(a, b))

    def on_line(self, point: int, line: int) -> Stated:
        """State that a point is on a line."""
        return self.aligned(self.span(self.ends(line)[0], point), line)

    def midpoint(self, point: int, line: int) -> Stated:
        """State that a point is the middle of a line."""
        start, end = self.ends(line)
        return self.vanishes(difference(self.span(start, point), self.span(point, end)))

    def equal_lengths(self, a: int, b: int) -> Stated:
        """State that two lines are equally long."""
        yield equation(self.length(a), self.length(b))

    def parallel(self, a: int, b: int) -> Stated:
        """State that two lines or normals are parallel."""
        return self.aligned(self.along(a), b)

    def perpendicular(self, a: int, b: int) -> Stated:
        """State that two lines or normals are perpendicular."""
        yield equation(dot(self.along(a), self.along(b)), 0.0)

    def level(self, axis: int, *objects: int) -> Stated:
        """State that a line, or two points, lie along an axis of the workplane."""
        self.require_workplane()
        start, end = self.ends(objects[0]) if len(objects) == 1 else objects
        yield equation(self.span(start, end)[1 - axis], 0.0)

    def mirrored_in_axis(self, a: int, b: int, axis: int) -> Stated:
        """State that two points are mirror images in an axis of the workplane."""
        self.require_workplane()
        yield equation(self.span(a, b)[axis], 0.0)
        yield equation(plus(self.place(a)[1 - axis], self.place(b)[1 - axis]), 0.0)

    def mirrored_in_line(self, a: int, b: int, line: int) -> Stated:
        """State that two points are mirror images in a line."""
        self.require_workplane()
        yield equation(dot(self.span(a, b), self.along(line)), 0.0)
        yield equation(plus(*(self.line_distance(p, line, signed=True) for p in (a, b))), 0.0)

    def middle_height(self, a: int, b: int, plane: int) -> Expr:
        """Twice the height over a plane of the middle of two points, as this view sees them."""
        at, normal = self.entities.plane_terms(plane)
        origin = self.entities.plane_terms(self.workplane)[0] if self.workplane else (0.0,) * 3
        total = [plus(x, y) for x, y in zip(self.place(a), self.place(b))]
        return plus(dot(total, self.seen(normal)), times(2.0, dot(difference(origin, at), normal)))

    def mirrored_in_plane(self, a: int, b: int, plane: int) -> Stated:
        """State that two points are mirror images in a plane."""
        yield equation(self.middle_height(a, b, plane), 0.0)
        yield from self.aligned(self.span(a, b), self.entities.entity(plane, "workplane").normal)

    def pinned(self, point: int) -> Stated:
        """State that a point stays where it was saved."""
        entities = self.entities
        saved: ExprVector = entities.position(point)
        if self.workplane:
            u, v, _ = entities.saved_axes(entities.entity(self.workplane, "workplane").normal)
            saved = difference(saved, entities.saved_plane(self.workplane)[0])
            saved = dot(saved, u), dot(saved, v)
        yield from map(equation, self.place(point), saved)


class PredicateView(CoordinateView):
    """States the same constraints by the language's own predicates and measures."""

    def distance(self, a: int, b: int) -> Expr:
        return measure("distance", self.entities.point(a), self.entities.point(b))

    def length(self, line: int) -> Expr:
        return measure("length", self.entities.segment(line))

    def line_distance(self, point: int, line: int, signed: bool = False) -> Expr:
        self.require_line(line)
        name = "signed_distance" if signed else "distance"
        return measure(name, self.entities.point(point), self.entities.direction(line))

    def angle(self, a: int, b: int) -> Expr:
        return measure("angle", self.entities.direction(a), self.entities.direction(b))

    def coincident(self, a: int, b: int) -> Stated:
        yield holds("coincident", self.entities.point(a), self.entities.point(b))

    def on_line(self, point: int, line: int) -> Stated:
        self.require_line(line)
        yield holds("on", self.entities.point(point), self.entities.direction(line))

    def midpoint(self, point: int, line: int) -> Stated:
        yield holds("midpoint", *map(self.entities.point, (point, *self.ends(line))))

    def equal_lengths(self, a: int, b: int) -> Stated:
        yield holds("equal", self.entities.segment(a), self.entities.segment(b))

    def parallel(self, a: int, b: int) -> Stated:
        yield holds("parallel", self.entities.direction(a), self.entities.direction(b))

    def perpendicular(self, a: int, b: int) -> Stated:
        yield holds("perpendicular", self.entities.direction(a), self.entities.direction(b))

    def level(self, axis: int, *objects: int) -> Stated:
        self.require_workplane()
        declare = self.entities.segment if len(objects) == 1 else self.entities.point
        yield holds(ALONG[axis], *map(declare, objects))

    def mirrored_in_axis(self, a: int, b: int, axis: int) -> Stated:
        self.require_workplane()
        yield self._symmetric(a, b, self.entities.draft.axis(axis))

    def mirrored_in_line(self, a: int, b: int, line: int) -> Stated:
        self.require_workplane()
        self.require_line(line)
        yield self._symmetric(a, b, self.entities.direction(line))

    def mirrored_in_plane(self, a: int, b: int, plane: int) -> Stated:
        if mirror := self.entities.plane(plane):
            yield self._symmetric(a, b, mirror)
        else:
            yield from super().mirrored_in_plane(a, b, plane)

    def pinned(self, point: int) -> Stated:
        yield holds("fix", self.entities.point(point))

    def _symmetric(self, a: int, b: int, mirror: str) -> Constraint:
        return holds("symmetric", self.entities.point(a), self.entities.point(b), mirror)
