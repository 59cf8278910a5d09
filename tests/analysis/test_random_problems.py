"""Mixed objects and constraints round a known solution: ranks against a dense one, and solving."""

import json

import families
import numpy as np
import pytest
from random_problems import dense_counts, random_problem
from support import gallery_text, worst_violation

import gcsplan

VARIANTS = [{}, {"scale": 1e-6}, {"scale": 1e6}, {"shift": 1e6}, {"noise": 0.0}]


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(20))
def test_counts_match_a_dense_rank_and_the_plan_solves(seed, space):
    size = 2 + seed % 7
    problem = gcsplan.parse(random_problem(seed, space, size, **VARIANTS[seed % 5])[0])
    plan = gcsplan.decompose(problem, "far" if seed % 3 == 0 else "auto")
    diagnosis = plan.diagnosis
    counts = diagnosis.dof + diagnosis.motions, diagnosis.redundancy
    assert counts == dense_counts(random_problem(seed, space, size)[1])
    assert sum(driver.freedoms for driver in plan._construction.driving) == diagnosis.dof
    assert worst_violation(problem, plan.solve()) < 1e-8


@pytest.mark.parametrize("seed", [205, 212, 246])
def test_a_witness_without_a_sketch_does_not_crush_segments(seed):
    text, exact = random_problem(seed, 2, 2 + seed % 8, sketch=False)
    diagnosis = gcsplan.diagnose(gcsplan.parse(text))
    assert (diagnosis.dof + diagnosis.motions, diagnosis.redundancy) == dense_counts(exact)


def test_a_short_axis_survives_long_neighbours():
    pairs = "".join(
        f"point L{i} ~ ({-40 - i}, {30 * i})\npoint R{i} ~ ({40 + i}, {30 * i})\n"
        f"symmetric(L{i}, R{i}, axis)\nR{i}.x = {40 + i}\nR{i}.y = {30 * i}\n"
        for i in range(6)
    )
    axis = (
        "point O ~ (0, 0)\npoint Y ~ (0, 0.1)\nline axis(O, Y)\nfix(O)\nvertical(axis)\nY.y = 0.1\n"
    )
    assert gcsplan.diagnose(gcsplan.parse(axis + pairs)).status == "well-constrained"


@pytest.mark.parametrize("family", ["strip", "band", "sierpinski", "tetrahedra"])
@pytest.mark.parametrize("shuffle", [False, True])
def test_families_come_back_as_they_were_made(family, shuffle):
    made = getattr(families, family)(120)
    framework = made.shuffled() if shuffle else made
    plan = gcsplan.decompose(gcsplan.parse(framework.text(noise=0.002, held=False)))
    assert plan.diagnosis.status == "well-constrained"
    assert family == "band" or plan.largest_block == framework.space
    solution = plan.solve()
    found = np.array([solution[f"P{i}"] for i in range(len(framework.points))])
    assert np.abs(found - framework.points).max() < 0.01


def test_a_long_loose_chain_is_driven_link_by_link():
    count = 1500
    lines = [f"point P{i} ~ ({i}, {0.3 * (i % 2)})" for i in range(count)]
    lines += [f"distance(P{i}, P{i + 1}) = 1" for i in range(count - 1)] + ["fix(P0)"]
    plan = gcsplan.decompose(gcsplan.parse("\n".join(lines)))
    assert (plan.diagnosis.dof, plan.diagnosis.motions, plan.largest_block) == (count - 2, 1, 1)
    solution = json.loads(plan.solve().to_json())["solutions"][0]["objects"]
    steps = np.diff(list(solution.values()), axis=0)
    assert np.allclose(np.hypot(*steps.T), 1) and (steps[:, 0] > 0.9).all()


def test_a_band_too_long_for_floating_point_has_its_exact_rank():
    band = families.band(4000)
    band.bars.append((0, 3999))
    diagnosis = gcsplan.diagnose(gcsplan.parse(band.text(held=False)))
    assert (diagnosis.dof, diagnosis.redundancy) == (0, 1)


@pytest.mark.parametrize("equation", ["(t - 1)^2 * (t + 2) = 0", "t^3 + 2 = 3 * t"])
def test_a_multiple_root_is_no_redundancy(equation):
    plan = gcsplan.decompose(gcsplan.parse(f"var t ~ 1.5\n{equation}"))
    assert plan.diagnosis.status == "well-constrained"
    assert plan.solve()["t"] == pytest.approx(1, abs=1e-4)


def test_circles_drawn_inside_each_other_by_mistake_keep_their_counts():
    text = gallery_text("circles_in_triangle.gcs").replace("~ 0.6\n", "~ 3.9\n")
    assert gcsplan.diagnose(gcsplan.parse(text)).status == "well-constrained"


@pytest.mark.parametrize(
    "conflict",
    [
        ["parallel(S, T)", "perpendicular(S, T)"],
        ["horizontal(S)", "perpendicular(S, T)", "horizontal(T)"],
        ["parallel(S, T)", "horizontal(S)", "vertical(T)"],
    ],
)
def test_contradictory_directions_conflict_and_crush_no_segment(conflict):
    text = "point A ~ (0, 0)\npoint B ~ (3, 1)\npoint C ~ (0, 2)\npoint D ~ (3, 2.5)\n"
    text += "segment S(A, B)\nsegment T(C, D)\n"
    labels = [f"c{i}" for i in range(len(conflict))]
    text += "\n".join(f"{label}: {line}" for label, line in zip(labels, conflict))
    (dependency,) = gcsplan.diagnose(gcsplan.parse(text)).dependencies
    assert (list(dependency.constraints), dependency.consistent) == (labels, False)
