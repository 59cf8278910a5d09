"""Sketches that are degenerate or far off, extreme sizes, and values that are singular."""

import json
import math
import pickle
import random

import families
import numpy as np
import pytest
from hard_problems import faults, hard_problem
from random_problems import random_problem
from support import run, worst_violation

import gcsplan

pytestmark = pytest.mark.filterwarnings("error")

TRIANGLE = "distance(A, B) = 3; distance(A, C) = 4; distance(B, C) = 5"
TETRAHEDRON = TRIANGLE + "; distance(A, D) = 4; distance(B, D) = 4; distance(C, D) = 4"
RECTANGLE = "segment b(A, B); segment r(B, C); segment t(C, D); segment l(D, A); fix(A); "
RECTANGLE += "horizontal(b); horizontal(t); vertical(l); vertical(r); length(b) = 4.1"
FAR_CORNERS = [(1e9, 1e9), (1e9 + 4, 1e9), (1e9 + 4, 1e9 + 2), (1e9, 1e9 + 2)]


def text_of(sketch, statements):
    points = [f"point {name}" + f" ~ {at}" * bool(at) for name, at in zip("ABCDE", sketch)]
    return "\n".join(points + statements.split("; ")) + "\n"


def plan_of(sketch, statements):
    return gcsplan.decompose(gcsplan.parse(text_of(sketch, statements)))


def answer(*arguments, text):
    result = run(arguments[0], "-", "--json", *arguments[1:], stdin=text)
    return json.loads(result.stdout)


# The later seeds each stand for a kind of fault.
@pytest.mark.parametrize(
    "seed", [0, 2, 3, 6, 8, 10, 4, 49, 50, 105, 138, 196, 225, 227, 277, 741, 757, 1013, 1418]
)
def test_random_hard_problems(seed):
    assert faults(hard_problem(seed), listing=seed < 13) == []


@pytest.mark.parametrize(
    ("sketch", "statements", "count"),
    [
        ([(0, 0), (1, 0), (2, 0)], TRIANGLE, 2),
        ([(0, 0)] * 3, TRIANGLE, 2),
        ([(1e9, 1e9)] * 3, TRIANGLE, 2),
        ([(0, 0), (3e9, 0), (0, 4e9)], TRIANGLE, 2),
        ([None] * 3, TRIANGLE + "; A.x = 1e9; A.y = 1e9; B.y = 1e9", 4),
        ([(0, 0), (3, 0), (0, 4)], TRIANGLE + "; A.x = 1e9; A.y = 1e9; B.y = 1e9 + 0.1", 4),
        ([(1e9, 1e9), (1e9 + 3, 1e9), (1e9, 1e9 + 4)], TRIANGLE + "; A.x = 0; A.y = 0; B.y = 1", 4),
        (FAR_CORNERS, RECTANGLE + "; length(r) = 2.3; C.x = 1000000004.1", 2),
        ([(0, 0)] * 4, RECTANGLE + "; length(r) = 2.3", 4),
        ([(0, 0, 0), (3, 0, 0), (0, 4, 0), (1, 1, 0)], TETRAHEDRON, 2),
        ([(0, 0, 0)] * 4, TETRAHEDRON, 2),
        (
            [(0, 0), (1e6, 0), (1e6, 1)],
            "distance(A, B) = 1e6; distance(A, C) = 1e6; distance(B, C) = 1e-3",
            2,
        ),
        (
            [(0, 0), (1e6, 0), (0, 1e-6)],
            "fix(A, B); distance(A, C) = 1e-6; angle(B, A, C) = 80",
            2,
        ),
    ],
)
def test_bad_sketches_and_extreme_sizes_have_all_their_solutions(sketch, statements, count):
    text = text_of(sketch, statements)
    diagnosis = answer("check", text=text)
    assert (diagnosis["dof"], diagnosis["warnings"]) == (0, [])
    assert all(each["consistent"] for each in diagnosis["dependencies"])
    for flag in ("--all", "--count"):
        listing = answer("solve", flag, text=text)
        assert (listing["count"], listing["complete"]) == (count, True)
    problem = gcsplan.parse(text)
    assert worst_violation(problem, gcsplan.decompose(problem).solve()) < 1e-7


@pytest.mark.parametrize(
    ("sketch", "statements"),
    [
        (
            [(0, 0), (1e4, 0), (0, 0.001)],
            "distance(A, B) = 1e4; one: distance(A, C) = 0.001; two: distance(C, A) = {}",
        ),
        ([(0, 0), (1e4, 0)], "distance(A, B) = 1e4; one: A.y = 0.001; two: A.y = {}"),
        ([], "var y ~ 1; one: y = 1e-10; two: y = {} * 1e-7"),
    ],
)
@pytest.mark.parametrize(("value", "agrees"), [(0.001, True), (0.001001, False)])
def test_tiny_values_are_compared_by_their_own_size(sketch, statements, value, agrees):
    text = text_of(sketch, statements.format(value))
    (dependency,) = answer("check", text=text)["dependencies"]
    assert (dependency["constraints"], dependency["consistent"]) == (["one", "two"], agrees)
    assert answer("solve", text=text)["count"] == agrees
    assert bool(answer("solve", "--count", text=text)["count"]) == agrees


def test_a_conflict_far_from_the_origin_is_no_rounding():
    plan = plan_of(FAR_CORNERS, RECTANGLE + "; length(r) = 2; length(t) = 4.101")
    assert [each.consistent for each in plan.diagnosis.dependencies] == [False]


@pytest.mark.parametrize(
    "statements",
    [
        "circle K(D) ~ 1; fix(A, B, C); on(A, K); on(B, K); on(C, K)",
        "point P ~ (1, 0); point Q ~ (1.1, 0.3); line L(A, B); line M(P, Q); fix(A, B, C, P, Q); "
        "on(D, L); on(D, M)",
    ],
)
def test_a_point_at_infinity_is_no_solution(statements):
    with pytest.raises(gcsplan.NoSolution):
        plan_of([(0, 0), (0.1, 0.3), (0.3, 0.9), (1, 1)], statements).solve()


def test_an_angle_is_not_met_by_crushing_its_arm():
    plan = plan_of([(0, 0), (1, 0), (0.2, 0.3)], "fix(A); angle(A, B, C) = 170")
    solution = plan.solve()
    arms = [np.linalg.norm(solution[end] - solution["B"]) for end in "AC"]
    assert min(arms) > 0.01 and worst_violation(plan._problem, solution) < 1e-9


def test_a_flat_angle_in_space_is_exact_from_a_saved_plan():
    statements = "param a = 170; angle(A, B, C) = a; distance(A, B) = 1; distance(B, C) = 2"
    plan = pickle.loads(pickle.dumps(plan_of([(0, 0, 0), (1, 0.1, 0), (3, 0, 0.2)], statements)))
    assert worst_violation(plan._problem, plan.solve({"a": 180}), {"a": 180}) < 1e-12
    solutions = plan.solutions({"a": 180})
    assert (len(list(solutions)), solutions.complete) == (1, True)


@pytest.mark.parametrize(
    ("held", "complete"),
    [
        ("A.z = 0", True),
        ("fix(A); B.y = 0; B.z = 0", True),
        ("A.z = 0; B.z = 1; C.z = 0.5", True),
        ("A.z = 0; B.z = 1", False),
        ("fix(A); B.z = 0; C.y = 1", False),
    ],
)
def test_a_list_is_complete_only_if_its_frame_is_no_driving_value(held, complete):
    solutions = plan_of([(0, 0, 0), (3, 0.2, 0.1), (0, 4, 0.3)], f"{TRIANGLE}; {held}").solutions()
    assert list(solutions) and solutions.complete == complete


@pytest.mark.parametrize("seed", [0, 3])
def test_a_nearly_singular_block_keeps_the_figure_near_its_sketch(seed):
    band = families.band(240, seed)
    plan = gcsplan.decompose(gcsplan.parse(band.text()))
    edit = {"first": band.length(band.bars[0]) * (1 + 1e-12)}
    for solution in (plan.solve(edit), plan.solve()):
        found = np.array([solution[f"P{i}"] for i in range(240)])
        assert np.abs(found - band.points).max() < 1e-4


@pytest.mark.parametrize(
    ("count", "seed", "noise"),
    [
        pytest.param(1000, 18, 0.1, id="a wrong side that looks certain in the sketch"),
        pytest.param(300, 67, 0.02, id="a block in a frame that another cluster began"),
    ],
)
def test_the_steps_alone_build_a_rough_band(count, seed, noise):
    band = families.band(count, seed)
    plan = gcsplan.decompose(gcsplan.parse(band.text(noise)))
    assert np.abs(plan.solve().coordinates() - band.points).max() < noise
    assert not plan._evaluation.solver().needs_continuation


def test_retyped_bars_fold_no_triangle_of_a_long_rough_strip():
    strip = families.strip(400, seed=3)
    lines = strip.text().splitlines()
    rng = random.Random(3)
    for at in rng.sample(range(402, len(lines) - 3), 40):
        bar, length = lines[at].split(" = ")
        lines[at] = f"{bar} = {float(length) * rng.choice([0.7, 1.3])}"
    # A flat triangle, so that the sketch is relaxed.
    x, y = np.mean(strip.points[:2], axis=0) + 0.01
    lines.append(f"point Q ~ ({x}, {y})")
    lines += [f"distance(Q, P{i}) = {math.dist((x, y), strip.points[i])}" for i in (0, 1)]
    found = gcsplan.decompose(gcsplan.parse("\n".join(lines))).solve().coordinates()[:400]

    def turns(points):
        return np.sign(np.linalg.det(np.stack([points[1:-1], points[2:]], 1) - points[:-2, None]))

    assert (turns(found) == turns(np.array(strip.points))).all()


def test_a_coefficient_that_underflows_loses_no_cube_root():
    text = "param d = 5e-324\nvar x ~ 1\nvar y ~ 0.5\nx^3 - 3*x*y^2 = d\n3*x^2*y - y^3 = 1"
    assert gcsplan.decompose(gcsplan.parse(text)).solutions().count() == 3


def test_far_solves_mixed_objects_with_no_sketch():
    problem = gcsplan.parse(random_problem(509, 2, 7, sketch=False)[0])
    assert worst_violation(problem, gcsplan.decompose(problem, "far").solve()) < 1e-8


def test_a_value_too_large_to_square_is_refused():
    plan = plan_of([(0, 0), (1, 0)], "param d = 1; distance(A, B) = d")
    with pytest.raises(gcsplan.InputError, match="beyond the limit"):
        plan.solve({"d": 1e300})
