"""The gap between a cylinder and another object, and the tangency that it is when it closes.

As in CAD programs, a plane or another cylinder is mated along a line, which makes it parallel.
"""

from __future__ import annotations

import math

from gcsplan.model import gaps, predicates
from gcsplan.model.builder import Builder, Dimension, Measured
from gcsplan.model.system import ZERO, Registers, Role
from gcsplan.model.views import Cylinder, Plane, Round
from gcsplan.numeric.formula import Number

Other = Registers | Round | Cylinder | Plane
SIGNATURES = "cylinder plane", "cylinder cylinder", "cylinder sphere"


def _as_round(b: Builder, other: Registers | Round | Cylinder) -> Round:
    """A cylinder as its cross-section, and a point as a sphere of radius 0."""
    if isinstance(other, Cylinder):
        return Round(other.name, other.base, other.radius)
    return other if isinstance(other, Round) else Round(b.name_of(other), other, ZERO)


def _outside(apart: Number, first: Number, second: Number) -> Number:
    """Positive where two circles are nearer to touching from outside than from inside."""
    return apart - (first + second + abs(first - second)) / 2


def _set_gap(b: Builder, cylinder: Cylinder, other: Other, centre: Measured, gap: int) -> None:
    role = b.role
    b.role = Role.INCIDENCE
    if isinstance(other, Plane):
        predicates.perpendicular(b, cylinder, other)
    elif isinstance(other, Cylinder):
        predicates.parallel(b, cylinder, other)
    b.role = role
    if isinstance(other, Plane):
        gaps.set_flat(b, other, _as_round(b, cylinder), centre, gap)
        return
    curve = _as_round(b, other)
    apart = b.lifted(f"distance({curve.name}, axis({cylinder.name}))", centre)
    radii = cylinder.radius, curve.radius
    gaps.set_apart(b, apart, radii, b.side(_outside, apart, *radii), gap)


def touch(b: Builder, cylinder: Cylinder, other: Other, centre: Measured) -> None:
    """State that a cylinder is tangent to another object.

    `centre` is the distance of one's centre or axis from the other's plane or axis.
    """
    _set_gap(b, cylinder, other, centre, ZERO)


_GAP = Dimension(_set_gap, {0.0: touch}, low=-math.inf)


def from_cylinder(b: Builder, cylinder: Cylinder, other: Other, centre: Measured) -> Measured:
    """The gap to a cylinder, side by side or one within the other; negative where they cross."""
    radii = cylinder.radius, ZERO if isinstance(other, Plane) else _as_round(b, other).radius
    apart = centre.function

    def gap(*x: Number) -> Number:
        return gaps.clearance(apart(*x[:-2]), x[-2], x[-1])

    return Measured(gap, (*centre.arguments, *radii), _GAP, (cylinder, other, centre))


def centre_and_axis(
    b: Builder, cylinder: Cylinder, other: Other
) -> tuple[Registers, Cylinder | Plane]:
    """The point and the axis or plane whose distance is the `centre` of a gap."""
    if isinstance(other, Plane):
        return cylinder.base, other
    return _as_round(b, other).centre, cylinder
