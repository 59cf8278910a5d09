"""Assemblies of FreeCAD and OndselSolver: their joints, their links, and damage to them."""

import json
import math
import os
import random

import mechanisms as m
import numpy as np
import pytest
from cad_assemblies import HERE, SOLID, Document, archive, as_freecad, as_ondsel, links, xlink
from mutations import check_cad, with_other_bytes, with_other_entries, with_other_values
from support import run

import gcsplan
from gcsplan.cad import CadFile, fields
from gcsplan.cad.freecad.brep import ShapeElement, Solid


def text_of(data):
    return CadFile(data.bytes() if isinstance(data, Document) else data, "test").pick(None).text


def planned(data):
    return gcsplan.decompose(gcsplan.parse(text_of(data)))


def pair(place=HERE):
    return Document().part("a", grounded=True).part("b", place)


def assert_as_saved(figure, mechanism):
    for name, place in list(mechanism.bodies.items())[1:]:
        assert np.allclose(m.matrix_of(figure[name]), place, atol=1e-6)
        assert figure[name]["source"] == name


@pytest.mark.parametrize(("name", "dof"), [("four_bar", 1), ("slider_crank", 1), ("rssr", 2)])
@pytest.mark.parametrize("write", [as_freecad, lambda x: as_freecad(x, old=True), as_ondsel])
def test_a_saved_mechanism_has_its_freedoms_and_stays_where_it_is(name, dof, write):
    mechanism = getattr(m, name)().moved(1, 20)
    plan = planned(write(mechanism))
    assert (plan.diagnosis.dof, plan.diagnosis.motions) == (dof, 0)
    assert_as_saved(plan.solve(), mechanism)


def test_axes_that_are_parallel_to_single_precision_are_made_so_with_a_note():
    mechanism, rng = m.four_bar().moved(2, 20), np.random.default_rng(1)
    for _, _, frames in mechanism.joints.values():
        frames[:] = [frame @ m.pose((0, 0, 0), m.Z + 3e-8 * rng.normal(size=3)) for frame in frames]
    data = as_freecad(mechanism)
    assert "only to rounding are made exact" in " ".join(text_of(data).replace("# ", "").split())
    found = planned(data).diagnosis
    assert (found.dof, [each.consistent for each in found.dependencies]) == (1, [True])


@pytest.mark.parametrize(
    ("kind", "z", "values", "dof"),
    [
        ("Fixed", m.Z, {}, 0),
        ("Cylindrical", -m.Z, {}, 2),
        ("Parallel", m.Z, {}, 4),
        ("Perpendicular", m.X, {}, 5),
        ("Angle", (1, 0, 1), {"Angle": 45}, 5),
        ("Angle", (1, 0, 1), {"Distance": 45}, 5),
        ("Angle", m.Z, {"Angle": 0}, 4),
    ],
)
def test_joints_between_axes(kind, z, values, dof):
    place = m.pose((0, 0, 0), z, m.Y) @ m.pose((0, 0, 0), m.Z, -m.Y)
    plan = planned(pair(place).joint("J", kind, "a", "b", **values))
    assert plan.diagnosis.dof == dof and np.allclose(m.matrix_of(plan.solve()["b"]), place)


def test_a_solid_gives_the_kinds_of_its_elements():
    assert Solid(SOLID).elements == {
        "Face1": ShapeElement("plane"),
        "Face2": ShapeElement("cylinder", 2),
        "Face3": ShapeElement("sphere", 3),
        "Edge1": ShapeElement("line"),
        "Edge2": ShapeElement("circle", 2),
    }


@pytest.mark.parametrize(
    ("first", "second", "place", "dof"),
    [
        ("Face1", "Face1", m.pose((1, 2, 5)), 3),
        ("Face1", "Face2", m.pose((1, 2, 7), m.X), 4),
        ("Face1", "Face3", m.pose((1, 2, 8), (1, 2, 3)), 5),
        ("Face2", "Face2", m.pose((9, 0, 4)), 3),
        ("Face2", "Vertex1", m.pose((0, 7, 4), (1, 2, 3)), 5),
        ("Face3", "Face3", m.pose((0, 11, 0)), 5),
        ("Edge1", "Edge2", m.pose((7, 0, 1)), 3),
        ("Vertex1", "Vertex2", m.pose((3, 4, 0)), 5),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_distance_is_between_the_surfaces_of_its_elements(first, second, place, dof, order):
    ends = [f"a.{first}", f"b.{second}"][:: order if first != second else 1]
    plan = planned(pair(place).joint("J", "Distance", *ends, Distance=5))
    assert plan.diagnosis.dof == dof and np.allclose(m.matrix_of(plan.solve()["b"]), place)


def driven(document, turn):
    problem = gcsplan.parse(text_of(document) + "param drive = 0\nturn(A_1, A_2) = drive")
    return gcsplan.decompose(problem).solve({"drive": turn})


def heading(body):
    return math.degrees(math.atan2(body["rotation"][1][0], body["rotation"][0][0]))


@pytest.mark.parametrize(("kind", "turn"), [("Gears", -20), ("Belt", 20)])
def test_gears_turn_against_each_other_and_a_belt_does_not(kind, turn):
    far = m.pose((40, 0, 0), m.Z, m.X)
    document = pair().part("c", far).joint("A", "Revolute", "a", "b")
    document.joint("B", "Revolute", "a", "c", (far, HERE))
    document.joint("G", kind, "b", "c", Distance=10, Distance2=30)
    assert heading(driven(document, 60)["c"]) == pytest.approx(turn)


def test_a_screw_advances_by_its_pitch():
    document = pair().part("nut").joint("A", "Revolute", "a", "b").joint("S", "Slider", "a", "nut")
    document.joint("T", "Screw", "b", "nut", Distance=3)
    assert driven(document, 720)["nut"]["position"][2] == pytest.approx(-6)


def test_a_rack_rolls_on_its_pinion():
    rail = m.pose((0, -10, 0), m.X, m.Y)
    document = pair().part("rack", rail).joint("A", "Revolute", "a", "b")
    document.joint("S", "Slider", "a", "rack", (rail, HERE))
    document.joint("R", "RackPinion", "b", "rack", Distance=10)
    figure = driven(document, 90)
    assert figure["rack"]["position"][0] == pytest.approx(5 * math.pi)


def test_limits_bound_a_joint_only_where_they_are_enabled():
    limits = {"AngleMin": -10, "AngleMax": 30, "EnableAngleMin": False, "EnableAngleMax": True}
    document = pair().joint("A", "Revolute", "a", "b", **limits)
    assert heading(driven(document, -50)["b"]) == pytest.approx(-50)
    with pytest.raises(gcsplan.NoSolution, match="A_AngleMax"):
        driven(document, 50)


@pytest.mark.parametrize("off", [{"Suppressed": True}, {"Activated": False}])
def test_a_suppressed_joint_is_named_and_holds_nothing(off):
    document = pair().joint("J", "Fixed", "a", "b", Label="Glue", **off)
    assert "Glue" in text_of(document) and planned(document).diagnosis.dof == 6


def test_parts_keep_their_labels_and_their_names():
    document = Document().part("Box", grounded=True, Label="Base plate")
    assert planned(document).solve()["Base_plate"]["source"] == "Box"


def test_a_flexible_subassembly_brings_its_parts_and_joints_and_a_rigid_one_is_a_part():
    for is_rigid, dof in (False, 1), (True, 0):
        document = Document().part("a", grounded=True)
        members = [document.solid("leaf", m.pose((1, 2, 3))), document.solid("flap")]
        document.joint("Hinge", "Revolute", "leaf", "flap", (HERE, m.pose((1, 2, 3))))
        inner = document.add("Assembly::JointGroup", "Inner", Group=links(document.joints.pop()))
        group = links(*members, *[inner] * (not is_rigid))
        document.components.append(
            document.add(
                "Assembly::AssemblyLink", "Sub", Placement=HERE, Rigid=is_rigid, Group=group
            )
        )
        document.joint("J", "Fixed", "a", "Sub.leaf.Face1", (m.pose((1, 2, 3)), HERE), old=True)
        plan = planned(document)
        assert plan.diagnosis.dof == dof
        assert np.allclose(m.matrix_of(plan.solve()["Sub" if is_rigid else "flap"]), HERE)


# ---- OndselSolver's motions ----


def motion(formula):
    own = [("Name", "Motor"), ("MotionJoint", "/Top/A"), ("RotationZ", formula)]
    return [("RotationalMotion", own)]


def test_a_motion_is_a_constraint_in_time():
    mechanism = m.four_bar()
    plan = planned(as_ondsel(mechanism, motion("2.0d*pi*time + 0.1*sin(pi*time)")))
    times = np.linspace(0, 2, 21)
    table = plan.sweep({"time": times})
    turns = 2 * np.pi * times + 0.1 * np.sin(np.pi * times)
    assert np.allclose(table["link1"]["rotation"][:, 1, 0], np.sin(turns))


@pytest.mark.parametrize("formula", ["__import__('os')", "1/0", "time +", "spline(time)"])
def test_a_formula_that_cannot_be_read_is_left_out_by_name(formula):
    data = as_ondsel(m.four_bar(), motion(formula))
    (warning,) = CadFile(data, "test").pick(None).warnings
    assert "Motor" in warning and planned(data).diagnosis.dof == 1


def test_an_unknown_joint_is_left_out_by_name():
    data = as_ondsel(m.four_bar(), kinds={"D": ["Cam"]})
    assert "CamJoint" in CadFile(data, "test").pick(None).warnings[0]
    assert planned(data).diagnosis.dof == 3


# ---- Linked documents ----


def linking(folder, file):
    """A roller of radius 2 in another document lies 5 above a plate; a lamp is welded to that."""
    (folder / "parts").mkdir(), (folder / "work").mkdir()
    (folder / "parts/roller.FCStd").write_bytes(Document().part("Roller").bytes())
    document = Document().part("plate", grounded=True).part("lamp", link=xlink("X", "none.FCStd"))
    document.part("roller", m.pose((0, 0, 7), m.X), link=xlink("Roller", file))
    document.joint("Gap", "Distance", "plate.Face1", "roller.Face2", Distance=5)
    document.joint("Glue", "Fixed", "plate", "lamp.Face1")
    (path := folder / "work/top.FCStd").write_bytes(document.bytes())
    return path


def checked(*arguments, stdin=None):
    found = json.loads(
        run("check", *arguments, "--sketch", "Assembly", "--json", stdin=stdin).stdout
    )
    return found["dof"], " ".join(found["warnings"])


def test_a_link_is_opened_by_its_relative_path_where_a_joint_needs_it(tmp_path):
    assert checked(linking(tmp_path, "../parts/roller.FCStd")) == (4, "")


def test_no_link_is_opened_from_standard_input_or_when_that_is_forbidden(tmp_path, monkeypatch):
    path = linking(tmp_path, "../parts/roller.FCStd")
    monkeypatch.chdir(path.parent)
    for dof, warning in checked(path, "--no-links"), checked("-", stdin=path.read_bytes()):
        assert dof == 6 and "Gap" in warning and "roller.FCStd" in warning
    assert gcsplan.diagnose(gcsplan.load(path, links=False)).dof == 6


@pytest.mark.parametrize(
    ("file", "reason"),
    [
        ("../parts/gone.FCStd", "cannot be opened"),
        ("{}/parts/roller.FCStd", "not relative"),
        ("C:\\parts\\roller.FCStd", "not relative"),
        ("../roller.txt", "no regular .FCStd"),
        ("../disguised.FCStd", "no regular .FCStd"),
        ("../pipe.FCStd", "no regular .FCStd"),
        ("../damaged.FCStd", "cannot be read"),
        ("../circle.FCStd", "in a circle"),
    ],
)
def test_a_link_that_is_refused_is_named_and_the_rest_is_solved(tmp_path, file, reason):
    path = linking(tmp_path, file.format(tmp_path))
    (tmp_path / "roller.txt").write_bytes((tmp_path / "parts/roller.FCStd").read_bytes())
    (tmp_path / "disguised.FCStd").symlink_to("roller.txt")
    os.mkfifo(tmp_path / "pipe.FCStd")
    (tmp_path / "damaged.FCStd").write_bytes(b"PK\3\4")
    circle = Document().part("Roller", link=xlink("Roller", "circle.FCStd"))
    (tmp_path / "circle.FCStd").write_bytes(circle.bytes())
    dof, warning = checked(path)
    assert dof == 6 and "Gap" in warning and reason in warning


@pytest.mark.parametrize("limit", ["MAX_LINKED_DOCUMENTS", "MAX_LINKED_BYTES"])
def test_links_are_bounded(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(fields, limit, 0)
    dof, warning = checked(linking(tmp_path, "../parts/roller.FCStd"))
    assert dof == 6 and "Gap" in warning


def test_faces_of_a_missing_solid_that_are_saved_as_planes_are_a_guess():
    document = Document().part("a", grounded=True)
    document.part("b", m.pose((1, 2, 5)), link=xlink("X", "gone.FCStd"))
    document.joint("Gap", "Distance", "a.Face1", "b.Face4", Distance=5)
    assert "guess" in text_of(document) and planned(document).diagnosis.dof == 3


# ---- Damage ----

ASSEMBLIES = [
    as_freecad(m.slider_crank(), old=True).xml(),
    pair(m.pose((9, 0, 4))).joint("J", "Distance", "a.Face2", "b.Edge2", Distance=5).xml(),
    *[
        pair().joint("S", "Slider", "a", "b").joint("J", kind, "a", "b", Distance=5).xml()
        for kind in ("Screw", "RackPinion", "Gears", "Angle")
    ],
]
MOTIONS = [
    as_ondsel(m.rsur(), motion("2.0d*pi*time")),
    as_ondsel(m.four_bar(), kinds={"B": ["Gear", ("radiusI", 1), ("radiusJ", 2)]}),
    as_ondsel(m.four_bar(), kinds={"B": ["CylSph", ("distanceIJ", 1)], "C": ["ConstantVelocity"]}),
]


@pytest.mark.parametrize("damage", [with_other_values, with_other_entries, with_other_bytes])
@pytest.mark.parametrize("part", ["xml", "asmt", "solid"])
def test_a_damaged_assembly_is_refused_or_gives_sound_text(part, damage, rounds=150):
    rng = random.Random(1)
    made = {
        "xml": lambda: archive(damage(rng.choice(ASSEMBLIES), rng)),
        "asmt": lambda: damage(rng.choice(MOTIONS), rng),
        "solid": lambda: archive(ASSEMBLIES[1], damage(SOLID, rng)),
    }
    assert sum(check_cad(made[part]()) for _ in range(rounds)) > 0
