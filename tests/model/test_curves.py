"""Conics and splines: each constraint against the oracle, and curves through every stage."""

import io
import math
import runpy

import ezdxf
import numpy as np
import pytest
from curve_oracle import Course
from oracle import violations
from support import run

import gcsplan
from gcsplan.cad.dxf import figure_dxf
from gcsplan.language import parse, to_text

POLES = "point A ~ (0, 0), B ~ (3, 6), C ~ (8, 7), D ~ (12, 1), E ~ (16, 4), F ~ (19, -3)\n"
AXES = "point O ~ (1, 1), A ~ (7, 3), B ~ (0, 4), H ~ (6, 6), S ~ (4, 4.4), T ~ (-4, 1.5)\n"
# Each curve `c`, its freedoms with all the points that are declared, and a position near it.
CURVES = {
    "ellipse": (AXES + "ellipse c(O, A, B)", 11, (4, 4.6)),
    "elliptic arc": (AXES + "ellipse c(O, A, B, S, T)", 9, (2, 4.4)),
    "hyperbola": (AXES + "hyperbola c(O, A, H)", 11, (8.4, 6.8)),
    "parabola": (AXES + "parabola c(O, B)", 12, (5, 4)),
    "Bézier": (POLES + "spline c(A, B, C, D)", 12, (6, 5)),
    "spline": (POLES + "spline c(A, B, C, D, E, F)", 12, (6, 6)),
    "rational": (
        POLES + "var w ~ 2\nspline c(A, B, C, D, E, F) weights (1, w, 3, 1, 1, 2)",
        13,
        (6, 6.3),
    ),
    "uneven": (
        POLES + "spline c(A, B, C, D, E, F) degree 2 knots (0, 1, 2, 3, 3, 5, 6, 7, 8)",
        12,
        (5, 6),
    ),
    "periodic": (POLES + "spline c(A, B, C, D, E, F) periodic", 12, (6, 6)),
}
# More objects about the position (x, y), their freedoms, and constraints that remove so many.
FORMS = {
    "on": ("point P ~ (x, y)\non(P, c)", 2 - 1),
    "tangent": (
        "point P ~ (x - 3, y + 0.3), Q ~ (x + 3, y)\nsegment L(P, Q)\ntangent(L, c)",
        4 - 1,
    ),
    "tangent to a free line": ("line L ~ (x - 3, y + 0.3) (x + 3, y)\ntangent(L, c)", 2 - 1),
    "tangent at a point": (
        "point P ~ (x, y), Q ~ (x + 3, y + 1)\nsegment L(P, Q)\ntangent(L, c, P)\non(P, c)",
        4 - 2,
    ),
    "tangent to a circle": (
        "point P ~ (x, y), Q ~ (x, y + 2)\ncircle K(Q) ~ 2\non(P, c)\non(P, K)\ntangent(K, c, P)",
        5 - 3,
    ),
    "normal": (
        "point P ~ (x, y), Q ~ (x - 1, y + 3)\nsegment L(P, Q)\non(P, c)\nperpendicular(c, L, P)",
        4 - 2,
    ),
    "a spline's end": (
        "point P ~ (x, y), Q ~ (x + 3, y + 1), R ~ (x + 5, y + 4)\nspline d(P, Q, R)\n"
        "on(P, c)\ntangent(c, d, P)",
        6 - 2,
    ),
}


def solved(text, **values):
    solution = gcsplan.decompose(gcsplan.parse(text)).solve(values)
    objects = {
        name: np.asarray(x).tolist() if not isinstance(x, dict) else x
        for name, x in solution.items()
    }
    assert max(violations(parse(text), objects, values).values(), default=0) < 1e-7
    return solution


def freedoms(text):
    found = gcsplan.diagnose(gcsplan.parse(text))
    assert not found.redundancy
    return found.dof + found.motions


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("curve", CURVES)
def test_each_constraint_holds_and_removes_its_freedoms(curve, form):
    (declared, own, (x, y)), (more, added) = CURVES[curve], FORMS[form]
    if curve == "hyperbola" and form.startswith("tangent") and "P)" not in more:
        more = more.replace("(x - 3, y + 0.3)", "(x - 1, y - 2)").replace(
            "(x + 3, y)", "(x + 1, y + 2)"
        )
    text = f"{declared}\nparam x = {x}, y = {y}\n{more}"
    assert freedoms(text) == own + added
    solved(text)
    assert parse(to_text(parse(text))) == parse(text)


@pytest.mark.parametrize(
    ("curve", "more", "added"),
    [
        ("ellipse", "point P ~ (6, 2)\nfocus(P, c)", 0),
        ("hyperbola", "point P ~ (8, 3)\nfocus(P, c)", 0),
        ("parabola", "point P ~ (0, 3)\nfocus(P, c)", 0),
        ("rational", "point P ~ (8, 6)\nknot(P, c)", 0),
        (
            "periodic",
            "point P ~ (8, 6)\nknot(P, c)\nline L ~ (0, 8) (9, 6)\non(P, L)\ntangent(c, L, P)",
            0,
        ),
        (
            "ellipse",
            "point U ~ (9, 9), V ~ (9, 15), W ~ (6, 9)\nellipse d(U, V, W)\nequal(c, d)",
            3,
        ),
        (
            "hyperbola",
            "point U ~ (9, 9), V ~ (9, 15), W ~ (6, 15)\nhyperbola d(U, V, W)\nequal(c, d)",
            3,
        ),
        ("parabola", "point U ~ (9, 9), V ~ (9, 12)\nparabola d(U, V)\nequal(c, d)", 3),
        ("rational", "fix(c)", -13),
    ],
)
def test_foci_knots_and_equality(curve, more, added):
    declared, own, _ = CURVES[curve]
    assert freedoms(f"{declared}\n{more}") == own + added
    solved(f"{declared}\n{more}")


EXACT = (
    "point O ~ (0, 0), A ~ (5, 0), B ~ (0, 3), H ~ (5, 3), P ~ (1, 1), F ~ (2, 0)\n"
    "fix(O, A, B, H, F)\n"
)


@pytest.mark.parametrize(
    ("curve", "xs"),
    [
        ("ellipse c(O, A, B)", [-4, 4]),
        ("hyperbola c(O, A, H)", [34**0.5]),
        ("parabola c(O, F)", [0.405]),
    ],
)
def test_a_line_meets_a_conic_in_closed_form(curve, xs):
    plan = gcsplan.decompose(gcsplan.parse(f"{EXACT}{curve}\non(P, c)\nP.y = 1.8"))
    found = plan.solutions()
    assert sorted(each["P"][0] for each in found) == pytest.approx(xs)
    assert all(step.closed_form for step in plan.steps) and found.complete


def test_two_tangents_run_from_a_point_to_an_ellipse():
    text = (
        f"{EXACT}ellipse c(O, A, B)\npoint Q ~ (0, 5)\nfix(Q)\nline L(Q, P)\ntangent(L, c)\nP.y = 0"
    )
    found = gcsplan.decompose(gcsplan.parse(text)).solutions()
    assert sorted(x["P"][0] for x in found) == pytest.approx([-6.25, 6.25]) and found.complete


def test_a_rational_spline_can_be_a_circle():
    corners = "point A ~ (1, 0), B ~ (1, 1), C ~ (0, 1), P ~ (0.7, 0.7)\nparam x = 0.6\n"
    text = corners + "spline c(A, B, C) weights (1, sqrt(0.5), 1)\nfix(c)\non(P, c)\nP.x = x"
    assert solved(text)["P"] == pytest.approx([0.6, 0.8])
    assert solved(text, x=0.28)["P"] == pytest.approx([0.28, 0.96])
    with pytest.raises(gcsplan.NoSolution) as failure:
        solved(text, x=-0.28)
    assert "beyond the end" in str(failure.value)


def wave(count, more):
    poles = [f"point A{k} ~ ({10 * k}, {8 * math.sin(k)})" for k in range(count)]
    names = ", ".join(f"A{k}" for k in range(count))
    return "\n".join([*poles, f"spline c({names})", "fix(c)", more])


def test_a_contact_moves_over_knots_and_reads_only_the_poles_near_it():
    text = wave(60, "param x = 300\npoint P ~ (300, -7)\non(P, c)\nP.x = x")
    assert solved(text, x=347)["P"][0] == pytest.approx(347)
    (step,) = [
        each for each in gcsplan.decompose(gcsplan.parse(text)).steps if not each.closed_form
    ]
    assert len(step.needs) <= 17
    with pytest.raises(gcsplan.NoSolution) as failure:
        solved(text, x=500)
    assert not failure.value.complete


def test_a_point_that_is_not_drawn_may_be_anywhere_on_a_spline():
    assert solved(wave(30, "point P\non(P, c)\nP.x = 17"))["P"][0] == pytest.approx(17)


CAM = (
    "param turn = 10\npoint A ~ (9, 0), B ~ (3, 7), C ~ (-6, 5), D ~ (-7, -4), E ~ (2, -6)\n"
    "point O ~ (0, 0), P ~ (6, 1)\nspline c(A, B, C, D, E) periodic weights (1, 2, 1, 1, 1)\n"
    "fix(O, c)\non(P, c)\nsigned_angle(A, O, P) = turn"
)


def test_a_contact_goes_round_and_round_a_periodic_spline():
    turns = np.linspace(10, 730, 49)
    rows = gcsplan.decompose(gcsplan.parse(CAM)).sweep({"turn": turns})
    assert rows.ok.all() and rows["P"][24:] == pytest.approx(rows["P"][:25])
    assert rows["P"][9] == pytest.approx(solved(CAM, turn=turns[9])["P"])
    assert rows["c"]["weights"].shape == (49, 5)


def test_a_spline_in_space_takes_knot_points_and_no_tangents():
    text = "point A ~ (0, 0, 0), B ~ (1, 2, 0), C ~ (3, 2, 1), D ~ (4, 0, 3), K ~ (2, 2, 0)\n"
    text += "spline c(A, B, C, D) degree 2\nfix(c)\nknot(K, c)"
    assert solved(text)["K"] == pytest.approx([2, 2, 0.5])
    with pytest.raises(gcsplan.InputError, match="only in 2D"):
        gcsplan.parse(text + "\non(K, c)")


@pytest.mark.parametrize(
    "text", [CAM, f"{EXACT}ellipse c(O, A, B)\non(P, c)\nparam turn = 1\nP.y = turn"]
)
def test_a_saved_plan_and_emitted_code_give_the_same(text, tmp_path):
    plan = gcsplan.decompose(gcsplan.parse(text))
    wanted = plan.solve({"turn": 2})
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert run("emit", tmp_path / "plan.json", "-o", tmp_path / "code.py").exit_code == 0
    reopened = gcsplan.load_plan(tmp_path / "plan.json").solve({"turn": 2})
    for found in (reopened, runpy.run_path(tmp_path / "code.py")["solve"]({"turn": 2})):
        assert found["P"] == pytest.approx(wanted["P"])
        assert all(found["c"][key] == pytest.approx(part) for key, part in wanted["c"].items())


@pytest.mark.parametrize("curve", CURVES)
def test_a_dxf_entity_runs_along_its_curve(curve):
    text = CURVES[curve][0]
    statements, figure = parse(text), solved(text)
    drawing = ezdxf.read(io.StringIO(figure_dxf(statements, figure)))
    (entity,) = drawing.modelspace().query("ELLIPSE SPLINE")
    declared = statements.objects["c"]
    points = [(*figure[name], 0) for name in declared.points]
    course = Course(declared, points, list(figure["c"].get("weights", ())))
    along = [np.array(each) for each in entity.flattening(0.5, 4)]
    assert max(map(course.gap, along[:: len(along) // 6 + 1])) < 1e-7
    if curve == "elliptic arc":
        assert np.allclose([along[0], along[-1]], points[3:])
    elif declared.kind == "spline":
        assert np.allclose([along[0], along[-1]], [course.at(t) for t in course.range])


@pytest.mark.parametrize("curve", CURVES)
def test_a_curve_is_dragged_by_a_spot_and_keeps_what_is_on_it(curve):
    declared, _, (x, y) = CURVES[curve]
    editor = gcsplan.Editor(gcsplan.parse(f"{declared}\npoint P ~ ({x}, {y})\non(P, c)"))
    target = editor.solution["P"] + (0.2, 0.5)
    editor.drag({"c": target})
    text = editor.problem.to_text() + f"\npoint Z ~ ({target[0]}, {target[1]})\nz: on(Z, c)"
    objects = {**editor.solution, "Z": target}
    assert max(violations(parse(text), objects).values()) < 1e-6
    assert 'class="curve' in editor.solution._repr_svg_()


def test_a_dragged_point_stops_at_the_end_of_its_spline():
    editor = gcsplan.Editor(
        gcsplan.parse(CURVES["spline"][0] + "\nfix(c)\npoint P ~ (17, 0)\non(P, c)")
    )
    assert editor.drag({"P": (25, -14)})["P"] == pytest.approx([19, -3])


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("spline c(A)", "2 to 10,000 points"),
        ("spline c(A, B, C) degree 3", "needs at least 4 poles"),
        ("spline c(A, B, C) degree 0", "a whole number above 0"),
        ("spline c(A, B, C) degree 2.5", "a whole number above 0"),
        ("spline c(A, B, C) degree 26 periodic", "at most 25"),
        ("spline c(A, B, C) degree 2 degree 2", "given twice"),
        ("spline c(A, B, C) knots (0, 1)", "needs 6 knots, not 2"),
        ("spline c(A, B, C) periodic knots (0, 1)", "needs 4 knots, not 2"),
        ("spline c(A, B, C) knots (0, 0, 0, 2, 1, 1)", "cannot decrease"),
        ("spline c(A, B, C) knots (1, 1, 1, 1, 1, 1)", "no length"),
        ("spline c(A, B, C, D) degree 1 knots (0, 0, 1, 1, 2, 2)", "would break"),
        ("spline c(A, B, C) knots (0, 0, 0, 1, 1, A.x)", "a plain number"),
        ("spline c(A, B, C) weights (1, 2)", "3 poles, but 2 weights"),
        ("spline c(A, B, C) weights (1, 0, 1)", "has the weight 0"),
        ("spline c(A, B, C) weights (1, A.x, 1)", "may use only numbers and params"),
        ("spline c(A, B, C) weights 1", "expected `\\(`"),
        ("ellipse c(A, B)", "three or five points"),
        ("ellipse c(A, A, B)", "an axis of no length"),
        ("point G ~ (6, 12)\nellipse c(A, B, G)", "an axis of no length"),
        ("point G ~ (0, 0)\nparabola c(A, G)", "an axis of no length"),
        ("hyperbola c(A, B, C, D, D)", "one point as both ends"),
        ("ellipse c(A, B, C) ~ 3", "no sketch of its own"),
        ("ellipse c(A, B, C)\nc: horizontal(A, B)", "already names the equation"),
        ("ellipse c(A, B, C)\nparabola d(D, E)\nequal(c, d)", "does not take"),
    ],
)
def test_bad_curves_get_a_clear_error(declaration, message):
    with pytest.raises(gcsplan.InputError, match=message):
        gcsplan.diagnose(gcsplan.parse(POLES + declaration))


def test_a_large_problem_with_weights_that_are_vars_can_be_edited():
    lines = [f"point A{k} ~ ({10 * k}, {8 * math.sin(k)})\nvar w{k} ~ 1" for k in range(160)]
    for k in range(0, 160, 4):
        poles, weights = (", ".join(f"{x}{k + i}" for i in range(4)) for x in "Aw")
        lines += [f"spline c{k}({poles}) weights ({weights})", f"fix({poles})"]
    editor = gcsplan.Editor(gcsplan.parse("\n".join(lines)))
    editor.add("point P ~ (15, 6)", "on(P, c0)", "spline d(A0, A1, A2) weights (1, w150, 1)")
    assert (editor.diagnosis.dof, editor.diagnosis.redundancy) == (161, 0)


def test_a_loose_conic_is_offered_dimensions_on_its_axes(tmp_path):
    (tmp_path / "a.gcs").write_text(
        "point O ~ (0, 0), A ~ (4, 3), B ~ (-0.6, 0.8)\nellipse c(O, A, B)"
    )
    suggested = run("check", tmp_path / "a.gcs", "--suggest").stdout.splitlines()[-2:]
    assert sorted(suggested) == ["distance(O, A) = 5", "distance(O, B) = 1"]
