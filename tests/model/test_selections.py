"""The compiled passes over a system, beside the comprehensions that they stand for."""

from pathlib import Path

import numpy as np
import pytest

import gcsplan
from gcsplan.model import residuals as r
from gcsplan.model import selections as s
from gcsplan.model.measures import MEASURES
from gcsplan.model.system import Kind, Role

PROBLEMS = sorted((Path(__file__).parents[2] / "problems").glob("*.gcs"))


@pytest.mark.parametrize("path", PROBLEMS[::3], ids=lambda path: path.stem)
def test_each_selects_what_its_name_says_in_order(path):
    system = gcsplan.load(path)._structure.system
    nodes, equations = system.nodes, system.equations
    points = [node for node in nodes if node.kind is Kind.POINT]
    assert s.of_kind(nodes, Kind.POINT) == points
    assert s.register_count(nodes) == sum(node is not None for node in system.node_of)
    figure = np.array([[system.values[i] for i in point.registers] for point in points])
    assert s.width_of(points, system.values) == (np.ptp(figure, axis=0).max() if points else 0)

    wanted = r.same, r.distance
    assert s.with_residual(equations, wanted) == [e for e in equations if e.residual in wanted]
    assert s.up_to_role(equations, Role.HELD) == [e for e in equations if e.role <= Role.HELD]
    assert s.bars_in(equations) == [
        e
        for e in equations
        if e.residual is r.distance and [n.kind for n in e.nodes] == [Kind.POINT] * 2
    ]
    first = set(nodes[0].registers)
    assert s.reading(equations, first) == [e for e in equations if first & set(e.slots)]
    assert s.split_off(equations, set(equations[::2])) == (equations[1::2], equations[::2])
    assert s.split_off(equations, set()) == (equations, [])


def test_a_remembered_form_serves_only_its_own_kinds_and_space():
    kinds = {"A": "point", "B": "point", "L": "line", "P": "plane"}
    for _ in range(2):
        for objects in ("AB", "AL", "LA", "A", "ABL", "AP"):
            for space in (2, 3):
                own = tuple(kinds[name] for name in objects)
                found = MEASURES.find("distance", tuple(objects), kinds, space)
                assert found == MEASURES.match("distance", own, space)
    assert MEASURES.find("distance", ("A", "P"), kinds, 2) is None
    with pytest.raises(KeyError):
        MEASURES.find("distance", ("A", "Z"), kinds, 2)
