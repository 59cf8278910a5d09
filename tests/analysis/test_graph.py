"""The graph on integer arrays, against NetworkX and against peeling by its definition."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from gcsplan.analysis.graph import Graph
from gcsplan.model import residuals
from gcsplan.model.system import Kind, Role, System


def random_graph(seed):
    """Some nodes, and equations on none to three nodes, of which two are not among those."""
    rng, system = random.Random(seed), System(2, "mm", (0.0, 0.0))
    nodes = [system.node(Kind.POINT, f"P{i}", [0.0] * rng.randint(1, 2)) for i in range(20)]
    blank = system.equation(residuals.itself, (0,), Role.DIMENSION)
    ends = [rng.sample(nodes, rng.randint(0, 3)) for _ in range(rng.randint(0, 40))]
    return rng, nodes[2:], [replace(blank, nodes=tuple(each)) for each in ends]


@pytest.mark.parametrize("seed", range(30))
def test_the_search_goes_by_distance(seed):
    rng, nodes, equations = random_graph(seed)
    plain = nx.empty_graph(nodes)
    plain.add_edges_from((a, b) for e in equations for a in e.nodes for b in e.nodes)
    first, graph = rng.sample(nodes, 2), Graph(nodes, equations)
    distance = nx.multi_source_dijkstra_path_length(plain.subgraph(nodes), first)
    near = graph.breadth_first(first + first, whole=False)
    assert [distance[node] for node in near] == sorted(distance.values())
    place = graph.breadth_first(first)
    assert list(place)[: len(near)] == list(near)
    assert set(place) == set(nodes) and list(place.values()) == list(range(len(nodes)))


@pytest.mark.parametrize("seed", range(30))
def test_peeling_takes_the_latest_node_that_it_can(seed):
    rng, nodes, equations = random_graph(seed)
    order, refused = rng.sample(nodes, len(nodes)), nodes[0]
    waiting, left, peeled = [node for node in order if node is not refused], equations, []
    while free := [n for n in waiting if sum(n in e.nodes for e in left) <= len(n.registers)]:
        peeled.append(free[-1])
        waiting.remove(free[-1])
        left = [e for e in left if free[-1] not in e.nodes]

    def holds(node, links):
        assert len(links) <= len(node.registers) and all(node in e.nodes for e in links)
        return node is not refused

    assert Graph(nodes, equations).peel(order, holds) == (peeled, left)
