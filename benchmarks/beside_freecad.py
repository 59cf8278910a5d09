"""A cold solve of real sketches, beside the time that FreeCAD's sketcher takes for each.

python benchmarks/beside_freecad.py FOLDER FREECAD_PYTHON

FreeCAD's `solve()` also diagnoses. It is timed on an open document, as gcsplan is on a sketch that
has been read and written as text. Where FreeCAD cannot rebuild an external edge, it drops all the
sketch's constraints and still reports success, so such a sketch is left out.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import process_time

import numpy as np

import gcsplan

STAGES = "parse", "analyse", "plan", "solve"
# FreeCAD writes to the standard output, and a damaged document may crash it.
_SCRIPT = """
import sys
sys.path.append(sys.prefix + "/lib")
import FreeCAD
import json, sys, time

document = FreeCAD.openDocument(sys.argv[1]) if sys.argv[1] else FreeCAD.newDocument()
given = json.load(sys.stdin)

def is_whole(sketch):
    named = [i for c in sketch.Constraints for i in (c.First, c.Second, c.Third) if i != -2000]
    return min(named, default=0) >= -len(sketch.ExternalGeo)

{}
with open(sys.argv[2], "w") as file:
    json.dump(answer, file)
"""
_SOLVES = """
def seconds(sketch):
    start = time.process_time()
    sketch.solve()
    return time.process_time() - start

sketches = [o for o in document.Objects if o.isDerivedFrom("Sketcher::SketchObject")]
sketches = [s for s in sketches if s.GeometryCount and is_whole(s)]
answer = {s.Name: min(seconds(s) for _ in range(3)) for s in sketches}
"""


def in_freecad(code, path, python, given="null", timeout=60):
    """The `answer` that some code makes of a `document` and of JSON that is `given`; {} if none."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        command = [
            python,
            "-c",
            _SCRIPT.format(code),
            str(path.resolve() if path else ""),
            str(answer),
        ]
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(
                command, input=given.encode(), capture_output=True, env=environment, timeout=timeout
            )
        return json.loads(answer.read_text()) if answer.exists() else {}


def own_seconds(text):
    """For each of the `STAGES`."""
    marks = [process_time()]
    problem = gcsplan.parse(text)
    marks.append(process_time())
    _ = problem._structure.reference
    marks.append(process_time())
    plan = gcsplan.decompose(problem)
    marks.append(process_time())
    plan.solve()
    return np.diff([*marks, process_time()])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("python", help="that of a conda environment with FreeCAD")
    arguments = parser.parse_args()
    rows = []
    for path in sorted(arguments.folder.rglob("*")):
        if path.suffix.lower() != ".fcstd":
            continue
        for name, peer in in_freecad(_SOLVES, path, arguments.python).items():
            try:
                text = gcsplan.load(path, name).to_text()
                rows.append([peer, *min((own_seconds(text) for _ in range(3)), key=sum)])
            except (gcsplan.InputError, gcsplan.NoSolution) as error:
                print(f"left out {path.name}[{name}]: {error}", file=sys.stderr)
    if not rows:
        sys.exit("FreeCAD timed no sketch: check the folder and the Python")
    times = 1e3 * np.array(rows)
    table = {f"{name}, ms": column for name, column in zip(("FreeCAD", *STAGES), times.T)}
    table["gcsplan over FreeCAD"] = times[:, 1:].sum(axis=1) / times[:, 0]
    print(f"| {len(rows)} sketches | Median | 90th percentile | Worst |\n|---|---:|---:|---:|")
    for name, column in table.items():
        print(f"| {name} |", *[f"{x:.3g} |" for x in np.percentile(column, [50, 90, 100])])


if __name__ == "__main__":
    main()
