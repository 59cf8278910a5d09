"""A program written against release 0.2. It uses all that 0.1 lacked, and must run unchanged."""

import json
import pickle
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

import gcsplan

SHAFT = """point W ~ (0, 0), G ~ (49, 0), F ~ (50, 0)
fix(W)
horizontal(W, G)
horizontal(W, F)
housing: distance(W, F) = 50 ± 0.4
gear: distance(W, G) = 49 +/- 0.3
measure play = F.x - G.x
"""
DOOR = """body wall, door "Door001"
frame top(wall) ~ (0, 0, 90), low(wall) ~ (0, 0, 10)
frame top'(door) ~ (0, 0, 90), low'(door) ~ (0, 0, 12)
fix(wall)
upper: revolute(top, top')
"""


def raised(kind, call):
    try:
        call()
    except kind as error:
        return error
    raise AssertionError(f"{kind.__name__} was not raised")


def frameworks():
    points, bars = np.array([(0, 0), (4, 0), (0, 3)]), [(0, 1), (0, 2), (1, 2)]
    problem = gcsplan.Problem.from_arrays(points=points, bars=bars, lengths=None)
    assert np.allclose(gcsplan.decompose(problem).solve().coordinates(), points)
    square = gcsplan.Problem.from_networkx(graph=nx.cycle_graph(4), space=2)
    diagnosis = gcsplan.diagnose(square)
    assert (diagnosis.dof, diagnosis.mobility) == (1, 1)


def editing():
    editor = gcsplan.Editor(problem=gcsplan.parse("point A ~ (0, 0), B ~ (4, 1)\nfix(A)"))
    added = editor.add("param reach = 5", "arm: distance(A, B) = reach", "segment s(A, B)")
    assert isinstance(added, gcsplan.Solution) and editor.diagnosis.motions == 1
    assert np.allclose(editor.drag(targets={"B": (0, 9)})["B"], (0, 5))
    assert np.allclose(editor.drag({"s": (9, 0)}, spots={"s": (0, 5)})["B"], (5, 0))
    assert "far" in raised(gcsplan.NoSolution, lambda: editor.add("far: B.y = 7")).constraints
    raised(gcsplan.InputError, lambda: editor.remove("nothing"))
    assert np.allclose(editor.set(values={"reach": 8})["B"], (8, 0))
    assert np.allclose(editor.undo()["B"], (5, 0)) and np.allclose(editor.redo()["B"], (8, 0))
    assert np.allclose(editor.plan.solve()["B"], editor.solution["B"])
    declared = editor.problem.objects["s"]
    assert (declared.kind, declared.points, declared.construction) == ("segment", ("A", "B"), False)
    assert editor.problem.constraints["arm"] == "arm: distance(A, B) = reach"
    assert not gcsplan.Editor(gcsplan.Problem()).solution
    editor.remove("arm", "s")
    assert "arm" not in pickle.loads(pickle.dumps(editor.problem)).to_text()


def tolerances():
    solution = gcsplan.decompose(gcsplan.parse(SHAFT)).solve()
    spread = solution.spreads["play"]
    assert np.allclose((solution["play"], spread.worst, spread.rss), (1, 0.7, 0.5))
    assert np.allclose((spread.shares["housing"], spread.slopes["gear"]), (0.64, -1))
    assert not solution.misses

    fit = gcsplan.best_fit(problem=gcsplan.parse(SHAFT + "again: distance(W, G) = 47 ± 0.3"))
    assert {miss.id for miss in fit.misses[:2]} == {"gear", "again"}
    assert np.allclose((fit.misses[0].error, abs(fit.misses[0].deviation)), 1)
    assert json.loads(fit.to_json())["solutions"][0]["misses"]


def assemblies(folder):
    path = folder / "door.gcs"
    path.write_text(DOOR + "param open = 90\nturn(top, top') = open", encoding="utf-8")
    plan = gcsplan.decompose(gcsplan.load(path, links=False))
    door = plan.solve()["door"]
    assert np.allclose(door["rotation"], [(0, -1, 0), (1, 0, 0), (0, 0, 1)])
    assert np.allclose(door["position"], 0) and door["source"] == "Door001"
    assert plan.sweep({"open": np.linspace(0, 90, 4)})["door"]["rotation"].shape == (4, 3, 3)

    hinged_twice = gcsplan.parse(DOOR + "lower: revolute(low, low')")
    (conflict,) = gcsplan.diagnose(hinged_twice).dependencies
    assert conflict.consistent is False and conflict.evidence == "proof"
    assert isinstance(conflict.reason, str) and set(conflict.removable) <= {"upper", "lower"}
    assert set(conflict.bodies) == {"wall", "door"} and conflict.mismatch.joint == "lower"
    assert np.allclose((conflict.mismatch.gap, conflict.mismatch.angle), (2, 0))
    failure = raised(gcsplan.NoSolution, gcsplan.decompose(hinged_twice).solve)
    assert not failure.gave_up


frameworks()
editing()
tolerances()
with tempfile.TemporaryDirectory() as name:
    assemblies(Path(name))
