"""`gcsplan solve` with --all, --count, --branch, --backend and --timeout."""

import io
import json
import threading

import jsonschema
import pytest
from families import strip
from support import GALLERY, ROOT, run

from gcsplan.backends.enumerate.identity import Seen
from gcsplan.cli import watch

SCHEMA = json.loads((ROOT / "gcsplan/schemas/solutions.schema.json").read_text())
APOLLONIUS = GALLERY / "apollonius.gcs"


def document(*arguments, stdin=None, status=0):
    result = run("solve", *arguments, "--json", stdin=stdin)
    assert result.exit_code == status, result.stderr
    found = json.loads(result.stdout)
    jsonschema.validate(found, SCHEMA)
    return found


def test_all_then_one_branch(tmp_path):
    every = document(APOLLONIUS, "--all")
    assert (every["count"], every["complete"]) == (8, True)
    last = every["solutions"][-1]
    assert document(APOLLONIUS, "--branch", last["branch"])["solutions"] == [last]
    run("decompose", APOLLONIUS, "--format", "json", "-o", tmp_path / "plan.json")
    assert document(tmp_path / "plan.json", "--all") == every


def test_text(tmp_path):
    text = run("solve", APOLLONIUS, "--all").stdout
    assert text.startswith("solution 1, branch 0\n") and text.endswith("\n8 solutions, complete\n")
    run("solve", APOLLONIUS, "--all", "-o", tmp_path / "all.txt")
    assert (tmp_path / "all.txt").read_text() == text
    assert run("solve", APOLLONIUS, "--count").stdout == "8\n"


def test_a_limit_gives_the_start_of_the_list():
    few = document(APOLLONIUS, "--all", "--limit", 3)
    assert not few["complete"] and "limit" in few["notes"][0]
    assert few["solutions"] == document(APOLLONIUS, "--all")["solutions"][:3]
    assert document(APOLLONIUS, "--all", "--limit", 9)["complete"]
    assert document(APOLLONIUS, "--count", "--limit", 3)["count"] == 3


@pytest.mark.parametrize("flags", [["--all"], ["--count"], ["--all", "--backend", "interval"]])
def test_no_solution(flags):
    none = document(GALLERY / "no_triangle.gcs", *flags, status=1)
    assert (none["count"], none["complete"]) == (0, True) and none["failure"]["constraints"]


def test_a_continuum_is_named():
    result = run("solve", GALLERY / "dangling.gcs", "--all")
    assert "continuum" in result.stderr and "incomplete" in result.stdout


def test_interval_options():
    flags = APOLLONIUS, "--all", "--backend", "interval"
    proven = document(*flags, "--strategy", "block")
    assert proven["complete"] and all(each["certified"] for each in proven["solutions"])
    quick = document(*flags, "--midpoint")
    assert quick["count"] == 8 and not quick["complete"]
    assert not any(each["certified"] for each in quick["solutions"])


def test_a_time_limit_ends_an_endless_list():
    cut = document("-", "--all", "--timeout", 1e-3, stdin=strip(3000).text(), status=1)
    assert not cut["complete"] and "time limit" in cut["failure"]["reason"]


@pytest.mark.parametrize("flag", ["--all", "--count"])
def test_ctrl_c_keeps_what_was_found(monkeypatch, flag):
    add, calls = Seen.add, []

    def add_until_interrupted(seen, fingerprint, resolution):
        calls.append(fingerprint)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return add(seen, fingerprint, resolution)

    monkeypatch.setattr(Seen, "add", add_until_interrupted)
    cut = document(APOLLONIUS, flag, "--backend", "interval", status=130)
    assert (cut["count"], cut["complete"], cut["notes"]) == (3, False, ["interrupted"])


def test_progress_is_shown_on_a_terminal_and_wiped(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            drawn.set()

    monkeypatch.setattr(watch, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with watch.Watch(None):
        assert drawn.wait(60)
    assert "planning" in terminal.getvalue() and terminal.getvalue().endswith("  \r")


@pytest.mark.parametrize(
    "flags",
    [
        "--limit 2",
        "--all --limit 0",
        "--all --branch 0",
        "--all -o out.dxf",
        "--branch xyz",
        "--timeout 0",
        "--timeout nan",
        "--midpoint",
        "--all --strategy block",
        "--backend interval --strategy global --midpoint",
    ],
)
def test_calls_that_make_no_sense(flags):
    result = run("solve", APOLLONIUS, *flags.split())
    assert (result.exit_code, result.stdout) == (2, "") and result.stderr
