"""Bar frameworks from arrays and graphs."""

import math

import networkx
import numpy as np
import pytest

import gcsplan
from gcsplan import Problem

POINTS, BARS = [(0, 0), (3, 0), (0, 4)], [(0, 1), (1, 2), (2, 0)]


def solved(problem):
    return gcsplan.decompose(problem).solve()


def test_arrays_give_their_own_figure_or_that_of_other_lengths():
    assert np.allclose(solved(Problem.from_arrays(POINTS, BARS)).coordinates(), POINTS)
    a, b, c = solved(Problem.from_arrays(np.array(POINTS), np.array(BARS), [3, 6, 4])).coordinates()
    assert math.dist(b, c) == pytest.approx(6) and math.dist(a, b) == pytest.approx(3)
    assert gcsplan.diagnose(Problem.from_arrays(np.eye(3), [])).dof == 3
    assert gcsplan.Editor(Problem.from_arrays(POINTS, BARS)).remove("bar1").coordinates().shape == (
        3,
        2,
    )


@pytest.mark.parametrize(
    "points, bars, lengths",
    [
        ([1, 2], [], None),
        ([], [], None),
        ([(0, 0), (1,)], [], None),
        (np.zeros((2, 4)), [], None),
        ([(0, math.nan), (1, 1)], [], None),
        ([(0, 1j), (1, 1)], [], None),
        (POINTS, [0, 1], None),
        (POINTS, [(0, 3)], None),
        (POINTS, [(0, -1)], None),
        (POINTS, [(0, 1.5)], None),
        (POINTS, [(1, 1)], None),
        (POINTS, BARS, [1, 2]),
        (POINTS, BARS, [1, 2, -1]),
        (POINTS, BARS, [1, 2, math.inf]),
    ],
)
def test_bad_arrays_are_refused(points, bars, lengths):
    with pytest.raises(gcsplan.InputError):
        Problem.from_arrays(points, bars, lengths)


def test_a_bare_graph_is_a_generic_framework():
    assert gcsplan.diagnose(Problem.from_networkx(networkx.complete_bipartite_graph(3, 3))).dof == 0
    assert gcsplan.diagnose(Problem.from_networkx(networkx.octahedral_graph())).redundancy == 3
    in_space = gcsplan.diagnose(Problem.from_networkx(networkx.octahedral_graph(), space=3))
    assert in_space.status == "well-constrained"
    assert list(solved(Problem.from_networkx(networkx.grid_2d_graph(1, 2)))) == ["P0", "P1"]


def test_a_graph_keeps_its_names_places_and_lengths():
    graph = networkx.Graph([("a", "b", {"length": 5}), ("b", "c")])
    networkx.set_node_attributes(graph, dict(zip("abc", POINTS)), "pos")
    figure = solved(Problem.from_networkx(graph))
    assert math.dist(figure["a"], figure["b"]) == pytest.approx(5)
    assert math.dist(figure["b"], figure["c"]) == pytest.approx(5)


@pytest.mark.parametrize(
    "graph",
    [
        [(0, 1)],
        networkx.Graph(),
        networkx.Graph([(0, 0)]),
        networkx.Graph([(0, 1, {"length": 1}), (1, 2)]),
        networkx.Graph([(0, 1, {"length": math.nan})]),
    ],
)
def test_bad_graphs_are_refused(graph):
    with pytest.raises(gcsplan.InputError):
        Problem.from_networkx(graph)
