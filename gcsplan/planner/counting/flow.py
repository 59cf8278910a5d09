"""The objects-constraints network, with a maximum flow that is kept up to date.

Each constraint's unit of flow ends in one of its objects, and each object takes as many units as
it has freedoms (Hoffmann, Lomonosov and Sitharam; Jermann 2002, section 5.3). The residual graph
is all that is stored. A change costs one breadth-first search for each unit that it moves.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


@dataclass(eq=False, slots=True)
class Edge(Generic[Vertex]):
    """One unit of constraint on `ends`. While in the network, `holder` takes its flow."""

    ends: tuple[Vertex, ...]
    subject: Any = None
    holder: Vertex | None = None


class Network(Generic[Vertex]):
    def __init__(self, capacity: Callable[[Vertex], int]) -> None:
        self._capacity = capacity
        self._spare: dict[Vertex, int] = {}
        self.held: dict[Vertex, list[Edge[Vertex]]] = {}
        self.edges_at: dict[Vertex, dict[Edge[Vertex], None]] = {}

    def add(self, vertices: Iterable[Vertex]) -> None:
        for new in vertices:
            if new not in self._spare:
                self._spare[new], self.held[new], self.edges_at[new] = self._capacity(new), [], {}

    def around(self, vertices: Sequence[Vertex]) -> list[Vertex]:
        """The other vertices that share an edge with one of these."""
        near = {end: None for each in vertices for edge in self.edges_at[each] for end in edge.ends}
        for vertex in vertices:
            near.pop(vertex, None)
        return list(near)

    def insert(self, edge: Edge[Vertex]) -> bool:
        """False, and no change, if the edge's flow can go nowhere."""
        self.add(edge.ends)
        if not self.overload(edge.ends, 1):
            return False
        self._route(edge, max(edge.ends, key=self._spare.__getitem__))
        for end in edge.ends:
            self.edges_at[end][edge] = None
        return True

    def remove(self, edge: Edge[Vertex]) -> None:
        if edge.holder is not None:
            self._route(edge, None)
            for end in edge.ends:
                del self.edges_at[end][edge]

    def overload(self, vertices: Sequence[Vertex], amount: int) -> int:
        """How much of `amount` a virtual constraint on `vertices` could still send.

        If that is less than asked, it is the least freedom left in any set that contains them, and
        `reach(vertices)` is the smallest such set.
        """
        spare = sum(map(self._spare.__getitem__, vertices))
        while spare < amount and self._augment(vertices):
            spare += 1
        return min(spare, amount)

    def reach(self, vertices: Iterable[Vertex]) -> list[Vertex]:
        """The vertices that the residual graph leads to."""
        found = list(vertices)
        seen = set(found)
        for vertex in found:
            for edge in self.held[vertex]:
                for end in edge.ends:
                    if end not in seen:
                        seen.add(end)
                        found.append(end)
        return found

    def _augment(self, vertices: Sequence[Vertex]) -> bool:
        """Move one unit of flow away from `vertices`."""
        through: dict[Vertex, Edge[Vertex] | None] = dict.fromkeys(vertices)
        queue = list(vertices)
        for vertex in queue:
            for edge in self.held[vertex]:
                for end in edge.ends:
                    if end not in through:
                        through[end] = edge
                        if self._spare[end]:
                            self._shift(end, through)
                            return True
                        queue.append(end)
        return False

    def _shift(self, end: Vertex, through: dict[Vertex, Edge[Vertex] | None]) -> None:
        while edge := through[end]:
            previous = edge.holder
            assert previous is not None
            self._route(edge, end)
            end = previous

    def _route(self, edge: Edge[Vertex], holder: Vertex | None) -> None:
        if edge.holder is not None:
            self.held[edge.holder].remove(edge)
            self._spare[edge.holder] += 1
        edge.holder = holder
        if holder is not None:
            self.held[holder].append(edge)
            self._spare[holder] -= 1
