"""Every problem in the gallery: its counts, plan and solution, against the known answers."""

import json
import random

import oracle
import pytest
from support import (
    EXPECTED,
    GALLERY,
    REAL,
    gallery_text,
    needs_real_files,
    objects_of,
    worst_violation,
)

import gcsplan

COUNTS = ("status", "dof", "motions", "redundancy")
SOLVABLE = [n for n, e in EXPECTED.items() if e.get("count") != 0 and e.get("consistent", True)]


def shuffled(text, seed):
    lines = text.split("\n")
    random.Random(seed).shuffle(lines)
    return "\n".join(lines)


def test_every_gallery_file_opens_with_a_comment():
    files = sorted(GALLERY.glob("*.gcs"))
    assert {file.name for file in files} >= set(EXPECTED)
    assert all(file.read_text(encoding="utf-8").startswith("# ") for file in files)


@pytest.mark.parametrize("name", EXPECTED)
def test_counts_and_blocks_in_any_order_of_statements(name):
    expected, text = EXPECTED[name], gallery_text(name)
    for variant in (text, shuffled(text, 1), shuffled(text, 2)):
        plan = gcsplan.decompose(gcsplan.parse(variant))
        assert [getattr(plan.diagnosis, key) for key in COUNTS] == [expected[k] for k in COUNTS]
        assert plan.largest_block <= expected.get("largest_block", {}).get("auto", 99)
        if expected.get("closed_form"):
            assert all(step.closed_form for step in plan.steps)


@pytest.mark.parametrize("name", SOLVABLE)
def test_solves_alike_from_the_file_and_from_its_saved_plan(name, tmp_path):
    values, text = EXPECTED[name].get("set", {}), gallery_text(name)
    plan = gcsplan.decompose(gcsplan.parse(text))
    (tmp_path / "plan.json").write_text(plan.to_json())
    saved = gcsplan.load_plan(tmp_path / "plan.json")
    assert saved.to_json() == plan.to_json()
    assert saved.solve(values).to_json() == plan.solve(values).to_json()

    claims = gcsplan.parse(text + "\n".join(EXPECTED[name].get("holds", [])))
    replanned = gcsplan.decompose(gcsplan.parse(text).with_values(values))
    for solution in (plan.solve(values), replanned.solve()):
        assert worst_violation(claims, solution, values) < 1e-9


@pytest.mark.parametrize("name", ["ponts.gcs", "ponts_x3.gcs"])
@pytest.mark.parametrize("method", ["auto", "far"])
def test_ponts_is_ruler_and_compass(name, method):
    plan = gcsplan.decompose(gcsplan.load(GALLERY / name), method)
    assert plan.largest_block == 2
    assert all(step.closed_form for step in plan.steps)


def test_the_double_banana_is_two_parts_on_a_hinge():
    plan = gcsplan.decompose(gcsplan.load(GALLERY / "double_banana.gcs"))
    assert plan.diagnosis.rigid_parts == [list("NSABC"), list("NSDEF")]
    (driver,) = json.loads(plan.to_json())["driving"]
    assert driver["name"].endswith(("about N–S", "about S–N"))


@needs_real_files
@pytest.mark.parametrize(("name", "seed"), [("1crn.gcs", 0), ("1poa.gcs", 0), ("1bpm.gcs", 2)])
def test_proteins_are_built_atom_by_atom_without_a_sketch(name, seed):
    expected = json.loads((REAL / "proteins/expected.json").read_text())[name]
    text = (REAL / "proteins" / name).read_text()
    problem = gcsplan.parse(shuffled(text, seed) if seed else text)
    plan = gcsplan.decompose(problem)
    assert [getattr(plan.diagnosis, key) for key in COUNTS] == [expected[key] for key in COUNTS]
    assert plan.largest_block == 3
    errors = oracle.violations(problem._statements, objects_of(plan.solve()))
    assert max(errors.values()) < 1e-9
