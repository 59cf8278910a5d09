"""How often each back end reaches the intended solution, from sketches of rising carelessness.

    python benchmarks/careless_sketches.py [TRIALS]

A sketch is the intended figure with Gaussian noise on every free coordinate, in multiples of the
figure's typical length, and on the logarithm of every radius. Only the back end's own answer counts:
no search of other branches. The sides that a plan reads from the sketch are the same for all, and
`sides` is the share of sketches that still have the intended ones, which no back end can beat.
"""

import math
import random
import re
import sys
import time
from pathlib import Path

import numpy as np

import gcsplan
from gcsplan.backends.program import Program

GALLERY = Path(__file__).parents[1] / "problems"
BACKENDS = ("newton", "homotopy", "lie", "auto")
LEVELS = (0.1, 0.2, 0.3, 0.4, 0.6)
# Each problem's typical length, and the objects that stay as they are drawn.
PROBLEMS = {
    "cube_roots": (1.7, ()),
    "circles_in_triangle": (1.1, ("A", "B", "C")),
    "k33": (5.0, ()),
    "octahedron": (5.0, ()),
    "icosahedron": (6.0, ()),
}
DECLARATION = re.compile(r"^((?:point|var|circle) (\w+)\S*) ~ .*$", re.MULTILINE)


def redrawn(text, solution, noise, length, held, rng):
    def declaration(match):
        head, name = match.groups()
        value = solution[name]
        if name in held:
            return match[0]
        if head.startswith("circle"):
            return f"{head} ~ {value['radius'] * math.exp(rng.gauss(0, noise)):.6f}"
        numbers = ", ".join(f"{x + rng.gauss(0, noise * length):.6f}" for x in np.ravel(value))
        return f"{head} ~ ({numbers})"

    return DECLARATION.sub(declaration, text)


def shape(construction, registers):
    """Numbers that no motion changes: vars, and the distances between points."""
    outputs = sorted(construction.outputs.items())
    points = [[registers[i] for i in o.registers] for _, o in outputs if o.layout == "position"]
    numbers = [registers[o.registers[0]] for _, o in outputs if o.layout == "number"]
    return numbers + [math.dist(p, q) for p in points for q in points]


def reached(construction, backend, intended):
    program = Program(construction, backend)
    registers = program.start({})
    return program.run(registers) and np.allclose(shape(construction, registers), intended)


def sides(construction):
    """Which side each tangency is on, by constraint."""
    values, roles = construction.values, construction.roles
    return {
        condition.constraints: [values[i] for i in condition.slots if roles[i] == "s"]
        for condition in construction.conditions
    }


def main(trials):
    print(f"{'problem':20} noise {'sides':>8}", *(f"{name:>8}" for name in BACKENDS))
    seconds = dict.fromkeys(BACKENDS, 0.0)
    for name, (length, held) in PROBLEMS.items():
        text = (GALLERY / f"{name}.gcs").read_text()
        plan = gcsplan.decompose(gcsplan.parse(text))
        solution, program = plan.solve(), Program(plan._construction)
        program.run(registers := program.start({}))
        intended = shape(plan._construction, registers)
        for noise in LEVELS:
            rng, counts = random.Random(0), dict.fromkeys(("sides", *BACKENDS), 0)
            for _ in range(trials):
                sketch = redrawn(text, solution, noise, length, held, rng)
                construction = gcsplan.decompose(gcsplan.parse(sketch))._construction
                counts["sides"] += sides(construction) == sides(plan._construction)
                for backend in BACKENDS:
                    start = time.process_time()
                    counts[backend] += reached(construction, backend, intended)
                    seconds[backend] += time.process_time() - start
            shares = (f"{count / trials:8.0%}" for count in counts.values())
            print(f"{name:20} {noise:5}", *shares, flush=True)
    runs = trials * len(LEVELS) * len(PROBLEMS)
    print(f"{'mean CPU time, ms':35}", *(f"{1000 * t / runs:8.1f}" for t in seconds.values()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
