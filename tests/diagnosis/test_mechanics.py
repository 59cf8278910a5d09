"""What `check` tells a mechanic: what moves and how, the loops, and whether they close."""

import json

import mechanisms as m
import pytest
from support import run

import gcsplan
from gcsplan.diagnosis.open_loops import has_open_loop
from gcsplan.language import parse
from gcsplan.model.lowering import lower

HINGES = """body wall, door
frame top(wall) ~ (0, 0, 90), low(wall) ~ (0, 0, 10)
frame top'(door) ~ (0, 0, 90), low'(door) ~ {}
fix(wall)
upper: revolute(top, top')
lower: revolute(low, low')
"""


def checked(text):
    return run("check", "-", stdin=text).stdout


def test_each_joint_says_how_its_body_moves():
    mechanism = m.Mechanism().join("pin", "revolute", "base", "arm", (0, 0, 0))
    mechanism.join("rail", "slider", "arm", "carriage", (5, 0, 0), m.X)
    movements = gcsplan.diagnose(gcsplan.parse(mechanism.text())).movements
    assert movements == ["arm turns about pin", "carriage slides along rail"]


def test_a_flat_four_bar_is_harmless_and_its_loop_is_named():
    report = checked(m.four_bar().text())
    assert "the loop runs through base, link1, link2, link3" in report and "harmless" in report


def test_hinges_in_line_are_redundant_and_the_door_swings():
    found = gcsplan.diagnose(gcsplan.parse(HINGES.format("(0, 0, 10)")))
    assert (found.dof, found.redundancy, found.dependencies[0].consistent) == (1, 5, True)


@pytest.mark.parametrize("place", ["(0, 0, 12)", "(0, 0, 8)", "(2, 0, 10)"])
def test_hinges_that_miss_conflict_by_that_much(place):
    done = run("check", "-", "--json", stdin=HINGES.format(place))
    (dependency,) = json.loads(done.stdout)["dependencies"]
    assert dependency["evidence"] == "proof" and done.exit_code == 1
    assert set(dependency["constraints"]) == {"upper", "lower"}
    assert dependency["bodies"] == ["wall", "door"]
    assert dependency["mismatch"]["gap"] == pytest.approx(2)
    assert "it cannot close" in checked(HINGES.format(place))


@pytest.mark.parametrize(
    "name", ["four_bar", "slider_crank", "scotch_yoke", "spherical_four_bar", "rssr", "sarrus"]
)
@pytest.mark.parametrize("seed", range(3))
def test_no_loop_that_closes_is_proven_open(name, seed):
    system, _ = lower(parse(getattr(m, name)().moved(seed, 10).shaken(seed, 5, 10).text()))
    assert not has_open_loop(system, {"base"}, 50.0)


@pytest.mark.parametrize("error", [m.pose((0, 0, 0.01)), m.pose((0, 0, 0), (0.001, 0, 1))])
@pytest.mark.parametrize("joint", "ABCD")
def test_a_flat_loop_with_a_joint_out_of_its_plane_is_proven_open(joint, error):
    mechanism = m.four_bar()
    frames = mechanism.joints[joint][2]
    frames[1] = frames[1] @ error
    (found,) = gcsplan.diagnose(gcsplan.parse(mechanism.moved(1, 10).text())).dependencies
    assert found.evidence and found.mismatch.gap + found.mismatch.angle > 0.005


def test_a_loop_that_is_too_short_has_no_solution():
    text = m.four_bar().drive("D", value=-120).text()
    with pytest.raises(gcsplan.NoSolution):
        gcsplan.decompose(gcsplan.parse(text)).solve()


@pytest.mark.parametrize("name", ["four_bar", "rssr", "sarrus", "delta"])
def test_suggested_drives_hold_a_mechanism(name):
    text = getattr(m, name)().text()
    lines = json.loads(run("check", "-", "--suggest", "--json", stdin=text).stdout)["suggestions"]
    held = gcsplan.decompose(gcsplan.parse(text + "\n".join(lines)))
    assert held.diagnosis.dof == 0 and held.solve().residual < 1e-9
