"""Passes over all of a system's nodes or equations, of which a large solve makes dozens.

Compiled, each reads the records' fields directly, and is several times as fast as a comprehension.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

from gcsplan.model.residuals import Residual, distance
from gcsplan.model.system import Equation, Kind, Node, Registers, Role

_POINT = Kind.POINT


def of_kind(nodes: Iterable[Node], kind: Kind) -> list[Node]:
    """The nodes of one kind."""
    return [node for node in nodes if node.kind is kind]


def without_helpers(nodes: Iterable[Node]) -> list[Node]:
    """The nodes that are part of a user's object."""
    return [node for node in nodes if not node.helper]


def unsketched(nodes: Iterable[Node]) -> list[Node]:
    """The nodes that have no sketch."""
    return [node for node in nodes if not node.sketched]


def register_count(nodes: Iterable[Node]) -> int:
    """How many registers the nodes have."""
    count = 0
    for node in nodes:
        count += len(node.registers)
    return count


def width_of(points: Sequence[Node], values: Sequence[float]) -> float:
    """The extent of some points, along the axis where that is greatest."""
    width = 0.0
    for axis in range(len(points[0].registers) if points else 0):
        least = greatest = values[points[0].registers[axis]]
        for point in points:
            x = values[point.registers[axis]]
            least, greatest = min(least, x), max(greatest, x)
        width = max(width, greatest - least)
    return width


def with_residual(equations: Iterable[Equation], residuals: tuple[Residual, ...]) -> list[Equation]:
    """The equations that have one of these residuals."""
    found = []
    for equation in equations:
        for residual in residuals:
            if equation.residual is residual:
                found.append(equation)
    return found


def is_bar(equation: Equation) -> bool:
    """Whether an equation is a distance between two points."""
    if equation.residual is not distance or len(equation.nodes) != 2:
        return False
    node = equation.nodes[1]
    return node.kind is _POINT


def bars_in(equations: Iterable[Equation]) -> list[Equation]:
    """The distances between two points."""
    return [equation for equation in equations if is_bar(equation)]


def split_off(
    equations: Iterable[Equation], some: Container[Equation]
) -> tuple[list[Equation], list[Equation]]:
    """The equations that are not among `some`, and those that are."""
    rest: list[Equation] = []
    among: list[Equation] = []
    for equation in equations:
        (among if some and equation in some else rest).append(equation)
    return rest, among


def up_to_role(equations: Iterable[Equation], role: Role) -> list[Equation]:
    """The equations of this role or a lower one."""
    return [equation for equation in equations if equation.role <= role]


def with_node_count(equations: Iterable[Equation], count: int) -> list[Equation]:
    """The equations that read so many nodes."""
    return [equation for equation in equations if len(equation.nodes) == count]


def tied_to_frame(equations: Iterable[Equation]) -> list[Equation]:
    """The equations that a motion of the whole figure can break."""
    return [equation for equation in equations if not equation.invariant]


def reading(equations: Iterable[Equation], registers: set[int]) -> list[Equation]:
    """The equations that read any of these registers."""
    found = []
    for equation in equations:
        for slot in equation.slots:
            if slot in registers:
                found.append(equation)
                break
    return found


def last_slots(equations: Iterable[Equation]) -> Registers:
    """The last register that each equation reads, which for a dimension holds its value."""
    return tuple([equation.slots[-1] for equation in equations])
