"""Bodies, what they carry and their joints: the freedoms that each form takes, and its errors."""

import numpy as np
import pytest
from support import objects_of, worst_violation

import gcsplan
from gcsplan.model.joint_kinds import JOINTS, JointKind, held
from gcsplan.numeric import poses

SPACE = """body a, b ~ (0.3, -0.2, 0.4) (0.05, 0.1, 1) (1, 0.1, 0)
frame f(a) ~ (1, 2, 3), g(b) ~ (1, 2, 3), across(b) ~ (1, 2, 3) (1, 0, 0)
point P(a) ~ (4, 0, 1), Q(b) ~ (4, 0, 1)
line L(a) ~ (0, 0, 0) (0, 0, 5), M(b) ~ (0, 0, 1) (0, 0, 4)
plane E(a) ~ (0, 0, 2) (0, 0, 1), F(b) ~ (1, 1, 2) (0, 0, 1), wall(b) ~ (2, 0, 0) (1, 0, 0)
sphere S(a) ~ (6, 0, 0) 1, T(b) ~ (3, 0, 0) 1.5
cylinder C(a) ~ (0, 0, 0) (0, 0, 1) 2, D(b) ~ (0, 0, 1) (0, 0, 1) 2, far(b) ~ (5, 0, 0) (0, 0, 1) 1
cylinder bore(b) ~ (1, 0, 0) (0, 0, 1) 3
fix(a)
"""
PLANE = """body a, b ~ (0.3, -0.2) (1, 0.1)
frame f(a) ~ (1, 2), g(b) ~ (1, 2), h(b) ~ (4, 4)
point P(a) ~ (4, 0), Q(b) ~ (4, 0)
line L(a) ~ (0, 0) (0, 5), M(b) ~ (0, 1) (0, 4)
circle C(a) ~ (6, 0) 1, D(b) ~ (3, 0) 1.5
fix(a)
"""
FORMS = [
    (SPACE, form, equations)
    for form, equations in {
        "weld(f, g)": 6,
        "revolute(f, g)": 5,
        "slider(f, g)": 5,
        "cylindrical(f, g)": 4,
        "universal(f, across)": 4,
        "ball(f, g)": 3,
        "planar(f, g)": 3,
        "parallel(f, g)": 2,
        "turn(f, g) = 10": 1,
        "slide(f, g) = -0.5": 1,
        "coincident(P, Q)": 3,
        "coincident(L, M)": 4,
        "coincident(E, F)": 3,
        "parallel(E, F)": 2,
        "perpendicular(E, wall)": 1,
        "on(P, M)": 2,
        "distance(P, Q) = 1": 1,
        "angle(L, M) = 10": 1,
        "tangent(S, T)": 1,
        "coaxial(C, D)": 4,
        "coaxial(L, D)": 4,
        "tangent(C, far)": 3,
        "tangent(C, bore)": 3,
        "tangent(C, wall)": 2,
        "tangent(C, T)": 1,
        "distance(C, far) = 2.5": 3,
        "distance(C, wall) = 0.5": 2,
        "distance(C, Q) = 2": 1,
    }.items()
] + [
    (PLANE, form, equations)
    for form, equations in {
        "weld(f, g)": 3,
        "revolute(f, g)": 2,
        "slider(f, g)": 2,
        "parallel(f, g)": 1,
        "turn(f, g) = 10": 1,
        "slide(f, g) = 0.5": 1,
        "bearing(f, h) = 30": 1,
        "coincident(P, Q)": 2,
        "coincident(L, M)": 2,
        "tangent(C, D)": 1,
        "on(P, D)": 1,
    }.items()
]


@pytest.mark.parametrize(("head", "form", "equations"), FORMS, ids=[f for _, f, _ in FORMS])
def test_each_form_holds_and_takes_its_freedoms(head, form, equations):
    problem = gcsplan.parse(head + form)
    plan = gcsplan.decompose(problem)
    assert plan.diagnosis.dof == (6 if head is SPACE else 3) - equations
    assert plan.diagnosis.redundancy == 0
    assert worst_violation(problem, plan.solve()) < 1e-9


@pytest.mark.parametrize(("space", "name"), [(n, name) for n in JOINTS for name in JOINTS[n]])
def test_a_joints_screws_make_all_the_motion_that_it_leaves_and_no_other(space, name):
    kind = JOINTS[space][name]

    def moved(amounts):
        pose, rest = poses.IDENTITY, iter(amounts)
        for letter in kind.motion:
            if letter == "q":
                pose = poses.cycled(pose)
            else:
                x = next(rest)
                pose = poses.screwed(pose, [x] if letter == "T" else [np.cos(x), np.sin(x)])
        return np.array(pose)

    count = len(kind.motion.replace("q", ""))
    amounts = np.random.default_rng(0).uniform(0.3, 1.2, count)
    pose = moved(amounts)
    in_plane = ("z", "zx", "zy") if space == 2 else ()
    assert all(abs(held(each, pose)) < 1e-12 for each in kind.holds + in_plane)
    assert count == 3 * (space - 1) - len(kind.holds)
    rates = [(moved(amounts + 1e-6 * step) - pose) / 1e-6 for step in np.eye(count)]
    assert not count or np.linalg.matrix_rank(rates, 1e-3) == count


def test_a_joint_that_slides_and_then_turns_every_way_is_planned_along_its_own_axis(monkeypatch):
    monkeypatch.setitem(JOINTS[3], "cylindrical", JointKind(("x", "y"), "TRqRqR"))
    problem = gcsplan.parse("""
    param s = 30
    body g, crank ~ (0, 0, 0) (0, 0, 1) (0.87, 0.5, 0), lever ~ (0, -5, 0) (0, 0, 1) (0.28, 0.96, 0)
    frame slot(lever) ~ (0, 0, 0) (1, 0, 0), pivot(g) ~ (0, -5, 0), pin(crank) ~ (2, 0, 0)
    fix(g)
    revolute(g, crank)
    revolute(pivot, lever)
    cylindrical(slot, pin)
    turn(g, crank) = s
    """)
    assert gcsplan.decompose(problem).sweep({"s": [10, 50, 20, 70]}).ok.all()


@pytest.mark.parametrize("head", [SPACE, PLANE], ids=["space", "plane"])
def test_the_text_of_a_problem_reads_back(head):
    problem = gcsplan.parse(head + 'body c "Part \\"7\\""\nrevolute(f, g)')
    again = gcsplan.parse(problem.to_text())
    assert again.to_text() == problem.to_text()
    assert objects_of(gcsplan.decompose(again).solve())["c"]["source"] == 'Part "7"'


@pytest.mark.parametrize("joint", ["weld", "revolute", "slider", "cylindrical", "planar"])
def test_a_joint_keeps_the_drawn_side_of_its_axes(joint):
    text = f"body a, b ~ (0, 0, 0.1) (0.1, 0, -1) (1, 0, 0)\nfix(a)\n{joint}(a, b)"
    figure = gcsplan.decompose(gcsplan.parse(text)).solve()
    assert figure["b"]["rotation"][2][2] == pytest.approx(-1)


def test_a_frame_may_follow_a_param():
    text = "param r = 2\nbody a, b\nframe f(a) ~ (r, 0, 2 * r)\nfix(a)\nweld(f, b)"
    plan = gcsplan.decompose(gcsplan.parse(text))
    assert plan.solve({"r": 5})["b"]["position"] == pytest.approx([5, 0, 10])


def test_a_free_point_hangs_on_bodies():
    text = PLANE + "revolute(f, g)\nturn(f, g) = 30\npoint X ~ (5, 3)\n"
    problem = gcsplan.parse(text + "distance(X, P) = 3\ndistance(X, Q) = 2")
    plan = gcsplan.decompose(problem)
    assert plan.diagnosis.status == "well-constrained"
    assert worst_violation(problem, plan.solve()) < 1e-9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame f ~ (0, 0, 0)", "body"),
        ("point P\nframe f(P)", "body"),
        ("body a\nframe f(a), g(a)\nrevolute(f, g)", "both on a"),
        ("body a, b\npoint P(a) ~ (0, 0, 1)\nrevolute(P, b)", "frame"),
        ("body a ~ (0, 0, 0) (0, 0, 0)", "no direction"),
        ("body a ~ (0, 0, 0) (0, 0, 1) (0, 0, 2)", "runs along"),
        ("body a\ncylinder c(a) ~ (0, 0, 0) (0, 0, 1) 0", "not positive"),
        ("space 2\nbody a, b\nball(a, b)", "ball"),
        ("body a\npoint P(a) ~ (1, 2)\nfix(P)", "a"),
    ],
)
def test_bad_input_is_explained(text, message):
    with pytest.raises(gcsplan.InputError, match=message):
        gcsplan.diagnose(gcsplan.parse(text))


@pytest.mark.parametrize("radius", ["1e-5", "2.5e+3", "1e29", ".5", "3e-1mm"])
def test_a_carried_radius_may_be_any_number(radius):
    text = gcsplan.parse(f"body b\ncircle c(b) ~ (0, 0) {radius}").to_text()
    assert "circle c(b) ~ (0, 0) " in text
    assert gcsplan.parse(text).to_text() == text
