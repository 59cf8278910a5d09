import json
import random

import families
import jsonschema
import numpy as np
import pytest
from support import GALLERY, ROOT, run

import gcsplan
from gcsplan.api.plan import plan_from_bytes
from gcsplan.backends.blocks.block import StepSystem
from gcsplan.backends.evaluate.program import Program
from gcsplan.numeric.batch import evaluate_rows


def planned(name, method="auto"):
    return gcsplan.decompose(gcsplan.load(GALLERY / f"{name}.gcs"), method)


@pytest.mark.parametrize("name", ["k33", "prism", "octahedron"])
@pytest.mark.parametrize("method", ["auto", "far"])
def test_the_classic_blocks_have_one_driver(name, method):
    result = run("decompose", GALLERY / f"{name}.gcs", "--format", "json", "--method", method)
    document = json.loads(result.stdout)
    (block,) = [step for step in document["steps"] if not step["closed_form"]]
    assert block["drivers"] == 1 < block["size"]
    assert sum("drivers" in step for step in document["steps"]) == 1
    schema = json.loads((ROOT / "gcsplan/schemas/plan.schema.json").read_text())
    jsonschema.validate(block, {"$ref": "#/$defs/step", "$defs": schema["$defs"]})


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_statements_does_not_matter(seed):
    lines = (GALLERY / "octahedron.gcs").read_text().splitlines()
    random.Random(seed).shuffle(lines)
    steps = gcsplan.decompose(gcsplan.parse("\n".join(lines))).steps
    assert [step.drivers for step in steps if not step.closed_form] == [1]


@pytest.mark.parametrize(
    "name", ["octahedron", "hexahedron", "icosahedron", "circles_in_triangle", "band"]
)
def test_saved_stages_rebuild_the_solution_from_its_drivers(name):
    if name == "band":
        plan = gcsplan.decompose(gcsplan.parse(families.band(30).text()))
    else:
        plan = planned(name)
    construction = plan_from_bytes(plan.to_json().encode(), "plan")._construction
    program = Program(construction)
    solved = program.start({})
    assert program.run(solved)
    stages = [stage for step in construction.steps for stage in step.stages]
    assert stages
    for stage in stages:
        formula, inputs, outputs, equations = stage
        arguments = [solved[i] for i in inputs] + [0.0] * len(equations)
        roots = evaluate_rows(formula, np.array([[*arguments, *b] for b in stage.branches()]))
        assert any(np.allclose(root, [solved[i] for i in outputs], atol=1e-6) for root in roots)


@pytest.mark.parametrize("name", ["k33", "prism", "octahedron", "tetra", "planar_platform_6"])
def test_the_parts_of_a_block_of_poses_move_without_changing_it(name):
    construction = planned(name)._construction
    (step,) = [step for step in construction.steps if not step.closed_form]
    assert StepSystem(step, construction).restraint == 0


def _reverse_stages(step):
    step["run"]["stages"].reverse()


@pytest.mark.parametrize(
    "damage",
    [
        _reverse_stages,
        lambda step: step.update(drivers=0),
        lambda step: step["run"]["stages"].append(step["run"]["stages"][0]),
        lambda step: step["run"]["stages"][0][1].append(0),
        lambda step: step["run"]["stages"][0].__setitem__(3, [9]),
        lambda step: step["run"]["parts"][0].__setitem__(0, "blob"),
        lambda step: step["run"]["parts"][0].__setitem__(2, [0, 1]),
        lambda step: step["run"].update(parts=[7]),
    ],
)
def test_a_damaged_tearing_is_refused(damage):
    document = json.loads(planned("k33").to_json())
    damage(next(step for step in document["steps"] if "drivers" in step))
    result = run("solve", "-", stdin=json.dumps(document))
    assert result.exit_code == 2
    assert "this plan is damaged" in result.stderr
