"""Where a figure's numbers lie in an array, and which of them each of its conditions reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, count

import numpy as np

from gcsplan.model.system import ZERO, Registers, Tolerance
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import gatherer
from gcsplan.numeric.rows import Rows, joined, letters_at
from gcsplan.plan.step import Condition


@dataclass(frozen=True, slots=True, eq=False)
class ConditionGroup:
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
    It also holds the `others` that users see, and those that are only `measured`.
    `tolerances` are by the register that their equation reads.
    `table` has the conditions on positions. `letters` has the role at each position, and `patterns`
    those of each condition's inputs.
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
        self.table = Rows(self.conditions)
        self._shown = [*chain(*points), *others, ZERO]
        self.place = np.zeros(len(roles), np.intp)
        self.registers = self.table.arrange(self._shown, measured, self.place)
        self.letters = letters_at(roles, self.registers)
        self.patterns = self.table.patterns(self.letters)
        self.gather = gatherer(self.registers)
        shape = len(points), len(points[0]) if points else 0
        self.points = self.place[joined(points)].reshape(shape).T.copy()

    @cached_property
    def objects(self) -> set[int]:
        """The registers of the points and of the others that users see."""
        return set(self._shown)

    def reads(self, is_marked: np.ndarray) -> np.ndarray:
        """For each condition, whether it reads one of the positions that are marked."""
        rows, positions = self.table.below(len(self.registers))
        return np.bincount(rows, is_marked[positions], len(self.conditions)) > 0

    @cached_property
    def groups(self) -> list[ConditionGroup]:
        """The conditions, sorted into those that are alike."""
        groups: dict[tuple[Formula, str, str, bool], list[int]] = {}
        for number, (condition, pattern) in enumerate(zip(self.conditions, self.patterns)):
            kind = condition.formula, condition.relation, pattern, number >= self.first_sense
            groups.setdefault(kind, []).append(number)
        starts, positions = self.table.starts, self.table.slots
        return [
            ConditionGroup(
                *kind, np.array(own), positions[starts[own] + np.arange(len(kind[2]))[:, None]]
            )
            for kind, own in groups.items()
        ]

    @cached_property
    def position(self) -> dict[int, int]:
        """`place`, for looking up one register at a time."""
        return dict(zip(self.registers.tolist(), count()))

    def has_role(self, roles: str) -> np.ndarray:
        """For each position, whether its register has one of these roles."""
        return np.frombuffer(bytearray(self.letters, "ascii").translate(_marking(roles)), bool)


@cache
def _marking(letters: str) -> bytes:
    """The table that translates these letters to 1, and all others to 0."""
    return bytes([chr(code) in letters for code in range(256)])
