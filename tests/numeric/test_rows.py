"""The loops over tables of equations and sparse Jacobians, against NumPy on dense arrays."""

import math
from collections import namedtuple

import numpy as np
import pytest

from gcsplan.numeric import modular, sparse
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.linear import dense
from gcsplan.numeric.rows import Rows, letters_at

Row = namedtuple("Row", "formula slots")
SUM, RATIO = (Formula(2, ((name, 0, 1),), (2,)) for name in ("add", "div"))
ROWS = [Row(SUM, (7, 3)), Row(SUM, (7, 9)), Row(RATIO, (7, 3)), Row(SUM, (9, 9))]


def test_rows_are_renumbered_with_the_unknowns_first():
    rows, place = Rows(ROWS), {7: 0}
    rows.renumber(place)
    assert place == {7: 0, 3: 1, 9: 2}
    assert [each.tolist() for each in rows.below(1)] == [[0, 1, 2], [0, 0, 0]]
    assert rows.families(1).tolist() == [0, 0, 1, 2]
    assert rows.patterns("abc") == ["ab", "ac", "ab", "cc"]
    assert rows.slots_of([3, 0]).tolist() == [2, 2, 0, 1]
    assert rows.derived(lambda *both: both, list("xyyy"), [0, 1, 2]) == [
        (SUM, "x"),
        (SUM, "y"),
        (RATIO, "y"),
    ]


def test_rows_are_arranged_behind_the_registers_that_come_first():
    rows, place = Rows(ROWS), np.zeros(12, np.intp)
    registers = rows.arrange([9, 0, 9], [11], place)
    assert registers.tolist() == [9, 0, 3, 7, 11]
    assert place[registers].tolist() == [0, 1, 2, 3, 4]
    assert registers[rows.slots].tolist() == [7, 3, 7, 9, 7, 3, 9, 9]
    assert letters_at("abcdefghijkl", registers) == "jadhl"
    with pytest.raises(IndexError):
        Rows(ROWS).arrange([], [], np.zeros(9, np.intp))


@pytest.mark.parametrize("seed", range(5))
def test_a_pattern_scales_and_multiplies_as_a_dense_matrix_does(seed):
    rng, m, n = np.random.default_rng(seed), 7, 5
    rows, columns = np.nonzero(rng.random((m, n)) < 0.5)
    entries, weights, move = rng.normal(size=len(rows)), rng.uniform(1, 9, n), rng.normal(size=n)
    pattern, matrix = (
        sparse.JacobianPattern(rows, columns, range(m), n),
        dense(rows, columns, entries, m, n),
    )
    norms = np.linalg.norm(matrix * weights, axis=1)
    scales = pattern.row_scales(entries, weights)
    assert np.allclose(scales, 1 / np.where(norms > 0, norms, 1))
    scaled = dense(rows, columns, pattern.scaled(entries, weights, scales), m, n)
    assert np.allclose(scaled, scales[:, None] * matrix * weights)
    assert np.allclose(pattern.times(entries, move), matrix @ move)


def test_an_inequality_counts_only_where_it_falls_short():
    margins, residuals = np.array([math.nan, 1, 1, -math.inf]), np.array([-0.25, 3, 0.5, -9])
    pattern, entries = sparse.JacobianPattern(range(4), [0] * 4, range(4), 1), np.ones(4)
    found = pattern.shortfalls(residuals, entries, np.ones(4), margins, margins)
    assert (found.tolist(), entries.tolist()) == ([-0.25, 0, -0.5, 0], [1, 0, 1, 0])
    assert sparse.worst_miss(residuals, margins) == 0.5
    assert math.isnan(sparse.worst_miss(np.array([math.nan, 3, 0, 0]), margins))
    assert sparse.touching(residuals, margins, 0.1) == [2]
    assert sparse.share_to_margin(residuals, np.full(4, -8.0), margins, 0.1) == 0.25


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(IndexError):
        sparse.JacobianPattern([0], [3], [0], 3)
    with pytest.raises(ValueError, match="fit"):
        sparse.JacobianPattern([0], [2], [0], 3).times(np.ones(1), np.ones(2))
    with pytest.raises(ValueError, match="fit"):
        sparse.stacked((np.ones(2), 1.0), (3, 1))


def test_products_modulo_the_prime_are_exact():
    rng = np.random.default_rng(0)
    row = Formula(4, (("mul", 0, 2), ("mul", 1, 3), ("add", 4, 5)), (6,))
    for a, b, c, d in rng.integers(2**20, 2**25, (50, 4)).tolist():
        for error, is_independent in (0, False), (1, True):
            values = [0.0, 0.0, *map(float, (a * b, a * c, d * b, d * c + error))]
            jacobian = modular.Jacobian([0, 1], values, set())
            assert jacobian.add(row, (0, 1, 2, 3))
            assert jacobian.add(row, (0, 1, 4, 5)) == is_independent
