"""The manual's examples run and print what they show, and its links lead somewhere.

A page's blocks run in order, in one folder. `gcs file=NAME` adds to a file there. In a `console`
block the lines after `$ COMMAND` are its output, where a line `…` stands for any lines.
"""

import re
import shutil

import pytest
from support import GALLERY, ROOT, shell

import gcsplan
from gcsplan.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Installs and benchmarks are too slow for a test.
NOT_RUN = re.compile(r"pip install|benchmarks/|tests/fuzz/")


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"(?ms)^```(\w*)(?: file=(\S+))?\n(.*?)^```$", text)


def shows(shown, printed):
    lines = [r"(.*\n)*" if s.strip() == "…" else re.escape(s) + "\n" for s in shown.splitlines()]
    return re.fullmatch("".join(lines), printed) is not None


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(GALLERY, tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, file, body in blocks(page):
        assert kind in ("gcs", "python", "sh", "console", "c", "json", "text"), body
        if file:
            with open(file, "a", encoding="utf-8") as stream:
                stream.write(body)
        elif kind == "gcs":
            gcsplan.diagnose(gcsplan.parse(body))
        elif kind == "python":
            if "distributed" in body:
                pytest.importorskip("distributed")
            exec(body, namespace)
        elif kind == "sh" and not NOT_RUN.search(body):
            done = shell(body)
            assert done.returncode == 0, body + done.stdout
        elif kind == "console":
            for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", body):
                printed = shell(command).stdout
                assert shows(shown, printed), f"$ {command}\n{printed}"


def test_output_is_compared_line_by_line():
    assert shows("a\n…\nd\n", "a\nb\nc\nd\n") and not shows("a\n…\nd\n", "a\nb\n")
    assert not shows("", "an error\n")


def test_every_public_name_is_documented():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in gcsplan.__all__ if f"`{name}" not in text] == []


def test_every_command_and_flag_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name in main.list_commands(None):
        flags = [p.opts for p in main.get_command(None, name).params if p.opts[0].startswith("-")]
        assert f"`{name} " in text
        assert [opts for opts in flags if not re.search(rf"[` ]{opts[0]}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in {
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            }


def test_source_files_that_the_manual_names_exist():
    folders = "gcsplan", "tests", "benchmarks", "problems"
    present = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*")]
    for page in PAGES:
        for path in re.findall(r"`((?:[a-z]\w+/)+\w*(?:\.py)?)`", page.read_text(encoding="utf-8")):
            assert path.endswith("build/") or any(f"/{path}" in each for each in present), path
