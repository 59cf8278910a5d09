"""Maximum matching of equations to unknowns, and the strongly connected blocks that it reveals.

Dulmage and Mendelsohn's decomposition; linear in the edges after the matching. Written here
because most blocks have a handful of equations, where a library's set-up is all of the cost.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


def maximum_matching(reads: Sequence[Sequence[int]]) -> dict[int, int]:
    """For each matched unknown, its equation. `reads` lists the unknowns of each equation."""
    equation_of: dict[int, int] = {}
    for start in sorted(range(len(reads)), key=lambda equation: len(reads[equation])):
        reached_by: dict[int, tuple[int, int] | None] = {start: None}
        queue = [start]
        for equation in queue:
            free = next((u for u in reads[equation] if u not in equation_of), None)
            if free is not None:
                link: tuple[int, int] | None = equation, free
                while link:
                    equation_of[link[1]] = link[0]
                    link = reached_by[link[0]]
                break
            for unknown in reads[equation]:
                if equation_of[unknown] not in reached_by:
                    reached_by[equation_of[unknown]] = equation, unknown
                    queue.append(equation_of[unknown])
    return equation_of


def strong_components(count: int, successors: Callable[[int], Iterable[int]]) -> list[list[int]]:
    """Tarjan's algorithm without recursion. A component comes after all those that it reaches."""
    number: dict[int, int] = {}
    low: dict[int, int] = {}
    open_vertices: list[int] = []
    found = []
    for start in range(count):
        path = [] if start in number else [(start, iter(successors(start)))]
        while path:
            vertex, rest = path[-1]
            if vertex not in number:
                number[vertex] = low[vertex] = len(number)
                open_vertices.append(vertex)
            for other in rest:
                if other not in number:
                    path.append((other, iter(successors(other))))
                    break
                if other in low:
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
                    del low[member]
                found.append(sorted(component))
    return found


def triangular_blocks(reads: Sequence[Sequence[int]]) -> list[tuple[list[int], list[int]]] | None:
    """The equations and unknowns of each smallest block, in solving order.

    None unless equations and unknowns can be paired off exactly.
    """
    equation_of = maximum_matching(reads)
    if len(equation_of) < len(reads) or any(u not in equation_of for row in reads for u in row):
        return None
    unknown_of = {equation: unknown for unknown, equation in equation_of.items()}
    blocks = strong_components(
        len(reads), lambda equation: map(equation_of.__getitem__, reads[equation])
    )
    return [(block, sorted(unknown_of[equation] for equation in block)) for block in blocks]


class Part(NamedTuple):
    equations: list[int]
    unknowns: list[int]


class Parts(NamedTuple):
    """More equations than unknowns, as many, and fewer; `blocks` split `well` in solving order."""

    over: Part
    well: Part
    under: Part
    blocks: list[Part]


def coarse_parts(reads: Sequence[Sequence[int]], unknowns: Sequence[int]) -> Parts:
    """The three parts, which are the same for every maximum matching."""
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
        Part(sorted(over), sorted(unknown_of[e] for e in over if e in unknown_of)),
        Part(well, sorted(square)),
        Part(sorted(equation_of[u] for u in under if u in equation_of), sorted(under)),
        [Part([well[i] for i in rows], columns) for rows, columns in blocks or ()],
    )


def _reached(queue: list[int], successors: Callable[[int], Iterable[int]]) -> set[int]:
    seen = set(queue)
    for vertex in queue:
        for other in successors(vertex):
            if other not in seen:
                seen.add(other)
                queue.append(other)
    return seen
