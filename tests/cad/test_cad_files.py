"""CAD files as a whole: telling them apart, GeoSolver's XML, limits, and damage."""

import random
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import test_cad_freecad
import test_cad_solvespace
from cad_files import Slvs, broken_as_saved, constrain, document, only_sketch, sketch_object, zipped
from mutations import check_cad, with_other_bytes, with_other_entries, with_other_values
from support import run

from gcsplan.cad import fields, is_cad, read_sketches
from gcsplan.errors import InputError

GEOSOLVER = b"""<!DOCTYPE Geometric Constraints>
<Objects>
 <DistanceConstraint key="d1" name="left leg" pBeginKey="f1" pEndKey="p2" distance="3.0" />
 <FixedPoint key="f1" name="foot" posX="0" posY="0" posZ="0" />
 <Point key="p2" name="knee" posX="0" posY="0" posZ="3" />
 <Point key="p3" name="knee" posX="0" posY="4" posZ="3" />
 <AngleConstraint key="a1" name="a1" pBeginKey="f1" pMiddleKey="p2" pEndKey="p3" angle="90" />
 <Distance key="d2" name="guide" pBeginKey="f1" pEndKey="p3" distance="1" />
 <Prototypes number="6" />
</Objects>
"""
DOCUMENTS = [
    document(
        sketch_object(
            elements,
            [constrain(kind, *references, value=value, Name="size")],
            external=[test_cad_freecad.BEND],
            formulas={".Constraints.size": f"{value} * 1"},
        )
    )
    for elements, kind, references, value, _ in test_cad_freecad.FORMS.values()
]
MODELS = [
    test_cad_solvespace.model_of(form, in_space).data()
    for form in test_cad_solvespace.FORMS
    for in_space in (False, True)
]


def test_geosolver():
    sketch = only_sketch(GEOSOLVER)
    assert sketch.text.splitlines()[-3:] == [
        "foot_fixed: fix(foot)",
        "left_leg: distance(foot, knee) = 3",
        "a1: angle(foot, knee, knee_2) = 90",
    ]
    assert broken_as_saved(sketch) == []
    assert "guide" in sketch.notes[0]


def test_files_are_told_apart_by_content():
    marked = b"\xef\xbb\xbf\n" + GEOSOLVER
    assert all(map(is_cad, [GEOSOLVER, marked, zipped(DOCUMENTS[0]), MODELS[0]]))
    assert only_sketch(marked) == only_sketch(GEOSOLVER)
    assert not any(map(is_cad, [b"", b"point PK", b"# SolveSpaceREVa", b"PK: fix(A)", b"<= 3"]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_that_an_editor_saved_again(encoding):
    saved = MODELS[0].decode("latin-1").replace("\n", "\r\n").encode(encoding)
    assert is_cad(saved) and only_sketch(saved) == only_sketch(MODELS[0])


def test_two_normals_of_one_request_get_two_names():
    model = Slvs().group(workplane=0)
    circle = model.draw("circle", (0, 0, 0), radius=1, rotation=(1, 0, 0, 0))
    model._add("Entity", circle + 33, type=3000, actNormal_w=1, **{"point[0]_v": circle + 1})
    assert check_cad(model.data())


def test_telling_apart_loads_no_reader():
    program = "import sys, gcsplan.cad as c; c.is_cad(b''); print(*sys.modules)"
    run = [sys.executable, "-c", program]
    loaded = subprocess.check_output(run, text=True, cwd=Path(__file__).parents[2]).split()
    assert {"defusedxml", "gcsplan.cad.draft"}.isdisjoint(loaded)


REFUSALS = {
    "not a CAD file": b"point A",
    "neither a FreeCAD": b"<svg/>",
    "no Document.xml": zipped(DOCUMENTS[0], name="../Document.xml"),
    "compressed in a way": zipped(DOCUMENTS[0], method=zipfile.ZIP_BZIP2),
    "cut short": zipped(DOCUMENTS[0])[:-30],
    "entities": zipped(b'<!DOCTYPE d [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><Document x="&b;"/>'),
    "document type": b'<!DOCTYPE Objects SYSTEM "absent.dtd"><Objects/>',
    "nesting": b"<a>" * 1000,
    "XML cannot be read": b'<?xml version="1.0" encoding="none"?><Objects/>',
    "posZ of knee is nan": GEOSOLVER.replace(b'"3"', b'"nan"'),
    "middle of a record": MODELS[0][:-20],
    "one point twice": test_cad_solvespace.model_of("diameter")
    .data()
    .replace(b"point[2].v=00040003", b"point[2].v=00040002"),
    "no groups": MODELS[0][:18],
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_refusal_names_the_file_and_the_cause(reason):
    with pytest.raises(InputError, match=f"^part: .*{reason}"):
        read_sketches(REFUSALS[reason], "part")


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_RECORDS", MODELS[0]),
        ("MAX_RECORDS", GEOSOLVER),
        ("MAX_FIELDS", MODELS[0]),
        ("MAX_FIELDS", GEOSOLVER),
        ("MAX_SKETCHES", MODELS[0]),
        ("MAX_SKETCHES", DOCUMENTS[0]),
        ("MAX_DRAWN", MODELS[0]),
        ("MAX_DRAWN", DOCUMENTS[0]),
        ("MAX_DRAWN", GEOSOLVER),
        ("MAX_XML_BYTES", GEOSOLVER),
        ("MAX_XML_BYTES", zipped(DOCUMENTS[0])),
        ("MAX_ZIP_MEMBERS", zipped(DOCUMENTS[0])),
    ],
    ids=range(12),
)
def test_limits(limit, data, monkeypatch):
    monkeypatch.setattr(fields, limit, 0)
    with pytest.raises(InputError, match="over the limit"):
        read_sketches(data, "part")


def test_member_that_understates_its_size_is_not_unpacked_further():
    data = bytearray(zipped(DOCUMENTS[0] + b" " * 10**6))
    size_field = data.rindex(b"PK\x01\x02") + 24
    data[size_field : size_field + 4] = (100).to_bytes(4, "little")
    with pytest.raises(InputError, match="corrupt"):
        read_sketches(bytes(data), "part")


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        (DOCUMENTS, with_other_values),
        (MODELS, with_other_values),
        ([GEOSOLVER], with_other_values),
        ([*DOCUMENTS[:5], GEOSOLVER], with_other_bytes),
        (list(map(zipped, DOCUMENTS)), with_other_bytes),
        (MODELS, with_other_bytes),
        ([*DOCUMENTS, *MODELS, GEOSOLVER], with_other_entries),
    ],
    ids=["FreeCAD", "SolveSpace", "GeoSolver", "XML bytes", "zip bytes", "slvs bytes", "entries"],
)
def test_damaged_file_is_refused_or_gives_sound_text(files, damage, rounds=500):
    rng = random.Random(1)
    read = sum(check_cad(damage(rng.choice(files), rng)) for _ in range(rounds))
    assert 0 < read < rounds


def test_solve_does_not_replace_a_geosolver_file_with_its_translation(tmp_path):
    path = tmp_path / "legs.gcs"
    path.write_bytes(GEOSOLVER)
    result = run("solve", path, "-o", path)
    assert result.exit_code == 2
    assert "would replace the input" in result.output
    assert path.read_bytes() == GEOSOLVER
