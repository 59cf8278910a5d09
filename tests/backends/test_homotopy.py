import cmath
import json
import math
import random
import re
from dataclasses import replace
from itertools import combinations, islice

import families
import numpy as np
import pytest
from support import GALLERY, gallery_text, objects_of, run, worst_violation

import gcsplan
from gcsplan.backends.blocks.block import StepSystem
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.homotopy.deformation import Deformation
from gcsplan.backends.homotopy.tracker import HomotopyPath, PathEnd
from gcsplan.backends.methods import block_solver
from gcsplan.backends.replay import trace_path
from gcsplan.numeric.linear import factorise

CUBE = "var x ~ {!r}\nvar y ~ {!r}\nx^3 - 3*x*y^2 = 1\n3*x^2*y - y^3 = 0"


def planned(text, method="auto"):
    return gcsplan.decompose(gcsplan.parse(text), method)


def numeric_step(plan):
    """The one numeric block, and the registers with its inputs in place."""
    (step,) = [step for step in plan.steps if not step.closed_form]
    program = Program(plan._construction.as_sketched())
    program.run(registers := program.start({}))
    return step, registers


def path_of(text):
    plan = planned(text)
    step, registers = numeric_step(plan)
    block = StepSystem(step, plan._construction.as_sketched())
    posed = block.pose(registers, 1.0)
    return HomotopyPath(Deformation(block, posed, posed.drawn), 1000)


def first_root(text, backend):
    plan = planned(text)
    step, registers = numeric_step(plan)
    return next(block_solver(step, plan._construction.as_sketched(), backend).roots(registers, 1.0))


@pytest.mark.parametrize("backend", ["homotopy", "auto"])
def test_the_basins_of_the_cube_roots_are_sectors(backend):
    rng = random.Random(0)
    roots = [cmath.rect(1, k * math.tau / 3) for k in range(3)]
    for _ in range(25):
        z = cmath.rect(rng.uniform(0.1, 3), rng.uniform(0, math.tau))
        solution = planned(CUBE.format(z.real, z.imag)).solve(backend=backend)
        nearest = min(roots, key=lambda root: abs(root - z))
        assert complex(solution["x"], solution["y"]) == pytest.approx(nearest)


def test_newton_is_not_homotopy():
    # Newton's first step lands on another slope of the sine, where the residual is smaller.
    text = "var x ~ 80\nsin(x) = 0.2"
    assert first_root(text, "homotopy")[0] == pytest.approx([math.degrees(math.asin(0.2))])
    assert first_root(text, "auto")[0] == pytest.approx([math.degrees(math.asin(0.2))])
    (far,), _ = first_root(text, "newton")
    assert far < -90
    assert math.sin(math.radians(far)) == pytest.approx(0.2)


@pytest.mark.parametrize("backend", ["homotopy", "auto", "newton", "lie"])
def test_the_circles_stay_in_their_triangle(backend):
    result = run("solve", GALLERY / "circles_in_triangle.gcs", "--backend", backend, "--json")
    objects = json.loads(result.stdout)["solutions"][0]["objects"]
    circles = [value for value in objects.values() if "radius" in value]
    for a, b in combinations(circles, 2):
        assert math.dist(a["center"], b["center"]) > a["radius"] + b["radius"] - 1e-8
    for x, y in (circle["center"] for circle in circles):
        assert 0 < y < min(2 * x, (12 - x) * 10 / 7)


def test_a_path_goes_through_turning_points():
    path = path_of("var x ~ -0.8\n3*x^3 - x = 0.5")
    (x,) = next(path.roots())
    assert 3 * x**3 - x == pytest.approx(0.5)
    rising = np.diff([y[-1] for y in path.points]) > 0
    assert np.count_nonzero(np.diff(rising)) == 2


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("var x ~ 1\n1 / (1 + x^4) = -1", PathEnd.INFINITY),
        ("var x ~ 1\nvar y ~ 0.2\nx^4 + y^4 = 1.0016\nx^3 + y = 5", PathEnd.LOOP),
    ],
)
def test_a_path_with_no_root_says_why(text, end):
    path = path_of(text)
    assert list(path.roots()) == []
    assert path.end is end


def test_a_symmetric_start_is_nudged():
    text = "var x ~ 0\nx^4 + x^2 = 2"
    path = path_of(text)
    assert (list(path.roots()), path.end) == ([], PathEnd.SINGULAR)
    assert abs(planned(text).solve(backend="homotopy")["x"]) == pytest.approx(1)


def test_a_double_root_is_found_where_the_path_turns():
    (x,), followed = first_root("var x ~ 2.5\nx^4 - 4*x = -3", "homotopy")
    assert (x, followed) == (pytest.approx(1, abs=1e-5), True)


@pytest.mark.parametrize("name", ["hexahedron", "icosahedron"])
def test_the_path_goes_on_to_other_solids(name):
    problem = gcsplan.load(GALLERY / f"{name}.gcs")
    solutions = list(islice(gcsplan.decompose(problem).solutions(backend="homotopy"), 5))
    figures = [np.array(list(objects_of(solution).values())) for solution in solutions]
    assert len(figures) == 5
    assert max(worst_violation(problem, solution) for solution in solutions) < 1e-9
    assert min(np.linalg.svd(x - x.mean(axis=0))[1][-1] for x in figures) > 0.1
    assert min(np.abs(a - b).max() for a, b in combinations(figures, 2)) > 1e-3


def test_a_torn_path_changes_its_construction_and_meets_the_same_roots():
    plan = planned(gallery_text("octahedron.gcs"))
    step, registers = numeric_step(plan)
    found = []
    for stages in (step.stages, ()):
        block = StepSystem(replace(step, stages=stages), plan._construction.as_sketched())
        posed = block.pose(registers, 1.0)
        deformation = Deformation(block, posed, posed.at(np.array(registers)[[*step.unknowns]]))
        rng = np.random.default_rng(1)
        deformation.slope, deformation.bend = rng.normal(size=(2, block.count)) * [[9], [3]]
        deformation.slope[block.norms] = deformation.bend[block.norms] = 0
        path = HomotopyPath(deformation, 3000, t=1.0)
        found.append(np.array(list(path.roots())))
        assert path.end is PathEnd.LOOP
        assert bool(path.changes) == bool(stages)
    assert len(found[0]) > 1
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize("backend", ["auto", "homotopy"])
def test_a_band_keeps_its_shape_when_scaled_and_turned(backend):
    band = families.band(36)
    text = re.sub(r"(distance.* = )", r"\1k * ", band.text(held=False))
    text += "param k = 1\nparam a = 0\npoint Q ~ (9, 0)\nsegment s(P0, P1)\nsegment t(P0, Q)\n"
    (x, y), (u, v) = band.points[:2]
    drawn = math.degrees(math.atan2(v - y, u - x))
    text += f"fix(P0)\nhorizontal(t)\nlength(t) = 9 * k\nsigned_angle(t, s) = {drawn} + a"
    plan = planned(text)
    assert sum(not step.closed_form for step in plan.steps) > 0
    meant = plan.solve()
    for k, a in ((10, 0), (0.1, 0), (1, 170), (0.1, -100)):
        solution = plan.solve({"k": k, "a": a}, backend=backend)
        assert not solution.notes
        for i in range(32):
            span = math.dist(solution[f"P{i}"], solution[f"P{i + 4}"])
            assert span == pytest.approx(k * math.dist(meant[f"P{i}"], meant[f"P{i + 4}"]))


@pytest.mark.parametrize("name", ["k33", "prism", "octahedron", "tetra"])
@pytest.mark.parametrize("backend", ["auto", "newton"])
def test_a_block_goes_where_its_inputs_have_gone(name, backend):
    plan = planned(gallery_text(f"{name}.gcs"), "far")
    step, registers = numeric_step(plan)
    space = plan._construction.space
    turn = np.eye(space)
    turn[:2, :2] = [[-0.96, -0.28], [0.28, -0.96]]
    moved = np.array(registers)
    for part in step.parts:
        moved[[*part.registers]] = turn @ moved[[*part.registers]] + 1000
    root, followed = next(
        block_solver(step, plan._construction.as_sketched(), backend).roots(moved.tolist(), 1)
    )
    assert followed
    assert root == pytest.approx(moved[[*step.unknowns]].tolist(), abs=1e-7)


def test_a_free_point_takes_the_shortest_way_to_its_line():
    text = "point A ~ (0, 0)\npoint B ~ (4, 0)\npoint P ~ (1, 3)\nP.x + 2 * P.y = 2\nfix(A, B)"
    assert planned(text).solve(backend="homotopy")["P"] == pytest.approx([0, 1], abs=1e-9)


@pytest.mark.parametrize("name", ["k33", "pappus", "zero_distance", "circles_in_triangle"])
def test_the_replay_runs_smoothly_from_the_sketch_to_the_solution(name):
    text = gallery_text(f"{name}.gcs")
    plan = planned(text)
    frames, solution = trace_path(plan._evaluation.solver(), {}), plan.solve()
    point, drawn = re.search(r"point (\w+) ~ \((.*)\)", text).groups()
    assert frames[0][point] == pytest.approx(json.loads(f"[{drawn}]"))
    assert all(np.allclose(at, solution[point]) for point, at in frames[-1].items())
    positions = np.array([list(frame.values()) for frame in frames])
    assert np.abs(np.diff(positions, axis=0)).max() <= np.ptp(positions, axis=0).max() / 5 + 1e-9


def test_there_is_no_replay_without_a_solution():
    assert trace_path(planned(gallery_text("no_triangle.gcs"))._evaluation.solver(), {}) == []


@pytest.mark.parametrize("seed", range(4))
def test_sparse_factors_know_the_sign_of_the_determinant(seed):
    rng, n = np.random.default_rng(seed), 210
    matrix = rng.normal(size=(n, n)) * ((rng.random((n, n)) < 0.02) | np.eye(n, dtype=bool))
    rows, columns = np.nonzero(matrix)
    assert factorise(rows, columns, matrix[rows, columns], n).sign == np.linalg.slogdet(matrix)[0]
