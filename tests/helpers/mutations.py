"""Random damage to plans and CAD files, and what must hold whatever the damage.

The tests draw from seeded generators; those in `tests/fuzz/` let coverage steer the same ones.
"""

import json
import re
from contextlib import suppress

from emitted import with_params
from support import gallery_text, run

import gcsplan
from gcsplan.cad import CadFile
from gcsplan.errors import InputError
from gcsplan.language import parse
from gcsplan.numeric.formula import OPERATORS
from gcsplan.plan.checksum import checksum

PLAN_COMMANDS = [
    "solve --json",
    "solve --set {param}=3",
    "solve --set {param}=0",
    "solve --all --limit 4 --json",
    "solve --count --limit 50",
    "solve --count",
    *(f"solve --backend {backend}" for backend in ("newton", "homotopy", "interval", "lie")),
    "sweep --vary {param}=1:60:7",
    *(f"emit --lang {language}" for language in ("c", "python", "sympy")),
]
_ODD_JSON = [None, True, -1, 10**9, 10**400, 0.5, "", "__import__('os')", [], {}, [[]]]
_ODD_REALS = [0.0, -0.0, 1.0, -1.0, 180.0, 5e-324, 1e-200, 1e30, 1e200, -1e308]
_WORDS = [
    list(OPERATORS),
    ["=", ">", ">="],
    ["", "linear", "newton"],
    ["frame", "check", "copy", "fit", "place-cluster", "solve-block", "circle-circle"],
    ["point", "direction", "rotation"],
    ["ground", "K1", "K2"],
]


def sample_plans():
    """Between them they have every key of a step's `run`, and each has a param."""
    methods = dict.fromkeys(["four_bar", "slot", "k33", "collinear_spheres", "cube_roots"], "auto")
    methods |= {"four_parallel_lines": "auto", "triangle": "none", "dangling": "far"}
    texts = {name: with_params(gallery_text(f"{name}.gcs"))[0] for name in methods}
    texts["triangle"] = re.sub("~.*", "", texts["triangle"])
    return [gcsplan.decompose(gcsplan.parse(texts[n]), m).to_json() for n, m in methods.items()]


def _places(holder):
    """Each entry at any depth, as its holder and its key."""
    for key in holder.keys() if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list) and key != "diagnosis":
            yield from _places(holder[key])


def _alike(value, others, rng):
    """Another value of the same type, which has a chance of passing for the right one."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return rng.choice([value + 1, abs(value - 1), rng.randint(0, abs(value) + 3)])
    if isinstance(value, float):
        return rng.choice([-value, value * 1.5, rng.choice(_ODD_REALS)])
    if isinstance(value, str):
        if words := next((words for words in _WORDS if value in words), None):
            return rng.choice(words)
        cut = rng.randint(0, len(value))
        return value[:cut] + rng.choice("cdsluv ,\n(") + value[cut + 1 :]
    if isinstance(value, list) and len(value) > 1 and rng.random() < 0.5:
        return rng.choice([value[::-1], value[1:], value[:-1], value + value[:1]])
    return rng.choice([each for each in others if type(each) is type(value)])


def damaged_plan(text, rng):
    """JSON with a few entries changed, copied from elsewhere or removed."""
    document = json.loads(text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        places = list(_places(document))
        # Most entries are numbers in formulas, so first pick among the names of their keys.
        part = rng.choice([h[key] for h, key in places if isinstance(h, dict)] + [document])
        within = [place for place in places if place[0][place[1]] is part][:1]
        within += _places(part) if isinstance(part, dict | list) else []
        holder, key = rng.choice(within)
        chance = rng.random()
        if chance < 0.15:
            del holder[key]
        else:
            alike = _alike(holder[key], [h[k] for h, k in places], rng)
            holder[key] = json.loads(json.dumps(rng.choice(_ODD_JSON) if chance < 0.25 else alike))
    return json.dumps(document)


def forged(data):
    """With the checksum mended, if the damage leaves enough to take one of."""
    with suppress(ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        document = json.loads(data)
        return json.dumps({**document, "checksum": checksum(document)}).encode()
    return data


def check_plan(data, command):
    """The exit code of one of `PLAN_COMMANDS`, which raises nothing and prints no NaN."""
    param = re.search(rb'"params": \[\["(\w+)"', data)
    name, *options = command.format(param=param[1].decode() if param else "x").split()
    result = run(name, "-", *options, *["--timeout", 1] * (name == "solve"), stdin=data)
    assert result.exit_code in (0, 1, 2)
    if name in ("solve", "sweep"):
        assert not re.search(r"\b(nan|inf|NaN|Infinity)\b", result.stdout)
    elif result.exit_code == 0 and "c" not in options:
        compile(result.stdout_bytes, "emitted", "exec")
    return result.exit_code


# An attribute's, a field's, or a number among others in plain text.
_VALUE = re.compile(rb'(?<==")[^"]*(?=")|(?<==)[^"\n]+$|(?<=\s)[-+\d][\d.e-]*(?=\s)', re.MULTILINE)
_ODD_VALUES = b"|0|1|2|3|-1|-2|-3|-4|-5|99|1e-300|1e29|1e999|nan|x|\xff|00010020|80020000"
# An element with no children, or a line of SolveSpace's.
_ENTRY = re.compile(rb"<(\w+)[^<>]*(?:/>|></\1>)|^\t*\w[^<\n]*\n", re.MULTILINE)


def with_other_values(data, rng):
    for _ in range(rng.randint(1, 3)):
        values = list(_VALUE.finditer(data))
        old = rng.choice(values[-rng.choice([10, len(values)]) :])
        new = rng.choice([rng.choice(_ODD_VALUES.split(b"|")), rng.choice(values).group()])
        data = data[: old.start()] + new + data[old.end() :]
    return data


def with_other_entries(data, rng):
    entries = list(_ENTRY.finditer(data))
    old, other = rng.choice(entries), rng.choice(entries)[0]
    return data[: old.start()] + rng.choice([b"", other, old[0] + other]) + data[old.end() :]


def with_other_bytes(data, rng):
    start = rng.randrange(len(data))
    length = rng.choice([1, 1, 4, 40, len(data)])
    return data[:start] + rng.randbytes(rng.choice([0, min(length, 40)])) + data[start + length :]


def check_cad(data):
    """Whether the file is read. If it is, all that it has is text that the parser accepts."""
    try:
        sketches = [entry.read() for entry in CadFile(data, "part").entries]
    except InputError:
        return False
    for sketch in sketches:
        parse(sketch.text, allow_empty=True)
    return True
