"""Other people's CAD files, where they are at hand: each opens, and holds as it was saved."""

import csv
from functools import cache

import pytest
from cad_files import broken_as_saved
from support import REAL, needs_real_files

from gcsplan.cad import is_cad, read_sketches
from gcsplan.language import parse

pytestmark = needs_real_files


@cache
def sketches(folder, suffix):
    found = {}
    for path in sorted((REAL / folder).rglob("*")):
        if path.suffix.lower() == suffix:
            data, name = path.read_bytes(), path.relative_to(REAL / folder).as_posix()
            assert is_cad(data)
            found |= {(name, sketch.name): sketch for sketch in read_sketches(data, name)}
    assert found
    return found


@pytest.mark.parametrize("files", [("freecad", ".fcstd"), ("solvespace", ".slvs")], ids=str)
def test_saved_geometry_satisfies_the_text(files):
    drawn = {key: sketch for key, sketch in sketches(*files).items() if "\npoint " in sketch.text}
    broken = {key: broken_as_saved(sketch, 1e-6) for key, sketch in drawn.items()}
    assert {key: labels for key, labels in broken.items() if labels} == {}


def test_freecad_sketches_match_their_index():
    found = sketches("freecad", ".fcstd")
    with (REAL / "freecad/sketches.csv").open(newline="") as index:
        rows = {(row["file"], row["sketch"]): row for row in csv.DictReader(index)}
    assert rows.keys() == found.keys()
    for key, row in rows.items():
        sketch = found[key]
        assert sketch.fully_constrained == {"true": True, "false": False}.get(
            row["FullyConstrained"]
        )
        assert sketch.self_contained == (row["uses_external_geometry"] == "0"), key
        if sketch.self_contained:
            assert sketch.complete, key


def test_geosolver_problems_are_read_in_full():
    # The workbench saves the drawing, which need not be a solution.
    for sketch in sketches("geosolver", ".gcs").values():
        assert sketch.complete
        assert parse(sketch.text).constraints
