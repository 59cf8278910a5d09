"""Dimensions with tolerances, measures and their spreads, beside SciPy and Monte Carlo."""

import json

import numpy as np
import pytest
from emitted import emit, load
from scipy.optimize import NonlinearConstraint, minimize
from support import objects_of, run, worst_violation

import gcsplan

SQUARE = """
param side = 10
point A ~ (0, 0), B ~ (10, 0), C ~ (10, 10), D ~ (0, 10)
fix(A)
horizontal(A, B)
distance(A, B) = side
distance(B, C) = side
distance(C, D) = side
distance(D, A) = side
distance(A, C) = 1.414 * side
distance(B, D) = 1.4145 * side
measure corner = angle(A, B, C)
tolerance 0.01
"""
BRACKET = """
param a = 50, b = 30, c = 40, turn = 25
point A ~ (0, 0), B ~ (50, 0), C ~ (32, 24), D ~ (60, 5)
fix(A)
horizontal(A, B)
base: distance(A, B) = a ± 0.1
rise: distance(B, C) = b +/- 0.05
stay: distance(A, C) = c ± 0.02
lean: signed_angle(A, B, D) = 180 + turn ± 0.2
distance(B, D) = 12
measure gap = distance(C, D), height = C.y
"""


def planned(text):
    problem = gcsplan.parse(text)
    return problem, gcsplan.decompose(problem)


def network(seed, count=7, space=2, drawn=True):
    """Every distance but the first is off by up to its tolerance."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0, 50, (count, space))
    ends = np.array([(a, b) for b in range(count) for a in range(max(b - space - 2, 0), b)])
    widths = rng.choice([0.01, 0.03, 0.1], len(ends)) * (np.arange(len(ends)) > 0)

    def lengths(x):
        x = x.reshape(truth.shape)
        return np.linalg.norm(x[ends[:, 0]] - x[ends[:, 1]], axis=1)

    stated = lengths(truth) + widths * rng.choice([-0.97, 0.97, 0.3], len(ends))
    sketch = (truth + 0.2 * rng.normal(size=truth.shape)).tolist()
    lines = [f"space {space}"]
    lines += [f"point P{i}" + f" ~ {tuple(p)}" * drawn for i, p in enumerate(sketch)]
    for (a, b), length, width in zip(ends, stated.tolist(), widths.tolist()):
        lines.append(f"distance(P{a}, P{b}) = {length!r} ± {width}")
    return "\n".join(lines), truth, lambda x: (lengths(x) - stated) / np.where(widths, widths, 1)


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_the_answer_is_the_best_weighted_fit_within_the_tolerances(seed, space):
    text, truth, shares = network(seed, space=space)
    problem, plan = planned(text)
    solution = plan.solve()
    best = minimize(
        lambda move: shares(truth.ravel() + move / 100) @ shares(truth.ravel() + move / 100),
        np.zeros(truth.size),
        method="SLSQP",
        constraints=[
            NonlinearConstraint(lambda move: shares(truth.ravel() + move / 100)[0], 0, 0),
            NonlinearConstraint(lambda move: shares(truth.ravel() + move / 100)[1:], -1, 1),
        ],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    ours = shares(np.array(list(solution.values())))
    assert worst_violation(problem, solution) < 1e-9 and not solution.notes
    assert ours @ ours == pytest.approx(best.fun, rel=1e-4)
    assert all(each.consistent for each in plan.diagnosis.dependencies)


@pytest.mark.parametrize("seed", range(4))
def test_measurements_need_no_sketch(seed):
    problem, plan = planned(network(seed, 12, 2 + seed % 2, drawn=False)[0])
    assert worst_violation(problem, plan.solve()) < 1e-9


def test_angles_and_lines_with_tolerances_need_no_sketch():
    problem, plan = planned(
        "point A, B, C\nline L\non(A, L)\non(B, L)\ndistance(A, B) = 10\ndistance(C, L) = 8.66\n"
        "angle(A, B, C) = 60.01\nangle(B, C, A) = 60.01\nangle(C, A, B) = 60.01\ntolerance 0.005"
    )
    assert worst_violation(problem, plan.solve()) < 1e-9


@pytest.mark.parametrize(("top", "agrees"), [(100.19, True), (100.21, False)])
def test_dimensions_agree_as_far_as_their_tolerances_overlap(top, agrees):
    problem = gcsplan.parse(
        "point A ~ (0, 0), B ~ (100, 0), C ~ (100, 50), D ~ (0, 50)\nfix(A)\nhorizontal(A, B)\n"
        "horizontal(D, C)\nvertical(A, D)\nvertical(B, C)\ndistance(A, D) = 50\n"
        f"distance(A, B) = 100 ± 0.05\ndistance(D, C) = {top} ± 0.15"
    )
    assert [each.consistent for each in gcsplan.diagnose(problem).dependencies] == [agrees]
    assert bool(gcsplan.best_fit(problem).misses) != agrees


def test_a_conflict_far_beyond_the_tolerances_is_proven_with_no_sketch():
    diagnosis = gcsplan.diagnose(gcsplan.parse("var x\nx = 1 ± 0.01\nx = 2 ± 0.01"))
    assert [(each.consistent, each.evidence) for each in diagnosis.dependencies] == [
        (False, "proof")
    ]


def test_readings_that_agree_in_pairs_with_the_first_may_conflict():
    text = "point A ~ (0, 0), B ~ (10, 0)\n"
    text += "".join(f"distance(A, B) = {x} ± 0.1\n" for x in (10, 10.15, 9.85))
    (conflict,) = [d for d in gcsplan.diagnose(gcsplan.parse(text)).dependencies if d.evidence]
    assert conflict.constraints == ("line 3", "line 4")


def test_a_fit_does_not_shrink_what_is_free():
    problem, plan = planned(
        "point A ~ (0, 0), B ~ (4, 0), C ~ (4, 3)\nsegment S(A, B), T(B, C)\nperpendicular(S, T)\n"
        "angle(B, A, C) = 37.2 ± 0.5\nangle(A, C, B) = 53.4 ± 0.5"
    )
    solution = plan.solve()
    assert worst_violation(problem, solution) < 1e-9 and not solution.notes
    assert np.allclose([solution[name] for name in "ABC"], [(0, 0), (4, 0), (4, 3)], atol=0.01)


def test_a_triangle_that_closes_only_within_its_tolerances_is_flat():
    text = "point A ~ (0, 0), B ~ (2, 0), C ~ (1, 0.1)\ndistance(A, B) = {}\n"
    text += "distance(A, C) = 1\ndistance(B, C) = 1\ntolerance 0.01"
    problem, plan = planned(text.format(2.02))
    assert worst_violation(problem, plan.solve()) < 1e-9
    with pytest.raises(gcsplan.NoSolution):
        planned(text.format(2.04))[1].solve()


@pytest.mark.parametrize("extra", ["", "point E ~ (15, 12)\ndistance(C, E) = 5"])
@pytest.mark.parametrize("follow", [True, False])
def test_edits_and_sweeps_are_fitted_anew(extra, follow, tmp_path):
    problem, plan = planned(SQUARE + extra)
    (tmp_path / "plan.json").write_text(plan.to_json(), encoding="utf-8")
    saved, sides = gcsplan.load_plan(tmp_path / "plan.json"), np.linspace(2, 30, 8)
    table = saved.sweep({"side": sides}, follow=follow)
    for row, side in enumerate(sides.tolist()):
        edited = plan.solve({"side": side})
        fresh = planned(SQUARE.replace("side = 10", f"side = {side}") + extra)[1].solve()
        assert worst_violation(problem, edited, {"side": side}) < 1e-9 and not edited.notes
        assert np.allclose([edited["C"], table["C"][row]], fresh["C"], atol=1e-7)
        assert table["corner"][row] == pytest.approx(fresh["corner"], abs=1e-6)
    assert not plan.sweep({"side": [10, 2000]}).ok[1]


def test_every_fitted_solution_is_listed():
    problem, plan = planned(SQUARE)
    solutions = plan.solutions()
    found = list(solutions)
    assert len(found) == plan.solutions().count() == 4 and solutions.complete
    assert max(worst_violation(problem, each) for each in found) < 1e-9


def test_sensitivities_are_those_of_the_fit():
    plan = planned(SQUARE.replace("distance(A, B) = side", "param w = 10\ndistance(A, B) = w"))[1]
    above, below = (plan.solve({"w": 10 + step}) for step in (1e-3, -1e-3))
    rates = plan.solve().sensitivity()["w"]
    for name in "C", "corner":
        assert np.allclose(rates[name], (above[name] - below[name]) / 2e-3, atol=2e-3)


def test_generated_code_checks_spare_dimensions_to_their_tolerance():
    code = load(emit(SQUARE, "python"))
    assert code["solve"]({"side": 11})["corner"] == pytest.approx(90, abs=0.1)
    with pytest.raises(code["Failure"]):
        code["solve"]({"side": 2000})


def test_intervals_refuse_dimensions_that_deviate():
    with pytest.raises(gcsplan.InputError, match="another back end"):
        planned(SQUARE)[1].solve(backend="interval")
    assert planned(BRACKET)[1].solve(backend="interval").certified


@pytest.mark.parametrize("extra", ["", "param e = 24\nspare: C.y = e ± 0.03"])
def test_spreads_are_those_of_a_monte_carlo_sweep(extra):
    plan = planned(BRACKET + extra)[1]
    dimensions = {"a": (50, 0.1), "b": (30, 0.05), "c": (40, 0.02), "turn": (25, 0.2)}
    dimensions |= {"e": (24, 0.03)} if extra else {}
    rng, spreads, rows = np.random.default_rng(0), plan.solve().spreads, 300 if extra else 20_000
    # Small enough that every draw agrees within the tolerances.
    draws = rng.uniform(-0.2, 0.2, (len(dimensions), rows))
    table = plan.sweep({n: x + w * row for (n, (x, w)), row in zip(dimensions.items(), draws)})
    assert table.ok.all()
    for name in "gap", "height":
        spread, inputs = spreads[name], np.vstack([draws, np.ones(rows)]).T
        effects = np.linalg.lstsq(inputs, table[name], rcond=None)[0][:-1]
        assert spread.rss == pytest.approx(table[name].std() / draws.std(), rel=2 / rows**0.5)
        assert spread.worst == pytest.approx(np.abs(effects).sum(), rel=1e-3)
        shares = dict(zip(["base", "rise", "stay", "lean", "spare"], (effects / spread.rss) ** 2))
        assert {k: spread.shares.get(k, 0) for k in shares} == pytest.approx(shares, abs=1e-3)
        assert list(spread.shares.values()) == sorted(spread.shares.values(), reverse=True)


def test_a_measure_that_is_free_has_no_spread():
    text = BRACKET.replace("lean: ", "# ") + "point F ~ (3, 3)\nmeasure far = F.x"
    spreads = planned(text)[1].solve().spreads
    assert spreads["gap"].worst is spreads["far"].rss is None and spreads["height"].worst > 0


def test_a_measure_changes_neither_diagnosis_nor_plan():
    bare, measured = (planned(text)[1] for text in (BRACKET.replace("measure", "#"), BRACKET))
    assert [s.text for s in bare.steps] == [s.text for s in measured.steps]
    assert bare.diagnosis.to_json() == measured.diagnosis.to_json()


def test_a_var_that_only_measures_costs_no_solution_and_can_still_drive():
    text = "point A ~ (0, 0), B ~ (4, 0), C ~ (4, 0)\nvar gap ~ 1\nfix(A, C)\nhorizontal(A, B)\n"
    problem = gcsplan.parse(text + "gap = distance(B, C)\ndistance(A, B) = 4")
    plan = gcsplan.decompose(problem)
    assert sorted(each["gap"] for each in plan.solutions()) == [0, 8]
    assert plan.diagnosis.warnings == []
    driven = gcsplan.decompose(gcsplan.parse(text + "gap = B.x - C.x"), drive=["gap"]).solve()
    assert driven["B"] == pytest.approx([5, 0])


def test_a_measure_with_no_value_is_null():
    solution = planned("point A ~ (-1, 0)\nfix(A)\nmeasure root = sqrt(A.x)")[1].solve()
    assert np.isnan(solution["root"]) and objects_of(solution)["root"] is None


def test_the_option_replaces_the_tolerance_of_a_file_and_of_a_plan():
    plan = run("decompose", "-", "--format", "json", "--tolerance", "1e-5", stdin=SQUARE).stdout
    assert "tolerance 0.01" not in json.loads(plan)["problem"]["source"]
    assert run("solve", "-", stdin=plan).exit_code == 1
    assert run("solve", "-", "--tolerance", "0.001 cm", stdin=plan).exit_code == 0
    assert run("solve", "-", "--tolerance", "-1", stdin=SQUARE).exit_code == 2


def test_pictures_show_tolerances_and_measures():
    picture = run("draw", "-", stdin=BRACKET + "circle K(D) ~ 3\ndistance(C, K) = 30").stdout
    assert "50 ± 0.1" in picture and "(height = 24)" in picture and "(gap = " in picture


@pytest.mark.parametrize("step", ["B.x = A.x + 10", "B.x - A.x = 10", "B.x - 10 - A.x = 0"])
def test_an_offset_has_the_files_tolerance_however_it_is_written(step):
    text = f"tolerance 0.1\npoint A ~ (0, 0), B ~ (9, 0)\nfix(A)\nB.y = A.y\n{step}\n"
    spreads = (
        gcsplan.decompose(gcsplan.parse(text + "measure x = B.x\nmeasure y = B.y")).solve().spreads
    )
    assert (spreads["x"].worst, spreads["y"].worst) == pytest.approx((0.1, 0), abs=1e-6)


TWICE = """
param d = 10.01
point A ~ (0, 0), B ~ (10, 0)
fix(A)
horizontal(A, B)
first: distance(A, B) = 10 ± 0.02
again: distance(A, B) = d ± 0.03
"""


def test_a_sweep_locks_where_the_tolerances_run_out():
    table = gcsplan.decompose(gcsplan.parse(TWICE)).sweep(
        {"d": np.linspace(9.9, 10.1, 8)}, follow=True
    )
    assert [lock["d"] for lock in table.locks] == pytest.approx([9.95, 10.05], abs=1e-5)


def test_exact_formulas_require_spare_dimensions_to_their_tolerance():
    script = {}
    exec(run("emit", "-", "--lang", "sympy", stdin=TWICE).stdout, script)
    assert script["evaluate"]({"d": 10.02})
    with pytest.raises(ValueError):
        script["evaluate"]({"d": 10.2})


def test_a_double_root_keeps_its_stated_values():
    text = "point O ~ (0, 0), P ~ (1, 3.5)\nfix(O)\ndistance(O, P) = 4\nP.y = 4\ntolerance 0.01"
    assert np.allclose(gcsplan.decompose(gcsplan.parse(text)).solve()["P"], (0, 4), atol=1e-4)


def test_circles_that_cross_have_a_negative_gap():
    text = "point O ~ (0, 0), P ~ (7.4, 0)\ncircle a(O) ~ 5, b(P) ~ 3\nfix(a)\nP.y = 0\n"
    solution = gcsplan.decompose(gcsplan.parse(text + "radius(b) = 3\ndistance(a, b) = -1")).solve()
    assert np.allclose(solution["P"], (7, 0))
