"""Drags: as near as the constraints allow, with the least motion, and never a flip."""

import math

import dense_solver as dense
import families
import mixed_sketches
import numpy as np
import pytest
from support import worst_violation

import gcsplan
from gcsplan.editor import bodies


def editor_of(text):
    return gcsplan.Editor(gcsplan.parse(text))


def polar(radius, degrees, centre=(0, 0)):
    return centre + radius * np.array(
        [math.cos(math.radians(degrees)), math.sin(math.radians(degrees))]
    )


def side(a, b, c):
    (x, y), (u, v) = b - a, c - a
    return np.sign(x * v - y * u)


def four_bar(crank, coupler, rocker, b, c, ground=8):
    return editor_of(
        f"point A ~ (0, 0), D ~ ({ground}, 0), B ~ {b}, C ~ {c}\nfix(A, D)\n"
        f"distance(A, B) = {crank}\ndistance(B, C) = {coupler}\ndistance(C, D) = {rocker}"
    )


@pytest.mark.parametrize("pointer", [0.3, 2, 3, 500])
@pytest.mark.parametrize("stride", [7, 100])
def test_a_crank_takes_the_place_nearest_to_the_pointer(pointer, stride):
    editor = four_bar(2, 7, 5, (0, 2), (6.3, 4.7))
    for angle in range(90, 460, stride):
        figure = editor.drag({"B": polar(pointer, angle)})
        assert np.allclose(figure["B"], polar(2, angle), atol=1e-7)
        assert figure["C"][1] > 0 and not figure.notes


@pytest.mark.parametrize("stride", [0.7, 5, 45])
@pytest.mark.parametrize("radius", [4, 5, 7])
@pytest.mark.parametrize("beyond", [45, 180])
def test_a_rocker_stops_at_a_dead_centre_and_comes_back_as_it_went(stride, radius, beyond):
    editor = four_bar(2, 7, 5, (0, 2), (6.3, 4.7))
    start = editor.solution
    first = math.degrees(math.atan2(*(start["C"] - (8, 0))[::-1]))
    angles = np.linspace(first, beyond, math.ceil(abs(beyond - first) / stride) + 1)
    for angle in angles:
        figure = editor.drag({"C": polar(radius, angle, (8, 0))})
    assert np.linalg.norm(figure["C"]) == pytest.approx(9 if beyond < first else 5, abs=1e-7)
    for angle in angles[::-1]:
        figure = editor.drag({"C": polar(radius, angle, (8, 0))})
    assert np.allclose(figure.coordinates(), start.coordinates(), atol=1e-6)


ARM = "point A ~ (0, 0), B ~ (3, {}), C ~ (5, 0)\nfix(A)\ndistance(A, B) = 4\ndistance(B, C) = 3"


@pytest.mark.parametrize("elbow", [2.5, -2.5])
@pytest.mark.parametrize("radius", [7.001, 9, 0.5])
@pytest.mark.parametrize("stride", [3, 25])
def test_an_arm_swings_straight_or_folded_and_keeps_its_elbow(elbow, radius, stride):
    editor = editor_of(ARM.format(elbow))
    for angle in range(0, 400, stride):
        figure = editor.drag({"C": polar(radius, angle)})
        assert np.allclose(figure["C"], polar(np.clip(radius, 1, 7), angle), atol=1e-6)
    figure = editor.drag({"C": polar(5, angle)})
    assert np.allclose(figure["C"], polar(5, angle), atol=1e-7)
    assert side(figure["A"], figure["C"], figure["B"]) == np.sign(elbow)


@pytest.mark.parametrize("stride", [2, 10, 37, 90])
@pytest.mark.parametrize("pointer", [3, 4])
@pytest.mark.parametrize(
    "extra", ["", "point M ~ (4, 0), N ~ (4, 3)\nfix(M)\nmidpoint(N, B, C)\ndistance(M, N) = 3"]
)
def test_a_parallelogram_stays_one_even_if_a_frame_has_it_flat(stride, pointer, extra):
    editor = four_bar(3, 8, 3, (0, 3), (8, 3))
    if extra:
        editor.add(extra)
    angles = list(range(90, 500, stride))
    for angle in [*angles, 540, 540, 530, 540, 550]:
        figure = editor.drag({"B": polar(pointer, angle)})
        assert np.allclose(figure["B"], polar(3, angle), atol=1e-5)
        assert np.allclose(figure["C"] - figure["B"], (8, 0), atol=1e-4)


@pytest.mark.parametrize("excess", [0.05, 1e-4])
def test_what_is_nearly_a_parallelogram_does_not_jump_to_the_other_motion(excess):
    editor = four_bar(3, 8, 3 + excess, (0, 3), (8, 3))
    for angle in range(90, 460, 11):
        figure = editor.drag({"B": polar(3, angle)})
        assert np.allclose(figure["B"], polar(3, angle), atol=1e-6)
        assert side(figure["B"], figure["D"], figure["C"]) == 1


def test_an_arm_that_is_drawn_straight_bends_when_it_is_pushed():
    editor = editor_of(ARM.replace("(3, {})", "(4, 0)").replace("(5, 0)", "(7, 0)"))
    assert np.allclose(editor.drag({"C": (5, 0)})["C"], (5, 0), atol=1e-7)


def test_a_tail_that_hangs_on_a_straight_arm_is_left_alone():
    editor = editor_of(
        ARM.format(2.5) + "\npoint T ~ (0, -2)\ndistance(A, T) = 2\ndistance(T, C) <= 50"
    )
    for reach in [*np.linspace(5, 9, 30), *np.linspace(9, 3, 30)]:
        figure = editor.drag({"C": (reach, 0)})
    assert np.allclose(figure["T"], (0, -2), atol=1e-7) and figure["B"][1] > 0


def test_a_bar_that_is_towed_draws_a_tractrix():
    editor = editor_of("point A ~ (0, 0), B ~ (0, 1)\ndistance(A, B) = 1")
    figure = editor.drag({"A": (2, 0)})
    assert np.allclose(figure["B"], (2 - math.tanh(2), 1 / math.cosh(2)), atol=5e-3)


def dense_drag(sketch, figure, point, target, steps=40):
    """The midpoint rule, on velocities from a singular value decomposition."""
    rows = slice(point * sketch.space, (point + 1) * sketch.space)
    wish = (target - figure[rows]) / steps

    def move(figure):
        here = dense.Linearisation(sketch, figure, sketch.values)
        motions = here.motions @ np.linalg.inv(np.linalg.qr(here.point_motions, "r"))
        if np.linalg.svd(motions[rows], compute_uv=False)[sketch.space - 1] < 0.1:
            raise dense.NearSingular("the point can hardly go there")
        return here.least_move(here.miss) + motions @ np.linalg.pinv(motions[rows]) @ wish

    for _ in range(steps):
        figure = figure + move(figure + move(figure) / 2)
    return figure


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_a_drag_equals_many_small_steps_of_a_dense_solver(seed, space):
    sketch = mixed_sketches.generate(seed, space, freedoms=1 + seed % 3)
    rng, names = np.random.default_rng(seed), list(sketch.points)
    for point in rng.permutation(len(names)):
        target = sketch.points[names[point]] + rng.normal(size=space) * sketch.size / 20
        try:
            expected = dense_drag(sketch, sketch.exact, point, target)
            break
        except dense.NearSingular:
            continue
    editor = editor_of(sketch.text())
    figure = editor.drag({names[point]: target})
    assert np.allclose(figure[names[point]], target, atol=1e-7 * sketch.size)
    moved = np.linalg.norm(expected - sketch.exact)
    assert np.linalg.norm(sketch.figure_of(figure) - expected) < 0.02 * moved
    assert worst_violation(editor.problem, figure) < 1e-8


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_wild_drags_keep_every_constraint_and_end_where_no_small_move_gains(seed, space):
    sketch = mixed_sketches.generate(seed, space, freedoms=1 + seed % 2, fixed=space)
    editor, rng = editor_of(sketch.text()), np.random.default_rng(seed)
    for name in rng.choice(list(sketch.points), 3):
        target = editor.solution[name] + rng.normal(size=space) * sketch.size / 3
        before = math.dist(editor.solution[name], target)
        figure = editor.drag({name: target})
        assert worst_violation(editor.problem, figure) < 1e-6 and not figure.notes
        after = math.dist(figure[name], target)
        again = gcsplan.Editor(editor.problem).drag({name: target})
        assert after - 1e-4 * sketch.size <= math.dist(again[name], target) <= before + 1e-6


@pytest.mark.parametrize("space", [2, 3])
def test_bodies_move_as_their_points_would(space, monkeypatch):
    figure = families.hinged_strip(60, 3) if space == 2 else families.tetrahedra(40)
    if space == 3:
        figure.bars.remove((18, 21))
    text, target = figure.text(noise=0, held=space == 2), np.add(figure.points[-3], -1.5)
    editor, name = editor_of(text), f"P{len(figure.points) - 3}"
    as_bodies = editor.drag({name: target}).coordinates()
    unknowns = len(editor._run._figure._pursuit._mass)
    assert unknowns < as_bodies.size / 3
    monkeypatch.setattr(bodies, "FEWEST_IN_BODY", 1000)
    as_points = editor_of(text).drag({name: target}).coordinates()
    assert np.abs(as_bodies - as_points).max() < 0.05


def test_inequalities_stop_a_point_and_let_it_slide():
    editor = editor_of("point O ~ (0, 0), P ~ (1, 1)\nfix(O)\nP.y >= 0.5\ndistance(O, P) <= 5")
    assert np.allclose(editor.drag({"P": (2, -3)})["P"], (2, 0.5))
    assert np.allclose(editor.drag({"P": (9, -3)})["P"], (math.sqrt(24.75), 0.5))
    assert np.allclose(editor.drag({"P": (6, 8)})["P"], (3, 4))
    assert np.allclose(editor.drag({"P": (1, 2)})["P"], (1, 2))


def test_a_point_stays_within_its_segment():
    editor = editor_of(
        "point A ~ (0, 0), B ~ (4, 0), P ~ (1, 0)\nsegment S(A, B)\nfix(S)\nwithin(P, S)"
    )
    assert np.allclose(editor.drag({"P": (9, 2)})["P"], (4, 0))
    assert np.allclose(editor.drag({"P": (3, -2)})["P"], (3, 0))


def test_a_rectangle_is_not_dragged_inside_out():
    editor = editor_of(
        "point A ~ (0, 0), B ~ (4, 0), C ~ (4, 3), D ~ (0, 3)\n"
        "segment a(A, B), b(B, C), c(C, D), d(D, A)\nfix(A)\nhorizontal(a)\n"
        "perpendicular(a, b)\nperpendicular(b, c)\nperpendicular(c, d)"
    )
    figure = editor.drag({"C": (-2, 5)})
    assert 0 < figure["C"][0] < 0.01 and figure["C"][1] == pytest.approx(5, abs=1e-3)
    assert np.allclose(editor.drag({"C": (6, 1)})["D"], (0, 1))


def test_the_centre_of_an_arc_that_is_dragged_flat_comes_back():
    editor = editor_of(
        "point O ~ (0, -4), A ~ (3, 0), B ~ (-3, 0), P ~ (0, 1)\narc R(O, A, B)\n"
        "fix(A, B)\non(P, R)\nP.x = 0"
    )
    figure = editor.drag({"P": (0, -1)})
    assert 0 < figure["P"][1] < 0.01 and not figure.notes
    assert np.allclose(editor.drag({"P": (0, 3)})["O"], (0, 0), atol=1e-6)


def test_a_segment_is_held_by_its_spot():
    editor = editor_of(
        "point A ~ (0, 0), B ~ (4, 0)\nsegment S(A, B)\nlength(S) = 4\nhorizontal(S)"
    )
    assert np.allclose(editor.drag({"S": (1, 2)}).coordinates(), [(0, 2), (4, 2)])
    assert np.allclose(editor.drag({"S": (3, 2)}).coordinates(), [(2, 2), (6, 2)])
    assert np.allclose(
        editor.drag({"S": (0, 0)}, spots={"S": (6, 2)}).coordinates(), [(-4, 0), (0, 0)]
    )


@pytest.mark.parametrize(
    "constraints, centre, radius",
    [("", (0, 0), 5), ("fix(O)", (0, 0), 5), ("radius(C) = 2", (3, 0), 2)],
)
def test_a_circle_grows_if_it_can_and_else_moves(constraints, centre, radius):
    editor = editor_of(f"point O ~ (0, 0)\ncircle C(O) ~ 2\n{constraints}")
    circle = editor.drag({"C": (5, 0)})["C"]
    assert np.allclose([*circle["center"], circle["radius"]], [*centre, radius], atol=1e-4)
    circle = editor.drag({"C": (4, 3)})["C"]
    assert math.dist(circle["center"], (4, 3)) == pytest.approx(circle["radius"])
    assert 0 < editor.drag({"C": (0, 0)})["C"]["radius"] <= 2


def test_an_arc_turns_about_its_pinned_end():
    editor = editor_of(
        "point O ~ (0, 0), A ~ (1, 0), B ~ (-1, 0)\narc R(O, A, B)\n"
        "fix(A)\nradius(R) = 1\ndistance(A, B) <= 2.5"
    )
    assert np.allclose(editor.drag({"R": (2, 1)}, spots={"R": (0, 1)})["O"], (1, 1), atol=1e-6)


@pytest.mark.parametrize(
    "text, target",
    [
        ("line F ~ (0, 0) (1, 1)\npoint P ~ (0, 0)\nfix(P)\non(P, F)", (1, 3)),
        ("line F ~ (0, 0) (1, 1)", (1, 3)),
        ("point A ~ (0, 0), B ~ (1, 1)\nline F(A, B)\nfix(A)", (4, 6)),
        ("line F ~ (0, 0, 0) (1, 1, 0)\npoint P ~ (0, 0, 0)\nfix(P)\non(P, F)", (1, 2, 1)),
        ("plane F ~ (0, 0, 0) (0, 0, 1)\npoint P ~ (0, 0, 0)\nfix(P)\non(P, F)", (1, 2, 1)),
        (
            "point A ~ (0, 0, 0), B ~ (1, 0, 0), C ~ (0, 1, 0)\nplane F(A, B, C)\nfix(A, B)",
            (1, 2, 1),
        ),
    ],
)
def test_a_line_or_a_plane_comes_to_pass_through_its_target(text, target):
    editor = editor_of(text)
    for flat in editor.drag({"F": target})["F"], editor.plan.solve()["F"]:
        arm = target - flat["point"]
        along = arm @ flat.get("normal", flat.get("direction"))
        assert abs(along) == pytest.approx(0 if "normal" in flat else np.linalg.norm(arm), abs=1e-7)


def test_two_points_share_what_they_cannot_both_have():
    editor = editor_of("point A ~ (0, 0), B ~ (2, 0)\ndistance(A, B) = 2")
    figure = editor.drag({"A": (0, 0), "B": (0, 4)})
    assert np.allclose(figure.coordinates(), [(0, 1), (0, 3)], atol=1e-7)


def test_angles_count_whole_turns_and_measures_follow():
    editor = editor_of(
        "point O ~ (0, 0), X ~ (1, 0), P ~ (2, 0), Q ~ (0, 5)\nsegment a(O, X), b(O, P)\n"
        "var t ~ 0\nfix(O, X)\nlength(b) = 2\nsigned_angle(a, b) = t\nQ.x = t / 100\nQ.y = 5\n"
        "measure gap = distance(X, P)"
    )
    for angle in range(30, 541, 30):
        figure = editor.drag({"P": polar(3, angle)})
    assert (figure["t"], figure["Q"][0], figure["gap"]) == pytest.approx((540, 5.4, 3))
    assert editor.plan.solve()["t"] == pytest.approx(540)


def test_a_figure_far_from_the_origin_with_measured_bars():
    editor = editor_of(
        "point A ~ (5e6, 0), B ~ (5000010, 0), C ~ (5000010, 10), D ~ (5e6, 10)\ntolerance 0.01\n"
        "distance(A, B) = 10\ndistance(B, C) = 10\ndistance(C, D) = 10\ndistance(D, A) = 10\n"
        "distance(A, C) = 14.14\ndistance(B, D) = 14.14"
    )
    diagonal = math.dist(editor.solution["A"], editor.solution["C"])
    figure = editor.drag({"C": (5000020, 3)})
    assert np.allclose(figure["C"], (5000020, 3), rtol=0, atol=1e-6) and not figure.notes
    assert math.dist(figure["A"], figure["C"]) == pytest.approx(diagonal, abs=1e-7)


def test_a_rigid_part_whose_shape_follows_a_param_keeps_both_its_place_and_its_param():
    editor = editor_of(
        "param w = 4\npoint A ~ (0, 0), B ~ (w, 0), C ~ (0, 3)\nrigid(A, B, C)\nfix(A)"
    )
    editor.drag({"B": (0, 9)})
    assert np.allclose(editor.add("point Z ~ (1, 1)")["C"], (-3, 0))
    assert np.allclose(editor.set({"w": 6}).coordinates()[:3], [(0, 0), (0, 6), (-3, 0)], atol=1e-6)


@pytest.mark.parametrize(
    "targets",
    [
        {},
        {"Z": (0, 0)},
        {"v": (0, 0)},
        {"A": (0, 0, 0)},
        {"A": (0, math.nan)},
        {"A": "xy"},
        {"A": (1e40, 0)},
        [1],
    ],
)
def test_a_bad_drag_is_refused_and_changes_nothing(targets):
    editor = editor_of("point A ~ (1, 2)\nvar v ~ 1")
    with pytest.raises(gcsplan.InputError):
        editor.drag(targets)
    assert editor.solution["A"].tolist() == [1, 2]
