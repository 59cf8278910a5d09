"""The checksum of a saved plan, which ties its steps, its conditions and its source together.

It is taken of what the document says, not of its bytes, so another tool may save a plan again.
What it covers is part of each version of the format: a change would refuse plans that are saved.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from typing import Any

# The keys that it covers, in each part of the document.
_DOCUMENT = "format", "version", "method", "largest_block", "notes"
# Not `branch`, which users may edit.
_STEP = "id", "op", "needs", "places", "constraints", "size", "closed_form", "drivers", "cluster"
_RUN = "calls", "unknowns", "equations", "solver", "tests", "signs", "unsketched", "parts", "stages"
_FIT = "points", "targets", "pivot", "turns", "pose"
_PROGRAM = "space", "unit", "params", "definitions", "objects", "conditions", "roles"


def checksum(document: dict[str, Any]) -> str:
    """The SHA-256 of a plan's document, in which every entry is known to have its type."""
    problem, program = document["problem"], document["program"]
    covered = {
        **_only(_DOCUMENT, document),
        "driving": [_only(("name", "freedoms"), driver) for driver in document["driving"]],
        "steps": [_step(step) for step in document["steps"]],
        "program": _program(program),
        "problem": {
            "source": problem["source"],
            "set": {name: _number(value) for name, value in problem["set"].items()},
        },
    }
    if document["version"] > 1:
        covered["options"] = _only(("rigidity", "fusion", "refine", "drive"), document["options"])
        covered["program"] |= _only(("senses", "drawn_by", "reference", "loose"), program)
        covered["program"] |= _only(("measures", "tolerances"), program)
        covered["program"]["sketch"] = [[i, _number(value)] for i, value in program["sketch"]]
        covered["program"]["foldings"] = program["foldings"] and [
            [formula, inputs, [*map(_number, literals)], outputs]
            for formula, inputs, literals, outputs in program["foldings"]
        ]
        for step, entry in zip(covered["steps"], document["steps"]):
            step["run"] |= _only(("loci",), entry["run"])
    text = json.dumps(covered, sort_keys=True, separators=(",", ":"), check_circular=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _only(keys: Iterable[str], entry: dict[str, Any]) -> dict[str, Any]:
    return {key: entry[key] for key in keys if key in entry}


def _number(value: float | None) -> float | None:
    """A number in one spelling: tools differ on `1` and `1.0`, on `-0.0`, and on 1e20."""
    return value if value is None or value % 1 else int(float(value))


def _step(step: dict[str, Any]) -> dict[str, Any]:
    run = _only(_RUN, step["run"])
    if "fit" in step["run"]:
        run["fit"] = _only(_FIT, step["run"]["fit"])
    return {**_only(_STEP, step), "text": step["text"], "run": run}


def _program(program: dict[str, Any]) -> dict[str, Any]:
    return {
        **_only(_PROGRAM, program),
        "origin": [_number(value) for value in program["origin"]],
        "values": [_number(value) for value in program["values"]],
        "limits": [
            [register, _number(low), _number(high), *texts]
            for register, low, high, *texts in program["limits"]
        ],
        "formulas": [
            {
                **_only(("inputs", "outputs"), formula),
                "code": [[name, *map(_number, operands)] for name, *operands in formula["code"]],
            }
            for formula in program["formulas"]
        ],
    }
