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


def breadth_first(first: Iterable[Node], rest: Iterable[Node], at: Incidence) -> dict[Node, int]:
    """Each node's place in a search that starts from all of `first`, then from any of `rest`."""
    order = list(dict.fromkeys(first))
    place = {node: i for i, node in enumerate(order)}
    done, others = 0, iter(rest)
    while True:
        if done == len(order):
            for start in others:
                if start not in place:
                    break
            else:
                return place
            place[start] = len(order)
            order.append(start)
        for equation in at.get(order[done], ()):
            for node in equation.nodes:
                if node not in place:
                    place[node] = len(order)
                    order.append(node)
        done += 1


def peel(
    at: Incidence,
    place: dict[Node, int],
    holds: Callable[[Node, list[Equation]], bool] | None = None,
) -> tuple[list[Node], dict[Equation, None]]:
    """Take away, latest in `place` first, nodes with no more equations left than registers.

    Read backwards, the nodes taken are an order in which each can be placed on its own. `holds`
    may refuse a node and its equations. Returns the nodes and the equations taken.
    """
    nodes = list(place)
    # For each place, how many more equations its node has left than registers.
    spare = [len(at.get(node, ())) - len(node.registers) for node in nodes]
    gone = [False] * len(nodes)
    ready = [-i for i in range(len(nodes) - 1, -1, -1) if spare[i] <= 0]
    taken: dict[Equation, None] = {}
    peeled: list[Node] = []
    while ready:
        i = -heappop(ready)
        if gone[i]:
            continue
        node = nodes[i]
        equations = [equation for equation in at.get(node, ()) if equation not in taken]
        if holds and not holds(node, equations):
            continue
        gone[i] = True
        peeled.append(node)
        for equation in equations:
            taken[equation] = None
            for other in equation.nodes:
                i = place.get(other, -1)
                if i >= 0 and not gone[i]:
                    count = spare[i]
                    spare[i] = count - 1
                    if count <= 1:
                        heappush(ready, -i)
    return peeled, taken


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
