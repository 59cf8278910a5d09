"""What `check` says about the gallery, and about one problem of each kind that it explains."""

import itertools
import json
import math

import pytest
from diagnoses import braced_strip
from families import strip
from support import EXPECTED, GALLERY, REAL, gallery_text, needs_real_files, run

import gcsplan
from gcsplan.analysis.witness.degeneracy import shows_figure
from gcsplan.cli.reports import diagnosis as diagnosis_report


def diagnose(text):
    return gcsplan.diagnose(gcsplan.parse(text))


def framework(points, bars, wrong=None, sketched=True):
    lines = [f"space {len(next(iter(points.values())))}"]
    lines += [f"point {name}" + f" ~ {at}" * sketched for name, at in points.items()]
    for a, b in bars:
        length = math.dist(points[a], points[b]) * (1.02 if (a, b) == wrong else 1)
        lines.append(f"{a}{b}: distance({a}, {b}) = {length!r}")
    return "\n".join(lines) + "\n"


KEYS = {"dependencies", "consistent", "movable", "rigid_parts"}


@pytest.mark.parametrize("name", [name for name in EXPECTED if KEYS & set(EXPECTED[name])])
def test_gallery(name):
    expected, result = EXPECTED[name], run("check", GALLERY / name, "--json")
    document = json.loads(result.stdout)
    assert result.exit_code == (expected.get("consistent") is False)
    spare = set(expected.get("may_also_name", ()))
    if "dependencies" in expected:
        found = [sorted(set(each["constraints"]) - spare) for each in document["dependencies"]]
        assert sorted(found) == sorted(map(sorted, expected["dependencies"]))
    if "consistent" in expected:
        assert {each["consistent"] for each in document["dependencies"]} == {expected["consistent"]}
    for key in {"movable", "rigid_parts"} & set(expected):
        assert document[key] == expected[key]


def test_a_conflict_says_what_would_mend_it():
    report = run("check", GALLERY / "conflict.gcs").stdout
    assert "line 17  w2: length(top) = 120" in report
    assert "the others force length(top) = 100; the file says 120" in report
    assert "the others force length(bottom) = 120; the file says 100" in report
    assert report.splitlines()[-1].startswith("Next: change w2 to length(top) = 100")


@pytest.mark.parametrize("sketched", [True, False])
def test_every_mend_mends(sketched):
    points = {"A": (0, 0), "B": (4, 0), "C": (5, 3), "D": (1, 2)}
    text = framework(points, itertools.combinations(points, 2), ("A", "C"), sketched)
    (dependency,) = diagnose(text).dependencies
    assert len(dependency.mends) == 6
    for mend in dependency.mends:
        lines = [line for line in text.splitlines() if not line.startswith(mend.constraint)]
        mended = diagnose("\n".join([*lines, f"{mend.measure} = {mend.forced}"]))
        assert [each.consistent for each in mended.dependencies] == [True]


def test_a_conflict_without_dimensions_is_measured():
    text = "point A ~ (0, 0)\npoint B ~ (3, 4)\nfix(A, B)\nsame: coincident(A, B)"
    (dependency,) = diagnose(text).dependencies
    assert dependency.mends == (("same", "distance(A, B)", 5, 0),)


def test_a_conflict_of_one_names_its_cause():
    text = "point A, B\nh: horizontal(A, B)\nv: vertical(A, B)\ndistance(A, B) = 2"
    assert diagnose(text).dependencies[0].constraints == ("h", "v", "line 4")
    assert diagnose("point A\nparam p = 1\np = 2").dependencies[0].mends == ()


def test_partial_redundancy():
    assert "(1 of its 2 equations)" in run("check", GALLERY / "d_shaft.gcs").stdout
    dependencies = diagnose(gallery_text("rectangle_3d.gcs")).dependencies
    sets = [set(each.constraints) for each in dependencies]
    assert len(sets) == 3
    assert not any(a < b for a, b in itertools.permutations(sets, 2))
    assert set().union(*sets) == {f"line {number}" for number in range(12, 17)}


def test_one_wrong_dimension_among_many():
    diagnosis = diagnose(braced_strip(1000, wrong=604))
    (conflict,) = [each for each in diagnosis.dependencies if not each.consistent]
    assert conflict.consistent is False
    assert "p603_p604" in conflict.constraints
    assert len(conflict.constraints) < 10
    assert len(diagnosis.dependencies) == 199


def test_many_dependencies_are_summarised():
    report = run("check", "-", stdin=braced_strip(200)).stdout
    assert "39 dependencies in all" in report
    assert len(report.splitlines()) < 40


@needs_real_files
def test_a_protein():
    diagnosis = gcsplan.diagnose(gcsplan.load(REAL / "proteins/1crn.gcs"))
    sizes = [len(each.constraints) for each in diagnosis.dependencies if each.consistent]
    assert len(sizes) == 438
    assert sizes.count(10) > 400


APEX = "point A ~ (0, 0)\npoint B ~ (3, 0)\npoint C ~ (1, 1)\npoint D ~ (1, -2)\n"
APEX += "AC: distance(A, C) = 1\nBC: distance(B, C) = 1\n"


@pytest.mark.parametrize(
    ("rest", "behind"),
    [
        ("AB: distance(A, B) = 3\nAD: distance(A, D) = 2\nBD: distance(B, D) = 2.5", {"AB"}),
        ("AB: distance(A, B) = 3\nfix(A)\nhorizontal(A, B)\nfix(D)", {"AB"}),
        ("a: fix(A)\nb: fix(B)\ndistance(A, D) = 2\ndistance(B, D) = 2.5", {"a", "b"}),
        (
            "point E ~ (1.5, 3)\nDE: distance(D, E) = 4\nAD: distance(A, D) = 2.5\n"
            "AE: distance(A, E) = 2.5\nBD: distance(B, D) = 2.5\nBE: distance(B, E) = 2.5\n"
            "orientation(D, E, A) * orientation(D, E, B) < 0\n"
            "point F ~ (5, 5)\ndistance(F, B) = 4\ndistance(F, E) = 4",
            {"DE", "AD", "AE", "BD", "BE"},
        ),
    ],
)
def test_blame_from_a_saved_plan(rest, behind):
    plan = run("decompose", "-", "--format", "json", stdin=APEX + rest).stdout
    for source in (APEX + rest, plan):
        failure = json.loads(run("solve", "-", "--json", stdin=source).stdout)["failure"]
        assert set(failure["constraints"]) == {"AC", "BC"} | behind
        assert "AC + BC = 2 cannot reach AB = 3" in failure["reason"]


def test_gallery_blame():
    failure = json.loads(run("solve", GALLERY / "no_triangle.gcs", "--json").stdout)["failure"]
    assert failure["constraints"] == EXPECTED["no_triangle.gcs"]["blame"]


def test_a_circle_that_misses_a_line():
    (warning,) = diagnose(gallery_text("double_root.gcs").replace("y = 4", "y = 5")).warnings
    assert "a circle of radius 4, and on a line that passes 5 from its centre" in warning


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        (gallery_text("dangling.gcs"), "E turns about C"),
        (gallery_text("double_banana.gcs"), "parts 1 and 2 hinge about N–S"),
        (APEX.split("AC")[0] + "fix(A, B, D)\nline L(A, D)\non(C, L)", "C slides along L"),
        ("point A ~ (0, 0)\npoint B ~ (1, 0)\nfix(A)\nhorizontal(A, B)", "B slides horizontally"),
        ("point A ~ (0, 0)\ncircle K(A) ~ 2\nfix(A)", "K changes in radius"),
    ],
)
def test_movements(text, sentence):
    assert sentence in diagnose(text).movements


@pytest.mark.parametrize(
    "text",
    [
        gallery_text("dangling.gcs"),
        gallery_text("slot.gcs").replace("radius(left) = r", ""),
        "line L, M, N\nangle(L, M) = 50\nangle(M, N) = 60",
        "space 3\nline L, M\nplane P\npoint A",
        "space 3\nplane P, Q, R, S",
        "point A, B, C, D\nvar t ~ 2\ncircle K(A)",
    ],
)
def test_printed_suggestions_can_be_appended(text):
    lines = run("check", "-", "--suggest", stdin=text).stdout
    mended = diagnose(f"{text}\n{lines}")
    assert (mended.status, mended.warnings) == ("well-constrained", [])


def test_suggestions_for_a_long_chain():
    lines = strip(300).text().split("\n")
    text = "\n".join(line for i, line in enumerate(lines) if "distance" not in line or i % 9)
    mended = diagnose("\n".join([text, *diagnose(text).suggestions]))
    assert mended.status == "well-constrained"


def test_suggestions_are_a_draughtsmans():
    text = gallery_text("dangling.gcs").replace("length(bottom) = 100", "").split("point E")[0]
    assert diagnose(text).suggestions == ["length(bottom) = 100"]


def bennett():
    """Two points on each of four hinges; a line-symmetric loop of skew axes."""
    corners = [(2.0, 0.0, 1.0), (0.5, 3.0, -1.0), (-2.0, 0.0, 1.0), (-0.5, -3.0, -1.0)]
    points = {}
    for i, here in enumerate(corners):
        u, v = ([a - b for a, b in zip(corners[j % 4], here)] for j in (i - 1, i + 1))
        axis = [u[k - 2] * v[k - 1] - u[k - 1] * v[k - 2] for k in range(3)]
        points[f"A{i}"], points[f"B{i}"] = here, tuple(x + n / 9 for x, n in zip(here, axis))
    bars = [(f"A{i}", f"B{i}") for i in range(4)]
    bars += [(f"{p}{i}", f"{q}{(i + 1) % 4}") for i in range(4) for p in "AB" for q in "AB"]
    return framework(points, bars)


def parallel_links():
    points = {"A": (0, 0), "B": (4, 0), "C": (2, 1), "D": (1, 3), "E": (5, 3), "F": (3, 4)}
    return framework(points, ["AB", "BC", "AC", "DE", "EF", "DF", "AD", "BE", "CF"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (framework({"A": (0, 0), "B": (3, 0), "C": (1, 0)}, ["AB", "AC", "BC"]), "A, B, C is flat"),
        (gallery_text("double_root.gcs"), "double root"),
        (parallel_links(), "mobile"),
        (bennett(), "mobile"),
    ],
)
def test_special_values(text, words):
    diagnosis = diagnose(text)
    assert diagnosis.dof == 0
    assert words in diagnosis.warnings[0]


@pytest.mark.parametrize("name", ["slot.gcs", "prism.gcs", "double_banana.gcs", "pocket.gcs"])
def test_ordinary_values_get_no_warning(name):
    assert diagnose(gallery_text(name)).warnings == []


def test_the_counts_cost_no_plan(monkeypatch):
    monkeypatch.setattr("gcsplan.pipeline.evaluation.plan", None)
    assert "over-constrained" in repr(diagnose(gallery_text("conflict.gcs")))


def test_colour_is_for_terminals(monkeypatch):
    assert "\x1b" not in run("check", GALLERY / "conflict.gcs").stdout
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert diagnosis_report.wants_colour()
    monkeypatch.setenv("NO_COLOR", "1")
    assert not diagnosis_report.wants_colour()
    diagnosis = diagnose(gallery_text("conflict.gcs"))
    assert "\x1b[31m" in diagnosis_report.diagnosis_report(diagnosis, "f", "f", colour=True)


def test_structural():
    result = run("check", GALLERY / "conflict.gcs", "--structural", "--json")
    assert json.loads(result.stdout)["format"] == "gcsplan.structure"
    assert run("check", GALLERY / "conflict.gcs", "--structural", "--suggest").exit_code == 2


def test_a_set_that_conflicts_only_among_its_incidences_names_them():
    text = (
        "point A ~ (0, 0), B ~ (0.1, 0), C ~ (0, 3), D ~ (4, 3)\nsegment S(A, B), T(C, D)\n"
        "joined: coincident(A, B)\nequal(S, T)\nlength(T) = 4\n"
    )
    assert "it holds on its own, but not with joined" in run("check", "-", stdin=text).stdout


@pytest.mark.parametrize(
    ("points", "constraints", "shows"),
    [
        ("A ~ (0, 0), B ~ (0, 0), C ~ (4, 0)", "coincident(A, B)", True),
        ("A ~ (0, 0), B ~ (1, 0), C ~ (4, 0), D ~ (4, 0)", "fix(A, B, C)\ncoincident(C, D)", True),
        ("A ~ (0, 0), B ~ (1, 0), C ~ (4, 0)", "fix(A, B)", False),
        ("A ~ (0, 0), B ~ (0, 0), C ~ (4, 0)", "horizontal(A, B)", False),
    ],
)
def test_points_in_line_show_their_figure_only_if_they_must_lie_so(points, constraints, shows):
    system = gcsplan.parse(f"point {points}\n{constraints}")._structure.system
    assert shows_figure(system) is shows


def test_a_solution_is_not_called_singular_for_having_turned_from_its_sketch():
    """The lines end up along the vector by which their parallelism was probed in the sketch."""
    for y, z in ((4, 0), (0, 4)):
        diagnosis = diagnose(
            "space 3\npoint A ~ (0, 0, 0), B ~ (4, 0, 0), C ~ (1, 1, 1), D ~ (5, 1, 1)\n"
            f"segment S(A, B), T(C, D)\nfix(A, C)\nB.x = 0\nB.y = {y}\nB.z = {z}\n"
            "parallel(S, T)\nlength(T) = 4\n"
        )
        assert (diagnosis.status, diagnosis.warnings) == ("well-constrained", [])
