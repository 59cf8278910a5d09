"""How often each back end reaches the intended solution, from sketches of rising carelessness.

    python benchmarks/careless_sketches.py [TRIALS]

A sketch is the intended figure with Gaussian noise on every free coordinate, in multiples of the
figure's typical length, and on the logarithm of every radius. So that the back end alone decides,
the problem is left as one block, tangencies keep their intended sides, and nothing is searched.
"""

import math
import random
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import gcsplan
from gcsplan.backends.blocks.block import StepSystem
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.methods import METHODS

GALLERY = Path(__file__).parents[1] / "problems"
BACKENDS = ("newton", "homotopy", "lie", "auto")
LEVELS = (0.1, 0.2, 0.3, 0.5, 0.8)
# Each problem's typical length, and the points that stay as they are drawn.
PROBLEMS = {
    "cube_roots": (1.0, ()),
    "circles_in_triangle": (2.2, ("A", "B", "C")),
    "k33": (5.0, ()),
    "octahedron": (5.0, ()),
    "icosahedron": (6.0, ()),
}


class Case:
    def __init__(self, name):
        self.length, held = PROBLEMS[name]
        plan = gcsplan.decompose(gcsplan.load(GALLERY / f"{name}.gcs"), "none")
        self.construction = construction = plan._construction.as_sketched()
        self.step = max(plan.steps, key=lambda step: step.size)
        program = Program(construction, "homotopy")
        self.solved = program.start({})
        assert program.run(self.solved)
        outputs = construction.outputs
        self.held = {i for name in held for i in outputs[name].registers}
        self.radii = {o.registers[-1] for o in outputs.values() if o.kind == "circle"}

    def redrawn(self, noise, rng):
        values = self.solved.copy()
        for i in self.step.unknowns:
            if i in self.radii:
                values[i] *= math.exp(rng.gauss(0, noise))
            elif i not in self.held:
                values[i] += rng.gauss(0, noise * self.length)
        return replace(self.construction, values=values)

    def is_reached(self, construction, backend):
        block = StepSystem(self.step, construction)
        root, _ = next(METHODS[backend](block, block.pose(self.solved, self.length)))
        intended = [self.solved[i] for i in self.step.unknowns]
        return root is not None and np.allclose(root, intended, 0, 1e-6)


def main(trials):
    print(f"{'problem':20} noise", *(f"{name:>8}" for name in BACKENDS))
    for name in PROBLEMS:
        case, seconds = Case(name), {backend: [] for backend in BACKENDS}
        for noise in LEVELS:
            rng, counts = random.Random(0), dict.fromkeys(BACKENDS, 0)
            for _ in range(trials):
                construction = case.redrawn(noise, rng)
                for backend in BACKENDS:
                    start = time.process_time()
                    counts[backend] += case.is_reached(construction, backend)
                    seconds[backend].append(time.process_time() - start)
            shares = (f"{count / trials:8.0%}" for count in counts.values())
            print(f"{name:20} {noise:5}", *shares, flush=True)
        print(f"{'  median CPU ms':26}", *(f"{1000 * np.median(t):8.1f}" for t in seconds.values()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
