"""Unknowns that equations merely equate, as coincidences and horizontals do, merged into one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

from gcsplan.model.residuals import same
from gcsplan.model.system import Equation, Node, System
from gcsplan.numeric.partition import Partition


class Merged(NamedTuple):
    """Some equations, less those that make one register a copy of another.

    `originals` has the register that each copy is of, and `rest` the other equations. Of those
    that were taken, `spare` many follow from the others.
    """

    originals: dict[int, int]
    rest: list[Equation]
    spare: int


def merge_copies(equations: Sequence[Equation], roles: list[str], free: Container[int]) -> Merged:
    """Merge the `free` registers that are equated, if they have the same role."""
    classes: Partition[int] = Partition()
    met: dict[int, None] = {}
    rest, spare = [], 0
    for equation in equations:
        if equation.residual is same:
            first, second = equation.slots
            if first in free and second in free and roles[first] is roles[second]:
                met[first] = met[second] = None
                spare += not classes.join(first, second)
                continue
        rest.append(equation)
    originals = {i: kept for i in met if (kept := classes.find(i)) != i}
    return Merged(originals, rest, spare)


def coincident_points(system: System) -> Partition[Node]:
    """The classes of points whose coordinates are all equated."""
    shared = Counter([frozenset(e.nodes) for e in system.equations if e.residual is same])
    places: Partition[Node] = Partition()
    for nodes, count in shared.items():
        if len(nodes) == 2 and count >= system.space:
            places.join(*nodes)
    return places
