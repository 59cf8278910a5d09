"""Enclosures and certificates of whole plans, against known counts and independent root finding."""

import itertools
import json
import math
import random

import families
import mpmath
import numpy as np
import oracle
import pytest
import support
from support import EXPECTED, gallery_text

import gcsplan
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.interval import STRATEGIES, certify, enclose
from gcsplan.plan.figure import describe
from gcsplan.plan.literals import Literals
from gcsplan.planner.methods import METHODS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# The last three were counted by codac's paving too: see benchmarks/certified.py.
COUNTS = {
    **{name.removesuffix(".gcs"): known.get("count") for name, known in EXPECTED.items()},
    "prism": 4,
    "k33": 4,
    "octahedron": 8,
}


class Run:
    def __init__(self, text, method="auto", values=None, **options):
        self.problem = gcsplan.parse(text)
        self.construction = gcsplan.decompose(self.problem, method)._construction
        self.literals = Literals(text, values or {})
        start = Program(self.construction).start(values or {})
        enclosure = enclose(self.construction, start, self.literals, **options)
        found = [(*each, enclosure.box) for each in enclosure]
        self.registers, self.certified, self.boxes = zip(*found) if found else ((), (), ())
        self.complete = enclosure.complete
        self.figures = [self.objects(registers) for registers in self.registers]

    def objects(self, registers):
        origin, values = np.array(self.construction.origin), np.array(registers)
        return {
            name: describe(output.layout, values[list(output.registers)], origin)
            for name, output in self.construction.outputs.items()
        }

    def count(self):
        """Figures that differ in their points or numbers."""
        places = []
        for figure in self.figures:
            place = np.hstack([x for x in figure.values() if not isinstance(x, dict)])
            if all(np.abs(place - other).max() > 1e-6 for other in places):
                places.append(place)
        return len(places)

    def worst(self):
        errors = (oracle.violations(self.problem._statements, f, {}) for f in self.figures)
        return max(max(each.values()) for each in errors)


@pytest.mark.parametrize(
    "name",
    [
        "ponts",
        "parallelogram",
        "apollonius",
        "prism",
        "k33",
        "octahedron",
        "frame7_16",
        "backtrack",
        "cube_roots",
        "four_bar",
        "inner_tangent",
        "planar_platform_6",
        "side_side_angle",
    ],
)
def test_the_list_is_complete_and_certified(name):
    run = Run(gallery_text(f"{name}.gcs"))
    assert run.complete and all(run.certified)
    assert run.count() == COUNTS[name]
    assert run.worst() < 1e-9
    assert certify(run.construction, run.registers[-1], run.literals)


@pytest.mark.parametrize(("method", "strategy"), list(zip(METHODS, itertools.cycle(STRATEGIES))))
@pytest.mark.parametrize("name", ["backtrack", "prism"])
def test_every_method_and_strategy_finds_the_same(name, method, strategy):
    run = Run(gallery_text(f"{name}.gcs"), method, strategy=strategy)
    assert run.complete and all(run.certified)
    assert run.count() == COUNTS[name]


@pytest.mark.parametrize("seed", range(4))
def test_a_polynomial_has_the_roots_that_mpmath_finds_each_in_its_box(seed):
    rng = random.Random(seed)
    coefficients = [1] + [rng.choice([-9, -7, -4, -2, 3, 5, 8]) for _ in range(5)]
    terms = " + ".join(f"({c}) * x^{5 - k}" for k, c in enumerate(coefficients))
    run = Run(f"var x\n{terms} = 0\n")
    (register,) = run.construction.outputs["x"].registers
    with mpmath.workdps(40):
        roots = sorted(z.real for z in mpmath.polyroots(coefficients, 200) if abs(z.imag) < 1e-30)
        boxes = sorted(box[:, register].tolist() for box in run.boxes)
        assert run.complete and all(run.certified) and len(boxes) == len(roots)
        assert all(low <= x <= high < low + 1e-10 for x, (low, high) in zip(roots, boxes))


@pytest.mark.parametrize("seed", range(4))
def test_a_random_framework_has_the_figure_that_it_was_measured_from(seed):
    rng = random.Random(seed)
    points = [[rng.uniform(-5, 5) for _ in range(2)] for _ in range(6)]
    bars = [(a, b) for a in range(3) for b in range(3, 6)]
    run = Run(families.Framework(points, bars, seed).text(noise=3, held=False))
    pairs = list(itertools.combinations(range(6), 2))
    matches = [
        figure
        for figure in run.figures
        if all(
            math.isclose(
                math.dist(figure[f"P{a}"], figure[f"P{b}"]), math.dist(points[a], points[b])
            )
            for a, b in pairs
        )
    ]
    assert run.complete and all(run.certified)
    assert len(matches) == 2  # itself and its mirror image


TRIANGLE = (
    "param c = 5\npoint A, B, C\ndistance(A, B) = c\ndistance(A, C) = {}\ndistance(B, C) = {}\n"
)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE.format(2, 2.999999),
        TRIANGLE.format(3, 4) + "orientation(A, B, C) > 7\n",
        "var x, y\nx^4 + y^4 = -1\nx * y = 2\n",
        gallery_text("conflict.gcs"),
        gallery_text("k33.gcs").replace("11.1072048689128", "14.2"),
    ],
)
def test_it_proves_that_there_is_no_solution(text, strategy):
    run = Run(text, strategy=strategy)
    assert run.complete and not run.figures


def test_params_are_taken_from_the_registers():
    assert len(Run(TRIANGLE.format(3, 4), values={"c": 6}).figures) == 2
    assert not Run(TRIANGLE.format(3, 4), values={"c": 8}).figures


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "text", [gallery_text("double_root.gcs"), TRIANGLE.format(0.1, 4.9), TRIANGLE.format(5.3, 0.3)]
)
def test_a_singular_root_is_one_uncertified_box(text, strategy):
    run = Run(text, strategy=strategy)
    assert run.complete and run.certified == (False,)
    assert run.worst() < 1e-9
    assert not certify(run.construction, run.registers[0], run.literals)


def test_roots_that_nearly_meet_are_told_apart():
    assert Run(TRIANGLE.format(2, 3.000000001)).certified == (True, True)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_size_does_not_matter(size):
    framework = [(a, b) for a in range(3) for b in range(3, 6)]
    points = np.array([(0, 0), (8, 3), (1, 4), (5, -1), (6, 7), (-3, 3)])
    runs = []
    for factor in (1, size):
        lengths = [math.dist(points[a], points[b]) * factor for a, b in framework]
        bars = [f"distance(P{a}, P{b}) = {x!r}" for (a, b), x in zip(framework, lengths)]
        runs.append(Run("\n".join(["point P0, P1, P2, P3, P4, P5", *bars])))
    assert runs[1].complete and runs[0].certified == runs[1].certified != ()


@pytest.mark.parametrize(
    "text",
    [
        "var x\nsin(x) = 0.5\n",  # roots without end
        "var x\nx^3 - 1e15 * x^2 + x = 1e15\n",  # one beyond the horizon
        TRIANGLE.format(5, 5) + "point D\ndistance(A, D) = 5\ndistance(B, D) = 5\n"
        "point E\ndistance(C, E) = 1\ndistance(D, E) = 1\n",  # E circles round C = D
        gallery_text("dangling.gcs"),
    ],
)
def test_a_list_that_may_miss_solutions_is_not_complete(text):
    assert not Run(text).complete


def test_a_redundant_equation_is_checked_but_never_proven():
    run = Run(TRIANGLE.format(3, 4) + "angle(A, C, B) = 90\n")
    assert run.complete and run.count() == 2 and not any(run.certified)


def test_constraints_that_the_plan_restates_are_proven_as_they_were_stated():
    run = Run(gallery_text("slot.gcs"))
    assert run.complete and run.certified[0]


def test_the_midpoint_heuristic_finds_the_solutions_and_claims_nothing():
    run = Run(gallery_text("prism.gcs"), midpoint=True)
    assert run.count() == 4 and run.worst() < 1e-9
    assert not run.complete and not any(run.certified)


@pytest.mark.parametrize(
    "options", [{"strategy": "fast"}, {"strategy": "global", "midpoint": True}]
)
def test_wrong_options_are_refused(options):
    with pytest.raises(gcsplan.InputError, match="strategy"):
        Run(gallery_text("triangle.gcs"), **options)


def test_a_run_that_is_stopped_is_not_complete():
    calls = itertools.count()
    run = Run(gallery_text("k33.gcs"), "none", stop=lambda: next(calls) > 2)
    assert not run.complete


def test_a_failure_jumps_back_over_steps_that_have_no_part_in_it():
    lines = ["point A ~ (0, 0)", "point B ~ (5, 0)", "fix(A, B)"]
    for k, (a, b) in enumerate([(3 + k / 50, 4) for k in range(30)] + [(1, 2)]):
        lines += [f"point P{k}", f"distance(A, P{k}) = {a}", f"distance(B, P{k}) = {b}"]
    calls = itertools.count()
    run = Run("\n".join(lines), strategy="block", stop=lambda: next(calls) > 300)
    assert run.complete and not run.figures


def solved(text):
    construction = gcsplan.decompose(gcsplan.parse(text))._construction
    program = Program(construction)
    registers = program.start({})
    assert program.run(registers)
    return construction, registers


def test_a_long_chain_is_certified_although_its_boxes_grow():
    assert certify(*solved(families.strip(100).text()), Literals())


@pytest.mark.parametrize("error", [1e-3, math.nan])
def test_a_figure_that_is_no_solution_is_not_certified(error):
    construction, registers = solved(gallery_text("k33.gcs"))
    assert certify(construction, registers, Literals())
    registers[construction.outputs["D"].registers[0]] += error
    assert not certify(construction, registers, Literals())


def test_the_rounding_mode_is_left_alone():
    Run(gallery_text("prism.gcs"))
    one, small = np.float64(1), np.float64(2.0**-60)
    assert one + small == one == one - small


@pytest.mark.parametrize("name", ["octahedron", "prism", "planar_platform_6"])
def test_bodies_are_searched_by_their_points_with_the_same_result(name):
    text = gallery_text(f"{name}.gcs")
    calls = itertools.count()
    # In its poses, the octahedron takes hundreds of rounds.
    posed, plain = Run(text, "ca", stop=lambda: next(calls) > 100), Run(text, "dm")
    assert posed.complete and all(posed.certified)
    assert len(posed.figures) == posed.count() == plain.count()


def test_the_command_lists_certified_solutions():
    result = support.run(
        "solve", support.GALLERY / "parallelogram.gcs", "--all", "--backend", "interval", "--json"
    )
    document = json.loads(result.stdout)
    assert document["complete"]
    assert [solution["certified"] for solution in document["solutions"]] == [True] * 4


def test_a_long_search_gives_solutions_as_it_goes():
    construction = gcsplan.decompose(gcsplan.parse(gallery_text("ponts.gcs")), "none")._construction
    calls = itertools.count()
    enclosure = enclose(
        construction, construction.values, Literals(), stop=lambda: next(calls) > 150
    )
    assert next(iter(enclosure))[1] and next(calls) < 150
