"""Certified lists of solutions: beside codac's pavings, and Ponts by each planner.

    python benchmarks/certified.py [--seconds 60] [--repeats 3]

Times are CPU seconds, the least of the repeats. Every run has a fresh process, so no cache is warm,
and codac, which changes the rounding mode, never shares one with gcsplan. Imports are not timed.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

PROBLEMS = Path(__file__).parents[1] / "problems"
CERTIFIED = "ponts", "parallelogram", "apollonius", "prism", "k33", "octahedron", "frame7_16"
FRAMEWORKS = "prism", "k33", "octahedron"
CODAC_WIDTH = 1e-6


def with_gcsplan(name, seconds, method="auto", strategy="propagate"):
    import numpy.random  # noqa: F401

    from gcsplan import decompose, load
    from gcsplan.backends.interval import enclose
    from gcsplan.plan.literals import Literals

    start = time.process_time()
    plan = decompose(load(PROBLEMS / f"{name}.gcs"), method)
    construction, planning = plan._construction, time.process_time() - start
    start = time.process_time()
    enclosure = enclose(
        construction,
        construction.values,
        Literals(),
        strategy=strategy,
        stop=lambda: time.process_time() - start > seconds,
    )
    proofs = [certified for _, certified in enclosure]
    return {
        "seconds": time.process_time() - start,
        "planning": planning,
        "boxes": len(proofs),
        "certified": sum(proofs),
        "complete": enclosure.complete,
        "block": plan.largest_block,
    }


def with_codac(name):
    """The bars' equations, with the first bar on the x axis and, in space, a triangle held."""
    import codac

    text = (PROBLEMS / f"{name}.gcs").read_text()
    bars = {
        (a, b): float(length)
        for a, b, length in re.findall(r"distance\((\w+), (\w+)\) = ([\d.]+)", text)
    }
    space = re.search(r"~ \((.*)\)", text)[1].count(",") + 1
    lengths = {**bars, **{(b, a): length for (a, b), length in bars.items()}}
    names = list(dict.fromkeys(point for bar in bars for point in bar))
    a, b = names[:2]
    held = {a: [0.0] * space, b: [lengths[a, b]] + [0.0] * (space - 1)}
    if space == 3:
        c = next(p for p in names if (p, a) in lengths and (p, b) in lengths)
        along = (lengths[a, c] ** 2 - lengths[b, c] ** 2 + lengths[a, b] ** 2) / (2 * lengths[a, b])
        held[c] = [along, math.sqrt(lengths[a, c] ** 2 - along**2), 0.0]
    free = [point for point in names if point not in held]

    start = time.process_time()
    x = codac.VectorVar(space * len(free))
    at = {**held, **{p: [x[space * i + k] for k in range(space)] for i, p in enumerate(free)}}
    residuals = []
    for (p, q), length in bars.items():
        if p in free or q in free:
            first, *rest = (codac.sqr(u - v) for u, v in zip(at[p], at[q]))
            residuals.append(sum(rest, first) - length**2)
    function = codac.AnalyticFunction([x], codac.vec(*residuals))
    contractor = codac.CtcInverse(function, codac.IntervalVector([[0, 0]] * len(residuals)))
    reach = 2 * max(bars.values())  # every point is within two bars of the first
    domain = codac.IntervalVector([[-reach, reach]] * x.size())
    boxes = codac.pave(domain, contractor, CODAC_WIDTH).boxes(codac.PavingOut.outer)
    seconds = time.process_time() - start
    places = []
    for middle in ([box[i].mid() for i in range(box.size())] for box in boxes):
        if all(math.dist(middle, place) > 1e-3 for place in places):
            places.append(middle)
    return {"seconds": seconds, "boxes": len(boxes), "places": len(places)}


def measured(repeats, function, *arguments):
    command = [sys.executable, __file__, "--run", json.dumps([function.__name__, *arguments])]
    runs = []
    while len(runs) < repeats and not (runs and runs[0]["seconds"] > 5):
        runs.append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
    return min(runs, key=lambda run: run["seconds"])


def table(*headings):
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--seconds", type=float, default=60, help="stop a run of gcsplan here")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--run", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.run:
        function, *arguments = json.loads(options.run)
        print(json.dumps({f.__name__: f for f in (with_gcsplan, with_codac)}[function](*arguments)))
        return

    from gcsplan.backends.interval import STRATEGIES
    from gcsplan.planner.methods import METHODS

    ours = {}
    table("Problem", "Boxes", "Certified", "Complete", "Reading and planning, s", "Enclosing, s")
    for name in CERTIFIED:
        run = ours[name] = measured(options.repeats, with_gcsplan, name, options.seconds)
        times = f"{run['planning']:.3f}", f"{run['seconds']:.3f}"
        row(name, run["boxes"], run["certified"], run["complete"], *times)

    if find_spec("codac"):
        table("Problem", "codac: boxes", "in places", "codac, s", "auto's plan, s", "dm's plan, s")
        for name in FRAMEWORKS:
            run = measured(options.repeats, with_codac, name)
            plain = measured(options.repeats, with_gcsplan, name, options.seconds, "dm")
            times = (f"{each['seconds']:.3f}" for each in (run, ours[name], plain))
            row(name, run["boxes"], run["places"], *times)
    else:
        print("codac is not installed: pip install codac", file=sys.stderr)

    table("Ponts by", "Largest block", *(f"{strategy}, s" for strategy in STRATEGIES))
    for method in METHODS:
        cells = []
        for strategy in STRATEGIES:
            run = measured(1, with_gcsplan, "ponts", options.seconds, method, strategy)
            whole = run["complete"] and run["certified"] == run["boxes"] == 128
            cells.append(
                f"{run['seconds']:.2f}" + ("" if whole else f" ({run['certified']} certified)")
            )
        row(method, run["block"], *cells)


if __name__ == "__main__":
    main()
