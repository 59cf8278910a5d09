"""A figure's conditions as tables: those that differ only in their registers share one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from operator import itemgetter

import numpy as np

from gcsplan.model.system import ZERO, Registers, Tolerance
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import gatherer
from gcsplan.numeric.tables import alike, slot_table
from gcsplan.plan.construction import Condition


@dataclass(frozen=True, slots=True, eq=False)
class Form:
    """Conditions, by `numbers`, with the same formula, relation and `roles` of their inputs.

    `slots` has a column for each, of positions in a gathered figure.
    """

    formula: Formula
    relation: str
    roles: str
    is_sense: bool
    numbers: np.ndarray
    slots: np.ndarray

    def slots_of(self, roles: str) -> np.ndarray:
        """The rows of `slots` that have one of these roles."""
        return self.slots[[role in roles for role in self.roles]]


class Layout:
    """How a figure is held in an array: the `registers` that its conditions and objects read.

    `conditions` end with the senses of its tangencies. `gather` makes the array from a list of all
    registers, `place` has the position of each, and `points` a row of positions for each axis.
    `objects` are the registers of the points and of the `others` that users see. It also holds
    those that are only `measured`. `tolerances` are by the register that their equation reads.
    """

    def __init__(
        self,
        conditions: Sequence[Condition],
        senses: Sequence[Condition],
        roles: str,
        points: Sequence[Registers],
        others: Iterable[int] = (),
        measured: Iterable[int] = (),
        tolerances: Iterable[Tolerance] = (),
    ) -> None:
        self.tolerances = {each.value: each for each in tolerances}
        self.conditions, self.roles = [*conditions, *senses], roles
        self.first_sense = len(conditions)
        letters = np.frombuffer(roles.encode(), np.uint8)
        tables = [*_tables(conditions, letters, 0), *_tables(senses, letters, len(conditions))]
        leading = np.fromiter(dict.fromkeys(chain(*points, others, [ZERO])), np.intp)
        self.objects = set(leading.tolist())
        is_read = np.zeros(len(roles), bool)
        for _, slots in tables:
            is_read[slots] = True
        is_read[list(measured)] = True
        is_read[leading] = False
        self.registers = np.concatenate([leading, np.flatnonzero(is_read)])
        self._letters = letters[self.registers]
        self.place = np.zeros(len(roles), np.intp)
        self.place[self.registers] = np.arange(len(self.registers))
        self.gather = gatherer(self.registers.tolist())
        self.points = self.place[slot_table(points)].T.copy() if points else np.empty((0, 0), int)
        self.forms = []
        for numbers, slots in tables:
            formula, own, relation, _ = self.conditions[numbers[0]]
            pattern, is_sense = "".join([roles[i] for i in own]), numbers[0] >= len(conditions)
            positions = self.place[slots].T.copy()
            self.forms.append(Form(formula, relation, pattern, is_sense, numbers, positions))

    @cached_property
    def position(self) -> dict[int, int]:
        """`place`, for looking up one register at a time."""
        return dict(zip(self.registers.tolist(), count()))

    def has_role(self, roles: str) -> np.ndarray:
        """For each position, whether its register has one of these roles."""
        found = self._letters == ord(roles[0])
        for role in roles[1:]:
            found |= self._letters == ord(role)
        return np.asarray(found)


def _tables(
    conditions: Sequence[Condition], letters: np.ndarray, first: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The numbers, from `first`, and the slots of conditions that are alike."""
    groups: defaultdict[tuple[Formula, str], list[int]] = defaultdict(list)
    for number, kind in enumerate(map(itemgetter(0, 2), conditions)):
        groups[kind].append(number)
    for members in groups.values():
        numbers, table = np.array(members), slot_table([conditions[i].slots for i in members])
        for rows in alike(letters[table]) if len(members) > 1 else [slice(None)]:
            yield numbers[rows] + first, table[rows]
