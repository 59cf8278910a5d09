"""The tape machine against Python's own floats, and the choice between extensions and source."""

import importlib
import math
import os
import random
import runpy
import shutil
import subprocess
import sys
from array import array
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import families
import numpy as np
import pytest
from support import ROOT, run

from gcsplan.numeric import kernels, machine, native
from gcsplan.numeric.factors import Sparsity
from gcsplan.numeric.formula import OPERATORS, Formula
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.linear import dense
from gcsplan.numeric.machine import Machine
from gcsplan.numeric.plain_table import PlainTable, table_of

SPECIAL = [0.0, -0.0, 1.0, -1.0, 90.0, -180.0, 1e-320, 1e308, math.inf, -math.inf, math.nan]
MEANINGS = {name: meaning for name, (_, meaning) in OPERATORS.items()}
RATIO = Formula(2, (("div", 0, 1),), (2,))


def random_formula(rng):
    code = [("const", rng.uniform(-2, 2))]
    for name in rng.choices(list(OPERATORS), k=rng.randint(1, 6)):
        code.append((name, *rng.choices(range(3 + len(code)), k=OPERATORS[name][0])))
    return Formula(3, tuple(code), tuple(range(3 + len(code))))


def outcome(function, *arguments):
    try:
        return repr(function(*arguments))
    except (ArithmeticError, ValueError) as error:
        return type(error)


def test_results_and_exceptions_are_those_of_python_floats():
    rng = random.Random(0)
    for _ in range(500):
        formula = random_formula(rng)
        for _ in range(10):
            inputs = [rng.choice([rng.choice(SPECIAL), rng.uniform(-3, 9)]) for _ in range(3)]
            expected = outcome(formula.values, inputs, MEANINGS)
            assert outcome(Machine(formula).evaluate, *inputs) == expected
            # With one output, products are joined to the sums that read them.
            last = Machine(Formula(3, formula.code, formula.outputs[-1:]))
            if isinstance(expected, str):
                assert expected.endswith(outcome(last.evaluate, *inputs)[1:])
            # Generated source may meet another of two faults first.
            chosen = outcome(scalar_function(formula), *inputs)
            assert chosen == expected or {type(chosen), type(expected)} == {type}


@pytest.mark.parametrize("make", [table_of, PlainTable])
@pytest.mark.parametrize("kind", [list, partial(array, "d")], ids=["list", "array"])
def test_a_row_reads_what_the_rows_before_it_wrote(make, kind):
    table = make([RATIO] * 2, [0, 1, 2, 2, 1, 3], writes=True)
    table.run(registers := kind([8.0, 2.0, 0.0, 0.0]))
    assert kernels.gatherer([3, 2, 1, 0])(registers).tolist() == [2, 4, 2, 8]
    with pytest.raises(ZeroDivisionError):
        table.run(kind([8.0, 0.0, 0.0, 0.0]))


def test_positions_out_of_range_are_errors():
    with pytest.raises(IndexError):
        table_of([RATIO], [0, 1, 2], writes=True).run([1.0, 1.0])
    with pytest.raises(IndexError):
        table_of([RATIO], [2], shared=1).extremes(np.ones(2), 1.0)
    with pytest.raises(IndexError):
        Machine(Formula(1, (("neg", 9),), (1,))).evaluate(1.0)
    with pytest.raises(IndexError):
        machine.gather(np.array([3]), [1.0])
    with pytest.raises(IndexError):
        machine.gather(np.array([3]), array("d", [1.0]))


def test_reductions_do_not_lose_a_nan():
    rows, table = np.array([[0, 1, 2]], np.intp), table_of([RATIO] * 3, [0, 1, 2], shared=1)
    x = machine.gather(np.array([2, 0, 1]), [-4.0, 6.0, 2.0])
    assert table.extremes(x, 2.0) == (-2, 3)
    assert machine.width(x, rows) == 10
    x[1] = math.nan
    assert np.isnan([*table.extremes(x, 2.0), machine.width(x, rows)]).all()


def defined_rows(rng, x, count):
    """Runs of random formulas, with inputs in `x` at which they have a value, and their outputs."""
    rows = []
    while len(rows) < count:
        formula = random_formula(rng)
        formula = Formula(3, formula.code, formula.outputs[:-3:-1])
        for _ in range(rng.choice([1, 3, 300])):
            inputs = [*rng.choices(range(len(x)), k=2), 0]
            with suppress(ArithmeticError, ValueError):
                rows.append((formula, inputs, formula.values(x[inputs].tolist(), MEANINGS)))
    return [(formula, own, [values[i] for i in formula.outputs]) for formula, own, values in rows]


@pytest.mark.parametrize("make", [table_of, PlainTable])
@pytest.mark.parametrize("seed", range(4))
def test_a_table_gives_what_each_row_gives_alone(make, seed):
    rng = random.Random(seed)
    x = np.array([rng.uniform(0.1, 2) for _ in range(50)])
    formulas, inputs, outputs = zip(*defined_rows(rng, x, 10 if seed % 2 else 2000))
    firsts, others = make(formulas, np.ravel(inputs)).evaluate(x)
    assert np.allclose(np.transpose([firsts, others]), outputs, 1e-9, 1e-9)
    shared = make(formulas, np.array(inputs)[:, :2].ravel(), shared=1)
    assert np.allclose(shared.extremes(x, x[0]), (firsts.min(), firsts.max()))
    columns, nothing = np.tile(x[:, None], 300), np.empty(0)
    extremes = shared.column_extremes(columns[:20], columns[20:], nothing, columns[0])
    assert np.allclose(np.transpose(extremes), (firsts.min(), firsts.max()))


@pytest.mark.parametrize("make", [table_of, PlainTable])
def test_a_row_of_a_table_reads_the_lines_that_those_before_it_wrote(make):
    upper, lower = np.zeros((2, 2, 700))[..., 100:]
    upper[0] = np.arange(600)
    make([RATIO, RATIO], [0, -1, 3, -2, 3, 1], writes=True).run_columns(
        upper, lower, np.array([6.0, 2.0])
    )
    assert upper[1, :4].tolist() == [math.inf, 12, 6, 4]
    assert np.array_equal(lower[1], np.arange(600) / 2)


@pytest.mark.parametrize("seed", range(20))
def test_sparse_factors_agree_with_lapack(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 60))
    rows = np.concatenate([rng.permutation(n), rng.integers(n, size=3 * n)])
    columns = np.concatenate([np.arange(n), rng.integers(n, size=3 * n)])
    entries, right = rng.normal(size=4 * n), rng.normal(size=(n, 2))
    matrix, pattern = dense(rows, columns, entries, n, n), Sparsity(rows, columns, n)
    factors = pattern.factorise(entries)
    assert np.allclose(factors.solve(right), np.linalg.solve(matrix, right))
    assert np.allclose(factors.solve(right[:, 0]), np.linalg.solve(matrix, right[:, 0]))
    assert np.allclose(factors.determinant(), np.linalg.slogdet(matrix))
    assert pattern.factorise(entries * (columns != 0)) is None
    assert pattern.factorise(np.where(columns == 0, math.nan, entries)) is None


def test_outward_rounding_is_the_same_compiled_or_not(monkeypatch):
    x = np.array([*SPECIAL, -1e-320, -1e308, 0.1, -0.3, 1.7976931348623157e308]).reshape(4, 4).T
    results = []
    for compiled in True, False:
        monkeypatch.setattr(kernels, "COMPILED", compiled)
        with np.errstate(all="ignore"):
            results.append(kernels.rounded_up(x, 2.0**-52, 1e-290))
    assert results[0].tobytes() == results[1].tobytes()
    assert ((results[0] > x) | (results[0] == math.inf)).all()


def test_threads_share_a_machine():
    shared = Machine(Formula(1, (("sin", 0), ("add", 0, 1)), (2,)))

    def work(x):
        return {shared.evaluate(x)[0] for _ in range(5000)}

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(work, [90.0, 180.0])) == [{91.0}, {180.0}]
    finally:
        sys.setswitchinterval(interval)


def test_the_version_says_what_runs():
    files = [importlib.import_module(name).__file__ for name in native.MODULES]
    compiled = [not file.endswith(".py") for file in files]
    assert compiled == [native.is_in_use()] * len(files)
    assert ("native code" if native.is_in_use() else "plain Python") in run("--version").stdout


def python(*arguments, cwd=ROOT, **variables):
    environment = {**os.environ, "PYTHONPATH": str(cwd), **variables}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, check=True, capture_output=True).stdout


@pytest.mark.skipif(not machine.COMPILED, reason="nothing is compiled")
def test_native_code_and_source_give_the_same_bytes(tmp_path):
    path = tmp_path / "strip.gcs"
    path.write_text(families.strip(24).text())
    command = "-m", "gcsplan", "solve", path, "--json"
    assert python(*command, GCSPLAN_PURE="1") == python(*command)


@pytest.mark.parametrize("source", ["model/system.py", "model/system.pxd", "numeric/buffers.pxd"])
def test_extensions_stand_only_for_the_sources_that_they_were_made_from(
    source, tmp_path, monkeypatch
):
    shutil.copytree(ROOT / "gcsplan", tmp_path / "gcsplan", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.delenv("GCSPLAN_PURE", raising=False)
    copy = runpy.run_path(str(tmp_path / "gcsplan/numeric/native.py"))
    (tmp_path / native.STAMP).write_bytes(copy["checksum"]())
    assert copy["is_in_use"]()
    with open(tmp_path / "gcsplan" / source, "a") as file:
        file.write("# edited\n")
    assert not copy["is_in_use"]()
    code = "from gcsplan.numeric import machine; print(machine.COMPILED)"
    assert python("-c", code, cwd=tmp_path).strip() == b"False"
