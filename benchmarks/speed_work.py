"""What is timed of gcsplan, through its public API and its command."""

import importlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import families
import numpy as np
from speed_peers import STRETCH
from speed_timing import fastest

import gcsplan

_EDITS = 50


def text_to_solution(text):
    plan = gcsplan.decompose(gcsplan.parse(text))
    return plan, plan.diagnosis.status, plan.solve()


def _peak_bytes():
    """From Linux's record, since `getrusage` also counts the process that started this one."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def warm_up():
    """A running process has its modules loaded, SciPy among them."""
    for family, count in ("strip", 30), ("tetrahedra", 30), ("band", 30), ("rectangles", 200):
        text_to_solution(families.text_of(family, count))


def cold(family, count):
    """One run, since a second would find every formula of this problem traced.

    `peak` is the process's memory after it, and `bytes` what that is above the imports alone.
    """
    importlib.import_module("scipy.sparse.linalg")
    before = _peak_bytes()
    warm_up()
    text = families.text_of(family, count)
    seconds, (plan, _, _) = fastest(text_to_solution, lambda: text, budget=0)
    peak = _peak_bytes()
    return {"seconds": seconds, "peak": peak, "bytes": peak - before, "block": plan.largest_block}


def cold_file(path):
    warm_up()
    return {"seconds": fastest(text_to_solution, Path(path).read_text, budget=0)[0]}


def cold_sketches(folder):
    """The median over the sketches of the CAD files, each from its `.gcs` text."""
    from cad_sketches import sketches_in

    times, unsolved = [], 0
    for sketch, _ in sketches_in(folder):
        start = time.process_time()
        try:
            text_to_solution(sketch.text)
        except gcsplan.NoSolution:
            unsolved += 1
        times.append(time.process_time() - start)
    if not times:
        return {"failure": "no CAD sketches there"}
    note = f"median of {len(times):,}; slowest {max(times):.2f} s; {unsolved} have no solution"
    return {"seconds": statistics.median(times), "note": note}


def diagnosis(family, count):
    """From text to all that planegcs reports: freedoms, and redundant or conflicting sets."""

    def work(text):
        found = gcsplan.diagnose(gcsplan.parse(text))
        return found.status, found.dof, found.dependencies

    text = families.text_of(family, count)
    return {"seconds": fastest(work, lambda: text)[0]}


def resolve(family, count):
    figure = getattr(families, family)(count)
    plan, _, _ = text_to_solution(figure.text())
    first = figure.length(figure.bars[0])
    edits = cycle([{"first": first * STRETCH}, {"first": first / STRETCH}])

    def work(_):
        for _ in range(_EDITS):
            plan.solve(next(edits))

    return {"seconds": fastest(work)[0] / _EDITS}


def sweep(family, count, rows=None):
    """A row of a long sweep or, with `rows`, of a plan's first sweep, which is that short."""
    figure = getattr(families, family)(count)
    factors = np.linspace(1, STRETCH, rows or max(10_000_000 // count, 32_768))
    values = {"first": figure.length(figure.bars[0]) * factors}

    def new_plan():
        return text_to_solution(figure.text())[0]

    if rows:
        seconds, table = fastest(lambda plan: plan.sweep(values), new_plan)
    else:
        (plan := new_plan()).sweep(values)
        seconds, table = fastest(lambda _: plan.sweep(values))
    return {"seconds": seconds / len(factors), "note": "" if table.ok.all() else "rows unsolved"}


def process(*arguments):
    """Wall time of a whole Python process, with bytecode cached as an installation has it."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        for _ in range(15):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, *arguments], check=True, capture_output=True, env=environment
            )
            times.append(time.perf_counter() - start)
    return {"seconds": min(times)}
