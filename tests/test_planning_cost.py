"""What makes planning cheaper must not change what it gives."""

import gc
import math
import pickle
from itertools import product
from pathlib import Path

import pytest

import gcsplan
from gcsplan.model.collecting import collecting_seldom
from gcsplan.planner import methods, tearing

PROBLEMS = Path(__file__).parents[1] / "problems"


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
