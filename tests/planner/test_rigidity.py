"""The three tests of rigidity, on the examples of Jermann 2002."""

import json

import pytest
from support import GALLERY, gallery_text, run
from validator import solved_shape, validated_plan

import gcsplan
from gcsplan.planner.methods import METHODS


def rigidity(text, *objects):
    result = run("rigidity", "-", *objects, "--json", stdin=text)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def verdicts(found):
    return " ".join(verdict.removesuffix("-rigid") for verdict in found["verdicts"].values())


@pytest.mark.parametrize(
    ("objects", "freedoms", "degree", "expected"),
    [
        ("CD", 5, 5, "well well well"),
        ("CDF", 6, 6, "well well well"),
        ("BCD", 8, 5, "under under under"),
        ("ACDE", 5, 5, "over well well"),
        ("ABCD", 6, 5, "over under under"),
        ("ACDEF", 5, 6, "over over over"),
        ("ABCDE", 6, 5, "over under under"),
        ("ABCDEF", 6, 6, "over over over"),
    ],
)
def test_table_6_1(objects, freedoms, degree, expected):
    found = rigidity(gallery_text("collinear_spheres.gcs"), *objects)
    assert (found["freedoms"], found["degree_of_rigidity"]) == (freedoms, degree)
    assert found["carries_frame"] == (degree == 6)
    assert verdicts(found) == expected


IMPOSSIBLE = "distance(A, B) = 3\ndistance(A, C) = 1\ndistance(B, C) = 1"
TWICE = "distance(A, B) = 1\ndistance(A, B) = 1"


@pytest.mark.parametrize(
    ("text", "freedoms", "expected", "flexes", "solvable"),
    [
        ("point A, B, C\n" + IMPOSSIBLE, 3, "well well well", 0, False),
        ("point A, B, C, D\n" + IMPOSSIBLE, 5, "under under under", 2, False),
        ("point A, B\n" + TWICE, 2, "over over over", 0, True),
        ("point A, B, C\ndistance(A, B) = 1\ndistance(B, C) = 0", 3, "over well well", 0, True),
        ("point A, B, C\n" + TWICE, 4, "over over over", 2, True),
        (gallery_text("three_angles.gcs"), 3, "well well over", 1, True),
    ],
    ids=[f"example {number}" for number in range(7, 13)],
)
def test_examples_7_to_12(text, freedoms, expected, flexes, solvable):
    found = rigidity(text)
    assert (found["freedoms"], verdicts(found), found["flexes"]) == (freedoms, expected, flexes)
    assert run("solve", "-", stdin=text).exit_code == (0 if solvable else 1)


def test_the_double_banana_fools_both_counts():
    found = rigidity(gallery_text("double_banana.gcs"))
    assert (verdicts(found), found["redundancy"], found["flexes"]) == ("well well over", 1, 1)
    assert run("rigidity", GALLERY / "double_banana.gcs").stdout.count("witness disagrees") == 2


def test_parallel_lines_fool_only_the_structural_test():
    found = rigidity(gallery_text("four_parallel_lines.gcs"))
    assert (verdicts(found), found["carries_frame"]) == ("over well well", False)


def test_a_plane_through_points_adds_no_freedom():
    text = "space 3\npoint A, B, C, D\nplane P(A, B, C)\non(D, P)"
    assert [rigidity(text, *names)["freedoms"] for names in ("AB", "P", "ABCD")] == [6, 9, 11]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "test", "is_fooled"),
    [
        ("double_banana.gcs", "structural", True),
        ("double_banana.gcs", "extended", True),
        ("double_banana.gcs", "witness", False),
        ("four_parallel_lines.gcs", "structural", True),
        ("four_parallel_lines.gcs", "extended", False),
        ("two_redundancies.gcs", "structural", False),
    ],
)
def test_a_plan_says_when_its_test_is_fooled(method, name, test, is_fooled):
    problem = gcsplan.load(GALLERY / name)
    plan = validated_plan(problem, method, rigidity=test)
    assert any("witness disagrees" in note for note in plan._construction.notes) == is_fooled
    assert solved_shape(problem, plan) is not None


def test_an_unknown_object_is_an_error():
    result = run("rigidity", GALLERY / "ponts.gcs", "A", "Z9")
    assert result.exit_code == 2
    assert "there is no object Z9" in result.stderr
