"""Generated C and Python accept and refuse the figures that `solve` does."""

import random

import mixed_sketches
import pytest
from emitted import COMPILER, Failed, apart, in_c, in_python, in_sympy

import gcsplan

BUILDS = [in_python, in_c] if COMPILER else [in_python]


def verdicts(text, rows, folder, method="auto"):
    """Whether each row has a figure that keeps to the sketch. Generated code must agree."""
    plan = gcsplan.decompose(gcsplan.parse(text), method)
    functions = [build(text, folder, "--method", method) for build in BUILDS]
    found = []
    for values in rows:
        try:
            solution = plan.solve(values)
            found.append(not solution.notes)
        except gcsplan.NoSolution:
            found.append(False)
        for function in functions:
            if found[-1]:
                assert apart(function(values), solution) < 1e-6, values
            else:
                with pytest.raises(Failed, match="no solution at step"):
                    function(values)
    return found


def lines(*statements):
    return "\n".join(statements).replace("; ", "\n") + "\n"


@pytest.mark.parametrize("space", [2, 3])
def test_edits_of_determined_sketches(space, tmp_path):
    found = []
    for seed in range(4):
        sketch = mixed_sketches.generate(seed, space, 0, (space, 0, 1)[seed % 3], simple=True)
        rng, own = random.Random(seed), sketch.values
        lengths = [c.param for c in sketch.constraints if c.param and "angle" not in c.name]
        rows = [
            {name: own[name] * reach ** rng.uniform(-1, 1) for name in rng.sample(lengths, 2)}
            for reach in (1.02, 1.1, 1.5, 3, 8)
        ]
        found += verdicts(sketch.text(sketch.drawing(seed, 0.01)), [{}, *rows], tmp_path)
    assert found.count(True) >= 8 and found.count(False) >= 4


FILLET = lines(
    "param r = 1; point A ~ (-5, 0); point B ~ (0, 0); point O ~ (0, 1); point E ~ (1, 1)",
    "segment s(A, B); arc k(O, B, E); fix(A, B); tangent(k, s, B); horizontal(O, E); O.y = r",
)


def test_a_reversed_tangency(tmp_path):
    assert verdicts(FILLET, [{"r": 2}, {"r": -2}], tmp_path) == [True, False]
    listed = gcsplan.decompose(gcsplan.parse(FILLET)).solutions({"r": -2})
    assert list(listed), "only the sense is to stand in the way"
    with pytest.raises(ValueError, match="does not hold"):
        in_sympy(FILLET, tmp_path)({"r": -2})


@pytest.mark.parametrize("method", ["auto", "none"])
def test_a_short_line_is_sound_unless_it_is_what_rounding_leaves_of_a_double_root(method, tmp_path):
    """Both lines get to some 1e-8 of the figure."""
    regular = lines(
        "param d = 1; point A ~ (0, 0); point B ~ (7, 0); point C ~ (0.5, 0.8)",
        "fix(A, B); distance(A, C) = d; angle(B, A, C) = 60",
    )
    assert verdicts(regular, [{"d": 1e-4}, {"d": 1e-7}], tmp_path, method) == [True, True]
    double = lines(
        "param d = 1; point A ~ (0, 0); point B ~ (7, 0); point P ~ (3, 2.6); point Q ~ (3, -2.6)",
        "distance(A, P) = 2.9 + d; distance(B, P) = 4.1 + d; point R ~ (5, 2.6); fix(A, B)",
        "distance(A, Q) = 2.9 + d; distance(B, Q) = 4.1 + d",
        "segment s(P, Q); segment t(P, R); perpendicular(s, t); length(t) = 2",
    )
    rows = [{"d": d} for d in (1e-6, 1e-11, 3e-15, 1e-15, 0)]
    assert verdicts(double, rows, tmp_path, method) == [True, True, False, False, False]


def test_a_radius_that_vanishes(tmp_path):
    text = lines(
        "param d = 1; point A ~ (0, 0); point B ~ (10, 0); circle K(A) ~ 9; circle L(B) ~ 1",
        "fix(A, B); radius(K) = 10 - d; tangent(K, L)",
    )
    rows = [{"d": d} for d in (1e-10, 1e-14, 0)]
    assert verdicts(text, rows, tmp_path) == [True, False, False]


def test_a_var_is_as_exact_as_its_own_digits(tmp_path):
    text = lines("param d = 1; var x ~ 1; x = d; x > 0")
    assert verdicts(text, [{"d": 1e-25}, {"d": 0}], tmp_path) == [True, False]


def test_a_short_arm_does_not_meet_any_angle(tmp_path):
    text = lines(
        "param d = 1; param e = 0; point A ~ (0, 50); point B ~ (100, 50); point C ~ (101, 51)",
        "fix(A, B); C.x = 100 + d; C.y = 50 + d; angle(A, B, C) = 135 + e",
    )
    rows = [{"d": 1e-6, "e": e} for e in (0, 1)]
    assert verdicts(text, rows, tmp_path) == [True, False]


def test_two_tiny_dimensions_in_a_large_figure(tmp_path):
    text = lines(
        "param d = 0.001; point A ~ (0, 0); point B ~ (1e4, 0); point C ~ (0, 0.001)",
        "fix(A, B); vertical(A, C); distance(A, C) = 0.001; distance(C, A) = d",
    )
    rows = [{"d": d} for d in (0.001 + 1e-12, 0.001001)]
    assert verdicts(text, rows, tmp_path) == [True, False]


def test_a_point_that_runs_off(tmp_path):
    text = lines(
        "param d = 0.5; point A ~ (0, 0); point B ~ (1, 0); point P ~ (0, 1); point Q ~ (1, 0.5)",
        "point X ~ (2, 0); line L(A, B); line M(P, Q); fix(A, B, P); Q.x = 1; Q.y = 1 - d",
        "on(X, L); on(X, M)",
    )
    rows = [{"d": d} for d in (1e-5, 1e-9, 1e-15, 0)]
    assert verdicts(text, rows, tmp_path) == [True, False, False, False]
