"""The tape machine against Python's own floats, and the choice between extensions and source."""

import importlib
import math
import os
import random
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import EXTENSION_SUFFIXES

import families
import numpy as np
import pytest
from support import ROOT, run

from gcsplan.numeric import kernels, machine, native
from gcsplan.numeric.formula import OPERATORS, Formula
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.machine import Bank, Machine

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
            # Generated source may meet another of two faults first.
            chosen = outcome(scalar_function(formula), *inputs)
            assert chosen == expected or {type(chosen), type(expected)} == {type}


def test_a_row_reads_what_the_rows_before_it_wrote():
    registers = [8.0, 2.0, 0.0, 0.0]
    Machine(RATIO).loop(registers, [(0, 1, 2), (2, 1, 3)])
    assert registers == [8, 2, 4, 2]
    few = {70: 8.0, 80: 2.0}
    Machine(RATIO).loop(few, [(70, 80, 90)])
    assert few[90] == 4


def test_positions_out_of_range_are_errors():
    with pytest.raises(IndexError):
        Machine(RATIO).loop([1.0, 1.0], [(0, 1, 2)])
    with pytest.raises(IndexError):
        Machine(RATIO).span(np.ones(2), np.array([[2]], np.intp), 1.0)
    with pytest.raises(IndexError):
        Machine(Formula(1, (("neg", 9),), (1,))).evaluate(1.0)
    with pytest.raises(IndexError):
        machine.gather((3,), [1.0])


def test_reductions_do_not_lose_a_nan():
    table = np.array([[0, 1, 2]], np.intp)
    x = machine.gather((2, 0, 1), [-4.0, 6.0, 2.0])
    assert Machine(RATIO).span(x, table, 2.0) == (-2, 3)
    assert machine.width(x, table) == 10
    x[1] = math.nan
    assert np.isnan([*Machine(RATIO).span(x, table, 2.0), machine.width(x, table)]).all()


def test_many_columns_give_what_each_gives_alone():
    rng, compared = random.Random(1), 0
    x = np.array([rng.uniform(0.1, 2) for _ in range(50)])
    for _ in range(100):
        code = random_formula(rng).code
        each = Machine(Formula(3, code, (2 + len(code),)))
        table = np.array([rng.choices(range(50), k=70) for _ in range(2)], np.intp)
        try:
            values = [each.evaluate(*column, 1.5)[0] for column in x[table].T.tolist()]
        except (ArithmeticError, ValueError):
            continue
        assert each.span(x, table, 1.5) == (min(values), max(values))
        compared += 1
    assert compared > 50


def test_a_bank_gives_what_each_formula_gives_alone():
    both = Formula(2, (("add", 0, 1), ("mul", 0, 1)), (2, 3, 0))
    formulas, slots, x = [both, RATIO, both], [[0, 1], [2, 0], [2, 2]], np.array([2.0, 3.0, 8.0])
    bank = Bank([Machine(formula) for formula in formulas], slots)
    for evaluate in bank.evaluate, kernels.bank_function(formulas, slots):
        assert [each.tolist() for each in evaluate(x)] == [[5, 4, 16], [6, 2, 64, 8]]
        with pytest.raises(ZeroDivisionError):
            evaluate(np.zeros(3))
        with pytest.raises(IndexError):
            evaluate(x[:2])


def test_outward_rounding_is_the_same_compiled_or_not(monkeypatch):
    x = np.array([*SPECIAL, -1e-320, -1e308, 0.1, -0.3, 1.7976931348623157e308]).reshape(4, 4).T
    results = []
    for compiled in True, False:
        monkeypatch.setattr(kernels, "COMPILED", compiled)
        with np.errstate(all="ignore"):
            results.append(kernels.raised(x, 2.0**-52, 1e-290))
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
    assert compiled == [native.extension(name) is not None for name in native.MODULES]
    assert ("native code" if any(compiled) else "plain Python") in run("--version").stdout


def test_an_extension_stands_only_with_those_whose_c_types_it_uses(tmp_path, monkeypatch):
    monkeypatch.delenv("GCSPLAN_PURE", raising=False)
    monkeypatch.setattr(native, "FOLDER", str(tmp_path))
    chain = [f"gcsplan.model.{name}" for name in ("constraints", "builder", "system")]
    for name in chain:
        assert native.extension(chain[0]) is None
        (tmp_path / (native.stamped(name) + EXTENSION_SUFFIXES[0])).touch()
    assert native.extension(chain[0])


def python(*arguments, cwd=ROOT, **variables):
    environment = {**os.environ, "PYTHONPATH": str(cwd), **variables}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, check=True, capture_output=True).stdout


@pytest.mark.skipif(not machine.COMPILED, reason="nothing is compiled")
def test_native_code_and_source_give_the_same_bytes(tmp_path):
    path = tmp_path / "band.gcs"
    path.write_text(families.band(24).text())
    command = "-m", "gcsplan", "solve", path, "--json"
    assert python(*command, GCSPLAN_PURE="1") == python(*command)


def test_an_extension_stands_only_for_the_source_that_it_was_made_from(tmp_path, monkeypatch):
    here, name = tmp_path / "numeric", "gcsplan.numeric.machine"
    shutil.copytree(ROOT / "gcsplan/numeric", here, ignore=shutil.ignore_patterns("build"))
    (here / "build").mkdir()
    monkeypatch.delenv("GCSPLAN_PURE", raising=False)

    def fresh(function):
        """A process reads each source once."""
        return runpy.run_path(str(here / "native.py"))[function]

    for source in ("machine.py", "machine.pxd"):
        (here / "build" / (fresh("stamped")(name) + EXTENSION_SUFFIXES[0])).touch()
        assert fresh("Finder").find_spec(name)
        with monkeypatch.context() as pure:
            pure.setenv("GCSPLAN_PURE", "1")
            assert fresh("Finder").find_spec(name) is None
        with open(here / source, "a") as file:
            file.write("# edited\n")
        assert fresh("Finder").find_spec(name) is None
    assert fresh("description")() == "plain Python"
