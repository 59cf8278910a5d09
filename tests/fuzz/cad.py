"""Fuzz the CAD readers: `python tests/fuzz/cad.py KIND -max_total_time=180`.

KIND is `freecad`, `curves`, `assembly`, `ondsel` or `solvespace`. Most mutations change a value or
an entry. Those of a FreeCAD file work on the XML or the solid inside its zip, or on the zip itself.
GeoSolver's XML goes with FreeCAD's.
"""

import os
import random
import sys
from contextlib import suppress
from pathlib import Path

import atheris

os.environ["GCSPLAN_PURE"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "helpers"))
sys.path.insert(0, str(Path(__file__).parents[1] / "cad"))

with atheris.instrument_imports(include=["gcsplan.cad", "zipfile"]):
    import gcsplan.cad.assemblies.freecad
    import gcsplan.cad.assemblies.ondsel
    import gcsplan.cad.assemblies.statements
    import gcsplan.cad.freecad.reader
    import gcsplan.cad.geosolver
    import gcsplan.cad.solvespace.reader  # noqa: F401
    from gcsplan.cad.containers import Archive
    from gcsplan.cad.fields import Unreadable
    from gcsplan.cad.freecad import subsketch

from cad_assemblies import archive
from cad_files import zipped
from mutations import check_cad, with_other_entries, with_other_values
from test_cad_assemblies import ASSEMBLIES, MOTIONS
from test_cad_files import DOCUMENTS, GEOSOLVER, MODELS
from test_cad_freecad_features import SKETCHES

SAMPLES = {
    "freecad": [*map(zipped, DOCUMENTS), GEOSOLVER],
    "curves": SKETCHES,
    "assembly": list(map(archive, ASSEMBLIES)),
    "ondsel": MOTIONS,
    "solvespace": MODELS,
}
# Fits that cannot succeed would take most of the time.
subsketch.MAX_STATEMENTS = 300


def mutated(data, most, rng):
    with suppress(Unreadable):
        if data.startswith(b"PK") and rng.random() < 0.85:
            xml, solid = Archive(data).document(), Archive(data).read("solid.brp") or b""
            if solid and rng.random() < 0.3:
                return archive(xml, mutated(solid, most, rng))
            return archive(mutated(xml, most, rng), solid)
    with suppress(IndexError):  # no value or entry is left
        if rng.random() < 0.75:
            return rng.choice([with_other_values, with_other_entries])(data, rng)
    return atheris.Mutate(data, max(len(data), min(len(data) + 100, most)))


def main(program, kind, *options):
    def mutate(data, most, seed):
        rng = random.Random(seed)
        fresh = len(data) < 100 or rng.random() < 0.1
        return mutated(rng.choice(SAMPLES[kind]) if fresh else data, most, rng)[:most]

    def run(data):
        check_cad(data)

    usual = ["-max_len=100000", "-len_control=0", "-timeout=300"]
    atheris.Setup([program, *usual, *options], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv)
