"""Saved plans as untrusted data: saved again by other tools, edited, forged and damaged."""

import json
import random
import re
from collections import Counter
from functools import cache

import pytest
from edited_plans import sealed
from mutations import PLAN_COMMANDS, check_plan, damaged_plan, forged, sample_plans
from support import GALLERY, ROOT, gallery_text, run

import gcsplan
from gcsplan.numeric.formula import OPERATORS
from gcsplan.plan.saved import read_plan

samples = cache(sample_plans)


@cache
def saved():
    text = gallery_text("four_bar.gcs").replace("= 7", "= bär") + "param bär = 7\n"
    text += "param far = 1.2345678901234567e20\n"
    return gcsplan.decompose(gcsplan.parse(text).with_values({"crank": 50})).to_json()


def _with_extra_keys(entry):
    return entry if entry.keys() == {"crank"} else {**entry, "x-tool": [1, {"a": None}]}


def _as_javascript(text):
    value = float(text)
    return int(f"{value:.17g}".replace("e+20", "0000").replace(".", "")) if value > 1e20 else value


RESAVED = {
    "sorted": lambda text: json.dumps(json.loads(text), sort_keys=True, indent=4).encode(),
    "reals": lambda text: json.dumps(json.loads(text, parse_int=float)).encode(),
    "integers": lambda text: re.sub(r"(?<=\d)\.0\b", "", text).encode(),
    "long": lambda text: json.dumps(json.loads(text, parse_float=_as_javascript)).encode(),
    "extra": lambda text: json.dumps(json.loads(text, object_hook=_with_extra_keys)).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: json.dumps(json.loads(text), ensure_ascii=False).encode("utf-16"),
    "utf-32": lambda text: text.encode("utf-32-be"),
}


@pytest.mark.parametrize("tool", RESAVED)
@pytest.mark.parametrize("command", ["sweep - --vary crank=0:90:3", "emit - --lang c"])
def test_another_tool_may_save_a_plan_again(tool, command):
    data = RESAVED[tool](saved())
    result = run(*command.split(), stdin=data)
    assert data != saved().encode() and result.exit_code == 0, result.stderr
    assert result.stdout == run(*command.split(), stdin=saved()).stdout


def test_the_checksum_is_the_one_that_the_manual_describes():
    for text in [saved(), *samples()]:
        assert json.loads(sealed(json.loads(text))) == json.loads(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("distance(A, B) = 2", "distance(A, B) = 3"),
        (" 4.5,", " 4.6,"),
        ('"crank": 50.0', '"crank": 60.0'),
        ('"sub"', '"add"'),
        ('">"', '">="'),
        ('"origin": [0.0', '"origin": [1.0'),
        ('"unit": "mm"', '"unit": "in"'),
    ],
)
def test_an_edit_is_refused(old, new):
    assert old in saved()
    result = run("solve", "-", stdin=saved().replace(old, new))
    assert result.exit_code == 2 and "no longer matches its checksum" in result.stderr


def test_whatever_damage_is_accepted_leaves_the_plan_as_it_was():
    rng, accepted = random.Random(0), 0

    def unsigned(data):
        construction, statements, values, *_ = read_plan(data.encode(), "plan")
        construction.values[:] = map(abs, construction.values)
        return construction, statements.source, values

    for _ in range(300):
        text = rng.choice(samples())
        try:
            read = unsigned(damaged_plan(text, rng))
        except gcsplan.InputError:
            continue
        assert read == unsigned(text)
        accepted += 1
    assert accepted


def _step(document):
    return document["steps"][3]


FORGERIES = {
    "no operator": lambda d: d["program"]["formulas"][0]["code"].append(["__import__", 0]),
    "where a number belongs": lambda d: d["program"]["formulas"][0]["code"].append(["const", "x"]),
    "wrong number of inputs": lambda d: d["program"]["formulas"][1].update(inputs=10**9),
    "does not need": lambda d: _step(d).update(needs=[]),
    "out of order": lambda d: d["steps"].reverse(),
    "a second time": lambda d: d["steps"].append({**_step(d), "id": "again"}),
    "an equation for each": lambda d: _step(d)["run"]["equations"].pop(),
    "another role": lambda d: _step(d)["run"].update(signs=[0]),
    "layout of its kind": lambda d: d["program"]["objects"][0].__setitem__(1, "circle"),
    "comes twice": lambda d: d["program"]["objects"].append(d["program"]["objects"][0]),
    "not those of its problem": lambda d: d["problem"].update(source="point Z"),
    "nested more than": lambda d: d["diagnosis"].update(x=json.loads("[" * 99 + "]" * 99)),
    "NaN": lambda d: d["diagnosis"].update(dof=float("nan")),
    "format version 3; this gcsplan reads up to 2": lambda d: d.update(version=3.0, program=None),
}


@pytest.mark.parametrize("reason", FORGERIES)
def test_a_mended_checksum_does_not_get_a_plan_past_the_other_checks(reason):
    document = json.loads(saved())
    FORGERIES[reason](document)
    result = run("solve", "-", stdin=sealed(document))
    assert result.exit_code == 2 and reason in result.stderr


def test_parts_that_share_an_unknown_lose_no_solution():
    plan = gcsplan.decompose(gcsplan.load(GALLERY / "prism.gcs"), "dm")
    document = json.loads(plan.to_json())
    block = next(step["run"] for step in document["steps"] if not step["closed_form"])
    pair = next(own for *_, own in block["parts"] if set(own) <= set(block["unknowns"]))
    pair[1] = pair[0]
    result = run("solve", "-", "--count", stdin=sealed(document))
    assert int(result.stdout) == plan.solutions().count()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_forged_plan_gives_a_traceback():
    rng = random.Random(0)
    codes = Counter(
        check_plan(forged(damaged_plan(rng.choice(samples()), rng).encode()), command)
        for command in PLAN_COMMANDS * 7
    )
    assert codes[0] > 10 and codes[2] > 10


def test_a_plan_that_is_cut_short_says_where():
    result = run("solve", "-", stdin=saved()[: saved().index('"program"')])
    assert result.exit_code == 2 and re.match(r"<stdin>:\d+:3: .* not valid JSON", result.stderr)
    assert "cut short" in result.stderr


def test_the_manual_and_the_schema_name_every_key_and_operator():
    words = set(OPERATORS)
    for document in map(json.loads, samples()):
        entries = [document, document["program"], *document["program"]["formulas"]]
        for step in document["steps"]:
            entries += [step, step["run"], step["run"].get("fit", {})]
        words.update(*entries)
    assert {"stages", "pivot", "unsketched", "tests"} <= words
    manual = (ROOT / "docs/plan-format.md").read_text(encoding="utf-8")
    schema = (ROOT / "gcsplan/schemas/plan.schema.json").read_text(encoding="utf-8")
    assert [word for word in words if f"`{word}`" not in manual or f'"{word}"' not in schema] == []
