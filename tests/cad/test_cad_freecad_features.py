"""FreeCAD sketches: stored sides, blocks and groups, curves, formulas, and edges of solids."""

import io
import math
import zipfile

import ezdxf
import numpy as np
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
    geometry,
    only_sketch,
    point,
    segment,
    sketch_object,
    stated,
)

import gcsplan
from gcsplan.cad import read_sketches
from gcsplan.cad.dxf import figure_dxf
from gcsplan.cad.freecad.formulas import Untranslatable, formula
from gcsplan.language import parse
from gcsplan.model.expressions import evaluate

S0, E0, C0, S1, E1, C1 = ((index, part) for index in (0, 1) for part in (START, END, CENTER))
FLAT, BEND = segment(1, 2, 5, 2), arc(5, 4, 2, -90, 30)


def planned(elements, *constraints, **options):
    sketch = only_sketch(freecad(elements, constraints, **options))
    assert sketch.complete
    return gcsplan.decompose(gcsplan.parse(sketch.text))


def counts(plan):
    return plan.diagnosis.dof + plan.diagnosis.motions, plan.diagnosis.redundancy


def on_x(x):
    return constrain("DistanceX", S1, value=x)


@pytest.mark.parametrize(("flags", "y"), [(1, 5), (2, -1)])
def test_a_stored_side_overrules_the_drawing_and_a_gap_has_no_sign(flags, y):
    gap = constrain("Distance", S1, 0, value=3, Orientation=flags, Name="d")
    plan = planned([FLAT, point(3, 5)], constrain("Block", 0), on_x(3), gap)
    assert [each["Point2"][1] for each in plan.solutions()] == pytest.approx([y])
    assert plan.solve({"d": -3})["Point2"][1] == pytest.approx(y)


@pytest.mark.parametrize(("flags", "gap", "y"), [(6, 1, 1), (6, 3, 3), (5, 1, 3), (10, 1, -1)])
def test_a_line_may_cut_a_circle_beyond_its_centre(flags, gap, y):
    constraints = constrain("DistanceX", C1, value=3), constrain("Radius", 1, value=2)
    apart = constrain("Distance", 1, 0, value=gap, Orientation=flags)
    plan = planned([FLAT, circle(3, 1, 2)], constrain("Block", 0), *constraints, apart)
    assert plan.solve()["Edge2_center"][1] == pytest.approx(y)


@pytest.mark.parametrize(
    ("elements", "kind", "ends", "turn"),
    [
        ([FLAT, BEND], "Tangent", [E0, S1], -90),
        ([BEND, segment(5, 2, 1, 2)], "Tangent", [S0, S1], 90),
        ([BEND, arc(5, 1, 1, 90, 200)], "Tangent", [S0, S1], 90),
        ([FLAT, segment(5, 2, 9, 2)], "Tangent", [E0, S1], -90),
        ([FLAT, segment(5, 2, 5, 6)], "Perpendicular", [E0, S1], 90),
        ([BEND, segment(5, 2, 5, 0)], "Perpendicular", [S0, S1], 270),
        ([segment(5, 2, 5, 0), BEND], "Perpendicular", [S0, S1], 90),
    ],
)
def test_a_value_says_which_way_two_ends_run(elements, kind, ends, turn):
    for value, is_right in ((turn, True), (turn - 180, False), (0, True)):
        sketch = only_sketch(freecad(elements, [constrain(kind, *ends, value=math.radians(value))]))
        assert (broken_as_saved(sketch) == []) == is_right


def test_two_points_lie_square_to_a_line():
    elements = [segment(0, 0, 4, 3), segment(0, 5, 3, 1)]
    sketch = only_sketch(freecad(elements, [constrain("Perpendicular", S1, E1, 0)]))
    assert stated(sketch, "Constraint1") == ["perpendicular(Edge2_start_to_Edge2_end, Edge1)"]


def test_a_block_holds_only_what_other_constraints_leave_free():
    level, length = constrain("Horizontal", 0), constrain("Distance", 0, value=4, Name="d")
    plan = planned([FLAT], constrain("Block", 0), level, length)
    assert counts(plan) == (0, 0)
    assert plan.solve({"d": 6}).coordinates() == pytest.approx(np.array([(-1, 2), (5, 2)]))
    sketch = only_sketch(
        freecad([BEND, FLAT], [constrain("Block", 0), constrain("Coincident", S0, E1)])
    )
    assert stated(sketch, "Constraint1") == ["fix(Edge1)"]


@pytest.mark.parametrize(("end", "start"), [((5, 5), (5 - 27**0.5, 2)), ((4, 6), (1, 6 - 27**0.5))])
def test_a_blocked_line_grows_as_it_does_in_freecad(end, start):
    plan = planned(
        [segment(1, 2, *end)], constrain("Distance", 0, value=5, Name="d"), constrain("Block", 0)
    )
    assert plan.solve({"d": 6}).coordinates() == pytest.approx(np.array([start, end]))


@pytest.mark.parametrize("is_stated", [True, False])
def test_an_arc_with_symmetric_ends_has_its_centre_on_the_mirror_once(is_stated):
    on_axis = [constrain("PointOnObject", C0, V_AXIS)] * is_stated
    assert counts(
        planned([arc(0, 5, 6, 30, 150)], constrain("Symmetric", S0, E0, V_AXIS), *on_axis)
    ) == (3, 0)


def test_the_members_of_a_group_follow_its_handle():
    group = constrain("Group", 0, 1, 2, ElementIds="0 1 2 3", ElementPositions="0 0 0 0")
    plan = planned(
        [segment(0, 0, 0, 10), FLAT, BEND, circle(6, 8, 2)],
        constrain("Coincident", S0, ROOT),
        constrain("Angle", 0, value=90, Name="turn"),
        constrain("Distance", 0, value=10, Name="d"),
        constrain("Radius", 3, value=2),
        group,
    )
    figure = plan.solve({"d": 20, "turn": 180})
    assert counts(plan) == (0, 0) and figure["Edge4"]["radius"] == pytest.approx(4)
    assert [*figure["Edge4_center"], *figure["Edge3_start"]] == pytest.approx([-16, 12, -4, 10])


def flagged(geometry, **attributes):
    extension = element("GeoExtensions", element("GeoExtension", **attributes))
    return geometry.replace("</Geometry>", extension + "</Geometry>")


def test_a_profile_leaves_out_construction_and_external_geometry_that_is_not_defining():
    elements = [FLAT, flagged(circle(0, 0, 1), geometryModeFlags="0010")]
    external = [flagged(BEND, Flags=1), flagged(segment(0, 2, 9, 2), Flags=0)]
    text = only_sketch(
        freecad(elements, [constrain("PointOnObject", S0, -4)], external=external)
    ).text
    drawing = ezdxf.read(
        io.StringIO(figure_dxf(parse(text), gcsplan.decompose(gcsplan.parse(text)).solve()))
    )
    layers = sorted(
        (x.dxf.layer, x.dxftype()) for x in drawing.modelspace() if x.dxftype() != "POINT"
    )
    assert layers == [
        ("CONSTRUCTION", "CIRCLE"),
        ("CONSTRUCTION", "LINE"),
        ("CURVES", "ARC"),
        ("CURVES", "LINE"),
    ]


def spline(poles, knots, degree=2, periodic=0):
    inner = "".join(element("Pole", X=x, Y=y, Weight=w) for x, y, w in poles)
    inner += "".join(element("Knot", Value=value, Mult=copies) for value, copies in knots)
    return geometry("BSplineCurve", inner, Degree=degree, IsPeriodic=periodic)


POLES = [(5, 2, 1), (7, 2, 1), (9, 6, 1), (5, 8, 1)]
OPEN, CLOSED = (
    spline(POLES, [(0, 3), (1, 1), (2, 3)]),
    spline(POLES, [(k, 1) for k in range(5)], 2, 1),
)
UPRIGHT = {"CenterX": 1, "CenterY": 2, "AngleXU": math.pi / 2}
RADII, SPAN = {"MajorRadius": 5, "MinorRadius": 3}, {"StartAngle": 0, "EndAngle": 1}
OVAL = geometry("Ellipse", **UPRIGHT, **RADII)
HYPERBOLA = geometry("ArcOfHyperbola", **UPRIGHT, **SPAN, MajorRadius=4, MinorRadius=3)
PARABOLA = geometry("ArcOfParabola", **UPRIGHT, **SPAN, Focal=2)


def internal(kind, index=-1):
    return constrain(
        "InternalAlignment", 1, 0, InternalAlignmentType=kind, InternalAlignmentIndex=index
    )


WITH_CURVES = [
    ([OVAL, segment(1, -3, 1, 7)], [internal(1)], 5),
    ([OVAL, segment(-2, 2, 4, 2)], [internal(2)], 5),
    ([OVAL, point(1, -2)], [internal(4)], 5),
    ([OVAL, segment(4, 0, 4, 1)], [constrain("Tangent", 0, 1)], 8),
    (
        [OVAL, geometry("ArcOfEllipse", CenterX=0, CenterY=0, **RADII, **SPAN)],
        [constrain("Equal", 0, 1)],
        10,
    ),
    (
        [OVAL, segment(1, 7, 2, 8)],
        [constrain("PointOnObject", S1, 0), constrain("Angle", 0, 1, S1, value=-135)],
        7,
    ),
    ([HYPERBOLA, segment(1, 6, 1, -2)], [internal(5)], 7),
    ([HYPERBOLA, segment(-2, 6, 4, 6)], [internal(6)], 7),
    ([HYPERBOLA, point(1, 7)], [internal(7)], 7),
    ([HYPERBOLA, segment(1, 6, 1, 9)], [constrain("Perpendicular", S0, S1)], 8),
    ([PARABOLA, segment(1, 2, 1, 4)], [internal(11)], 6),
    ([PARABOLA, point(0, 2.125)], [constrain("Coincident", E0, S1)], 6),
    ([OPEN, circle(7, 2, 1)], [internal(9, 1), constrain("Weight", 1, value=1)], 11),
    (
        [OPEN, point(0, 0), segment(7, 2, 9, 6)],
        [internal(10, 1), constrain("Tangent", S1, 2)],
        14,
    ),
    ([OPEN, FLAT], [constrain("Tangent", S0, E1)], 13),
    ([OPEN, segment(8, 4, 6, 5)], [constrain("Perpendicular", 0, 1, S1)], 14),
    ([CLOSED, point(6, 2)], [constrain("Coincident", S0, S1)], 12),
    ([CLOSED, point(8, 4)], [constrain("PointOnObject", S1, 0), constrain("Block", 0)], 1),
]


@pytest.mark.parametrize(("elements", "constraints", "freedoms"), WITH_CURVES)
def test_curves_hold_as_saved_and_have_their_freedoms(elements, constraints, freedoms):
    assert broken_as_saved(only_sketch(freecad(elements, constraints)), 1e-8) == []
    assert counts(planned(elements, *constraints)) == (freedoms, 0)


@pytest.mark.parametrize(
    ("geometry", "is_modelled"),
    [
        (circle(3, 4, 0), True),
        (arc(3, 4, 0, 0, 90), True),
        (segment(3, 4, 3, 4), True),
        (geometry("Ellipse", **UPRIGHT, MajorRadius=0, MinorRadius=0), True),
        (geometry("Ellipse", **UPRIGHT, MajorRadius=1e5, MinorRadius=0), True),
        (circle("nan", 4, 1), False),
        (geometry("ArcOfHyperbola", **UPRIGHT, **RADII, StartAngle=0, EndAngle=800), False),
        (spline(POLES, [(0, 3), (2, 3)]), False),
        (spline([(5, 2, 1), (7, 2, -1)], [(0, 2), (2, 2)], 1), False),
    ],
)
def test_a_degenerate_element_does_not_stop_its_sketch(geometry, is_modelled):
    sketch = only_sketch(freecad([FLAT, geometry], [constrain("Distance", 0, value=4, Name="d")]))
    assert sketch.complete == is_modelled
    figure = gcsplan.decompose(gcsplan.parse(sketch.text)).solve({"d": 6})
    assert math.dist(figure["Edge1_start"], figure["Edge1_end"]) == pytest.approx(6)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2 ^ 2", 4),
        ("2 ^ 1 ^ 2", 4),
        ('1 ft + 500 um + 1,5 cm + 2"', 304.8 + 0.5 + 15 + 50.8),
        ("max(x; 2; 1) + min(x, 2)", 5),
        ("hypot(x; 4) + cath(5; x) + pow(2; x)", 17),
        ("mod(-7; x) + 7 % x * 10", 9),
        ("round(2.5) + round(-x / 2) * 10 + ceil(x) * 100 + trunc(-1.7) + floor(-0.1)", 281),
        ("x > 3 ? 1 : x >= 3 ? 2 : 3", 2),
        ("(x == 3 ? 1 : 0) + (x != 3 ? 10 : 0) + (x < 3 ? 100 : 0) + (x - 3 ? 5 : 7)", 8),
        ("sin(30 °) + cos(pi * 1 rad) + x * mm", 2.5),
        ("sum(A1:B2) + average(x; 5)", 16),
    ],
)
def test_a_formula_has_the_value_that_freecad_gives_it(text, value):
    assert evaluate(formula(text, lambda _: 3.0), "mm", None) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["", "1 +", "Other#Sheet.x", "min()", "(" * 99, "mod(" * 9 + "1" + "; 2)" * 9]
)
def test_other_formulas_are_refused(text):
    with pytest.raises(Untranslatable):
        formula(text, lambda _: 3.0)


def item(name, **properties):
    listed = "".join(element("Property", inner, name=key) for key, inner in properties.items())
    return element("Object", element("Properties", listed), name=name)


def test_cells_and_variables_become_params_under_their_own_names():
    cells = {
        "A1": ("=wall * 2", "width"),
        "A2": ("=Set.wall", "wall"),
        "A3": ("=A3", "loop"),
        "B1": ("1", ""),
    }
    listed = "".join(element("Cell", address=a, content=c, alias=n) for a, (c, n) in cells.items())
    sheet = item("Sheet", Label=element("String", value="my sizes"), cells=element("Cells", listed))
    sizes = [("Distance", 0, 4, "width"), ("DistanceX", S0, 1, ""), ("DistanceY", S0, 2, "")]
    formulas = {
        ".Constraints.width": "<<my sizes>>.width",
        "Constraints[1]": "Sheet.wall - Sheet.B1",
        "Constraints[2]": "Sheet.loop",
    }
    constraints = [constrain(kind, at, value=value, Name=name) for kind, at, value, name in sizes]
    data = document(
        sheet,
        item("Set", wall=element("Float", value=2)),
        sketch_object([FLAT], constraints, formulas=formulas),
    )
    types = element("Objects", element("Object", name="Set", type="App::VarSet")).encode()
    sketch = only_sketch(data.replace(b"<ObjectData>", types + b"<ObjectData>"))
    assert set(parse(sketch.text).params) == {"width", "wall", "wall_2", "my_sizes_B1"}
    assert sketch.notes[0].endswith("Constraint3.")
    figure = gcsplan.decompose(gcsplan.parse(sketch.text)).solve({"wall": 3})
    assert figure["Edge1_start"] == pytest.approx([2, 2])
    assert math.dist(figure["Edge1_start"], figure["Edge1_end"]) == pytest.approx(6)


# A slanted edge, and half a circle that is tilted by 60 degrees, both moved by (10, 0, 0).
SOLID = b"""CASCADE Topology V1, (c) Matra-Datavision
Locations 1
1
1 0 0 10  0 1 0 0  0 0 1 0
Curve2ds 0
Curves 2
1 0 0 7 0.6 0.8 0
2 0 0 0 0 -0.8660254037844386 0.5 1 0 0 0 0.5 0.8660254037844386 4
Surfaces 0
TShapes 4
Ve
1e-07
3 4 7
0 0

0101101
*
Ed
 1e-07 1 1 0
1  1 0 0 5
0

0101000
-4 0 *
Ed
 1e-07 1 1 0
1  2 0 0 3.141592653589793
0

0101000
*
Co

1100000
+3 0 +2 0 *

+1 1
"""


def with_solid(elements, constraints, part, solid=SOLID):
    links = element("LinkSubList", element("Link", obj="Pad", sub=part))
    place = element("PropertyPlacement", Px=10, Py=-1, Pz=0, Q0=0, Q1=0, Q2=0, Q3=1)
    more = element("Property", links, name="ExternalGeometry") + element(
        "Property", place, name="Placement"
    )
    sketch = sketch_object(elements, constraints).replace("</Properties>", more + "</Properties>")
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(
            "Document.xml", document(item("Pad", Shape=element("Part", file="solid.brp")), sketch)
        )
        archive.writestr("solid.brp", solid)
    return stream.getvalue()


def linked(*arguments):
    return read_sketches(with_solid(*arguments), "test")[0]


# Samples for the fuzzer.
SKETCHES = [
    *[freecad(elements, constraints) for elements, constraints, _ in WITH_CURVES],
    *[
        with_solid([point(0, 3)], [constrain("PointOnObject", S0, -3)], x)
        for x in ("Edge1", "Edge2")
    ],
    freecad([FLAT, BEND, OPEN], [constrain("Group", 0, 1, 2), constrain("Block", 0)]),
    freecad(
        [FLAT],
        [constrain("Distance", 0, value=4)],
        formulas={"Constraints[0]": "1 > 2 ? 3 : max(4; 1 mm)"},
    ),
]


@pytest.mark.parametrize(
    ("part", "saved", "edited"), [("Edge1", (3, 5), (1.5, 3)), ("Edge2", (0, 3), (2.4, 2.6))]
)
def test_an_external_edge_is_projected_from_its_solid(part, saved, edited):
    constraints = (
        constrain("PointOnObject", S0, -3),
        constrain("DistanceX", S0, value=saved[0], Name="x"),
    )
    sketch = linked([point(*saved)], constraints, part)
    assert "from the solids" in sketch.notes[0] and len(sketch.notes) == 1
    figure = gcsplan.decompose(gcsplan.parse(sketch.text)).solve({"x": edited[0]})
    assert figure["Point1"] == pytest.approx(edited)


def test_a_straight_external_spline_is_a_line_and_has_no_ends():
    straight = spline([(0, 2, 1), (1, 2, 1)], [(0, 2), (1, 2)], 1)
    assert counts(planned([FLAT], constrain("PointOnObject", E0, -3), external=[straight])) == (
        3,
        0,
    )


def test_an_external_vertex_is_projected_too():
    sketch = linked([point(9, 9)], [constrain("DistanceX", (-3, START), S0, value=6)], "Vertex1")
    assert parse(sketch.text).objects["ExternalPoint1"].sketch == (3, 5)


@pytest.mark.parametrize("solid", [b"", SOLID[:200], SOLID.replace(b"0.6 0.8", b"0.8 0.6")])
@pytest.mark.parametrize(
    ("edge", "slope"), [(segment(3, 0, 3, 5), "level"), (segment(0, 5, 3, 5), "upright")]
)
def test_without_a_solid_that_fits_an_edge_is_guessed_level_or_upright(solid, edge, slope):
    is_upright = slope == "level"
    constraints = [
        constrain("Vertical" if is_upright else "Horizontal", 0),
        constrain("PointOnObject", S0, H_AXIS if is_upright else V_AXIS),
        constrain("DistanceX" if is_upright else "DistanceY", S0, value=3 if is_upright else 5),
        constrain("PointOnObject", E0, -3),
    ]
    sketch = linked([edge], constraints, "Edge1", solid)
    assert f"guessing ExternalEdge1 {slope}" in " ".join(sketch.notes)
    assert counts(gcsplan.decompose(gcsplan.parse(sketch.text))) == (0, 0)
