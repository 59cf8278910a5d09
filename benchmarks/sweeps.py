"""The time of a sweep's row beside that of one solve by SolveSpace, on strips.

    python benchmarks/sweeps.py [POINTS…]

Each row changes the first bar, which moves every point, and is checked against every constraint.
SolveSpace starts from the solved figure with that bar edited, and only its solve is timed. Times
are CPU times, the best of several runs. The first sweep also traces the plan, and is shown apart.
"""

import math
import sys
import time

import families
import numpy as np
import slvs

import gcsplan

_RUNS = 7
_COORDINATES = 20_000_000


def solvespace(strip, first):
    """The seconds that it takes, and the points that it finds."""
    slvs.clear_sketch()
    plane = slvs.add_base_2d(1)
    held, turned = strip.bars[0]
    points = [
        slvs.add_point_2d(1 if i == held else 2, x, y, plane)
        for i, (x, y) in enumerate(strip.points)
    ]
    # One held coordinate keeps the figure from turning, as in the problem's text.
    guide = list(strip.points[turned])
    guide[1 - strip.held_axis] += 1
    level = slvs.horizontal if strip.held_axis else slvs.vertical
    level(2, points[turned], plane, slvs.add_point_2d(1, *guide, plane))
    for number, (a, b) in enumerate(strip.bars):
        slvs.distance(2, points[a], points[b], strip.length((a, b)) if number else first, plane)
    start = time.process_time()
    result = slvs.solve_sketch(2, False)
    seconds = time.process_time() - start
    report = result[0] if isinstance(result, tuple) else result
    assert report["result"] == slvs.ResultFlag.OKAY, report
    return seconds, [[slvs.get_param_value(h) for h in point["param"][:2]] for point in points]


def compare(count):
    strip = families.strip(count)
    plan = gcsplan.decompose(gcsplan.parse(strip.text()))
    rows = max(_COORDINATES // (2 * count), 32_768)
    firsts = strip.length(strip.bars[0]) * np.linspace(0.99, 1.01, rows)
    ours, theirs = [], []
    for _ in range(_RUNS):
        start = time.process_time()
        table = plan.sweep({"first": firsts})
        ours.append((time.process_time() - start) / rows)
        seconds, points = solvespace(strip, firsts[-1])
        theirs.append(seconds)
        assert table.ok.all()
        assert math.dist(table[f"P{count - 1}"][-1], points[-1]) < 1e-5 * count
        del table
    row, solve = min(ours), min(theirs)
    print(
        f"| {count:,} | {rows:,} | {solve * 1e3:.2f} ms | {row * 1e6:.2f} µs | {solve / row:,.0f} "
        f"| {ours[0] * 1e6:.2f} µs |"
    )


if __name__ == "__main__":
    print("| Points | Rows | slvs, one solve | A row | Ratio | A row of the first sweep |")
    print("|---|---|---|---|---|---|")
    for size in sys.argv[1:] or (100, 1000):
        compare(int(size))
