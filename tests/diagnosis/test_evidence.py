"""Conflicts need evidence, advice must work, and what is held is exact."""

import itertools
import math

import numpy as np
import pytest
from redundant_sketches import faults, generate
from scipy.spatial.transform import Rotation
from support import run

import gcsplan


def diagnose(text):
    return gcsplan.diagnose(gcsplan.parse(text))


def conflicts(text):
    return [each for each in diagnose(text).dependencies if each.consistent is False]


def without(text, name):
    return "".join(line for line in text.splitlines(True) if not line.startswith(f"{name}:"))


def declared(points):
    return "".join(f"point {name} ~ {tuple(map(float, at))}\n" for name, at in points.items())


def bars(points, pairs):
    return "".join(
        f"{a}{b}: distance({a}, {b}) = {math.dist(points[a], points[b])!r}\n" for a, b in pairs
    )


@pytest.mark.parametrize("first", range(0, 240, 20))
def test_generated_sketches_get_their_true_counts_and_verdicts(first):
    found = {seed: faults(generate(seed)) for seed in range(first, first + 20)}
    assert not {seed: kinds for seed, kinds in found.items() if kinds}


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1217, id="a circuit shrinks to a set without the wrong dimension"),
        pytest.param(1676, id="no irreducible set has the wrong dimension"),
        pytest.param(3787, id="the frame holds a line's offset before its direction"),
        pytest.param(4319, id="a set holds only on a branch that the others rule out"),
    ],
)
def test_rare_generated_sketches(seed):
    assert not faults(generate(seed))


# ---- What is held ----

TURNS = {"upright": Rotation.identity(), "tilted": Rotation.from_rotvec((0.3, -0.8, 0.5))}


@pytest.mark.parametrize("turn", TURNS)
def test_a_rigid_drawer_slides_between_fixed_rails(turn):
    rails = {"A": (0, 0, 0), "B": (90, 0, 0), "C": (0, 30, 0), "D": (90, 30, 0)}
    drawer = {"P": (20, 0, 0), "Q": (45, 0, 0), "R": (20, 30, 0), "S": (45, 30, 12)}
    text = "space 3\n" + declared({k: TURNS[turn].apply(v) for k, v in (rails | drawer).items()})
    text += "line near(A, B), far(C, D)\nfix(A, B, C, D)\nrigid(P, Q, R, S)\n"
    diagnosis = diagnose(text + "on(P, near)\non(Q, near)\non(R, far)\n")
    assert (diagnosis.dof, diagnosis.mobility, diagnosis.redundancy) == (1, 1, 1)
    assert all(each.consistent for each in diagnosis.dependencies)


@pytest.mark.parametrize(("end", "dof"), [((7, 1), 0), ((14, 0), 1)])
def test_a_point_on_two_fixed_lines_slides_only_if_they_are_one(end, dof):
    text = declared({"A": (0, 0), "B": (7, 0), "C": end, "P": (0.1, 0.1)})
    text += "line one(A, B), two(A, C)\nfix(A, B, C)\non(P, one)\non(P, two)\n"
    assert diagnose(text).dof == dof


# ---- Evidence ----

TRIANGLE = "point A ~ (0, 0), B ~ (8, 0), C ~ (3, 5)\n"
PROVEN = {
    "a sum": "var x, y\na: x + y = 3\nb: x - y = 1\nc: x = 2.5\n",
    "a turn": TRIANGLE + "line p(A, B), q(B, C), r(C, A)\n"
    "a: perpendicular(p, q)\nb: perpendicular(q, r)\nc: perpendicular(r, p)\n",
    "every root": TRIANGLE + "a: distance(A, B) = 3\nb: distance(B, C) = 4\n"
    "c: distance(A, C) = 5\nd: angle(A, B, C) = 80\n",
}


@pytest.mark.parametrize("name", PROVEN)
def test_a_proof(name):
    (conflict,) = conflicts(PROVEN[name])
    assert conflict.evidence == "proof"
    assert "with no figure at all" in run("check", "-", stdin=PROVEN[name]).stdout


def test_a_conflict_of_the_drawn_family_is_no_proof():
    """A crossed quadrilateral has these sides and angles, and a parallelogram does not."""
    text = declared({"A": (0, 0), "B": (9, 0), "C": (11, 4), "D": (2, 4)})
    text += "segment a(A, B), b(B, C), c(D, C), d(A, D)\n"
    text += "one: parallel(a, c)\ntwo: equal(a, c)\nleft: length(d) = 4.5\nright: length(b) = 4.7\n"
    (conflict,) = conflicts(text)
    assert conflict.evidence == "sketch"
    assert {(mend.constraint, round(mend.forced, 9)) for mend in conflict.mends} == {
        ("left", 4.7),
        ("right", 4.5),
    }


@pytest.mark.parametrize("seed", range(6))
def test_a_frame_that_exists_is_never_blamed_for_lacking_a_sketch(seed):
    rng = np.random.default_rng(seed)
    points = {name: rng.uniform(0, 10, 2) for name in "abcdwxyz"}
    pairs = list(itertools.product("abcd", "wxyz"))[seed % 3 :]
    diagnosis = diagnose(f"point {', '.join(points)}\n" + bars(points, pairs))
    assert diagnosis.redundancy == len(pairs) - 13
    assert all(d.consistent is not False and d.evidence is None for d in diagnosis.dependencies)


def test_a_zero_length_under_an_angle_is_called_that():
    text = TRIANGLE + "segment s(A, B), t(A, C)\nhorizontal(s)\nvertical(s)\nangle(s, t) = 50\n"
    result = run("check", "-", stdin=text)
    assert result.exit_code == 1
    assert "zero length" in result.stdout


@pytest.mark.parametrize("digits", [10, 12, 15])
def test_rounding_at_a_flat_triangle_is_no_conflict(digits):
    points = {"A": (0, 0), "B": (math.pi, 0), "C": (7 / 3, 1e-6), "D": (1.1, 2.3)}
    text = declared(points) + "".join(
        f"distance({a}, {b}) = {math.dist(points[a], points[b]):.{digits}g}\n"
        for a, b in itertools.combinations(points, 2)
    )
    assert [each.consistent for each in diagnose(text).dependencies] == [True]


# ---- Advice and mobility ----

LINKS = {"A": (0, 0), "B": (6, 0), "C": (15, 1), "P": (3, 4), "Q": (9, 4), "R": (18, 5)}
PARALLEL = declared(LINKS) + "fix(A, B, C)\nrigid(P, Q, R)\n" + bars(LINKS, ["AP", "BQ", "CR"])


def test_three_parallel_links_move():
    diagnosis = diagnose(PARALLEL)
    assert (diagnosis.dof, diagnosis.mobility) == (0, 1)
    assert run("check", "-", stdin=PARALLEL).exit_code == 0
    assert run("check", "-", "--strict", stdin=PARALLEL).exit_code == 1


def test_the_drive_of_a_linkage_cannot_go():
    text = PARALLEL + "drive: P.x = 3\n"
    (dependency,) = diagnose(text).dependencies
    assert "drive" in dependency.constraints
    assert set(dependency.removable) == {"AP", "BQ", "CR"}
    assert [diagnose(without(text, name)).mobility for name in ("AP", "drive")] == [0, 1]


def test_a_shaky_frame_is_not_mobile():
    points = {"A": (0, 0), "B": (9, 0), "P": (4, 0)}
    diagnosis = diagnose(declared(points) + "fix(A, B)\n" + bars(points, ["AP", "BP"]))
    assert (diagnosis.dof, diagnosis.mobility) == (0, 0)
    assert "singular" in diagnosis.warnings[0]


def test_a_taut_chain_has_freedoms_that_it_cannot_use():
    points = {"A": (0, 0), "P": (2, 0), "Q": (5, 0), "B": (9, 0)}
    diagnosis = diagnose(declared(points) + "fix(A, B)\n" + bars(points, ["AP", "PQ", "QB"]))
    assert (diagnosis.dof, diagnosis.mobility) == (1, 0)


def test_no_solution_has_no_mobility():
    text = TRIANGLE + "distance(A, B) = 9\ndistance(B, C) = 2\ndistance(A, C) = 2\n"
    assert diagnose(text).mobility is None


@pytest.mark.parametrize("seed", [2, 6, 8, 12, 14, 18, 20, 24])
def test_a_mend_of_a_planted_conflict_settles_its_set(seed):
    planted = generate(seed).planted
    mends = [mend for conflict in conflicts(planted) for mend in conflict.mends]
    assert mends
    for mend in mends:
        lines = planted.splitlines()
        lines[int(mend.constraint.split()[1]) - 1] = f"{mend.measure} = {mend.forced!r}"
        before, after = (
            {each.constraints for each in conflicts(text)} for text in (planted, "\n".join(lines))
        )
        assert before - after


def test_suggestions_at_a_bound_solve_when_appended():
    text = TRIANGLE + "distance(A, B) = 8\ndistance(A, C) >= 20 / 3\n"
    text += "\n".join(diagnose(text).suggestions)
    diagnosis = diagnose(text)
    assert (diagnosis.dof, diagnosis.mobility) == (0, 0)


def test_constraints_that_cannot_reach_are_named_and_no_harmless_set_is_blamed():
    text = "space 3\n" + declared({"A": (0, 0, 0), "B": (5, 0, 0), "C": (5, 3, 0), "D": (0, 3, 0)})
    text += "segment a(A, B), b(B, C), c(D, C), d(A, D)\nparallel(a, c)\nparallel(b, d)\n"
    diagnosis = diagnose(text + "side: length(d) = 3\nheight: distance(D, a) = 3.1\n")
    assert [each.consistent for each in diagnosis.dependencies] == [True]
    assert "no figure near the drawing meets side, height" in diagnosis.warnings
