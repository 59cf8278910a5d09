"""Every equation of the geometry, once, over a generic number.

A residual is zero where its relation holds. Each is polynomial where it can be, and linear in as
many of its arguments as it can be, because that is what yields closed forms. A direction is a
pair `tail, head`; a unit vector has the origin as its tail. A `side` is +1 or -1.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number, atan2, cos, root, sin
from gcsplan.numeric.vectors import (
    Vector,
    add,
    cross,
    determinant,
    dot,
    left_of,
    norm,
    normalised,
    scaled,
    square,
    sub,
    wedge,
)

Residual: TypeAlias = Callable[..., Any]

# No drawn figure lines up with this direction.
_OBLIQUE = (0.5272861, 0.3141593, 0.7894737)


def same(x: Number, y: Number) -> Number:
    """Two numbers are equal."""
    return x - y


def itself(x: Number) -> Number:
    """The identity, for a condition or a measure that is one register."""
    return x


def apart_by(x: Number, y: Number, side: Number, length: Number) -> Number:
    """`x` exceeds `y` by `side · length`."""
    return (x - y) - side * length


def halfway(middle: Number, a: Number, b: Number) -> Number:
    """`middle` is the mean of `a` and `b`."""
    return (middle - a) + (middle - b)


def between(p: Number, a: Number, b: Number, share: Number) -> Number:
    """`p` lies this share of the way from `a` to `b`."""
    return (p - a) - share * (b - a)


def unit_length(u: Vector) -> Number:
    """A vector has the length 1."""
    return square(u) - 1


def squared_distance(a: Vector, b: Vector) -> Number:
    """The squared distance between two points."""
    return square(sub(a, b))


def span_length(a: Vector, b: Vector) -> Number:
    """The distance between two points."""
    return norm(sub(a, b))


def distance(a: Vector, b: Vector, length: Number) -> Number:
    """Two points are `length` apart."""
    return squared_distance(a, b) - length * length


def feet_apart(foot: Vector, other: Vector, length: Number) -> Number:
    """Parallel free lines in space are as far apart as their feet."""
    return distance(foot, other, length)


def equal_spans(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """`ab` is as long as `cd`."""
    return squared_distance(a, b) - squared_distance(c, d)


def touching(a: Vector, b: Vector, r: Number, s: Number, side: Number) -> Number:
    """Circles or spheres touch from outside (+1) or from inside (-1)."""
    return distance(a, b, r + side * s)


def beyond(centre: Vector, p: Vector, radius: Number) -> Number:
    """By how much a point's distance from `centre` exceeds `radius`."""
    return span_length(centre, p) - radius


def short_of(a: Vector, b: Vector, length: Number) -> Number:
    """By how much the distance between two points is less than `length`."""
    return length - span_length(a, b)


def widened(radius: Number, side: Number, gap: Number) -> Number:
    """A radius, larger (+1) or smaller (-1) by `gap`."""
    return radius + side * gap


def off_round(centre: Vector, p: Vector, radius: Number, side: Number, gap: Number) -> Number:
    """A point is this far outside (+1) or inside (-1) a circle or a sphere."""
    return distance(centre, p, widened(radius, side, gap))


def outside(a: Vector, b: Vector, r: Number, s: Number) -> Number:
    """Positive where two circles are nearer to touching from outside than from inside."""
    return span_length(a, b) - (r + s + abs(r - s)) / 2


def perpendicular(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """The dot product of the directions `ab` and `cd`."""
    return dot(sub(b, a), sub(d, c))


def opposed(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """Positive where `ab` and `cd` make more than a right angle."""
    return -perpendicular(a, b, c, d)


def parallel(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """The cross product of the directions `ab` and `cd` in the plane."""
    return wedge(sub(b, a), sub(d, c))


def along(u: Vector, a: Vector, b: Vector, side: Number, length: Number) -> Number:
    """A span that is known to be parallel to the unit vector `u` has this length."""
    return dot(u, sub(b, a)) - side * length


def across(u: Vector, a: Vector, b: Vector, side: Number, length: Number) -> Number:
    """A span that is known to be perpendicular to the unit vector `u` has this length."""
    return along(left_of(u), a, b, side, length)


def _stepping(axis: int, is_across: bool) -> Residual:
    def step(u: Vector, a: Vector, b: Vector, side: Number, length: Number) -> Number:
        return (b[axis] - a[axis]) - side * length * (left_of(u) if is_across else u)[axis]

    return step


# By axis: `b` is `a` plus a length along the unit vector `u`, or across it.
STEPS_ALONG = _stepping(0, False), _stepping(1, False)
STEPS_ACROSS = _stepping(0, True), _stepping(1, True)


def crossed(a: Vector, b: Vector, c: Vector, d: Vector, probe: Vector) -> Number:
    """One component of a cross product in space; two probes across the axis make it zero."""
    return dot(cross(sub(b, a), sub(d, c)), probe)


def crossed_again(a: Vector, b: Vector, c: Vector, d: Vector, probe: Vector) -> Number:
    """`crossed` under a second name, so that its probe is known to be the second."""
    return crossed(a, b, c, d, probe)


def first_probe(tail: Vector, head: Vector) -> list[Number]:
    """A unit vector across a direction in space."""
    return normalised(cross(sub(head, tail), _OBLIQUE))


def second_probe(tail: Vector, head: Vector) -> list[Number]:
    """The unit vector across both a direction and its `first_probe`."""
    return normalised(cross(sub(head, tail), first_probe(tail, head)))


def volume(*ends: Vector) -> Number:
    """The determinant of as many directions as there are dimensions."""
    return determinant([sub(head, tail) for tail, head in zip(ends[::2], ends[1::2])])


def volume_is(*arguments: Any) -> Number:
    """The `volume` of all but the last argument equals that one."""
    value: Number = arguments[-1]
    return volume(*arguments[:-1]) - value


def dot_is(a: Vector, b: Vector, c: Vector, d: Vector, value: Number) -> Number:
    """The dot product of `ab` and `cd` has this value."""
    return perpendicular(a, b, c, d) - value


def signed_angle(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """The angle from `ab` to `cd` in the plane, -180 to 180."""
    return atan2(parallel(a, b, c, d), perpendicular(a, b, c, d))


def unsigned_angle(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """The angle between `ab` and `cd`, 0 to 180."""
    if len(a) == 2:
        return abs(signed_angle(a, b, c, d))
    return atan2(norm(cross(sub(b, a), sub(d, c))), perpendicular(a, b, c, d))


def turned(a: Vector, b: Vector, c: Vector, d: Vector, side: Number, angle: Number) -> Number:
    """In the plane, the second direction is the first turned by `side · angle`, or its reverse."""
    return parallel(a, b, c, d) * cos(angle) - perpendicular(a, b, c, d) * (side * sin(angle))


def facing(a: Vector, b: Vector, c: Vector, d: Vector, side: Number, angle: Number) -> Number:
    """Positive where `turned` holds without the reversal."""
    return perpendicular(a, b, c, d) * cos(angle) + parallel(a, b, c, d) * (side * sin(angle))


def alike_about(a: Vector, b: Vector, c: Vector, d: Vector, e: Vector, f: Vector) -> Number:
    """Positive where `ab` and `cd`, seen along the axis `ef`, make less than a right angle."""
    axis = sub(f, e)
    return dot(cross(axis, sub(b, a)), cross(axis, sub(d, c)))


def opposed_about(*ends: Vector) -> Number:
    """Positive where `alike_about` is negative."""
    return -alike_about(*ends)


def angle_about(*ends: Vector) -> Number:
    """The angle from one direction to a second, counter-clockwise where a third points at us."""
    return atan2(volume(*ends) * span_length(*ends[4:]), alike_about(*ends))


def twisted(*arguments: Any) -> Number:
    """`angle_about` is the last argument, or a half turn more. The axis's length is before it."""
    *ends, length, angle = arguments
    return wedge((cos(angle), sin(angle)), (alike_about(*ends), volume(*ends) * length))


def facing_about(*arguments: Any) -> Number:
    """Positive where `twisted` holds without the half turn."""
    *ends, length, angle = arguments
    return dot((cos(angle), sin(angle)), (alike_about(*ends), volume(*ends) * length))


def cone(
    a: Vector, b: Vector, c: Vector, d: Vector, ab: Number, cd: Number, angle: Number
) -> Number:
    """In space, two directions of lengths `ab` and `cd` make this angle."""
    return perpendicular(a, b, c, d) - cos(angle) * ab * cd


def slope(a: Vector, b: Vector, n: Vector, ab: Number, side: Number, angle: Number) -> Number:
    """A direction of length `ab` makes this angle with the plane whose normal is `n`."""
    return dot(sub(b, a), n) - side * sin(angle) * ab


def signed_slope(a: Vector, b: Vector, n: Vector) -> Number:
    """The angle by which `ab` rises from the plane whose normal is `n`."""
    return atan2(dot(sub(b, a), n), norm(cross(sub(b, a), n)))


def normal_of(u: Vector) -> Vector:
    """The normal of a flat, from the direction of a line in the plane or a plane's own normal."""
    return left_of(u) if len(u) == 2 else u


def level(p: Vector, u: Vector) -> Number:
    """The offset of the free line or plane through `p` whose direction or normal is `u`."""
    return dot(normal_of(u), p)


def height(p: Vector, u: Vector, offset: Number) -> Number:
    """Signed distance from a free line in the plane, or from a plane in space."""
    return level(p, u) - offset


def at_height(p: Vector, u: Vector, offset: Number, side: Number, length: Number) -> Number:
    """A point is `side · length` from a free line in the plane, or from a plane in space."""
    return height(p, u, offset) - side * length


def offset_gap(u: Vector, offset: Number, v: Vector, other: Number) -> Number:
    """Signed distance between parallel free lines or planes, whichever way each faces."""
    return other * dot(u, v) - offset


def offsets_apart(
    u: Vector, offset: Number, v: Vector, other: Number, side: Number, length: Number
) -> Number:
    """Parallel free lines or planes are `side · length` apart."""
    return offset_gap(u, offset, v, other) - side * length


def height_over(p: Vector, a: Vector, b: Vector) -> Number:
    """Signed distance from the line through two points in the plane."""
    return parallel(a, b, a, p) / span_length(a, b)


def beside(p: Vector, a: Vector, b: Vector, side: Number, length: Number) -> Number:
    """In the plane, `p` is `side · length` to the left of the line through `a` and `b`."""
    return parallel(a, b, a, p) - side * length * span_length(a, b)


def off_axis(p: Vector, base: Vector, tail: Vector, head: Vector) -> Number:
    """Distance from a line in space."""
    return norm(cross(sub(p, base), sub(head, tail))) / span_length(tail, head)


def cylinder(p: Vector, base: Vector, tail: Vector, head: Vector, radius: Number) -> Number:
    """A point is `radius` from a line in space."""
    return square(cross(sub(p, base), sub(head, tail))) - radius * radius * squared_distance(
        tail, head
    )


def skew_gap(p: Vector, a: Vector, b: Vector, q: Vector, c: Vector, d: Vector) -> Number:
    """Signed distance between the line through `p` along `ab` and that through `q` along `cd`."""
    return volume(a, b, c, d, p, q) / norm(cross(sub(b, a), sub(d, c)))


def skew(
    p: Vector, a: Vector, b: Vector, q: Vector, c: Vector, d: Vector, side: Number, length: Number
) -> Number:
    """The `skew_gap` of two lines is `side · length`."""
    return volume(a, b, c, d, p, q) - side * length * norm(cross(sub(b, a), sub(d, c)))


def mirrored(a: Vector, b: Vector, u: Vector, offset: Number) -> Number:
    """The midpoint of `a` and `b` lies on a free line or a plane."""
    return height(a, u, offset) + height(b, u, offset)


def mirrored_over(a: Vector, b: Vector, c: Vector, d: Vector) -> Number:
    """The midpoint of `a` and `b` lies on the line through `c` and `d`."""
    return parallel(c, d, c, a) + parallel(c, d, c, b)


def sweep(centre: Vector, start: Vector, end: Vector) -> Number:
    """The angle of an arc, 0 to 360."""
    return 180 + signed_angle(start, centre, centre, end)


def swept(centre: Vector, start: Vector, end: Vector, angle: Number) -> Number:
    """The angle of an arc is `angle`, or a half turn more."""
    return turned(centre, start, centre, end, 1.0, angle)


def body_pose(basis: Vector) -> list[Number]:
    """A body's pose, from its basis: its anchors, and then one over its reach."""
    space = 3 if len(basis) == 3 * 3 + 1 else 2
    centre, *tips = [basis[k : k + space] for k in range(0, space * space, space)]
    x, *others = [poses.in_space(scaled(sub(tip, centre), basis[-1])) for tip in tips]
    y = others[0] if others else [-x[1], x[0], 0.0]
    return [*poses.in_space(centre), *x, *y, *(cross(x, y) if others else (0.0, 0.0, 1.0))]


def _span(first: Vector, p: Vector, second: Vector, q: Vector) -> list[Number]:
    """The vector from the point `p` on one body to the point `q` on another."""
    a, b = body_pose(first), body_pose(second)
    return add(sub(b[:3], a[:3]), sub(poses.rotated(b, q), poses.rotated(a, p)))


def slid(first: Vector, p: Vector, u: Vector, second: Vector, q: Vector) -> Number:
    """How far `q` on the second body lies from `p` on the first, along the first's axis `u`."""
    return dot(poses.rotated(body_pose(first), u), _span(first, p, second, q))


def slid_by(*arguments: Any) -> Number:
    """`slid`, of all but the last argument, equals that one."""
    value: Number = arguments[-1]
    return slid(*arguments[:-1]) - value


def axis_cosine(first: Vector, u: Vector, second: Vector, v: Vector) -> Number:
    """The cosine between an axis on one body and an axis on another."""
    return dot(poses.rotated(body_pose(first), u), poses.rotated(body_pose(second), v))


def _seen(first: Vector, frame: Vector, second: Vector, other: Vector, turn: Number) -> Vector:
    """A vector's coordinates along the x and y axes of a frame that is turned by `turn`.

    The vector is the other frame's x axis or, if `other` is that frame's whole pose, the span to
    its origin.
    """
    x, y = poses.axis(frame, "x"), poses.axis(frame, "y")
    if len(other) == 3:
        seen = [axis_cosine(first, u, second, other) for u in (x, y)]
    else:
        seen = [slid(first, frame[:3], u, second, other[:3]) for u in (x, y)]
    return dot((cos(turn), sin(turn)), seen), wedge((cos(turn), sin(turn)), seen)


def turn_near(first: Vector, frame: Vector, second: Vector, other: Vector, near: Number) -> Number:
    """The angle at which a frame sees another, within a half turn of `near`."""
    x, y = _seen(first, frame, second, other, near)
    return near + atan2(y, x)


def turn_is(*arguments: Any) -> Number:
    """`turn_near`, of all but the last argument, is that one or whole half turns from it."""
    return _seen(*arguments[:4], arguments[-1])[1]  # type: ignore[call-arg]


def turn_faces(*arguments: Any) -> Number:
    """Positive where `turn_is` holds but for whole turns."""
    return _seen(*arguments[:4], arguments[-1])[0]  # type: ignore[call-arg]


def _signed(measure: Residual) -> Residual:
    """The reading for a residual whose last two arguments are a side and a dimension."""
    return lambda *arguments: arguments[-2] * measure(*arguments[:-2])


def _cone_angle(a: Vector, b: Vector, c: Vector, d: Vector, *_: Number) -> Number:
    return unsigned_angle(a, b, c, d)


def _slope_angle(a: Vector, b: Vector, n: Vector, ab: Number, side: Number, _: Number) -> Number:
    rise = dot(sub(b, a), n)
    return atan2(side * rise, root(ab * ab - rise * rise))


# Where a residual's gradient depends on its last argument, a dimension or a probe, this reads
# off the figure the value of that argument which makes the residual hold there.
READINGS: dict[Residual, Callable[..., Number | Sequence[Number]]] = {
    turned: _signed(signed_angle),
    swept: lambda centre, start, end, _: sweep(centre, start, end),
    beside: _signed(height_over),
    skew: _signed(skew_gap),
    cone: _cone_angle,
    twisted: lambda *arguments: angle_about(*arguments[:-2]),
    turn_is: lambda *arguments: turn_near(*arguments[:-1]),
    off_round: _signed(beyond),
    slope: _slope_angle,
    cylinder: lambda p, base, tail, head, _: off_axis(p, base, tail, head),
    crossed: lambda a, b, *_: first_probe(a, b),
    crossed_again: lambda a, b, *_: second_probe(a, b),
}
