"""What `certified` may claim: the numbers as they are written, and redundancies that are proven."""

import json
import random
from decimal import Decimal

import pytest

import gcsplan

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def planned(text):
    return gcsplan.decompose(gcsplan.parse(text))


def certificates(plan, values=None):
    """Those of the list of all solutions, then that of the sketch's."""
    found = [solution.certified for solution in plan.solutions(values, backend="interval")]
    try:
        return [*found, plan.solve(values, backend="interval").certified]
    except gcsplan.NoSolution:
        return found


def saved(plan, folder):
    path = folder / "plan.json"
    path.write_text(plan.to_json())
    return gcsplan.load_plan(path)


def above(value, bound, head=""):
    return f"{head}\nvar x\nx = {value}\nx > {bound}\n"


# Each holds in floats, and fails as it is written.
ROUNDED = [
    "var x\nx + 0.3 = 0.1 * 3\nx > 0\n",
    above("(0.1 * 3 - 0.3) * 1e17", 1),
    above("(1e9 + 0.7) - 1e9", 0.70000001),
    above("b", 0.70000001, "param a = 1e9 + 0.7\nparam b = a - 1e9"),
    above("a - 1e9", 0.70000001, "param a = 1000000000.7"),
    above("(3 * a - 0.3) * 1e17", 1, "param a = 0.1"),
    above("(76.2 - 3 in) * 1e15", 1),
    above("(a - 3 in) * 1e15", 1, "param a = 76.2"),
    above("(sqrt(2)^2 - 2) * 1e16", 1),
    above("(0.5 - sin(30)) * 1e17", 1),
    above("(3.141592653589793 - pi) * 1e17", -1),
    above("(0.1 - 0.10000000000000000001) * 1e21", -1),
    above("(1 - 1.00000000000000000001) * 1e21", -1),
    "point A ~ (1000000000.7, 0), B ~ (1e9, 0)\nfix(A, B)\ndistance(A, B) > 0.70000001\n",
    "point A ~ (1000000000.7, 0), B ~ (1e9, 0)\nrigid(A, B)\ndistance(A, B) > 0.70000001\n",
    "point A ~ (1, 0), B ~ (1, 0)\nfix(A)\ndistance(A, B) = 1e16 - 0.5 - 1e16\n",
    "point A ~ (1, 0), B ~ (2, 0)\nfix(A)\nB.y = 0\ndistance(A, B) = (0.1 * 3 - 0.3) * 1e17 - 4\n",
]


@pytest.mark.parametrize("text", ROUNDED)
def test_what_only_rounding_makes_true_is_not_certified(text, tmp_path):
    plan = planned(text)
    assert not any(certificates(plan) + certificates(saved(plan, tmp_path)))


@pytest.mark.parametrize("seed", range(5))
def test_a_difference_of_long_numbers_is_certified_just_if_it_is_above_its_bound(seed):
    rng = random.Random(seed)
    large, small = Decimal(rng.randrange(10**11)) / 100, Decimal(rng.randrange(10, 99)) / 100
    plan = planned(above(f"a - {large}", "least", "param a = 1e10\nparam least = 0"))
    for margin in ("1e-8", "-1e-8"):
        values = {"a": float(large + small), "least": float(small - Decimal(margin))}
        found = list(plan.solutions(values, backend="interval"))
        assert not any(solution.certified for solution in found) or Decimal(margin) > 0


@pytest.mark.parametrize(
    "text",
    [
        above("0.1 * 3", 0.2999999999),
        above("2 in + sqrt(2) * pi", 55),
        above("b", 0.5, "param a = 1e3 + 0.7\nparam b = a - 1e3"),
        "point A ~ (1, 0), B ~ (1, 0)\nfix(A)\ndistance(A, B) = 2 * 3 - 6\n",
    ],
)
def test_constant_expressions_are_certified(text, tmp_path):
    plan = planned(text)
    assert certificates(plan) == certificates(saved(plan, tmp_path)) == [True, True]


def test_a_value_that_is_set_replaces_the_expression_of_its_param():
    plan = planned(above("a", 0, "param a = 1 + 2"))
    (solution,) = plan.solutions({"a": 7}, backend="interval")
    assert solution.certified and solution["x"] == 7


def test_the_foldings_of_a_saved_plan_are_covered_by_its_checksum(tmp_path):
    document = json.loads(planned(above("0.1 * 3", 0)).to_json())
    document["program"]["foldings"] = []
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(gcsplan.InputError, match="checksum"):
        gcsplan.load_plan(tmp_path / "plan.json")


RAIL = "point A ~ (0, 0, 0), B ~ ({}), C ~ (1, 3, 0.5)\nfix(A, B, C)\nsegment S(A, B)\n"
BESIDE = "point D ~ (3, 4, 2)\nsegment T(C, D)\nparallel(S, T)\nlength(T) = 3\n"
RECTANGLE = (
    "point A ~ (0, 0), B ~ (4, 0.2), C ~ (4.1, 3), D ~ (0, 3.2)\n"
    "segment a(A, B), b(B, C), c(C, D), d(D, A)\nlength(a) = 4\nlength(b) = 3\n"
    "perpendicular(a, b)\nperpendicular(b, c)\nperpendicular(c, d)\n"
)
TRIANGLE = "point A, B, C\ndistance(A, B) = 5\ndistance(A, C) = 3\ndistance(B, C) = {}\n"
THEOREMS = {
    "parallel": RAIL.format("2, 1, 1.5") + BESIDE,
    "parallel to an axis": RAIL.format("2, 0, 0") + BESIDE,
    "on a line": RAIL.format("2, 1, 1.5") + "point P ~ (1, 1, 1)\non(P, S)\ndistance(C, P) = 4\n",
    "collinear": "point A ~ (0, 0, 0), B ~ (1, 1, 1), C ~ (2, 2, 2.2)\ncollinear(A, B, C)\n"
    "distance(A, B) = 2\ndistance(B, C) = 1.5\n",
    "three parallels": RAIL.format("2, 1, 1.5") + BESIDE + "point E ~ (5, 0, 1), F ~ (7, 1, 2)\n"
    "fix(E)\nsegment U(E, F)\nlength(U) = 2\nparallel(T, U)\nparallel(S, U)\n",
    "planes": "plane P ~ (0, 0, 0) (1, 2, 3)\nplane Q ~ (0, 0, 2) (1, 2, 3.1)\nfix(P)\n"
    "parallel(P, Q)\ndistance(P, Q) = 2\n",
    "a normal": "plane P ~ (0, 0, 0) (1, 2, 3)\npoint A ~ (1, 1, 4), B ~ (0, -1, 1)\nfix(P, A)\n"
    "segment S(A, B)\nperpendicular(S, P)\non(B, P)\n",
    "a free line": RAIL.format("2, 1, 1.5") + "line L ~ (1, 3, 0.5) (3, 4, 2)\non(C, L)\n"
    "parallel(L, S)\n",
    "a mirror": "plane P ~ (0, 0, 0) (1, 2, 3)\npoint A ~ (1, 1, 4), B ~ (-1, -3, -2)\nfix(P, A)\n"
    "symmetric(A, B, P)\n",
    "a fourth right angle": RECTANGLE + "perpendicular(d, a)\n",
    "opposite sides": RECTANGLE + "parallel(a, c)\nequal(b, d)\n",
    "a repeat": TRIANGLE.format("sqrt(17)") + "distance(C, B) = sqrt(17)\n",
    "a sum": "var x, y, z\nx + y = 0.1\ny - z = 0.2\nx + z = -0.1\nx * y = -6\n",
}


@pytest.mark.parametrize("name", THEOREMS)
def test_an_equation_that_follows_from_the_others_is_proven(name):
    found = certificates(planned(THEOREMS[name]))
    assert len(found) > 1 and all(found)


@pytest.mark.parametrize(
    "text",
    [
        RAIL.format("2, 1, 1.5") + "point D ~ (3, 4, 2.000000000000001)\nfix(D)\n"
        "segment T(C, D)\nparallel(S, T)\n",
        RECTANGLE + "length(c) = 4.000000000000001\n",
        RECTANGLE + "angle(d, a) = 90.00000000000001\n",
        TRIANGLE.format(4) + "distance(C, B) = 4.00000000000000000001\n",
        TRIANGLE.format("sqrt(17)") + "distance(C, B) = 4.123105625617661\n",
        "var x, y, z\nx + y = 0.1\ny - z = 0.2\nx + z = -0.1 + 1e-19\nx * y = -6\n",
    ],
)
def test_an_equation_that_only_nearly_follows_is_not(text):
    found = certificates(planned(text))
    assert found and not any(found)
