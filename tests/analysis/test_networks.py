"""Networks of distances with no sketch: spare ones, nearly flat rings, and intervals."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import worst_violation

import gcsplan


def chain_of_rings(rng, count):
    """Nearly flat pentagons, each with a corner of the one before. Gives points and rings."""
    points, rings = [np.zeros(3)], []
    for _ in range(count):
        angles = np.radians(72 * np.arange(5) + rng.uniform(-10, 10, 5))
        ring = np.column_stack([np.cos(angles), np.sin(angles), 1e-3 * rng.normal(size=5)])
        ring = Rotation.random(random_state=rng).apply(ring - ring[0])
        ring *= np.sign(ring[2, 0])
        rings.append([len(points) - 3 if rings else 0, *range(len(points), len(points) + 4)])
        points += list(points[rings[-1][0]] + ring[1:])
    return np.array(points), rings


def text_of(points, exact, loose, rng, width=0.1):
    def length(pair):
        return float(np.linalg.norm(points[pair[0]] - points[pair[1]]))

    lines = [f"space {points.shape[1]}", *(f"point P{i}" for i in rng.permutation(len(points)))]
    lines += [f"distance(P{a}, P{b}) = {length((a, b))!r}" for a, b in exact]
    for a, b in loose:
        low = length((a, b)) - width * rng.uniform(0.05, 0.95)
        lines += [f"distance(P{a}, P{b}) >= {low}", f"{low + width} >= distance(P{b}, P{a})"]
    return "\n".join(lines)


def near(points, reach):
    pairs = combinations(range(len(points)), 2)
    return [(a, b) for a, b in pairs if np.linalg.norm(points[a] - points[b]) < reach]


def assert_solves(text):
    problem = gcsplan.parse(text)
    solution = gcsplan.decompose(problem).solve()
    assert worst_violation(problem, solution) < 1e-9 and not solution.notes
    return solution


@pytest.mark.parametrize("seed", range(3))
def test_exact_distances_among_nearly_flat_rings(seed):
    rng = np.random.default_rng(seed)
    points, _ = chain_of_rings(rng, 12)
    assert_solves(text_of(points, near(points, 3.5), [], rng))


@pytest.mark.parametrize("seed", range(3))
def test_exact_rings_among_intervals(seed):
    rng = np.random.default_rng(seed)
    points, rings = chain_of_rings(rng, 8)
    exact = {pair for ring in rings for pair in combinations(ring, 2)}
    loose = [pair for pair in near(points, 3.0) if pair not in exact]
    assert_solves(text_of(points, sorted(exact), loose, rng))


@pytest.mark.parametrize("seed", range(4))
def test_sensors_are_placed_among_their_anchors(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (30, 2))
    text = text_of(points, [], near(points, 55), rng)
    for i in range(3):
        text = text.replace(f"point P{i}\n", f"point P{i} ~ {tuple(points[i].tolist())}\n")
    solution = assert_solves(text + "\nfix(P0, P1, P2)")
    assert np.allclose([solution[f"P{i}"] for i in range(30)], points, atol=1)


def test_an_inequality_picks_the_mirror_image():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 10, (12, 2))
    for relation in "<>":
        text = text_of(points, [], near(points, 9), rng)
        assert_solves(f"{text}\norientation(P0, P1, P2) {relation} 0")
