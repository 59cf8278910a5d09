"""Through the command: files and settings as people save and type them, and what is ambiguous."""

import unicodedata

import pytest
from support import run

PLATE = """\
# Pièce d'essai
param côté = 60.5
param bore = côté / 5
point A ~ (0, 0), É ~ (58.5, -2), C ~ (1, 35), O ~ (20, 15)
segment slope(É, C)
circle hole(O) ~ 7
fix(A)
horizontal(A, É)
vertical(A, C)
base: distance(A, É) = côté
angle(A, É, C) = 30°
diameter(hole) = bore
tangent(hole, slope)
O.x = 0.5 * 2^5 + 1000 - 1000
"""


def solve(text, *options):
    return run("solve", "-", *options, stdin=text if isinstance(text, bytes) else text.encode())


@pytest.fixture(scope="module")
def clean():
    result = solve(PLATE)
    assert "(60.5, 0)" in result.stdout
    return result.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(clean, encoding):
    assert solve(PLATE.replace("\n", "\r\n").encode(encoding)).stdout == clean


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("\n", "\r"),
        ("\n", " ;\n"),
        (" ", "\t"),
        (" ", "\N{NO-BREAK SPACE}"),
        ("-", "\N{MINUS SIGN}"),
        ("^", "**"),
        ("1000 -", "1e3 -"),
        ("0.5 *", ".5 *"),
        ("point", "POINT"),
        ("distance", "Distance"),
        ("slope(É", unicodedata.normalize("NFD", "slope(É")),
    ],
)
def test_spellings(clean, plain, typed):
    assert solve(PLATE.replace(plain, typed)).stdout == clean


@pytest.mark.parametrize(
    ("plain", "typed", "cause"),
    [
        ("60.5", "60,5", "decimal comma"),
        ("58.5", "58,5", "decimal comma"),
        ("(1, 35)", "(1, 35, 0)", "2D is mixed with 3D"),
        ("60.5", "bore", "depends on itself"),
        ("O ~", "A ~", "declared twice"),
        ("fix(A)", "fix(Z)", "never declared"),
        ("fix(A)", "fix(\N{CYRILLIC CAPITAL LETTER A})", "cyrillic capital letter a"),
        ("60.5", "-60.5", "never negative"),
        ("tangent(hole", "tangent(A", "does not take (point, segment)"),
        ("1000 -", "1'000 -", "no separator"),
        ("60.5", "60\N{ARABIC-INDIC DIGIT ZERO}5", "digits 0 to 9"),
        ("2^5", "2⁵", "power with `^`"),
        ("60.5", '2"', "inches"),
        ("30°", "30°15'", "minutes"),
        ("# ", "// ", "comment starts with `#`"),
        ("slope(É", "slo\N{SOFT HYPHEN}pe(É", "may not show it"),
        (PLATE, "", "empty"),
        (PLATE, "\x89PNG\r\n\x1a\n\0\0", "binary"),
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_what_is_ambiguous_is_named(plain, typed, cause):
    result = solve(PLATE.replace(plain, typed))
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize(
    "setting",
    ["co\u0302te\u0301=50", "côté\xa0= 5e1;", "côté=.5e2", "côté=5 CM", "côté=−(−50)**1\r"],
)
def test_settings(setting):
    assert solve(PLATE, "--set", setting).stdout == solve(PLATE.replace("60.5", "50")).stdout != ""


@pytest.mark.parametrize(
    ("setting", "cause"),
    [("côté=50,5", "decimal comma"), ("CÔTÉ=50", "mean côté?"), ("côté='5'", "quotation marks")],
)
def test_refused_settings(setting, cause):
    result = solve(PLATE, "--set", setting)
    assert (result.exit_code, cause in result.stderr) == (2, True)
