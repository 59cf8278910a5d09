"""What new users do by mistake gets an answer that says so."""

import numpy as np
import pytest
from support import run

import gcsplan

RECTANGLE = """point A ~ (0, 0), B ~ (40, 0), C ~ (40, 20), D ~ (0, 20)
segment bottom(A, B), right(B, C), top(C, D), left(D, A)
h1: horizontal(bottom)
h2: horizontal(top)
v1: vertical(right)
v2: vertical(left)
"""
JAMS = """param turn = 90
point O ~ (0, 0), P ~ (60, 0), A ~ (0, 20), B ~ (45, 30)
fix(O, P)
distance(O, A) = 20 ± 0.05
distance(A, B) = 49.9 ± 0.05
distance(P, B) = 30 ± 0.05
signed_angle(P, O, A) = turn
measure transmission = angle(A, B, P)
"""


@pytest.mark.parametrize("stray", ["vertical(bottom)", "vertical(A, B)", "vertical(A, C)"])
def test_a_constraint_that_only_a_collapsed_line_meets_is_a_conflict(stray):
    diagnosis = gcsplan.diagnose(gcsplan.parse(f"{RECTANGLE}x: {stray}"))
    conflicts = [each for each in diagnosis.dependencies if each.consistent is False]
    assert conflicts and all("x" in each.constraints for each in conflicts)
    editor = gcsplan.Editor(gcsplan.parse(RECTANGLE))
    with pytest.raises(gcsplan.NoSolution) as refusal:
        editor.add(f"x: {stray}")
    assert "x" in refusal.value.constraints


def test_an_upright_line_that_is_made_horizontal_keeps_a_length():
    text = "point A ~ (0, 0), B ~ (0, 10)\nsegment s(A, B)\nhorizontal(s)"
    solution = gcsplan.decompose(gcsplan.parse(text)).solve()
    run_along, rise = np.abs(solution["B"] - solution["A"])
    assert run_along > 1 and rise < 1e-9


def test_a_slider_passes_through_the_other_end_of_its_line():
    text = "param x = 5\npoint A ~ (0, 0), B ~ (5, 0)\nsegment s(A, B)\n"
    plan = gcsplan.decompose(gcsplan.parse(text + "fix(A)\nhorizontal(s)\nB.x = x"))
    assert plan.sweep({"x": np.linspace(-5, 5, 11)}).ok.all()


def test_a_refusal_names_the_new_constraint():
    text = "point A ~ (0, 0), B ~ (36, 0), P ~ (0, 9), Q ~ (36, 9)\nsegment s(P, Q), t(A, B)\n"
    editor = gcsplan.Editor(gcsplan.parse(text + "length(s) = 36\nequal(s, t)"))
    with pytest.raises(gcsplan.NoSolution) as refusal:
        editor.add("k: coincident(A, B)")
    assert "k" in refusal.value.constraints


def test_an_editor_starts_empty_and_reopens_an_empty_drawing():
    editor = gcsplan.Editor(gcsplan.Problem())
    assert editor.add("point A ~ (1, 2)")["A"].tolist() == [1, 2]
    editor.undo()
    assert not gcsplan.Editor(gcsplan.Problem(editor.problem.to_text())).solution


def test_a_jam_that_only_tolerances_let_pass_is_noted():
    plan = gcsplan.decompose(gcsplan.parse(JAMS))
    usual, jammed = plan.solve(), plan.solve({"turn": 180})
    assert not usual.notes and usual.spreads["transmission"].worst > 0
    assert "dead centre" in jammed.notes[-1] and jammed.spreads["transmission"].worst is None
    emitted = run("emit", "-", "--lang", "c", "--set", "turn=180", stdin=JAMS)
    assert "dead centre" in emitted.stderr


def test_a_suffix_that_picks_no_format_is_pointed_out(tmp_path):
    (tmp_path / "a.gcs").write_text(RECTANGLE)
    assert "gets text" in run("solve", tmp_path / "a.gcs", "-o", tmp_path / "a.svg").stderr
    assert not run("solve", tmp_path / "a.gcs", "-o", tmp_path / "a.dxf").stderr


def test_an_axis_too_short_to_have_a_direction_is_refused():
    with pytest.raises(gcsplan.InputError, match="no direction"):
        gcsplan.diagnose(gcsplan.parse("body b ~ (0, 0, 0) (1e-320, 0, 0)"))


def test_a_closed_spline_may_have_a_corner_at_its_seam():
    text = """point A ~ (5, 2), B ~ (7, 2), C ~ (9, 6), D ~ (5, 8), P ~ (7, 2)
    spline s(A, B, C, D) degree 2 periodic knots (0, 0, 1, 2, 4)
    fix(A, B, C, D)
    on(P, s)
    P.x = 7
    """
    assert gcsplan.decompose(gcsplan.parse(text)).solve().residual < 1e-9
