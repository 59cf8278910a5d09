"""The graph of nodes and the equations that join them: components and orders of traversal."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np

from gcsplan.model.system import Equation, Node
from gcsplan.numeric import buffers

Incidence = dict[Node, list[Equation]]


def incidence(equations: Iterable[Equation]) -> Incidence:
    """The equations that read each node. Any other node has none."""
    found: Incidence = {}
    for equation in equations:
        for node in equation.nodes:
            if node in found:
                found[node].append(equation)
            else:
                found[node] = [equation]
    return defaultdict(list, found)


def components(
    nodes: Sequence[Node], equations: Sequence[Equation]
) -> list[tuple[list[Node], list[Equation]]]:
    """The nodes and equations of each connected component.

    The equations read no other nodes. Those on no node are in no component.
    """
    number = dict(zip(nodes, range(len(nodes))))
    forest = np.arange(len(nodes), dtype=np.intp)
    parent = buffers.integers(forest)
    for node in nodes:
        if node.direction in number:
            parent[_root(parent, number[node])] = _root(parent, number[node.direction])
    for equation in equations:
        first = -1
        for node in equation.nodes:
            root = _root(parent, number[node])
            first = root if first < 0 else first
            parent[root] = first
    found: dict[int, tuple[list[Node], list[Equation]]] = {}
    for i in range(len(nodes)):
        root = _root(parent, i)
        if root not in found:
            found[root] = [], []
        found[root][0].append(nodes[i])
    for equation in equations:
        if equation.nodes:
            found[_root(parent, number[equation.nodes[0]])][1].append(equation)
    return list(found.values())


def _root(parent: Any, i: int) -> int:
    """The root of a tree of numbers. The path to it is halved on the way."""
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


class Graph:
    """Some `nodes` and `equations`, by number. Any other node that the equations read is left out.

    It is two sets of compressed rows. The nodes of equation `k` are those of `_ends` from
    `_first_end[k]` up to `_first_end[k + 1]`. `_links` has the equations of each node in that way.
    """

    def __init__(self, nodes: Iterable[Node], equations: Iterable[Equation]) -> None:
        self.nodes, self.equations = list(nodes), list(equations)
        self._number = {node: i for i, node in enumerate(self.nodes)}
        size = 0
        for equation in self.equations:
            size += len(equation.nodes)
        sizes = size, len(self.equations) + 1, size, len(self.nodes) + 1
        self._arrays = [np.zeros(each, np.intp) for each in sizes]
        self._ends = buffers.integers(self._arrays[0])
        self._first_end = buffers.integers(self._arrays[1])
        self._links = buffers.integers(self._arrays[2])
        self._first_link = buffers.integers(self._arrays[3])
        self._fill()

    def _fill(self) -> None:
        """List each equation's nodes, and then each node's equations by a counting sort."""
        at = 0
        for row, equation in enumerate(self.equations):
            for node in equation.nodes:
                i = self._number.get(node, -1)
                if i >= 0:
                    self._ends[at] = i
                    self._first_link[i] += 1
                    at += 1
            self._first_end[row + 1] = at
        for i in range(len(self.nodes)):
            self._first_link[i + 1] += self._first_link[i]
        for row in range(len(self.equations) - 1, -1, -1):
            for at in range(self._first_end[row], self._first_end[row + 1]):
                i = self._ends[at]
                self._first_link[i] -= 1
                self._links[self._first_link[i]] = row

    def breadth_first(self, first: Iterable[Node], whole: bool = True) -> dict[Node, int]:
        """Each node's place in a search that starts from all of `first`.

        To cover the `whole` graph, it starts again from the first node that it has not reached.
        """
        order = [self._number[node] for node in dict.fromkeys(first) if node in self._number]
        is_met = bytearray(len(self.nodes))
        for i in order:
            is_met[i] = True
        place: dict[Node, int] = {}
        unmet = 0
        while len(place) < len(order) or (whole and len(place) < len(self.nodes)):
            if len(place) == len(order):
                unmet = is_met.index(False, unmet)
                is_met[unmet] = True
                order.append(unmet)
            i = order[len(place)]
            place[self.nodes[i]] = len(place)
            for link in range(self._first_link[i], self._first_link[i + 1]):
                row = self._links[link]
                for at in range(self._first_end[row], self._first_end[row + 1]):
                    if not is_met[self._ends[at]]:
                        is_met[self._ends[at]] = True
                        order.append(self._ends[at])
        return place

    def peel(
        self, order: Iterable[Node], holds: Callable[[Node, list[Equation]], bool] | None = None
    ) -> tuple[list[Node], list[Equation]]:
        """Take away, latest in `order` first, nodes with no more equations left than registers.

        `order` has every node. Read backwards, the nodes taken are an order in which each can be
        placed on its own. `holds` may refuse a node and its equations. Returns the nodes taken, and
        the equations left.
        """
        numbers = [self._number[node] for node in order]
        # For each node, its place in the order, and how many more equations it has than registers.
        arrays = np.zeros((2, len(self.nodes)), np.intp)
        place, spare = buffers.integers(arrays[0]), buffers.integers(arrays[1])
        ready = []
        for k in range(len(numbers) - 1, -1, -1):
            i = numbers[k]
            node = self.nodes[i]
            place[i] = k
            spare[i] = self._first_link[i + 1] - self._first_link[i] - len(node.registers)
            if spare[i] <= 0:
                ready.append(-k)
        is_gone, is_taken = bytearray(len(self.nodes)), bytearray(len(self.equations))
        peeled: list[Node] = []
        while ready:
            i = numbers[-heappop(ready)]
            if is_gone[i] or (holds and not holds(self.nodes[i], self._left_at(i, is_taken))):
                continue
            is_gone[i] = True
            peeled.append(self.nodes[i])
            for link in range(self._first_link[i], self._first_link[i + 1]):
                row = self._links[link]
                if is_taken[row]:
                    continue
                is_taken[row] = True
                for at in range(self._first_end[row], self._first_end[row + 1]):
                    other = self._ends[at]
                    spare[other] -= 1
                    if spare[other] <= 0 and not is_gone[other]:
                        heappush(ready, -place[other])
        return peeled, [each for row, each in enumerate(self.equations) if not is_taken[row]]

    def _left_at(self, i: int, is_taken: bytearray) -> list[Equation]:
        left = []
        for link in range(self._first_link[i], self._first_link[i + 1]):
            if not is_taken[self._links[link]]:
                left.append(self.equations[self._links[link]])
        return left


def minimum_degree(equations: Sequence[Equation]) -> dict[Node, int]:
    """Each node's place in an order of elimination that keeps fill low."""
    number: dict[Node, int] = {}
    near: list[set[int]] = []
    for equation in equations:
        members = [number.setdefault(node, len(number)) for node in equation.nodes]
        while len(near) < len(number):
            near.append(set())
        for i in members:
            own = near[i]
            for other in members:
                own.add(other)
    nodes, count = list(number), len(number)
    # A degree and a node's number are one integer, which compares faster than a pair.
    waiting = [len(own) * count + i for i, own in enumerate(near)]
    heapify(waiting)
    place: dict[Node, int] = {}
    while waiting:
        entry = heappop(waiting)
        i = entry % count
        own = near[i]
        if entry // count == len(own):
            place[nodes[i]] = len(place)
            own.discard(i)
            for other in own:
                others = near[other]
                others |= own
                others.discard(i)
                heappush(waiting, len(others) * count + other)
            own.clear()
    return place


def in_order(equations: Sequence[Equation], place: dict[Node, int]) -> list[Equation]:
    """The equations by role, lowest first, and then by the earliest of their nodes in `place`."""
    keys, count = [], len(place)
    for equation in equations:
        role, first = equation.role, count if equation.nodes else 0
        for node in equation.nodes:
            each = place[node]
            first = min(first, each)
        keys.append(role * (count + 1) + first)
    return [equations[i] for i in sorted(range(len(keys)), key=keys.__getitem__)]
