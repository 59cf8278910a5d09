"""Adding, removing and setting: the same diagnosis as from cold, and a plan that can be trusted."""

import math
import random
from unittest import mock

import families
import mixed_sketches
import numpy as np
import pytest
import redundant_sketches
from support import worst_violation
from validator import validate_wiring

import gcsplan
from gcsplan.editor import pieces, plans
from gcsplan.language import parse
from gcsplan.model.statements import constraint_id

LINKAGE = """\
param crank = 2, rocker = 5  # two lengths
point A ~ (0, 0), D ~ (8, 0), B ~ (0, 2), C ~ (6.3, 4.7)  # the joints
fix(A, D)
distance(A, B) = crank
coupler: distance(B,
                  C) = 7;  # the long one
distance(C, D) = rocker
"""


def editor_of(text):
    return gcsplan.Editor(gcsplan.parse(text))


def counts(diagnosis):
    return diagnosis.status, diagnosis.dof, diagnosis.motions, diagnosis.redundancy


@pytest.fixture(params=["whole", "in pieces"])
def any_size(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(pieces, "LARGEST_WHOLE", 0)
        monkeypatch.setattr(pieces, "PIECE_SIZE", 2)


def check_against_cold(editor, tmp_path):
    source, figure = editor.problem._statements.source, editor.solution
    cold = gcsplan.parse(source)
    assert cold._statements == editor.problem._statements
    assert counts(editor.diagnosis) == counts(gcsplan.diagnose(cold))
    assert worst_violation(cold, figure) < 1e-6
    validate_wiring(cold, editor.plan)
    (path := tmp_path / "plan.json").write_text(editor.plan.to_json())
    solved = gcsplan.load_plan(path).solve()
    size = max(np.abs(figure.coordinates()).max(initial=0.0), 1.0)
    assert set(solved) == set(figure) and not solved.notes
    assert np.allclose(solved.coordinates(), figure.coordinates(), atol=1e-6 * size)


def change_at_random(editor, rng, taken_out):
    statements = editor.problem._statements
    points = [name for name, each in statements.objects.items() if each.kind == "point"]
    figure, (a, b), choice = editor.solution, rng.sample(points, 2), rng.random()
    size = np.ptp(figure.coordinates(), axis=0).max()
    near = figure[a] + [rng.uniform(-size, size) / 8 for _ in figure[a]]
    if choice < 0.3 and statements.constraints:
        constraint = rng.choice(statements.constraints)
        editor.remove(constraint_id(constraint))
        taken_out.append(statements.source.split("\n")[constraint.line - 1])
    elif choice < 0.45 and taken_out:
        editor.add(taken_out.pop(rng.randrange(len(taken_out))))
    elif choice < 0.6 and math.dist(figure[a], figure[b]) > size / 50:
        editor.add(f"distance({a}, {b}) = {math.dist(figure[a], figure[b])!r}")
    elif choice < 0.7:
        name = f"Z{rng.randrange(10**9)}"
        bars = [f"distance({name}, {p}) = {math.dist(near, figure[p]):.3g}" for p in (a, b)]
        editor.add(f"point {name} ~ {tuple(near.tolist())}", *bars[: rng.randint(0, 2)])
    elif choice < 0.75 and len(points) > 4:
        editor.remove(a)
    elif choice < 0.8:
        editor.add(rng.choice([f"fix({a})", f"{a}.x = {b}.x + {figure[a][0] - figure[b][0]}"]))
    elif choice < 0.87 and statements.params:
        name = rng.choice(list(statements.params))
        editor.set({name: statements.params[name].value * 1.01})
    elif choice < 0.96:
        editor.drag({a: near})
    else:
        editor.undo()


@pytest.mark.parametrize("seed", range(12))
def test_after_any_changes_all_is_as_it_would_be_from_cold(seed, any_size, tmp_path):
    rng, taken_out = random.Random(seed), []
    if seed % 3:
        sketch = mixed_sketches.generate(seed, 2 + seed % 2, seed % 4, fixed=seed // 2 % 2)
    editor = editor_of(sketch.text() if seed % 3 else redundant_sketches.generate(seed).text)
    for _ in range(10):
        before = editor.solution
        try:
            change_at_random(editor, rng, taken_out)
        except (gcsplan.NoSolution, gcsplan.InputError):
            assert editor.solution is before
        else:
            check_against_cold(editor, tmp_path)


def test_a_change_of_a_large_problem_counts_and_plans_one_piece(tmp_path):
    figure = families.strip(600)
    editor = editor_of(figure.text())
    _ = editor.plan
    with (
        mock.patch.object(pieces, "counts_at", wraps=pieces.counts_at) as counted,
        mock.patch.object(plans, "PiecePlan", wraps=plans.PiecePlan) as planned,
    ):
        editor.add("point Z ~ (150, -1)", "distance(Z, P300) = 1.2", "w: distance(Z, P302) = 1.2")
        assert counts(editor.diagnosis) == ("well-constrained", 0, 0, 0)
        assert editor.plan.largest_block == 2
        editor.remove("line 1000")
        assert counts(editor.diagnosis) == ("under-constrained", 1, 0, 0)
        assert editor.plan.largest_block == 2
    assert counted.call_count == planned.call_count == 2
    check_against_cold(editor, tmp_path)
    cold = gcsplan.decompose(editor.problem).solve({"first": 1.1})
    assert np.allclose(editor.set({"first": 1.1}).coordinates(), cold.coordinates(), atol=1e-4)


def test_a_loop_merges_pieces_which_part_again_when_it_is_opened():
    editor = editor_of(families.strip(400).text(held=False))
    count, figure = len(editor._now.state.division.pieces), editor.solution
    editor.add(f"long: distance(P100, P250) = {math.dist(figure['P100'], figure['P250'])}")
    assert counts(editor.diagnosis) == ("over-constrained", 0, 3, 1)
    assert 1 < len(editor._now.state.division.pieces) < count
    assert "long" in editor.diagnosis.dependencies[0].constraints
    editor.remove("long")
    assert len(editor._now.state.division.pieces) == count


def test_a_conflict_is_named_and_changes_nothing(any_size):
    editor = editor_of(LINKAGE)
    before = editor.problem.to_text()
    with pytest.raises(gcsplan.NoSolution, match="coupler, again cannot all hold") as failure:
        editor.add("again: distance(B, C) = 6")
    assert failure.value.constraints == ("coupler", "again") and failure.value.complete
    with pytest.raises(gcsplan.NoSolution) as failure:
        editor.add("far: distance(A, C) = 20")
    assert "far" in failure.value.constraints
    with pytest.raises(gcsplan.NoSolution):
        editor.set({"rocker": 50})
    assert editor.problem.to_text() == before
    with pytest.raises(gcsplan.InputError, match="nothing to undo"):
        editor.undo()


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda e: e.add("distance(A, Q) = 1"), ":8:13: `Q` is never declared"),
        (lambda e: e.add("point A ~ (1, 1)"), "declared twice, first on line 2"),
        (lambda e: e.add("coupler: horizontal(A, B)"), "used twice"),
        (lambda e: e.add("point Q ~ (1, 1, 1)"), "2D is mixed with 3D"),
        (lambda e: e.add("distance(A, C) = -1"), "never negative"),
        (lambda e: e.add("segment s(A, B), t(C, D)", "distance(s, t) = 1"), "parallel"),
        (lambda e: e.add("distance(A,"), "8:"),
        (lambda e: e.add(["point Q"]), "strings"),
        (lambda e: e.remove("cupler"), "did you mean coupler"),
        (lambda e: e.remove("line 1"), "no constraint or object line 1"),
        (lambda e: e.remove(), "nothing to remove"),
        (lambda e: e.set({"crnk": 1}), "did you mean crank"),
        (lambda e: e.set({"crank": math.nan}), "finite"),
        (lambda e: e.redo(), "nothing to redo"),
    ],
)
def test_a_bad_change_is_refused(change, message, any_size):
    editor = editor_of(LINKAGE)
    before = editor.solution
    with pytest.raises(gcsplan.InputError, match=message):
        change(editor)
    assert editor.solution is before


def test_ids_never_shift_and_the_text_keeps_its_layout():
    editor = editor_of(LINKAGE)
    editor.remove("coupler")
    editor.set({"rocker": 5.5})
    editor.remove("B")
    editor.add("point E ~ (1, 1)", "distance(E, A) = 1")
    assert [constraint_id(c) for c in editor.problem._statements.constraints] == [
        "line 3",
        "line 7",
        "line 9",
    ]
    lines = editor.problem._statements.source.split("\n")
    assert lines[0] == "param crank = 2, rocker = 5.5  # two lengths"
    assert lines[1].startswith("point A ~ (0, 0), D ~ (8, 0), C ~ (6.") and lines[1].endswith(
        ")  # the joints"
    )
    assert lines[3:7] == ["", "", "# the long one", "distance(C, D) = rocker"]


@pytest.mark.parametrize(
    "name, left",
    [
        ("A", "O r c"),
        ("s", "A B O r c"),
        ("r", "A B O s"),
        ("O", "A B r s"),
        ("gap", "A B O r c s"),
    ],
)
def test_what_uses_a_removed_thing_goes_with_it(name, left, any_size):
    editor = editor_of(
        "circle c(O) ~ r\nparam r = 2\nsegment s(A, B)\npoint A ~ (0, 0), O ~ (2, 2)\n"
        "point B ~ (4, 0)\ntangent(s, c)\nmeasure gap = length(s) + radius(c)"
    )
    editor.remove(name, *["B"] * (name == "A"))
    statements = parse(editor.problem._statements.source)
    assert {*statements.objects, *statements.params, *statements.measures} == set(left.split())
    assert len(statements.constraints) == (name == "gap")


def test_new_objects_give_way_first_and_the_rest_moves_least(any_size):
    editor = editor_of("point A ~ (0, 0), B ~ (4, 0)\nmeasure ab = distance(A, B)")
    figure = editor.add("point Z ~ (0, 2)", "distance(A, Z) = 5")
    assert np.allclose(figure.coordinates(), [(0, 0), (4, 0), (0, 5)])
    editor.remove("Z")
    figure = editor.add("distance(A, B) = 6")
    assert np.allclose(figure.coordinates(), [(-1, 0), (5, 0)]) and figure["ab"] == pytest.approx(6)


def test_fix_holds_a_point_where_it_has_been_dragged(any_size):
    editor = editor_of(LINKAGE)
    editor.drag({"B": (2, 0.1)})
    dragged = editor.solution.coordinates()
    assert np.allclose(editor.add("fix(B)").coordinates(), dragged)
    assert counts(editor.diagnosis) == ("over-constrained", 0, 0, 1)


def test_a_param_that_becomes_zero_changes_the_counts(any_size):
    editor = editor_of(
        "param d = 2\npoint A ~ (0, 0), B ~ (2, 0), C ~ (3, 3)\nfix(A)\ndistance(A, B) = d"
    )
    assert np.allclose(editor.set({"d": 0})["B"], (0, 0))
    assert (
        counts(editor.diagnosis)
        == counts(gcsplan.diagnose(editor.problem))
        == ("under-constrained", 1, 1, 0)
    )


def test_measurements_are_fitted_again_when_one_comes_or_goes(any_size):
    editor = editor_of("point A ~ (0, 0), B ~ (10, 0)\nfix(A)\nB.y = 0\ndistance(A, B) = 10 ± 0.1")
    assert editor.add("again: distance(A, B) = 10.06 ± 0.1")["B"][0] == pytest.approx(10.03)
    figure = editor.add("measure x = B.x")
    assert figure.spreads["x"].rss == pytest.approx(0.1 / math.sqrt(2))
    assert editor.remove("again")["x"] == pytest.approx(10)


def test_undo_and_redo_take_a_run_of_drags_as_one_step():
    editor = editor_of(LINKAGE)
    figures = [editor.solution]
    for target in (1, 2), (2, 1), (2, 0):
        editor.drag({"B": target})
    figures += [editor.solution, editor.drag({"C": (7, 5)}), editor.set({"crank": 2.5})]
    figures.append(editor.remove("coupler"))
    assert [editor.undo() for _ in range(4)] == figures[-2::-1]
    assert [editor.redo() for _ in range(4)] == figures[1:]
    editor.undo()
    editor.drag({"B": (0, 1)})
    with pytest.raises(gcsplan.InputError):
        editor.redo()


def test_what_an_editor_hands_out_is_not_its_own():
    editor = editor_of(LINKAGE)
    figure = editor.add("point Z ~ (1, 2)")
    figure["Z"][0] = figure["B"][0] = figure.coordinates()[0, 0] = 9
    editor.problem.add("point Y")
    editor.drag({"Z": (5, 5)})
    assert figure["Z"].tolist() == [1, 2] and "Y" not in editor.problem.to_text()
    assert np.allclose(figure.sensitivity()["crank"]["A"], 0) and '"Z"' in figure.to_json()


def test_a_problem_stays_in_space_when_the_sketches_that_showed_it_go(tmp_path):
    editor = gcsplan.Editor(gcsplan.parse("point A ~ (0, 1,5)\npoint B ~ (1, 2, 3)\nvar v, w"))
    for name in "BAw":
        editor.remove(name)
        (tmp_path / "plan.json").write_text(editor.plan.to_json())
        assert gcsplan.load_plan(tmp_path / "plan.json").solve() == editor.plan.solve()
        assert editor.problem.add("# read again").to_text().startswith("space 3")
    assert (tmp_path / "plan.json").read_text().count("space 3") == 1


def test_an_editor_can_start_from_nothing_much_and_end_with_nothing(any_size):
    editor = editor_of("point A")
    editor.add("point B ~ (3, 0)", "distance(A, B) = 2", "var v", "v = 2 * B.x")
    assert editor.solution["v"] == pytest.approx(2 * editor.solution["B"][0])
    assert dict(editor.remove("A", "B", "v")) == {}
    assert editor.add("point C ~ (1, 2, 3)").coordinates().tolist() == [[1, 2, 3]]
