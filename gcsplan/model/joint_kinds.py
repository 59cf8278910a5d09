"""The kinds of joint: what each holds of one frame as another sees it, and what it leaves free."""

from __future__ import annotations

from typing import NamedTuple

from gcsplan.numeric import poses
from gcsplan.numeric.formula import Number
from gcsplan.numeric.poses import Pose


class JointKind(NamedTuple):
    """A kind of joint: the numbers that it `holds` at 0, one equation each, and its `motion`.

    Of those numbers, `x` is the second origin's first coordinate, and `zx` the cosine between the
    first frame's z axis and the second's x axis. `motion` leads from the first frame to the second,
    letter by letter: `R` turns about z, `T` slides along z, and `q` renames the axes y, z, x as x,
    y, z.
    """

    holds: tuple[str, ...]
    motion: str

    @property
    def aligned(self) -> list[str]:
        """The axes that it keeps parallel. Its equations would let each be turned over."""
        return [axis for axis, cosine in (("z", "zx"), ("x", "yx")) if cosine in self.holds]


def _kind(holds: str, motion: str) -> JointKind:
    return JointKind(tuple(holds.split()), motion)


# By space, and by the predicate that states each.
JOINTS = {
    2: {
        "weld": _kind("x y yx", ""),
        "revolute": _kind("x y", "R"),
        "slider": _kind("y yx", "qTqq"),
        "parallel": _kind("yx", "qTqTq"),
    },
    3: {
        "weld": _kind("x y z zx zy yx", ""),
        "revolute": _kind("x y z zx zy", "R"),
        "slider": _kind("x y zx zy yx", "T"),
        "cylindrical": _kind("x y zx zy", "RT"),
        "universal": _kind("x y z zz", "RqR"),
        "ball": _kind("x y z", "RqRqR"),
        "planar": _kind("z zx zy", "qTqTqR"),
        "parallel": _kind("zx zy", "qTqTqTR"),
    },
}
# The motion of a body that nothing holds.
FREE = {2: _kind("", "qTqTqR"), 3: _kind("", "qTqTqTRqRqR")}


def held(name: str, second: Pose) -> Number:
    """One of the numbers that a joint `holds`, from its second frame as its first sees it."""
    row = "xyz".index(name[0])
    return poses.axis(second, name[1])[row] if len(name) == 2 else second[row]
