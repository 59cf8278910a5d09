"""Each method on the gallery, and the options that show it at work."""

import csv
import io
import itertools
import json

import families
import pytest
from support import EXPECTED, GALLERY, ROOT, run
from test_methods_random import framework
from validator import solved_shape, validate, validated_plan

import gcsplan
from gcsplan.planner.methods import METHODS
from gcsplan.planner.steps.blocks import Unmatched

# Drawn far from any solution, so which one is nearest depends on the path that leads to it.
ROUGHLY_SKETCHED = ("backtrack", "frame7", "frame8", "planar_platform", "stewart")


def load(name):
    return gcsplan.load(GALLERY / f"{name}.gcs")


def largest(name, method, **options):
    return validated_plan(load(name), method, **options).largest_block


def narration(problem, method, **options):
    lines = []
    gcsplan.decompose(problem, method, trace=lines.append, **options)
    return [" ".join(line.split()) for line in lines]


@pytest.mark.parametrize("name", sorted(EXPECTED))
def test_every_method_on_the_gallery(name):
    problem = gcsplan.load(GALLERY / name)
    plans = {method: validated_plan(problem, method) for method in METHODS}
    assert plans["auto"].largest_block == min(plan.largest_block for plan in plans.values())
    baseline = solved_shape(problem, plans["none"])
    for method, plan in plans.items():
        limit = EXPECTED[name].get("largest_block", {}).get(method, plan.largest_block)
        assert plan.largest_block <= limit
        shape = solved_shape(problem, plan)
        assert (shape is None) == (baseline is None), method
        if (
            shape is not None
            and not problem._structure.dof
            and not name.startswith(ROUGHLY_SKETCHED)
        ):
            assert shape == pytest.approx(baseline, abs=1e-5), method


def test_the_figures_of_the_thesis():
    assert [largest("ponts", m) for m in ("none", "dm", "openplan", "far")] == [27, 14, 14, 2]
    assert [largest("ponts", m, refine=False) for m in ("ca", "far")] == [6, 2]
    assert [largest("ponts_x3", m) for m in ("dm", "openplan", "ca", "far")] == [50, 50, 6, 2]
    assert [largest("directions_first", m) for m in ("openplan", "auto")] == [2, 2]
    assert largest("directions_first", "ca", refine=False) > 2


def test_ca_solves_ponts_as_the_thesis_does():
    plan = gcsplan.decompose(load("ponts"), "ca", refine=False)
    assert sorted(step.size for step in plan.steps if step.size) == [1] * 3 + [2] * 9 + [6]
    assert narration(load("ponts"), "ca")[-2] == "fusion K1, K2, K3"


def test_mfa_needs_a_rigid_interior_and_ca_stands_in():
    text = families.Framework(
        [[0, 0], [2, 0.2], [1, 1.6], [3, 1.8], [5, 0], [7, 1], [6, 3]],
        [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (4, 5), (4, 6), (5, 6), (0, 4), (1, 5), (3, 6)],
    ).text(held=False)
    alone, helped = (narration(gcsplan.parse(text), method) for method in ("mfa", "ca+mfa"))
    assert any("not possible" in line for line in alone)
    assert not any("not possible" in line for line in helped)


@pytest.mark.parametrize("method", ["ca", "fa", "mfa", "ca+mfa", "far"])
def test_only_ca_shares_no_object_and_copies_add_no_solution(method):
    plan = gcsplan.decompose(load("ponts"), method)
    copies = [step for step in plan.steps if "C" in step.places and step.size]
    assert (len(copies) == 1) == (method == "ca")
    problem = gcsplan.parse(framework(3, 2, 7))
    counts = [len(list(gcsplan.decompose(problem, m).solutions())) for m in (method, "dm")]
    assert counts[0] == counts[1]


@pytest.mark.parametrize("method", ["ca", "far"])
def test_minimum_dense_takes_the_smallest_part_first(method):
    bars = [(a, b) for a, b in itertools.combinations(range(6), 2) if a + b != 5]
    bars += [(6, 7), (6, 8), (7, 8), (6, 9), (7, 9), (8, 9), (0, 6)]
    points = [[i % 3 + 0.1 * i * i, i * i % 7, i**3 % 5] for i in range(10)]
    problem = gcsplan.parse(families.Framework(points, bars).text(held=False))
    first = narration(problem, method, fusion="minimum")[0]
    assert first.startswith("fusion")
    assert first.count(",") == (2 if method == "ca" else 3)


@pytest.mark.parametrize("method", ["ca", "fa", "mfa", "ca+mfa"])
def test_a_free_radius_is_handed_to_dm(method):
    assert (
        f"{method} hands" in run("decompose", GALLERY / "apollonius.gcs", "--method", method).stdout
    )
    assert not gcsplan.decompose(load("ponts"), method)._construction.notes


def test_openplan_says_when_it_is_not_exact():
    assert not gcsplan.decompose(load("ponts"), "openplan")._construction.notes
    assert "heuristic" in gcsplan.decompose(load("ponts_x3"), "openplan")._construction.notes[0]


CHAIN = """
point A ~ (0, 0)
point B ~ (1, 2)
point C ~ (3, 3)
point D ~ (5, 2)
fix(A)
distance(A, B) = 2.2
distance(B, C) = 2.3
distance(C, D) = 2.1
"""


@pytest.mark.parametrize("method", METHODS)
def test_picked_values_are_kept_as_sketched(method):
    plan = validated_plan(gcsplan.parse(CHAIN), method, drive=["B.x", "D"])
    solution = plan.solve()
    assert [solution["B"][0], *solution["D"]] == pytest.approx([1, 5, 2])
    assert "no pick is still open" in plan._construction.notes


def test_drive_says_what_is_open_and_what_is_not():
    shown = run("decompose", "-", "--drive", "B.x", "C.y", stdin=CHAIN).stdout
    assert "1 more can be picked; still open: D.x, D.y" in shown
    for name, complaint in [("A.x", "cannot be driven"), ("B.x,B.y", "B.y cannot"), ("B.z", "no ")]:
        result = run("decompose", "-", "--drive", name, stdin=CHAIN)
        assert result.exit_code == 2
        assert complaint in result.stderr


@pytest.mark.parametrize("option", [{"method": "cfc"}, {"rigidity": "x"}, {"fusion": "least"}])
def test_unknown_choices_are_errors(option):
    with pytest.raises(gcsplan.InputError):
        gcsplan.decompose(load("triangle"), **option)


@pytest.mark.parametrize("method", ["far", "fa"])
def test_trace_leaves_the_plan_as_it_is(method):
    arguments = "decompose", GALLERY / "ponts.gcs", "--method", method, "--format", "json"
    traced = run(*arguments, "--trace")
    assert traced.stdout == run(*arguments).stdout
    told = {line.split()[0] for line in traced.stderr.splitlines()}
    assert told == {"fusion", "extension", "condensation"}


def test_compare_writes_the_same_rows_in_every_format():
    files = GALLERY / "triangle.gcs", GALLERY / "conflict.gcs"
    rows = json.loads(run("compare", *files, "--json").stdout)["rows"]
    assert [row["method"] for row in rows] == [*METHODS] * 2
    assert [row["solved"] for row in rows] == [True] * 9 + [False] * 9
    assert all(row["planning_ms"] >= 0 and row["solving_ms"] >= 0 for row in rows)
    table = csv.DictReader(
        io.StringIO(run("compare", *files, "--format", "csv", "--no-times").stdout)
    )
    assert [int(row["largest_block"]) for row in table] == [row["largest_block"] for row in rows]


def test_the_table_in_the_docs_is_current(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/methods.md").read_text(encoding="utf-8")
    command, table = page.split("$ gcsplan compare ")[1].split("```")[0].split("\n", 1)
    assert run("compare", *command.split()).stdout == table


@pytest.mark.parametrize("family", [families.strip, families.sierpinski, families.tetrahedra])
def test_shuffled_families_decompose_fully(family):
    figure = family(130).shuffled()
    plan = validated_plan(gcsplan.parse(figure.text(held=False)), "auto")
    assert plan.largest_block == figure.space


@pytest.mark.parametrize("fault", ["order", "constraint", "square", "singular"])
def test_the_validator_finds_faults(fault):
    problem = load("triangle")
    plan = gcsplan.decompose(problem, "dm")
    witness = list(plan._construction.values)
    validate(problem, plan, witness)
    step = max(plan.steps, key=lambda step: step.size)
    changes = {
        "order": ("needs", ()),
        "constraint": ("constraints", ()),
        "square": ("equations", step.equations[:1]),
        "singular": ("equations", step.equations[:1] * 2),
    }
    setattr(step, *changes[fault])
    with pytest.raises(AssertionError):
        validate(problem, plan, witness)


THIN_TRIANGLE = """
point P0 ~ (-8019.056489755936, -2776.3328132151596, 4074.276823335983)
point P1 ~ (-8024.744503381467, -2782.538454240202, 4077.585320875199)
point P2 ~ (-8022.57397930552, -2778.7338845027334, 4079.721575723935)
point P3 ~ (-8022.784538203905, -2781.350310440874, 4075.9143918427853)
point P4 ~ (-8023.124991306635, -2778.757034493308, 4080.7972130455673)
point P5 ~ (-8026.402482644749, -2784.890483041707, 4078.274050453387)
point P6 ~ (-8022.9699982948805, -2781.744837848011, 4073.1123726803235)
point P7 ~ (-8022.791075289993, -2781.410951959368, 4075.267840412194)
sphere C0(P3) ~ 0.6171387414590528
sphere C1(P6) ~ 2.1353773037537485
coplanar(P0, P3, P1, P5)
on(P7, C0)
on(P7, C1)
distance(P5, P6) = 6.996954337683675
angle(P3, P5, P2) = 38.68983881173233
distance(P0, P3) = 6.4856990387078
distance(P2, P4) = 1.2292011342291498
distance(P5, P0) = 12.026564347945515
distance(P4, P5) = 7.4612119340564895
angle(P4, P1, P3) = 81.6690334998426
distance(P0, P2) = 6.955285372579771
radius(C0) = 0.6386833622916193
radius(C1) = 2.1801396862992974
param p = 2.6188230485909165
distance(P3, P6) = p
"""


@pytest.mark.parametrize("method", ["auto", "mfa"])
def test_rounding_is_not_taken_for_a_freedom(monkeypatch, method):
    """P3, P6 and P7 are rigid and carry the frame, yet elimination leaves P6 a rate of 1e-13."""
    monkeypatch.setattr("gcsplan.planner.attempts.Unmatched", ())  # no handing over to dm
    plan = validated_plan(gcsplan.parse(THIN_TRIANGLE), method)
    assert "P6" not in [driver.name for driver in plan._construction.driving]


def test_a_method_whose_block_cannot_be_matched_hands_over(monkeypatch):
    def unmatched(*_):
        raise Unmatched

    monkeypatch.setattr("gcsplan.planner.classic.steps.split", unmatched)
    plan, matched = (validated_plan(gcsplan.parse(THIN_TRIANGLE), name) for name in ("ca", "dm"))
    assert [step.text for step in plan.steps] == [step.text for step in matched.steps]
    assert plan._construction.notes[0].startswith("ca hands P0")
