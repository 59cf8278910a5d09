"""Text past a limit is refused by name, within caps on memory and time. Damage never crashes."""

import json
import random
import re
import subprocess
import sys

import gcs_damage
import pytest
from support import run

import gcsplan
from gcsplan.language import tokens
from gcsplan.model import limits


def points(count):
    return ", ".join(f"P{i}" for i in range(count))


def bracketed_sum(count):
    half = count // 2
    return "t" if count == 1 else f"({bracketed_sum(half)} + {bracketed_sum(count - half)})"


SQUARING = "".join(f"param a{i + 1} = a{i} * a{i}\n" for i in range(99))
# Each text is a start, a piece, and how often that is repeated.
OVERSIZED = {
    "9^9^9 has no value": ("point A\nA.x = 9^9^9", "", 0),
    "this number is too large": ("point A\nA.x = 1e999", "", 0),
    "a.gcs:8:1: the value 1e+32 is beyond": ("point A\n\nparam a0 = 10\n" + SQUARING, "", 0),
    "a.gcs:1:1: the value -1e+200 is beyond": ("point A ~ (0, -1e200)", "", 0),
    "smaller than the limit of 1e-30": ("point A, B\ndistance(A, B) = 1e-200", "", 0),
    "power of at most 100": ("var t\n((t^5 + 1)^5)^5 = 2", "", 0),
    "nested powers multiply": ("var t\nparam n = 1e9\nt^n = 2", "", 0),
    "at most 1,000 operands": ("var t\n1 = " + bracketed_sum(limits.MAX_OPERANDS + 1), "", 0),
    "brackets deep": ("var t\nt = ", "(", 900_000),
    "a.gcs:2:1: a statement may have at most": ("point A\n", "a ", 20_000_000),
    "a.gcs:1:1: a statement may have at most": ("fix(", "A,\n", 2_000_000),
    "a name may have at most 200": ("point A", "\u0301\u0323", 200_000),
    "limit of 5,000,000 lines": ("", "\n", 90_000_000),
    "limit of 100 MB": ("", "#", limits.MAX_BYTES + 1),
    "at most 1,000,000 objects": ("", "var " + "a," * 999 + "a\n", 20_000),
    "`rigid` may have at most 10,000": (f"point {points(10_001)}\nrigid({points(10_001)})", "", 0),
    "`collinear` may have at most": (f"point {points(1001)}\ncollinear({points(1001)})", "", 0),
    "more than these 20 errors": ("point A, B\n", "distance(A, B) = -1\n", 50),
}
CAPPED = """
import json, resource, sys
from click.testing import CliRunner
from gcsplan.cli.main import main

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for start, piece, count in json.load(sys.stdin):
    with open("a.gcs", "w", encoding="utf-8") as file:
        file.write(start + piece * count)
    result = CliRunner().invoke(main, ["solve", "a.gcs"], catch_exceptions=False)
    print(json.dumps([result.exit_code, result.stderr]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_oversized_problems_are_refused_within_half_a_gigabyte(tmp_path):
    cases = json.dumps(list(OVERSIZED.values()))
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], input=cases, cwd=tmp_path, text=True, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    for words, line in zip(OVERSIZED, done.stdout.splitlines(), strict=True):
        code, message = json.loads(line)
        assert (code, words in message, len(message) < 5000) == (2, True, True), (words, message)


@pytest.mark.parametrize("size", [limits.MAX_VALUE, limits.LEAST_SIZE])
def test_figures_at_the_limits_of_size_are_solved(size):
    text = f"point A, B, C\ndistance(A, B) = {size}\ndistance(A, C) = {size}\nangle(B, A, C) = 90"
    objects = json.loads(run("solve", "-", "--json", stdin=text).stdout)["solutions"][0]["objects"]
    squared = sum(((b - c) / size) ** 2 for b, c in zip(objects["B"], objects["C"]))
    assert squared == pytest.approx(2)


def test_expressions_at_the_limits_are_solved():
    text = f"var t, u ~ 1\n{bracketed_sum(limits.MAX_OPERANDS)} = 1\nu^{limits.MAX_POWER} = 2"
    objects = json.loads(run("solve", "-", "--json", stdin=text).stdout)["solutions"][0]["objects"]
    assert objects == pytest.approx({"t": 0.001, "u": 2**0.01})


@pytest.mark.parametrize("value", ["9^9^9", "1e999", "1e31", "(" * 5000, "1" * 2_000_000], ids=len)
def test_oversized_settings_are_refused(value):
    result = run("solve", "-", "--set", f"w={value}", stdin="param w = 1\npoint A\nA.x = w")
    assert (result.exit_code, len(result.stderr) < 300) == (2, True)


def test_damaged_files_are_read_or_refused():
    rng, read = random.Random(0), 0
    for _ in range(1000):
        data = rng.choice(gcs_damage.SAMPLES)
        for _ in range(rng.randint(1, 3)):
            data = gcs_damage.damaged(data, rng)
        read += gcs_damage.check(data)
    assert 100 < read < 900


def test_the_scanner_agrees_with_a_regular_expression():
    word = r"[^\x00-&(-/:-@\[-^`{-\x7f°]"
    token = re.compile(rf"{tokens.NUMBER.pattern}{word}*|{word}+|[<>=]=|\*\*|\S")
    rng = random.Random(0)
    for _ in range(3000):
        line = "".join(rng.choices("019..eE+-xa_' \t(),<=*#é°$", k=rng.randint(1, 12)))
        expected = list(token.finditer(line.partition("#")[0]))
        assert [place[1:] for place in tokens.places([line], 1)] == [m.span() for m in expected]
        found = tokens.statement_tokens([line])
        assert found[:-2] == [match[0] for match in expected]


def test_an_expression_that_overflows_at_the_sketch_is_still_solved():
    points = "point A ~ (4, 0), B ~ (0, 0), C ~ (1, 3)"
    text = f"var t ~ 1e-320\n{points}\nsigned_angle(A, B, C) = 30 / t"
    assert gcs_damage.check(text.encode())
    assert gcsplan.decompose(gcsplan.parse(text)).solve().residual < 1e-9
