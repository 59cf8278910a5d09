"""Declared objects, and measures of them, as constraint kinds see them: by their registers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from gcsplan.model.residuals import Residual
from gcsplan.model.system import DISTANCE, ZERO, Argument, Registers


@dataclass(frozen=True, slots=True)
class Line:
    """Directed from `tail` to `head`. A free line in the plane has an `offset` and no `base`."""

    name: str
    tail: Registers
    head: Registers
    base: Registers = ()
    offset: int = -1

    @property
    def ends(self) -> tuple[Registers, Registers]:
        return self.tail, self.head

    @property
    def free(self) -> bool:
        return self.tail[0] == ZERO


@dataclass(frozen=True, slots=True)
class Plane:
    """Its normal runs from `tail`, the origin, to `head`."""

    name: str
    tail: Registers
    head: Registers
    offset: int

    @property
    def ends(self) -> tuple[Registers, Registers]:
        return self.tail, self.head


@dataclass(frozen=True, slots=True)
class Round:
    """A circle, a sphere, or an arc with its two `ends`."""

    name: str
    centre: Registers
    radius: int
    ends: tuple[Registers, ...] = ()


@dataclass(frozen=True, slots=True)
class Offset:
    """A distance between two lines or planes, whose directions are `ends`."""

    line: int
    owners: tuple[str, ...]
    ends: tuple[Registers, ...]
    line_and_plane: bool
    may_be_skew: bool


View = Registers | Line | Plane | Round | int


@dataclass(frozen=True, slots=True)
class Dimension:
    """How a measure is given a value between `low` and `high`, in a register of this `role`.

    Its equation is `residual(*arguments, register)`, or what `equate(b, *objects, register)` emits;
    with neither, the measure is traced as it stands. At each value in `singular` it is instead the
    incidence that `singular[value](b, *objects)` emits.
    """

    equate: Callable[..., object] | None = None
    singular: dict[float, Callable[..., object]] = field(default_factory=dict)
    low: float = 0.0
    high: float = math.inf
    role: str = DISTANCE
    residual: Residual | None = None

    @property
    def settable(self) -> bool:
        return bool(self.residual or self.equate)


@dataclass(slots=True)
class Measured:
    """A measure of particular `objects`: its value is `function(*arguments)`."""

    function: Residual
    arguments: tuple[Argument, ...]
    dimension: Dimension
    objects: tuple[View, ...]
