"""How a SolveSpace constraint sees the figure: as it is, or projected into a workplane.

Mostly that is how the problem is stated too, and `Direct` uses the language's predicates and
measures. For a constraint that looks from elsewhere, `Indirect` writes equations on coordinates.
"""

from __future__ import annotations

from gcsplan.cad.draft import ALONG, Stated, Unmodelled
from gcsplan.cad.solvespace.scene import Entities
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


class Indirect:
    """Arguments are entity handles. With a `workplane`, the third coordinate is always 0."""

    def __init__(self, scene: Entities, workplane: int) -> None:
        self.scene, self.workplane = scene, workplane
        self.dimension = 2 if workplane else 3

    def seen(self, vector: ExprVector) -> ExprVector:
        if not self.workplane:
            return vector
        u, v, _ = self.scene.axes(self.scene.entity(self.workplane, "workplane").normal)
        return dot(vector, u), dot(vector, v), 0.0

    def place(self, point: int) -> ExprVector:
        origin = self.scene.plane_terms(self.workplane)[0] if self.workplane else (0.0,) * 3
        return self.seen(difference(self.scene.coordinates(point), origin))

    def span(self, start: int, end: int) -> ExprVector:
        return self.seen(difference(self.scene.coordinates(end), self.scene.coordinates(start)))

    def along(self, direction: int) -> ExprVector:
        return self.seen(self.scene.vector(direction))

    def ends(self, line: int) -> tuple[int, ...]:
        return self.scene.entity(line, "line").points[:2]

    def require_workplane(self) -> None:
        if not self.workplane:
            raise Unmodelled("its type needs a workplane")

    def vanishes(self, vector: ExprVector) -> Stated:
        yield from (equation(part, 0.0) for part in vector[: self.dimension])

    def aligned(self, a: ExprVector, direction: int) -> Stated:
        """`a` is parallel to a line or a normal, in as few equations as that takes."""
        product = cross(a, self.along(direction))
        if self.workplane:
            yield equation(product[2], 0.0)
            return
        saved = self.scene.saved_direction(direction)
        implied = max(range(3), key=lambda axis: abs(saved[axis]))
        yield from (equation(product[axis], 0.0) for axis in range(3) if axis != implied)

    def distance(self, a: int, b: int) -> Expr:
        return norm(self.span(a, b))

    def length(self, line: int) -> Expr:
        return self.distance(*self.ends(line))

    def line_distance(self, point: int, line: int, signed: bool = False) -> Expr:
        """If `signed`, positive on the left of the line."""
        product = cross(self.along(line), self.span(self.ends(line)[0], point))
        return over(product[2] if signed else norm(product), norm(self.along(line)))

    def angle(self, a: int, b: int) -> Expr:
        first, second = self.along(a), self.along(b)
        return call("atan2", norm(cross(first, second)), dot(first, second))

    def coincident(self, a: int, b: int) -> Stated:
        return self.vanishes(self.span(a, b))

    def on_line(self, point: int, line: int) -> Stated:
        return self.aligned(self.span(self.ends(line)[0], point), line)

    def midpoint(self, point: int, line: int) -> Stated:
        start, end = self.ends(line)
        return self.vanishes(difference(self.span(start, point), self.span(point, end)))

    def equal_lengths(self, a: int, b: int) -> Stated:
        yield equation(self.length(a), self.length(b))

    def parallel(self, a: int, b: int) -> Stated:
        return self.aligned(self.along(a), b)

    def perpendicular(self, a: int, b: int) -> Stated:
        yield equation(dot(self.along(a), self.along(b)), 0.0)

    def level(self, axis: int, *objects: int) -> Stated:
        """A line, or two points, lie along the workplane's axis."""
        self.require_workplane()
        start, end = self.ends(objects[0]) if len(objects) == 1 else objects
        yield equation(self.span(start, end)[1 - axis], 0.0)

    def mirrored_in_axis(self, a: int, b: int, axis: int) -> Stated:
        self.require_workplane()
        yield equation(self.span(a, b)[axis], 0.0)
        yield equation(plus(self.place(a)[1 - axis], self.place(b)[1 - axis]), 0.0)

    def mirrored_in_line(self, a: int, b: int, line: int) -> Stated:
        self.require_workplane()
        yield equation(dot(self.span(a, b), self.along(line)), 0.0)
        yield equation(plus(*(self.line_distance(p, line, signed=True) for p in (a, b))), 0.0)

    def middle_height(self, a: int, b: int, plane: int) -> Expr:
        """Twice the height over a plane of the middle of two points, as this view sees them."""
        at, normal = self.scene.plane_terms(plane)
        origin = self.scene.plane_terms(self.workplane)[0] if self.workplane else (0.0,) * 3
        total = [plus(x, y) for x, y in zip(self.place(a), self.place(b))]
        return plus(dot(total, self.seen(normal)), times(2.0, dot(difference(origin, at), normal)))

    def mirrored_in_plane(self, a: int, b: int, plane: int) -> Stated:
        yield equation(self.middle_height(a, b, plane), 0.0)
        yield from self.aligned(self.span(a, b), self.scene.entity(plane, "workplane").normal)

    def pinned(self, point: int) -> Stated:
        scene = self.scene
        saved: ExprVector = scene.position(point)
        if self.workplane:
            u, v, _ = scene.saved_axes(scene.entity(self.workplane, "workplane").normal)
            saved = difference(saved, scene.saved_plane(self.workplane)[0])
            saved = dot(saved, u), dot(saved, v)
        yield from map(equation, self.place(point), saved)


class Direct(Indirect):
    def distance(self, a: int, b: int) -> Expr:
        return measure("distance", self.scene.point(a), self.scene.point(b))

    def length(self, line: int) -> Expr:
        return measure("length", self.scene.segment(line))

    def line_distance(self, point: int, line: int, signed: bool = False) -> Expr:
        self.ends(line)
        name = "signed_distance" if signed else "distance"
        return measure(name, self.scene.point(point), self.scene.direction(line))

    def angle(self, a: int, b: int) -> Expr:
        return measure("angle", self.scene.direction(a), self.scene.direction(b))

    def coincident(self, a: int, b: int) -> Stated:
        yield holds("coincident", self.scene.point(a), self.scene.point(b))

    def on_line(self, point: int, line: int) -> Stated:
        self.ends(line)
        yield holds("on", self.scene.point(point), self.scene.direction(line))

    def midpoint(self, point: int, line: int) -> Stated:
        yield holds("midpoint", *map(self.scene.point, (point, *self.ends(line))))

    def equal_lengths(self, a: int, b: int) -> Stated:
        yield holds("equal", self.scene.segment(a), self.scene.segment(b))

    def parallel(self, a: int, b: int) -> Stated:
        yield holds("parallel", self.scene.direction(a), self.scene.direction(b))

    def perpendicular(self, a: int, b: int) -> Stated:
        yield holds("perpendicular", self.scene.direction(a), self.scene.direction(b))

    def level(self, axis: int, *objects: int) -> Stated:
        self.require_workplane()
        declare = self.scene.segment if len(objects) == 1 else self.scene.point
        yield holds(ALONG[axis], *map(declare, objects))

    def mirrored_in_axis(self, a: int, b: int, axis: int) -> Stated:
        self.require_workplane()
        yield self._symmetric(a, b, self.scene.draft.axis(axis))

    def mirrored_in_line(self, a: int, b: int, line: int) -> Stated:
        self.require_workplane()
        self.ends(line)
        yield self._symmetric(a, b, self.scene.direction(line))

    def mirrored_in_plane(self, a: int, b: int, plane: int) -> Stated:
        if mirror := self.scene.plane(plane):
            yield self._symmetric(a, b, mirror)
        else:
            yield from super().mirrored_in_plane(a, b, plane)

    def pinned(self, point: int) -> Stated:
        yield holds("fix", self.scene.point(point))

    def _symmetric(self, a: int, b: int, mirror: str) -> Constraint:
        return holds("symmetric", self.scene.point(a), self.scene.point(b), mirror)
