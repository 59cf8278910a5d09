"""Processor time of planning alone, on shuffled families: python benchmarks/planning.py [METHOD]"""

import gc
import sys
import time

import families

import gcsplan

if __name__ == "__main__":
    gc.set_threshold(200_000, 50, 100)
    print("family      points  seconds  largest block")
    for family in (families.strip, families.tetrahedra, families.sierpinski, families.band):
        for count in (1_000, 10_000):
            figure = family(count).shuffled()
            problem = gcsplan.parse(figure.text(held=False))
            gcsplan.diagnose(problem).status  # noqa: B018 - the analysis is not timed
            start = time.process_time()
            plan = gcsplan.decompose(problem, *sys.argv[1:])
            seconds = time.process_time() - start
            row = f"{len(figure.points):>7,}  {seconds:7.1f}  {plan.largest_block:13}"
            print(f"{family.__name__:<11}{row}", flush=True)
