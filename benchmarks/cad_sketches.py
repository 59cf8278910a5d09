"""How gcsplan does on every sketch of the CAD files in a folder.

python benchmarks/cad_sketches.py FOLDER [--edits] [--verbose]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
import oracle
from cad_edits import jump_matches_steps, scales_without_flips

import gcsplan
from gcsplan import cad
from gcsplan.api.problem import from_sketch


def sketches_in(folder):
    for path in sorted(Path(folder).rglob("*")):
        if path.suffix.lower() in (".fcstd", ".slvs", ".gcs") and cad.is_cad(path.read_bytes()):
            for sketch in cad.read_sketches(path.read_bytes(), path.name):
                problem = from_sketch(sketch, path.name)
                if problem._statements.objects:
                    yield sketch, problem


def stays_put(problem, plan):
    statements = problem._statements
    drawn = oracle.sketch_objects(statements)
    points = [name for name, each in statements.objects.items() if each.kind == "point"]
    before = np.array([drawn[name] for name in points])
    radii = [
        each["radius"] for each in drawn.values() if isinstance(each, dict) and "radius" in each
    ]
    size = max([np.ptp(before, axis=0).max(), *radii]) or 1.0
    try:
        solution = plan.solve()
    except gcsplan.NoSolution:
        return False
    return np.abs(np.array([solution[name] for name in points]) - before).max() <= 1e-6 * size


def verdicts(sketch, problem, edits):
    """Each claim that applies to a sketch, and whether it holds."""
    plan = gcsplan.decompose(problem)
    diagnosis = plan.diagnosis
    yield "largest block of 3 or less", plan.largest_block <= 3
    yield "all in closed form", all(step.closed_form for step in plan.steps)
    if not sketch.complete:
        return
    statements = problem._statements
    errors = oracle.violations(statements, oracle.sketch_objects(statements))
    satisfied = max(errors.values(), default=0) <= 1e-6
    yield "saved geometry meets the constraints", satisfied
    if satisfied:
        yield "solve leaves it where it is", stays_put(problem, plan)
    fully = diagnosis.dof + diagnosis.motions == 0
    if sketch.self_contained and sketch.fully_constrained is not None:
        yield "agrees with FullyConstrained", fully == sketch.fully_constrained
    if edits and satisfied and sketch.self_contained and fully:
        yield "scales by 10 and 0.1 without a flip", scales_without_flips(problem)
        for agrees in jump_matches_steps(problem):
            yield "a 20% jump equals 100 steps (dimensions)", agrees


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--edits", action="store_true", help="also scale and edit each sketch")
    parser.add_argument("--verbose", action="store_true", help="name each sketch that misses")
    arguments = parser.parse_args()
    tried, held = Counter(), Counter()
    for sketch, problem in sketches_in(arguments.folder):
        for claim, holds in verdicts(sketch, problem, arguments.edits):
            tried[claim] += 1
            held[claim] += bool(holds)
            if arguments.verbose and not holds:
                print(f"{problem._path}: not: {claim}", file=sys.stderr)
    print("| Claim | Holds | Of | Share |\n|---|---:|---:|---:|")
    for claim, count in tried.items():
        print(f"| {claim} | {held[claim]} | {count} | {held[claim] / count:.1%} |")


if __name__ == "__main__":
    main()
