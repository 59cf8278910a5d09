"""Diagnoses of generated sketches against their true counts, and the cost of finding a conflict.

    python benchmarks/verdicts.py [FIRST LAST]

Each sketch is diagnosed as it is, and with one spare dimension made wrong, where it has one.
"""

import gc
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import gcsplan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
from redundant_sketches import faults, generate


def seconds(text):
    """For the whole document. Formulas have been compiled by an earlier run."""
    gc.disable()
    start = time.process_time()
    gcsplan.diagnose(gcsplan.parse(text)).to_json()
    spent = time.process_time() - start
    gc.enable()
    return spent


def main(first=0, last=5000):
    kinds, ratios = Counter(), {}
    for seed in range(first, last):
        case = generate(seed)
        try:
            found = faults(case)
        except Exception as error:
            found, case = {"error": repr(error)}, case._replace(planted=None)
        for kind, what in found.items():
            kinds[kind] += 1
            print(f"{seed}: {kind}: {what}", flush=True)
        if case.planted:
            ratios[seed] = seconds(case.planted) / seconds(case.text)
    print(f"{last - first} sketches, {len(ratios)} also with a wrong dimension")
    print("faults:", dict(kinds) or "none")
    median, most = np.percentile(list(ratios.values()), [50, 95])
    print(f"time with the conflict over time without: median {median:.1f}, 95% within {most:.1f}")
    print("above 5:", sum(ratio > 5 for ratio in ratios.values()))
    slowest = sorted(ratios, key=ratios.get)[:-6:-1]
    print("slowest:", ", ".join(f"{seed} ({ratios[seed]:.1f})" for seed in slowest))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
