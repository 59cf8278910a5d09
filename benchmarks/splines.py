"""A cold solve of a spline with as many points on it as poles, at two sizes.

python benchmarks/splines.py [SMALL LARGE]
"""

import math
import sys
from time import process_time

import numpy as np
from scipy.interpolate import BSpline

import gcsplan

KINDS = {
    "fixed": "the poles are fixed, and each point has its x",
    "fitted": "the points are fixed, and each pole has its x",
    "loose": "nothing else holds either",
}


def text(kind, count, noise=0.05):
    """A wave, drawn a little wrongly."""
    rng = np.random.default_rng(count)
    poles = np.array([(10.0 * k, 8 * math.sin(k)) for k in range(count)])
    knots = np.clip(np.arange(count + 4) - 3.0, 0, count - 3)
    t = np.convolve(knots[1:-1], np.ones(3) / 3, "valid").clip(0.05, count - 3.05)
    points = BSpline(knots, poles, 3)(t)
    exact = {"A": poles.copy(), "P": points.copy()}
    (poles if kind == "fitted" else points)[:] += rng.normal(0, noise, (count, 2))
    lines = [f"point A{k} ~ ({x!r}, {y!r})" for k, (x, y) in enumerate(poles.tolist())]
    lines += [f"point P{k} ~ ({x!r}, {y!r})" for k, (x, y) in enumerate(points.tolist())]
    lines += [f"spline S({', '.join(f'A{k}' for k in range(count))})"]
    lines += [f"on(P{k}, S)" for k in range(count)]
    if kind != "loose":
        held, other = "AP" if kind == "fixed" else "PA"
        lines += [f"fix({held}{k})" for k in range(count)]
        lines += [f"{other}{k}.x = {x!r}" for k, x in enumerate(exact[other][:, 0].tolist())]
    return "\n".join(lines)


def cold(source):
    start = process_time()
    plan = gcsplan.decompose(gcsplan.parse(source))
    _ = plan.diagnosis.dof, plan.solve()
    return process_time() - start


if __name__ == "__main__":
    sizes = [int(word) for word in sys.argv[1:]] or [20, 200]
    print(f"| Spline | {sizes[0]} poles | {sizes[1]} poles | Ratio |\n|---|---:|---:|---:|")
    for kind, title in KINDS.items():
        small, large = (min(cold(text(kind, size)) for _ in range(3)) for size in sizes)
        print(f"| {title} | {small * 1e3:,.0f} ms | {large * 1e3:,.0f} ms | {large / small:.1f} |")
