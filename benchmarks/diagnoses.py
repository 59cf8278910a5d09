"""CPU time of whole diagnoses of large problems, and the sizes of the sets that they report.

    python benchmarks/diagnoses.py [FILE…]

Without files: a strip of 10,000 points with a spare bar at every fifth, and one wrong length.
"""

import math
import random
import statistics
import sys
import time

import gcsplan


def braced_strip(count, wrong=None):
    """The bar that ends at point number `wrong` and starts just before it is 2% too long."""
    rng = random.Random(0)
    points = [(i / 2 + rng.random() / 9, i % 2 + rng.random() / 9) for i in range(count)]
    lines = [f"point p{i} ~ {point}" for i, point in enumerate(points)]
    for i in range(count):
        for back in range(1, min(i, 2 if i % 5 else 3) + 1):
            length = math.dist(points[i - back], points[i]) * (
                1.02 if (i, back) == (wrong, 1) else 1
            )
            lines.append(f"p{i - back}_p{i}: distance(p{i - back}, p{i}) = {length!r}")
    return "\n".join(lines) + "\n"


def measure(name, problem):
    start = time.process_time()
    diagnosis = gcsplan.diagnose(problem)
    diagnosis.to_json()
    print(f"{name}: {time.process_time() - start:.1f} s")
    for verdict in (True, False, None):
        if sizes := [len(d.constraints) for d in diagnosis.dependencies if d.consistent is verdict]:
            spread = f"{min(sizes)} to {max(sizes)}, median {statistics.median_low(sizes)}"
            print(f"  consistent={verdict}: {len(sizes)} sets of {spread}")


if __name__ == "__main__":
    for path in sys.argv[1:]:
        measure(path, gcsplan.load(path))
    if not sys.argv[1:]:
        measure("strip", gcsplan.parse(braced_strip(10_000, wrong=6004)))
