"""The best fit of a noisy network of ranges, beside SciPy's least squares started from the truth.

python benchmarks/networks.py [POINTS RANGES SEED]
"""

import sys
import time

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import csr_array
from scipy.spatial import KDTree

import gcsplan

NOISE, GROSS, ROUGH = 0.01, 0.5, 0.3


class Network:
    """Random points about 10 apart, with ranges to their nearest. One range may be far off."""

    def __init__(self, count, ranges, seed):
        rng = np.random.default_rng(seed)
        self.truth = rng.uniform(0, 10 * count**0.5, (count, 2))
        near = KDTree(self.truth).query(self.truth, 40)[1]
        pairs = dict.fromkeys(tuple(sorted(p)) for k in near.T[1:] for p in enumerate(k.tolist()))
        self.ends = np.array(list(pairs)[:ranges])
        self.lengths = self.measured(self.truth) + NOISE * rng.normal(size=ranges)
        self.planted = int(rng.integers(ranges))
        self.sketch = self.truth + ROUGH * rng.normal(size=self.truth.shape)

    def measured(self, x):
        return np.linalg.norm(x[self.ends[:, 0]] - x[self.ends[:, 1]], axis=1)

    def stated(self, gross):
        return self.lengths + gross * (np.arange(len(self.lengths)) == self.planted)

    def text(self, gross, drawn, tolerance=""):
        lines = [
            f"point P{i}" + f" ~ ({x:.3f}, {y:.3f})" * drawn for i, (x, y) in enumerate(self.sketch)
        ]
        for k, ((a, b), length) in enumerate(zip(self.ends, self.stated(gross).tolist())):
            lines.append(f"r{k}: distance(P{a}, P{b}) = {length!r}{tolerance}")
        return "\n".join(lines)

    def cost(self, x, gross):
        return float(np.sum((self.measured(x) - self.stated(gross)) ** 2))

    def by_scipy(self, gross, given="Jacobian"):
        """It is `given` the exact sparse Jacobian, only its pattern, or nothing."""
        stated, count = self.stated(gross), len(self.ends)
        columns = (2 * self.ends[:, :, None] + np.arange(2)).ravel()

        def jacobian(flat):
            x = flat.reshape(-1, 2)
            along = (x[self.ends[:, 0]] - x[self.ends[:, 1]]) / self.measured(x)[:, None]
            entries = np.hstack([along, -along]).ravel()
            return csr_array((entries, columns, 4 * np.arange(count + 1)), (count, len(flat)))

        start = self.truth.ravel()
        options = {"Jacobian": {"jac": jacobian}, "pattern": {"jac_sparsity": jacobian(start)}}
        fit = least_squares(
            lambda flat: self.measured(flat.reshape(-1, 2)) - stated,
            start,
            **options.get(given, {}),
        )
        return fit.x.reshape(-1, 2)


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), f"{time.process_time() - start:.2f} s"


def main(count=1000, ranges=5000, seed=0):
    network = Network(count, ranges, seed)
    gcsplan.best_fit(gcsplan.parse(Network(100, 500, seed).text(GROSS, False)))  # imports
    print("| Fit | Sum of squares | Time | Worst miss |\n|---|---:|---:|---|")
    for given in "nothing", "pattern", "Jacobian":
        x, seconds = timed(network.by_scipy, GROSS, given)
        print(
            f"| SciPy from the truth, given {given} | {network.cost(x, GROSS):.6f} | {seconds} | |"
        )
    for drawn in True, False:
        text = network.text(GROSS, drawn)
        fit, seconds = timed(lambda text: gcsplan.best_fit(gcsplan.parse(text)), text)
        cost, worst = network.cost(np.array(list(fit.values())), GROSS), fit.misses[0].id
        worst = "the gross error" if worst == f"r{network.planted}" else worst
        start = "a rough sketch" if drawn else "no sketch"
        print(f"| gcsplan from {start} | {cost:.6f} | {seconds} | {worst} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
