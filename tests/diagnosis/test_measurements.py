"""Rounding, best fits and outliers."""

import json
import math
import re
from itertools import combinations

import numpy as np
import pytest
from networks import Network
from support import run

import gcsplan

SQUARE = """
point A ~ (0, 0), B ~ ({0}, 0), C ~ ({0}, {0}), D ~ (0, {0})
distance(A, B) = {0}
distance(B, C) = {0}
distance(C, D) = {0}
distance(D, A) = {0}
distance(A, C) = {1}
distance(B, D) = {1}
"""
TRIANGLE = """
point A ~ (0, 0), B ~ (40, 0), C ~ (40, 30)
distance(A, B) = 40
distance(B, C) = 30
angle(A, B, C) = 90
angle(C, A, B) = {}
"""


@pytest.mark.parametrize(
    "text",
    [
        SQUARE.format(10, "14.1421"),
        SQUARE.format(10, "1.41 cm"),
        SQUARE.format(1000, "1414"),
        re.sub(r" ~ \(.*?\)", "", SQUARE.format(10, "14.14")),
        "param d = 14.142\n" + SQUARE.format(10, "d"),
        TRIANGLE.format("36.87"),
    ],
)
@pytest.mark.parametrize("command", ["check", "solve"])
def test_rounding_is_named_with_a_tolerance_that_accepts_it(text, command):
    result = run(command, "-", stdin=text)
    (tolerance,) = re.findall(r"typed digits; --tolerance (\S+)", result.output)
    assert result.exit_code == 1 and float(tolerance) <= 1
    assert run(command, "-", "--tolerance", tolerance, stdin=text).exit_code == 0


@pytest.mark.parametrize(
    "text",
    [SQUARE.format(10, x) for x in ("14.1427", "14.1400", "14")] + [TRIANGLE.format("36.80")],
)
def test_a_wrong_digit_is_no_rounding(text):
    result = run("solve", "-", stdin=text)
    assert result.exit_code == 1 and "rounding" not in result.output


@pytest.mark.parametrize("drawn", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_fit_is_scipys_and_names_a_gross_error_first(seed, drawn):
    network = Network(60, 300, seed)
    result = run("solve", "-", "--best-fit", "--json", stdin=network.text(0.5, drawn))
    (fit,) = json.loads(result.stdout)["solutions"]
    x, errors = np.array(list(fit["objects"].values())), [each["error"] for each in fit["misses"]]
    assert network.cost(x, 0.5) == pytest.approx(network.cost(network.by_scipy(0.5), 0.5), rel=1e-5)
    assert np.allclose(
        errors, np.sort(np.abs(network.measured(x) - network.stated(0.5)))[::-1][: len(errors)]
    )
    assert result.exit_code == 1 and fit["misses"][0]["id"] == f"r{network.planted}"
    assert re.findall(r"(\w+) is an outlier", result.stderr) == [f"r{network.planted}"]


@pytest.mark.parametrize("count", [30, 90])
def test_an_outlier_is_in_every_conflict_among_measurements(count):
    network = Network(count, 5 * count, 1)
    diagnosis = gcsplan.diagnose(gcsplan.parse(network.text(0.5, True, " ± 0.05")))
    conflicts = [each.constraints for each in diagnosis.dependencies if each.consistent is False]
    assert conflicts and all(f"r{network.planted}" in names for names in conflicts)
    assert any(f"r{network.planted} is an outlier" in each for each in diagnosis.warnings)


def test_plain_noise_and_one_spare_dimension_have_no_outlier():
    for text in Network(60, 300, 0).text(0.0, True), SQUARE.format(10, 15):
        fit = gcsplan.best_fit(gcsplan.parse(text))
        assert fit.misses and not fit.notes


def test_a_best_fit_keeps_incidences_and_is_the_solution_if_there_is_one():
    text = "point A ~ (0, 0), B ~ (9, 1)\nfix(A)\nhorizontal(A, B)\nB.x = 10\ndistance(A, B) = {}"
    fit = gcsplan.best_fit(gcsplan.parse(text.format(12)))
    assert np.allclose([fit["A"], fit["B"]], [(0, 0), (11, 0)], atol=1e-5)
    assert sorted(miss.deviation for miss in fit.misses) == pytest.approx([-1, 1], abs=1e-5)
    assert run("solve", "-", "--best-fit", stdin=text.format(10)).exit_code == 0


SHAFT = """
point A ~ (0, 0), B ~ (20, 0), C ~ (50, 0)
fix(A)
horizontal(A, B)
horizontal(A, C)
distance(A, B) = 20 ± 0.1
distance(B, C) = 30 ± 0.1
distance(A, C) = {} ± 0.1
"""


@pytest.mark.parametrize("length", [49.4, 50.6])
def test_a_sketch_that_incidences_keep_in_line_shows_the_figure(length):
    problem, third = gcsplan.parse(SHAFT.format(length)), (length - 50) / 3
    fit = gcsplan.best_fit(problem)
    assert np.allclose([fit["B"], fit["C"]], [(20 + third, 0), (length - third, 0)], atol=1e-5)
    assert [each.consistent for each in gcsplan.diagnose(problem).dependencies] == [False]


@pytest.mark.parametrize("blunder", [1, 10])
@pytest.mark.parametrize("wrong", range(9))
def test_a_blunder_that_bends_the_figure_is_the_only_outlier(wrong, blunder):
    places = {"A": (0, 0), "B": (40, 0), "P": (10.7, 25.6), "Q": (36.3, 30.9), "R": (21, 11)}
    lines = [f"point {name} ~ {place}" for name, place in places.items()] + ["fix(A, B)"]
    for k, (a, b) in enumerate(list(combinations(places, 2))[1:]):
        length = math.dist(places[a], places[b]) + blunder * (k == wrong)
        lines.append(f"d{k}: distance({a}, {b}) = {length:.3f}")
    notes = gcsplan.best_fit(gcsplan.parse("\n".join(lines))).notes
    assert [note.split()[0] for note in notes] == [f"d{wrong}"]


@pytest.mark.parametrize("tolerance", ["", " ± 0.01"])
def test_a_reading_within_its_tolerance_or_last_digit_is_no_outlier(tolerance):
    readings = "10.000", "10.000", "10.001", "10.000", "10.5"
    lines = [f"d{k}: distance(A, B) = {x}{tolerance}" for k, x in enumerate(readings)]
    fit = gcsplan.best_fit(gcsplan.parse("\n".join(["point A ~ (0, 0), B ~ (10, 0)", *lines])))
    assert [note.split()[0] for note in fit.notes] == ["d4"]


def test_what_is_fixed_stays_where_incidences_conflict():
    text = "line L ~ (0, 0) (1, 0)\npoint A ~ (0, 0), B ~ (10, 0), C ~ (5, 3)\nfix(A, B, C)\n"
    fit = gcsplan.best_fit(gcsplan.parse(text + "on(A, L)\non(B, L)\non(C, L)"))
    assert np.allclose([fit["A"], fit["C"]], [(0, 0), (5, 3)], atol=1e-5)
    assert [miss.id for miss in fit.misses][:1] == ["line 6"] and len(fit.misses) == 3


def test_equations_between_numbers_miss_by_the_difference_of_their_sides():
    fit = gcsplan.best_fit(gcsplan.parse("var x\nx = 1\nx = 2\nx = 6"))
    assert [miss.error for miss in fit.misses] == pytest.approx([3, 2, 1], abs=1e-3)


def test_a_measure_that_exact_dimensions_give_has_no_spread():
    text = (
        "point A ~ (0, 0), B ~ (4, 0), C ~ (4, 3)\nfix(A, B)\ndistance(A, C) = 5\n"
        "distance(B, C) = 3 ± 0.1\nmeasure k = distance(A, C)\n"
    )
    assert gcsplan.decompose(gcsplan.parse(text)).solve().spreads["k"] == (0, 0, {}, {})
