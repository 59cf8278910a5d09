"""SolveSpace groups: every constraint type, seen directly and in projection."""

import math

import numpy as np
import pytest
from cad_files import NORMAL, XY, YZ, ZX, Slvs, broken_as_saved, freedoms, only_sketch, stated
from scipy.interpolate import CubicSpline

import gcsplan
from gcsplan.cad import read_sketches
from gcsplan.language import parse
from gcsplan.model.curves.kinds import outline_in

FLAT, UPRIGHT = ("line", (1, 2), (5, 2)), ("line", (5, 2), (5, 6))
SLOPE, ACROSS = ("line", (5, 2), (8, 6)), ("line", (-3, 3), (3, 3))
BEND, HOOK = ("arc", (5, 4), (5, 2), (7, 4)), ("arc", (5, 1), (6, 1), (5, 2))
SPLINE = "cubic", (5, 2), (7, 2), (8, 4), (8, 7)
DOT = "point", (3, 2)
SLOPE_ANGLE = math.degrees(math.atan2(4, 3))
A, B, C, D = (request << 16 for request in range(4, 8))

# What is drawn, the type's number, its points, entities and other fields, and the freedoms that
# it removes.
FORMS = {
    "coincident": ([FLAT, SLOPE], 20, [A + 2, B + 1], [], {}, 2),
    "distance": ([SLOPE], 30, [A + 1, A + 2], [], {"value": 5}, 1),
    "from a plane": ([DOT], 31, [A], [YZ], {"value": 3}, 1),
    "left of a line": ([("point", (0, 5)), FLAT], 32, [A], [B], {"value": -3}, 1),
    "along a normal": ([SLOPE], 34, [A + 2, A + 1], [ZX + NORMAL], {"value": -4}, 1),
    "along a line": ([FLAT, SLOPE], 34, [A + 1, A + 2], [B], {"value": 2.4}, 1),
    "in a plane": ([("point", (3, 0))], 41, [A], [ZX], {}, 1),
    "on a line": ([DOT, FLAT], 42, [A], [B], {}, 1),
    "equal lengths": ([FLAT, UPRIGHT], 50, [], [A, B], {}, 1),
    "ratio": ([SLOPE, FLAT], 51, [], [A, B], {"value": 1.25}, 1),
    "length and gap": ([FLAT, UPRIGHT], 52, [A + 1], [B, B], {}, 1),
    "equal gaps": ([FLAT, UPRIGHT], 53, [B + 2, A + 1], [A, B], {}, 1),
    "equal angles": ([SLOPE, FLAT, ACROSS], 54, [], [A, B, C, A], {}, 1),
    "supplements": ([SLOPE, FLAT, ("line", (3, 0), (0, 4))], 54, [], [A, B, C, B], {"other": 1}, 1),
    "line as arc": ([("line", (0, 1), (math.pi, 1)), BEND], 55, [], [A, B], {}, 1),
    "difference": ([SLOPE, FLAT], 56, [], [A, B], {"value": 1}, 1),
    "mirror in a plane": ([ACROSS], 60, [A + 1, A + 2], [YZ], {}, 2),
    "mirror left to right": ([ACROSS], 61, [A + 1, A + 2], [], {}, 2),
    "mirror top to bottom": ([("line", (3, 2), (3, -2))], 62, [A + 1, A + 2], [], {}, 2),
    "mirror in a line": ([("line", (3, 3), (7, 3)), UPRIGHT], 63, [A + 1, A + 2], [B], {}, 2),
    "midpoint": ([DOT, FLAT], 70, [A], [B], {}, 2),
    "middle in a plane": ([ACROSS], 70, [], [A, YZ], {}, 1),
    "horizontal line": ([FLAT], 80, [], [A], {}, 1),
    "vertical points": ([UPRIGHT], 81, [A + 1, A + 2], [], {}, 1),
    "diameter": ([BEND], 90, [], [A], {"value": 4}, 1),
    "on an arc": ([("point", (3, 4)), BEND], 100, [A], [B], {}, 1),
    "angle": ([SLOPE, FLAT], 120, [], [A, B], {"value": SLOPE_ANGLE}, 1),
    "other angle": ([SLOPE, FLAT], 120, [], [A, B], {"value": 180 + SLOPE_ANGLE, "other": 1}, 1),
    "parallel": ([FLAT, ACROSS], 121, [], [A, B], {}, 1),
    "parallel to a normal": ([FLAT], 121, [], [A, YZ + NORMAL], {}, 1),
    "perpendicular": ([FLAT, UPRIGHT], 122, [], [A, B], {}, 1),
    "arc meets line": ([BEND, FLAT], 123, [], [A, B], {}, 1),
    "arc misses line": ([BEND, UPRIGHT], 123, [], [A, B], {"other": 1}, 1),
    "spline meets line": ([SPLINE, UPRIGHT], 124, [], [A, B], {"other": 1}, 1),
    "arcs meet": ([BEND, HOOK], 125, [], [A, B], {"other2": 1}, 1),
    "arcs miss": ([BEND, HOOK], 125, [], [A, B], {"other": 1}, 1),
    "arc meets spline": ([BEND, SPLINE], 125, [], [A, B], {}, 1),
    "equal radii": ([BEND, ("arc", (0, 1), (2, 1), (0, 3))], 130, [], [A, B], {}, 1),
    "locked": ([DOT], 200, [A], [], {}, 2),
    "ratio of arcs": ([BEND, HOOK], 210, [], [A, B], {"value": 2}, 1),
    "ratio of arc to line": ([FLAT, BEND], 211, [], [A, B], {"value": math.pi / 4}, 1),
    "difference of arcs": ([BEND, HOOK], 212, [], [A, B], {"value": math.pi / 2}, 1),
    "arc less line": ([FLAT, BEND], 213, [], [A, B], {"value": math.pi - 4}, 1),
}
OWN_FREEDOMS = {"point": 2, "line": 4, "arc": 5, "cubic": 8}


def model_of(form, in_space=False, scale=1):
    drawn, kind, points, entities, fields, _ = FORMS[form]
    model = Slvs().group()
    for entity in drawn:
        model.draw(*entity)
    if in_space:
        model.draw("point", (1, 1, 1), workplane=0)
    model.constrain(kind, points, entities, **fields | {"value": scale * fields.get("value", 0)})
    return model


@pytest.mark.parametrize("in_space", [False, True], ids=["2D", "3D"])
@pytest.mark.parametrize("form", FORMS)
def test_form_holds_as_saved_and_removes_its_freedoms(form, in_space):
    drawn, *_, removed = FORMS[form]
    sketch = only_sketch(model_of(form, in_space).data())
    assert parse(sketch.text).space == 2 + in_space
    assert sketch.complete
    assert sketch.self_contained
    assert broken_as_saved(sketch) == []
    loose = sum(OWN_FREEDOMS[entity[0]] for entity in drawn) + 3 * in_space
    assert freedoms(sketch) == loose - removed


@pytest.mark.parametrize("in_space", [False, True], ids=["2D", "3D"])
@pytest.mark.parametrize("form", [name for name, form in FORMS.items() if "value" in form[4]])
def test_dimension_with_another_value_does_not_hold(form, in_space):
    assert broken_as_saved(only_sketch(model_of(form, in_space, 1.1).data())) == ["c001"]


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("arc meets line", "tangent(r004, r005, r004_start)"),
        ("left of a line", "signed_distance(r004, r005) = 3"),
        ("along a normal", "r004_start.y - r004_end.y = -4"),
        ("mirror left to right", "symmetric(r004_start, r004_end, V_Axis)"),
    ],
)
def test_uses_the_most_specific_statement(form, expected):
    assert stated(only_sketch(model_of(form).data()), "c001") == [expected]


def test_earlier_groups_are_projected_and_held():
    model = Slvs().group(workplane=0, name="frame")
    strut = model.draw("line", (7, 1, 2), (9, 4, 6))
    model.group(YZ, name="side")
    brace = model.draw("line", (0, 4, 6), (0, 1, 1))
    model.constrain(20, [brace + 1, strut + 2])
    frame, side = read_sketches(model.data(), "")
    assert (frame.name, frame.label, frame.self_contained) == ("g002", "frame", True)
    assert (side.name, side.label, side.self_contained) == ("g003", "side", False)
    assert parse(side.text).objects["r004_end"].sketch == (4, 6)
    assert (freedoms(frame), freedoms(side)) == (6, 2)


def test_true_distance_to_a_point_off_the_workplane():
    model = Slvs().group(workplane=0)
    above = model.draw("point", (1, 1, 4))
    model.group().constrain(30, [model.draw("point", (4, 1)), above], value=5, workplane=0)
    sketch = read_sketches(model.data(), "")[1]
    assert parse(sketch.text).space == 2
    assert broken_as_saved(sketch) == []
    assert freedoms(sketch) == 1


def test_circle_in_space_turns_until_it_is_oriented():
    model = Slvs().group(workplane=0)
    ring = model.draw("circle", (1, 1, 1), radius=2, rotation=(0.5, 0.5, 0.5, 0.5))
    assert freedoms(only_sketch(model.data())) == 7
    model.constrain(110, entities=[ring + NORMAL, YZ + NORMAL])
    model.constrain(100, [model.draw("point", (5, 1, 3))], [ring])
    sketch = only_sketch(model.data())
    assert broken_as_saved(sketch) == []
    assert freedoms(sketch) == 7 - 3 + 3 - 1


def test_closed_arc_has_no_redundant_equation():
    model = Slvs().group()
    ring = model.draw("arc", (1, 1), (3, 1), (3, 1))
    model.constrain(20, [ring + 3, ring + 2])
    sketch = only_sketch(model.data())
    assert parse(sketch.text).objects["r004"].kind == "circle"
    assert freedoms(sketch) == 4


def test_text_is_named_and_keeps_its_box():
    model = Slvs().group()
    model.draw("text", (1, 2), (1, 1), (4, 1), (4, 2))
    sketch = only_sketch(model.data())
    assert "r004 (text)" in sketch.warnings[0]
    assert broken_as_saved(sketch) == []
    assert freedoms(sketch) == 4


@pytest.mark.parametrize(
    ("option", "labels"),
    [
        ("allowRedundant", ["c001", "c002", "c003"]),
        ("allDimsReference", ["c001", "c002"]),
        ("relaxConstraints", ["c001"]),
    ],
)
def test_group_options_and_reference_dimensions(option, labels):
    model = Slvs().group(**{option: 1})
    flat, slope = model.draw(*FLAT), model.draw(*SLOPE)
    model.constrain(20, [flat + 2, slope + 1])
    model.constrain(80, entities=[flat])
    model.constrain(30, [flat + 1, flat + 2], value=4)
    model.constrain(30, [slope + 1, slope + 2], value=5, reference=1)
    model.constrain(1000, comment="only words")
    sketch = only_sketch(model.data())
    assert [constraint.label for constraint in parse(sketch.text).constraints] == labels
    assert "measure c004 = distance(r005_start, r005_end)" in sketch.text
    assert sketch.complete


def test_what_is_not_read_is_named():
    model = Slvs().group()
    flat = model.draw(*FLAT)
    model.constrain(999, entities=[flat])
    model.group(type=5100).constrain(31, [flat + 1], [XY], value=3)
    sketch = only_sketch(model.data())
    assert "c001" in sketch.warnings[0]
    assert "c002 in g003" in sketch.notes[0]


@pytest.mark.parametrize("line_end", [b"\r\n", b"\r"])
def test_line_ends_do_not_matter(line_end):
    data = model_of("arcs meet").data()
    assert only_sketch(data.replace(b"\n", line_end)) == only_sketch(data)


@pytest.mark.parametrize("kind", ["cubic", "periodic"])
def test_a_spline_is_the_smooth_cubic_through_its_points(kind):
    points, model = (
        np.array([(0, 0), (1, 3), (4, 5), (8, 2), (7, -3), (3, -4)], float),
        Slvs().group(),
    )
    model.draw(kind, *points.tolist())
    sketch = only_sketch(model.data())
    if kind == "periodic":
        wanted = CubicSpline(range(7), [*points, points[0]], bc_type="periodic")
    else:
        slopes = [(1, 3 * (points[k + 1] - points[k])) for k in (0, 4)]
        wanted = CubicSpline(range(4), points[[0, 2, 3, 5]], bc_type=slopes)
    plan = gcsplan.decompose(gcsplan.parse(sketch.text))
    outline = outline_in(plan.solve(), parse(sketch.text).objects["r004"], 0.0)
    assert outline.polyline == pytest.approx(wanted(outline.samples))
    assert sketch.complete and plan.diagnosis.dof + plan.diagnosis.motions == 12


@pytest.mark.parametrize("kind", [2000, 3000, 4000, 5000, 11000, 12000, 13000, 14000, 15000])
@pytest.mark.parametrize("form", ["mirror in a plane", "middle in a plane", "mirror left to right"])
def test_a_constraint_seen_from_what_is_no_workplane_is_named_or_refused(form, kind):
    drawn, number, points, entities, _, _ = FORMS[form]
    model = Slvs().group()
    model.draw(*drawn[0])
    handle = model.draw("point", (1, 1, 1), workplane=0)
    model.constrain(number, points, entities, workplane=handle)
    typed = b"Entity.h.v=%08x\nEntity.type=%%d" % handle
    data = model.data().replace(typed % 2000, typed % kind)
    assert typed % kind in data
    try:
        said = " ".join(only_sketch(data).warnings)
    except gcsplan.InputError as error:
        said = str(error)
    assert "c001" in said or "cannot be read" in said
