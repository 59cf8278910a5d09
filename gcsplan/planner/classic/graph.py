"""The objects-constraints graph that the classic planners rewrite, with its fusion and extension.

Its edges are independent, over-rigid parts having been removed, so a set's counted freedom is its
true one. Fusion costs an overload for each edge that it looks at; extension is linear.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass, field

from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.system import Equation, Kind, Node, Role
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.counting.dense import dense_part
from gcsplan.planner.counting.flow import Edge, Network
from gcsplan.planner.counting.rigidity import (
    false_body_note,
    members,
    object_freedoms,
    objects_of,
    rigid_freedom,
)

# Minimal-Dense looks for a smaller dense set round this many edges of the one that it has.
_MOST_EDGES_TRIED = 200


@dataclass(eq=False)
class FrameVertex:
    """The vertex for nodes `inside` an aggregate that was solved in `local`.

    The objects that are `tied` to it keep their own vertices.
    """

    local: Cluster
    inside: list[Node]
    tied: list[Node] = field(default_factory=list)

    @property
    def name(self) -> str:
        """That of its cluster."""
        return self.local.name

    @property
    def nodes(self) -> list[Node]:
        """All that move with it: those inside, and those that are tied."""
        return self.inside + [node for each in self.tied for node in members(each)]


GraphVertex = Node | FrameVertex
# Its subject is an equation, or None for one freedom of a tie between an object and a frame.
Link = Edge
# Vertices that are found together, and the links that they are found from.
FusionStage = tuple[list[GraphVertex], list[Link]]


@dataclass
class Aggregate:
    """A rigid set: the stage that fusion found, then one for each extension."""

    stages: list[FusionStage]

    @property
    def vertices(self) -> list[GraphVertex]:
        """The vertices of all its stages, in order."""
        return [vertex for vertices, _ in self.stages for vertex in vertices]

    @property
    def links(self) -> list[Link]:
        """The links of all its stages, in order."""
        return [link for _, links in self.stages for link in links]


def nodes_of(vertices: Iterable[GraphVertex]) -> list[Node]:
    """The nodes of some objects, and those inside some frames."""
    return [n for v in vertices for n in (v.inside if isinstance(v, FrameVertex) else members(v))]


class ConstraintGraph:
    """A task's objects and frames as vertices, with an edge for each equation.

    `untreated` are the equations that have no edge: those on the axes or on unknown numbers.
    """

    def __init__(self, reduction: Reduction) -> None:
        task = reduction.task
        self.reduction = reduction
        self.width = twist_count(reduction.work.space)
        self.network = Network(self.capacity)
        owner = objects_of([node for node in task.nodes if node.kind is not Kind.SCALAR])
        self.vertices: dict[GraphVertex, None] = dict.fromkeys(owner.values())
        self.untreated: list[Equation] = []
        self._waiting: deque[Link] = deque()
        self._tried: set[Link] = set()
        # The thesis's repair for termination: what was found once is never fused again.
        self._found: dict[GraphVertex, list[set[GraphVertex]]] = {}
        for equation in task.basis:
            nodes = [node for node in equation.nodes if node not in reduction.scalars]
            if equation.role is Role.NORM or not nodes:
                continue
            if equation.invariant and all(node in owner for node in nodes):
                self.link([owner[node] for node in nodes], equation)
            else:
                self.untreated.append(equation)

    def capacity(self, vertex: GraphVertex) -> int:
        """A vertex's degrees of freedom."""
        return self.width if isinstance(vertex, FrameVertex) else object_freedoms(vertex)

    def link(self, ends: Iterable[GraphVertex], subject: Equation | None) -> None:
        """Add an edge, and queue it for fusion."""
        link = Edge(tuple(dict.fromkeys(ends)), subject)
        inserted = self.network.insert(link)
        assert inserted, "independent constraints find room in the network"
        self._waiting.append(link)

    def links_among(self, vertices: Collection[GraphVertex]) -> list[Link]:
        """The edges whose ends all lie among these vertices."""
        inside = set(vertices)
        near = dict.fromkeys(link for vertex in vertices for link in self.network.edges_at(vertex))
        return [link for link in near if inside.issuperset(link.ends)]

    def is_body(self, vertices: Sequence[GraphVertex], freedom: int) -> bool:
        """Whether a set with this much freedom is rigid, and can be replaced by a frame."""
        reduction, test = self.reduction, self.reduction.options.rigidity
        objects = [vertex for vertex in vertices if isinstance(vertex, Node)]
        if freedom > self.width:
            return False
        if len(objects) < len(vertices):  # it has a frame in it
            return True
        if rigid_freedom(reduction.work.witness, objects, "extended") == self.width:
            return True
        if rigid_freedom(reduction.work.witness, objects, test) == self.width:
            reduction.note(false_body_note(test, [each.name for each in objects]))
        return False

    def fuse(self) -> Aggregate | None:
        """A new rigid set, or None if none is left.

        It is found by Minimal-Dense, or by Minimum-Dense (annex B), which looks round every edge.
        """
        waiting = self._waiting
        if self.reduction.options.fusion == "minimum":
            found = {
                link: part for link in waiting if link.is_in_network and (part := self._dense(link))
            }
            self._waiting = deque(found)
            part = min(found.values(), key=len, default=None)
        else:
            part = None
            while waiting:
                if waiting[0].is_in_network and (dense := self._dense(waiting[0])):
                    part = self._minimal(dense)
                    break
                waiting.popleft()
        return Aggregate([(part, self.links_among(part))]) if part else None

    def _minimal(self, part: list[GraphVertex]) -> list[GraphVertex]:
        inside = set(part)
        links = sorted(self.links_among(part), key=self._tried.__contains__)
        for link in links[:_MOST_EDGES_TRIED]:
            if not inside.issuperset(link.ends):
                continue
            self._tried.add(link)
            smaller = self._dense(link, inside)
            if smaller and len(smaller) < len(part):
                part, inside = smaller, set(smaller)
        return part

    def _dense(
        self, link: Link, within: Container[GraphVertex] | None = None
    ) -> list[GraphVertex] | None:
        def found_before(part: list[GraphVertex]) -> Container[GraphVertex]:
            return next((s for s in self._found.get(part[0], ())[::-1] if s.issuperset(part)), ())

        def neighbours(part: list[GraphVertex]) -> list[GraphVertex]:
            old = found_before(part)
            near = self.network.around(part)
            return [v for v in near if v not in old and (within is None or v in within)]

        def is_new(part: list[GraphVertex], freedom: int) -> bool:
            return len(part) > 1 and not found_before(part) and self.is_body(part, freedom)

        return dense_part(self.network, link.ends, self.width, is_new, neighbours)

    def extend(self, aggregate: Aggregate) -> None:
        """Add, one at a time, each vertex whose links to the aggregate take all its freedoms."""
        queue = aggregate.vertices
        inside = set(queue)
        links: dict[GraphVertex, dict[Link, None]] = {}
        for vertex in queue:
            for link in self.network.edges_at(vertex):
                outside = [end for end in link.ends if end not in inside]
                if len(outside) == 1:
                    (other,) = outside
                    links.setdefault(other, {})[link] = None
                    if len(links[other]) == self.capacity(other):
                        aggregate.stages.append(([other], list(links[other])))
                        inside.add(other)
                        queue.append(other)

    def interior(self, aggregate: Aggregate) -> list[GraphVertex]:
        """The vertices that no link from outside the aggregate touches."""
        vertices, edges_at = aggregate.vertices, self.network.edges_at
        inside = set(vertices)
        return [v for v in vertices if all(inside.issuperset(link.ends) for link in edges_at(v))]

    def replace(self, vertices: Sequence[GraphVertex], frame: FrameVertex) -> None:
        """Put `frame` for some vertices. Links among them go, and their other links pass to it."""
        gone = set(vertices)
        links = dict.fromkeys(link for v in vertices for link in self.network.edges_at(v))
        for link in links:
            self.network.remove(link)
        for vertex in vertices:
            del self.vertices[vertex]
        self.vertices[frame] = None
        for link in links:
            if not gone.issuperset(link.ends):
                self.link([frame if end in gone else end for end in link.ends], link.subject)

    def remember(self, vertices: Sequence[GraphVertex]) -> None:
        """Record a rigid set, so that no subset of it is fused again."""
        whole = set(vertices)
        for vertex in vertices:
            older = [each for each in self._found.get(vertex, ()) if not each <= whole]
            self._found[vertex] = [*older, whole]
