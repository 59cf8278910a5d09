"""Rigid bodies grown one node at a time, to find most redundant equations by local ranks alone.

Once a node is determined by some of its links to a body, its other links are redundant. The links
that are kept also leave a basis which the planner can build point by point.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gcsplan.analysis.graph import Incidence, incidence
from gcsplan.analysis.ranks.bracing import Bars
from gcsplan.analysis.ranks.local import determining
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import degree_of_rigidity
from gcsplan.model.selections import is_bar
from gcsplan.model.system import Equation, Node

# Bodies may overlap, but a bound on how often keeps the whole search linear.
_MOST_BODIES_AT_A_NODE = 6


@dataclass
class RigidSubgraph:
    """Nodes that the `kept` equations make rigid. The `spare` ones among them are redundant."""

    nodes: dict[Node, None] = field(default_factory=dict)
    kept: list[Equation] = field(default_factory=list)
    spare: list[Equation] = field(default_factory=list)


def grow_bodies(witness: Witness, equations: Sequence[Equation]) -> list[RigidSubgraph]:
    """Rigid subgraphs of some equations: the ground's, and then the others, largest first."""
    at = incidence(equations)
    bars = Bars(equations, witness.system.values)
    visits: Counter[Node] = Counter()
    anchors = [equation for equation in equations if len(equation.nodes) == 1]
    ground = _grow(witness, RigidSubgraph(), at, bars, visits, anchors)
    inside = {*ground.kept, *ground.spare}
    bodies = []
    for seed in _seeds(witness, bars, at, inside):
        body = RigidSubgraph(dict.fromkeys(node for bar in seed for node in bar.nodes), seed)
        bodies.append(_grow(witness, body, at, bars, visits, None))
        inside.update(body.kept, body.spare)
    return [ground, *sorted(bodies, key=lambda body: -len(body.nodes))]


def _seeds(
    witness: Witness, bars: Bars, at: Incidence, inside: set[Equation]
) -> Iterator[list[Equation]]:
    """Bars in the plane and triangles in space, on a bar that no body has yet."""
    for bar in dict.fromkeys(bars.between.values()):
        if bar in inside or not witness.row(bar):
            continue
        if witness.system.space == 2:
            yield [bar]
            continue
        a, b = sorted(bar.nodes, key=lambda node: len(at[node]))
        for c in (node for link in at[a] for node in link.nodes):
            first, second = bars.between.get((a, c)), bars.between.get((b, c))
            if first and second and degree_of_rigidity(witness, (a, b, c)) == 6:
                yield [bar, first, second]
                break


def _grow(
    witness: Witness,
    body: RigidSubgraph,
    at: Incidence,
    bars: Bars,
    visits: Counter[Node],
    anchors: list[Equation] | None,
) -> RigidSubgraph:
    """Extend `body`, by the node with most links first. Only the ground has `anchors`."""
    links: dict[Node, list[Equation]] = {}
    waiting: list[tuple[int, int, Node]] = []
    offered, used = set(body.kept), set(body.kept)

    def offer(equations: Sequence[Equation]) -> None:
        for equation in equations:
            if equation not in offered and (equation.invariant or anchors is not None):
                missing = [node for node in equation.nodes if node not in body.nodes]
                if len(missing) > 1:
                    continue
                offered.add(equation)
                if not missing:
                    body.spare.append(equation)
                    continue
                (node,) = missing
                links.setdefault(node, []).append(equation)
                surplus = len(links[node]) - len(node.registers)
                if surplus >= 0 and visits[node] < _MOST_BODIES_AT_A_NODE:
                    heapq.heappush(waiting, (-surplus, len(offered), node))

    offer(anchors or [equation for node in body.nodes for equation in at[node]])
    while waiting:
        node = heapq.heappop(waiting)[2]
        if node in body.nodes:
            continue
        chosen = []
        if len(links[node]) > len(node.registers) and all(map(is_bar, links[node])):
            chosen = determining(witness, node.registers, bars.firmest(node, links[node], used))
        if len(chosen) < len(node.registers):
            chosen = determining(witness, node.registers, links[node])
        if len(chosen) == len(node.registers):
            body.nodes[node] = None
            visits[node] += 1
            body.kept += chosen
            used.update(chosen)
            body.spare += [link for link in links[node] if link not in chosen]
            offer(at[node])
    return body
