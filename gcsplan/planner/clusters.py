"""The planner's state: clusters with their frames, and the equations that are still to be used.

A cluster is a set of nodes solved in a frame of its own; the ground is the cluster whose frame is
the final one. Its frontier is the nodes that anything outside still has to do with. Scalars are
the same in every frame, so the ground holds them for all.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gcsplan.analysis.ranks.bracing import is_bar
from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.residuals import (
    at_height,
    crossed,
    crossed_again,
    height,
    mirrored,
    parallel,
    perpendicular,
    unit_length,
)
from gcsplan.model.system import ONE, Equation, Kind, Node, Role
from gcsplan.plan.construction import Condition, Driver, Step
from gcsplan.planner.counting.flow import Edge, Network
from gcsplan.planner.options import Options
from gcsplan.planner.steps.wording import listed
from gcsplan.planner.workspace import Workspace, freedoms


@dataclass(eq=False)
class Cluster:
    """`at` maps the system's registers to those that hold their values in this frame.

    `links` are the equations that lack only one node to be usable here. `shared` lists the nodes
    in common with each other cluster, and `absorbed` the clusters moved into this one, with the
    nodes that they were moved by.
    """

    name: str
    at: dict[int, int] = field(default_factory=dict)
    nodes: dict[Node, None] = field(default_factory=dict)
    frontier: dict[Node, list[Edge[Node | Cluster]]] = field(default_factory=dict)
    links: dict[Node, dict[Equation, None]] = field(default_factory=dict)
    shared: dict[Cluster, list[Node]] = field(default_factory=dict)
    absorbed: list[tuple[Cluster, list[Node]]] = field(default_factory=list)
    alive: bool = True

    def locate(self, registers: Sequence[int]) -> tuple[int, ...]:
        return tuple(map(self.at.get, registers, registers))

    def condition(self, equation: Equation) -> Condition:
        slots = self.locate(equation.slots)
        if slots == equation.slots:
            slots = equation.slots  # one tuple in memory, not two
        return Condition(equation.formula, slots, equation.relation, equation.owners)


@dataclass(frozen=True)
class Task:
    """A connected part of a problem. `basis` is solved; `checks` are only tested.

    `guards` are tests too, but no constraints of their own: they rule out spurious roots.
    `lemmas` follow from the basis, and may stand in for its equations where they are simpler.
    `place` orders the nodes.
    """

    nodes: list[Node]
    basis: list[Equation]
    checks: list[Equation]
    guards: list[Equation]
    place: dict[Node, int]
    lemmas: Sequence[Equation] = ()


def _unsigned_directions(task: Task) -> set[Node]:
    """Directions that no equation or test can tell from their reverses."""
    directions = {node for node in task.nodes if node.kind is Kind.DIRECTION}
    for equation in (*task.basis, *task.checks, *task.guards) if directions else ():
        signed = equation.residual is at_height and equation.arguments[3] == ONE
        if signed or equation.relation != "=" or equation.residual not in _EVEN:
            directions.difference_update(equation.nodes)
    return directions


_EVEN = (at_height, crossed, crossed_again, height, mirrored, parallel, perpendicular, unit_length)
Vertex = Node | Cluster
_MEMBERSHIP, _LOCAL, _GROUNDED = range(3)


class _Named(Protocol):
    @property
    def name(self) -> str: ...


class Outdone(Exception):
    """An attempt has come to a block that is larger than any of a plan already found."""


class Assembly:
    """One attempt at planning a task. Without `recursive`, the ground is the only cluster."""

    def __init__(
        self,
        work: Workspace,
        task: Task,
        recursive: bool,
        first_cluster: int,
        options: Options | None = None,
    ) -> None:
        self.options = options or Options()
        self.notes: dict[str, None] = {}
        self.story: list[str] = []
        self.largest_fused = 0
        self.ceiling = math.inf
        self.is_framework = all(is_bar(e) or len(e.nodes) == 1 for e in task.basis)
        self.work = work
        self.task = task
        self.recursive = recursive
        self.ground = Cluster("ground")
        self.clusters: list[Cluster] = []
        self._first_cluster = first_cluster
        self.steps: list[Step] = []
        self.driving: list[Driver] = []
        self.scalars: set[Node] = set()
        self.holders: dict[Node, list[Cluster]] = defaultdict(list)
        self.buried: set[Node] = set()
        # Steps that measure a register in a cluster, held back until something reads it.
        self.measures: dict[int, Step] = {}

        self.checks = {*task.checks, *task.guards}
        self.guards = set(task.guards)
        self.unsigned = _unsigned_directions(task)
        self.lemmas = set(task.lemmas)
        self.open: dict[Node, dict[Equation, None]] = {node: {} for node in task.nodes}
        self.unused: set[Equation] = set()
        self.ready: list[tuple[Cluster, Equation]] = []
        self.candidates: list[tuple[int, int, Cluster, Node]] = []
        self.touching: list[tuple[Cluster, Cluster]] = []

        width = twist_count(work.space)
        self.network: Network[Vertex] = Network(
            lambda vertex: freedoms(vertex) if isinstance(vertex, Node) else width
        )
        self._edges: dict[Equation, Edge[Vertex]] = {}
        self._waiting: list[tuple[int, int, int, Equation | tuple[Cluster, Node]]] = []
        self._joined: list[tuple[Cluster, Node]] = []
        self._posed: list[Equation] = []
        self._clock = 0
        for equation in (*task.basis, *task.checks, *task.guards, *task.lemmas):
            if equation.role is not Role.NORM:
                self.pose(equation)

    def note(self, note: str) -> None:
        self.notes[note] = None

    def tell(self, operation: str, preamble: str, subjects: Iterable[_Named]) -> None:
        """Add a line to the narration, if one is wanted."""
        if self.options.narrate:
            names = listed([each.name for each in subjects]) or "none"
            self.story.append(f"{operation:<13} {preamble}{names}")

    def new_cluster(self) -> Cluster:
        self.clusters.append(Cluster(f"K{self._first_cluster + len(self.clusters)}"))
        return self.clusters[-1]

    def knows(self, cluster: Cluster, node: Node) -> bool:
        return node in cluster.nodes or node in self.scalars

    def is_local(self, equation: Equation) -> bool:
        return equation.invariant and self.recursive

    def is_basis(self, equation: Equation) -> bool:
        return equation not in self.checks and equation not in self.lemmas

    def pose(self, equation: Equation) -> None:
        """Take up an equation, which may be one of the planner's own."""
        self.unused.add(equation)
        for node in equation.nodes:
            self.open[node][equation] = None
            for cluster in self.holders.get(node, ()):
                if node not in cluster.frontier:
                    cluster.frontier[node] = []
                    self._joined.append((cluster, node))
        self._posed.append(equation)
        if len(equation.nodes) <= 2 or self.ground.nodes:
            self.offer(self.ground, equation)

    def guard(self, equation: Equation) -> None:
        self.checks.add(equation)
        self.guards.add(equation)
        self.pose(equation)

    def use(self, equation: Equation) -> None:
        if equation in self.unused:
            self.unused.remove(equation)
            if edge := self._edges.pop(equation, None):
                self.network.remove(edge)
            for node in equation.nodes:
                left = self.open[node]
                del left[equation]
                if not left:
                    left.clear()  # frees the table, which deleting does not
                    self._retire(node)

    def offer(self, cluster: Cluster, equation: Equation) -> None:
        """Note that an equation can be tested in `cluster`, or could place one more node there."""
        if not equation.invariant and cluster is not self.ground:
            return
        missing = [n for n in equation.nodes if n not in cluster.nodes and n not in self.scalars]
        if len(missing) == 2:
            # A line can be found together with its direction.
            missing = [
                n for n, other in (missing, missing[::-1]) if n.direction is other
            ] or missing
        if not missing:
            self.ready.append((cluster, equation))
        elif len(missing) == 1 and equation not in self.checks:
            cluster.links.setdefault(missing[0], {})[equation] = None
            self.wake(cluster, missing[0])

    def wake(self, cluster: Cluster, node: Node) -> None:
        self._clock += 1
        heapq.heappush(self.candidates, (self.task.place[node], self._clock, cluster, node))

    def record(self, cluster: Cluster, nodes: Iterable[Node]) -> None:
        """Take note that registers of these nodes have been written in `cluster`."""
        for node in nodes:
            if node.kind is Kind.SCALAR:
                self._record_scalar(node)
                continue
            cluster.frontier.setdefault(node, [])
            self._joined.append((cluster, node))
            if not all(map(cluster.at.__contains__, node.registers)):
                self.wake(cluster, node)
                continue
            cluster.nodes[node] = None
            cluster.links.pop(node, None)
            for other in self.holders[node]:
                if other not in cluster.shared:
                    cluster.shared[other] = other.shared[cluster] = []
                cluster.shared[other].append(node)
                self.touching.append((cluster, other))
                if node not in other.frontier:
                    other.frontier[node] = []
                    self._joined.append((other, node))
            self.holders[node].append(cluster)
            for equation in self.open[node]:
                self.offer(cluster, equation)
            if not self.open[node]:
                self._retire(node)

    def _record_scalar(self, node: Node) -> None:
        self.scalars.add(node)
        self.ground.at[node.registers[0]] = node.registers[0]
        for equation in self.open[node]:
            if edge := self._edges.pop(equation, None):
                self.network.remove(edge)
                self._posed.append(equation)
            near = [cluster for other in equation.nodes for cluster in self.holders.get(other, ())]
            for cluster in dict.fromkeys([self.ground, *near]):
                self.offer(cluster, equation)

    def _retire(self, node: Node) -> None:
        holders = self.holders.get(node, ())
        if len(holders) == 1 and not self.open[node]:
            for edge in holders[0].frontier.pop(node, ()):
                self.network.remove(edge)

    def dissolve(self, cluster: Cluster) -> None:
        """Forget a cluster whose frontier now lies in another."""
        cluster.alive = False
        for edges in cluster.frontier.values():
            for edge in edges:
                self.network.remove(edge)
        for other in cluster.shared:
            del other.shared[cluster]
        for node in cluster.nodes:
            self.holders[node].remove(cluster)
            if self.holders[node]:
                self._retire(node)
            else:
                self.buried.add(node)
        # These hold it in cycles, and a large plan leaves very many dead clusters.
        for table in (cluster.frontier, cluster.links, cluster.shared):
            table.clear()

    def next_edge(self) -> Edge[Vertex] | None:
        """Put one more unit of constraint into the network; None when all are in.

        A cluster enters as one rigid vertex tied to its frontier. Whatever involves the ground
        comes last, so that parts which are rigid in themselves are found first.
        """
        self._enqueue()
        while self._waiting:
            entry = heapq.heappop(self._waiting)
            subject = entry[3]
            edge: Edge[Vertex]
            if isinstance(subject, Equation):
                if subject not in self.unused:
                    continue
                ends: list[Vertex] = [node for node in subject.nodes if node not in self.scalars]
                ends += [] if self.is_local(subject) else [self.ground]
                edge = self._edges[subject] = Edge(tuple(ends), subject)
            else:
                cluster, node = subject
                if not cluster.alive or node not in cluster.frontier:
                    continue
                known = sum(map(cluster.at.__contains__, node.registers))
                if len(cluster.frontier[node]) >= min(known, freedoms(node)):
                    continue
                edge = Edge((node, node.direction, cluster) if node.direction else (node, cluster))
                cluster.frontier[node].append(edge)
                heapq.heappush(self._waiting, entry)
            if self.network.insert(edge):
                return edge
        return None

    def _enqueue(self) -> None:
        place = self.task.place
        for equation in self._posed:
            if equation in self.unused and self.is_basis(equation):
                self._clock += 1
                phase = _LOCAL if self.is_local(equation) else _GROUNDED
                last = max(map(place.__getitem__, equation.nodes), default=0)
                heapq.heappush(self._waiting, (phase, last, self._clock, equation))
        for cluster, node in self._joined:
            if node in cluster.frontier:
                self._clock += 1
                phase = _GROUNDED if cluster is self.ground else _MEMBERSHIP
                heapq.heappush(self._waiting, (phase, place[node], self._clock, (cluster, node)))
        self._posed, self._joined = [], []
