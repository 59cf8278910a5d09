"""What makes planning cheaper must not change what it gives."""

import gc
import math
import pickle
import random
from itertools import combinations, product
from pathlib import Path

import pytest

import gcsplan
from gcsplan.model.gc_threshold import collecting_seldom
from gcsplan.planner import auto, methods, parts, tearing
from gcsplan.planner.clusters import CeilingExceeded
from gcsplan.planner.equational import openplan
from gcsplan.planner.steps import wording
from gcsplan.planner.tasks import tasks_of
from gcsplan.planner.workspace import Workspace

PROBLEMS = Path(__file__).parents[2] / "problems"


@pytest.fixture
def thresholds():
    usual = gc.get_threshold()
    yield
    gc.set_threshold(*usual)


@pytest.mark.parametrize("pace", [(700, 10, 10), (0, 10, 10), (500_000, 3, 3)])
def test_the_callers_pace_of_collection_is_restored(thresholds, pace):
    gc.set_threshold(*pace)
    gcsplan.decompose(gcsplan.load(PROBLEMS / "triangle.gcs")).solve()
    with pytest.raises(gcsplan.InputError):
        gcsplan.parse("point (")
    assert gc.get_threshold() == pace


def test_only_the_outermost_build_restores_the_pace(thresholds):
    gc.set_threshold(700, 10, 10)
    with collecting_seldom():
        with collecting_seldom():
            pass
        assert gc.get_threshold()[0] > 700


@pytest.mark.parametrize("name", ["k33", "prism", "ponts", "octahedron", "circles_in_triangle"])
def test_no_rival_that_was_stopped_early_is_finer(name):
    problem = gcsplan.load(PROBLEMS / f"{name}.gcs")
    finest = min(gcsplan.decompose(problem, method).largest_block for method in methods.METHODS[1:])
    assert gcsplan.decompose(problem).largest_block <= finest


def test_openplan_as_a_rival_seeks_no_block_above_its_ceiling(monkeypatch):
    graphs, graph = [], openplan._Graph
    monkeypatch.setattr(openplan, "_Graph", lambda *a: graphs.append(graph(*a)) or graphs[-1])
    text = (PROBLEMS / "k33.gcs").read_text()
    structure = gcsplan.parse(text)._structure
    work = Workspace(structure.witness)
    task = list(tasks_of(structure, work.witness))[-1]
    openplan.solving_order(work, task, math.inf)
    with pytest.raises(CeilingExceeded):
        openplan.solving_order(work, task, 4)
    whole, stopped = [openplan.BUDGET - each.budget for each in graphs]
    assert 0 < stopped < whole / 2


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize(("near", "far"), [(2, 3), (7, 2), (1, 6)])
def test_circles_that_touch_in_round_numbers_meet_on_their_axis(near, far, scale):
    scale = 2.0 ** round(math.log2(scale))
    text = f"""
    param near = {3 * scale}, far = {4 * scale}
    point A ~ (0, 0), B ~ ({5 * scale}, 0), C ~ ({1.8 * scale}, {2.4 * scale})
    fix(A, B)
    distance(A, C) = near
    distance(B, C) = far
    """
    plan = gcsplan.decompose(gcsplan.parse(text))
    assert plan.solve({"near": near * scale, "far": far * scale})["C"][1] == 0


def test_a_block_is_torn_once_and_only_when_asked(monkeypatch):
    torn, tear = [], tearing.tear
    monkeypatch.setattr(tearing, "tear", lambda *given: torn.append(given) or tear(*given))
    plan = gcsplan.decompose(gcsplan.load(PROBLEMS / "k33.gcs"))
    (block,) = [step for step in plan.steps if not step.closed_form]
    assert not torn
    assert 0 < block.drivers < block.size
    assert pickle.loads(pickle.dumps(block)) == block
    assert len(torn) == 1


def test_exact_ranks_do_not_hide_a_special_position():
    """K3,3 is singular when its six points lie on a conic."""
    points = [(5, 0), (3, 4), (0, 5), (-4, 3), (-3, -4), (4, -3)]
    lines = [f"point P{i} ~ {point}" for i, point in enumerate(points)]
    for a, b in product((0, 2, 4), (1, 3, 5)):
        lines.append(f"distance(P{a}, P{b}) = {math.dist(points[a], points[b])}")
    diagnosis = gcsplan.diagnose(gcsplan.parse("\n".join(lines)))
    assert diagnosis.status == "well-constrained"
    assert "singular" in diagnosis.warnings[0]


def split_band(count, space, seed):
    """A rigid framework in which most points are added by splitting a bar (Henneberg's moves)."""
    rng = random.Random(seed)
    points = [
        [i / 3 + rng.random(), *(rng.random() for _ in range(1, space))] for i in range(count)
    ]
    bars = list(combinations(range(space), 2))
    for new in range(space, count):
        near = range(max(new - 5, 0), new)
        ends = []
        if new > space and rng.random() < 0.6:
            ends += rng.choice([bar for bar in bars if bar[0] in near])
            bars.remove(tuple(ends))
        ends += rng.sample([i for i in near if i not in ends], space - bool(ends))
        bars += [(end, new) for end in ends]
    lines = [f"point P{i} ~ {tuple(point)}" for i, point in enumerate(points)]
    lines += [f"distance(P{a}, P{b}) = {math.dist(points[a], points[b])}" for a, b in bars]
    return gcsplan.parse("\n".join(lines))


@pytest.mark.parametrize(("space", "seed"), [(2, 0), (2, 1), (3, 0)])
def test_counting_blocks_finds_what_building_them_all_does(monkeypatch, space, seed):
    problem = split_band(130, space, seed)
    counted = gcsplan.decompose(problem).largest_block
    monkeypatch.setattr(parts._PartPlanner, "_counted_block", lambda *_: 0)
    assert space < counted <= gcsplan.decompose(problem).largest_block


def test_steps_are_worded_once_and_only_when_asked(monkeypatch):
    asked, describe = [], wording.describe
    monkeypatch.setattr(wording, "describe", lambda *given: asked.append(1) or describe(*given))
    plan = gcsplan.decompose(gcsplan.load(PROBLEMS / "ponts.gcs"))
    plan.solve()
    assert not asked
    step = next(step for step in plan.steps if step.size == 2)
    assert step.op == "circle-circle"
    assert step.text.startswith(f"{step.places[0]} = circle(")
    assert len(asked) == 1


@pytest.mark.parametrize("name", ["ponts", "prism", "tetra", "circles_in_triangle"])
def test_a_plan_reads_the_same_after_it_has_been_used(name):
    fresh, used = (gcsplan.decompose(gcsplan.load(PROBLEMS / f"{name}.gcs")) for _ in range(2))
    saved = fresh.to_json()
    used.solve()
    next(used.solutions())
    assert used.to_json() == saved
    assert pickle.loads(pickle.dumps(used.steps)) == fresh.steps


# A prism hangs on the ground by level and plumb bars.
PRISM_ON_A_FRAME = """
point O ~ (-20, 0), A ~ (0, 0), B ~ (30, 0), C ~ (12, 26), D ~ (9, 5), E ~ (20, 6), F ~ (13, 16)
fix(O)
horizontal(O, A)
horizontal(A, B)
distance(O, A) = 20
distance(A, B) = 30
distance(A, C) = 28.6
distance(B, C) = 31.6
distance(D, E) = 11
distance(E, F) = 12.2
distance(D, F) = 11.7
distance(A, D) = 10.3
distance(B, E) = 11.7
distance(C, F) = 10
"""


def test_a_part_with_a_hard_block_is_planned_once_and_its_block_with_clusters(monkeypatch):
    passes, plan_task = [], auto.plan_task
    monkeypatch.setattr(
        auto, "plan_task", lambda *a, **k: passes.extend(a[0].task.nodes[:1]) or plan_task(*a, **k)
    )
    problem = gcsplan.parse(PRISM_ON_A_FRAME)
    largest = gcsplan.decompose(problem).largest_block
    assert len(passes) == 1
    assert largest <= 3 < gcsplan.decompose(problem, "dm").largest_block


def test_a_solved_problem_leaves_nothing_behind():
    def solve(k):
        text = f"point A ~ (0, 0), B ~ (4, 1)\nfix(A)\nB.x - A.x = {k}\nB.y^2 + B.x = {2 * k}"
        gcsplan.decompose(gcsplan.parse(text)).solve()
        gc.collect()
        return len(gc.get_objects())

    counts = [solve(k) for k in range(3, 9)]
    assert counts[-1] <= counts[2]
