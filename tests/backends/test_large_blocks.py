"""Blocks of hundreds of unknowns: what they cost in factorisations, and which root they get."""

import math

import families
import numpy as np
import pytest
import scipy.sparse.linalg

import gcsplan
from gcsplan.numeric.linear import determinant_sign
from gcsplan.numeric.saddle import Saddle


@pytest.fixture
def factorisations(monkeypatch):
    made, splu = [], scipy.sparse.linalg.splu

    def counted(matrix, **options):
        made.append(matrix.shape)
        return splu(matrix, **options)

    monkeypatch.setattr(scipy.sparse.linalg, "splu", counted)
    return made


def points_of(solution, figure):
    return np.array([solution[f"P{i}"] for i in range(len(figure.points))])


@pytest.mark.parametrize("held", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_rough_mesh_is_solved_as_drawn_in_few_factorisations(seed, held, factorisations):
    figure = families.mesh(300, seed)
    problem = gcsplan.parse(figure.text(held=held))
    gcsplan.diagnose(problem)
    factorisations.clear()
    solution = gcsplan.decompose(problem).solve()
    assert not solution.notes
    assert 0 < len(factorisations) < 50
    points = points_of(solution, figure)
    for a, b in figure.bars:
        assert math.dist(points[a], points[b]) == pytest.approx(figure.length((a, b)), abs=1e-8)
    a, b = np.array(figure.bars).T
    meant = np.array(figure.points)
    assert np.abs((points[a] - points[b]) - (meant[a] - meant[b])).mean() < 0.15


def by_small_steps(figure, first):
    """Newton's method on the bars themselves, as the first of them creeps to its new length."""
    x, (a, b) = np.array(figure.points), np.array(figure.bars).T
    lengths, rows = np.linalg.norm(x[a] - x[b], axis=1), np.arange(len(a))
    free = np.ones(x.shape, bool)
    free[tuple(np.array(figure.held()).T)] = False
    for length in np.linspace(lengths[0], first, 40).repeat(4):
        lengths[0] = length
        spans, slopes = x[a] - x[b], np.zeros((len(a), *x.shape))
        slopes[rows, a], slopes[rows, b] = 2 * spans, -2 * spans
        x[free] -= np.linalg.solve(slopes[:, free], (spans**2).sum(axis=1) - lengths**2)
    return x


@pytest.mark.parametrize("seed", [1, 4])
def test_an_edit_of_a_mesh_ends_where_small_steps_lead(seed):
    figure = families.mesh(100, seed)
    first = 1.01 * figure.length(figure.bars[0])
    solution = gcsplan.decompose(gcsplan.parse(figure.text(noise=0))).solve({"first": first})
    assert points_of(solution, figure) == pytest.approx(by_small_steps(figure, first), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_sign_of_a_sparse_determinant(seed):
    rng, n = np.random.default_rng(seed), 230
    rows = np.concatenate([np.arange(n), rng.integers(n, size=2 * n)])
    columns = np.concatenate([rng.permutation(n), rng.integers(n, size=2 * n)])
    entries, matrix = rng.normal(size=3 * n), np.zeros((n, n))
    np.add.at(matrix, (rows, columns), entries)
    assert determinant_sign(rows, columns, entries, n) == np.linalg.slogdet(matrix)[0]


def test_a_velocity_of_a_long_loose_figure_has_no_part_along_its_free_motions(monkeypatch):
    monkeypatch.setattr("gcsplan.numeric.saddle.COMPILED", False)
    rng, count, damping = np.random.default_rng(0), 300, 3e-9
    points = np.c_[np.arange(count) / 2, np.arange(count) % 2] + rng.normal(0, 0.05, (count, 2))
    bars = [(a, b) for a in range(count) for b in (a + 1, a + 2) if b < count]
    bars.remove((100, 102))
    jacobian = np.zeros((len(bars), count, 2))
    for row, (a, b) in zip(jacobian, bars):
        row[a], row[b] = points[a] - points[b], points[b] - points[a]
    jacobian, wanted = jacobian.reshape(len(bars), -1), np.eye(len(bars))[0]
    rows, columns = np.nonzero(jacobian)
    saddle = Saddle(rows, columns, *jacobian.shape)
    found = saddle.solve(jacobian[rows, columns], damping, damping, np.zeros(2 * count), wanted)
    assert found[0][: 2 * count] == pytest.approx(np.linalg.pinv(jacobian) @ wanted, abs=1e-6)


@pytest.mark.parametrize("damping", [1e-2, 1e-10])
def test_a_damped_step_is_accurate_with_any_damping(damping):
    rng, m, n = np.random.default_rng(0), 140, 200
    jacobian, wanted = rng.normal(size=(m, n)), rng.normal(size=m)
    rows, columns = np.nonzero(jacobian)
    saddle = Saddle(rows, columns, m, n)
    assert saddle.is_sparse
    step = saddle.solve(jacobian.ravel(), damping, damping, np.zeros(n), wanted)[0][:n]
    normal = jacobian @ jacobian.T + damping**2 * np.eye(m)
    assert step == pytest.approx(jacobian.T @ np.linalg.solve(normal, wanted), abs=1e-4)
