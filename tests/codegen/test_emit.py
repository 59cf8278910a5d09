"""Generated C, Python and SymPy, run and compared with `solve` and with geometry."""

import ast
import math
import random
import re
import subprocess

import families
import pytest
import sympy
from edited_plans import with_odd_texts
from emitted import (
    COMPILER,
    STRICT,
    Failed,
    apart,
    emit,
    header,
    in_c,
    in_python,
    in_sympy,
    load,
    needs_compiler,
    violation,
    with_params,
)
from random_problems import random_problem
from support import EXPECTED, gallery_text, run

import gcsplan

C = pytest.param(in_c, marks=needs_compiler)
functions = pytest.mark.parametrize("build", [C, in_python])
languages = pytest.mark.parametrize("build", [C, in_python, in_sympy])

# Their sketches show no pose, so after an edit `solve` may give any solution.
UNPOSED = ("frame7", "frame8", "planar_platform", "stewart")
TRIANGLE = """
param a = 5
param b = a - 1
param c = 3
point A ~ (0, 0)
point B ~ (5, 0)
point C ~ (2, 2)
fix(A)
horizontal(A, B)
base: distance(A, B) = a
right: distance(B, C) = b
left: distance(C, A) = c
"""


CHAIN = """
param d = 3
point A ~ (0, 0)
point B ~ (4, 0)
point C ~ (2, 2)
point D ~ (2, -2)
fix(A, B)
distance(A, C) = d
distance(C, D) = 4
distance(D, B) = 3
"""


def planned(text, **options):
    return gcsplan.decompose(gcsplan.parse(text), **options)


def assert_answers(function, plan, values, tolerance):
    """It gives the figure of `solve`; for an edit of a loose one, at least a solution."""
    numbers, solution = function(values), plan.solve(values)
    if values and plan._construction.is_loose:
        assert violation(plan._problem, numbers, values) < tolerance
    else:
        assert apart(numbers, solution) < tolerance


@functions
@pytest.mark.parametrize("name", sorted(EXPECTED))
def test_the_gallery_agrees_with_solve_before_and_after_edits(build, name, tmp_path):
    text, factors = with_params(gallery_text(name))
    plan, function, rng = planned(text), build(text, tmp_path), random.Random(1)
    edit = {factor: rng.uniform(0.99, 1.01) for factor in factors}
    for values in [{}] if name.startswith(UNPOSED) else [{}, {"scale": 1.5}, edit]:
        try:
            plan.solve(values)
        except gcsplan.NoSolution:
            with pytest.raises(Failed, match="no solution at step"):
                function(values)
        else:
            assert_answers(function, plan, values, 1e-7)


@functions
@pytest.mark.parametrize("seed", [45, 74, 91])
def test_generated_problems_agree_with_solve(build, seed, tmp_path):
    text, _ = with_params(random_problem(seed, 2 + seed % 2, size=5)[0])
    function, plan = build(text, tmp_path), planned(text)
    for values in {}, {"scale": 1.001}:
        assert_answers(function, plan, values, 1e-6)


@pytest.mark.parametrize(
    "name", ["apollonius", "backtrack", "directions_first", "parallelogram", "pocket", "slot"]
)
def test_exact_formulas_agree_with_solve(name, tmp_path):
    text, _ = with_params(gallery_text(f"{name}.gcs"))
    function, plan = in_sympy(text, tmp_path), planned(text)
    for values in {}, {"scale": 1.25}:
        assert apart(function(values), plan.solve(values)) < 1e-7


def test_formulas_are_exact_and_in_the_params():
    script = load(emit(TRIANGLE.replace("c = 3", "c = 3 * sqrt(2) / 2"), "sympy"))
    a, c = script["PARAMS"]
    assert sympy.simplify(script["formula"]("C.x").subs(a, 5) - (9 + c**2) / 10) == 0
    assert not script["formula"]("C.y").atoms(sympy.Float)
    assert script["evaluate"]({"c": 3}, digits=40)["C.y"] == sympy.Float("2.4", 40)


def test_formulas_refuse_a_numeric_block_and_a_broken_condition(tmp_path):
    result = run("emit", "-", "--lang", "sympy", stdin=gallery_text("k33.gcs"))
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.search(r"no exact formulas: step s\d+", result.stderr)
    function = in_sympy(TRIANGLE + "low: C.y < 3\n", tmp_path)
    with pytest.raises(ValueError, match="low does not hold"):
        function({"c": 4})
    with pytest.raises(ValueError, match="no real value"):
        function({"c": 20})


@languages
def test_a_param_follows_others_unless_it_is_given(build, tmp_path):
    function = build(TRIANGLE, tmp_path)
    for values, b in ({"a": 6}, 5), ({"a": 6, "b": 4}, 4):
        out = function(values)
        assert math.hypot(out["C.x"] - 6, out["C.y"]) == pytest.approx(b)


@functions
def test_failures_name_the_step_or_the_dimension(build, tmp_path):
    function = build(TRIANGLE, tmp_path)
    number, step = next((i, s) for i, s in enumerate(planned(TRIANGLE).steps, 1) if "C" in s.places)
    for values, codes, words in [
        ({"c": 20}, [number], f"step {step.id} ("),
        ({"c": -1}, range(-9, -2), "left: "),
        ({"a": math.nan}, [-1], "not finite"),
        ({"a": 1e31}, [-1], "too large"),
    ]:
        with pytest.raises(Failed) as failure:
            function(values)
        assert failure.value.args[0] in codes and words in failure.value.args[1]


@functions
def test_large_edits_do_not_flip(build, tmp_path):
    function = build(gallery_text("steep_edit.gcs"), tmp_path)
    for angle in 0.01, 30, 89.9:
        assert function({"a": angle})["C.y"] == pytest.approx(100 * math.tan(math.radians(angle)))
    for name in "k33", "octahedron":
        text, factors = with_params(gallery_text(f"{name}.gcs"))
        function, plan, rng = build(text, tmp_path), planned(text), random.Random(0)
        edit = {factor: rng.uniform(0.92, 1.08) for factor in factors}
        for values in {"scale": 1000}, {"scale": 0.001}, {"scale": 40, **edit}:
            assert apart(function(values), plan.solve(values)) < 1e-7


@functions
def test_with_no_sketch_the_branch_of_solve_is_kept(build, tmp_path):
    text, factors = with_params(gallery_text("frame7_48.gcs"))
    function, solution = build(text, tmp_path), planned(text).solve()
    assert 0 < apart(function({factors[0]: 1 + 1e-6}), solution) < 1e-3


@languages
def test_a_loose_figure_holds_the_driving_values_that_its_header_names(build, tmp_path):
    assert "as they are at the defaults: angle of C about A." in header(CHAIN, "python")
    function, plan = build(CHAIN, tmp_path), planned(CHAIN)
    before, after = function({}), function({"d": 3.2})
    assert apart(before, plan.solve()) < 1e-9
    assert after["C.y"] / after["C.x"] == pytest.approx(before["C.y"] / before["C.x"])
    assert violation(plan._problem, after, {"d": 3.2}) < 1e-9
    with pytest.raises((Failed, ValueError)):
        function({"d": 10.5})


@languages
@pytest.mark.parametrize("saved", [False, True])
def test_new_defaults_of_a_loose_figure_give_the_figure_of_solve(build, saved, tmp_path):
    plan = planned(CHAIN)
    function = build(plan.to_json() if saved else CHAIN, tmp_path, "--set", "d=10.5")
    assert apart(function({}), plan.solve({"d": 10.5})) < 1e-9


def test_planning_again_keeps_what_was_asked_to_be_driven():
    text = CHAIN + "point E ~ (4, 3)\ndistance(B, E) = 3\n"
    for name in "E.x", "E.y":
        said = header(planned(text, drive=[name]).to_json(), "python", "--set", "d=10.5")
        assert "made again" in said and re.findall(r"E\.[xy]", said) == [name]


@pytest.mark.parametrize("lang", ["c", "python", "sympy"])
def test_the_header_says_what_the_code_does_not_follow(lang):
    assert "Note" not in header(TRIANGLE, lang)
    assert "holds its driving values" in header(CHAIN, lang)
    assert "moves the sketch" in header(TRIANGLE.replace("C ~ (2, 2)", "C ~ (2, c)"), lang)
    drawn_by_a_param = "param h = 2" + CHAIN.replace("C ~ (2, 2)", "C ~ (2, h)")
    said = header(drawn_by_a_param, lang, "--set", "d=10.5")
    assert "made again" in said and "moves the sketch" in said


def test_the_header_says_that_whole_turns_are_not_counted():
    text = (
        "param t = 30\npoint A ~ (0, 0)\npoint B ~ (1, 0)\npoint C ~ (0.8, 0.5)\nvar a ~ 30\n"
        "fix(A, B)\ndistance(A, C) = 1\nsigned_angle(B, A, C) = t\nsigned_angle(B, A, C) = a\n"
        "var rack\n2 * rack = a\n"
    )
    assert "counts the whole turns" in header(text, "python")
    assert "may not be solve's" in header(text, "python", "--set", "t=400")


@functions
def test_a_large_block_is_solved_in_its_band(build, tmp_path):
    text = families.strip(40).shuffled().text()
    plan = gcsplan.decompose(gcsplan.parse(text), "none")
    assert plan.largest_block > 70
    function = build(text, tmp_path, "--method", "none")
    values = {"first": 1.05 * plan._construction.values[plan._construction.params["first"]]}
    assert apart(function(values), plan.solve(values)) < 1e-7


@languages
def test_a_saved_plan_takes_new_defaults(build, tmp_path):
    plan = planned(TRIANGLE)
    function = build(plan.to_json(), tmp_path, "--set", "b=3.5")
    assert apart(function({"a": 6}), plan.solve({"a": 6, "b": 3.5})) < 1e-12
    coincident = {"c": 0, "b": 5}
    function = build(plan.to_json(), tmp_path, "--set", "c=0", "--set", "b=5")
    assert apart(function({}), plan.solve(coincident)) < 1e-12


@languages
def test_names_stay_text(build, tmp_path):
    text = (
        TRIANGLE + "var A_x\nA_x = 7\nparam pi = 1\nparam define = 2\npoint 1' ~ (1, 1)\nfix(1')\n"
    )
    for old, new in {"a": "lambda", "b": "长", "c": "α", "B": "1", "C": "int"}.items():
        text = re.sub(rf"\b{old}\b", new, text)
    values = {"lambda": 5.5, "α": 2.5}
    assert apart(build(text, tmp_path)(values), planned(text).solve(values)) < 1e-12


@languages
def test_texts_of_a_saved_plan_stay_text(build, tmp_path):
    out = build(with_odd_texts(planned(TRIANGLE + "C.y < 3\n")), tmp_path)({"c": 3})
    assert out["C.y"] == pytest.approx(2.4)


@languages
@pytest.mark.parametrize("text", ["point A ~ (1, 2)\n", "var x\nx = 2\n"])
def test_problems_with_next_to_nothing(build, text, tmp_path):
    assert apart(build(text, tmp_path)({}), planned(text).solve()) == 0


def test_code_does_not_grow_with_the_points():
    small, large = [ast.parse(emit(families.strip(n).text(), "python")) for n in (30, 300)]
    sizes = [
        sum(len(node.body) for node in tree.body if isinstance(node, ast.FunctionDef))
        for tree in (small, large)
    ]
    assert sizes[0] == sizes[1]
    imports = [node for node in ast.walk(large) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert list(map(ast.unparse, imports)) == ["import math"]


@needs_compiler
def test_the_example_in_the_header_runs_from_another_file(tmp_path):
    (tmp_path / "3 bars.gcs").write_text(TRIANGLE.replace("A ~ (0, 0)", "A ~ (1.5, 0)"))
    assert run("emit", tmp_path / "3 bars.gcs", "-o", tmp_path / "bars.c").exit_code == 0
    example = re.search(r"double out\[.*?printf.*?;", (tmp_path / "bars.c").read_text(), re.S)
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#define FIGURE_3_BARS_DECLARATIONS_ONLY\n#include "bars.c"\n'
        f"int main(void) {{ {example[0].replace(' * ', '')}\n}}\n"
    )
    subprocess.run([COMPILER, *STRICT, "-O2", "main.c", "bars.c", "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"], capture_output=True).stdout == b"1.5\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "needs a language"),
        (["--lang", "c", "--name", "1x"], "--name cannot be"),
        (["--lang", "c", "--set", "q=1"], "q"),
    ],
)
def test_bad_options_are_refused(options, words):
    result = run("emit", "-", *options, stdin=TRIANGLE)
    assert result.exit_code == 2 and words in result.stderr
