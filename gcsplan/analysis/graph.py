"""The graph of nodes and the equations that join them: components and orders of traversal."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from gcsplan.model.system import Equation, Node
from gcsplan.numeric.partition import Partition

Incidence = dict[Node, list[Equation]]


def incidence(equations: Iterable[Equation]) -> Incidence:
    at: Incidence = defaultdict(list)
    for equation in equations:
        for node in equation.nodes:
            at[node].append(equation)
    return at


def components(
    nodes: Sequence[Node], equations: Sequence[Equation]
) -> list[tuple[list[Node], list[Equation]]]:
    """The parts that no equation joins. Equations on no node are in none."""
    parts: Partition[Node] = Partition()
    for node in nodes:
        if node.direction:
            parts.join(node.direction, node)
    joining = parts.connect(equations, attrgetter("nodes"))
    return [(group, joining.get(parts.find(group[0]), [])) for group in parts.groups(nodes)]


def breadth_first(first: Iterable[Node], rest: Iterable[Node], at: Incidence) -> dict[Node, int]:
    """Each node's place in a search that starts from all of `first`, then from any of `rest`."""
    order = list(dict.fromkeys(first))
    place = {node: i for i, node in enumerate(order)}
    done, others = 0, iter(rest)
    while True:
        if done == len(order):
            start = next((node for node in others if node not in place), None)
            if start is None:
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
    left = {node: len(at.get(node, ())) for node in nodes}
    ready = [-place[node] for node in nodes if left[node] <= len(node.registers)]
    heapq.heapify(ready)
    taken: dict[Equation, None] = {}
    peeled: list[Node] = []
    while ready:
        node = nodes[-heapq.heappop(ready)]
        if node not in left:
            continue
        equations = [equation for equation in at.get(node, ()) if equation not in taken]
        if holds and not holds(node, equations):
            continue
        del left[node]
        peeled.append(node)
        for equation in equations:
            taken[equation] = None
            for other in equation.nodes:
                if other in left:
                    left[other] -= 1
                    if left[other] <= len(other.registers):
                        heapq.heappush(ready, -place[other])
    return peeled, taken


def minimum_degree(equations: Sequence[Equation]) -> dict[Node, int]:
    """Each node's place in an order of elimination that keeps fill low."""
    number: dict[Node, int] = {}
    near: list[set[int]] = []
    for equation in equations:
        members = [number.setdefault(node, len(number)) for node in equation.nodes]
        near += [set() for _ in range(len(number) - len(near))]
        for member in members:
            near[member].update(members)
    nodes = list(number)
    waiting = [(len(others), i) for i, others in enumerate(near)]
    heapq.heapify(waiting)
    place: dict[Node, int] = {}
    while waiting:
        degree, i = heapq.heappop(waiting)
        if nodes[i] not in place and degree == len(near[i]):
            place[nodes[i]] = len(place)
            near[i].discard(i)
            for other in near[i]:
                near[other] |= near[i]
                near[other].discard(i)
                heapq.heappush(waiting, (len(near[other]), other))
    return place
