"""The constructions that CAD sketches are made of: small blocks, closed forms, and no flips."""

import json
import math

import ezdxf
import families
import numpy as np
import pytest
from cad_edits import jump_matches_steps, scales_without_flips
from cad_sketches import sketches_in, verdicts
from support import GALLERY, REAL, gallery_text, needs_real_files, run, worst_violation

import gcsplan


def polygon(count, step=1):
    lines = ["point O ~ (0, 0)", "circle K(O) ~ 5", "fix(O)", "horizontal(S0)", "length(S0) = 4"]
    for i in range(count):
        angle = 2 * math.pi * step * (i - 0.5) / count - math.pi / 2
        lines += [f"point P{i} ~ ({5 * math.cos(angle):.1f}, {5 * math.sin(angle):.1f})"]
        lines += [f"segment S{i}(P{i}, P{(i + 1) % count})", f"on(P{i}, K)"]
        lines += [f"equal(S0, S{i})"] if i else []
    return "\n".join(lines)


SKETCHES = {
    "slot": gallery_text("slot.gcs"),
    "rectangles": families.rectangles(24),
    "hexagon": polygon(6),
    "pentagram": polygon(5, 2),
    "fillet": """
        point A ~ (0, 0)\npoint B ~ (7, 0)\npoint C ~ (9, 3)\npoint D ~ (7, 7)\npoint O ~ (7, 2)
        segment S(A, B)\nsegment T(C, D)\narc R(O, B, C)\nfix(A)\nhorizontal(S)\nD.x = 7\nD.y = 7
        signed_angle(S, T) = 115\nradius(R) = 2\ntangent(R, S, B)\ntangent(R, T, C)""",
    "crossed belt": """
        point O ~ (0, 0)\npoint Q ~ (10, 1)\npoint A ~ (1, 2)\npoint B ~ (8.5, -1.5)
        circle K(O) ~ 2\ncircle J(Q) ~ 3\nsegment S(A, B)\nfix(O)\nQ.x = 10\nQ.y = 1
        radius(K) = 2\nradius(J) = 3\non(A, K)\non(B, J)\ntangent(K, S)\ntangent(J, S)""",
    "ogee": """
        point O ~ (0, 0)\npoint Q ~ (4, 3)\npoint P ~ (1.6, 1.2)\npoint A ~ (0, 2)\npoint B ~ (4, 0)
        arc R(O, P, A)\narc S(Q, P, B)\nfix(O)\ntangent(R, S, P)\nvertical(O, A)\nvertical(Q, B)
        radius(R) = 2\nradius(S) = 3\nQ.x = 4""",
    "mirrored trapezium": """
        point O ~ (0, 0)\npoint Y ~ (0, 1)\nline axis(O, Y)\nfix(O)\nvertical(axis)\nY.y = 1
        point A ~ (-3, -1)\npoint B ~ (3, -1)\npoint C ~ (2, 2)\npoint D ~ (-2, 2)
        segment S(A, B)\nsegment T(B, C)\nsegment U(C, D)\nsymmetric(A, B, axis)
        symmetric(C, D, axis)\nlength(S) = 6\nequal(T, U)\nlength(U) = 3.5\nA.y = -1""",
}


@pytest.mark.parametrize("name", SKETCHES)
def test_is_small_closed_and_never_flips(name):
    problem = gcsplan.parse(SKETCHES[name])
    plan = gcsplan.decompose(problem)
    assert plan.diagnosis.status == "well-constrained"
    assert plan.largest_block <= 2 and all(step.closed_form for step in plan.steps)
    solution = plan.solve()
    assert worst_violation(problem, solution) < 1e-9 and not solution.notes
    assert scales_without_flips(problem)


def test_a_jump_gives_the_figure_that_small_steps_do(tmp_path):
    run("solve", GALLERY / "slot.gcs", "-o", tmp_path / "slot.gcs")
    assert list(jump_matches_steps(gcsplan.load(tmp_path / "slot.gcs"), count=20)) == [True, True]


def test_the_signs_of_a_polygon_reach_its_star():
    plan = gcsplan.decompose(gcsplan.parse(polygon(5)))
    radii = {round(solution["K"]["radius"], 6) for solution in plan.solutions()}
    chords = (1 / 5, 2 / 5, 1 / 3)
    assert radii == {round(2 / math.sin(math.pi * share), 6) for share in chords}


def test_a_negative_signed_distance_is_the_sketched_branch():
    text = "point A ~ (0, 0)\npoint B ~ (0, 5)\npoint P ~ (3, 1)\nsegment S(A, B)\nfix(A)\n"
    text += "vertical(S)\nlength(S) = 5\nP.y = 1\nsigned_distance(P, S) = -3"
    solution = gcsplan.decompose(gcsplan.parse(text)).solve()
    assert np.allclose(solution["P"], (3, 1)) and not solution.notes


def test_the_solution_becomes_the_sketch_and_all_else_stays(tmp_path):
    out = tmp_path / "slot.gcs"
    assert run("solve", GALLERY / "slot.gcs", "--set", "span=80", "-o", out).exit_code == 0
    before, after = gallery_text("slot.gcs").split("\n"), out.read_text().split("\n")
    changed = [new for old, new in zip(before, after, strict=True) if old != new]
    assert all(line.startswith(("point", "param span = 80")) for line in changed)
    objects = json.loads(run("solve", out, "--json").stdout)["solutions"][0]["objects"]
    assert np.allclose(objects["B"], (80, 10)) and "point O2 ~ (80, 0)" in after


def test_the_drawing_has_the_solved_curves(tmp_path):
    assert run("solve", GALLERY / "slot.gcs", "-o", tmp_path / "slot.dxf").exit_code == 0
    drawing = ezdxf.readfile(tmp_path / "slot.dxf")
    assert not drawing.audit().has_errors
    named = {entity.get_xdata("GCSPLAN")[0].value: entity for entity in drawing.modelspace()}
    assert np.allclose(named["right"].start_point, (40, -5, 0))
    assert np.allclose(named["right"].end_point, named["top"].dxf.end)


@needs_real_files
@pytest.mark.parametrize("folder", ["freecad/tool_bits", "solvespace/suite"])
def test_real_sketches_stay_where_they_are(folder):
    results = {}
    for sketch, problem in sketches_in(REAL / folder):
        for claim, holds in verdicts(sketch, problem, edits=False):
            results.setdefault(claim, []).append(holds)
    assert all(results["solve leaves it where it is"])
    assert np.mean(results["largest block of 3 or less"]) >= 0.95
    assert np.mean(results["all in closed form"]) >= 0.9


@pytest.mark.parametrize("angle", [45, 135, -45, -135])
@pytest.mark.parametrize("base", [1, -1])
def test_every_stored_sign_is_the_sketchs(angle, base):
    """The sense of a helper direction is arbitrary; the branch that it leads to must not be."""
    u = base * np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
    at = {"A": (0, 0), "B": (5 * base, 0), "C": 3 * u, "D": 3 * u + 2 * u[::-1] * (1, -1)}
    text = "".join(f"point {name} ~ ({x:.2f}, {y:.2f})\n" for name, (x, y) in reversed(at.items()))
    text += (
        "segment S(A, B)\nsegment T(A, C)\nsegment U(D, C)\nparam k = 1\nfix(A)\nhorizontal(S)\n"
    )
    text += f"signed_angle(S, T) = {angle}\nperpendicular(T, U)\nlength(S) = 5\n"
    text += "length(U) = 2 * k\nD.y - A.y = k * " + f"{at['D'][1]:.6f}"
    solution = gcsplan.decompose(gcsplan.parse(text)).solve({"k": 2})
    assert np.allclose(solution["D"], 2 * at["D"], atol=1e-4) and not solution.notes


def test_a_sign_is_read_with_the_dimensions_as_drawn():
    """Substitution turns `Q.y` into `P.y + w`, which the file's `w` would carry past `S`."""
    text = "point P ~ (0, -3)\npoint Q ~ (3, -1)\npoint S ~ (3, 1)\nP.x = 0\nQ.x = 3\nS.x = 3\n"
    text += "Q.y - P.y = 20\nS.y + Q.y = 0\ndistance(P, S) = 5"
    solution = gcsplan.decompose(gcsplan.parse(text)).solve()
    assert solution["S"][1] - solution["P"][1] == pytest.approx(4)
