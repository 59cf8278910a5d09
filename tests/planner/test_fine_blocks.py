"""Hinges, spans and cancelling: blocks as small as the literature has them, with the same roots."""

import itertools
import math

import mixed_sketches
import numpy as np
import pytest
import redundant_sketches
from support import GALLERY
from validator import solved_shape, validated_plan

import gcsplan
from gcsplan.planner.methods import METHODS

K33 = [(i, j) for i in range(3) for j in range(3, 6)]
# Three tetrahedra, each hinged on an edge of a triangle and joined to the next by a bar.
FLAPS = [(0, 1), (1, 2), (0, 2), (4, 5), (6, 7), (8, 3)] + [
    bar
    for k in range(3)
    for bar in itertools.combinations((k, (k + 1) % 3, 3 + 2 * k, 4 + 2 * k), 2)
    if bar[1] > 2
]


def framework(bars, space, seed):
    at = np.random.default_rng(seed).uniform(0, 10, (np.max(bars) + 1, space)).round(2)
    lines = [f"point P{i} ~ {tuple(p.tolist())}" for i, p in enumerate(at)]
    lines += [f"distance(P{i}, P{j}) = {math.dist(at[i], at[j])!r}" for i, j in bars]
    return gcsplan.parse("\n".join(lines))


def shapes(plan):
    found = plan.solutions()
    figures = [np.array([v for v in s.values() if isinstance(v, np.ndarray)]) for s in found]
    assert found.complete
    return sorted(float(np.linalg.norm(x[:, None] - x, axis=2).sum()) for x in figures)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("bars", "space", "angles"),
    [(K33, 2, 4), ([*K33, (0, 6), (1, 6)], 2, 4), (FLAPS, 3, 4)],
    ids=["k33", "k33 and a point", "flaps"],
)
def test_hinges_leave_only_angles_and_lose_no_solution(bars, space, angles, seed):
    problem = framework(bars, space, seed)
    plan = validated_plan(problem, "auto")
    assert plan.largest_block == angles
    assert shapes(plan) == pytest.approx(shapes(gcsplan.decompose(problem, "far")), rel=1e-6)


def test_the_points_of_an_octahedron_swing_about_the_edges_of_a_face():
    assert validated_plan(gcsplan.load(GALLERY / "octahedron.gcs"), "auto").largest_block == 3


SLIDERS = """
point O ~ (1, 2, 3), X ~ (41, 12, 8), Y ~ (-4, 32, 13)
fix(O, X, Y)
line first(O, X), second(O, Y)
plane floor(O, X, Y)
point A ~ (5, 3, 3.5), B ~ (21, 7, 5.5), J ~ (14, 16, 15)
point C ~ (0.5, 5, 4), D ~ (-2, 20, 9), E ~ (8, 13, 7), K ~ (12, 17, 16)
rigid(J, A, B)
rigid(K, E, C, D)
on(A, first)
on(B, first)
on(C, second)
on(D, second)
on(E, floor)
coincident(J, K)
"""
CORNER = """
point A ~ (2, 1, 1), B ~ (22, 2, 1), C ~ (3, 13, 2)
plane floor ~ (0, 0, 0) (0.1, 0, 1), left ~ (0, 0, 0) (1, 0.2, 0), back ~ (0, 0, 0) (0, 1, 0.1)
fix(floor, left, back)
rigid(A, B, C)
on(A, floor)
on(B, floor)
on(C, floor)
on(A, back)
on(B, back)
on(C, left)
"""
QUADRILATERAL = """
point A ~ (0, 0), B ~ (30, 0), C ~ (27, 20), D ~ (4, 15)
segment ab(A, B), bc(B, C), cd(C, D), da(D, A)
length(ab) = 30
length(bc) = 20
length(cd) = 24
angle(da, bc) = 156
angle(ab, cd) = 167
"""


@pytest.mark.parametrize(
    "text", [SLIDERS, CORNER, QUADRILATERAL], ids=["sliders", "corner", "quad"]
)
def test_the_constructions_of_kramer_and_of_verroust_are_closed_forms(text):
    problem = gcsplan.parse(text)
    plan = validated_plan(problem, "auto")
    assert all(step.closed_form for step in plan.steps)
    whole = solved_shape(problem, gcsplan.decompose(problem, "none"))
    assert solved_shape(problem, plan) == pytest.approx(whole, abs=1e-6)


def test_a_plane_that_does_not_hold_the_rail_couples_turn_and_slide():
    text = SLIDERS.replace("floor(O, X, Y)", "floor(O, X, Z)")
    problem = gcsplan.parse(text + "point Z ~ (-4, 32, 14)\nfix(Z)")
    plan = validated_plan(problem, "auto")
    assert not all(step.closed_form for step in plan.steps)
    assert solved_shape(problem, plan) is not None


@pytest.mark.parametrize(
    ("space", "seed"), [(2, 3), (2, 118), (2, 128), (3, 100), (3, 115), (3, 133), (3, 142)]
)
def test_auto_is_no_coarser_than_any_method_on_mixed_sketches(space, seed):
    problem = gcsplan.parse(mixed_sketches.generate(seed, space, 0, seed % 3).text())
    plans = {method: gcsplan.decompose(problem, method) for method in METHODS}
    assert plans["auto"].largest_block == min(plan.largest_block for plan in plans.values())
    whole = solved_shape(problem, plans["none"])
    assert solved_shape(problem, plans["auto"]) == pytest.approx(whole, abs=1e-5)


SLANT = """
point O ~ (0, 0), A ~ (10, 0), B ~ (25, 5), C ~ (40, 10)
fix(O, B)
segment slope(A, C)
on(B, slope)
horizontal(O, A)
point D ~ (40, 0)
horizontal(O, D)
vertical(D, C)
distance(A, D) = 31
segment run(O, A), rise(D, C)
equal(run, rise)
"""
SMOOTH = """
point P ~ (0, 0), Q ~ (0, 10), R ~ (10, 0), S ~ (31, 1), T ~ (30, -20)
arc first(P, R, Q), second(S, R, T)
fix(P, Q, T)
tangent(first, second, R)
point U ~ (0, 1)
fix(U)
horizontal(U, S)
"""
CHORD = """
point O ~ (10, 4), A ~ (20, 0), B ~ (0, 0), T ~ (10, 15)
arc bow(O, A, B)
horizontal(A, B)
fix(B, T)
on(T, bow)
distance(A, B) = 21
"""


@pytest.mark.parametrize("text", [SLANT, SMOOTH, CHORD], ids=["slant", "smooth", "chord"])
def test_slanted_lines_and_arcs_of_free_radius_are_closed_forms(text):
    problem = gcsplan.parse(text)
    plan = validated_plan(problem, "auto")
    assert gcsplan.diagnose(problem).status == "well-constrained"
    assert all(step.closed_form for step in plan.steps)
    whole = solved_shape(problem, gcsplan.decompose(problem, "none"))
    assert solved_shape(problem, plan) == pytest.approx(whole, abs=1e-6)


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_span_of_known_length_and_direction_has_no_singular_heading(turn):
    plan = gcsplan.decompose(
        gcsplan.parse("""
        param turn = 40
        point O ~ (0, 0), X ~ (30, 0), A ~ (8, 6), B ~ (38, 6)
        fix(O, X)
        segment crank(O, A), rocker(X, B)
        length(crank) = 10
        length(rocker) = 7
        parallel(crank, rocker)
        signed_angle(X, O, A) = turn
        """)
    )
    heading = np.array([math.cos(math.radians(turn)), math.sin(math.radians(turn))])
    assert all(step.op != "line-locus" for step in plan.steps)
    assert plan.solve({"turn": turn})["B"] == pytest.approx((30, 0) + 7 * heading, abs=1e-9)


def test_a_degree_that_only_rounding_lowers_gives_no_formula():
    case = redundant_sketches.generate(1517)
    assert redundant_sketches.faults(case) == {}
