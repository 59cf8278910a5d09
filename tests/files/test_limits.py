"""Input past a limit is refused by name, in a process whose memory and time are capped."""

import io
import json
import os
import subprocess
import sys
import warnings
import zipfile

import pytest
from cad_files import constrain, document, freecad, point, sketch_object, zipped
from support import GALLERY, ROOT, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's caps and devices")

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from click.testing import CliRunner
from gcsplan.cli.main import main
if sys.argv[1] == "solve":
    main()
results = [CliRunner().invoke(main, each, catch_exceptions=False) for each in json.load(sys.stdin)]
print(json.dumps([(result.exit_code, result.stderr[:300]) for result in results]))
"""
SKETCH = document(sketch_object([point(1, 2)]))
SLVS = b"\xb1\xb2\xb3SolveSpaceREVa\n"
SWEEP = ["sweep", str(GALLERY / "four_bar.gcs")]
LAUGHS = b"".join(b'<!ENTITY e%d "%s">' % (i + 1, b"&e%d;" % i * 10) for i in range(12))


def capped(*arguments, **options):
    command = [sys.executable, "-c", CAPPED, *arguments]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, capture_output=True, cwd=ROOT, env=environment, **options)


def archive(*members):
    stream = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(stream, "w") as file:
        for name, content in members:
            file.writestr(name, content)
    return stream.getvalue()


def with_field(data, offset, value):
    """An archive whose directory says something else of its member."""
    at = data.rindex(b"PK\x01\x02") + offset
    return data[:at] + value + data[at + len(value) :]


# What each message says, the content of the file, and its size if zeros follow that.
FILES = [
    ("limit of 100 MB", b"point A", 10**11),
    ("limit of 500 MB", b'{"format"', 10**11),
    ("limit of 500 MB", SLVS, 10**11),
    ("limit of 500 MB", zipped(SKETCH), 10**11),
    ("nested too deeply", b'{"a":' + b"[" * 10**6, 0),
    ("too large", b'{"version": ' + b"9" * 10**6 + b"}", 0),
    ("unzipped Document.xml is over", with_field(zipped(SKETCH), 24, b"\0\0\0\x7f"), 0),
    ("corrupt", with_field(zipped(SKETCH + b" " * 10**6), 24, b"\x09\0\0\0"), 0),
    ("encrypted", with_field(zipped(SKETCH), 8, b"\x01"), 0),
    ("more than one", archive(("Document.xml", SKETCH), ("Document.xml", SKETCH)), 0),
    ("200,000 members", b"PK\x03\x04" + b"PK\x01\x02" * 200_001, 0),
    ("2,000,000 XML elements", zipped(b"<Document>" + b"<a/>" * 2_000_001), 0),
    ("5,000,000 XML attributes", zipped(b"<Document " + b"=" * 5_000_001), 0),
    ("100 levels", zipped(b"<a>" * 10**5), 0),
    ("entities", b'<!DOCTYPE d [<!ENTITY e0 "ha">' + LAUGHS + b']><Objects a="&e12;"/>', 0),
    (
        "no ObjectData",
        b'<Document xmlns:p="%s">' % (b"x" * 10**6)
        + b"".join(b"<p:a%d/>" % i for i in range(5000))
        + b"</Document>",
        0,
    ),
    ("10,000 groups", SLVS + b"AddGroup\n" * 10_001, 0),
    ("200,000 requests and constraints", SLVS + b"AddConstraint\n" * 200_001, 0),
    ("2,000,000 records", SLVS + b"AddParam\n" * 2_000_001, 0),
]
TABLES = [
    ("limit of 1,000,000 characters", b"crank" + b"," * 10**6 + b"\n1"),
    ("no row names a param", b"a(" + b" " * 100_000 + b"b\n1"),
    ("is not a value", b"crank\n" + b"1" * 100_000 + b"("),
]


def test_refusals(tmp_path):
    calls = [
        ("limit of 100 MB", ["check", "/dev/zero"]),
        ("limit of 100 MB", [*SWEEP, "--table", "/dev/zero"]),
        ("Is a directory", ["solve", str(tmp_path)]),
        ("limit of 10,000,000,000 rows", [*SWEEP, "--vary", "crank=0:1:1e300"]),
        ("cannot be -1 rows", [*SWEEP, "--vary", "crank=0:1:-1"]),
    ]
    for number, (words, content, size) in enumerate(FILES):
        (path := tmp_path / f"{number}.part").write_bytes(content)
        os.truncate(path, size or len(content))
        calls.append((words, ["solve", str(path)]))
    for number, (words, content) in enumerate(TABLES):
        (path := tmp_path / f"{number}.csv").write_bytes(content)
        calls.append((words, [*SWEEP, "--table", str(path)]))
    process = capped("each", input=json.dumps([call for _, call in calls]).encode())
    assert process.returncode == 0, process.stderr
    for (words, _), (code, message) in zip(calls, json.loads(process.stdout), strict=True):
        assert code == 2 and words in message


def test_endless_standard_input():
    with open("/dev/zero", "rb") as zeros:
        process = capped("solve", "-", stdin=zeros)
    assert process.returncode == 2 and process.stderr.startswith(b"<stdin>: the file is larger")


def test_many_constraints_on_lost_geometry_need_little_memory(tmp_path):
    constraints = [constrain("Coincident", (0, 1), (-3, 1))] * 5000
    (tmp_path / "part").write_bytes(freecad([point(1, 2)], constraints))
    process = capped("each", input=json.dumps([["convert", str(tmp_path / "part")]]).encode())
    [(code, message)] = json.loads(process.stdout)
    assert code == 0 and "is recovered" in message


@pytest.mark.parametrize(
    "declaration",
    [
        '<!DOCTYPE Document [<!ENTITY e SYSTEM "{}">]>',
        '<!DOCTYPE Document [<!ENTITY % e SYSTEM "{}"> %e;]>',
        '<!DOCTYPE Document SYSTEM "{}">',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_external_entity_is_not_read(declaration, encoding, tmp_path):
    (tmp_path / "secret").write_text('<!ENTITY e "swordfish">')
    text = declaration.format((tmp_path / "secret").as_uri()) + SKETCH.decode()
    data = zipped(text.replace('value="Sketch"', 'value="&e;"').encode(encoding))
    result = run("convert", "-", stdin=data)
    assert result.exit_code == 2 and "never read" in result.stderr
    assert "swordfish" not in result.output


def test_other_members_of_an_archive_are_left_alone(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    data = archive(("../out", "x"), (str(tmp_path / "absolute"), "x"), ("Document.xml", SKETCH))
    assert "point Point1 ~ (1, 2)" in run("convert", "-", stdin=data).stdout
    assert list(tmp_path.rglob("*")) == [tmp_path / "here"]
