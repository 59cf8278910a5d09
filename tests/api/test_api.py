"""The Python API, and what plain `solve` promises about the sketch."""

import json
import pickle

import networkx
import numpy as np
import pytest
from support import GALLERY, gallery_text, worst_violation

import gcsplan
from gcsplan.api.plan import plan_from_bytes


def planned(name):
    return gcsplan.decompose(gcsplan.load(GALLERY / name))


def test_a_problem_built_in_code():
    problem = gcsplan.Problem().point("A", (0, 0)).point("B", np.array([4, 1]))
    plan = gcsplan.decompose(
        problem.add("param d = 5", "fix(A)", "horizontal(A, B)", "distance(A, B) = d")
    )
    problem.add("point C")
    assert gcsplan.diagnose(problem).dof == 2 and plan.diagnosis.dof == 0
    assert np.array_equal(pickle.loads(pickle.dumps(plan)).solve({"d": 7})["B"], (7, 0))


def test_the_graph_is_a_dag_of_the_steps():
    plan = planned("ponts.gcs")
    graph = plan.to_networkx()
    assert networkx.is_directed_acyclic_graph(graph) and list(graph) == [s.id for s in plan.steps]
    assert max(size for _, size in graph.nodes(data="size")) == plan.largest_block


def test_a_solve_leaves_nothing_behind():
    plan = planned("slot.gcs")
    first = plan.solve().to_json()
    assert plan.solve({"r": 3, "span": 9})["left"]["radius"] == 3
    assert plan.solve().to_json() == first


@pytest.mark.parametrize("values", [{"spam": 1}, {"span": "wide"}, {"span": np.nan}, {"span": -1}])
def test_bad_values_are_refused(values):
    with pytest.raises(gcsplan.InputError):
        planned("slot.gcs").solve(values)


def test_a_copy_takes_any_kind_of_number_and_nothing_else():
    problem = gcsplan.load(GALLERY / "slot.gcs")
    saved = gcsplan.decompose(problem.with_values({"span": np.float32(56)})).to_json()
    assert json.loads(saved)["problem"]["set"] == {"span": 56}
    with pytest.raises(gcsplan.InputError, match="span cannot be set to 'wide'"):
        problem.with_values({"span": "wide"})


def test_a_problem_pickles_after_it_has_been_used():
    problem = gcsplan.load(GALLERY / "slot.gcs").with_values({"span": 56})
    solution = gcsplan.decompose(problem).solve()
    assert gcsplan.decompose(pickle.loads(pickle.dumps(problem))).solve() == solution
    assert solution != planned("slot.gcs").solve()


def test_a_path_may_be_bytes():
    path = GALLERY / "slot.gcs"
    assert gcsplan.load(bytes(path)).to_text() == gcsplan.load(path).to_text()


@pytest.mark.parametrize("function", [gcsplan.diagnose, gcsplan.decompose])
def test_a_path_is_not_taken_for_a_problem(function):
    with pytest.raises(TypeError, match=r"gcsplan\.load"):
        function("slot.gcs")


def test_a_value_that_stops_being_singular_is_planned_for_again():
    text = "param d = 0\npoint A ~ (0, 0)\npoint B ~ (1, 0)\nfix(A)\ndistance(A, B) = d"
    plan = gcsplan.decompose(gcsplan.parse(text))
    assert np.array_equal(plan.solve()["B"], (0, 0))
    assert np.allclose(plan.solve({"d": 2})["B"], (2, 0))


def test_a_loose_figure_lies_as_near_its_sketch_as_it_can():
    solution = planned("triangle.gcs").solve()
    found, drawn = np.array([solution[name] for name in "ABC"]), np.array([(0, 0), (4, 0), (1, 3)])
    assert np.allclose(found.mean(axis=0), drawn.mean(axis=0))
    (_, a), (b, _) = (found - found.mean(axis=0)).T @ drawn
    assert a == pytest.approx(b)


def test_driving_values_follow_a_drawing_that_is_far_from_its_dimensions():
    text = gallery_text("four_bar.gcs").replace("signed_angle(D, A, B) = crank", "")
    problem = gcsplan.parse(
        text.replace("(B, C) = 7", "(B, C) = 1.5").replace("(B, T) = 5", "(B, T) = 4")
    )
    solution = gcsplan.decompose(problem).solve()
    assert worst_violation(problem, solution) < 1e-9 and not solution.notes


def test_a_branch_with_no_solution_is_left_with_a_note():
    problem = gcsplan.parse(gallery_text("four_bar.gcs") + "C.y < 0")
    solution = gcsplan.decompose(problem).solve()
    assert solution["C"][1] < 0 and "left the sketch's branch" in solution.notes[0]


def test_a_saved_sign_is_the_branch():
    document = json.loads(planned("four_bar.gcs").to_json())
    (step,) = [step for step in document["steps"] if step["places"] == ["C"]]
    step["branch"] = [-sign for sign in step["branch"]]
    assert plan_from_bytes(json.dumps(document).encode(), "plan").solve()["C"][1] < 0


def test_a_newer_plan_is_refused_by_its_version():
    document = {**json.loads(planned("triangle.gcs").to_json()), "version": 7}
    with pytest.raises(gcsplan.InputError, match="version 7"):
        plan_from_bytes(json.dumps(document).encode(), "plan")


@pytest.mark.parametrize("points", ["A, B, C", "A ~ (0, 0), B ~ (10, 1), C ~ (-5, 9)"])
@pytest.mark.parametrize("area", [-100, 100])
def test_a_driving_value_does_not_repeat_the_frame(points, area):
    problem = gcsplan.parse(f"point {points}\nangle(B, A, C) = 120\norientation(A, C, B) = {area}")
    solution = gcsplan.decompose(problem).solve()
    assert worst_violation(problem, solution) < 1e-9
    assert not any("moved" in note for note in solution.notes) or (area > 0 and "~" in points)
