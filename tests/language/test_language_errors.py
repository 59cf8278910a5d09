"""Wrong text gets a complaint with its place, its cause and a mend."""

import random

import pytest

from gcsplan.errors import InputError
from gcsplan.language import parse, to_text
from gcsplan.model.limits import MAX_COMPLAINTS, MAX_DEPTH

FIGURE = """\
param width = 4
point A ~ (0, 0), B ~ (4, 0), O ~ (2, 1)
line L(A, B), free
arc rim(O, A, B)
var t
side: distance(A, B) = width
"""


def complaints(text):
    with pytest.raises(InputError) as raised:
        parse(text, "a.gcs")
    return raised.value.complaints


# `§` marks where the complaint must point.
@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("§piont C ~ (0, 0)", "did you mean `point`"),
        ("§distanse(A, B) = 1", "did you mean `distance`"),
        ("§paralel(L, free)", "did you mean `parallel`"),
        ("t = §widht", "did you mean `width`"),
        ("a: on(§a, L)", "did you mean `A`"),
        ("t = §t²", "x^2"),
        ("point §A", "first on line 2"),
        ("point C, §C", "declared twice"),
        ("var §width", "declared twice"),
        ("§side: fix(A)", "first on line 6"),
        ("§rim: fix(A)", "arc"),
        ("x: §Parallel(A, L)", "parallel(line, line)"),
        ("§length(free) = 1", "does not take (free line)"),
        ("§fix(width)", "does not take (param)"),
        ("§coplanar(A, B, O, O)", "coplanar"),
        ("segment S(A, §L)", "not a point"),
        ("segment S§(A)", "two points"),
        ("circle C §~ 1", "circle C(O)"),
        ("line M(A, B) §~ (0, 0) (1, 1)", "sketch its points"),
        ("line M(A, §A)", "twice"),
        ("distance(A,\n  §A) = 1", "twice"),
        ("t = §A", "not a number"),
        ("§L.x = 1", "not a point"),
        ("A.§z = 1", "`A` on line 2 has 2 coordinates"),
        ("A.§w = 1", "x, y or z"),
        ("point §C ~ (1, 2, 3)", "2D is mixed with 3D"),
        ("line M ~ (0, 0) §(1, 1, 1)", "mixes 2D with 3D"),
        ("§sphere S(O) ~ 1\nradius(S) = 1", "does not exist in 2D"),
        ("space §4", "space 3"),
        ("unit §ft", "mm, cm, m or in"),
        ("unit cm\n§unit m", "already says"),
        ("param p = §p + 1", "p -> p"),
        ("param p = q\nparam q = 2 * §p", "q -> p -> q"),
        ("param p = §t", "only numbers and params"),
        ("param §2p = 1", "digit"),
        ("point C ~ (§A.x, 0)", "only numbers and params"),
        ("t = 1§,5", "decimal comma"),
        ("t = sqrt(2§,5)", "decimal comma"),
        ("param p = 1§,5", "decimal comma"),
        ("circle C(O) ~ 1§,5", "decimal comma"),
        ("point C ~ §(1,5, 2,5)", "decimal comma"),
        ("point C ~ (1,5§; 2,5)", "decimal comma"),
        ("point §C ~ (1,5, 2)", "decimal comma"),
        ("point C §= (1, 2)\nfix(C)", "point A ~ (x, y)"),
        ("t = 1 §000", "one piece"),
        ("t = 1§/2 in", "(1/2) in"),
        ("t = §3ft", "not a unit"),
        ("t = 2 §t", "needs `*`"),
        ("t = §1e999", "too large"),
        ("t = atan2(1§)", "two arguments"),
        ("t = 1 +§", "expected a value"),
        ("t = §$1", "dollar sign"),
        ("point §C€", "euro sign"),
        ("point §" + "C" * 300, "at most 200"),
        ("0 < t §< 1", "one comparison a line"),
        ("distance(A, B)§", "is a measure"),
        ("t = §on(A, L)", "is a predicate"),
        ("fix(A)§; fix(B)", "one statement a line"),
        ("fix(A, B§\nfix(O)", "close the bracket"),
        ("distance(A, B §= 3\nfix(O)", "close the bracket"),
        ("§x: point C", "label"),
        ("\te\u0301:\xa0t ≤ §u\u0308", "never declared"),
    ],
)
def test_one_mistake_gives_one_complaint(marked, words):
    before = (FIGURE + marked).partition("§")[0].split("\n")
    text = FIGURE + marked.replace("§", "")
    [complaint] = complaints(text)
    assert (complaint.line, complaint.column) == (len(before), len(before[-1]) + 1)
    assert (complaint.path, complaint.text) == ("a.gcs", text.split("\n")[complaint.line - 1])
    assert complaint.mend
    assert words in f"{complaint.message} {complaint.mend}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("<!DOCTYPE Constraints>\n<Objects>\n</Objects>", "this is XML"),
        ('{\n  "format": "gcsplan.plan"\n}', "this is JSON"),
        ("# nothing\nparam w = 1\n", "empty"),
        ("point A ~ (1,5, 2)", "decimal comma"),
        ("point A ~ (1,5, 2)\npoint B ~ (0, 0)", "decimal comma"),
        ("space 3\npoint O\ncircle C(O)", "line 1 says `space 3`"),
        ("space 3\npoint A, B\nhorizontal(A, B)", "only in 2D"),
        ("point A, B, C\nplane P(A, B, C)", "space 3"),
    ],
)
def test_mistakes_of_a_whole_file(text, words):
    [complaint] = complaints(text)
    assert words in str(complaint)


def test_holding_a_point_twice_is_allowed():
    assert parse(FIGURE + "fix(A, A)").constraints[-1].objects == ("A", "A")


def test_complaints_of_all_kinds_come_together_in_order():
    found = complaints("fix(Z)\npoint A ~ (0 0)\nparam p = p\npoint B, B\nfix(A, Z)")
    assert [complaint.line for complaint in found] == [1, 2, 3, 4]


def test_complaints_are_capped():
    *shown, closing = complaints("?\n" * 1000)
    assert len(shown) == MAX_COMPLAINTS
    assert "more than" in closing.message


@pytest.mark.parametrize(
    "nested",
    [
        lambda depth: "t" + " + t" * depth,
        lambda depth: "t" + "^t" * depth,
        lambda depth: "-" * depth + "t",
        lambda depth: "sin(" * depth + "t" + ")" * depth,
        lambda depth: "t - (" * depth + "t" + ")" * depth,
    ],
)
def test_depth_is_limited(nested):
    text = to_text(parse(f"var t\n1 = {nested(MAX_DEPTH)}"))
    assert to_text(parse(text)) == text
    for depth in (MAX_DEPTH + 1, 900):
        [complaint] = complaints(f"var t\n1 = {nested(depth)}")
        assert f"more than {MAX_DEPTH}" in complaint.message


def test_damaged_text_is_read_or_refused_with_a_place():
    rng = random.Random(1)
    pieces = [*"()(),,.:;~=<-+*/^#'\n\n\t °−é$1e", "pi", " mm", "point ", "sin(", "1,5", "\ud800"]
    for _ in range(1500):
        text = FIGURE + "fix(A,\n B)\nA.x^2 >= atan2(t, -3 in)"
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.randint(0, 3) :]
        try:
            statements = parse(text)
        except InputError as error:
            for complaint in error.complaints:
                assert complaint.text == text.split("\n")[complaint.line - 1]
                assert 1 <= complaint.column <= len(complaint.text) + 1
        else:
            assert parse(to_text(statements)) == statements
