"""Declared objects as constraint kinds see them: by their registers."""

from __future__ import annotations

from dataclasses import dataclass

from gcsplan.model.system import ZERO, Frame, Registers

# The names of two lines or planes.
Pair = frozenset[str]


@dataclass(slots=True, eq=False)
class Line:
    """A line or a segment, directed from `tail` to `head`, that passes through `base`.

    A free line's tail is the origin, and its head a unit vector. In the plane it has an `offset`
    and no `base`.
    """

    name: str
    tail: Registers
    head: Registers
    base: Registers = ()
    offset: int = -1

    @property
    def ends(self) -> tuple[Registers, Registers]:
        """The tail and the head of its direction."""
        return self.tail, self.head

    @property
    def free(self) -> bool:
        """Whether it is declared without points."""
        return self.tail[0] == ZERO


@dataclass(slots=True, eq=False)
class Cylinder(Line):
    """A cylinder, as its axis with a `radius`."""

    radius: int = -1


@dataclass(slots=True, eq=False)
class Plane:
    """A plane at `offset` along its unit normal, which runs from `tail`, the origin, to `head`."""

    name: str
    tail: Registers
    head: Registers
    offset: int

    @property
    def ends(self) -> tuple[Registers, Registers]:
        """The tail and the head of its normal."""
        return self.tail, self.head


@dataclass(slots=True, eq=False)
class Round:
    """A circle, a sphere, or an arc with its two `ends`.

    Two that the file makes concentric have the same `centre_name`, that of one of their centres.
    """

    name: str
    centre: Registers
    radius: int
    ends: tuple[Registers, ...] = ()
    centre_name: str = ""


@dataclass(slots=True, eq=False)
class Offset:
    """A distance between two lines or planes, whose directions are `ends`."""

    line: int
    owners: tuple[str, ...]
    pair: Pair
    ends: tuple[Registers, ...]
    line_and_plane: bool
    may_be_skew: bool


View = Registers | Line | Plane | Round | Frame | int
