"""What many tests need: the gallery, the real files where they are at hand, and a verdict."""

import json
import os
import subprocess
import sysconfig
from pathlib import Path

import oracle
import pytest
from click.testing import CliRunner

from gcsplan.cli.main import main

ROOT = Path(__file__).parents[2]
GALLERY = ROOT / "problems"
EXPECTED = json.loads((GALLERY / "expected.json").read_text())
# A folder of other people's CAD files and proteins, which are not part of the project.
REAL = Path(os.environ.get("GCSPLAN_REAL_FILES") or ROOT / "real")

needs_real_files = pytest.mark.skipif(
    not REAL.is_dir(), reason="GCSPLAN_REAL_FILES names no folder"
)


def gallery_text(name):
    return (GALLERY / name).read_text(encoding="utf-8")


def objects_of(solution):
    return json.loads(solution.to_json())["solutions"][0]["objects"]


def worst_violation(problem, solution, values=None):
    """By the tests' own reading of the constraints, which shares no code with the solver."""
    values = {**problem._values, **(values or {})}
    errors = oracle.violations(problem._statements, objects_of(solution), values)
    return max(errors.values(), default=0.0)


def run(*arguments, stdin=None):
    """The command, in this process. Anything that would print a traceback is raised."""
    return CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)


def shell(script):
    """Lines for a POSIX shell, with this Python's commands on the path. Errors join the output."""
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    return subprocess.run(
        ["sh", "-ec", script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"},
    )
