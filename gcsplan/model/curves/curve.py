"""What a kind of curve provides. Constraints, outputs, pictures and drags use nothing else."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gcsplan.model.builder import Builder
from gcsplan.model.residuals import Residual
from gcsplan.model.statements import Declaration
from gcsplan.model.system import ZERO, Argument, Registers, System
from gcsplan.model.views import Line
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.formula import Number
from gcsplan.numeric.nurbs import Nurbs
from gcsplan.numeric.vectors import Vector, sub, wedge


class Traced(NamedTuple):
    """The vector `function(*arguments)`, whose arguments are registers."""

    function: Residual
    arguments: tuple[Argument, ...]


def line_arguments(line: Line) -> tuple[Argument, ...]:
    """The arguments that `scaled_height` takes for a line, free or through points."""
    return *line.ends, ZERO if line.base else line.offset


def scaled_height(p: Vector, tail: Vector, head: Vector, offset: Number) -> Number:
    """The distance to the left of a line, times the length of its direction."""
    return wedge(sub(head, tail), sub(p, tail)) - offset


class Curve(ABC):
    """A declared curve, which has no unknowns but those of its points and of the vars that it uses.

    It is declared by one of `point_counts` points, as `usage` shows. `shown` are the registers
    that `parts` describes it from, and `through` names those of its points that lie on it.
    """

    keyword: ClassVar[str]
    point_counts: ClassVar[Sequence[int]]
    spaces: ClassVar[tuple[int, ...]] = (2,)
    usage: ClassVar[str]
    shown: Registers
    through: tuple[str, ...]

    def __init__(self, b: Builder, declaration: Declaration) -> None:
        """Read a declaration. A subclass refuses a bad one, and adds its own equations."""
        self.name, self.declaration = declaration.name, declaration
        nodes = [b.system.shapes[point].nodes[0] for point in declaration.points]
        self.points = [node.registers for node in nodes]
        self.is_sketched = all([node.sketched for node in nodes])

    def positions(self, values: Sequence[float]) -> Floats:
        """The positions of its points, in a figure whose registers hold these values."""
        return np.array([[values[i] for i in point] for point in self.points])

    @abstractmethod
    def on(self, b: Builder, p: Registers) -> None:
        """State that a point lies on it."""

    @abstractmethod
    def direction_at(self, b: Builder, p: Registers) -> Traced:
        """A vector along it, of any length, at a point that lies on it."""

    @abstractmethod
    def touch(self, b: Builder, line: Line) -> None:
        """State that a line is tangent to it somewhere."""

    @abstractmethod
    def spot(self, system: System, place: Floats) -> Traced:
        """The position on it that is now nearest to `place`, as that moves with the curve."""

    @classmethod
    @abstractmethod
    def outline(cls, declaration: Declaration, points: Floats, parts: Any, reach: float) -> Nurbs:
        """The curve as a rational spline, from the positions of its points and its `parts`.

        An endless one stops at `reach`.
        """

    @classmethod
    @abstractmethod
    def parts(
        cls, numbers: Sequence[Any], origin: Sequence[float], root: Callable[[Any], Any]
    ) -> dict[str, list[Any]]:
        """What a solution says of it, from any kind of number that has this square `root`."""

    @classmethod
    @abstractmethod
    def shown_counts(cls) -> Sequence[int]:
        """How many registers may be `shown`."""
