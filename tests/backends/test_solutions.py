"""All solutions: published counts, counts worked out by hand, and what `complete` may claim."""

import itertools
import json
import math
import re

import numpy as np
import pytest
from families import band, strip, tetrahedra
from support import EXPECTED, REAL, gallery_text, needs_real_files, worst_violation

import gcsplan
from gcsplan.backends.enumerate.walk import Walk

COUNTS = {name: entry["count"] for name, entry in EXPECTED.items() if "count" in entry}
BASE = "point A ~ (0, 0)\npoint B ~ (4, 0)\nfix(A, B)\n"


def planned(text, method="auto"):
    return gcsplan.decompose(gcsplan.parse(text), method)


def listed(text, method="auto", **options):
    solutions = planned(text, method).solutions(**options)
    return list(solutions), solutions


def without_sketch(text):
    space = "space 3\n" if re.search(r"~ \([^,()]*,[^,()]*,", text) and "space" not in text else ""
    return space + re.sub(r" *~[^#\n]*", "", text)


def positions(solution):
    def place(value):
        return np.ravel(value.get("center", value.get("point", value.get("rotation"))))

    return np.hstack([place(v) if isinstance(v, dict) else v for v in solution.values()])


def assert_sound(text, solutions):
    problem = gcsplan.parse(text)
    assert all(worst_violation(problem, solution) < 1e-7 for solution in solutions)
    for a, b in itertools.combinations(map(positions, solutions), 2):
        assert np.abs(a - b).max() > 1e-5
    assert len({solution.branch for solution in solutions}) == len(solutions)


@pytest.mark.parametrize("name", COUNTS)
def test_published_counts(name):
    found, solutions = listed(gallery_text(name))
    assert (len(found), solutions.complete, solutions.notes) == (COUNTS[name], True, ())
    assert_sound(gallery_text(name), found)


@pytest.mark.parametrize(
    "name", [n for n in COUNTS if "~" in gallery_text(n) and "fix(" not in gallery_text(n)]
)
def test_counts_need_no_sketch(name):
    solutions = planned(without_sketch(gallery_text(name))).solutions()
    assert (solutions.count(), solutions.complete) == (COUNTS[name], True)


@pytest.mark.parametrize("method", ["far", "ca", "dm", "none"])
@pytest.mark.parametrize("name", ["apollonius.gcs", "inner_tangent.gcs", "double_root.gcs"])
def test_every_method_finds_the_same(name, method):
    found, solutions = listed(gallery_text(name), method)
    assert (len(found), solutions.complete) == (COUNTS[name], True)


@needs_real_files
def test_a_protein_and_its_mirror_image():
    solutions = gcsplan.decompose(gcsplan.load(REAL / "proteins/1crn.gcs")).solutions()
    assert (len(list(solutions)), solutions.complete) == (2, True)


@pytest.mark.parametrize("name", ["ponts.gcs", "k33.gcs", "apollonius.gcs", "slot.gcs"])
def test_the_first_is_the_sketchs_and_codes_pin_the_others(name):
    plan = planned(gallery_text(name))
    found = list(plan.solutions())
    assert found[0].branch == "0"
    assert np.allclose(positions(found[0]), positions(plan.solve()))
    for solution in found[:: len(found) // 3]:
        assert np.allclose(positions(plan.solve(branch=solution.branch)), positions(solution))


def test_a_code_keeps_its_branch_under_new_values():
    plan = planned(BASE + "param r = 3\npoint C ~ (2, 2)\ndistance(A, C) = r\ndistance(B, C) = r")
    below = next(solution for solution in plan.solutions() if solution["C"][1] < 0)
    assert np.allclose(plan.solve({"r": 20}, branch=below.branch)["C"], [2, -math.sqrt(396)])
    with pytest.raises(gcsplan.NoSolution):
        plan.solve({"r": 1}, branch=below.branch)
    for code in ("", "zz", "vvvv", "0.1", "-1", 1):
        with pytest.raises(gcsplan.InputError, match="no branch"):
            plan.solve(branch=code)


def test_solutions_come_lazily():
    solutions = planned(strip(200).text()).solutions()
    assert len(list(itertools.islice(solutions, 5))) == 5
    assert not solutions.complete


@pytest.mark.parametrize("fixed", [True, False])
def test_a_count_multiplies_independent_parts(fixed):
    text = BASE if fixed else "point A ~ (0, 0)\npoint B ~ (4, 0)\ndistance(A, B) = 4\n"
    for i in range(70):
        text += f"point C{i} ~ (2, 3)\ndistance(A, C{i}) = {3 + i / 50}\ndistance(B, C{i}) = 3.5\n"
    solutions = planned(text).solutions()
    assert (solutions.count(), solutions.complete) == (2**70, True)


def test_a_count_goes_along_a_chain_once():
    assert planned(strip(120).text(held=False)).solutions().count() == 2**118
    assert planned(tetrahedra(60).text(held=False)).solutions().count() == 2**57


def test_a_count_weighs_each_branch_by_what_hangs_on_it():
    text = BASE + "point C ~ (2, 2)\npoint F ~ (2, 5)\nfix(F)\n"
    text += "distance(A, C) = 3\ndistance(B, C) = 3\n"
    for i in range(40):
        # These reach from F to the upper C only.
        text += f"point D{i}\ndistance(C, D{i}) = 2\ndistance(F, D{i}) = {2 + i / 100}\n"
    assert planned(text).solutions().count() == 2**40


@pytest.mark.parametrize("seed", range(4))
def test_generated_frameworks_agree_across_planners_and_hold_their_source(seed):
    framework = band(7, seed)
    text = framework.text()
    found, solutions = listed(text)
    assert solutions.complete
    assert_sound(text, found)
    assert any(np.allclose(positions(s), np.ravel(framework.points), atol=1e-7) for s in found)
    assert (
        planned(text).solutions().count() == len(found) == planned(text, "dm").solutions().count()
    )


def test_a_dead_end_jumps_over_what_had_no_part_in_it():
    text = BASE + "point C ~ (2, 2)\ndistance(A, C) = 3\ndistance(B, C) = 3\n"
    for i in range(60):
        text += f"point D{i} ~ (2, 3)\ndistance(A, D{i}) = {3 + i / 50}\ndistance(B, D{i}) = 3.5\n"
    found, solutions = listed(text + "point E ~ (1, 1)\ndistance(C, E) = 1\ndistance(D59, E) = 50")
    assert (found, solutions.complete) == ([], True)


def test_a_step_is_solved_once_for_the_same_inputs(monkeypatch):
    solved = []
    solve = Walk._solve
    monkeypatch.setattr(Walk, "_solve", lambda walk, i: solved.append(i) or solve(walk, i))
    text = BASE + "".join(
        f"point C{i} ~ (2, 3)\ndistance(A, C{i}) = {3 + i / 9}\ndistance(B, C{i}) = 3\n"
        for i in range(6)
    )
    assert len(listed(text)[0]) == 64
    assert len(solved) == len(set(solved))


def test_reversed_lines_are_merged_before_they_multiply():
    text = BASE + "line L0 ~ (0, 0) (4, 0)\non(A, L0)\non(B, L0)\n"
    for i in range(1, 31):
        text += f"line L{i}\npoint P{i} ~ ({i}, 1)\nfix(P{i})\non(P{i}, L{i})\n"
        text += f"perpendicular(L{i}, L{i - 1})\nangle(L{i}, L{i - 1}) > 1\n"
    found, solutions = listed(text)
    assert (len(found), solutions.complete) == (1, True)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("point P\nline L\ndistance(P, L) = 2", 1),
        ("line L, M\nangle(L, M) = 40", 2),
        ("space 3\npoint P\nplane Q\ndistance(P, Q) = 2", 1),
        ("space 3\npoint A, B, C\ndistance(A, B) = 3\ndistance(B, C) = 4\ndistance(A, C) = 5", 1),
        ("point A, B\nhorizontal(A, B)\ndistance(A, B) = 2", 2),
        ("point A, B, C\ndistance(A, B) = 3\ndistance(B, C) = 4\nangle(A, B, C) = 70", 2),
        ("var t\nt^5 - 5 * t^3 + 4 * t = 0", 5),
        ("var t ~ -3\nt^3 - 3 * t + 2 = 0", 2),
        ("var t\nabs(t - 1) + abs(t + 1) * t = 7", 1),
        ("var t ~ 1\n1 / t + t^2 = 3", 3),
        ("var t\nt^4 + 1 = 0", 0),
        ("var t\nt^3 - t = 0\nt > -0.5", 2),
    ],
)
def test_counts_by_hand(text, count):
    found, solutions = listed(text)
    assert (len(found), solutions.complete) == (count, True)
    assert planned(text).solutions().count() == count


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (BASE + "point C ~ (2, 2)\ndistance(A, C) = 3", "continuum"),
        ("var t ~ 10\nsin(t) = t / 1000", "not polynomial"),
        # A rhombus can fold so that D lies on B, and C then swings freely.
        (
            BASE + "point D ~ (0, 4)\npoint C ~ (4, 4)\npoint F ~ (3, 3)\nfix(F)\n"
            "distance(A, D) = 4\ndistance(F, D) = sqrt(10)\ndistance(B, C) = 4\ndistance(D, C) = 4",
            "continuum",
        ),
    ],
)
def test_what_may_be_incomplete_says_so(text, reason):
    found, solutions = listed(text)
    assert found and not solutions.complete
    assert reason in " ".join(solutions.notes)
    assert_sound(text, found)


def test_a_flexible_octahedron_is_a_continuum():
    # Bricard's: symmetric about a line.
    half = {"A": (2, 0.3, 0.5), "B": (0.4, 1.7, -0.6), "C": (0.9, -0.8, 1.9)}
    points = half | {name.lower(): (-x, -y, z) for name, (x, y, z) in half.items()}
    text = "".join(f"point {name} ~ {position}\n" for name, position in points.items())
    for p, q in itertools.combinations(points, 2):
        if p.lower() != q.lower():
            text += f"distance({p}, {q}) = {math.dist(points[p], points[q])!r}\n"
    found, solutions = listed(text)
    assert found and not solutions.complete


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_counts_do_not_depend_on_scale(factor):
    text = re.sub(r"= ([\d.]+)", rf"= \1 * {factor}", gallery_text("frame7_16.gcs"))
    found, solutions = listed(text)
    assert (len(found), solutions.complete) == (16, True)


def test_back_ends_by_name():
    text = gallery_text("cube_roots.gcs")
    for backend in ("newton", "homotopy", "lie"):
        found, solutions = listed(text, backend=backend)
        assert found and not solutions.complete and backend in solutions.notes[0]
        assert_sound(text, found)
    found, solutions = listed(text, backend="interval")
    assert [solution.certified for solution in found] == [True] * 3 and solutions.complete
    plan = planned(text)
    assert plan.solve(backend="interval").certified and not plan.solve().certified
    pinned = plan.solve(backend="interval", branch=found[2].branch)
    assert json.loads(pinned.to_json()) == json.loads(found[2].to_json())
    with pytest.raises(gcsplan.InputError, match="no back end"):
        plan.solve(backend="magic")
