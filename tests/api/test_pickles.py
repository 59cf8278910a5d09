"""Results pickle and deep-copy, so that a pool of processes can return them."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from support import GALLERY

import gcsplan

NAMES = sorted(path.name for path in GALLERY.glob("*.gcs"))
ARM = "param reach = 6\npoint A ~ (0, 0), B ~ (5, 3)\nfix(A)\ndistance(A, B) = reach\n"


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def loaded(name):
    return gcsplan.load(GALLERY / name)


@pytest.mark.parametrize("name", NAMES)
def test_a_diagnosis_says_the_same_whether_it_is_pickled_before_or_after_it_is_read(name):
    diagnosis = gcsplan.diagnose(loaded(name))
    unread = pickled(diagnosis)
    expected = diagnosis.to_json(), diagnosis.suggestions
    for twin in unread, pickled(diagnosis), copy.deepcopy(diagnosis):
        assert (twin.to_json(), twin.suggestions) == expected


@pytest.mark.parametrize("name", NAMES)
def test_a_plans_diagnosis_and_solution_pickle(name):
    plan = gcsplan.decompose(loaded(name))
    assert pickled(plan.diagnosis).to_json() == plan.diagnosis.to_json()
    try:
        solution = plan.solve()
    except gcsplan.NoSolution as failure:
        assert pickled(failure).constraints == failure.constraints
        solution = gcsplan.best_fit(loaded(name))
    for twin in pickled(solution), copy.deepcopy(solution):
        assert twin.to_json() == solution.to_json()


def test_a_pickled_solution_has_its_derivatives_at_its_own_values():
    plan = gcsplan.decompose(gcsplan.parse(ARM + "B.y = 3"))
    velocity = pickled(plan.solve({"reach": 5})).sensitivity()["reach"]["B"]
    assert np.allclose(velocity, (5 / 4, 0))


@pytest.mark.parametrize("bystanders", [0, 400])
def test_what_an_editor_hands_out_pickles(bystanders):
    editor = gcsplan.Editor(
        gcsplan.parse(ARM + "".join(f"point P{i} ~ ({i}, 9)\n" for i in range(bystanders)))
    )
    for change in (
        lambda: editor.drag({"B": (9, 1)}),
        lambda: editor.add("height: B.y = 3", "measure run = B.x"),
        lambda: editor.set({"reach": 5}),
        editor.undo,
        editor.redo,
    ):
        solution = change()
        assert pickled(solution) == solution
        assert pickled(editor.diagnosis).to_json() == editor.diagnosis.to_json()
    assert np.allclose(pickled(solution).sensitivity()["reach"]["B"], (5 / 4, 0))


def test_a_problem_that_release_0_1_pickled_opens():
    saved = (
        b"ccopy_reg\n_reconstructor\n(cgcsplan.api.problem\nProblem\nc__builtin__\nobject\nNtR"
        b"(dV_lines\n(lVparam w = 1\naVvar v\naVv = w\nasV_path\nV<text>\nsV_values\n(dVw\nF2.0\nss"
        b"V_warnings\n(tsV_parsed\nNsV_analysed\nNsb."
    )
    assert gcsplan.decompose(pickle.loads(saved)).solve()["v"] == 2


def test_another_process_returns_diagnoses_and_solutions():
    problems = [loaded(name) for name in ("two_redundancies.gcs", "slot.gcs", "dangling.gcs")]
    plan = gcsplan.decompose(problems[1])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        diagnoses = list(pool.map(gcsplan.diagnose, problems))
        solution = pool.submit(plan.solve, {"span": 60}).result()
    for problem, diagnosis in zip(problems, diagnoses):
        assert diagnosis.to_json() == gcsplan.diagnose(problem).to_json()
    assert solution == plan.solve({"span": 60})
