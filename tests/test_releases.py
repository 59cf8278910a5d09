"""What was written or stored with a release works in every later one.

Each folder of `releases/` is a record of one release. A new release adds a folder; none is edited.
"""

import json
import re
import runpy
from importlib.resources import files

import numpy as np
import pytest
from support import ROOT, objects_of, run

import gcsplan
from gcsplan.cli.main import main

RELEASES = sorted((ROOT / "tests/releases").iterdir())


def stored(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda p: "/".join(p.parts[-3:]))


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def answer_for(path):
    return read(path.parents[1] / "answers.json")[f"{path.parent.name}/{path.name}"]


def numbers(value):
    parts = [value[key] for key in sorted(value)] if isinstance(value, dict) else [value]
    return np.hstack([np.ravel(part) for part in parts if not isinstance(part, str | None)])


def assert_same(objects, expected):
    assert objects.keys() == expected.keys()
    for name, value in expected.items():
        assert numbers(objects[name]) == pytest.approx(numbers(value), abs=1e-7), name


def keys_of(schema, prefix=""):
    """Every key that a JSON Schema describes, as a dotted path."""
    keys = set(keys_of(schema["items"], prefix)) if isinstance(schema.get("items"), dict) else set()
    for name, part in (schema.get("properties", {}) | schema.get("$defs", {})).items():
        keys |= {prefix + name, *keys_of(part, f"{prefix}{name}.")}
    return keys


def interface():
    """The names, flags, choices and JSON keys that are on offer now."""
    words = {f"gcsplan.{name}" for name in gcsplan.__all__}
    for name in main.list_commands(None):
        for parameter in main.get_command(None, name).params:
            for flag in [flag for flag in parameter.opts if flag.startswith("-")]:
                choices = getattr(parameter.type, "choices", ())
                words |= {f"{name} {flag}", *(f"{name} {flag} {choice}" for choice in choices)}
    for schema in (files("gcsplan") / "schemas").iterdir():
        words |= keys_of(read(schema), schema.name.partition(".")[0] + ": ")
    return words


@stored("program.py")
def test_a_program_runs_unchanged(path):
    runpy.run_path(str(path))


def test_every_public_name_is_in_a_released_program():
    texts = [release / "program.py" for release in RELEASES]
    used = re.findall(r"gcsplan\.(\w+)", "".join(path.read_text("utf-8") for path in texts))
    assert set(gcsplan.__all__) <= set(used)


@stored("interface.txt")
def test_no_name_flag_or_key_is_lost(path):
    assert set(path.read_text().splitlines()) - interface() == set()


@stored("problems/*.gcs")
def test_a_file_means_what_it_did(path):
    result = run("solve", path, "--json")
    assert_same(json.loads(result.stdout)["solutions"][0]["objects"], answer_for(path)["objects"])
    assert run("check", path, "--strict").exit_code == 0


@stored("plans/*.json")
def test_a_saved_plan_opens_whole_and_gives_its_figure(path, monkeypatch):
    monkeypatch.setattr("gcsplan.pipeline.evaluation.plan", None)  # it must not be planned again
    saved, plan, answer = read(path), gcsplan.load_plan(path), answer_for(path)
    assert_same(objects_of(plan.solve(answer["values"])), answer["objects"])
    assert (plan.method, plan.largest_block) == (saved["method"], saved["largest_block"])
    keys = "id", "op", "needs", "places", "constraints", "size", "closed_form", "text", "drivers"
    for step, entry in zip(plan.steps, saved["steps"], strict=True):
        kept = json.dumps([getattr(step, key) for key in keys])
        assert json.loads(kept) == [entry.get(key) for key in keys]
    again = json.loads(plan.to_json())
    assert all(again[key] == saved[key] for key in ("problem", "diagnosis", "driving", "notes"))
    if "count" in answer:
        assert plan.solutions(answer["values"]).count() == answer["count"]


def test_the_saved_plans_hold_every_kind_of_step():
    steps = [s for path in RELEASES[-1].glob("plans/*.json") for s in read(path)["steps"]]
    table = (ROOT / "docs/plan-format.md").read_text(encoding="utf-8").split("| `op` | Does")[1]
    rows = table.split("\n\n")[0].splitlines()[2:]
    documented = {op for row in rows for op in re.findall(r"`(.*?)`", row.split("|")[1])}
    assert documented and documented <= {step["op"] for step in steps}
    released = (RELEASES[-1] / "interface.txt").read_text().splitlines()
    described = {key.split(".")[-1] for key in released if re.search(r"[ .]run\.\w+$", key)}
    assert described and described <= {key for step in steps for key in step["run"]}
    assert {step["run"].get("solver") for step in steps} >= {"linear", "newton"}
