"""Each predicate and measure: its number of equations, and a solution that the oracle accepts."""

import math
import re

import numpy as np
import pytest
from support import worst_violation

import gcsplan

FLAT = """
point A ~ (0, 0.2)\npoint B ~ (4, 0.5)\npoint C ~ (1, 3)\npoint D ~ (5, 3.6)
point O ~ (2, 6)\npoint Q ~ (6, 7)\npoint E ~ (8, 7.2)\npoint F ~ (6.1, 9)
segment S(A, B)\nsegment T(C, D)\nline L ~ (0, -2) (5, -1)\nline M ~ (0, -4) (5, -3.5)
circle K(O) ~ 2\narc R(Q, E, F)\nvar t ~ 2
"""
SOLID = """
point A ~ (0, 0.2, 1)\npoint B ~ (4, 0.5, 1.2)\npoint C ~ (1, 3, 0.7)\npoint D ~ (5, 3.6, 2)
point O ~ (2, 6, 4)\npoint Q ~ (6, 7, 5)\nsegment S(A, B)\nsegment T(C, D)
line L ~ (0, -2, 0) (5, -1, 1)\nline M ~ (0, -4, 3) (5, -3.5, 3)
plane P ~ (0, 0, -2) (0.1, 0.2, 1)\nplane N ~ (0, 0, 8) (0.3, -0.1, 1)\nplane G(U, V, W)
point U ~ (0, 0, 0)\npoint V ~ (5, 0, 1)\npoint W ~ (0, 4, 0.5)
sphere K(O) ~ 2\nsphere J(Q) ~ 1.5
"""
BOTH = {
    "on(C, S)": (1, 2), "incident(L, C)": (1, 2), "on(D, K)": (1, 1), "coincident(A, C)": (2, 3),
    "coincident(S, T)": (2, 4), "coincident(L, M)": (2, 4), "coincident(L, S)": (2, 4),
    "parallel(S, L)": (1, 2), "perpendicular(S, T)": (1, 1), "tangent(T, K)": (1, 1),
    "tangent(K, L)": (1, 1), "equal(S, T)": (1, 1), "midpoint(C, A, O)": (2, 3),
    "symmetric(A, O, C)": (2, 3), "collinear(A, B, C, D)": (2, 4), "fix(S, A)": (4, 6),
    "fix(L)": (2, 4), "fix(K)": (3, 4), "rigid(A, B, C, D, O)": (7, 9),
    "distance(A, C) = 0": (2, 3),
    "distance(C, S) = 0": (1, 2), "distance(C, L) = 4": (1, 1), "length(S) = 0.2 in": (1, 1),
    "diameter(K) = 5": (1, 1), "angle(S, T) = 0.5 rad": (1, 1), "angle(S, T) = 0": (1, 2),
    "angle(C, A, B) = 180": (1, 2), "angle(A, B, C) = 40°": (1, 1), "distance(A, B) <= 3": (0, 0),
    "parallel(L, M)\ndistance(L, M) = 3": (2, 3), "parallel(S, T)\ndistance(T, S) = 2": (2, 3),
    "length(S) = 2 * distance(A, C) - radius(K)": (1, 1), "A.x^2 + sin(10 * B.y) = 2": (1, 1),
    "distance(C, S) = distance(O, T)": (1, 1), "angle(S, T) = 2 * angle(L, M)": (1, 1),
    "within(O, S)": (1, 2), "within(Q, S)": (1, 2), "midpoint(C, S)": (2, 3),
    "distance(A, K) = 2": (1, 1), "distance(K, L) = 3": (1, 1), "distance(K, T) = 0.5": (1, 1),
    "distance(A, K) = 0": (1, 1), "distance(K, S) = 0": (1, 1),
}  # fmt: skip
ONLY_FLAT = {
    "horizontal(S)": 1, "vertical(A, C)": 1, "horizontal(L)": 1, "tangent(K, R)": 1,
    "concentric(K, R)": 2, "equal(K, R)": 1, "symmetric(A, O, T)": 2, "symmetric(A, B, L)": 2,
    "on(E, T)\ntangent(R, T, E)": 2, "on(F, K)\ntangent(R, K, F)": 2, "on(E, T)\ntangent(T, R)": 2,
    "signed_distance(C, S) = -2": 1, "signed_angle(S, T) = 200": 1,
    "signed_angle(B, A, C) = -40": 1,
    "length(R) = 5": 1, "orientation(A, B, C) = 4": 1, "distance(A, B) = t^2": 1, "fix(t)": 1,
    "signed_angle(S, T) = 10 * t": 1, "angle(S, L) = 90\nangle(S, M) = 90\ndistance(L, M) = 1": 3,
    "within(A, R)": 1, "within(D, R)": 1, "midpoint(D, R)": 2, "distance(K, R) = 1": 1,
    "concentric(K, R)\ndistance(K, R) = 1": 3, "distance(R, K) = 0": 1,
}  # fmt: skip
ONLY_SOLID = {
    "on(O, P)": 1, "on(O, G)": 1, "on(S, P)": 2, "on(L, G)": 2, "coincident(P, N)": 3,
    "parallel(L, P)": 1, "parallel(P, G)": 2, "perpendicular(T, P)": 2, "perpendicular(P, N)": 1,
    "tangent(K, P)": 1, "tangent(K, J)": 1, "concentric(K, J)": 3, "equal(K, J)": 1,
    "symmetric(O, Q, P)": 3, "coplanar(A, B, C, D, O)": 2, "fix(P)": 3, "distance(L, T) = 1": 1,
    "distance(L, M) = 0": 1, "signed_distance(O, G) = -3": 1, "angle(L, P) = 20": 1,
    "angle(T, P) = 90": 2, "angle(P, N) = 30": 1, "orientation(A, B, C, D) = 3": 1,
    "parallel(P, N)\ndistance(P, N) = 9": 3, "parallel(L, P)\ndistance(L, P) = 2": 2,
    "distance(K, J) = 1": 1, "distance(P, K) = 2": 1, "signed_angle(S, T, P) = -40": 1,
    "signed_angle(S, L, N) = 5": 1, "signed_angle(S, T, N) = 0": 1,
}  # fmt: skip
CASES = [
    *((FLAT, text, counts[0]) for text, counts in BOTH.items()),
    *((SOLID, text, counts[1]) for text, counts in BOTH.items()),
    *((FLAT, *case) for case in ONLY_FLAT.items()),
    *((SOLID, *case) for case in ONLY_SOLID.items()),
]


def freedom(problem):
    diagnosis = gcsplan.diagnose(problem)
    assert diagnosis.redundancy == 0
    return diagnosis.dof + diagnosis.motions


@pytest.mark.parametrize(("objects", "text", "count"), CASES, ids=lambda x: str(x)[:30].strip())
def test_removes_its_freedoms_and_holds_in_the_solution(objects, text, count):
    problem = gcsplan.parse(objects + text)
    assert freedom(gcsplan.parse(objects)) - freedom(problem) == count
    assert worst_violation(problem, gcsplan.decompose(problem).solve()) < 1e-8


DIMENSIONS = [
    (objects, text)
    for objects, text, count in CASES
    if (found := re.fullmatch(r"(?s).*\) = (-?[\d.]+)", text)) and count
    if float(found[1]) not in (0, 90, 180) and not re.search("orientation|sin", text)
]


@pytest.mark.parametrize(("objects", "text"), DIMENSIONS, ids=lambda x: str(x)[:30].strip())
def test_two_readings_of_a_dimension_give_their_weighted_mean(objects, text):
    measure, _, value = text.splitlines()[-1].rpartition(" = ")
    again = f"{measure} = {value} + 0.015 ± 0.02\nmeasure m = {measure}"
    problem = gcsplan.parse(f"{objects}{text} ± 0.01\n{again}")
    solution = gcsplan.decompose(problem).solve()
    assert worst_violation(problem, solution) < 1e-8 and not solution.notes
    assert math.remainder(solution["m"] - float(value), 360) == pytest.approx(0.003, abs=1e-7)
    assert solution.spreads["m"].rss == pytest.approx(0.02 / 5**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("distance(A, B) = -1", "never negative"),
        ("radius(K) = 0", "always positive"),
        ("angle(S, T) = 200", "between 0 and 180"),
        ("distance(S, T) = 2", "nothing makes the two parallel"),
        ("param w = 0\nlength(S) = 1 / w", "has no value"),
        ("point Z\nfix(Z)", "has no sketch"),
        ("distance(A, B) = 4 ± -1", "never negative"),
        ("tolerance -0.1", "never negative"),
        ("length(S) = 4\ntolerance 1000", "as large as the whole figure"),
        ("distance(A, B) = 4 ± 5", "to 0 or beyond"),
        ("angle(S, T) = 40 ± 100", "leaves nothing"),
        ("distance(A, B) <= 4 ± 1", "no tolerance"),
        ("distance(A, B) = 4 ± t", "tolerance"),
        ("measure m = A.x\nB.x = m", "only measures"),
    ],
)
def test_values_that_make_no_sense_are_refused_at_their_line(text, message):
    with pytest.raises(gcsplan.InputError, match=message) as caught:
        gcsplan.diagnose(gcsplan.parse(FLAT + text))
    assert caught.value.complaints[0].line == (FLAT + text).count("\n") + 1


def test_a_point_on_a_turning_line_in_space_keeps_its_side():
    plan = gcsplan.decompose(
        gcsplan.parse(
            "param a = 0\npoint O ~ (0, 0, 0)\npoint X ~ (1, 0, 0)\npoint P ~ (3, 0, 0)\nfix(O)\n"
            "X.x = cos(a)\nX.y = sin(a)\nX.z = 0\nline L(O, X)\non(P, L)\ndistance(O, P) = 3"
        )
    )
    for angle in range(0, 360, 30):
        solution = plan.solve({"a": angle})
        assert np.allclose(solution["P"], 3 * solution["X"]) and not solution.notes
