"""Problems with no sketch, part of one or a useless one get the answers that a good one gives."""

import re

import numpy as np
import pytest
from support import EXPECTED, gallery_text, worst_violation

import gcsplan

QUADRILATERAL = "segment a(A, B)\nsegment b(B, C)\nsegment c(D, C)\nsegment d(A, D)\n"
PARALLELOGRAM = QUADRILATERAL + "parallel(a, c)\nparallel(b, d)\nequal(a, c)\n"
PASCAL = (
    "point O, A, B, C, D, E, F, P, Q, R\ncircle K(O)\n"
    + "".join(f"on({p}, K)\n" for p in "ABCDEF")
    + "".join(
        f"collinear({', '.join(ps)})\n" for ps in ["ABP", "DEP", "BCQ", "EFQ", "CDR", "FAR", "PQR"]
    )
)


def counts(text):
    diagnosis = gcsplan.diagnose(gcsplan.parse(text))
    return diagnosis.dof, diagnosis.redundancy


def solved(text):
    problem = gcsplan.parse(text)
    solution = gcsplan.decompose(problem).solve()
    assert worst_violation(problem, solution) < 1e-8
    return solution


@pytest.mark.parametrize(
    "name", [n for n in EXPECTED if not re.search(r"fix\(|rigid\(", gallery_text(n))]
)
def test_the_gallery_keeps_its_counts_without_its_sketches(name):
    text = gallery_text(name)
    bare = re.sub(r" ~ .*", "", re.sub(r"(?m)^space.*", "", text))
    bare += f"\nspace {gcsplan.parse(text)._statements.space}"
    assert counts(bare) == (EXPECTED[name]["dof"], EXPECTED[name]["redundancy"])


@pytest.mark.parametrize("sketch", ["", " ~ (0, 0)", " ~ ({}, 0)"])
def test_a_parallelogram_is_not_taken_for_four_points_in_line(sketch):
    points = "".join(f"point {p}{sketch.format(i)}\n" for i, p in enumerate("ABCD"))
    assert counts(points + PARALLELOGRAM) == (3, 1)


def test_pascals_theorem_holds_without_a_sketch():
    assert counts(PASCAL) == (6, 1)
    corners = np.array([solved(PASCAL)[p] for p in "ABCDEF"])
    gaps = np.linalg.norm(corners[:, None] - corners, axis=2)[np.triu_indices(6, 1)]
    assert gaps.min() > 0.01 * gaps.max()


def test_what_is_drawn_stays_where_it_is():
    ends = "point A ~ (10, 10)\npoint B ~ (13, 14)\n"
    solution = solved(ends + "point M\nmidpoint(M, A, B)\ncircle K(A)\non(B, K)")
    assert np.allclose([solution[p] for p in "ABM"], [(10, 10), (13, 14), (11.5, 12)])
    assert solution["K"]["radius"] == pytest.approx(5)


@pytest.mark.parametrize(("equation", "t"), [("sqrt(t - 2) = 1", 3), ("asin(t - 9) = 30", 9.5)])
def test_a_var_starts_where_its_equation_has_a_value(equation, t):
    assert counts(f"var t\n{equation}") == (0, 0)
    assert solved(f"var t\n{equation}")["t"] == pytest.approx(t)


def test_an_inequality_bounds_a_free_motion():
    solution = solved("point A ~ (0, 0)\npoint B ~ (3, 0)\nfix(A)\ndistance(A, B) = 3\nB.y >= 1")
    assert np.allclose(solution["B"], (8**0.5, 1))


def test_skew_lines_come_in_two_hands():
    text = "space 3\nline L, M\ndistance(L, M) = 3\nangle(L, M) = 40"
    assert len(list(gcsplan.decompose(gcsplan.parse(text)).solutions())) == 2


def test_a_distance_between_coincident_points_conflicts_with_what_joins_them():
    text = "point A, B\nsame: coincident(A, B)\napart: distance(A, B) = 5"
    (dependency,) = gcsplan.diagnose(gcsplan.parse(text)).dependencies
    assert (dependency.constraints, dependency.consistent) == (("same", "apart"), False)
    assert counts(text) == (0, 1)


def test_a_dimension_can_be_set_to_zero_in_a_finished_plan():
    text = "param d = 1\npoint A ~ (0, 0)\npoint B ~ (1, 0)\npoint C ~ (0.5, 4)\n"
    text += "distance(A, B) = d\ndistance(B, C) = 5\ndistance(A, C) = 5"
    solution = gcsplan.decompose(gcsplan.parse(text)).solve({"d": 0})
    assert np.allclose(solution["A"], solution["B"])


def test_a_crank_planned_far_from_its_sketch_stores_the_right_branch():
    problem = gcsplan.parse(gallery_text("four_bar.gcs")).with_values({"crank": 230})
    assert gcsplan.decompose(problem).solve().notes == ()


@pytest.mark.parametrize("whole", [105, 15])
@pytest.mark.parametrize(
    "points", ["O, A, B, C", "O ~ (0, 0), A ~ (1, 0), B ~ (0, 1), C ~ (-1, -1)"]
)
def test_angles_that_add_up_on_any_sides_do_not_conflict(points, whole):
    text = f"point {points}\nangle(A, O, B) = 45\nangle(B, O, C) = 60\nangle(A, O, C) = "
    solved(text + str(whole))
    for third, agrees in (whole, True), (whole + 1, False):
        (dependency,) = gcsplan.diagnose(gcsplan.parse(text + str(third))).dependencies
        assert dependency.consistent is agrees


def test_angles_of_segments_agree_however_they_are_drawn():
    solved(
        "point A ~ (-54, 30), B ~ (-7, 78), C ~ (10, -16), D ~ (-69, 74), E ~ (84, 50)\n"
        "segment a(D, B), b(E, C), c(C, A)\nangle(b, a) = 45\nangle(c, a) = 105\nangle(c, b) = 60"
    )


def test_a_solved_sketch_whose_points_are_in_line_keeps_its_family():
    text = """
        point O ~ (0, 0), A ~ (43, 0), B ~ (44.5, 0), C ~ (48.5, 0), D ~ (50, 0)
        segment inner(A, B), outer(C, D)
        fix(O, A, D)
        horizontal(O, B)
        horizontal(O, C)
        equal(inner, outer)
        distance(B, C) = 4
    """
    assert counts(text) == (0, 0)
