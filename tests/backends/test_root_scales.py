"""Roots that are close, tiny or huge are all listed, or the list says that it may be incomplete."""

import math
from itertools import pairwise

import pytest

import gcsplan

BACKENDS = ["auto", "interval"]


def listed(text, backend):
    solutions = gcsplan.decompose(gcsplan.parse(text)).solutions(backend=backend)
    return sorted(solution["x"] for solution in solutions), solutions.complete


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "roots",
    [
        *[(2, 2 + 10.0**-k) for k in (2, 4, 6, 8, 11)],
        *[(-3, 2, 2 + 10.0**-k) for k in (2, 4, 6, 8, 11)],
        *[(10.0**-k, 3 * 10.0**-k, 1) for k in (3, 6, 9, 14)],
        *[(1, 2, 10.0**k) for k in (3, 6, 9, 14)],
    ],
    ids=str,
)
def test_a_list_that_is_complete_has_every_root(roots, backend):
    product = " * ".join(f"(x - ({root!r}))" for root in roots)
    found, complete = listed(f"var x\n{product} = 0\n", backend)
    gap = min(abs(a - b) / max(abs(a), abs(b), 1) for a, b in pairwise(roots))
    assert complete or gap < 1e-4 or max(roots) > 1e6
    if complete:
        assert found == pytest.approx(roots, rel=1e-7)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_double_root_is_one_root(backend):
    found, complete = listed("var x\n(x - 0.1) * (x - 0.1) * (x + 4) = 0\n", backend)
    assert complete
    assert found == pytest.approx([-4, 0.1], abs=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
def test_circles_that_touch_by_a_sum_of_decimals_meet_once(backend):
    text = "point A ~ (0, 0), B ~ (0.3, 0), P ~ (0.1, 0.1)\nfix(A, B)\nvar x\nx = P.x\n"
    found, complete = listed(text + "distance(A, P) = 0.1\ndistance(B, P) = 0.2\n", backend)
    assert complete
    assert len(found) == 1
    assert math.isclose(found[0], 0.1)
