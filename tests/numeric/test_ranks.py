"""Exact ranks and groupings, against NumPy and NetworkX."""

import random

import networkx as nx
import numpy as np

from gcsplan.language import parse
from gcsplan.model import residuals
from gcsplan.model.lowering import lower
from gcsplan.model.system import bind
from gcsplan.numeric.modular import Jacobian
from gcsplan.numeric.partition import Partition


def test_modular_ranks_are_those_of_a_random_figure():
    rng, dependent = random.Random(0), 0
    for _ in range(30):
        space = rng.choice((2, 3))
        points = [tuple(range(i * space, (i + 1) * space)) for i in range(7)]
        size = 7 * space
        values = np.array([rng.uniform(-1, 1) for _ in range(size + 1)])
        jacobian, rows = Jacobian(rng.sample(range(size), size), values.tolist()), []
        for _ in range(size + 2):
            a, b, c = rng.sample(points, 3)
            formula, slots = rng.choice(
                [bind(residuals.distance, (a, b, size)), bind(residuals.dot_is, (a, b, a, c, size))]
            )
            # Central differences are exact for quadratics.
            steps = np.eye(size + 1)[:size, list(slots)]
            at = values[list(slots)]
            row = [formula(*(at + step))[0] - formula(*(at - step))[0] for step in steps]
            independent = np.linalg.matrix_rank([*rows, row], 1e-9) > len(rows)
            assert jacobian.add(formula, slots) == independent
            rows += [row] * int(independent)
            dependent += not independent
    assert dependent > 100


def test_links_are_grouped_by_component():
    rng = random.Random(0)
    links = [tuple(rng.sample(range(60), rng.randint(0, 3))) for _ in range(30)]
    graph = nx.Graph()
    for link in links:
        nx.add_path(graph, link)
    parts = Partition()
    assert parts.connect(links, tuple) == {
        parts.find(min(component)): [link for link in links if component.intersection(link)]
        for component in nx.connected_components(graph)
    }


def test_a_copy_of_a_system_has_tables_of_its_own():
    text = "param r = 2\npoint O ~ (0, r), P ~ (5, 0)\ncircle C(O) ~ 2, D(P) ~ 3\n"
    text += "measure m = O.x\n"
    system, _ = lower(parse(text + "radius(C) = r ± 0.1\nradius(D) = 10 / 3\ntangent(C, D)"))
    twin = system.copy()
    tables = [name for name in dir(system) if name[0] != "_"]
    tables = [name for name in tables if isinstance(getattr(system, name), list | dict)]
    assert len(tables) == 20
    for name in tables:
        assert getattr(twin, name) == getattr(system, name)
        assert getattr(twin, name) is not getattr(system, name)
        assert getattr(system, name) or name in ("bodies", "joints")
