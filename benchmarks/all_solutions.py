"""All solutions: beside PHCpack's black box, and Ponts by each planner. Times are CPU seconds.

python benchmarks/all_solutions.py [phc] [ponts] [--seconds 120]
"""

import argparse
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gcsplan
from gcsplan.planner.methods import METHODS

GALLERY = Path(__file__).parents[1] / "problems"
FRAMES = ("prism", "k33", "octahedron")
# As installed, the package has its bytecode at hand.
ENVIRONMENT = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "OPENBLAS_NUM_THREADS": "1"}
BAR = re.compile(r"distance\((\w+), (\w+)\) = ([\d.]+)")


def timed(command):
    """What a command writes, and the CPU time that it takes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = subprocess.run(
        command, env=ENVIRONMENT, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    return run.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def solve_command(name, *arguments):
    command = [sys.executable, "-m", "gcsplan", "solve", GALLERY / f"{name}.gcs", "--all", "--json"]
    output, seconds = timed([*command, *arguments])
    return json.loads(output), seconds


def phc_input(text, space):
    """The bars as polynomials. The first bar, and in space a triangle on it, is put in place."""
    bars = {(a, b): float(length) for a, b, length in BAR.findall(text)}
    lengths = bars | {(b, a): length for (a, b), length in bars.items()}
    names = list(dict.fromkeys(name for bar in bars for name in bar))
    a, b = next(iter(bars))
    known = {a: [0.0] * space, b: [lengths[a, b]] + [0.0] * (space - 1)}
    if space == 3:
        c = next(c for c in names if (a, c) in lengths and (b, c) in lengths)
        x = (lengths[a, b] ** 2 + lengths[a, c] ** 2 - lengths[b, c] ** 2) / (2 * lengths[a, b])
        known[c] = [x, (lengths[a, c] ** 2 - x * x) ** 0.5, 0.0]

    def coordinates(name):
        if name in known:
            return [f"({x!r})" for x in known[name]]
        return [f"{axis}{names.index(name)}" for axis in "xyz"[:space]]

    equations = [
        " + ".join(f"({p} - {q})^2" for p, q in zip(*map(coordinates, bar))) + f" - {length**2!r};"
        for bar, length in bars.items()
        if not set(bar) <= set(known)
    ]
    return "\n".join([str(len(equations)), *equations, ""])


def run_phc(text, space):
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "system"), Path(folder, "report")
        source.write_text(phc_input(text, space))
        seconds = timed(["phc", "-b", "-0", source, report])[1]
        return int(re.findall(r"real solutions\s*:\s*(\d+)", report.read_text())[-1]), seconds


def beside_phc():
    if not shutil.which("phc"):
        print("phc is not installed (Debian: phcpack)")
        return
    print("| problem | solutions | phc finds | phc -b | gcsplan solve --all | in Python | ratios |")
    print("|---|---|---|---|---|---|---|")
    for name in FRAMES:
        text = (GALLERY / f"{name}.gcs").read_text()
        start = time.process_time()
        solutions = list(gcsplan.decompose(gcsplan.parse(text)).solutions())
        inside = time.process_time() - start
        space = len(next(iter(solutions[0].values())))
        document, whole = solve_command(name)
        assert document["complete"] and document["count"] == len(solutions)
        real, peer = run_phc(text, space)
        print(
            f"| {name} | {len(solutions)} | {real} | {peer:.1f} | {whole:.2f} | {inside:.2f} "
            f"| {peer / whole:.0f}, {peer / inside:.0f} |",
            flush=True,
        )


def ponts(seconds):
    print("| method | largest block | solutions | complete | seconds |")
    print("|---|---|---|---|---|")
    for method in METHODS:
        plan = gcsplan.decompose(gcsplan.load(GALLERY / "ponts.gcs"), method)
        document, taken = solve_command("ponts", "--method", method, "--timeout", str(seconds))
        complete = "yes" if document["complete"] else "no"
        print(
            f"| {method} | {plan.largest_block} | {document['count']} | {complete} | {taken:.1f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="phc, ponts, or by default both")
    parser.add_argument("--seconds", type=float, default=120, help="the limit for each planner")
    arguments = parser.parse_args()
    parts = arguments.parts or ["phc", "ponts"]
    # Another problem first, so that no timing pays for imports that are made once.
    solve_command("planar_platform_6")
    list(gcsplan.decompose(gcsplan.load(GALLERY / "planar_platform_6.gcs")).solutions())
    if "phc" in parts:
        beside_phc()
    if "ponts" in parts:
        ponts(arguments.seconds)


if __name__ == "__main__":
    main()
