"""The planner's state: clusters with their frames, and the equations that are still to be used.

A cluster is a set of nodes solved in a frame of its own; the ground is the cluster whose frame is
the final one. Its frontier is the nodes that anything outside still has to do with. Scalars are the
same in every frame, so the ground holds them for all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from heapq import heappop, heappush
from typing import Protocol

from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.system import Equation, Kind, Node, Registers, Role, replaced
from gcsplan.numeric.formula import packed
from gcsplan.plan.construction import Driver, Options
from gcsplan.plan.step import Condition, Step
from gcsplan.planner.counting.flow import Edge, Network
from gcsplan.planner.tasks import Task
from gcsplan.planner.workspace import Workspace, freedoms
from gcsplan.words import listed

_SCALAR, _NORM = Kind.SCALAR, Role.NORM


class Cluster:
    """A set of nodes that are solved in one frame.

    `at` maps the system's registers to those that hold their values in this frame.

    `links` are the equations that lack only one node to be usable here. `shared` lists the nodes in
    common with each other cluster, and `absorbed` the clusters moved into this one, with the nodes
    that they were moved by.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.at: dict[int, int] = {}
        self.nodes: dict[Node, None] = {}
        self.frontier: dict[Node, list[Edge]] = {}
        self.links: dict[Node, dict[Equation, None]] = {}
        self.shared: dict[Cluster, list[Node]] = {}
        self.absorbed: list[tuple[Cluster, list[Node]]] = []
        self.alive = True

    def locate(self, registers: Registers) -> Registers:
        """The registers that hold these in this frame. One that is not written here is itself."""
        return replaced(registers, self.at)

    def condition(self, equation: Equation) -> Condition:
        """An equation as a test on this frame's registers."""
        slots = self.locate(equation.slots)
        return packed(Condition, (equation.formula, slots, equation.relation, equation.owners))

    def _count_written(self, registers: Registers) -> int:
        count = 0
        for register in registers:
            count += register in self.at
        return count


Vertex = Node | Cluster
# The order in which edges enter the network.
_MEMBERSHIP, _LOCAL, _GROUNDED = range(3)


class _Named(Protocol):
    @property
    def name(self) -> str: ...


class CeilingExceeded(Exception):
    """An attempt has come to a block that is too large to beat a plan already found."""


def _capacity(width: int, vertex: Vertex) -> int:
    return width if isinstance(vertex, Cluster) else freedoms(vertex)


class Reduction:
    """One attempt at planning a task by graph reduction.

    It merges the task's nodes into ever larger rigid clusters, until all lie in the `ground`, and
    collects the `steps` that do so. Without `recursive`, the ground is the only cluster.

    For each node, `unused_at` has its equations that are still `unused`, and `holders` the live
    clusters that it is in; it is `interior` once it has lain only in dissolved ones. Three queues
    say what to do next: equations `ready` to be tested, `candidates` for extension, and pairs of
    clusters that are `touching` at a new node. The `network` is filled only when fusion asks.
    """

    def __init__(
        self, work: Workspace, task: Task, recursive: bool, first_cluster: int, options: Options
    ) -> None:
        self.options = options
        self.is_narrated = False
        self.notes: dict[str, None] = {}
        self.narration: list[str] = []
        # The size of the largest block that fusion has led to, and the largest that is allowed.
        self.largest_fused = 0
        self.ceiling = math.inf
        self.work = work
        self.task = task
        self.recursive = recursive
        self.ground = Cluster("ground")
        self.clusters: list[Cluster] = []
        self._first_cluster = first_cluster
        self.steps: list[Step] = []
        self.driving: list[Driver] = []
        self.scalars: set[Node] = set()
        self.holders: dict[Node, list[Cluster]] = {node: [] for node in task.nodes}
        self.interior: set[Node] = set()
        # Steps that measure a register in a cluster, held back until something reads it.
        self.measures: dict[int, Step] = {}

        self.checks = {*task.checks, *task.guards}
        self.guards = set(task.guards)
        self.lemmas = set(task.lemmas)
        self.unused_at: dict[Node, dict[Equation, None]] = {node: {} for node in task.nodes}
        self.unused: set[Equation] = set()
        self.ready: list[tuple[Cluster, Equation]] = []
        self.candidates: list[tuple[int, int, Cluster, Node]] = []
        self.touching: list[tuple[Cluster, Cluster]] = []

        self.network = Network(partial(_capacity, twist_count(work.space)))
        self._place = task.place
        self._edges: dict[Equation, Edge] = {}
        # A heap of what is to enter the network: its phase, place, time of arrival, and itself.
        self._waiting: list[tuple[int, int, int, Equation | tuple[Cluster, Node]]] = []
        self._joined: list[tuple[Cluster, Node]] = []
        self._added: list[Equation] = []
        self._clock = 0
        for equation in (*task.basis, *task.checks, *task.guards, *task.lemmas):
            if equation.role is not _NORM:
                self.add_equation(equation)

    def note(self, note: str) -> None:
        """Add a note for the user, unless it is there already."""
        self.notes[note] = None

    def narrate(self, operation: str, preamble: str, subjects: Iterable[_Named]) -> None:
        """Add a line to the narration, if one is wanted."""
        if self.is_narrated:
            names = listed([each.name for each in subjects]) or "none"
            self.narration.append(f"{operation:<13} {preamble}{names}")

    @property
    def next_cluster(self) -> int:
        """The number that the next new cluster gets."""
        return self._first_cluster + len(self.clusters)

    def new_cluster(self) -> Cluster:
        """An empty cluster, with the next name."""
        self.clusters.append(Cluster(f"K{self.next_cluster}"))
        return self.clusters[-1]

    def knows(self, cluster: Cluster, node: Node) -> bool:
        """Whether a node has a value in a cluster's frame."""
        return node in cluster.nodes or (node.kind is _SCALAR and node in self.scalars)

    def is_hidden(self, node: Node) -> bool:
        """Whether a node lies only inside absorbed clusters, and so waits to move with them."""
        return node in self.interior and not self.holders[node]

    def _is_local(self, equation: Equation) -> bool:
        return equation.invariant and self.recursive

    def is_basis(self, equation: Equation) -> bool:
        """Whether an equation has to be solved, being neither a check nor a lemma."""
        return equation not in self.checks and equation not in self.lemmas

    def add_equation(self, equation: Equation) -> None:
        """Add an unused equation, which may be one of the planner's own."""
        self.unused.add(equation)
        nodes = equation.nodes
        for node in nodes:
            self.unused_at[node][equation] = None
            for cluster in self.holders[node]:
                self._expose(cluster, node)
        self._added.append(equation)
        if len(nodes) <= 2 or self.ground.nodes:
            self._offer(self.ground, equation)

    def _expose(self, cluster: Cluster, node: Node) -> None:
        """Put a node on a cluster's frontier."""
        if node not in cluster.frontier:
            cluster.frontier[node] = []
            self._joined.append((cluster, node))

    def add_guard(self, equation: Equation) -> None:
        """Add a test that rules out spurious roots."""
        self.checks.add(equation)
        self.guards.add(equation)
        self.add_equation(equation)

    def mark_used(self, equation: Equation) -> None:
        """Take an equation out of the graph, as a step has solved or tested it."""
        if equation in self.unused:
            self.unused.remove(equation)
            if edge := self._edges.pop(equation, None):
                self.network.remove(edge)
            for node in equation.nodes:
                left = self.unused_at[node]
                del left[equation]
                if not left:
                    left.clear()  # frees the table, which deleting does not
                    self._retire(node)

    def _offer(self, cluster: Cluster, equation: Equation) -> None:
        """Note that an equation can be tested in `cluster`, or could place one more node there."""
        if not equation.invariant and cluster is not self.ground:
            return
        missing = None
        for node in equation.nodes:
            if self.knows(cluster, node):
                continue
            # A line can be found together with its direction.
            if missing is None or node.direction is missing:
                missing = node
            elif missing.direction is not node:
                return
        if missing is None:
            self.ready.append((cluster, equation))
        elif equation not in self.checks:
            links = cluster.links.get(missing)
            if links is None:
                links = cluster.links[missing] = {}
            links[equation] = None
            self.add_candidate(cluster, missing)

    def add_candidate(self, cluster: Cluster, node: Node) -> None:
        """Queue a node as a candidate for extending a cluster."""
        self._clock += 1
        heappush(self.candidates, (self._place[node], self._clock, cluster, node))

    def record(self, cluster: Cluster, nodes: Iterable[Node]) -> None:
        """Take note that registers of these nodes have been written in `cluster`."""
        for node in nodes:
            if node.kind is _SCALAR:
                self._record_scalar(node)
                continue
            cluster.frontier.setdefault(node, [])
            self._joined.append((cluster, node))
            if cluster._count_written(node.registers) < len(node.registers):
                self.add_candidate(cluster, node)
                continue
            cluster.nodes[node] = None
            cluster.links.pop(node, None)
            holders, equations = self.holders[node], self.unused_at[node]
            for other in holders:
                if other not in cluster.shared:
                    cluster.shared[other] = other.shared[cluster] = []
                cluster.shared[other].append(node)
                self.touching.append((cluster, other))
                self._expose(other, node)
            holders.append(cluster)
            for equation in equations:
                self._offer(cluster, equation)
            if not equations:
                self._retire(node)

    def _record_scalar(self, node: Node) -> None:
        self.scalars.add(node)
        self.ground.at[node.registers[0]] = node.registers[0]
        for equation in self.unused_at[node]:
            if edge := self._edges.pop(equation, None):
                self.network.remove(edge)
                self._added.append(equation)
            near = [cluster for other in equation.nodes for cluster in self.holders[other]]
            for cluster in dict.fromkeys([self.ground, *near]):
                self._offer(cluster, equation)

    def _retire(self, node: Node) -> None:
        """Take a node off its cluster's frontier, if nothing else has to do with it."""
        holders = self.holders[node]
        if len(holders) == 1 and not self.unused_at[node]:
            holder = holders[0]
            for edge in holder.frontier.pop(node, ()):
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
            holders = self.holders[node]
            holders.remove(cluster)
            if holders:
                self._retire(node)
            else:
                self.interior.add(node)
        # These hold it in cycles, and a large plan leaves very many dead clusters.
        for table in (cluster.frontier, cluster.links, cluster.shared):
            table.clear()

    def next_edge(self) -> Edge | None:
        """Put one more unit of constraint into the network; None when all are in.

        A cluster enters as one rigid vertex tied to its frontier. Whatever involves the ground
        comes last, so that parts which are rigid in themselves are found first.
        """
        self._enqueue()
        while self._waiting:
            entry = heappop(self._waiting)
            subject = entry[3]
            if isinstance(subject, Equation):
                if subject not in self.unused:
                    continue
                ends: list[Vertex] = [node for node in subject.nodes if node not in self.scalars]
                if not self._is_local(subject):
                    ends.append(self.ground)
                edge = self._edges[subject] = Edge(tuple(ends), subject)
            else:
                cluster, node = subject
                if not cluster.alive or node not in cluster.frontier:
                    continue
                ties = cluster.frontier[node]
                known = cluster._count_written(node.registers)
                if len(ties) >= known or len(ties) >= freedoms(node):
                    continue
                edge = Edge((node, node.direction, cluster) if node.direction else (node, cluster))
                ties.append(edge)
                heappush(self._waiting, entry)
            if self.network.insert(edge):
                return edge
        return None

    def _enqueue(self) -> None:
        """Queue the equations added, and the nodes that have joined a frontier, since last time."""
        place = self._place
        for equation in self._added:
            if equation in self.unused and self.is_basis(equation):
                self._clock += 1
                phase = _LOCAL if self._is_local(equation) else _GROUNDED
                last = max([place[node] for node in equation.nodes] or [0])
                heappush(self._waiting, (phase, last, self._clock, equation))
        for cluster, node in self._joined:
            if node in cluster.frontier:
                self._clock += 1
                phase = _GROUNDED if cluster is self.ground else _MEMBERSHIP
                heappush(self._waiting, (phase, place[node], self._clock, (cluster, node)))
        self._added, self._joined = [], []
