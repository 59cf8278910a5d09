"""FreeCAD sketches: every constraint form, names and params, and external geometry."""

import math

import pytest
from cad_files import (
    CENTER,
    END,
    H_AXIS,
    ROOT,
    START,
    V_AXIS,
    arc,
    broken_as_saved,
    circle,
    constrain,
    document,
    element,
    freecad,
    freedoms,
    only_sketch,
    point,
    segment,
    sketch_object,
    stated,
    zipped,
)
from oracle import sketch_objects

import gcsplan
from gcsplan.cad import read_sketches
from gcsplan.cad.freecad import subsketch
from gcsplan.language import parse

FLAT, UPRIGHT, SLOPE = segment(1, 2, 5, 2), segment(5, 2, 5, 6), segment(5, 2, 8, 6)
BEND, ROUND = arc(5, 4, 2, -90, 30), circle(3, 5, 3)
SLOPE_ANGLE = math.degrees(math.atan2(4, 3))
S0, E0, C0, S1, E1, C1 = ((index, part) for index in (0, 1) for part in (START, END, CENTER))
S2 = 2, START

# The geometry, the constraint's type, references and value, and the freedoms that it removes.
FORMS = {
    "coincident": ([FLAT, BEND], "Coincident", [E0, S1], 0, 2),
    "at the origin": ([circle(0, 0, 2)], "Coincident", [C0, ROOT], 0, 2),
    "horizontal line": ([FLAT], "Horizontal", [0], 0, 1),
    "vertical points": ([FLAT, BEND], "Vertical", [E0, C1], 0, 1),
    "parallel": ([FLAT, segment(9, 3, 7, 3)], "Parallel", [0, 1], 0, 1),
    "parallel to an axis": ([UPRIGHT], "Parallel", [V_AXIS, 0], 0, 1),
    "on a line": ([point(9, 2), FLAT], "PointOnObject", [S0, 1], 0, 1),
    "on an arc": ([point(3, 4), BEND], "PointOnObject", [S0, 1], 0, 1),
    "on an axis": ([point(0, 4)], "PointOnObject", [S0, V_AXIS], 0, 1),
    "tangent edges": ([FLAT, ROUND], "Tangent", [0, 1], 0, 1),
    "tangent circles": ([ROUND, circle(3, 6, 2)], "Tangent", [0, 1], 0, 1),
    "tangent to an axis": ([ROUND], "Tangent", [0, V_AXIS], 0, 1),
    "tangent lines": ([FLAT, segment(7, 2, 9, 2)], "Tangent", [0, 1], 0, 2),
    "along an axis": ([segment(7, 0, 9, 0)], "Tangent", [H_AXIS, 0], 0, 2),
    "tangent ends": ([FLAT, BEND], "Tangent", [E0, S1], 0, 3),
    "tangent ends of lines": ([FLAT, segment(5, 2, 9, 2)], "Tangent", [E0, S1], 0, 3),
    "tangent ends of arcs": ([BEND, arc(5, 1, 1, 90, 200)], "Tangent", [S0, S1], 0, 3),
    "tangent end to curve": ([BEND, FLAT], "Tangent", [S0, 1], 0, 2),
    "tangent via a point": ([FLAT, ROUND, point(3, 2)], "Tangent", [0, 1, S2], 0, 1),
    "square lines": ([FLAT, UPRIGHT], "Perpendicular", [0, 1], 0, 1),
    "square to an axis": ([UPRIGHT], "Perpendicular", [0, H_AXIS], 0, 1),
    "square to a circle": ([BEND, UPRIGHT], "Perpendicular", [0, 1], 0, 1),
    "square ends": ([UPRIGHT, BEND], "Perpendicular", [S0, S1], 0, 3),
    "square end to curve": ([BEND, circle(6, 2, 1)], "Perpendicular", [S0, 1], 0, 2),
    "square via a point": ([UPRIGHT, BEND], "Perpendicular", [0, 1, S0], 0, 1),
    "equal lines": ([FLAT, UPRIGHT], "Equal", [0, 1], 0, 1),
    "equal radii": ([BEND, circle(1, 1, 2)], "Equal", [0, 1], 0, 1),
    "mirror in a line": ([segment(3, 3, 7, 3), UPRIGHT], "Symmetric", [S0, E0, 1], 0, 2),
    "mirror in an axis": ([segment(-3, 3, 3, 3)], "Symmetric", [S0, E0, V_AXIS], 0, 2),
    "mirror in a point": ([FLAT, point(3, 2)], "Symmetric", [S0, E0, S1], 0, 2),
    "radius": ([BEND], "Radius", [0], 2, 1),
    "diameter": ([ROUND], "Diameter", [0], 6, 1),
    "width of a line": ([SLOPE], "DistanceX", [0], 3, 1),
    "signed height": ([SLOPE], "DistanceY", [E0, S0], -4, 1),
    "coordinate": ([ROUND], "DistanceY", [C0], 5, 1),
    "length": ([SLOPE], "Distance", [0], 5, 1),
    "length of an arc": ([BEND], "Distance", [0], 4 * math.pi / 3, 1),
    "point to point": ([FLAT, BEND], "Distance", [E0, C1], 2, 1),
    "point to line": ([point(0, -1), FLAT], "Distance", [S0, 1], 3, 1),
    "point to axis": ([point(2, -1)], "Distance", [S0, H_AXIS], 1, 1),
    "point outside a circle": ([point(3, 0), ROUND], "Distance", [S0, 1], 2, 1),
    "point inside a circle": ([point(3, 4), ROUND], "Distance", [S0, 1], 2, 1),
    "circle to line": ([circle(0, 7, 1), FLAT], "Distance", [0, 1], 4, 1),
    "circle to secant": ([ROUND, UPRIGHT], "Distance", [0, 1], 1, 1),
    "circle to secant, signed": ([ROUND, UPRIGHT], "Distance", [0, 1], -1, 1),
    "circles apart": ([ROUND, circle(9, 5, 1)], "Distance", [0, 1], 2, 1),
    "circles nested": ([circle(3, 4, 1), ROUND], "Distance", [0, 1], 1, 1),
    "circles concentric": ([circle(3, 5, 1), ROUND], "Distance", [0, 1], 2, 1),
    "slope": ([SLOPE], "Angle", [0], SLOPE_ANGLE, 1),
    "sweep": ([BEND], "Angle", [0], 120, 1),
    "angle": ([SLOPE, FLAT], "Angle", [0, 1], -SLOPE_ANGLE, 1),
    "angle at ends": ([SLOPE, FLAT], "Angle", [S0, E1], 180 - SLOPE_ANGLE, 1),
    "angle at far ends": ([FLAT, SLOPE], "Angle", [E0, E1], SLOPE_ANGLE, 1),
    "angle via a point": ([BEND, SLOPE], "Angle", [0, 1, S1], SLOPE_ANGLE, 1),
    "refraction": ([segment(1, -1, 5, 2), SLOPE, BEND], "SnellsLaw", [E0, S1, 2], 4 / 3, 1),
    "refraction, reversed": (
        [segment(5, 2, 1, -1), SLOPE, FLAT],
        "SnellsLaw",
        [S0, S1, 2],
        4 / 3,
        1,
    ),
}


def translated(elements, *constraints, **options):
    return only_sketch(freecad(elements, constraints, **options))


@pytest.mark.parametrize("form", FORMS)
def test_form_holds_as_saved_and_removes_its_freedoms(form):
    elements, kind, references, value, removed = FORMS[form]
    sketch = translated(elements, constrain(kind, *references, value=value))
    assert sketch.complete
    assert broken_as_saved(sketch) == []
    own = {"GeomPoint": 2, "GeomLineSegment": 4, "GeomCircle": 3, "GeomArcOfCircle": 5}
    loose = sum(count for each in elements for tag, count in own.items() if f"::{tag}" in each)
    # The oracle judges two lines by their worse error, which is no quadratic form.
    if form == "tangent lines":
        assert stated(sketch, "Constraint1") == ["coincident(Edge1, Edge2)"]
    else:
        assert freedoms(sketch) == loose - removed


@pytest.mark.parametrize("form", [name for name, form in FORMS.items() if form[3]])
def test_dimension_with_another_value_does_not_hold(form):
    elements, kind, references, value, _ = FORMS[form]
    sketch = translated(elements, constrain(kind, *references, value=1.1 * value))
    assert broken_as_saved(sketch) == ["Constraint1"]


@pytest.mark.parametrize(
    ("kind", "references", "value"),
    [
        ("Distance", [0], 4),
        ("DistanceX", [E0, S0], -4),
        ("Diameter", [1], 6),
        ("Angle", [2], 250),
        ("Angle", [S0, (3, START)], SLOPE_ANGLE),
        ("Angle", [E0, (3, START)], SLOPE_ANGLE - 180),
    ],
)
def test_a_reference_dimension_measures_what_freecad_shows(kind, references, value):
    elements = [FLAT, ROUND, arc(5, 4, 2, -90, 160), SLOPE]
    sketch = translated(
        elements, constrain(kind, *references, value=value, IsDriving=0, Name="gap")
    )
    assert gcsplan.decompose(gcsplan.parse(sketch.text)).solve()["gap"] == pytest.approx(value)


def test_text_keeps_names_and_numbers():
    sketch = translated(
        [FLAT, BEND],
        constrain("Radius", 1, value=2, IsDriving=0),
        constrain("Tangent", E0, S1),
        constrain("Distance", 0, value=4, Name="Größe (top)"),
        constrain("Vertical", 0, IsActive=0),
        constrain("Angle", 1, value=120),
    )
    assert sketch.text.splitlines()[-6:] == [
        "Constraint2: coincident(Edge1_end, Edge2_start)",
        "Constraint2_2: tangent(Edge1, Edge2, Edge1_end)",
        "Constraint3_Größe_top: length(Edge1) = Größe_top",
        "Constraint5: signed_angle(Edge2_start, Edge2_center, Edge2_end) = 120",
        "",
        "measure Constraint1 = radius(Edge2)",
    ]
    assert list(parse(sketch.text).params) == ["Größe_top"]
    assert "Origin" not in sketch.text
    assert sketch.complete
    assert sketch.self_contained
    assert [note.split()[-1] for note in sketch.notes] == ["Constraint4."]


@pytest.mark.parametrize(
    "name", ["Edge1", "Origin", "pi", "2", "?", "a\nfix(Edge1)", "µ²", "x" * 999]
)
def test_any_name_gives_a_usable_param(name):
    twice = [
        constrain("DistanceX", S0, value=1, Name=name),
        constrain("Distance", 0, value=4, Name=name),
    ]
    sketch = translated([FLAT], *twice, label=name)
    assert len(parse(sketch.text).params) == 2
    assert broken_as_saved(sketch) == []
    assert freedoms(sketch) == 2


def test_document_lists_every_sketch_with_its_verdict():
    data = document(
        sketch_object([FLAT], name="Sketch", label="Lid", verdict="false"),
        element("Object", name="Pad"),
        sketch_object([], name="Sketch001", verdict="true"),
        sketch_object([ROUND], name="Sketch002"),
    )
    assert [(s.name, s.label, s.fully_constrained) for s in read_sketches(zipped(data), "")] == [
        ("Sketch", "Lid", False),
        ("Sketch001", "Sketch001", True),
        ("Sketch002", "Sketch002", None),
    ]


def test_element_lists_yield_to_the_older_attributes():
    listed = constrain("Coincident", E0, ElementIds="7 1 -2000", ElementPositions="1 1 0")
    sketch = translated([FLAT, BEND], listed)
    assert stated(sketch, "Constraint1") == ["coincident(Edge1_end, Edge2_start)"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (".Constraints.width + 1 mm", "width + 1 mm"),
        ("<<Lid>>.Constraints.width * 5 / 4", "width * 5 / 4"),
        ("Sketch.Constraints[1] + 1", "Constraint2 + 1"),
        ("Spreadsheet.width + 1", "5"),
        ("Other.Constraints.width + 1", "5"),
        (".Constraints.width + 2", "5"),
        (".Constraints.width / 0", "5"),
    ],
)
def test_formula_is_kept_if_it_stays_in_the_sketch_and_agrees(formula, expected):
    sketch = translated(
        [FLAT, UPRIGHT, SLOPE],
        constrain("Distance", 0, value=4, Name="width"),
        constrain("Distance", 1, value=4),
        constrain("Distance", 2, value=5),
        formulas={"Constraints[2]": formula},
        label="Lid",
    )
    assert stated(sketch, "Constraint3") == [f"length(Edge3) = {expected}"]
    assert broken_as_saved(sketch) == []
    assert bool(sketch.notes) == (expected == "5")


def test_circular_formulas_keep_their_values():
    sketch = translated(
        [FLAT, UPRIGHT],
        *(constrain("Distance", index, value=4, Name=name) for index, name in enumerate("ab")),
        formulas={".Constraints.a": ".Constraints.b", ".Constraints.b": ".Constraints.a"},
    )
    assert [param.value for param in parse(sketch.text).params.values()] == [4, 4]


@pytest.mark.parametrize(
    "constraint",
    [
        constrain("Radius", 0, value=1),
        constrain("Parallel", 0, 5),
        constrain("Parallel", 0),
        constrain("Coincident", S0, S0),
        constrain("Coincident", S0, C0),
        constrain("Group", 0),
        constrain("Block"),
    ],
)
def test_constraint_that_cannot_be_translated_is_named(constraint):
    sketch = translated([FLAT], constraint)
    assert parse(sketch.text).constraints == ()
    assert "Constraint1" in sketch.warnings[0]


def test_stored_external_geometry_is_held():
    sketch = translated(
        [segment(1, 2, 5, 6)],
        constrain("PointOnObject", S0, -3),
        constrain("PointOnObject", E0, -4),
        external=[FLAT, UPRIGHT, ROUND],
    )
    assert not sketch.self_contained
    assert stated(sketch, "ExternalEdge1") == ["fix(ExternalEdge1)"]
    assert "ExternalEdge3" not in sketch.text
    assert broken_as_saved(sketch) == []
    assert freedoms(sketch) == 2


@pytest.mark.parametrize(
    "stored",
    [
        arc(5, 4, 2, 0, 90),
        arc(5, 4, 2, 90, 180, NormalZ=-1),
        arc(5, 4, 2, 90, 180, AngleXU=-math.pi / 2),
        arc(5, 4, 2, 0, 90, AngleXU=-math.pi / 2, NormalY=2e-16),
        arc(5, 4, 2, 0, 90, AngleXU=-math.pi / 2),
    ],
    ids=["plain", "normal down", "turned", "counted from y", "counted from y, noise lost"],
)
def test_external_arc_in_any_frame(stored):
    sketch = translated(
        [segment(7, 4, 7, 0), point(5, 6)],
        constrain("Tangent", S0, (-3, START)),
        constrain("Coincident", S1, (-3, END)),
        external=[stored],
    )
    assert broken_as_saved(sketch) == []
    assert freedoms(sketch) == 1


def _outside(reference, index):
    number, part = reference if isinstance(reference, tuple) else (reference, 0)
    return (-3 if number == index else number), part


@pytest.mark.parametrize(
    ("form", "index"),
    [(name, i) for name, form in FORMS.items() if len(form[0]) > 1 for i in range(len(form[0]))],
)
def test_any_element_of_any_form_can_be_recovered(form, index):
    elements, kind, references, value, _ = FORMS[form]
    references = [_outside(reference, index) for reference in references]
    sketch = translated(elements, constrain(kind, *references, value=value))
    assert sketch.complete
    assert not sketch.self_contained
    assert stated(sketch, "Constraint1")
    assert broken_as_saved(sketch) == []


def test_recovery_tells_what_is_determined():
    corners = [point(8, 5), point(5, 8), point(2, 5), point(5, 2)]
    sketch = translated(
        corners,
        *(constrain("PointOnObject", (index, START), -3) for index in range(4)),
        constrain("DistanceX", S0, (-4, START), value=2),
    )
    objects = sketch_objects(parse(sketch.text))
    assert objects["ExternalEdge1"]["center"] == pytest.approx([5, 5])
    assert objects["ExternalEdge1"]["radius"] == pytest.approx(3)
    assert objects["ExternalPoint2"][0] == pytest.approx(10)
    whole, part, kind = sketch.notes
    assert "ExternalEdge1" in whole
    assert "in part" in part
    assert "ExternalPoint2" in part
    assert "ExternalEdge1 as a circle" in kind


def test_external_geometry_that_cannot_fit_is_a_warning():
    sketch = translated([FLAT], *(constrain("Coincident", end, (-3, START)) for end in (S0, E0)))
    assert "ExternalPoint1" in sketch.warnings[0]


def test_recovery_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr(subsketch, "MAX_STATEMENTS", 0)
    sketch = translated([FLAT], constrain("Coincident", S0, (-3, START)))
    assert "Left out: Constraint1" in sketch.warnings[0]
