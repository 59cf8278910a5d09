"""In a notebook, a problem, a plan and a solution draw themselves."""

from xml.etree import ElementTree

from support import GALLERY

import gcsplan
from gcsplan.pictures import notebook


def words(thing):
    return " ".join(ElementTree.fromstring(thing._repr_svg_()).itertext())


def test_each_draws_its_own_content():
    problem = gcsplan.load(GALLERY / "slot.gcs")
    plan = gcsplan.decompose(problem)
    assert "span = 40" in words(problem)
    assert "span = 64" in words(plan.solve({"span": 64}))
    assert "span = 48" in words(next(plan.solutions({"span": 48})))
    assert all(f"{step.id}  {step.op}" in words(plan) for step in plan.steps)


def test_mirror_images_are_drawn_differently():
    first, second = gcsplan.decompose(gcsplan.load(GALLERY / "triangle.gcs")).solutions()
    assert first._repr_svg_() != second._repr_svg_()


def test_a_saved_plan_and_its_solution_draw_too(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(gcsplan.decompose(gcsplan.load(GALLERY / "slot.gcs")).to_json(), "utf-8")
    plan = gcsplan.load_plan(path)
    assert "s1" in words(plan) and "span = 50" in words(plan.solve({"span": 50}))


def test_a_conflict_is_drawn_with_its_cause():
    assert "No solution was found" in words(gcsplan.load(GALLERY / "conflict.gcs"))


def test_what_cannot_be_drawn_at_once_falls_back_to_text(monkeypatch):
    assert gcsplan.Problem()._repr_svg_() is None
    assert gcsplan.Problem().add("distance(A, B) = 1")._repr_svg_() is None
    monkeypatch.setattr(notebook, "MOST_DRAWN", 2)
    assert gcsplan.load(GALLERY / "triangle.gcs")._repr_svg_() is None
