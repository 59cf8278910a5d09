"""Proofs that angles in the plane conflict: round a loop of directions, they do not add up."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from itertools import product

from gcsplan.figure.collapse import equal_registers
from gcsplan.model import residuals as r
from gcsplan.model.system import ONE, ZERO, Registers, System, ToleranceKind
from gcsplan.numeric.roles import CONSTANT
from gcsplan.numeric.tolerances import LEAST_PROVEN, PROVEN_TURNS

# The registers of a tail and a head.
Heading = tuple[int, ...]
# From one span to another, the turns in degrees that a constraint allows.
AngleLink = tuple[Heading, Heading, tuple[float, ...]]

_X_AXIS: Heading = ()


def turns_conflict(system: System, names: Collection[str]) -> bool:
    """Whether no choice of their sides lets these constraints give each line one direction."""
    links = list(_links(system, names)) if system.space == 2 else []
    if not links or math.prod([len(turns) for _, _, turns in links]) > PROVEN_TURNS:
        return False
    links = _joined_up(links)
    slack = math.degrees(LEAST_PROVEN) + _angle_tolerances(system)
    return not any(_closes(links, turns, slack) for turns in product(*[link[2] for link in links]))


def _angle_tolerances(system: System) -> float:
    """The sum of the angles' tolerances. One that goes by its arms has no bound."""
    widths = {ToleranceKind.ANGLE: 1.0, ToleranceKind.TURN: math.inf}
    return sum([widths.get(t.kind, 0.0) * system.values[t.width] for t in system.tolerances])


def _links(system: System, names: Collection[str]) -> Iterator[AngleLink]:
    """The turns that these constraints allow, between spans that are sure to have a length."""
    equal = equal_registers(system.equations)

    def span(tail: Registers, head: Registers) -> tuple[Heading, float]:
        """A span's heading, which is the same either way round, and its turn from that."""
        ends = [tuple(map(equal.find, end)) for end in (tail, head)]
        return min(ends) + max(ends), 180.0 if ends[0] > ends[1] else 0.0

    guarded = {span(*e.arguments)[0] for e in system.conditions if e.residual is r.squared_distance}
    used: dict[Heading, None] = {}
    for equation in system.equations:
        residual, arguments = equation.residual, equation.arguments
        turns: tuple[float, ...]
        if not any([name in names for name in equation.owners]):
            continue
        if residual in (r.parallel, r.perpendicular):
            turns = (0.0, 180.0) if residual is r.parallel else (90.0, -90.0)
        elif residual is r.turned and system.roles[arguments[5]] == CONSTANT:
            angle = system.values[arguments[5]]
            turns = (angle,) if arguments[4] == ONE else (angle, -angle)
        else:
            continue
        (first, before), (second, after) = span(*arguments[:2]), span(*arguments[2:4])
        if all([s in guarded or s[:2] == (ZERO, ZERO) for s in (first, second)]):
            used.update(dict.fromkeys((first, second)))
            yield first, second, tuple([turn + before - after for turn in turns])
    for each in used:
        tail_x, tail_y, head_x, head_y = each
        if tail_y == head_y:
            yield _X_AXIS, each, (0.0, 180.0)
        elif tail_x == head_x:
            yield _X_AXIS, each, (90.0, -90.0)


def _joined_up(links: list[AngleLink]) -> list[AngleLink]:
    """The links in an order in which each one meets an earlier one, if it ever does."""
    ordered = []
    reached: set[Heading] = set()
    rest = links.copy()
    while rest:
        link = next((link for link in rest if not reached.isdisjoint(link[:2])), rest[0])
        rest.remove(link)
        reached.update(link[:2])
        ordered.append(link)
    return ordered


def _closes(links: list[AngleLink], turns: tuple[float, ...], slack: float) -> bool:
    """Whether these `turns` give each span one direction, to within `slack` degrees."""
    direction: dict[Heading, float] = {}
    for (first, second, _), turn in zip(links, turns):
        start = direction.setdefault(first, direction.get(second, turn) - turn)
        miss = direction.setdefault(second, start + turn) - start - turn
        if abs(math.remainder(miss, 360)) > slack:
            return False
    return True
