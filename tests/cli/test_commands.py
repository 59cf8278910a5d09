"""The commands as users call them: outputs, exit codes, errors, and the published schemas."""

import json
import os
import shutil
import subprocess
import sys
from importlib.resources import files

import jsonschema
import pytest
from cad_files import document, point, sketch_object, zipped
from support import EXPECTED, GALLERY, ROOT, gallery_text, run, shell

from gcsplan.cli.main import main

SAMPLES = ["ponts", "tetra", "slot", "conflict", "dangling", "collinear_spheres", "cube_roots"]


def valid(text, name):
    schema = json.loads((files("gcsplan") / f"schemas/{name}.schema.json").read_text())
    jsonschema.validate(found := json.loads(text), schema)
    assert found.keys() <= schema["properties"].keys()
    return found


def process(*arguments, **environment):
    command = [sys.executable, "-m", "gcsplan", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, cwd=ROOT, env={**os.environ, **environment})


@pytest.mark.parametrize("name", SAMPLES)
def test_documents_follow_their_schemas(name):
    path = GALLERY / f"{name}.gcs"
    plan = valid(run("decompose", path, "--format", "json").stdout, "plan")
    assert plan["diagnosis"] == valid(run("check", path, "--json").stdout, "diagnosis")
    assert plan["largest_block"] == max(step["size"] for step in plan["steps"])
    solved = run("solve", path, "--json")
    assert (
        valid(solved.stdout, "solutions")["count"] == 1 - solved.exit_code == (name != "conflict")
    )


def test_the_other_documents_follow_their_schemas():
    path = GALLERY / "collinear_spheres.gcs"
    valid(run("check", path, "--structural", "--json").stdout, "structure")
    valid(run("rigidity", path, "--json").stdout, "rigidity")
    valid(run("compare", path, "--method", "dm", "--json").stdout, "comparison")
    two = zipped(document(*(sketch_object([point(1, 2)], name=name) for name in "AB")))
    sketches = valid(run("check", "-", "--json", stdin=two).stdout, "sketches")["sketches"]
    assert [valid(json.dumps(s["diagnosis"]), "diagnosis")["motions"] for s in sketches] == [2, 2]


def test_examples_are_listed_and_printed():
    listed = dict(line.split(maxsplit=1) for line in run("example").stdout.splitlines())
    assert {f"{name}.gcs" for name in listed} == set(EXPECTED)
    assert listed["triangle"] == "Three distances: two mirror solutions."
    assert run("example", "ponts").stdout == gallery_text("ponts.gcs")
    for name, mend in ("pont", "did you mean ponts?"), ("../README.md", "lists them"):
        result = run("example", name)
        assert result.exit_code == 2 and mend in result.stderr


def test_text_reads_like_a_construction():
    text = run("decompose", "-", stdin=gallery_text("ponts.gcs")).stdout
    assert "largest block 2, all in closed form" in text and "\nCluster K2\n" in text
    assert "I = circle(A, 2) ∩ circle(B, 5), left of A→B" in text


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_every_step_in_its_cluster():
    text = gallery_text("ponts.gcs").replace("A", "Ä'")
    dot = run("decompose", "-", "--format", "dot", stdin=text).stdout_bytes
    laid_out = json.loads(
        subprocess.run(["dot", "-Tjson"], input=dot, capture_output=True, check=True).stdout
    )
    steps = json.loads(run("decompose", "-", "--format", "json", stdin=text).stdout)["steps"]
    names = {each["name"] for each in laid_out["objects"]}
    assert names == {s["id"] for s in steps} | {f"cluster_{s['cluster']}" for s in steps}
    assert len(laid_out["edges"]) == sum(len(step["needs"]) for step in steps)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("check triangle --strict", 0),
        ("check dangling", 0),
        ("check dangling --strict", 1),
        ("check two_redundancies", 0),
        ("check conflict", 1),
        ("check no_triangle", 0),
        ("decompose conflict", 0),
        ("solve no_triangle", 1),
        ("solve slot --set spam=3", 2),
        ("solve slot --set span", 2),
        ("solve slot --set span=-3", 2),
        ("solve slot --set span=__import__('os')", 2),
        ("solve slot --sketch Sketch", 2),
        ("solve slot -o /nowhere/out.json", 2),
        ("decompose slot --method best", 2),
        ("decompose absent", 2),
    ],
)
def test_exit_codes(arguments, code):
    command, name, *rest = arguments.split()
    result = run(command, GALLERY / f"{name}.gcs", *rest)
    assert result.exit_code == code
    assert code != 2 or (result.stderr and not result.stdout)


def test_a_saved_plan_solves_with_new_values_and_no_planner(tmp_path, monkeypatch):
    run("decompose", GALLERY / "slot.gcs", "-o", tmp_path / "plan.json")
    monkeypatch.setattr("gcsplan.api.problem.Structure", None)
    result = run("solve", tmp_path / "plan.json", "--set", "span=8 cm", "--json")
    assert json.loads(result.stdout)["solutions"][0]["objects"]["B"] == pytest.approx([80, 10])


def test_an_output_never_replaces_its_input(tmp_path):
    path = tmp_path / "triangle.gcs"
    path.write_text(gallery_text("triangle.gcs"))
    assert run("decompose", path, "-o", path).exit_code == 2
    assert path.read_text() == gallery_text("triangle.gcs")


def test_the_same_input_gives_the_same_bytes():
    for name in ("slot", "tetra"):
        arguments = "decompose", GALLERY / f"{name}.gcs", "--format", "json"
        first, second = (process(*arguments, PYTHONHASHSEED=seed).stdout for seed in "12")
        assert first == second != b""


def test_text_survives_a_terminal_without_unicode():
    result = process("decompose", GALLERY / "ponts.gcs", PYTHONIOENCODING="ascii")
    assert result.returncode == 0 and b"left of A->B" in result.stdout


def test_a_small_run_imports_nothing_heavy():
    imports = process("solve", GALLERY / "slot.gcs", PYTHONPROFILEIMPORTTIME="1").stderr.decode()
    assert "numpy" in imports
    assert not any(name in imports for name in ("scipy", "sympy", "networkx", "ezdxf"))


def test_planning_loads_no_solver():
    imports = process("decompose", GALLERY / "ponts.gcs", PYTHONPROFILEIMPORTTIME="1").stderr
    assert b"gcsplan.planner.loop" in imports and b"gcsplan.backends.solver" not in imports


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_help_for_a_full_disk_is_an_error_and_no_traceback():
    done = shell("gcsplan --help > /dev/full")
    assert (done.returncode, done.stdout) == (2, "gcsplan: No space left on device\n")


# `edit` serves until it is stopped, and has tests of its own.
@pytest.mark.parametrize("name", sorted(set(main.list_commands(None)) - {"edit"}))
def test_every_help_starts_with_an_example_that_runs_anywhere(name, tmp_path, monkeypatch):
    example = run(name, "--help").stdout.partition("Example")[2].splitlines()[1]
    monkeypatch.chdir(tmp_path)
    done = shell(example)
    assert f"gcsplan {name} " in example and done.returncode == 0, done.stdout


@pytest.mark.parametrize("name", list(EXPECTED)[::6])
def test_converted_text_has_the_same_counts(name):
    diagnosis = json.loads(
        run("check", "-", "--json", stdin=run("convert", GALLERY / name).stdout).stdout
    )
    assert all(diagnosis[key] == EXPECTED[name][key] for key in ("dof", "motions", "redundancy"))
