"""Where results go: files that are replaced whole, links, devices, pipes and narrow terminals."""

import io
import os
import signal
import stat
import subprocess
import sys

import pytest
from support import GALLERY, ROOT, run

from gcsplan.cli.main import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs links, devices and signals")

FILE = str(GALLERY / "four_bar.gcs")
SWEEP = "sweep --vary crank=0:360:50"
WRITERS = [
    *(("decompose", suffix) for suffix in ("txt", "json", "dot", "svg")),
    *(("solve", suffix) for suffix in ("txt", "json", "gcs", "dxf")),
    *((SWEEP, suffix) for suffix in ("csv", "npz", "svg")),
    *(("emit", "c"), ("emit", "py"), ("convert", "gcs"), ("draw", "svg"), ("view", "html")),
]
COMMANDS = ["decompose", "check", "solve --all", SWEEP, "emit --lang c", "convert", "draw", "view"]


def started(*arguments, **options):
    command = [sys.executable, "-m", "gcsplan", *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, **options)


@pytest.mark.parametrize(("command", "suffix"), WRITERS)
def test_a_file_is_replaced_whole_or_not_at_all(command, suffix, tmp_path, monkeypatch):
    import resource

    # A module that is first imported under the limit would leave its bytecode cut short.
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    old, link = tmp_path / "old", tmp_path / f"link.{suffix}"
    old.write_text("old")
    old.chmod(0o640)
    link.symlink_to("old")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, usual[1]))
    try:
        result = run(*command.split(), FILE, "-o", link)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert result.exit_code == 2 and "cannot write it" in result.stderr
    assert old.read_text() == "old"

    assert run(*command.split(), FILE, "-o", link).exit_code == 0
    assert link.is_symlink() and stat.S_IMODE(old.stat().st_mode) == 0o640
    assert sorted(tmp_path.iterdir()) == [link, old]
    new = tmp_path / f"{'n' * 250}.{suffix}"
    run(*command.split(), FILE, "-o", new)
    assert new.read_bytes() == old.read_bytes()


@pytest.mark.parametrize(
    ("name", "cause"), [("no/x", "folder does not exist"), (".", "directory"), ("x/", "directory")]
)
def test_a_place_that_takes_no_file(name, cause, tmp_path):
    result = run("solve", FILE, "-o", f"{tmp_path}/{name}")
    assert result.exit_code == 2 and cause in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name == "posix" and os.geteuid() == 0, reason="root may write anywhere")
@pytest.mark.parametrize("locked", [".", "old"])
def test_what_is_read_only_stays(locked, tmp_path):
    (tmp_path / "old").write_text("old")
    (tmp_path / locked).chmod(0o555)
    assert run("solve", FILE, "-o", tmp_path / "old").exit_code == 2
    assert (tmp_path / "old").read_text() == "old"


def test_standard_output_by_its_name_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("old\n")
    with open(tmp_path / "log", "a") as log:
        assert started("convert", FILE, "-o", "/dev/stdout", stdout=log).wait() == 0
    assert (tmp_path / "log").read_text() == "old\n" + run("convert", FILE).stdout


def test_a_named_pipe_stays_one(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert run("convert", FILE, "-o", pipe).exit_code == 0
        assert reader.read() == run("convert", FILE).stdout
    assert pipe.is_fifo()


def test_a_sweep_that_is_stopped_leaves_nothing(tmp_path):
    with started("sweep", FILE, "--vary", "crank=0:1:1e9", "-o", tmp_path / "x.csv") as process:
        while process.poll() is None and not list(tmp_path.iterdir()):
            os.sched_yield()
        process.terminate()
    assert process.returncode == -signal.SIGTERM and not list(tmp_path.iterdir())


def test_a_reader_may_leave_in_the_middle():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started("sweep", FILE, "--vary", "crank=0:1:1e10", **pipes) as process:
        assert process.stdout.readline().startswith(b"crank,ok,")
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 0


def exit_code(arguments, monkeypatch, **streams):
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        for name, stream in streams.items():
            patch.setattr(sys, name, stream)
        main(arguments)
    return stop.value.code


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_closed_pipe_is_no_failure(command, monkeypatch):
    with closed_pipe() as pipe:
        assert exit_code([*command.split(), FILE], monkeypatch, stdout=pipe) == 0


def test_a_failure_keeps_its_code_when_nobody_reads_the_message(monkeypatch):
    with closed_pipe() as pipe:
        assert exit_code(["solve", str(GALLERY / "conflict.gcs")], monkeypatch, stderr=pipe) == 1


@pytest.mark.parametrize("encoding", ["ascii", "cp437"])
def test_every_command_survives_a_narrow_terminal(encoding, monkeypatch, tmp_path):
    path = tmp_path / "长\udcff.gcs"
    path.write_bytes((GALLERY / "four_bar.gcs").read_bytes().replace(b"T", "长".encode()))
    calls = [([*command.split(), str(path)], 0) for command in COMMANDS]
    calls += [([name, "--help"], 0) for name in main.list_commands(None)]
    for arguments, code in [*calls, (["--help"], 0), (["solve", f"{path}x"], 2)]:
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
        assert exit_code(arguments, monkeypatch, stdout=out, stderr=err) == code
        assert (err if code else out).buffer.getvalue()


def test_a_drawing_is_the_same_in_every_process(tmp_path):
    for seed in "1", "4":
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        assert started("solve", FILE, "-o", tmp_path / f"{seed}.dxf", env=environment).wait() == 0
    assert (tmp_path / "1.dxf").read_bytes() == (tmp_path / "4.dxf").read_bytes()
