"""Maximum matching of equations to unknowns, and the strongly connected blocks that it reveals.

Dulmage and Mendelsohn's decomposition; linear in the edges after the matching. Written here
because most blocks have a handful of equations, where a library's set-up is all of the cost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


def maximum_matching(reads: Sequence[Sequence[int]]) -> dict[int, int]:
    """A maximum matching, as the equation of each matched unknown.

    `reads` lists the unknowns of each equation.
    """
    equation_of: dict[int, int] = {}
    for _, start in sorted([(len(row), equation) for equation, row in enumerate(reads)]):
        _augment(reads, equation_of, start)
    return equation_of


def _augment(reads: Sequence[Sequence[int]], equation_of: dict[int, int], start: int) -> None:
    """Match one more equation, if a breadth-first search finds an unknown that is free."""
    reached_by: dict[int, tuple[int, int] | None] = {start: None}
    queue = [start]
    for equation in queue:
        for unknown in reads[equation]:
            other = equation_of.get(unknown)
            if other is None:
                link: tuple[int, int] | None = equation, unknown
                while link:
                    equation_of[link[1]] = link[0]
                    link = reached_by[link[0]]
                return
            if other not in reached_by:
                reached_by[other] = equation, unknown
                queue.append(other)


def strong_components(successors: Sequence[Sequence[int]]) -> list[list[int]]:
    """The strongly connected components, each after all those that it reaches.

    This is Tarjan's algorithm, without recursion.
    """
    count, met = len(successors), 0
    # Vertices are numbered from 1 as they are met. A finished one's `low` is above all numbers.
    number, low = [0] * count, [0] * count
    open_vertices: list[int] = []
    found = []
    for start in range(count):
        path = [] if number[start] else [(start, iter(successors[start]))]
        while path:
            vertex, rest = path[-1]
            if not number[vertex]:
                met += 1
                number[vertex] = low[vertex] = met
                open_vertices.append(vertex)
            for other in rest:
                if not number[other]:
                    path.append((other, iter(successors[other])))
                    break
                low[vertex] = min(low[vertex], low[other])
            else:
                path.pop()
                if low[vertex] < number[vertex]:
                    low[path[-1][0]] = min(low[path[-1][0]], low[vertex])
                    continue
                component = [open_vertices.pop()]
                while component[-1] != vertex:
                    component.append(open_vertices.pop())
                for member in component:
                    low[member] = count + 1
                found.append(sorted(component))
    return found


def triangular_blocks(reads: Sequence[Sequence[int]]) -> list[tuple[list[int], list[int]]] | None:
    """The equations and unknowns of each smallest block, in solving order.

    None unless equations and unknowns can be paired off exactly.
    """
    equation_of = maximum_matching(reads)
    if not len(reads) == len(equation_of) == len({unknown for row in reads for unknown in row}):
        return None
    blocks = strong_components([[equation_of[unknown] for unknown in row] for row in reads])
    unknown_of = {equation: unknown for unknown, equation in equation_of.items()}
    return [(block, sorted([unknown_of[equation] for equation in block])) for block in blocks]


class MatchedPart(NamedTuple):
    """Some equations and the unknowns that belong with them, both by number."""

    equations: list[int]
    unknowns: list[int]


class Parts(NamedTuple):
    """The coarse Dulmage–Mendelsohn decomposition.

    `over` has more equations than unknowns, `well` as many, and `under` fewer. `blocks` split
    `well`, in solving order.
    """

    over: MatchedPart
    well: MatchedPart
    under: MatchedPart
    blocks: list[MatchedPart]


def coarse_parts(reads: Sequence[Sequence[int]], unknowns: Sequence[int]) -> Parts:
    """The over-, well- and under-determined parts, which every maximum matching agrees on."""
    equation_of = maximum_matching(reads)
    unknown_of = {equation: unknown for unknown, equation in equation_of.items()}
    readers: dict[int, list[int]] = {unknown: [] for unknown in unknowns}
    for equation, row in enumerate(reads):
        for unknown in row:
            readers[unknown].append(equation)

    over = _reached(
        [equation for equation in range(len(reads)) if equation not in unknown_of],
        lambda equation: map(equation_of.__getitem__, reads[equation]),
    )
    under = _reached(
        [unknown for unknown in unknowns if unknown not in equation_of],
        lambda unknown: map(unknown_of.__getitem__, readers[unknown]),
    )
    well = [e for e in range(len(reads)) if e not in over and unknown_of[e] not in under]
    square = {unknown_of[equation] for equation in well}
    blocks = triangular_blocks([[u for u in reads[equation] if u in square] for equation in well])
    return Parts(
        MatchedPart(sorted(over), sorted(unknown_of[e] for e in over if e in unknown_of)),
        MatchedPart(well, sorted(square)),
        MatchedPart(sorted(equation_of[u] for u in under if u in equation_of), sorted(under)),
        [MatchedPart([well[i] for i in rows], columns) for rows, columns in blocks or ()],
    )


def _reached(queue: list[int], successors: Callable[[int], Iterable[int]]) -> set[int]:
    seen = set(queue)
    for vertex in queue:
        for other in successors(vertex):
            if other not in seen:
                seen.add(other)
                queue.append(other)
    return seen
