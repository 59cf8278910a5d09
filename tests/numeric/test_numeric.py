"""Formulas, derivatives, ranks and least squares, against finite differences and NumPy."""

import inspect
import pickle
import random

import numpy as np
import pytest

from gcsplan.model import residuals
from gcsplan.model.system import bind
from gcsplan.numeric import formula as f
from gcsplan.numeric.batch import Batch, evaluate_rows
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.elimination import Echelon, Subspace
from gcsplan.numeric.kernels import register_loop, scalar_function
from gcsplan.numeric.least_squares import project
from gcsplan.plan.step import Condition


def traced_residuals():
    """Every residual, in each space in which it can be traced."""
    for name, function in inspect.getmembers(residuals, inspect.isfunction):
        parameters = inspect.signature(function).parameters.values()
        plain = all(p.kind is p.POSITIONAL_OR_KEYWORD for p in parameters)
        if function.__module__ == residuals.__name__ and name[0] != "_" and plain:
            for space in (2, 3):
                arguments = [(0,) * space if p.annotation == "Vector" else 0 for p in parameters]
                try:
                    traced = bind(function, arguments)[0]
                except (IndexError, TypeError):
                    continue
                yield pytest.param(traced, id=f"{name}-{space}")


def every_operator(inputs):
    x, y = inputs
    mixed = f.power(x, y) + f.power(x, 2.5) * f.log(y) + f.atan2(x, y) / f.sqrt(x + y)
    return [mixed + f.sin(70 * x) * f.cos(50 * y) - abs(x - 3) + f.select(x - y, f.root(x), -y)]


@pytest.mark.parametrize("formula", [*traced_residuals(), f.trace(2, every_operator)])
def test_gradients_match_finite_differences(formula):
    rng = random.Random(0)
    x = [rng.uniform(0.5, 2) for _ in range(formula.arity)]
    value, *slopes = scalar_function(gradient(formula, tuple(range(formula.arity))))(*x)
    assert value == pytest.approx(formula(*x)[0])
    for i, slope in enumerate(slopes):
        up, down = (formula(*x[:i], x[i] + h, *x[i + 1 :])[0] for h in (1e-6, -1e-6))
        assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-6)


def test_a_formula_is_the_same_on_floats_arrays_and_registers():
    formula = f.trace(2, every_operator)
    rows = np.random.default_rng(0).uniform(0.5, 2, (40, 2))
    expected = [every_operator(row) for row in rows.tolist()]
    assert np.allclose(evaluate_rows(formula, rows), expected)
    registers = [0.0, *rows[0].tolist()]
    register_loop(formula)(registers, [(1, 2, 0)])
    assert registers[0] == pytest.approx(expected[0][0])
    assert pickle.loads(pickle.dumps(formula)) is formula


@pytest.mark.parametrize("seed", range(20))
def test_ranks_and_null_vectors_match_numpy(seed):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(25, 12)) * (rng.random((25, 12)) < 0.3)
    matrix = factors @ (rng.normal(size=(12, 20)) * (rng.random((12, 20)) < 0.3))
    matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    echelon, span = Echelon(1e-9, float), Subspace(1e-7)
    for row in matrix.tolist():
        assert echelon.add({i: x for i, x in enumerate(row) if x}) == span.add(row)
    assert len(echelon) == np.linalg.matrix_rank(matrix)
    null = echelon.null_vector(range(20))
    vector = np.array([null[i] for i in range(20)])
    assert np.abs(matrix @ vector).max() < 1e-9 * np.abs(vector).max()


def test_an_entry_that_shrinks_along_a_chain_is_not_taken_for_zero():
    echelon = Echelon(1e-9, float)
    assert all(echelon.add({i: 1.0, i + 1: 0.3}) for i in range(60))
    assert echelon.add({0: 1.0})


@pytest.mark.parametrize("count", [3, 400])
def test_projection_finds_the_nearest_point_densely_and_sparsely(count):
    circle = bind(residuals.unit_length, [(0, 1)])[0]
    twice = [Condition(circle, (2 * i, 2 * i + 1), "=", ()) for i in range(count)] * 2
    start = np.random.default_rng(0).uniform(0.5, 2, 2 * count)
    x = project(Batch(twice, range(2 * count)), start, np.ones(2 * count)).x.reshape(-1, 2)
    pairs = start.reshape(-1, 2)
    assert np.allclose(x, pairs / np.linalg.norm(pairs, axis=1, keepdims=True))
