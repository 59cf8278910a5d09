"""Equations sorted by kind, so that all of one kind are worked on by one array expression."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gcsplan.model.residuals import READINGS, Residual
from gcsplan.model.system import Equation, Role, System
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.tables import alike, slot_table


class Alike(NamedTuple):
    """Equations with one formula and one string of `roles`. `slots` has a row for each.

    `reading` reads their last argument off a figure, if that is to be done.
    """

    equations: list[Equation]
    slots: np.ndarray
    roles: str
    reading: Residual | None


def is_read(equation: Equation) -> bool:
    """Whether its last argument is to be read off the witness."""
    if equation.residual not in READINGS or equation.relation != "=":
        return False
    return equation.role >= Role.DIMENSION or not isinstance(equation.arguments[-1], int)


def by_kind(system: System, equations: Iterable[Equation]) -> list[Alike]:
    groups: defaultdict[tuple[Formula, Residual | None], list[Equation]] = defaultdict(list)
    for (formula, residual), run in groupby(equations, attrgetter("formula", "residual")):
        if residual not in READINGS:
            groups[formula, None] += run
            continue
        for equation in run:
            groups[formula, READINGS[residual] if is_read(equation) else None].append(equation)
    letters = np.frombuffer("".join(system.roles).encode(), np.uint8)
    kinds = []
    for (_, reading), group in groups.items():
        table = slot_table(list(map(attrgetter("slots"), group)))
        for rows in alike(letters[table]):
            members = group if len(rows) == len(group) else [group[i] for i in rows.tolist()]
            roles = "".join([system.roles[slot] for slot in members[0].slots])
            kinds.append(Alike(members, table[rows], roles, reading))
    return kinds
