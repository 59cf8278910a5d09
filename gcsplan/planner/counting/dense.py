"""Dense: the smallest set round some vertices that an overload shows to have little freedom.

Hoffmann, Lomonosov and Sitharam; Jermann 2002, sections 5.3 and 7.3. An overload costs one search
of the network for each of its units. Where the set that it finds is of no use, as a bar in space
is, the overload is spread over its neighbours too, a bounded number of times.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from gcsplan.planner.counting.flow import Network

_Vertex = TypeVar("_Vertex", bound=Hashable)
_MOST_NEIGHBOURS_ADDED = 3


def dense_part(
    network: Network,
    start: Sequence[_Vertex],
    most_freedom: int,
    accepts: Callable[[list[_Vertex], int], bool],
    neighbours: Callable[[list[_Vertex]], Iterable[_Vertex]],
    most_overloads: int = 64,
) -> list[_Vertex] | None:
    """The smallest set round `start` that has at most `most_freedom` and is accepted, or None.

    `accepts` sees a set and its freedom; `neighbours` says where a refused one might grow.
    """
    level = [list(start)]
    tried: set[frozenset[_Vertex]] = set()
    for _ in range(_MOST_NEIGHBOURS_ADDED + 1):
        found, wider = [], []
        for seed in level:
            freedom = network.overload(seed, most_freedom + 1)
            if freedom > most_freedom:
                continue
            part = network.reach(seed)
            if accepts(part, freedom):
                found.append(part)
                continue
            for neighbour in neighbours(part):
                if len(tried) == most_overloads:
                    break
                larger = [*seed, neighbour]
                key = frozenset(larger)
                if key not in tried:
                    tried.add(key)
                    wider.append(larger)
        if found:
            return min(found, key=len)
        level = wider
    return None
