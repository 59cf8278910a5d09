"""Followed sweeps of linkages whose motion is known in closed form."""

import cmath
import math
import os
import random

import families
import numpy as np
import pytest

import gcsplan

SEEDS = range(int(os.environ.get("GCSPLAN_SEEDS") or 4))
METHODS = ["auto", "none"]


def planned(text, method="auto"):
    return gcsplan.decompose(gcsplan.parse(text), method)


def turn(degrees):
    return np.exp(1j * np.radians(degrees))


def spot(z):
    return f"({float(z.real)!r}, {float(z.imag)!r})"


def four_bar(ground, crank, coupler, rocker, t, c):
    return f"""
        param t = {t!r}
        point A ~ (0, 0), D ~ ({ground!r}, 0), B ~ {spot(crank * turn(t))}, C ~ {spot(c)}
        fix(A, D)
        distance(A, B) = {crank!r}
        distance(B, C) = {coupler!r}
        distance(C, D) = {rocker!r}
        signed_angle(D, A, B) = t
    """


def mirrored(z, a, b):
    return a + ((z - a) / (b - a)).conjugate() * (b - a)


def path_of(table, name):
    return table[name] @ [1, 1j]


def random_range(rng):
    """Some have rows at the very crossings."""
    if rng.random() < 0.5:
        return np.linspace(-360, 360, 8 * rng.randint(1, 40) + 1)
    return np.linspace(rng.uniform(-500, 0), rng.uniform(200, 800), rng.randint(2, 300))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["parallelogram", "crossed", "kite"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_linkage_goes_smoothly_through_its_crossings(seed, kind, method):
    rng = random.Random(seed)
    scale = 10 ** rng.uniform(-2, 3)
    ground, crank, t = scale * rng.uniform(2, 9), scale, rng.uniform(20, 160)

    def joint(t):
        b = crank * turn(t)
        if kind == "parallelogram":
            return b + ground
        return mirrored(b + ground if kind == "crossed" else 0j, b, ground)

    coupler, rocker = (crank, ground) if kind == "kite" else (ground, crank)
    angles = random_range(rng)
    table = planned(four_bar(ground, crank, coupler, rocker, t, joint(t)), method).sweep(
        {"t": angles}, follow=True
    )
    assert table.ok.all() and not table.locks
    assert np.abs(path_of(table, "C") - joint(angles)).max() < 1e-6 * ground


@pytest.mark.parametrize("seed", SEEDS)
def test_a_kite_whose_joints_meet_takes_two_turns_to_come_back(seed):
    rng = random.Random(seed)
    arm, t, angles = rng.uniform(1.2, 4), rng.uniform(20, 160), random_range(rng)

    def joint(t):
        half = np.radians(t) / 2
        return turn(t / 2) * (np.cos(half) + np.sqrt(arm**2 - np.sin(half) ** 2))

    table = planned(four_bar(1.0, 1.0, arm, arm, t, joint(t))).sweep({"t": angles}, follow=True)
    assert table.ok.all() and not table.locks
    assert np.abs(path_of(table, "C") - joint(angles)).max() < 1e-5


def test_two_crossings_at_once_are_both_passed():
    text = four_bar(4.0, 1.0, 4.0, 1.0, 50.0, turn(50) + 4) + (
        f"point E ~ (7, 0), F ~ {spot(turn(50) + 7)}\n"
        "fix(E)\ndistance(C, F) = 3\ndistance(E, F) = 1"
    )
    angles = np.linspace(0, 360, 91)
    table = planned(text).sweep({"t": angles})
    assert np.abs(path_of(table, "F") - turn(angles) - 7).max() < 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("longer", [1e-2, 1e-4])
def test_motions_that_only_come_near_are_not_taken_to_cross(longer, method):
    plan = planned(four_bar(4.0, 1.0, 4.0, 1 + longer, 50.0, turn(50) + 4), method)
    table = plan.sweep({"t": np.linspace(0, 360, 100)})
    b, c = path_of(table, "B"), path_of(table, "C")
    assert table.ok.all() and (((c - b) / (4 - b)).imag > 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_each_lock_is_found_once_and_where_it_is(seed, method):
    rng = random.Random(seed)
    crank, coupler, rocker = rng.uniform(3, 3.8), rng.uniform(3.5, 4), rng.uniform(1.5, 2)
    near, far = (
        math.degrees(math.acos((crank**2 + 16 - reach**2) / (8 * crank)))
        for reach in (coupler - rocker, coupler + rocker)
    )
    t = (near + far) / 2
    b = crank * turn(t)
    opening = math.acos((abs(4 - b) ** 2 + coupler**2 - rocker**2) / (2 * abs(4 - b) * coupler))
    c = b + cmath.rect(coupler, cmath.phase(4 - b) + opening)
    angles = np.linspace(0, 360, rng.randint(5, 200))
    table = planned(four_bar(4.0, crank, coupler, rocker, t, c), method).sweep({"t": angles})
    locks = [lock["t"] for lock in table.locks]
    assert locks == pytest.approx([near, far, 360 - far, 360 - near], abs=1e-4)
    assert (table.ok == (np.searchsorted(locks, angles) % 2 == 1)).all()


WINCH = """
    param t = 20
    point O ~ (0, 0), X ~ (1, 0), H ~ (2.8, 1), W ~ (3, -1)
    fix(O, X)
    distance(O, H) = 3
    signed_angle(X, O, H) = t
    W.x = 3
    W.y = -signed_angle(X, O, H) / 20
"""


def test_an_angle_in_an_equation_counts_whole_turns():
    plan, angles = planned(WINCH), np.linspace(-400, 1100, 7)
    table = plan.sweep({"t": angles})
    assert table["W"][:, 1] == pytest.approx(-angles / 20) and not table.locks
    assert plan.solve({"t": 750})["W"][1] == pytest.approx(-37.5)


def test_a_path_that_turns_back_is_followed_both_ways():
    plan = planned(four_bar(4.0, 1.0, 4.0, 1.0, 50.0, turn(50) + 4))
    angles = 50 + 200 * np.sin(np.linspace(0, 7, 60))
    table = plan.sweep({"t": angles}, follow=True)
    assert np.abs(path_of(table, "C") - turn(angles) - 4).max() < 1e-6


def test_a_towed_point_runs_along_a_tractrix():
    plan = planned(
        "param s = 0\npoint A ~ (0, 0), B ~ (0, 2)\nA.x = s\nA.y = 0\ndistance(A, B) = 2"
    )
    s = np.linspace(0, 12, 25)
    tractrix = s - 2 * np.tanh(s / 2) + 2j / np.cosh(s / 2)
    assert np.abs(path_of(plan.sweep({"s": s}), "B") - tractrix).max() < 2e-3
    assert plan.solve({"s": 5})["B"] @ [1, 1j] == pytest.approx(tractrix[10], abs=2e-3)


@pytest.mark.parametrize("angles", [(0, -180), (180, 360), (-180, 0)])
def test_a_range_that_starts_at_a_crossing_comes_from_the_drawing(angles):
    plan, t = planned(four_bar(4.0, 1.0, 4.0, 1.0, 50.0, turn(50) + 4)), np.linspace(*angles, 5)
    assert np.abs(path_of(plan.sweep({"t": t}), "C") - turn(t) - 4).max() < 1e-6


def test_a_stop_pushes_a_link_and_lets_it_go():
    plan = planned(
        "param m = 0\npoint A ~ (0, 0), B ~ (3, 4), C ~ (8, 4)\nfix(A)\n"
        "distance(A, B) = 5\ndistance(B, C) = 5\nB.x >= m"
    )
    table = plan.sweep({"m": [0, 2, 3.5, 4.5, 4, 1, 5.5]}, follow=True)
    assert table["B"][:-1, 0] == pytest.approx([3, 3, 3.5, 4.5, 4.5, 4.5], abs=1e-3)
    assert [lock["m"] for lock in table.locks] == pytest.approx([5], abs=1e-5)
    pushed = plan.solve({"m": 4})
    assert pushed["B"] == pytest.approx([4, 3]) and not pushed.notes
    assert pushed.sensitivity()["m"]["B"] == pytest.approx([1, -4 / 3])


def test_an_arc_that_flattens_locks_only_when_it_is_flat():
    plan = planned(
        "param h = 2\npoint A ~ (-4, 0), B ~ (4, 0), M ~ (0, 2), O ~ (0, -3)\ncircle K(O) ~ 5\n"
        "fix(A, B)\non(A, K)\non(B, K)\non(M, K)\nM.x = 0\nM.y = h"
    )
    assert not plan.sweep({"h": np.linspace(2, 0.001, 3)}).locks
    locks = plan.sweep({"h": np.linspace(2, -1, 3)}).locks
    assert [lock["h"] for lock in locks] == pytest.approx([0] * len(locks), abs=1e-3)
    assert 1 <= len(locks) <= 2


def test_an_ill_conditioned_band_is_followed_as_far_as_its_rows_can_be_solved():
    band = families.band(300)
    plan, own = planned(band.text()), band.length(band.bars[0])
    firsts = own * np.linspace(1, 1 + 5e-5, 4)
    table = plan.sweep({"first": firsts})
    assert table.ok.all() and not table.locks
    assert table["P299"][-1] == pytest.approx(plan.solve({"first": firsts[-1]})["P299"], abs=1e-4)
