"""Plans of format version 1 open as version 2."""

import json
import re
from importlib.resources import files

import jsonschema
import numpy as np
import pytest
from support import ROOT, objects_of

import gcsplan
from gcsplan.api.plan import plan_from_bytes

OLD = ROOT / "tests/releases/0.1/plans"
SCHEMA = json.loads((files("gcsplan") / "schemas/plan.schema.json").read_text())


@pytest.mark.parametrize("path", sorted(OLD.glob("*.json")), ids=lambda path: path.stem)
def test_an_old_plan_is_saved_again_with_the_figure_that_it_builds(path):
    plan = gcsplan.load_plan(path)
    before, after = json.loads(path.read_text()), json.loads(plan.to_json())
    assert (before["version"], after["version"]) == (1, 2)
    for document in (before, after):
        jsonschema.validate(document, SCHEMA)
    assert after["program"]["reference"] == (not plan.solve().notes)
    again = plan_from_bytes(plan.to_json().encode(), "again")
    assert objects_of(again.solve()) == objects_of(plan.solve())
    assert again.to_json() == plan.to_json()


def test_an_old_plan_keeps_the_driving_values_that_it_stored():
    saved = json.loads((OLD / "pappus.json").read_text())
    old = gcsplan.load_plan(OLD / "pappus.json").solve()
    new = gcsplan.decompose(gcsplan.parse(saved["problem"]["source"])).solve()
    recorded = json.loads((OLD.parent / "answers.json").read_text())["plans/pappus.json"]
    points = [name for name in old if isinstance(old[name], np.ndarray)]
    for name in points:
        assert old[name] == pytest.approx(recorded["objects"][name])
    assert max(np.abs(old[name] - new[name]).max() for name in points) > 1e-4


def test_an_old_plan_gets_the_loci_of_its_distances():
    steps = gcsplan.load_plan(OLD / "ponts.json").steps
    meetings = [step for step in steps if step.op == "circle-circle"]
    assert meetings
    for step in meetings:
        point, *centres = re.findall(r"^\w+|(?<=circle\()\w+", step.text)
        found = {(locus.kind, locus.point, locus.centre) for locus in step.loci}
        assert found == {("ball", point, centre) for centre in centres}


def test_an_old_plan_gets_the_senses_of_its_tangencies():
    plan = gcsplan.load_plan(OLD / "slot.json")
    fresh = gcsplan.decompose(plan._problem)
    old, new = (json.loads(each.to_json())["program"]["senses"] for each in (plan, fresh))
    assert [sense[2:] for sense in old] == [sense[2:] for sense in new] != []
    assert not plan.solve({"span": 70}).notes


def test_a_new_plan_stores_its_reference_figure_and_its_options():
    text = "point A ~ (0, 0), B ~ (3.1, 4.2), C ~ (8, 4)\nfix(A)\n"
    text += "distance(A, B) = 5\ndistance(B, C) = 5"
    plan = gcsplan.decompose(gcsplan.parse(text), drive=["B.x"], refine=False)
    document = json.loads(plan.to_json())
    assert (document["options"]["drive"], document["options"]["refine"]) == (["B.x"], False)
    program = document["program"]
    for name, _, _, registers in program["objects"]:
        assert [program["values"][i] for i in registers] == plan.solve()[name].tolist()
    assert 4.2 in dict(program["sketch"]).values()
