"""Damage to `.gcs` files, and what must hold of reading any bytes. The fuzzer shares both."""

import math
import re
from pathlib import Path

from gcsplan.editor.removal import with_dependents
from gcsplan.errors import InputError
from gcsplan.language import decode, parse, parse_value, to_text, with_sketch, without
from gcsplan.model.expressions import FUNCTIONS
from gcsplan.model.lowering import lower
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES

_FLAT = """\
unit cm
param w = 4, h = w / 2
var t ~ 0.5
point A ~ (0, 0), B ~ (w, 0), C ~ (1, 3), D
segment S(A, B)
line L ~ (0, 1) (2, 5), M
circle K(C) ~ h
arc R(A, B, C)
fix(A, L)
base: length(S) = 2 in
distance(L, M) = h
tangent(K, S)
signed_angle(A, B, C) = 30° * t
A.x^2 + length(R) >= atan2(t, -3)
rigid(A, B, C)
"""
_SOLID = """\
param w = 4
var t
point A ~ (0, 0, 0), B ~ (w, 0, 1), C ~ (1, 3, 0), D ~ (1, 1, 2)
line S(A, B), L ~ (0, 1, 0) (2, 5, 1), M
plane K(A, B, C), R ~ (0, 0, 1) (0, 1, 1)
sphere O(D) ~ 2
fix(R)
distance(S, L) = w
angle(L, K) = t
orientation(A, B, C, D) > 0
rigid(A, B, C, D)
coplanar(A, B, C, D)
tangent(O, R)
"""
_GALLERY = sorted((Path(__file__).parents[2] / "problems").glob("*.gcs"))
SAMPLES = [_FLAT.encode(), _SOLID.encode()] * 10 + [
    data for path in _GALLERY if len(data := path.read_bytes()) < 1500
]

_NUMBERS = [
    "0",
    "-0",
    "1",
    "-1",
    "90",
    "180",
    ".5",
    "1,5",
    "1e-320",
    "1e-200",
    "1e-29",
    "1e29",
    "1e200",
    "1e999",
    "w",
    "t",
    "pi",
    "(1/0)",
    "9^9",
]
_CALLS = [*MEASURES.forms, *PREDICATES.forms, *FUNCTIONS]
_PIECES = [
    *"()(),,.:;~=<>-+*/^#'\n\r\t °−é$²\0\x1a\xa0\u0301\ufeff",
    *("point ", "param ", "var ", "space 3\n", " mm", " rad", "**", ".x", ".z", "# coding: cp1251"),
]
_SWAPS = [
    (re.compile(r"(?<![\w.])\d+\.?\d*"), _NUMBERS),
    (re.compile(r"\b[A-Z]\w*"), list("ABCDSLMKRO")),
    (re.compile(r"\w{3,}(?=\()"), _CALLS),
    (re.compile(r"[<>]?=|[-+*/^]"), ["=", "<", ">=", *"-+*/^"]),
    (re.compile(r"(?s).|$"), _PIECES),
]


def damaged(data, rng):
    """One change, most often of a kind that leaves the grammar whole."""
    text = data.decode("utf-8", "replace")
    chance = rng.random()
    if chance < 0.02:
        return text.encode(rng.choice(["utf-16", "utf-32-be", "cp1252"]), "replace")
    if chance < 0.2:
        lines = text.split("\n")
        other = rng.choice(rng.choice([text, _FLAT, _SOLID]).split("\n"))
        at = rng.randrange(len(lines))
        lines[at : at + rng.randint(0, 1)] = [other] * rng.randint(0, 1)
        return "\n".join(lines).encode()
    pattern, choices = rng.choice(_SWAPS)
    found = rng.choice(list(pattern.finditer(text)) or [re.match("", text)])
    return (text[: found.start()] + rng.choice(choices) + text[found.end() :]).encode()


def check(data):
    """Whether `data` is a problem. Anything but that or a tidy refusal is raised."""
    try:
        parse_value(data[-40:].decode("utf-8", "replace").rpartition("=")[2], "mm")
    except InputError as error:
        assert str(error)
    try:
        statements = parse(decode(data, "a.gcs"), "a.gcs")
        assert parse(to_text(statements)) == statements
        system, _ = lower(statements)
    except InputError as error:
        assert str(error).startswith("a.gcs")
        for complaint in error.complaints:
            assert 0 <= complaint.column <= len(complaint.text) + 1
        return False
    assert all(map(math.isfinite, system.values))
    points = [name for name, each in statements.objects.items() if each.kind == "point"]
    redrawn = parse(str(with_sketch(statements, dict.fromkeys(points, [7.0] * statements.space))))
    assert redrawn.constraints == statements.constraints
    rest = without(statements, *with_dependents(statements, points[-1:]))
    assert parse(rest.source, allow_empty=True) == rest
    return True
