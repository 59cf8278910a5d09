"""Extension: grow clusters by single nodes and by whole clusters (Jermann 2002, section 7.4).

All clusters grow from one queue of candidates, which new results feed, so nothing is searched
twice. A candidate is taken when its links have full rank on it at the witness.
"""

from __future__ import annotations

from heapq import heappop

from gcsplan.analysis.ranks.local import determining
from gcsplan.analysis.witness.motions import twist_count
from gcsplan.model.system import Equation, Kind, Node
from gcsplan.planner.clusters import Cluster, Reduction
from gcsplan.planner.condensation import invariants
from gcsplan.planner.placement import place
from gcsplan.planner.steps.blocks import has_formula, is_linear, split
from gcsplan.planner.steps.emission import emit, emit_checks
from gcsplan.planner.workspace import freedoms

_POINT, _DIRECTION = Kind.POINT, Kind.DIRECTION
# Past this, a cluster's frontier is left for fusion to look at when something touches it.
_SMALL_FRONTIER = 12


def extend(reduction: Reduction) -> None:
    """Grow every cluster until none can take another node or cluster."""
    while True:
        if reduction.ready:
            emit_checks(reduction)
        if reduction.touching:
            first, second = reduction.touching.pop()
            _meet(reduction, first, second)
        elif reduction.candidates:
            _, _, cluster, node = heappop(reduction.candidates)
            if cluster.alive and not reduction.knows(cluster, node):
                _try_node(reduction, cluster, node)
        else:
            return


def links_of(
    reduction: Reduction, cluster: Cluster, nodes: list[Node], enough: int = 0
) -> list[Equation]:
    """Equations between `nodes` and `cluster`, with those that hinged clusters imply.

    The latter are left out if the others are `enough`, or if all together would not be.
    """
    links = [e for node in nodes for e in cluster.links.get(node, ()) if e in reduction.unused]
    if not cluster.shared:
        return links
    if enough and len([e for e in links if reduction.is_basis(e)]) >= enough:
        return links
    hinged = [(o, n) for n in nodes for o in reduction.holders.get(n, ()) if o in cluster.shared]
    if len(links) + len(hinged) < enough and all([_is_pin(cluster.shared[o]) for o, _ in hinged]):
        return links
    return [e for o, n in hinged for e in invariants(reduction, o, n, cluster.shared[o])] + links


def _is_pin(shared: list[Node]) -> bool:
    return len(shared) == 1 and shared[0].kind is _POINT


def _try_node(reduction: Reduction, cluster: Cluster, node: Node) -> None:
    """Add a node to a cluster, if its links there determine it."""
    work = reduction.work
    nodes = [node]
    if node.direction and node.direction not in cluster.nodes:
        nodes = [node.direction, node]
    unknowns = [i for each in nodes for i in each.registers if i not in cluster.at]
    needed = len(unknowns) if node.kind is _POINT else sum(map(freedoms, nodes))
    links = links_of(reduction, cluster, nodes, needed)
    if len(links) >= needed:
        chosen = _determining(reduction, unknowns, links) if len(links) >= len(unknowns) else []
        if len(chosen) < len(unknowns) and needed < len(unknowns):
            norms = [norm for each in nodes for norm in work.norms(each)]
            chosen = determining(work.witness, unknowns, norms + links)
        block = unknowns, chosen
        # A lemma is only a short cut: without a formula, the equations that it stands for may do.
        is_square = len(chosen) == len(unknowns)
        if is_square and (
            not reduction.lemmas or reduction.lemmas.isdisjoint(chosen) or has_formula(block)
        ):
            if reduction.is_narrated:
                reduction.narrate("extension", f"{cluster.name} by ", [node])
            emit(reduction, cluster, split(block) if reduction.options.refine else [block])
            return
    if cluster is reduction.ground and node.kind is _POINT:
        # In the final frame, a link may give one coordinate before the others.
        for link in links:
            read = [i for i in unknowns if i in link.slots]
            if len(read) == 1 and read[0] in work.witness.row(link):
                emit(reduction, cluster, [(read, [link])])
                return
    elif node.kind is _DIRECTION and links:
        # The direction may yet be found together with a line that has it.
        for equation in reduction.unused_at[node]:
            for other in equation.nodes:
                if other.direction is node and other in cluster.links:
                    reduction.add_candidate(cluster, other)


def _determining(
    reduction: Reduction, unknowns: list[int], links: list[Equation]
) -> list[Equation]:
    """The links to solve. A lemma is no help where the others are linear, and may be singular."""
    witness, lemmas = reduction.work.witness, reduction.lemmas
    if lemmas and not lemmas.isdisjoint(links):
        linear = [
            link
            for link in links
            if link not in lemmas and is_linear(link, [i for i in unknowns if i in link.slots])
        ]
        if len(chosen := determining(witness, unknowns, linear)) == len(unknowns):
            return chosen
    return determining(witness, unknowns, links)


def _meet(reduction: Reduction, first: Cluster, second: Cluster) -> None:
    """Merge two clusters if what they share fixes their relative pose; else queue candidates."""
    shared = first.shared.get(second) if first.alive and second.alive else None
    if shared is None:
        return
    work = reduction.work
    # The frame may hold a line's offset before its direction is known. That gives no pose yet.
    is_whole = all([not node.direction or node.direction in shared for node in shared])
    if is_whole and work.degree(shared) == twist_count(work.space):
        # The ground stays where it is, and otherwise the larger cluster does.
        ground = reduction.ground
        if first is ground or (second is not ground and len(first.nodes) > len(second.nodes)):
            first, second = second, first
        _absorb(reduction, second, first)
        return
    if second is reduction.ground:
        first, second = second, first
    if len(second.frontier) <= _SMALL_FRONTIER:
        for node in second.frontier:
            if node not in first.nodes:
                reduction.add_candidate(first, node)


def _absorb(reduction: Reduction, target: Cluster, source: Cluster) -> None:
    """Move one cluster into another, which is global extension.

    Only the frontier moves now; the rest follows it into the ground.
    """
    anchors = list(target.shared[source])
    final = target is reduction.ground
    moving = [
        node for node in (source.nodes if final else source.frontier) if node not in target.nodes
    ]
    reduction.narrate("extension", f"{target.name} by all of {source.name}, which shares ", anchors)
    place(reduction, source, target, anchors, moving)
    reduction.dissolve(source)
    reduction.record(target, moving)
    if final:
        join_frames(reduction, source)
    else:
        target.absorbed.append((source, anchors))


def join_frames(reduction: Reduction, cluster: Cluster) -> None:
    """Move into the ground the interiors of all that a cluster, now there, has absorbed."""
    ground = reduction.ground
    waiting = list(cluster.absorbed)
    while waiting:
        source, anchors = waiting.pop()
        moving = [node for node in source.nodes if node not in ground.nodes]
        place(reduction, source, ground, anchors, moving)
        reduction.record(ground, moving)
        waiting += source.absorbed
