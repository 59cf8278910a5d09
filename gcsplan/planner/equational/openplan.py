"""OpenPlan (Trombettoni; Jermann 2002, section 4.1.1): take away smallest free blocks in turn.

A block is free when no equation outside it reads its unknowns, so it can be solved last; the
unknowns that no block needs are the inputs. The smallest is found by branch and bound, which is
exponential, until `BUDGET` sets have been looked at. From then on it is the best of a few greedy
growths, each of them linear. Under a ceiling, only blocks that stay below it are sought.
"""

from __future__ import annotations

import heapq
from functools import cache

from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.numeric.elimination import Echelon
from gcsplan.planner.clusters import CeilingExceeded
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace

BUDGET = 20_000
_GREEDY_STARTS = 8

# Groups, their equations and weight, the neighbours of all but the last, and those to leave out.
_Growth = tuple[list[int], set[int], int, set[int], frozenset[int]]


class _Graph:
    """Equations, and groups of unknowns: those of one node that the same equations read."""

    def __init__(self, work: Workspace, task: Task, ceiling: float) -> None:
        self.work, self.ceiling = work, ceiling
        self.budget = BUDGET
        self.equations = [e for e in task.basis if not _is_unit_length(e)]
        # Those that count towards a block's size.
        self.stated = {k for k, e in enumerate(self.equations) if e.role > Role.DEFINITION}
        readers: dict[int, list[int]] = {}
        for number, equation in enumerate(self.equations):
            for register in _registers_read(equation):
                readers.setdefault(register, []).append(number)
        groups: dict[tuple[Node, tuple[int, ...]], list[int]] = {}
        for node in sorted(task.nodes, key=task.place.__getitem__, reverse=True):
            for register in node.registers:
                groups.setdefault((node, tuple(readers.get(register, ()))), []).append(register)
        self.node = [node for node, _ in groups]
        self.registers = list(groups.values())
        # A group's freedoms: a unit vector has one fewer than its registers.
        self.weight = [
            len(own) - 1 if node.kind is Kind.DIRECTION else len(own)
            for node, own in zip(self.node, self.registers)
        ]
        self.read_by = {group: set(key[1]) for group, key in enumerate(groups)}
        self.reads: list[list[int]] = [[] for _ in self.equations]
        for group, equations in self.read_by.items():
            for number in equations:
                self.reads[number].append(group)

    def equations_of(self, groups: list[int]) -> set[int]:
        return set().union(*(self.read_by[group] for group in groups))

    def is_allowed(self, equations: set[int]) -> bool:
        return len(equations) <= self.ceiling or len(equations & self.stated) <= self.ceiling

    def is_regular(self, groups: list[int]) -> bool:
        """Whether these unknowns can satisfy all that reads them, whatever the others are."""
        witness = self.work.witness
        column = {i: -place for place, group in enumerate(groups) for i in self.registers[group]}
        directions = [self.node[g] for g in groups if self.node[g].kind is Kind.DIRECTION]
        equations = [norm for node in directions for norm in self.work.norms(node)]
        equations += [self.equations[number] for number in sorted(self.equations_of(groups))]
        echelon = Echelon(witness.tolerance, column.__getitem__)
        rows = ({i: x for i, x in witness.row(e).items() if i in column} for e in equations)
        return all(map(echelon.add, rows))

    def grown(self, start: int, limit: int) -> list[int] | None:
        """A free block of fewer than `limit` equations, by adding the cheapest group each time."""
        groups: dict[int, None] = {}
        equations: set[int] = set()
        cost: dict[int, int] = {}
        waiting = [(0, start)]
        weight = patience = 0
        while waiting:
            group = heapq.heappop(waiting)[1]
            if group in groups:
                continue
            groups[group] = None
            weight += self.weight[group]
            for number in self.read_by[group] - equations:
                equations.add(number)
                for other in self.reads[number]:
                    cost[other] = cost.get(other, len(self.read_by[other]) - self.weight[other]) - 1
                    heapq.heappush(waiting, (cost[other], other))
            if len(equations) >= limit:
                return None
            if patience <= len(equations) <= weight:
                if self.is_regular(list(groups)):
                    break
                # Ranks are dear, so the next is taken only once the block is a quarter larger.
                patience = len(equations) * 5 // 4 + 1
        return list(groups)

    def smallest(self) -> list[int]:
        """The groups of the smallest free block that can be found."""
        best: list[int] = []
        limit = len(self.equations) + 1
        starts = sorted(self.read_by, key=lambda g: len(self.read_by[g]) - self.weight[g])
        for start in starts[:_GREEDY_STARTS]:
            if found := self.grown(start, limit):
                best, limit = found, len(self.equations_of(found))
        best = self._exact(starts, limit) or best
        if not self.is_allowed(self.equations_of(best)):
            raise CeilingExceeded
        return best

    def _exact(self, starts: list[int], limit: int) -> list[int]:
        """The smallest free block of fewer than `limit` equations that the budget lets it find."""

        @cache
        def neighbours(group: int) -> set[int]:
            return {other for number in self.read_by[group] for other in self.reads[number]}

        best: list[int] = []
        # Each connected set is met once: a group that was passed over stays out.
        passed: frozenset[int] = frozenset()
        for start in starts:
            stack: list[_Growth] = [([], set(), 0, {start}, passed)]
            while stack and self.budget:
                groups, equations, weight, near, out = stack.pop()
                if groups:
                    near = near | neighbours(groups[-1])
                for group in sorted(near - out):
                    out |= {group}
                    more = equations | self.read_by[group]
                    heavier = weight + self.weight[group]
                    if len(more) >= limit or not self.is_allowed(more):
                        continue
                    if len(more) <= heavier and self.is_regular([*groups, group]):
                        best, limit = [*groups, group], len(more)
                    else:
                        stack.append(([*groups, group], more, heavier, near, out))
                self.budget -= 1
            if not self.budget:
                break
            passed |= {start}
        return best

    def remove(self, groups: list[int]) -> list[int]:
        """Take a block away. Returns the groups that have lost equations."""
        equations = sorted(self.equations_of(groups))
        for group in groups:
            del self.read_by[group]
        touched = []
        for number in equations:
            for group in self.reads[number]:
                if group in self.read_by:
                    self.read_by[group].remove(number)
                    touched.append(group)
        return touched


def _registers_read(equation: Equation) -> set[int]:
    """The registers that an equation reads, with all of a unit vector's if it reads one."""
    whole = (node for node in equation.nodes if node.kind is not Kind.POINT)
    return set(equation.slots).union(*(node.registers for node in whole))


def _is_unit_length(equation: Equation) -> bool:
    return equation.role is Role.NORM and len(equation.nodes) == 1


def solving_order(work: Workspace, task: Task, ceiling: float) -> tuple[list[Node], bool]:
    """The nodes, inputs first and each block before those that read it; and whether it is exact.

    Raises `CeilingExceeded` if some block has to be larger than `ceiling`.
    """
    graph = _Graph(work, task, ceiling)
    taken: list[int] = []
    singles = sorted((len(equations), group) for group, equations in graph.read_by.items())
    while graph.read_by:
        if singles:
            size, group = heapq.heappop(singles)
            fresh = group in graph.read_by and size == len(graph.read_by[group])
            if not fresh or size > graph.weight[group] or not graph.is_regular([group]):
                continue
            block = [group]
        else:
            block = graph.smallest()
        taken += block
        for group in graph.remove(block):
            heapq.heappush(singles, (len(graph.read_by[group]), group))
    return list(dict.fromkeys(graph.node[group] for group in reversed(taken))), graph.budget > 0
