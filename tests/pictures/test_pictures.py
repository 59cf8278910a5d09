"""The still pictures, read back as XML and measured."""

import itertools
import math
import re
from xml.etree import ElementTree

import families
import networkx
import numpy as np
import oracle
import pytest
from support import EXPECTED, GALLERY, gallery_text, run

import gcsplan
from gcsplan.api.solution import Solutions
from gcsplan.pictures.dag.svg import plan_svg
from gcsplan.pictures.loci import find_loci
from gcsplan.pictures.motions import find_motions

SVG = "{http://www.w3.org/2000/svg}"


def drawn(name, *flags):
    result = run("draw", GALLERY / name, *flags)
    assert result.exit_code == 0, result.stderr
    return ElementTree.fromstring(result.stdout)


def of_class(root, *words):
    return [e for e in root.iter() if set(words) <= set(e.get("class", "").split())]


def hints(root, *words):
    return [e[0].text.rsplit(" (", 1)[0] for e in of_class(root, *words) if len(e)]


def texts(root):
    return [e.text for e in root.iter(SVG + "text")]


def numbers(text):
    return [float(x) for x in re.findall(r"-?\d+\.?\d*", text)]


def dots(root):
    """A dot's path starts at its left, one radius from its centre."""
    found = {}
    for path in of_class(root, "point"):
        if len(path):
            x, y, radius = numbers(path.get("d"))[:3]
            found[path[0].text.split()[0]] = complex(x + radius, y)
    return found


def picture(text):
    return gcsplan.decompose(gcsplan.parse(text))._picture()


@pytest.mark.parametrize("name", sorted(EXPECTED))
def test_every_point_is_drawn_inside_the_frame(name):
    root = drawn(name)
    objects = gcsplan.load(GALLERY / name)._statements.objects
    assert set(dots(root)) == {n for n, each in objects.items() if each.kind == "point"}
    width, height = (float(root.find(SVG + "svg").get(key)) for key in ("width", "height"))
    assert all(0 < p.real < width and 0 < p.imag < height for p in dots(root).values())
    assert not any(re.search("nan|inf", path.get("d")) for path in root.iter(SVG + "path"))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_drawing_is_the_solution_with_y_up(scale):
    problem = gcsplan.parse(
        f"point A ~ (0, 0)\npoint B ~ ({scale}, 0)\npoint C ~ (0, {scale})\nfix(A)\n"
        f"horizontal(A, B)\ndistance(A, B) = {4 * scale}\ndistance(A, C) = {3 * scale}\n"
        f"distance(B, C) = {5 * scale}"
    )
    at = dots(ElementTree.fromstring(problem._repr_svg_()))
    assert (at["C"] - at["A"]) / (at["B"] - at["A"]) == pytest.approx(-0.75j, abs=2e-3)


def test_an_arc_runs_counter_clockwise():
    root = drawn("slot.gcs")
    left = next(path for path in of_class(root, "arc") if path[0].text.startswith("left"))
    assert max(numbers(left.get("d"))[::2]) <= dots(root)["O1"].real + 0.2


def test_a_label_shows_the_value_that_was_solved_for():
    problem = gcsplan.load(GALLERY / "slot.gcs")
    solution = gcsplan.decompose(problem).solve({"span": 64})
    labels = texts(ElementTree.fromstring(solution._repr_svg_()))
    assert {"span = 64", "R r = 8"} <= set(labels)
    assert "span = 56" in texts(drawn("slot.gcs", "--set", "span=56"))


def test_a_sweep_marks_its_pivots_and_explains_its_locks(tmp_path):
    text = gallery_text("four_bar.gcs").replace("distance(A, B) = 2", "distance(A, B) = 5")
    result = run("sweep", "-", "--vary", "crank=0:360:90", "-o", tmp_path / "a.svg", stdin=text)
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert of_class(root, "ground") and of_class(root, "lock")
    caption = " ".join(texts(root))
    assert "red ring" in caption and "at step" not in caption and "at step" in result.stderr


def test_conflicting_constraints_are_named_on_the_sketch():
    result = run("draw", GALLERY / "conflict.gcs")
    root = ElementTree.fromstring(result.stdout)
    named = {e.text[2:].split(":")[0] for e in of_class(root, "value", "conflicting")}
    assert named >= set(EXPECTED["conflict.gcs"]["dependencies"][0])
    assert "h" not in named
    assert any("the others force length(top) = 100; w2 says 120" in text for text in texts(root))
    assert any("this is the sketch" in text for text in texts(root))
    assert (result.exit_code, "no solution" in result.stderr) == (0, True)


def test_a_figure_with_no_real_solution_blames_its_step():
    blamed = {hint.split(":")[0] for hint in hints(drawn("no_triangle.gcs"), "bar", "conflicting")}
    assert {"AC", "BC"} <= blamed <= {"AB", "AC", "BC"}


def test_states_show_without_colour():
    root = drawn("double_banana.gcs")
    assert set(hints(root, "point", "movable")) in ({"A", "B", "C"}, {"D", "E", "F"})
    assert len(hints(root, "bar", "redundant")) == 18
    assert all(e.text.startswith("(") for e in of_class(root, "value", "redundant"))


def test_clusters_differ_in_colour_and_in_shape():
    points = [p for p in of_class(drawn("ponts.gcs", "--by", "cluster"), "point") if len(p)]
    looks = {(p.get("color"), re.sub(r"[^A-Za-z]", "", p.get("d"))) for p in points}
    assert len(looks) == len({colour for colour, _ in looks}) == len({s for _, s in looks}) > 1


def test_labels_do_not_overlap():
    root = drawn("tetra.gcs")
    labels = [(float(e.get("x")), float(e.get("y")), e.text) for e in of_class(root, "value")]
    assert len(labels) > 15
    for (x, y, text), (u, v, other) in itertools.combinations(labels, 2):
        assert abs(y - v) > 8 or abs(x - u) > 2.7 * (len(text) + len(other))


def test_what_users_write_stays_text(tmp_path):
    path = tmp_path / "<b>&.gcs"
    path.write_text("point é' ~ (0, 0)\npoint B ~ (1, 0)\ndistance(é', B) < 2 # </svg><script>\n")
    root = ElementTree.fromstring(run("draw", path).stdout)
    assert {"<b>&.gcs", "é'"} <= set(texts(root))
    assert not list(root.iter(SVG + "script"))


def test_a_conflict_stands_out_of_a_crowd():
    text = families.strip(280).text() + "wrong: distance(P200, P201) = 77\n"
    root = ElementTree.fromstring(picture(text).svg())
    assert "× wrong: 77" in texts(root)
    assert len(list(root.iter())) < 60


@pytest.mark.parametrize(
    "text",
    [
        "point A",
        "var t ~ 1\nt^2 = 2",
        "line L, M\nangle(L, M) = 30",
        "point A ~ (1, 1)\npoint B ~ (1, 1)\nsegment S(A, B)\nlength(S) = 0",
        "point O ~ (0, 0)\ncircle C(O) ~ 2\nline L ~ (0, 3) (1, 3)\ntangent(L, C)\ndiameter(C) = 3",
        "point A, B, C\ndistance(A, B) = 1\ndistance(B, C) = 1\ndistance(A, C) = 5",
        "space 3\npoint O, A\nsphere S(O)\nplane P, Q\nline L\ntangent(S, P)\nradius(S) = 2\n"
        "distance(A, P) = 1\ndistance(A, L) = 2\nangle(P, Q) = 40\non(L, Q)",
    ],
)
@pytest.mark.parametrize("command", ["draw", "view"])
def test_odd_figures_have_finite_pictures(text, command):
    result = run(command, "-", stdin=text)
    assert result.exit_code == 0
    assert not re.search(r"\bnan\b|NaN|[\[,]-?Infinity[,\]]\d", result.stdout)
    assert result.stdout == run(command, "-", stdin=text).stdout


@pytest.mark.parametrize(
    "flags", [("-o", "figure.png"), ("--limit", "2"), ("--all", "--by", "cluster")]
)
def test_wrong_calls_are_refused(flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("draw", GALLERY / "triangle.gcs", *flags).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_a_sheet_holds_every_solution_once():
    root = drawn("apollonius.gcs", "--all")
    circles = {of_class(tile, "circle")[0].get("d") for tile in of_class(root, "solution")}
    assert len(circles) == EXPECTED["apollonius.gcs"]["count"]
    assert "8 solutions: there is no other." in texts(root)
    limited = drawn("apollonius.gcs", "--all", "--limit", "3")
    assert len(of_class(limited, "solution")) == 3
    assert any("There are more" in text for text in texts(limited))


def test_an_interrupted_sheet_keeps_what_was_found(monkeypatch):
    following, calls = Solutions.__next__, itertools.count()

    def interrupted(solutions):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return following(solutions)

    monkeypatch.setattr(Solutions, "__next__", interrupted)
    result = run("draw", GALLERY / "ponts.gcs", "--all")
    root = ElementTree.fromstring(result.stdout)
    assert (result.exit_code, len(of_class(root, "solution"))) == (130, 2)
    assert "2 solutions, and there may be more: interrupted." in texts(root)


@pytest.mark.parametrize("name", ["ponts.gcs", "ponts_x3.gcs", "slot.gcs", "pocket.gcs"])
def test_the_dag_has_a_box_for_each_step_below_those_it_needs(name):
    plan = gcsplan.decompose(gcsplan.load(GALLERY / name))
    root = ElementTree.fromstring(plan_svg(plan._construction))
    boxes = {
        plan.steps[int(g.get("data-first"))].id: (
            *numbers(g.get("transform")),
            *(float(g.find(SVG + "rect").get(key)) for key in ("width", "height")),
        )
        for g in of_class(root, "step")
    }
    graph = plan.to_networkx()
    assert list(boxes) == list(graph)
    assert all(boxes[a][1] + boxes[a][3] < boxes[b][1] for a, b in graph.edges)
    for (x, y, width, _), (u, v, _, _) in itertools.combinations(boxes.values(), 2):
        assert y != v or abs(x - u) > width
    assert len(of_class(root, "need")) == len(networkx.transitive_reduction(graph).edges)


def test_a_long_plan_is_folded_with_no_step_lost():
    plan = gcsplan.decompose(gcsplan.parse(families.strip(500).text()))
    boxes = of_class(ElementTree.fromstring(plan_svg(plan._construction)), "step")
    runs = [range(int(g.get("data-first")), int(g.get("data-last")) + 1) for g in boxes]
    assert len(runs) <= 100
    assert [i for each in runs for i in each] == list(range(len(plan.steps)))


def test_circles_are_centred_on_the_points_that_their_step_names():
    """In Ponts these include clusters that are turned into place, and measured distances."""
    shown = picture(gallery_text("ponts.gcs"))
    checked = 0
    for step, loci in zip(
        shown.plan.construction.steps,
        find_loci(shown.scene, shown.plan.solver().reference_program, {}),
    ):
        centres = re.findall(r"circle\((\w+),", step.text)
        if step.op == "circle-circle":
            assert len(loci) == 2
            for centre in centres:
                at, point = shown.solution[centre], shown.solution[step.places[0]]
                locus = min(loci, key=lambda each: math.dist(each.place, at))
                assert locus.place == pytest.approx(at, abs=1e-5)
                assert locus.radius == pytest.approx(math.dist(at, point), abs=1e-5)
                checked += 1
    assert checked > 20


def test_a_line_is_a_locus_too():
    shown = picture(
        "point A ~ (0, 0)\npoint B ~ (3, 4)\npoint P ~ (1, 1)\nline L(A, B)\nfix(A, B)\n"
        "on(P, L)\npoint C ~ (0, 1)\nfix(C)\ndistance(C, P) = 2"
    )
    loci = [
        each
        for own in find_loci(shown.scene, shown.plan.solver().reference_program, {})
        for each in own
    ]
    slanted = [n for _, _, n in loci if n is not None and abs(n @ [3, 4]) < 1e-6]
    assert len(slanted) == 1


@pytest.mark.parametrize(
    "name", ["double_banana.gcs", "dangling.gcs", "d_shaft.gcs", "two_redundancies.gcs"]
)
def test_every_frame_of_a_motion_meets_the_constraints(name):
    shown = picture(gallery_text(name))
    solution, movable = shown.solution, shown.diagnosis.movable
    motions = find_motions(solution._program, solution._x, movable)
    assert len(motions) >= EXPECTED[name]["dof"]
    assert {each for motion in motions for each in motion.frames[0]} == set(movable)
    for motion in motions:
        travel = 0
        for frame in motion.frames:
            figure = {**solution, **frame}
            assert max(oracle.violations(shown.problem.statements, figure, {}).values()) < 1e-6
            points = [n for n, value in frame.items() if isinstance(value, np.ndarray)]
            travel = max(travel, *(math.dist(frame[n], solution[n]) for n in points))
        assert travel > 0.02 * shown.scene.size


def test_a_motion_stops_at_an_inequality():
    shown = picture(
        "point A ~ (0, 0)\npoint B ~ (5, 0.5)\nfix(A)\ndistance(A, B) = 5\nB.y >= 0\nB.y <= 1"
    )
    (motion,) = find_motions(shown.solution._program, shown.solution._x, ["B"])
    heights = [frame["B"][1] for frame in motion.frames]
    assert -1e-6 < min(heights) < 0.1
    assert 0.9 < max(heights) < 1 + 1e-6


def test_a_small_rigid_body_turns_within_a_large_figure():
    shown = picture(
        "point O ~ (0, 0, 0)\npoint Far ~ (90, 0, 0)\npoint U ~ (1, 0, 0)\npoint V ~ (0, 1, 0)\n"
        "fix(O, Far)\ndistance(O, U) = 1\ndistance(O, V) = 1\nangle(U, O, V) = 90"
    )
    assert len(find_motions(shown.solution._program, shown.solution._x, ["U", "V"])) == 3


def test_a_long_chain_moves_too():
    lines = [f"point P{i} ~ ({i}, {i % 2})" for i in range(320)]
    lines += [f"distance(P{i}, P{i + 1}) = sqrt(2)" for i in range(319)]
    shown = picture("\n".join([*lines, "fix(P0)"]))
    solution = shown.solution
    (motion,) = find_motions(solution._program, solution._x, shown.diagnosis.movable)
    last = {**solution, **motion.frames[-1]}
    assert max(math.dist(last[name], solution[name]) for name in last) > 0.3
    lengths = [math.dist(last[f"P{i}"], last[f"P{i + 1}"]) for i in range(319)]
    assert lengths == pytest.approx([math.sqrt(2)] * 319, abs=1e-4)
