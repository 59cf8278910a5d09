"""The predicates of the language: for each, the kinds that it takes and the equations it means.

A *flat* is a line or a plane, and a *round* is a circle, an arc or a sphere. A plane's direction is
its normal, so `parallel` for a line and a plane has the equation of `perpendicular`.
"""

from __future__ import annotations

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.curves.predicates import add_curves
from gcsplan.model.forms import FormTable
from gcsplan.model.held_objects import fix, rigid, spread
from gcsplan.model.joints import add_joints
from gcsplan.model.system import ONE, Registers
from gcsplan.model.views import Cylinder, Line, Plane, Round

PREDICATES = FormTable()
form = PREDICATES.form
Point = Registers
# A cylinder stands for its axis in these.
AXES = "cylinder cylinder", "cylinder line"

form("fix", "object ...")(fix)
form("rigid", "point point ...")(rigid)
add_joints(PREDICATES)


@form("coincident", "point point")
def coincident(b: Builder, p: Point, q: Point) -> None:
    """State that two points are in one place."""
    for x, y in zip(p, q):
        b.equation(r.same, x, y)


@form("on incident", "point line", "point plane")
def on(b: Builder, p: Point, flat: Line | Plane) -> None:
    """State that a point lies on a line or a plane."""
    if isinstance(flat, Line) and flat.base:
        b.aligned(flat.tail, flat.head, flat.base, p)
        b.require_nonzero(flat)
    else:
        b.equation(r.height, p, flat.head, flat.offset)


@form("on incident", "point circle", "point sphere")
def on_round(b: Builder, p: Point, curve: Round) -> None:
    """State that a point lies on a circle or a sphere."""
    b.equation(r.distance, curve.centre, p, curve.radius)


@form("on incident", "point cylinder")
def on_cylinder(b: Builder, p: Point, cylinder: Cylinder) -> None:
    at_distance(b, p, cylinder, cylinder.radius)


@form("within", "point segment")
def within_segment(b: Builder, p: Point, segment: Line) -> None:
    on(b, p, segment)
    for near, far in (segment.ends, segment.ends[::-1]):
        b.require(">=", r.perpendicular, near, far, near, p)


@form("within", "point arc")
def within_arc(b: Builder, p: Point, arc: Round) -> None:
    """State that a point is on an arc: the part of its circle to the right of its chord."""
    on_round(b, p, arc)
    b.require(">=", r.parallel, arc.ends[0], p, *arc.ends)
    b.require_nonzero(Line("", arc.ends[0], arc.ends[1]))


@form("on incident", "line plane")
def line_in_plane(b: Builder, line: Line, plane: Plane) -> None:
    on(b, line.base, plane)
    if line.free:
        perpendicular(b, line, plane)
    else:
        on(b, line.head, plane)


@form("parallel", "line line", "plane plane", *AXES)
@form("perpendicular", "line plane", "cylinder plane")
def parallel(b: Builder, first: Line | Plane, second: Line | Plane) -> None:
    """State that two directions are parallel, either way round."""
    b.aligned(*first.ends, *second.ends)
    b.require_nonzero(first, second)


@form("perpendicular", "line line", "plane plane", *AXES)
@form("parallel", "line plane", "cylinder plane")
def perpendicular(b: Builder, first: Line | Plane, second: Line | Plane) -> None:
    """State that two directions are at right angles."""
    b.equation(r.perpendicular, *first.ends, *second.ends)
    b.require_nonzero(first, second)


@form("coincident", "line line", "plane plane")
@form("coaxial", *AXES)
def coincident_flats(b: Builder, first: Line | Plane, second: Line | Plane) -> None:
    parallel(b, first, second)
    overlapping(b, first, second)


def overlapping(b: Builder, first: Line | Plane, second: Line | Plane) -> None:
    """State that two lines or planes, which are known to be parallel, have no offset."""
    for one, other in ((first, second), (second, first)):
        if isinstance(one, Line) and one.base:
            # A shared point says nothing; the other end does.
            shared = isinstance(other, Line) and one.base in other.ends
            on(b, one.head if shared else one.base, other)
            return
    b.equation(r.offset_gap, first.head, first.offset, second.head, second.offset)


def at_distance(
    b: Builder, p: Point, flat: Line | Plane, length: int, signed: bool = False
) -> None:
    """State that a point is `length` from a line or a plane.

    It is on the side where it is sketched or, if the length is `signed`, on the positive side.
    """
    if isinstance(flat, Plane) or not flat.base:
        arguments = p, flat.head, flat.offset
        b.equation(r.at_height, *arguments, ONE if signed else b.side(r.height, *arguments), length)
    elif b.space == 2:
        side = ONE if signed else b.side(r.height_over, p, *flat.ends)
        b.equation(r.beside, p, *flat.ends, side, length)
    else:
        b.equation(r.cylinder, p, flat.base, *flat.ends, length)
    b.require_nonzero(flat)


def _contact(b: Builder, first: str, second: str) -> Point | None:
    """A point that the file puts on both curves.

    Tangent curves can only share their point of contact. Saying so keeps the equations regular,
    where the distance between the curves would make that point a double root.
    """
    return next(iter(b.shared_points(first, second)), None)


@form("tangent", "circle line", "sphere line", "sphere plane")
def tangent(b: Builder, curve: Round, flat: Line | Plane) -> None:
    """State that a circle or a sphere touches a line or a plane."""
    if contact := _contact(b, curve.name, flat.name):
        tangent_at(b, curve, flat, contact)
    else:
        at_distance(b, curve.centre, flat, curve.radius)
        if isinstance(flat, Plane) or not flat.base:
            b.sense(r.height, curve.centre, flat.head, flat.offset)
        elif b.space == 2:
            b.sense(r.parallel, *flat.ends, flat.base, curve.centre)


@form("tangent", "circle circle", "sphere sphere")
def tangent_rounds(b: Builder, first: Round, second: Round) -> None:
    """State that two circles or two spheres touch."""
    if first.centre_name == second.centre_name:
        # The distance between their centres would make the radius a double root.
        equal_radii(b, first, second)
    elif contact := _contact(b, first.name, second.name):
        tangent_rounds_at(b, first, second, contact)
    else:
        arguments = first.centre, second.centre, first.radius, second.radius
        b.equation(r.touching, *arguments, b.side(r.outside, *arguments))
        b.sense(r.outside, *arguments)


@form("tangent", "circle line point", "sphere line point", "sphere plane point")
def tangent_at(b: Builder, curve: Round, flat: Line | Plane, p: Point) -> None:
    radius = Line("", curve.centre, p)
    if isinstance(flat, Line):
        perpendicular(b, flat, radius)
    else:
        parallel(b, flat, radius)
    # A line in space can turn right round a sphere's radius, so it has no sense to keep.
    if isinstance(flat, Plane) or b.space == 2:
        across = r.parallel if isinstance(flat, Line) else r.perpendicular
        b.sense(across, *flat.ends, curve.centre, p)


@form("tangent", "circle circle point", "sphere sphere point")
def tangent_rounds_at(b: Builder, first: Round, second: Round, p: Point) -> None:
    b.aligned(first.centre, p, second.centre, p)
    b.sense(r.perpendicular, first.centre, p, second.centre, p)


@form("concentric", "circle circle", "sphere sphere")
def concentric(b: Builder, first: Round, second: Round) -> None:
    coincident(b, first.centre, second.centre)


@form("equal", "segment segment")
def equal_lengths(b: Builder, first: Line, second: Line) -> None:
    """State that two segments are equally long."""
    b.equation(r.equal_spans, *first.ends, *second.ends)


@form("equal", "circle circle", "sphere sphere", "cylinder cylinder")
def equal_radii(b: Builder, first: Round | Cylinder, second: Round | Cylinder) -> None:
    b.equation(r.same, first.radius, second.radius)


@form("midpoint", "point point point")
def midpoint(b: Builder, middle: Point, p: Point, q: Point) -> None:
    """State that `middle` is halfway between two points."""
    for coordinates in zip(middle, p, q):
        b.equation(r.halfway, *coordinates)


@form("midpoint", "point segment")
def midpoint_of_segment(b: Builder, middle: Point, segment: Line) -> None:
    midpoint(b, middle, *segment.ends)


@form("midpoint", "point arc")
def midpoint_of_arc(b: Builder, middle: Point, arc: Round) -> None:
    on_round(b, middle, arc)
    b.equation(r.perpendicular, *arc.ends, arc.centre, middle)
    b.require(">", r.parallel, arc.centre, middle, *arc.ends)
    b.require_nonzero(Line("", arc.ends[0], arc.ends[1]))


@form("symmetric", "point point point")
def symmetric_about_point(b: Builder, p: Point, q: Point, centre: Point) -> None:
    midpoint(b, centre, p, q)


@form("symmetric", "point point line", "point point plane", spaces=(2,))
def symmetric(b: Builder, p: Point, q: Point, mirror: Line | Plane) -> None:
    """State that two points are mirror images in a line or a plane."""
    if isinstance(mirror, Plane):
        b.aligned(*mirror.ends, p, q)
    else:
        b.equation(r.perpendicular, *mirror.ends, p, q)
    if isinstance(mirror, Line) and mirror.base:
        b.equation(r.mirrored_over, p, q, *mirror.ends)
    else:
        b.equation(r.mirrored, p, q, mirror.head, mirror.offset)
    b.require_nonzero(mirror)


@form("collinear", "point point point ...")
def collinear(b: Builder, *points: Point) -> None:
    first, second, *others = spread(b, points, 2)
    for p in others:
        b.aligned(first, second, first, p)


@form("coplanar", "point point point point ...", spaces=(3,))
def coplanar(b: Builder, *points: Point) -> None:
    first, second, third, *others = spread(b, points, 3)
    for p in others:
        b.equation(r.volume, first, second, first, third, first, p)


def _along_axis(b: Builder, axis: int, objects: tuple[Line] | tuple[Point, Point]) -> None:
    tail, head = objects[0].ends if len(objects) == 1 else objects
    b.equation(r.same, head[1 - axis], tail[1 - axis], invariant=False)
    if len(objects) == 1 and tail != b.zero:
        b.axis_lines[b.system.equations[-1]] = axis, tail, head


@form("horizontal", "line", "point point", spaces=(2,))
def horizontal(b: Builder, *objects: Line | Point) -> None:
    _along_axis(b, 0, objects)  # type: ignore[arg-type]


@form("vertical", "line", "point point", spaces=(2,))
def vertical(b: Builder, *objects: Line | Point) -> None:
    _along_axis(b, 1, objects)  # type: ignore[arg-type]


add_curves(PREDICATES)
