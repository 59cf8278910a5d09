"""A program written against release 0.1. It uses every public name, and must run unchanged."""

import json
import pickle
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import gcsplan

TRIANGLE = """param c = 5
point A ~ (0, 0), B ~ (4, 0), C ~ (1, 3)
segment base(A, B)
circle ring(C) ~ 1
fix(A)
horizontal(base)
AB: length(base) = c
AC: distance(A, C) = 3
BC: distance(B, C) = 4
tangent(ring, base)
"""


def problems(folder):
    assert gcsplan.__version__
    path = folder / "triangle.gcs"
    path.write_text(TRIANGLE)
    loaded = gcsplan.load(path=path, sketch=None)
    assert isinstance(loaded, gcsplan.Problem)
    assert loaded.to_text() == gcsplan.parse(text=TRIANGLE).to_text()
    assert "c = 6" in pickle.loads(pickle.dumps(loaded.with_values(values={"c": 6}))).to_text()

    bar = gcsplan.Problem(text="param d = 5").point("A", (0, 0)).point(name="B", sketch=(4, 1))
    bar.point("M").add("fix(A)", "horizontal(A, B)", "distance(A, B) = d", "midpoint(M, A, B)")
    assert np.allclose(gcsplan.decompose(bar).solve({"d": 7})["M"], (3.5, 0))


def diagnoses():
    text = TRIANGLE + "again: distance(A, B) = 6\npoint E ~ (2, 3)\ndistance(C, E) = 1\n"
    diagnosis = gcsplan.diagnose(problem=gcsplan.parse(text))
    assert isinstance(diagnosis, gcsplan.Diagnosis)
    assert diagnosis.status == "over-constrained"
    assert (diagnosis.dof, diagnosis.motions, diagnosis.redundancy) == (1, 0, 1)
    assert set("ABC") <= set(diagnosis.rigid_parts[0])
    assert diagnosis.movable == ["E"] and diagnosis.freedoms == {"E": 1}
    assert diagnosis.movements and not diagnosis.warnings
    assert json.loads(diagnosis.to_json())["format"] == "gcsplan.diagnosis"

    (conflict,) = [each for each in diagnosis.dependencies if each.consistent is False]
    assert dict(zip(conflict.constraints, conflict.lines)) == {"AB": 7, "again": 11}
    assert conflict.redundancy == 1 and not conflict.partial
    (mend,) = [each for each in conflict.mends if each.constraint == "again"]
    assert mend.measure == "distance(A, B)" and np.allclose((mend.forced, mend.given), (5, 6))

    free = gcsplan.parse(TRIANGLE.replace("tangent(ring, base)", ""))
    assert gcsplan.diagnose(free.add(*gcsplan.diagnose(free).suggestions)).dof == 0


def plans(folder):
    problem, story = gcsplan.parse(TRIANGLE), []
    for method in "auto", "far", "ca", "fa", "mfa", "ca+mfa", "dm", "openplan", "none":
        assert gcsplan.decompose(problem, method).method == method
    options = {"rigidity": "extended", "fusion": "minimum", "refine": False, "drive": ()}
    gcsplan.decompose(problem=problem, method="far", trace=story.append, **options)
    assert story

    plan = gcsplan.decompose(problem)
    assert isinstance(plan, gcsplan.Plan) and plan.diagnosis.status == "well-constrained"
    assert plan.largest_block == max(step.size for step in plan.steps) == 2
    graph, seen = plan.to_networkx(), set()
    for step in plan.steps:
        assert set(step.needs) == set(graph.predecessors(step.id)) <= seen
        assert step.op and step.text and step.cluster and step.closed_form and step.drivers is None
        seen.add(step.id)
    assert any("C" in step.places and "BC" in step.constraints for step in plan.steps)
    assert plan.to_dot().startswith("digraph")

    path = folder / "plan.json"
    path.write_text(plan.to_json(), encoding="utf-8")
    for again in gcsplan.load_plan(path=path), pickle.loads(pickle.dumps(plan)):
        assert again.solve() == plan.solve()
    assert all("<svg" in each._repr_svg_() for each in (problem, plan, plan.solve()))


def solutions():
    plan = gcsplan.decompose(gcsplan.parse(TRIANGLE))
    solution = plan.solve(values={"c": 5}, backend="auto", branch=None)
    assert isinstance(solution, gcsplan.Solution) and set(solution) == {*"ABC", "base", "ring"}
    assert solution["C"].shape == (2,) and np.allclose(solution["C"], (1.8, 2.4))
    assert np.allclose(solution["base"]["direction"], (1, 0)) and len(solution["base"]["point"])
    assert np.allclose([*solution["ring"]["center"], solution["ring"]["radius"]], (1.8, 2.4, 2.4))
    assert solution.residual < 1e-9 and not solution.notes and not solution.certified
    assert np.allclose(solution.sensitivity()["c"]["B"], (1, 0))
    assert json.loads(solution.to_json())["count"] == 1
    for backend in "newton", "homotopy", "interval", "lie":
        assert np.allclose(plan.solve(backend=backend)["C"], (1.8, 2.4))

    every = plan.solutions({"c": 5})
    found = list(every)
    assert len(found) == plan.solutions().count() == 4 and every.complete and not every.notes
    assert np.allclose(plan.solve(branch=found[-1].branch)["C"], found[-1]["C"])
    proven = plan.solutions(values=None, backend="interval", strategy="block", midpoint=False)
    assert [each.certified for each in proven] == [True] * 4


def sweeps():
    plan = gcsplan.decompose(gcsplan.parse(TRIANGLE))
    with ThreadPoolExecutor(2) as executor:
        table = plan.sweep(values={"c": np.linspace(4.5, 8.5, 5)}, follow=True, executor=executor)
    assert isinstance(table, gcsplan.Table) and table["C"].shape == (5, 2)
    assert table.ok.tolist() == [True, True, True, False, False]
    assert np.allclose(table["B"][table.ok, 0], table.params["c"][table.ok])
    assert np.isnan(table["ring"]["radius"][-1]) and abs(table.locks[0]["c"] - 7) < 1e-3


def raised(kind, call):
    try:
        call()
    except kind as error:
        return error
    raise AssertionError(f"{kind.__name__} was not raised")


def errors():
    error = raised(gcsplan.InputError, lambda: gcsplan.parse("point A ~ (0, 0)\nfix(B)"))
    first = error.complaints[0]
    assert isinstance(error, ValueError) and (first.line, first.column) == (2, 5)
    assert first.path and first.message and first.mend

    plan = gcsplan.decompose(gcsplan.parse(TRIANGLE))
    failure = raised(gcsplan.NoSolution, lambda: plan.solve({"c": 8}))
    assert failure.step in [step.id for step in plan.steps] and failure.reason
    assert {"AB", "AC", "BC"} <= set(failure.constraints) and failure.complete


with tempfile.TemporaryDirectory() as name:
    problems(Path(name))
    plans(Path(name))
diagnoses()
solutions()
sweeps()
errors()
