"""Known mechanisms: their mobility, their plans in joint coordinates, and all that runs a plan."""

import json
import math

import emitted
import mechanisms as m
import numpy as np
import pytest
from support import gallery_text, objects_of, run, worst_violation
from validator import validate_wiring

import gcsplan

# Freedoms, redundant equations, and the solutions once the joint A is driven, if they are finite.
KNOWN = {
    "four_bar": (1, 3, 2),
    "slider_crank": (1, 3, 2),
    "scotch_yoke": (1, 3, 1),
    "spherical_four_bar": (1, 3, 2),
    "rssr": (2, 0, None),
    "rsur": (1, 0, 4),
    "rccc": (1, 0, 2),
    "bennett": (1, 3, 1),
    "sarrus": (1, 1, 4),
}


def planned(text):
    problem = gcsplan.parse(text)
    plan = gcsplan.decompose(problem)
    validate_wiring(problem, plan)
    return plan


def turned(mechanism, joint, figure):
    seen = mechanism.relative(joint, figure)
    return math.degrees(math.atan2(seen[1, 0], seen[0, 0]))


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("start", ["drawn", "shaken", "undrawn", "floating"])
def test_single_loops_have_their_known_mobility_and_a_closed_form(name, start):
    mechanism = getattr(m, name)()
    if start == "shaken":
        mechanism.moved(3, 20).shaken(4, 0.1, 1)
    plan = planned(mechanism.text(drawn=start != "undrawn", fixed=start != "floating"))
    found = plan.diagnosis
    assert (found.dof, found.redundancy) == KNOWN[name][:2]
    assert all(each.consistent for each in found.dependencies)
    assert found.motions == 6 * (start == "floating")
    assert all(step.closed_form for step in plan.steps)
    assert mechanism.worst_miss(plan.solve()) < 1e-9


@pytest.mark.parametrize("name", [name for name in KNOWN if KNOWN[name][2]])
def test_a_driven_loop_follows_its_drive_and_lists_its_assemblies(name):
    mechanism = getattr(m, name)().moved(1, 10).drive("A")
    plan = planned(mechanism.text())
    figure = plan.solve({"drive": 4})
    assert mechanism.worst_miss(figure) < 1e-9 and turned(mechanism, "A", figure) == pytest.approx(
        4
    )
    listed = plan.solutions()
    assert [mechanism.worst_miss(each) < 1e-9 for each in listed] == [True] * KNOWN[name][2]
    assert listed.complete


@pytest.mark.parametrize(("name", "mobility"), [("delta", 3), ("stewart", 6)])
def test_the_platform_of_a_parallel_robot_has_its_known_freedoms(name, mobility):
    mechanism = getattr(m, name)().moved(2, 10).shaken(2, 0.05, 0.5)
    plan = planned(mechanism.text())
    assert plan.diagnosis.freedoms["platform"] == plan.diagnosis.mobility == mobility
    assert mechanism.worst_miss(plan.solve()) < 1e-9


def test_an_arm_with_a_spherical_wrist_has_eight_inverse_solutions():
    arm = m.arm().moved(5, 10)
    figures = list(listed := planned(arm.text()).solutions())
    angles = {tuple(round(turned(arm, j, each), 4) for j in "ABCDEF") for each in figures}
    assert len(angles) == 8 and listed.complete
    assert max(arm.worst_miss(each) for each in figures) < 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_a_general_loop_is_one_numeric_block_in_its_joints(seed):
    loop = m.general_loop(seed).drive("A")
    plan = planned(loop.text())
    assert [step.size for step in plan.steps if not step.closed_form] == [5]
    assert loop.worst_miss(plan.solve({"drive": 0.1})) < 1e-9


def test_a_tree_needs_no_solving_and_a_ladder_goes_loop_by_loop():
    chain, ladder = m.chain(40).shaken(1, 0.3, 0.4), m.ladder(40).shaken(1, 0.3, 0.4)
    for mechanism, dof, largest in (chain, 39, 0), (ladder, 13, 1):
        plan = planned(mechanism.text())
        assert (plan.diagnosis.dof, plan.largest_block) == (dof, largest)
        assert mechanism.worst_miss(plan.solve()) < 1e-9
    assert [len(each.constraints) for each in plan.diagnosis.dependencies] == [4] * 13


def test_welded_parts_move_as_one():
    mechanism = m.four_bar().join("W", "weld", "link2", "lamp", (20, 30, 5)).drive("A")
    plan = planned(mechanism.text())
    figure = plan.solve({"drive": 70})
    assert np.allclose(figure["lamp"]["rotation"], figure["link2"]["rotation"])
    assert sum(bool(step.unknowns) for step in plan.steps) == sum(
        bool(step.unknowns) for step in planned(m.four_bar().drive("A").text()).steps
    )


@pytest.mark.parametrize("noise", [1e-15, 1e-13])
def test_axes_that_are_parallel_but_for_the_last_digits_are_parallel(noise):
    rng, pins = np.random.default_rng(1), [(0, 0, 0), (6, 8, 1), (42, 26, 2), (40, 0, 0)]
    loop = m.loop(*[("revolute", p, m.Z + noise * rng.normal(size=3)) for p in pins]).drive("A")
    assert loop.worst_miss(planned(loop.text()).solve({"drive": 100})) < 1e-9


def test_a_sweep_gives_the_piston_its_stroke_through_two_turns():
    plan = planned(gallery_text("slider_crank.gcs"))
    angles = np.linspace(30, 750, 145)
    sines, cosines = np.sin(np.radians(angles)), np.cos(np.radians(angles))
    stroke = 10 * cosines + np.sqrt(35**2 - (10 * sines - 2) ** 2) - 30
    table = plan.sweep({"drive": angles})
    assert np.allclose(table["stroke"], stroke) and not table.locks
    assert np.allclose(table["crank"]["rotation"][:, 1, 0], sines)


def test_gears_count_whole_turns():
    plan = planned(gallery_text("gear_and_rack.gcs") + "measure t = turn(second, wheel)")
    figure = plan.solve({"drive": 800})
    assert figure["rack"]["position"][0] == pytest.approx(40 - 10 * math.radians(800))
    assert figure["t"] == pytest.approx(-800 / 3)


def test_a_rocker_that_drives_locks_where_the_law_of_cosines_says():
    text = m.four_bar().drive("D").text()
    (lock,) = planned(text).sweep({"drive": np.linspace(0, -90, 31)}).locks
    rocker, reach = math.hypot(2, 26), math.hypot(36, 18) - 10
    at_lock = math.degrees(math.acos((40**2 + rocker**2 - reach**2) / (80 * rocker)))
    assert lock["drive"] == pytest.approx(at_lock - 90 - math.degrees(math.atan2(2, 26)))


def test_a_limit_stops_a_joint():
    text = m.four_bar().drive("A").text() + "stop: turn(D_1, D_2) >= -5\n"
    plan = planned(text)
    assert turned(m.four_bar(), "D", plan.solve({"drive": 5})) > -5
    with pytest.raises(gcsplan.NoSolution, match="stop"):
        plan.solve({"drive": 60})


@pytest.mark.parametrize(
    "build", [emitted.in_python, pytest.param(emitted.in_c, marks=emitted.needs_compiler)]
)
@pytest.mark.parametrize("name", ["rsur", "general_loop"])
def test_emitted_code_moves_bodies_as_solve_does(build, name, tmp_path):
    text = (m.rsur() if name == "rsur" else m.general_loop(1)).drive("A").text()
    numbers = build(text, tmp_path)({"drive": 0.5})
    assert emitted.apart(numbers, planned(text).solve({"drive": 0.5})) < 1e-9


def test_a_body_is_dragged_by_its_mechanism():
    mechanism = m.four_bar()
    editor = gcsplan.Editor(gcsplan.parse(mechanism.text()))
    for angle in np.radians(np.linspace(53, 450, 60)):
        pin = 10 * math.cos(angle), 10 * math.sin(angle), 1
        figure = editor.drag({"B_1": pin})
        assert mechanism.worst_miss(figure) < 1e-8
        assert np.allclose(figure["B_1"]["point"], pin, atol=1e-6)


def test_the_editor_adds_and_removes_bodies():
    editor = gcsplan.Editor(gcsplan.parse(m.four_bar().text()))
    editor.add("body flap", "frame e(link2) ~ (50, 50, 0)", "E: revolute(e, flap)")
    assert editor.diagnosis.dof == 2
    editor.remove("flap")
    assert editor.diagnosis.dof == 1
    assert worst_violation(editor.problem, editor.solution) < 1e-9


def test_a_body_is_drawn_as_a_labelled_link(tmp_path):
    (path := tmp_path / "arm.gcs").write_text(m.arm().text())
    assert run("draw", path, "-o", tmp_path / "arm.svg").exit_code == 0
    picture = (tmp_path / "arm.svg").read_text()
    assert all(f">link{k}<" in picture for k in range(1, 7))


def test_a_saved_plan_keeps_the_names_that_bodies_have_in_their_file():
    plan = planned('body a "Part 1", b\nframe f(a) ~ (1, 2, 3)\nfix(a)\nweld(f, b)')
    objects = objects_of(plan.solve())
    assert (objects["a"]["source"], objects["b"]["source"]) == ("Part 1", None)
    saved = json.loads(run("solve", "-", "--json", stdin=plan.to_json()).stdout)
    assert saved["solutions"][0]["objects"] == objects
