"""The objects-constraints network, with a maximum flow that is kept up to date.

Each constraint's unit of flow ends in one of its objects, and each object takes as many units as
it has freedoms (Hoffmann, Lomonosov and Sitharam; Jermann 2002, section 5.3). The residual graph
is all that is stored. A change costs one breadth-first search for each unit that it moves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any


class Edge:
    """One unit of constraint on the vertices `ends`."""

    __slots__ = ("_holder", "_sites", "ends", "subject")

    def __init__(self, ends: tuple[Any, ...], subject: Any = None) -> None:
        self.ends, self.subject = ends, subject
        self._sites: list[_Site] = []
        self._holder: _Site | None = None

    @property
    def is_in_network(self) -> bool:
        """Whether it has been inserted, and not removed since."""
        return self._holder is not None


class _Site:
    """A vertex in the network. It takes the flow of the edges `held`, and has room to `spare`.

    `search` numbers the last search that reached it, and `through` is the edge that it came by.
    """

    __slots__ = ("edges", "held", "search", "spare", "through", "vertex")

    def __init__(self, vertex: Any, capacity: int) -> None:
        self.vertex = vertex
        self.spare = capacity
        self.edges: dict[Edge, None] = {}
        self.held: list[Edge] = []
        self.search = 0
        self.through: Edge | None = None


class Network:
    """A flow network of constraints on objects.

    Any hashable object is a vertex, with the freedoms that `capacity` gives it.
    """

    def __init__(self, capacity: Callable[[Any], int]) -> None:
        self._capacity = capacity
        self._sites: dict[Any, _Site] = {}
        self._searches = 0

    def edges_at(self, vertex: Any) -> dict[Edge, None]:
        """The edges that have a vertex among their ends."""
        return self._site(vertex).edges

    def held_by(self, vertex: Any) -> list[Edge]:
        """The edges whose flow ends in a vertex."""
        return self._site(vertex).held

    def around(self, vertices: Sequence[Any]) -> list[Any]:
        """The other vertices that share an edge with one of these."""
        found = []
        for site in self._start(vertices):
            for edge in site.edges:
                for end in edge._sites:
                    if end.search != self._searches:
                        end.search = self._searches
                        found.append(end.vertex)
        return found

    def insert(self, edge: Edge) -> bool:
        """Add an edge. Returns False, and adds nothing, if its flow can go nowhere."""
        if not self.overload(edge.ends, 1):
            return False
        edge._sites = self._start(edge.ends)
        roomiest = edge._sites[0]
        for site in edge._sites:
            site.edges[edge] = None
            if site.spare > roomiest.spare:
                roomiest = site
        _route(edge, roomiest)
        return True

    def remove(self, edge: Edge) -> None:
        """Take an edge out, which frees the unit of capacity that it held."""
        _route(edge, None)
        for site in edge._sites:
            del site.edges[edge]
            if not site.edges:
                del self._sites[site.vertex]
        edge._sites.clear()

    def overload(self, vertices: Sequence[Any], amount: int) -> int:
        """How much of `amount` a virtual constraint on `vertices` could still send.

        If that is less than asked, it is the least freedom left in any set that contains them, and
        `reach(vertices)` is the smallest such set.
        """
        sites = self._start(vertices)
        spare = 0
        for site in sites:
            spare += site.spare
        while spare < amount and self._augment(sites.copy()):
            spare += 1
        return min(spare, amount)

    def reach(self, vertices: Iterable[Any]) -> list[Any]:
        """The vertices that the residual graph leads to."""
        found = self._start(vertices)
        for site in found:
            for edge in site.held:
                for end in edge._sites:
                    if end.search != self._searches:
                        end.search = self._searches
                        found.append(end)
        return [site.vertex for site in found]

    def _site(self, vertex: Any) -> _Site:
        site = self._sites.get(vertex)
        if site is None:
            site = self._sites[vertex] = _Site(vertex, self._capacity(vertex))
        return site

    def _start(self, vertices: Iterable[Any]) -> list[_Site]:
        """The first sites of a new search."""
        sites = [self._site(vertex) for vertex in vertices]
        self._mark(sites)
        return sites

    def _mark(self, sites: list[_Site]) -> None:
        self._searches += 1
        for site in sites:
            site.search, site.through = self._searches, None

    def _augment(self, queue: list[_Site]) -> bool:
        """Move one unit of flow away from some sites, whose list it takes for its queue."""
        self._mark(queue)
        for site in queue:
            for edge in site.held:
                for end in edge._sites:
                    if end.search != self._searches:
                        end.search, end.through = self._searches, edge
                        if end.spare:
                            _shift(end)
                            return True
                        queue.append(end)
        return False


def _shift(end: _Site) -> None:
    """Pass flow along the path by which a search has come to `end`."""
    while end.through is not None:
        previous = end.through._holder
        assert previous is not None
        _route(end.through, end)
        end = previous


def _route(edge: Edge, holder: _Site | None) -> None:
    if edge._holder is not None:
        edge._holder.held.remove(edge)
        edge._holder.spare += 1
    edge._holder = holder
    if holder is not None:
        holder.held.append(edge)
        holder.spare -= 1
