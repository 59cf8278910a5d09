"""Interval operations against exact fractions and 60-digit values, and filtering against points."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.filtering import Filter
from gcsplan.backends.interval.infinity import homogeneous
from gcsplan.backends.interval.krawczyk import Krawczyk
from gcsplan.numeric.formula import OPERATORS, sin, sqrt, trace
from gcsplan.plan.step import Condition

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

RATIONAL = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b if b else None,
    "neg": lambda a: -a,
    "abs": abs,
    "square": lambda a: a * a,
    "select": lambda test, yes, no: yes if test >= 0 else no,
}
TRANSCENDENTAL = {
    "sqrt": lambda a: mpmath.sqrt(a) if a >= 0 else None,
    "root": lambda a: mpmath.sqrt(max(a, 0)),
    "log": lambda a: mpmath.log(a) if a > 0 else None,
    "pow": lambda a, b: a**b if a > 0 or (a < 0 and b == int(b)) else None,
    "sin": lambda a: mpmath.sinpi(a / 180),
    "cos": lambda a: mpmath.cospi(a / 180),
    "atan2": lambda y, x: mpmath.atan2(y, x) / mpmath.pi * 180,
}


def samples(rng, count, magnitudes):
    """Intervals, some of them points and some unbounded, and a number in each."""
    rows = []
    for _ in range(count):
        numbers = [rng.uniform(-1, 1) * 10.0 ** rng.choice(magnitudes) for _ in range(3)]
        numbers = [rng.choice([x, x, x, 0.0, float(rng.randint(-4, 4)), 90.0]) for x in numbers]
        low, inner, high = sorted(numbers)
        kind = rng.randrange(8)
        inner = (low, high)[kind] if kind < 2 else inner
        low, high = (inner, inner) if kind in (2, 3, 4) else (low, high)
        rows.append((-math.inf if kind == 5 else low, inner, math.inf if kind == 6 else high))
    low, inner, high = np.array(rows).T
    return ia.between(low, high), inner.tolist()


def test_every_operator_of_a_formula_is_tried_here():
    assert set(OPERATORS) <= set(ia.OPERATIONS) == {*RATIONAL, *TRANSCENDENTAL}


@pytest.mark.parametrize("name", ia.OPERATIONS)
def test_an_operation_holds_the_exact_result(name):
    rng, rational = random.Random(name), name in RATIONAL
    magnitudes = (-320, -160, -8, 0, 0, 0, 3, 160, 308) if rational else (-9, 0, 0, 1, 2, 3)
    exact, number = (RATIONAL[name], Fraction) if rational else (TRANSCENDENTAL[name], mpmath.mpf)
    arity = 1 if name == "square" else OPERATORS[name][0]
    intervals, points = zip(*[samples(rng, 1500, magnitudes) for _ in range(arity)])
    result = ia.OPERATIONS[name](*intervals)
    assert not np.isnan(result).any()
    with mpmath.workdps(60):
        for low, high, *operands in zip((-result[0]).tolist(), result[1].tolist(), *points):
            value = exact(*map(number, operands))
            assert value is None or low <= value <= high, operands


@pytest.mark.parametrize("name", ia.OPERATIONS)
def test_an_operation_on_points_is_sharp(name):
    arity = 1 if name == "square" else OPERATORS[name][0]
    operands = np.random.default_rng(0).uniform(0.1, 3, (arity, 100))
    result = ia.OPERATIONS[name](*map(ia.exactly, operands))
    assert (ia.width(result) < 1e-13 * (1 + np.abs(result[1]))).all()


def test_projections_keep_every_operand_that_gives_the_result():
    rng = random.Random(0)
    (a, xs), (b, ys) = (samples(rng, 3000, (-1, 0, 1)) for _ in range(2))
    x = ia.exactly(np.array(xs))
    product = ia.mul(x, ia.exactly(np.array(ys)))
    assert (ia.factor(product, b, a) >= x).all()
    assert (ia.signed(ia.absolute(x), a) >= x).all()


def test_a_divisor_through_zero_still_cuts_out_the_gap():
    product, other, a = (
        ia.between(np.array([x]), np.array([y])) for x, y in ((2, 3), (-1, 4), (-1, 9))
    )
    assert -ia.factor(product, other, a)[0, 0] == pytest.approx(0.5)


def random_formula(rng, operators):
    def build(terms):
        terms = list(terms)
        for _ in range(7):
            terms.append(rng.choice(operators)(rng.choice(terms[-3:]), rng.choice(terms)))
        return [terms[-1] + terms[-2]]

    return trace(3, build)


POLYNOMIAL = [lambda a, b: a + b, lambda a, b: a - 2 * b, lambda a, b: a * b, lambda a, b: -a / 3]
ANY = [
    *POLYNOMIAL,
    lambda a, b: a / (b * b + 1),
    lambda a, b: sqrt(abs(a) + 1),
    lambda a, b: sin(a),
]


@pytest.mark.parametrize("seed", range(30))
def test_filtering_and_newton_steps_never_lose_a_root(seed):
    rng, spread = random.Random(seed), np.random.default_rng(seed)
    root = [rng.uniform(-2, 2) for _ in range(3)]
    equations, values = [], []
    for k in range(3):
        formula = random_formula(rng, ANY if seed % 2 else POLYNOMIAL)
        shifted = trace(4, lambda x, f=formula: [f(*x[:3])[0] - x[3]])
        equations.append(Condition(shifted, (0, 1, 2, 3 + k), "=", ()))
        values += formula(*root)
    point = ia.exactly(np.array(root + values)[:, None])
    boxes = point + 10 ** spread.uniform(-4, 0.5, 300) * spread.uniform(0.01, 1, (2, 6, 300))
    boxes[:, 3:] = point[:, 3:] + 1e-11 * (1 + np.abs(point[:, 3:]))
    rows = {i: i for i in range(6)}
    for taylor in (False, True):
        assert (Krawczyk(equations, rows).image(boxes, taylor)[0] >= point[:, :3]).all()
    assert Filter(equations, rows, range(3)).sweep(boxes).all()
    assert (boxes >= point).all()


@pytest.mark.parametrize(
    ("function", "low", "high", "proven"),
    [
        (lambda x: x * x - 2, 1.41, 1.42, True),
        (lambda x: x * x - 1e-6, -0.01, 0.02, False),
        (lambda x: x * x + 1e-20, -1e-9, 2e-9, False),
        (lambda x: x * x * x, -1e-9, 2e-9, False),
        (lambda x: abs(x) + 1e-12, -1e-9, 3e-9, False),
        (lambda x: 1 / x, -1e-9, 3e-9, False),
    ],
)
def test_only_one_simple_root_is_verified(function, low, high, proven):
    equation = Condition(trace(1, lambda x: [function(x[0])]), (0,), "=", ())
    box = ia.between(np.array([[low]]), np.array([[high]]))
    assert Krawczyk([equation], {0: 0}).verify(box, np.ones((1, 1)))[0] == proven
    if proven:
        assert Fraction(box[0, 0, 0]) ** 2 < 2 < Fraction(box[1, 0, 0]) ** 2


def test_a_homogeneous_form_is_the_polynomial_times_a_power():
    cubic = trace(3, lambda x: [x[0] * x[0] * x[1] - x[2] * (x[1] + 3) / 7 + 1])
    (value,) = homogeneous(cubic, (0, 1))(0.3, -1.0, 5.0, 0.01)
    assert value == pytest.approx(cubic(30.0, -100.0, 5.0)[0] * 0.01**3)
    assert homogeneous(trace(1, lambda x: [sin(x[0])]), (0,)) is None
