"""The number of a plan's solutions, without a list (AND/OR search; Dechter and Mateescu 2007).

Once a step has taken a branch, the steps after it may fall into groups that share nothing more.
Each group is counted alone, and the counts are multiplied. A group made of bars has the same count
wherever the points that it hangs on lie, so it is counted once for each shape of those.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from gcsplan.backends.enumerate.identity import Identity, Seen, frames_a_direction
from gcsplan.backends.enumerate.walk import Branch, Walk
from gcsplan.model.residuals import distance
from gcsplan.model.system import Registers, bind
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import LENGTH, UNIT
from gcsplan.numeric.tolerances import SAME, SHAPE_GRID
from gcsplan.plan.construction import Construction
from gcsplan.plan.step import Step

# The cache of counts: points in a shape, whose key holds all their distances, and shapes kept.
_MOST_SUPPORTS, _MOST_SHAPES = 8, 200_000

_Shape = tuple[int, ...]


@dataclass
class _Frame:
    """A step under way: `total` over its finished branches, `product` over this one's groups."""

    step: int
    branches: Iterator[Branch]
    total: int = 0
    product: int = 0
    groups: list[int] = field(default_factory=list)
    shape: _Shape | None = None


class SolutionCounter:
    """Counts the solutions of a walk, group by group.

    `walk` must stand at a leaf, so that the steps outside a group always have values.
    """

    def __init__(self, walk: Walk, identity: Identity) -> None:
        self._walk, self._identity = walk, identity
        self._moves, self._groups = _group_tree(walk.steps)
        self._supports = _supports(walk.program.construction, self._moves, self._groups)
        self._counted: dict[_Shape, int] = {}
        self._stack: list[_Frame] = []

    def count(self) -> int:
        """The number of distinct solutions."""
        root = _Frame(step=-1, branches=iter(()), product=1, groups=self._groups[-1].copy())
        stack = self._stack = [root]
        while True:
            frame = stack[-1]
            if frame.product and frame.groups:
                step = frame.groups.pop()
                shape = self._shape(step)
                if shape in self._counted:
                    frame.product *= self._counted[shape]
                    continue
                branches = list(self._walk.branches(step))
                if self._are_told_apart(step, branches):
                    stack.append(_Frame(step, iter(branches), shape=shape))
                else:
                    frame.product *= self._listed(step)
                continue
            frame.total += frame.product
            frame.product = 0
            if branch := next(frame.branches, None):
                self._walk.take(frame.step, branch)
                frame.product, frame.groups = 1, self._groups[frame.step].copy()
                continue
            stack.pop()
            if not stack:
                return frame.total
            stack[-1].product *= frame.total
            if frame.shape:
                if len(self._counted) == _MOST_SHAPES:
                    self._counted.clear()
                self._counted[frame.shape] = frame.total

    def _shape(self, group: int) -> _Shape | None:
        """The cache key of a group of bars: the distances among the points that it hangs on."""
        if group not in self._supports:
            return None
        registers, supports = self._walk.registers, self._supports[group]
        points = [[registers[i] / self._walk.unit(i) for i in point] for point in supports]
        return group, *[round(math.dist(p, q) / SHAPE_GRID) for p, q in combinations(points, 2)]

    def at_least(self) -> int:
        """A lower bound on the count, from the work so far."""
        below = 0
        for frame in reversed(self._stack.copy()):
            below = frame.total + (0 if frame.groups else frame.product * below)
        return below

    def _are_told_apart(self, number: int, branches: list[Branch]) -> bool:
        """Whether no two branches can end in one figure, as a direction and its reverse can."""
        step, roles = self._walk.steps[number], self._walk.program.construction.roles
        if frames_a_direction(step, roles):
            return False
        turns = any(roles[register] == UNIT for register in step.unknowns)
        marks = []
        for branch in branches:
            self._walk.take(number, branch)
            mark = [self._walk.registers[i] / self._walk.unit(i) for i in step.unknowns]
            marks.append(list(map(abs, mark)) if turns else mark)
        return all(math.dist(a, b) > 10 * SAME for a, b in combinations(marks, 2))

    def _listed(self, top: int) -> int:
        """The count of the group under step `top`, by listing its distinct figures."""
        members = [top]
        for member in members:
            members += self._groups[member]
        seen = Seen()
        count = 0
        for _ in self._walk.leaves(sorted(members + self._moves)):
            if seen.add(self._identity(self._walk.registers), self._walk.resolution):
                count += 1
        return count


def _supports(
    construction: Construction, moves: list[int], groups: list[list[int]]
) -> dict[int, list[Registers]]:
    """For the groups that are nothing but bars of given lengths, the points they hang on."""
    space, steps, roles = construction.space, construction.steps, construction.roles
    bar = bind(distance, ((0,) * space, (0,) * space, 0))[0]
    computed = {register for step in steps for register in step.writes()}
    supports: dict[int, list[Registers]] = {}
    for i in sorted(set(range(len(steps))).difference(moves), reverse=True):
        bars, own = steps[i].equations + steps[i].tests, set(steps[i].writes())
        if (
            own != set(steps[i].unknowns)
            or any(e.formula is not bar or e.slots[-1] in computed for e in bars)
            or any(group not in supports for group in groups[i])
        ):
            continue
        points = [end for e in bars for end in (e.slots[:space], e.slots[space:-1])]
        points += [point for group in groups[i] for point in supports[group]]
        outside = [point for point in dict.fromkeys(points) if not own.issuperset(point)]
        whole = all(k not in own and roles[k] == LENGTH for point in outside for k in point)
        if whole and len(outside) <= _MOST_SUPPORTS:
            supports[i] = outside
    return supports


def _group_tree(steps: Sequence[Step]) -> tuple[list[int], list[list[int]]]:
    """The steps that only carry results along, and for each other step the groups under it.

    A group goes by its first step. The last entry has the groups that stand under no step.
    """
    number = {step.id: i for i, step in enumerate(steps)}
    users: list[list[int]] = [[] for _ in steps]
    groups: list[list[int]] = [[] for _ in range(len(steps) + 1)]
    joined: Partition[int] = Partition()
    moves, others = [], []
    for i in reversed(range(len(steps))):
        step = steps[i]
        only_moves = step.op in ("fit", "place-cluster", "copy")
        if only_moves and not (users[i] or step.tests or step.signs):
            moves.append(i)
            continue
        others.append(i)
        for user in users[i]:
            if (group := joined.find(user)) != i:
                joined.join(i, group)
                groups[i].append(group)
        for need in step.needs:
            users[number[need]].append(i)
    groups[-1] = [i for i in others if joined.find(i) == i]
    return moves, groups
