"""Edits whose right answer is known: what stays as drawn, and what is refused."""

import json
import math
from unittest import mock

import numpy as np
import pytest
from support import run

import gcsplan
from gcsplan.backends.homotopy import auto


def planned(text, **options):
    return gcsplan.decompose(gcsplan.parse(text), **options)


def every_route(text, values):
    """The answers of an edit, of values given before planning, of a saved plan and of a sweep."""
    plan = planned(text)
    early = gcsplan.decompose(gcsplan.parse(text).with_values(values))
    saved = run("solve", "-", "--json", stdin=early.to_json())
    table = plan.sweep({name: [value] for name, value in values.items()})
    solutions = [plan.solve(values), early.solve()]
    assert not any(solution.notes for solution in solutions) and table.ok.all()
    row = {name: table[name][0] for name in table if isinstance(table[name], np.ndarray)}
    return [*solutions, json.loads(saved.stdout)["solutions"][0]["objects"], row]


def assert_refused(text, values):
    plan = planned(text)
    for attempt in (
        lambda: plan.solve(values),
        gcsplan.decompose(gcsplan.parse(text).with_values(values)).solve,
    ):
        with pytest.raises(gcsplan.NoSolution):
            attempt()
    assert not plan.sweep({name: [value] for name, value in values.items()}).ok.any()


SQUARE_IN_A_CIRCLE = """
    param x = 0
    point O ~ (0, 0), A ~ (3, 3), B ~ (-3, 3), C ~ (-3, -3), D ~ (3, -3)
    circle K(O) ~ 4.242640687119285
    segment a(A, B), b(B, C), c(C, D), d(D, A)
    on(A, K)
    on(B, K)
    on(C, K)
    on(D, K)
    horizontal(a)
    horizontal(c)
    vertical(b)
    equal(a, b)
    O.x = x
    O.y = 0
"""


@pytest.mark.parametrize("x", [0.5, 40, -900])
def test_a_loose_figure_that_is_moved_keeps_its_size(x):
    for figure in every_route(SQUARE_IN_A_CIRCLE, {"x": x}):
        assert figure["A"] == pytest.approx([x + 3, 3], abs=1e-3)
    first = next(planned(SQUARE_IN_A_CIRCLE).solutions({"x": x}))
    assert first.branch == "0" and first["A"] == pytest.approx([x + 3, 3], abs=1e-3)


def test_a_free_coordinate_does_not_take_the_whole_of_an_edit():
    text = "param r = 5\npoint O ~ (0, 0), P ~ (4.99, 0.316)\nfix(O)\ndistance(O, P) = r"
    text += "\npoint Q ~ (9, 9)\nfix(Q)\npoint R ~ (8, 4)\nequal(s, t)\nsegment s(O, P), t(Q, R)"
    before = planned(text).solve()["P"]
    for figure in every_route(text, {"r": 6}):
        assert figure["P"] == pytest.approx(before * 1.2, abs=1e-3)


CORNER = """
    param r = 2
    point S ~ (0, 0), A ~ (8, 0), O ~ (8, 2), B ~ (10, 2), T ~ (10, 30)
    segment floor(S, A), wall(B, T)
    arc round(O, A, B)
    fix(S, T)
    horizontal(floor)
    vertical(wall)
    tangent(round, floor, A)
    tangent(round, wall, B)
    radius(round) = r
"""


def test_a_fillet_grows_until_it_has_used_up_its_edge():
    for figure in every_route(CORNER, {"r": 9.999}):
        assert figure["A"] == pytest.approx([0.001, 0])
    assert_refused(CORNER, {"r": 10})
    # Beyond, the edge and the arc can both turn round, which leaves no cusp.
    other = planned(CORNER).solve({"r": 12})
    assert other.notes and other["O"] == pytest.approx([-2, -12])
    table = planned(CORNER).sweep({"r": np.linspace(1, 14, 8)})
    assert [lock["r"] for lock in table.locks] == pytest.approx([10], abs=1e-5)
    assert table.ok.tolist() == [True] * 5 + [False] * 3


def test_a_list_of_all_solutions_leaves_senses_open():
    assert any(each["A"][0] == pytest.approx(-2) for each in planned(CORNER).solutions({"r": 12}))
    assert planned(CORNER).solve({"r": 12}, branch="0").notes


PULLEYS = """
    param big = 3, y = 0
    point O ~ (0, 0), P ~ (20, 0), A ~ (0, 3), B ~ (0, -3), C ~ (20, -3), D ~ (20, 3)
    arc left(O, A, B), right(P, C, D)
    segment low(B, C), high(D, A)
    fix(O)
    P.x = 20
    P.y = y
    radius(left) = 3
    radius(right) = big
    tangent(left, low, B)
    tangent(right, low, C)
    tangent(right, high, D)
    tangent(left, high, A)
"""


@pytest.mark.parametrize(("big", "y"), [(3, -1), (3, 50), (1, 0), (12, -7), (3.000001, 0.1)])
def test_an_open_belt_stays_open(big, y):
    axis = complex(20, y)
    normal = np.exp(1j * (np.angle(axis) + math.acos((3 - big) / abs(axis))))
    for figure in every_route(PULLEYS, {"big": big, "y": y}):
        assert complex(*figure["A"]) == pytest.approx(3 * normal, abs=1e-7)
        assert complex(*figure["D"]) == pytest.approx(axis + big * normal, abs=1e-7)


def test_a_side_that_vanishes_at_a_double_root_is_no_solution():
    text = """
        param c = 5
        point A ~ (0, 0), B ~ (4, 0), C ~ (4, 3)
        segment base(A, B), rise(B, C)
        fix(A, B)
        perpendicular(base, rise)
        distance(A, C) = c
    """
    assert_refused(text, {"c": 4})
    assert planned(text).solve({"c": 4.000001})["C"][1] == pytest.approx(math.sqrt(8e-6), 1e-5)


def test_a_centre_that_runs_off_gains_no_tolerance():
    text = """
        param h = 2
        point A ~ (-4, 0), B ~ (4, 0), M ~ (0, 2), O ~ (0, -3)
        circle K(O) ~ 5
        fix(A, B)
        on(A, K)
        on(B, K)
        on(M, K)
        M.x = 0
        M.y = h
    """
    assert_refused(text, {"h": 0})


def test_small_dimensions_are_held_to_their_own_size_in_every_evaluator():
    text = """
        param g = 0.001
        point A ~ (0, 0), B ~ (0.001, 0), F ~ (50000, 0)
        fix(A, F)
        B.y = 0
        distance(A, B) = 0.001
        distance(B, A) = g
    """
    assert_refused(text, {"g": 0.00101})
    assert not list(planned(text).solutions({"g": 0.00101}))


def test_a_param_in_a_sketch_moves_the_sketch():
    text = "param h = 3\npoint A ~ (0, 0), B ~ (8, 0), C ~ (4, h)\nfix(A, B)\n"
    text += "distance(A, C) = 5\ndistance(B, C) = 5"
    for figure in every_route(text, {"h": -2}):
        assert figure["C"] == pytest.approx([4, -3])


def test_a_driving_value_is_held_through_an_edit_and_a_new_plan():
    text = """
        param arm = 5, gap = 0
        point O ~ (0, 0), P ~ (3, 4.2), Q ~ (7, 4), R ~ (7.1, 4)
        fix(O)
        distance(O, P) = arm
        distance(P, Q) = 4
        distance(Q, R) = gap
    """
    plan = planned(text, drive=["P.x"])
    for values in ({}, {"arm": 7}, {"gap": 1}):
        assert plan.solve(values)["P"][0] == pytest.approx(3)


def test_a_retyped_number_leaves_a_short_edge_on_its_side():
    text = """
        point O ~ (0, 0), A ~ (50, 0), B ~ (51, 0), C ~ (0, 30)
        fix(O)
        horizontal(O, A)
        horizontal(O, B)
        vertical(O, C)
        distance(O, A) = 55
        distance(A, B) = 1
        distance(O, C) = 30
    """
    assert planned(text).solve()["B"] == pytest.approx([56, 0])


def test_a_loose_sketch_that_is_drawn_elsewhere_keeps_its_shape():
    text = "point A ~ (0, 0), B ~ (3, 4), C ~ (8, 4)\ndistance(A, B) = 5\ndistance(B, C) = 5\n"
    solution = planned(text + "A.x = 1e5\nA.y = 0").solve()
    assert solution["C"] == pytest.approx([1e5 + 8, 4], abs=1e-6) and not solution.notes


def test_a_gap_names_the_circle_that_each_length_belongs_to():
    text = "point P ~ (0, 0), Q ~ (2, 0), R ~ (1, 1)\nfix(P, Q)\n"
    for first, second in (("P", "Q"), ("Q", "P")):
        plan = planned(text + f"distance(R, {first}) = 1\ndistance({second}, R) = 7")
        with pytest.raises(gcsplan.NoSolution, match=f"cannot reach {second}R = 7"):
            plan.solve()


@pytest.mark.parametrize("missing", ["B ~ (9, 0)", "C ~ (9, 5)"])
def test_an_undrawn_corner_leaves_a_drawn_point_on_its_sides(missing):
    text = """
        point A ~ (0, 0), B ~ (9, 0), C ~ (9, 5), D ~ (0, 5), P ~ (8, 2)
        segment low(A, B), side(B, C)
        fix(A, D)
        horizontal(low)
        vertical(side)
        horizontal(C, D)
        length(low) = 9
        distance(P, side) = 1
        distance(P, low) = 2
    """
    assert planned(text.replace(missing, missing[0])).solve()["P"] == pytest.approx([8, 2])


def test_the_path_of_an_edited_block_starts_at_a_root():
    """From the old figure with the new dimensions, it could end at any root."""
    text = """
        param k = 1
        point C ~ (0, 0), P ~ (3, 4)
        fix(C)
        P.x * P.y^2 = 48 * k^3
        distance(C, P) = 5 * k
    """
    plan = gcsplan.decompose(gcsplan.parse(text))
    plan.solve()
    with mock.patch.object(auto, "trusted_root", wraps=auto.trusted_root) as trusted:
        assert plan.solve({"k": 10})["P"] == pytest.approx([30, 40])
    block, posed = trusted.call_args.args
    assert block.equations.linearise(posed.drawn)[0] == pytest.approx(0, abs=1e-9)
