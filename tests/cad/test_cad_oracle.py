"""The oracle accepts figures worked out by hand, and rejects near misses."""

import math

import pytest
from oracle import measure, sketch_objects, violations

from gcsplan.language import parse
from gcsplan.model.expressions import Measure

FLAT = """
point O ~ (0, 0)
point A ~ (4, 0)
point B ~ (4, 3)
point C ~ (0, 3)
point D ~ (0, 4)
point M ~ (2, 0)
point N ~ (6, 0)
point N2 ~ (6, 0)
segment OA(O, A)
segment AB(A, B)
segment CB(C, B)
line X ~ (9, 0) (10, 0)
arc R(O, D, A)
circle K(N) ~ 2
circle K2(N2) ~ 4
circle J(M) ~ 2
var t ~ 2
"""
SOLID = """
point O ~ (0, 0, 0)
point A ~ (4, 0, 0)
point B ~ (0, 3, 0)
point C ~ (4, 3, 0)
point T ~ (0, 0, 2)
point U ~ (0, 0, -2)
line OA(O, A)
line OT(O, T)
line BC(B, C)
line AT(A, T)
plane F(O, A, B)
plane G ~ (1, 1, 2) (0, 0, 5)
plane W(O, A, T)
sphere S(T) ~ 2
sphere Z(U) ~ 2
"""
FLAT_CASES = [
    ("coincident(N, N2)", "coincident(N, M)"),
    ("coincident(OA, X)", "coincident(CB, X)"),
    ("on(N, OA)", "on(B, OA)"),
    ("on(K, A)", "on(K, B)"),
    ("parallel(OA, CB)", "parallel(OA, AB)"),
    ("perpendicular(OA, AB)", "perpendicular(OA, CB)"),
    ("tangent(R, AB)", "tangent(R, CB)"),
    ("tangent(R, K)", "tangent(R, K2)"),
    ("tangent(R, J)", "tangent(J, K2)"),
    ("tangent(R, AB, A)", "tangent(R, OA, A)"),
    ("tangent(R, K, A)", "tangent(R, K, D)"),
    ("concentric(K, K2)", "concentric(K, J)"),
    ("equal(OA, CB)", "equal(OA, AB)"),
    ("equal(R, K2)", "equal(R, K)"),
    ("midpoint(M, O, A)", "midpoint(O, M, A)"),
    ("symmetric(O, A, M)", "symmetric(O, M, A)"),
    ("symmetric(M, N, AB)", "symmetric(O, N, AB)"),
    ("collinear(O, M, A, N)", "collinear(O, M, A, B)"),
    ("horizontal(X)", "horizontal(AB)"),
    ("vertical(O, D)", "vertical(O, B)"),
    ("distance(O, B) = 0.5 cm", "distance(O, B) = 0.5 in"),
    ("distance(OA, CB) = 3", "distance(C, AB) = 3"),
    ("signed_distance(N, AB) = -2", "signed_distance(N, AB) = 2"),
    ("length(R) = 6 * pi", "length(R) = 2 * pi"),
    ("diameter(K) = t^2", "radius(K) = t^2"),
    ("signed_angle(AB, OA) = -90", "signed_angle(AB, OA) = 90"),
    ("angle(A, O, B) = atan2(3, 4)", "angle(O, A, B) = atan2(3, 4)"),
    ("orientation(O, A, B) = 6", "orientation(O, B, A) > 0"),
    ("B.x - B.y >= 0.5", "B.x <= B.y"),
]
SOLID_CASES = [
    ("on(BC, F)", "on(BC, G)"),
    ("on(O, S)", "on(A, S)"),
    ("parallel(OA, G)", "parallel(OT, G)"),
    ("perpendicular(OT, G)", "perpendicular(OA, G)"),
    ("perpendicular(F, W)", "coincident(F, G)"),
    ("tangent(S, F)", "tangent(S, G)"),
    ("tangent(S, Z, O)", "tangent(S, W, O)"),
    ("symmetric(T, U, F)", "symmetric(T, U, G)"),
    ("coplanar(O, A, B, C)", "coplanar(O, A, B, T)"),
    ("distance(OT, BC) = 3", "distance(OA, BC) = 4"),
    ("signed_distance(O, G) = -2", "distance(F, G) = 1"),
    ("angle(AT, F) = atan(1 / 2)", "angle(OT, F) = 0"),
    ("orientation(O, A, B, T) = 4", "orientation(O, A, B, U) = 4"),
]


@pytest.mark.parametrize(
    ("figure", "true", "false"),
    [
        pytest.param(figure, *case, id=case[0])
        for figure, cases in ((FLAT, FLAT_CASES), (SOLID, SOLID_CASES))
        for case in cases
    ],
)
def test_tells_true_from_false(figure, true, false):
    statements = parse(f"{figure}\nparallel({'OA, CB' if figure is FLAT else 'F, G'})\n")
    objects = sketch_objects(statements)
    errors = violations(parse(f"{statements.source}yes: {true}\nno: {false}"), objects)
    assert errors.pop("no") > 0.01
    assert max(errors.values()) < 1e-12


def test_rigid_allows_a_turn_but_no_mirror_and_fix_allows_neither():
    statements = parse(FLAT + "held: fix(AB)\nbody: rigid(O, A, B)")
    objects = sketch_objects(statements)
    turned = violations(statements, objects | {"A": [0, 4], "B": [-3, 4]})
    assert turned["body"] < 1e-12 < turned["held"]
    assert violations(statements, objects | {"B": [4, -3]})["body"] > 0.1


def test_arcs_params_and_measures():
    statements = parse(FLAT + "param w = 1\nparam v = 2 * w\nwide: length(OA) = v")
    objects = sketch_objects(statements)
    assert violations(statements, objects, {"w": 2})["wide"] == 0
    assert violations(statements, objects | {"D": [0, 5]})["R"] > 0.1
    assert violations(statements, objects | {"A": [math.nan, 0]})["wide"] == math.inf
    assert measure(Measure("distance", ("O", "B")), statements, objects) == 5
