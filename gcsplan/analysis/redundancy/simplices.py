"""Circuits of bars among generic points, found without algebra.

Triangles in the plane, or tetrahedra in space, glued face to face in a chain are minimally rigid.
One more bar between the chain's two tips makes a circuit; the shortest is the complete graph on 4
or 5 points. A best-first search over faces finds such a chain, visiting each at most once.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model import residuals
from gcsplan.model.system import Equation, Role, System

Face = tuple[int, ...]

# A search with no guide ends after so many faces.
_NEARBY_FACES = 70
# What a hop still to go weighs against a simplex already used.
_GREED = 3
# A chain does not return to its latest points, so many of them.
_REMEMBERED = 60


def generic_bars(system: System) -> dict[Equation, tuple[int, int]]:
    """Given distances between points that no incidence is about, with the points' numbers."""
    special = {
        node
        for e in (*system.equations, *system.conditions)
        if e.role is Role.INCIDENCE and e.relation == "="
        for node in e.nodes
    }
    held = {node for e in system.equations if e.role is Role.HELD for node in e.nodes}
    # Any two points are in general position.
    if len(held) > 2:
        special.update(held)
    for e in system.equations:
        if e.role is Role.DEFINITION and any(node.helper and node in special for node in e.nodes):
            special.update(e.nodes)
    return {
        e: (e.nodes[0].registers[0], e.nodes[1].registers[0])
        for e in system.equations
        if is_given_distance(system, e) and special.isdisjoint(e.nodes)
    }


def is_given_distance(system: System, equation: Equation) -> bool:
    """Whether an equation holds two points at a distance that is no unknown."""
    return (
        equation.residual is residuals.distance
        and len(equation.nodes) == 2
        and system.node_of[equation.arguments[2]] is None
    )


class BarGraph:
    """A graph of bars, which starts empty. `ends` has the points of each bar that it may take."""

    def __init__(self, space: int, ends: dict[Equation, tuple[int, int]]) -> None:
        self.space = space
        self.ends = ends
        self.near: dict[int, set[int]] = defaultdict(set)
        self.bar: dict[tuple[int, ...], Equation] = {}

    def add(self, equations: Iterable[Equation]) -> None:
        """Add those of the equations that are bars between points not yet joined."""
        for equation in equations:
            if equation in self.ends and self.ends[equation] not in self.bar:
                a, b = self.ends[equation]
                self.near[a].add(b)
                self.near[b].add(a)
                self.bar[a, b] = self.bar[b, a] = equation

    def apexes(self, points: Iterable[int]) -> list[int]:
        """The points that have a bar to each of these."""
        return sorted(set.intersection(*[self.near[point] for point in points]))

    def faces(self, points: Sequence[int]) -> Iterator[Face]:
        """The faces among some points, which are in ascending order."""
        for i, first in enumerate(points):
            near = [point for point in points[i + 1 :] if point in self.near[first]]
            if self.space == 2:
                yield from ((first, second) for second in near)
            else:
                yield from ((first, b, c) for b, c in combinations(near, 2) if c in self.near[b])

    def clique(self, target: Equation) -> list[Equation] | None:
        """A circuit through `target` that is a double bar or a complete graph, if there is one."""
        a, b = self.ends[target]
        if (a, b) in self.bar:
            return [target, self.bar[a, b]]
        face = next(self.faces(self.apexes((a, b))), None)
        if face is None:
            return None
        return [target, *(self.bar[pair] for pair in list(combinations((a, b, *face), 2))[1:])]

    def chain(self, target: Equation, guide: BarGraph | None) -> list[Equation] | None:
        """A chain that `target` closes: nearby or, with a `guide` to lead it, at any distance."""
        a, b = sorted(self.ends[target], key=lambda point: len(self.near[point]))
        hops = guide.hops(b, a) if guide else {}
        far = max(hops.values(), default=0) + 1
        before: dict[Face, Face | None] = dict.fromkeys(self.faces(sorted(self.near[a])))
        queue: list[tuple[int, int, Face, Face]] = [(0, 0, face, (a,)) for face in before]
        glued: set[Face] = set()
        while queue and (guide or len(before) < _NEARBY_FACES):
            _, steps, face, behind = heapq.heappop(queue)
            if self.near[b].issuperset(face):
                if chain := self._closed(target, (a, b), face, before):
                    return chain
                continue
            behind = (*face, *behind[:_REMEMBERED])
            for apex in self.apexes(face):
                simplex = tuple(sorted((*face, apex)))
                if apex != a and apex not in behind and simplex not in glued:
                    glued.add(simplex)
                    for other in combinations(simplex, self.space):
                        if other not in before:
                            before[other] = face
                            left = sum([hops.get(point, far) for point in other])
                            heapq.heappush(queue, (steps + _GREED * left, steps + 1, other, behind))
        return None

    def beside(self, target: Equation, earlier: set[int]) -> list[Equation] | None:
        """A chain through the points of an `earlier` one: bars across one gap share most of it."""
        a, b = self.ends[target]
        if earlier.isdisjoint(self.near[a]) or earlier.isdisjoint(self.near[b]):
            return None
        points = earlier | self.near[a] | self.near[b] | {a, b}
        corridor = BarGraph(self.space, self.ends)
        corridor.near.update({point: self.near[point] & points for point in points})
        corridor.bar = self.bar
        return corridor.chain(target, BarGraph(self.space, self.ends))

    def hops(self, start: int, goal: int) -> dict[int, int]:
        """How many bars lie between `start` and each point, as far as just beyond `goal`."""
        hops, layer = {start: 0}, {start}
        for count in range(1, len(self.near) + 1):
            layer = set().union(*[self.near[point] for point in layer]).difference(hops)
            hops.update(dict.fromkeys(layer, count))
            if not layer or hops.get(goal, count) < count:
                break
        return hops

    def _closed(
        self, target: Equation, tips: tuple[int, int], last: Face, before: dict[Face, Face | None]
    ) -> list[Equation] | None:
        """The circuit of the chain that ends at the face `last`, unless it meets itself."""
        faces = [last]
        while previous := before[faces[-1]]:
            faces.append(previous)
        # A chain that comes back to one of its points is no chain.
        if len({point for face in faces for point in face}) != len(faces) + self.space - 1:
            return None
        simplices = [(tips[1], *last), (tips[0], *faces[-1])]
        simplices += [tuple(sorted({*one, *other})) for one, other in pairwise(faces)]
        pairs = (pair for simplex in simplices for pair in combinations(simplex, 2))
        return [target, *dict.fromkeys(map(self.bar.__getitem__, pairs))]

    def stacked_basis(
        self, independent: Sequence[Equation]
    ) -> tuple[list[Equation], dict[int, int]]:
        """A basis made of glued simplices where it can be, and each point's turn in the gluing.

        It has the span of `independent`.
        """
        kept = dict.fromkeys(independent)
        old = BarGraph(self.space, self.ends)
        old.add(independent)
        taken: dict[int, int] = {}
        for start in sorted(self.near):
            if start in taken:
                continue
            free = sorted(point for point in self.near[start] if point not in taken)
            if seed := next(self.faces(free), None):
                points, bars = self._stack(seed, taken)
                inside = [old.bar[p, q] for p in points for q in old.near[p] & points if p < q]
                if len(inside) == self.space * len(points) - twist_count(self.space):
                    for bar in inside:
                        del kept[bar]
                    kept.update(dict.fromkeys(bars))
        return list(kept), taken

    def _stack(self, seed: Face, taken: dict[int, int]) -> tuple[set[int], list[Equation]]:
        """Glue simplices onto a face while points are not `taken`. Gives their points and bars."""
        points, faces = set(seed), [seed]
        taken.update(dict.fromkeys(seed, len(taken)))
        bars = [self.bar[pair] for pair in combinations(seed, 2)]
        seen = {seed}
        for face in faces:
            for apex in self.apexes(face):
                if apex not in taken:
                    taken[apex] = len(taken)
                    points.add(apex)
                    bars += [self.bar[apex, point] for point in face]
                for other in combinations(sorted((*face, apex)), self.space):
                    if apex in points and other not in seen:
                        seen.add(other)
                        faces.append(other)
        return points, bars
