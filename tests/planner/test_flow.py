"""The incremental flow network against NetworkX's maximum flow."""

import itertools
import random

import networkx
import pytest

from gcsplan.planner.counting.dense import dense_part
from gcsplan.planner.counting.flow import Edge, Network


def maximum_flow(capacity, edges, overloaded=(), amount=0):
    graph = networkx.DiGraph()
    for vertex, freedoms in capacity.items():
        graph.add_edge(vertex, "sink", capacity=freedoms)
    for number, (ends, units) in enumerate([*((e.ends, 1) for e in edges), (overloaded, amount)]):
        graph.add_edge("source", ("constraint", number), capacity=units)
        graph.add_edges_from((("constraint", number), end) for end in ends)
    return networkx.maximum_flow_value(graph, "source", "sink")


@pytest.mark.parametrize("seed", range(10))
def test_insertion_removal_and_overload(seed):
    rng = random.Random(seed)
    capacity = {vertex: rng.randint(1, 4) for vertex in range(7)}
    network, edges = Network(capacity.get), []
    for _ in range(30):
        edge = Edge(tuple(rng.sample(range(7), rng.randint(1, 3))))
        fits = maximum_flow(capacity, [*edges, edge]) > len(edges)
        assert network.insert(edge) == fits
        edges += [edge] * fits
        if rng.random() < 0.2:
            network.remove(edges.pop(rng.randrange(len(edges))))
        probe = rng.sample(range(7), 2)
        sent = network.overload(probe, 4)
        assert sent == maximum_flow(capacity, edges, probe, 4) - len(edges)
        if sent < 4:
            part = set(network.reach(probe))
            inner = sum(part.issuperset(each.ends) for each in edges)
            assert sum(map(capacity.get, part)) - inner == sent


@pytest.mark.parametrize("seed", range(10))
def test_dense_finds_the_smallest_rigid_set_round_a_pair(seed):
    rng, bars = random.Random(seed), []
    subsets = [set(s) for size in range(2, 8) for s in itertools.combinations(range(7), size)]

    def rigid_sets(pair):
        around = (each for each in subsets if each.issuperset(pair))
        return [s for s in around if sum(map(s.issuperset, bars)) == 2 * len(s) - 3]

    network = Network(lambda _: 2)
    for pair in rng.sample(list(itertools.combinations(range(7), 2)), 16):
        found = dense_part(network, pair, 3, lambda *_: True, network.around)
        assert (found and set(found)) == min(rigid_sets(pair), key=len, default=None)
        if not found:
            assert network.insert(Edge(pair))
            bars.append(pair)
