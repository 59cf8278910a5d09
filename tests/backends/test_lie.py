import math

import numpy as np
import pytest
from support import GALLERY, objects_of, worst_violation

import gcsplan
from gcsplan.backends.lie import group
from gcsplan.backends.lie.forms import Chart, product
from gcsplan.backends.methods import whole_figure

CHART = Chart([3.0, -1.0], 2.5)
ARC = """
param sag = 1
point A ~ (-4, 0)
point B ~ (4, 0)
point O ~ (0, -7.5)
point P ~ (0, 1)
arc R(O, B, A)
fix(A, B)
on(P, R)
P.y = sag
"""


def test_products_agree_with_coordinates():
    p, q, centre, radius = [1.0, 2.0], [-3.0, 0.5], [2.0, 5.0], 1.5
    circle, line = CHART.round(centre, radius), CHART.flat([0.6, 0.8], 2.0)
    assert [product(v, v) for v in (CHART.point(p), circle, line)] == pytest.approx([0, 1, 1])
    assert -2 * product(CHART.point(p), CHART.point(q)) == pytest.approx(
        (math.dist(p, q) / 2.5) ** 2
    )
    assert product(CHART.point([2.9, 6.2]), circle) == pytest.approx(0)
    assert product(CHART.round([5.0, 9.0], 3.5), circle) == pytest.approx(-1)
    assert product(CHART.round([5.0, 9.0], 6.5), circle) == pytest.approx(1)
    assert product(circle, line) == pytest.approx((-0.8 * 2 + 0.6 * 5 - 2) / radius)
    assert CHART.opened([-x for x in circle]) == pytest.approx([*centre, radius])


def test_an_arc_passes_through_a_line_and_bends_the_other_way(monkeypatch):
    visited = []
    exponential = group._exponential

    def watched(*arguments):
        visited.append(exponential(*arguments))
        return visited[-1]

    monkeypatch.setattr(group, "_exponential", watched)
    problem = gcsplan.parse(ARC)
    solution = gcsplan.decompose(problem).solve({"sag": -2}, backend="lie")
    assert solution["O"] == pytest.approx([0, 3], abs=1e-8)
    assert worst_violation(problem, solution, {"sag": -2}) < 1e-9
    assert visited[-1][-2] < 0, "the curvature has changed its sign"
    assert [product(v, v).item() for v in visited] == pytest.approx([1] * len(visited))


def test_a_tangent_arc_bends_the_other_way():
    problem = gcsplan.parse("""
        point S ~ (-5, 0)
        point A ~ (0, 0)
        point B ~ (4, 1)
        point O ~ (0, 8.5)
        segment L(S, A)
        arc R(O, A, B)
        fix(S, A)
        tangent(R, L, A)
        B.y = -1
    """)
    solution = gcsplan.decompose(problem).solve(backend="lie")
    assert worst_violation(problem, solution) < 1e-9
    assert solution["O"][1] < 0
    assert 3 < solution["B"][0] < 5
    assert solution.notes == ("a tangency runs against the way that it is drawn",)


def test_a_constraint_with_no_lorentz_form_joins_in():
    problem = gcsplan.parse(ARC.replace("P.y = sag", "P.y^3 + radius(R) = 9"))
    construction = gcsplan.decompose(problem)._construction
    registers = whole_figure(construction, construction.values, "lie")
    p, o = (np.array(registers)[[*construction.outputs[name].registers]] for name in "PO")
    assert p[1] ** 3 + math.dist(o, p) == pytest.approx(9)
    assert math.dist(o, p) == pytest.approx(math.dist(o, (4, 0)))


@pytest.mark.parametrize("name", ["apollonius", "slot", "collinear_spheres", "tetra", "pocket"])
def test_one_block_gives_what_the_closed_forms_give(name):
    problem = gcsplan.load(GALLERY / f"{name}.gcs")
    solution = gcsplan.decompose(problem, "none").solve(backend="lie")
    assert not solution.notes
    assert worst_violation(problem, solution) < 1e-9
    for key, value in objects_of(gcsplan.decompose(problem).solve()).items():
        if isinstance(value, list):
            assert solution[key] == pytest.approx(value, abs=1e-6)


def test_a_sphere_between_planes_and_a_sphere():
    problem = gcsplan.parse("""
        plane X ~ (0, 0, 0) (1, 0, 0)
        plane Y ~ (0, 0, 0) (0, 1, 0)
        plane Z ~ (0, 0, 0) (0, 0, 1)
        point A ~ (3, 3, 3)
        point B ~ (0.6, 1, 0.7)
        sphere Big(A) ~ 3
        sphere Small(B) ~ 0.6
        fix(X, Y, Z, Big)
        tangent(Small, X)
        tangent(Small, Y)
        tangent(Small, Z)
        tangent(Small, Big)
    """)
    solution = gcsplan.decompose(problem, "none").solve(backend="lie")
    assert solution["Small"]["radius"] == pytest.approx(3 * (2 - math.sqrt(3)))
