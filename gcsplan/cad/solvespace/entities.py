"""One SolveSpace group's view of the model: its entities as named objects, or as expressions.

A group that is drawn in one workplane becomes a 2D problem in that plane's coordinates, with
everything else projected. Any other group becomes a 3D problem in the world's coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from gcsplan.cad.draft import Draft, Unmodelled
from gcsplan.cad.solvespace.model import MADE_BY_GROUP, Entity, Model
from gcsplan.cad.terms import ExprVector, difference, holds, measure
from gcsplan.model.curves.bases import unrolled
from gcsplan.model.expressions import Coordinate, Expr, Name
from gcsplan.model.statements import SplineBasis
from gcsplan.numeric.nurbs import Nurbs

Numbers: TypeAlias = Sequence[float]

_WORLD = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_REFERENCE_NAMES = {1: "XY", 2: "YZ", 3: "ZX"}
_POINT_NAMES = {
    "line": ("start", "end"),
    "arc": ("center", "start", "end"),
    "circle": ("center",),
    "workplane": ("origin",),
}
_POINT_COUNTS = {"line": 2, "arc": 3, "circle": 1, "workplane": 1, "normal": 1, "cubic": 3}
# Within a request's handles: the index of its normal, and of the first of its points' parameters.
_NORMAL_INDEX = 32
_FIRST_PARAM = 16
_NEGLIGIBLE = 1e-9


def inner(a: Numbers, b: Numbers) -> float:
    """The dot product of two vectors of plain numbers."""
    return sum(x * y for x, y in zip(a, b))


def _unit(vector: Numbers) -> Numbers:
    """The unit vector. One along an axis loses its rounding, so that its other terms vanish."""
    length = math.hypot(*vector)
    if length < _NEGLIGIBLE:
        raise Unmodelled("it needs the direction of something that has none")
    parts = [x / length for x in vector]
    return [float(round(x)) if abs(x - round(x)) < 1e-13 else x for x in parts]


def _turned_axes(quaternion: Numbers) -> list[Numbers]:
    w, x, y, z = quaternion
    return [
        _unit((w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y))),
        _unit((2 * (x * y - w * z), w * w - x * x + y * y - z * z, 2 * (y * z + w * x))),
        _unit((2 * (x * z + w * y), 2 * (y * z - w * x), w * w - x * x - y * y + z * z)),
    ]


class Entities:
    """A model's entities as one group sees them, and the `draft` in which they are declared.

    `workplane` is the handle of the plane of a 2D problem, and 0 in 3D. `requests` maps each of the
    group's own to the workplane that it is drawn in, or 0.
    """

    def __init__(self, model: Model, requests: dict[int, int], workplane: int) -> None:
        self.model, self.requests, self.workplane = model, requests, workplane
        self.draft = Draft(2 if workplane else 3)
        # The entities of other groups that have been used.
        self.borrowed: set[int] = set()
        self._origin: Numbers = (0.0, 0.0, 0.0)
        self._axes: Sequence[Numbers] = _WORLD
        if workplane:
            plane = self.entity(workplane, "workplane")
            self._origin = self.entity(plane.points[0], "point").position
            self._axes = _turned_axes(self.entity(plane.normal, "normal").rotation)

    def entity(self, handle: int, *kinds: str) -> Entity:
        """The entity with this handle. Raises `Unmodelled` if it is missing, or not of `kinds`."""
        entity = self.model.entities.get(handle)
        if entity is None or len(entity.points) < _POINT_COUNTS.get(entity.kind, 0):
            raise Unmodelled("it refers to an entity that the file lacks")
        if kinds and entity.kind not in kinds:
            raise Unmodelled(f"its type does not take this {entity.kind}")
        return entity

    def owns(self, handle: int) -> bool:
        """Whether an entity is drawn in this group."""
        return handle >> 16 in self.requests

    def name(self, handle: int) -> str:
        """An entity's name, after the request or group that SolveSpace shows for it."""
        owner, index = handle >> 16, handle & 0xFFFF
        if handle & MADE_BY_GROUP:
            return f"g{owner & 0x3FFF:03x}_e{index:03x}"
        stem = _REFERENCE_NAMES.get(owner, f"r{owner:03x}")
        whole = self.model.entities.get(owner << 16)
        parts = _POINT_NAMES.get(whole.kind, ()) if whole else ()
        if 0 < index <= len(parts):
            return f"{stem}_{parts[index - 1]}"
        if self.entity(handle).kind == "normal" and index == _NORMAL_INDEX:
            return f"{stem}_normal"
        return f"{stem}_p{index}" if index else stem

    def _local(self, vector: Numbers) -> list[float]:
        return [inner(vector, axis) for axis in self._axes]

    def position(self, handle: int) -> Numbers:
        """Where a point, or a point of a face, was saved, in the problem's three coordinates."""
        entity = self.entity(handle, "point", "face")
        if self.workplane and self.owns(handle):
            # A point in the workplane has its two coordinates there as parameters.
            first = (handle & ~0xFFFF) + _FIRST_PARAM + 3 * max((handle & 0xFFFF) - 1, 0)
            if first in self.model.params and first + 1 in self.model.params:
                return self.model.params[first], self.model.params[first + 1], 0.0
        return self._local([x - o for x, o in zip(entity.position, self._origin)])

    def saved_axes(self, normal: int) -> list[Numbers]:
        """The directions u, v and n of a normal, as saved."""
        axes = _turned_axes(self.entity(normal, "normal").rotation)
        return [_unit(self._local(axis)) for axis in axes]

    def saved_direction(self, handle: int) -> Numbers:
        """The unit vector along a line or a normal, as saved."""
        entity = self.entity(handle, "line", "normal")
        if entity.kind == "normal":
            return self.saved_axes(handle)[2]
        start, end = map(self.position, entity.points[:2])
        return _unit([b - a for a, b in zip(start, end)])

    def saved_plane(self, handle: int) -> tuple[Numbers, Numbers]:
        """A position in a workplane or a face, and its normal."""
        entity = self.entity(handle, "workplane", "face")
        if entity.kind == "face":
            return self.position(handle), _unit(self._local(entity.rotation[1:]))
        return self.position(entity.points[0]), self.saved_axes(entity.normal)[2]

    def saved_radius(self, circle: Entity) -> float:
        if circle.kind == "circle":
            return abs(self.entity(circle.distance, "distance").length)
        return math.dist(*map(self.position, circle.points[:2]))

    def lies_flat(self, handle: int) -> bool:
        """Whether projecting an entity into the plane of a 2D problem changes nothing."""
        entity = self.entity(handle)
        if entity.kind == "point":
            return abs(self.position(handle)[2]) < _NEGLIGIBLE
        if entity.kind == "normal":
            return abs(self.saved_axes(handle)[2][2]) < _NEGLIGIBLE
        points = entity.points if entity.kind in ("line", "cubic") else ()
        return all(abs(self.position(point)[2]) < _NEGLIGIBLE for point in points)

    def is_flat_circle(self, circle: Entity) -> bool:
        """Whether the language has an object for it: in 2D, and parallel to the plane."""
        if not self.workplane:
            return False
        return math.hypot(*self.saved_axes(circle.normal)[2][:2]) < _NEGLIGIBLE

    # Entities as objects of the draft. Those of other groups are declared, and held, on first use.

    def _declare(self, kind: str, handle: int, points: Sequence[str], sketch: Numbers = ()) -> str:
        held = not self.owns(handle)
        if held:
            self.borrowed.add(handle)
        is_construction = kind not in ("point", "plane") and self._is_construction(handle)
        return self.draft.declare(kind, self.name(handle), points, sketch, held, is_construction)

    def _is_construction(self, handle: int) -> bool:
        """Whether an entity is outside the profile, as all of other groups is."""
        return not self.owns(handle) or bool(
            self.model.requests[handle >> 16].integer("construction")
        )

    def point(self, handle: int) -> str:
        """Declare a point, and return its name."""
        self.entity(handle, "point")
        position = self.position(handle)[: self.draft.space]
        if not self.owns(handle) and self._is_datum(handle) and not any(position):
            return self.draft.origin()
        return self._declare("point", handle, (), position)

    def _is_datum(self, handle: int) -> bool:
        """Whether it is the origin of a reference plane, or of the plane of the problem."""
        return handle >> 16 in (*_REFERENCE_NAMES, self.workplane >> 16) and (
            handle in self.entity(handle & ~0xFFFF).points
        )

    def segment(self, handle: int) -> str:
        """Declare a line as a segment, and return its name."""
        start, end = (self.point(point) for point in self.entity(handle, "line").points[:2])
        if start == end:
            raise Unmodelled("it needs a line whose ends are one point")
        return self._declare("segment", handle, (start, end))

    def circle(self, handle: int, kind: str = "circle") -> str:
        """Declare a flat circle or arc, and return its name. Only own arcs become arcs."""
        entity, name = self.entity(handle, "circle", "arc"), self.name(handle)
        if name in self.draft.objects:
            return name
        points = [self.point(point) for point in entity.points[: _POINT_COUNTS[entity.kind]]]
        if kind == "arc":
            if len(set(points)) < len(points):
                raise Unmodelled("it is an arc that uses one point twice")
            return self._declare(kind, handle, points)
        return self._declare(kind, handle, points[:1], [self.saved_radius(entity)])

    def spline(self, handle: int) -> None:
        """Declare a cubic. Its points are knot points, but for an open one's two at each end."""
        draft = self.draft
        entity, name = self.entity(handle, "cubic"), self.name(handle)
        points = list(map(self.point, entity.points))
        count = len(points)
        if count < (3 if entity.is_periodic else 4):
            raise Unmodelled("it is a spline with too few points")
        given = np.array(list(map(draft.drawn, points)))
        basis = SplineBasis(3, (), (), entity.is_periodic)
        degree, knots, poles = unrolled(basis, count)
        outline = Nurbs(degree, knots, given[poles], np.ones(len(poles)))
        # Each row gives one of the points as a combination of the poles.
        shares = np.eye(count)
        inner = range(count) if entity.is_periodic else range(2, count - 2)
        for k in inner:
            shares[k] = np.bincount(poles, outline.shares(k if entity.is_periodic else k - 1))
        positions = np.linalg.solve(shares, given).tolist()
        names = points.copy()
        for k in inner:
            names[k] = draft.declare("point", f"{name}_pole{k + 1}", (), positions[k])
        draft.declare("spline", name, names, (), False, self._is_construction(handle), basis)
        draft.state(f"{name}_knot", [holds("knot", points[k], name) for k in inner])

    def turns(self, normal: int) -> bool:
        """Whether a normal is free to turn in this group."""
        return self.owns(normal) and not self.requests[normal >> 16]

    def _base(self, normal: int) -> int:
        """The normal that decides another's orientation: its workplane's, or else itself."""
        workplane = self.requests.get(normal >> 16)
        return self.entity(workplane, "workplane").normal if workplane else normal

    def axis_line(self, normal: int, index: int = 2) -> str:
        """A line along a normal's u, v or n, one unit long. It turns if the normal does."""
        normal = self._base(normal)
        along = self.saved_axes(normal)[index][: self.draft.space]
        name = f"{self.name(normal)}_{'uvn'[index]}"
        turns = self.turns(normal)
        if turns:
            start = self.point(self.entity(normal, "normal").points[0])
        else:
            self.borrowed.add(normal)
            start, along = self.draft.origin(), _unit(along)
        tip = [x + step for x, step in zip(self.draft.drawn(start), along)]
        end = self.draft.declare("point", f"{name}_end", (), tip, held=not turns)
        return self.draft.line(name, start, end)

    def direction(self, handle: int) -> str:
        """A line for a segment or a normal."""
        if self.entity(handle, "line", "normal").kind == "normal":
            return self.axis_line(handle)
        if not self.owns(handle):
            # Raises `Unmodelled` if it is seen end on.
            _unit(self.saved_direction(handle)[: self.draft.space])
        return self.segment(handle)

    def plane(self, handle: int) -> str | None:
        """A workplane or a face. In 2D, if it is upright, a line with the normal on its left."""
        entity, name = self.entity(handle, "workplane", "face"), self.name(handle)
        at, normal = self.saved_plane(handle)
        if self.turns(handle):
            u, v = (self.draft.objects[self.axis_line(entity.normal, i)].points for i in (0, 1))
            return self._declare("plane", handle, (*u, v[1]))
        if not self.workplane:
            return self._declare("plane", handle, (), (*at, *normal))
        if abs(normal[2]) > _NEGLIGIBLE:
            return None
        self.borrowed.add(handle)
        x, y = (inner(at, normal) * part for part in normal[:2])
        start = self.draft.declare("point", f"{name}_start", (), (x, y), held=True)
        tip = x + normal[1], y - normal[0]
        end = self.draft.declare("point", f"{name}_end", (), tip, held=True)
        return self.draft.line(name, start, end)

    # Entities as expressions in three coordinates, for what no predicate says.

    def _coordinates(self, point: str) -> list[Expr]:
        return [Coordinate(point, axis) for axis in range(self.draft.space)]

    def coordinates(self, handle: int) -> ExprVector:
        """A point's three coordinates. In 2D the third is its saved height."""
        return [*self._coordinates(self.point(handle)), self.position(handle)[2]][:3]

    def axes(self, normal: int) -> Sequence[ExprVector]:
        """The directions u, v and n of a normal, which are constant unless it turns."""
        if not self.turns(self._base(normal)):
            self.borrowed.add(self._base(normal))
            return self.saved_axes(normal)
        lines = [self.draft.objects[self.axis_line(normal, index)] for index in range(3)]
        return [difference(*map(self._coordinates, line.points[::-1])) for line in lines]

    def vector(self, handle: int) -> ExprVector:
        """A vector along a segment or a normal, of no particular length."""
        entity = self.entity(handle, "line", "normal")
        if entity.kind == "normal":
            return self.axes(handle)[2]
        if not self.owns(handle):
            self.borrowed.add(handle)
            return self.saved_direction(handle)
        return difference(self.coordinates(entity.points[1]), self.coordinates(entity.points[0]))

    def plane_terms(self, handle: int) -> tuple[ExprVector, ExprVector]:
        """A position in a workplane or a face, and its unit normal."""
        entity = self.entity(handle, "workplane", "face")
        if self.owns(handle) and entity.kind == "workplane":
            return self.coordinates(entity.points[0]), self.axes(entity.normal)[2]
        self.borrowed.add(handle)
        return self.saved_plane(handle)

    def radius(self, handle: int) -> Expr:
        """The expression for the radius of a circle or an arc."""
        entity = self.entity(handle, "circle", "arc")
        if self.is_flat_circle(entity):
            return measure("radius", self.circle(handle))
        if not self.owns(handle):
            self.borrowed.add(handle)
            return self.saved_radius(entity)
        if entity.kind == "arc":
            return measure("distance", *map(self.point, entity.points[:2]))
        name = f"{self.name(handle)}_radius"
        return Name(self.draft.declare("var", name, (), [self.saved_radius(entity)]))
