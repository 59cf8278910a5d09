"""The editor's speed: changes beside a cold solve, and drags beside SolveSpace's and FreeCAD's.

python benchmarks/editing.py [--real FOLDER --freecad-python PYTHON]
"""

import argparse
import json
import math
import statistics
from functools import partial
from pathlib import Path
from time import perf_counter

import families
import numpy as np
from beside_freecad import in_freecad
from speed_peers import slvs_drag
from speed_table import HEADER, compared
from speed_timing import fastest
from speed_work import text_to_solution, warm_up

import gcsplan

FRAMES = 20
# It is given the frames of some points of each sketch, and times them.
_DRAGS_IN_FREECAD = """
def median_frame(sketch, edge, part, targets):
    sketch.Document.openTransaction("drag")
    times = []
    for x, y in targets:
        start = time.perf_counter()
        sketch.moveGeometry(edge, part, FreeCAD.Vector(x, y, 0), 0)
        times.append(time.perf_counter() - start)
    sketch.Document.abortTransaction()
    return sorted(times)[len(times) // 2]

document.UndoMode, answer = 1, {}
for key, (name, *drag) in given.items():
    sketch = document.getObject(name)
    if is_whole(sketch) and sketch.solve() == 0 and sketch.DoF:
        try:
            answer[key] = median_frame(sketch, *drag)
        except ValueError:
            pass
"""
_PARTS = {"start": 1, "end": 2, "center": 3}


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def spiral(start, size):
    """A pointer's frames: each half a percent of the figure's size further out."""
    turns = [(k, k / 9) for k in range(1, FRAMES + 1)]
    return [
        (start + size * k / 200 * np.array([math.cos(a), math.sin(a)])).tolist() for k, a in turns
    ]


def median_frame(editor, name, targets):
    times = [seconds(lambda at=at: editor.drag({name: at})) for at in targets]
    editor.undo()
    return statistics.median(times)


def changes(count=10_000):
    figure = families.strip(count)
    text = figure.text()
    cold = {"seconds": fastest(text_to_solution, lambda: text, budget=2)[0]}
    editor = gcsplan.Editor(gcsplan.parse(text))

    def add(at):
        bars = [f"distance(Z, P{i}) = 1.2" for i in (at, at + 2)]
        return editor.add(f"point Z ~ ({at // 2}, -1)", *bars), editor.diagnosis.status

    def remove(at):
        return editor.remove(f"line {count + 2 * at}"), editor.diagnosis.status

    # An edit that follows a reading of the plan also has to free that plan.
    for title, work, follows_plan in (
        ("Add a point on two bars", add, False),
        ("The same, after the plan was read", add, True),
        ("Remove a bar", remove, True),
        ("The same, and read the plan", lambda at: (remove(at), editor.plan), True),
    ):
        times = []
        for k in range(1, 10):
            if follows_plan:
                _ = editor.plan
            times.append(seconds(partial(work, k * count // 10)))
            editor.undo()
        ours = {"seconds": statistics.median(times)}
        yield compared(f"{title}, strip of {count:,}", ours, "a cold solve", cold)


def hinged_drag(count=1_000, hinges=20):
    figure = families.hinged_strip(count, hinges)
    targets = spiral(np.array(figure.points[-1]), -count / 20)
    editor = gcsplan.Editor(gcsplan.parse(figure.text(noise=0)))
    ours = {"seconds": min(median_frame(editor, f"P{count - 1}", targets) for _ in range(3))}
    title = f"A drag frame, {count:,} points with {hinges} hinges"
    yield compared(title, ours, "slvs", slvs_drag(figure, targets[:3]))


def real_drags(folder, python):
    """Up to three points of each loose sketch."""
    pairs = []
    for path in sorted(p for p in folder.rglob("*") if p.suffix.lower() == ".fcstd"):
        drags, editors = {}, {}
        for sketch in gcsplan.cad.read_sketches(path.read_bytes(), str(path)):
            try:
                editor = editors[sketch.name] = gcsplan.Editor(gcsplan.load(path, sketch.name))
            except (gcsplan.InputError, gcsplan.NoSolution):
                continue
            names = [
                n
                for n in editor.diagnosis.movable
                if n.startswith("Edge") and n.partition("_")[2] in _PARTS
            ]
            for name in names[:: len(names) // 3 + 1]:
                edge, _, part = name.removeprefix("Edge").partition("_")
                size = np.ptp(editor.solution.coordinates(), axis=0).max() or 1.0
                targets = spiral(editor.solution[name], size)
                drags[f"{sketch.name} {name}"] = sketch.name, int(edge) - 1, _PARTS[part], targets
        theirs = in_freecad(_DRAGS_IN_FREECAD, path, python, json.dumps(drags)) if drags else {}
        for key, peer in theirs.items():
            sketch, name = key.split()
            pairs.append((median_frame(editors[sketch], name, drags[key][-1]), peer))
    ours, theirs = ({"seconds": statistics.median(each)} for each in zip(*pairs))
    yield compared(
        f"A drag frame, median of {len(pairs)} points of real sketches", ours, "FreeCAD", theirs
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=Path, help="a folder of FreeCAD documents")
    parser.add_argument("--freecad-python", help="that of a conda environment with FreeCAD")
    arguments = parser.parse_args()
    warm_up()
    print(HEADER, *changes(), *hinged_drag(), sep="\n", flush=True)
    if arguments.real and arguments.freecad_python:
        print(*real_drags(arguments.real, arguments.freecad_python))


if __name__ == "__main__":
    main()
