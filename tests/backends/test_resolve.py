"""Solving a plan again: what runs, and that no answer depends on the calls before it."""

import math
import random

import emitted
import families
import numpy as np
import pytest
from support import EXPECTED, GALLERY, gallery_text, worst_violation

import gcsplan
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.methods import BlockSolver
from gcsplan.backends.search import Search
from gcsplan.pipeline.evaluation import Evaluation

WITH_PARAMS = [name for name in EXPECTED if "\nparam " in (GALLERY / name).read_text("utf-8")]


def planned(text):
    return gcsplan.decompose(gcsplan.parse(text))


def with_params(figure, bars):
    """The text of a framework, and the params that now hold the lengths of these bars."""
    text, params = figure.text(), {"first": figure.length(figure.bars[0])}
    for number in bars:
        length = params[f"d{number}"] = figure.length(figure.bars[number])
        text = text.replace(f"= {length!r}\n", f"= d{number}\nparam d{number} = {length!r}\n")
    return text, params


def outcome(plan, values):
    try:
        return plan.solve(values).to_json()
    except (gcsplan.NoSolution, gcsplan.InputError) as error:
        return str(error)


def assert_history_is_forgotten(plan, params, edits, factors):
    rng, values = random.Random(0), {}
    for _ in range(edits):
        name = rng.choice(list(params))
        values = {**values, name: params[name] * rng.choice(factors)} if rng.random() < 0.8 else {}
        fresh = gcsplan.Plan(Evaluation(plan._construction, plan._evaluation.instance))
        assert outcome(plan, values) == outcome(fresh, values)


@pytest.mark.parametrize("name", WITH_PARAMS)
def test_gallery_answers_do_not_depend_on_earlier_calls(name):
    plan = gcsplan.decompose(gcsplan.load(GALLERY / name))
    construction = plan._construction
    params = {key: construction.values[i] for key, i in construction.params.items()}
    assert_history_is_forgotten(plan, params, 6, (0.99, 1, 1.01))


@pytest.mark.parametrize(
    ("family", "factors"),
    [("strip", (0.9, 1, 1.1, 5)), ("tetrahedra", (0.99, 1.01)), ("band", (0.999, 1, 1.001))],
)
def test_generated_answers_do_not_depend_on_earlier_calls(family, factors):
    text, params = with_params(getattr(families, family)(24), [7, 20, 31, 44])
    assert_history_is_forgotten(planned(text), params, 20, factors)


def test_a_zero_that_changes_its_sign_is_an_edit():
    plan = planned("param y = 0\nparam k = 1\nvar a ~ 1\nvar b ~ 1\na = atan2(y, -1)\nb = k")
    assert [plan.solve({"y": y})["a"] for y in (0.0, -0.0, 0.0)] == [180, -180, 180]


def test_only_the_steps_downstream_of_an_edit_run(monkeypatch):
    text, params = with_params(families.strip(50), [60, 90])
    plan = planned(text)
    ran, sizes, run, flatten = [], {}, Program.run, Program.flatten

    def sized(self, steps):
        segments = flatten(self, steps)
        sizes[id(segments)] = len(steps)
        return segments

    def counted(self, registers, segments=None):
        ran.append(sizes[id(segments)] if segments else segments)
        return run(self, registers, segments)

    monkeypatch.setattr(Program, "flatten", sized)
    plan.solve({"d60": params["d60"] * 1.05})
    monkeypatch.setattr(Program, "run", counted)
    first = {"d60": params["d60"] * 1.1}
    both = {**first, "d90": params["d90"] * 1.1}
    for values in (first, both, both):
        assert worst_violation(plan._problem, plan.solve(values), values) < 1e-9
    # Bar 60 places P31 and bar 90 places P46, and each point is one step.
    assert ran == [50 - 31, 50 - 46, []]


def test_a_block_upstream_of_an_edit_is_not_solved_again(monkeypatch):
    text = families.band(24).text() + "param r = 1\npoint Q ~ (8, 3)\ndistance(Q, P23) = r\n"
    plan = planned(text + "distance(Q, P22) = 1\n")
    assert any(step.solver for step in plan.steps)
    plan.solve({"r": 0.95})
    monkeypatch.delattr(BlockSolver, "followed")
    solution = plan.solve({"r": 0.9})
    assert math.dist(solution["Q"], solution["P23"]) == pytest.approx(0.9)


@pytest.mark.parametrize("figure", [families.band(240), families.mesh(225)], ids=["long", "wide"])
def test_a_large_plan_that_loses_a_block_is_settled_whole_before_any_search(figure, monkeypatch):
    plan = planned(figure.text())
    monkeypatch.setattr(BlockSolver, "followed", lambda *_: None)
    monkeypatch.delattr(Search, "leaves")
    solution = plan.solve()
    assert worst_violation(plan._problem, solution) < 1e-9 and not solution.notes
    assert np.allclose(list(solution.values()), figure.points, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_wrong_side_in_a_long_band_is_repaired_where_it_is(seed, monkeypatch):
    figure = families.band(1500, seed)
    monkeypatch.delattr("gcsplan.backends.reference.Fallback")
    solution = planned(figure.text()).solve()
    assert np.abs(np.array(list(solution.values())) - figure.points).max() < 0.05


@pytest.mark.parametrize("name", ["frame7_48.gcs", "stewart_40.gcs"])
def test_with_no_sketch_a_small_edit_keeps_the_roots_of_blocks(name):
    text, factors = emitted.with_params(gallery_text(name))
    plan, rng = planned(text), random.Random(0)
    before = np.array(list(plan.solve().values()))
    for _ in range(5):
        after = plan.solve({factor: rng.uniform(1 - 1e-6, 1 + 1e-6) for factor in factors})
        assert np.abs(list(after.values()) - before).max() < 0.01 * np.ptp(before)


def test_a_sketch_that_is_a_solution_stays_where_it_is():
    # The circles nearly touch, so the formula for C loses half its digits.
    a, b = math.hypot(3, 1e-7), math.hypot(7, 1e-7)
    plan = planned(
        f"param a = {a!r}\npoint A ~ (0, 0)\npoint B ~ (10, 0)\npoint C ~ (3, 0.0000001)\n"
        f"fix(A, B)\ndistance(A, C) = a\ndistance(B, C) = {b!r}"
    )
    for values in ({}, {"a": a}):
        assert plan.solve(values)["C"] == pytest.approx([3, 1e-7], abs=1e-14)
    assert plan.solve({"a": 4})["C"][1] > 2
