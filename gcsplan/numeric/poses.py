"""Rigid motions in space over a generic number, for use inside traced formulas.

A pose is twelve numbers: an origin, and then the x, y and z axes. One in the plane has the same
form, with z as its normal.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from gcsplan.numeric.formula import Number
from gcsplan.numeric.vectors import Vector, add, cross, dot, normalised, rejection, sub

Pose = Sequence[Number]
_Item = TypeVar("_Item")

IDENTITY: Pose = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


def origin(pose: Sequence[_Item]) -> Sequence[_Item]:
    """A pose's first three numbers, or their registers."""
    return pose[:3]


def axis(pose: Sequence[_Item], name: str) -> Sequence[_Item]:
    """The axis `x`, `y` or `z`."""
    start = 3 + 3 * "xyz".index(name)
    return pose[start : start + 3]


def cycled(pose: Sequence[_Item]) -> tuple[_Item, ...]:
    """The pose whose x, y and z axes are this one's y, z and x."""
    return (*pose[:3], *pose[6:], *pose[3:6])


def in_space(vector: Vector) -> list[Number]:
    """A vector with three coordinates: the third is 0 if it had only two."""
    return [*vector, 0.0][:3]


def from_axes(position: Vector, z: Vector, x: Vector) -> list[Number]:
    """The pose whose z axis runs along `z`, and whose x axis is as near to `x` as that allows."""
    z, x = normalised(z), normalised(rejection(x, z))
    return [*position, *x, *cross(z, x), *z]


def rotated(pose: Pose, v: Vector) -> list[Number]:
    """A vector that is given in the pose's coordinates, in those of the world."""
    return [v[0] * pose[k] + v[1] * pose[k + 3] + v[2] * pose[k + 6] for k in (3, 4, 5)]


def placed(pose: Pose, point: Vector) -> list[Number]:
    """A point that is given in the pose's coordinates, in those of the world."""
    return add(pose[:3], rotated(pose, point))


def components(pose: Pose, v: Vector) -> list[Number]:
    """A vector of the world, in the pose's coordinates."""
    return [dot(pose[k : k + 3], v) for k in (3, 6, 9)]


def compose(outer: Pose, inner: Pose) -> list[Number]:
    """The pose `inner`, which is given in the coordinates of `outer`, in those of the world."""
    axes = [x for k in (3, 6, 9) for x in rotated(outer, inner[k : k + 3])]
    return [*placed(outer, inner[:3]), *axes]


def relative(first: Pose, second: Pose) -> list[Number]:
    """`second`, in the coordinates of `first`."""
    vectors = sub(second[:3], first[:3]), second[3:6], second[6:9], second[9:]
    return [x for v in vectors for x in components(first, v)]


def inverse(pose: Pose) -> list[Number]:
    """The motion that undoes this one."""
    return relative(pose, IDENTITY)


def screwed(pose: Pose, amount: Vector) -> list[Number]:
    """The pose slid along its z axis by one number, or turned about it by a cosine and a sine."""
    x, y, z = pose[3:6], pose[6:9], pose[9:]
    if len(amount) == 1:
        return [*[o + amount[0] * a for o, a in zip(pose, z)], *pose[3:]]
    c, s = amount
    turned = [c * a + s * b for a, b in zip(x, y)] + [c * b - s * a for a, b in zip(x, y)]
    return [*pose[:3], *turned, *z]
