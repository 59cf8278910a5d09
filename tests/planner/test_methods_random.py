"""Every method on generated problems, whose sketches are exact solutions."""

import itertools
import math
import random

import numpy as np
import pytest
from validator import solved_shape, validated_plan

import gcsplan
from gcsplan.planner.methods import METHODS


def framework(seed, space, count, spare=0):
    """A minimally rigid graph by Henneberg's moves, with `spare` bars more or fewer."""
    rng = random.Random(seed)
    bars = list(itertools.combinations(range(space), 2))
    for new in range(space, count):
        if new > space and rng.random() < 0.6:
            ends = bars.pop(rng.randrange(len(bars)))
            near = [*ends, *rng.sample([i for i in range(new) if i not in ends], space - 1)]
        else:
            near = rng.sample(range(new), space)
        bars += [(i, new) for i in near]
    unused = [pair for pair in itertools.combinations(range(count), 2) if pair not in bars]
    rng.shuffle(bars)
    bars = bars + rng.sample(unused, spare) if spare >= 0 else bars[:spare]
    at = [tuple(round(rng.uniform(0, 10), 3) for _ in range(space)) for _ in range(count)]
    lines = [f"point P{i} ~ {position}" for i, position in enumerate(at)]
    lines += [f"distance(P{i}, P{j}) = {math.dist(at[i], at[j])!r}" for i, j in bars]
    return "\n".join(lines)


def points_and_flats(seed, space):
    """Points, and lines in the plane or planes in space, under random distances and angles."""
    rng = np.random.default_rng(seed)
    points = {f"P{i}": rng.uniform(0, 10, space) for i in range(4)}
    flats = {f"F{i}": (rng.uniform(0, 10, space), rng.normal(size=space)) for i in range(3)}
    lines = [f"point {name} ~ {tuple(p.tolist())}" for name, p in points.items()]
    for name, (p, n) in flats.items():
        n /= np.linalg.norm(n)
        kind, second = ("line", p + np.array([n[1], -n[0]])) if space == 2 else ("plane", n)
        lines.append(f"{kind} {name} ~ {tuple(p.tolist())} {tuple(second.tolist())}")
    pairs = list(itertools.combinations([*points, *flats], 2))
    for i in rng.permutation(len(pairs))[: 7 * space - 3 * (space - 1) + rng.integers(-1, 2)]:
        a, b = pairs[i]
        if b in points:
            lines.append(f"distance({a}, {b}) = {math.dist(points[a], points[b])}")
        elif a in points:
            lines.append(f"distance({a}, {b}) = {abs((points[a] - flats[b][0]) @ flats[b][1])}")
        else:
            lines.append(f"angle({a}, {b}) = {math.degrees(math.acos(flats[a][1] @ flats[b][1]))}")
    return "\n".join(lines + ["fix(P0)"] * (seed % 3 == 0))


def check_every_method(text, **options):
    problem = gcsplan.parse(text)
    plans = {method: validated_plan(problem, method, **options) for method in METHODS}
    baseline = solved_shape(problem, plans["none"])
    for method, plan in plans.items():
        assert solved_shape(problem, plan) == pytest.approx(baseline, abs=1e-5), method
    return {method: plan.largest_block for method, plan in plans.items()}


@pytest.mark.parametrize("seed", [0, 2, 3, 5])
@pytest.mark.parametrize("space", [2, 3])
def test_auto_is_finest_on_minimally_rigid_graphs(space, seed):
    largest = check_every_method(framework(seed, space, 7 + seed - (space - 2) * (seed // 2)))
    assert largest["auto"] == min(largest.values())


@pytest.mark.parametrize("spare", [-2, 2])
@pytest.mark.parametrize("space", [2, 3])
def test_loose_and_redundant_graphs(space, spare):
    check_every_method(framework(10, space, 8, spare))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("space", [2, 3])
def test_points_with_lines_or_planes(space, seed):
    check_every_method(points_and_flats(seed, space))


@pytest.mark.parametrize(
    "options",
    [
        {"refine": False},
        {"fusion": "minimum"},
        {"rigidity": "structural"},
        {"rigidity": "extended"},
    ],
)
def test_options_keep_the_solution(options):
    check_every_method(framework(20, 2, 9, 1), **options)
    check_every_method(framework(21, 3, 6), **options)
