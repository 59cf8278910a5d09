"""Formulas as Python functions, on floats or on NumPy arrays.

On floats they run on the tape machine where that is compiled. Otherwise source is generated, from
a formula's operators and positions and nothing else: no text of a user's reaches the interpreter.
"""

from __future__ import annotations

import math
import struct
from collections import Counter
from collections.abc import Callable, Mapping, MutableSequence, Sequence
from functools import cache, partial
from operator import itemgetter
from typing import Any

import numpy as np

from gcsplan.numeric import machine
from gcsplan.numeric.arrays import Integers
from gcsplan.numeric.formula import OPERATORS, Call, Formula
from gcsplan.numeric.machine import COMPILED, Machine

_INFIX = {"add": "({} + {})", "sub": "({} - {})", "mul": "({} * {})", "div": "({} / {})"}
_ON_ARRAYS = {**_INFIX, "neg": "(-{})"}
_ON_FLOATS = {**_ON_ARRAYS, "select": "({1} if {0} >= 0 else {2})"}
_FLOAT_FUNCTIONS = {name: meaning for name, (_, meaning) in OPERATORS.items()}
_ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "root": lambda x: np.sqrt(np.maximum(x, 0.0)),
    "pow": np.power,
    "log": np.log,
    "sin": lambda x: np.sin(np.radians(x)),
    "cos": lambda x: np.cos(np.radians(x)),
    "atan2": lambda y, x: np.degrees(np.arctan2(y, x)),
    "select": lambda test, yes, no: np.where(test >= 0, yes, no),
}
_LONGEST_EXPRESSION = 300


def _statements(formula: Formula, spelling: dict[str, str]) -> tuple[list[str], list[str]]:
    """Assignments from inputs `v0…`, and the outputs' expressions. What is used once is inlined."""
    uses = Counter(formula.outputs)
    for operator, *operands in formula.code:
        if operator != "const":
            uses.update(operands)
    texts = [f"v{i}" for i in range(formula.arity)]
    lines = []
    for position, (operator, *operands) in enumerate(formula.code, formula.arity):
        if operator == "const":
            texts.append(f"({float(operands[0])!r})")
            continue
        count = OPERATORS[operator][0]
        pattern = spelling.get(operator) or f"{operator}({', '.join(['{}'] * count)})"
        text = pattern.format(*(texts[i] for i in operands))
        if uses[position] > 1 or len(text) > _LONGEST_EXPRESSION:
            lines.append(f"v{position} = {text}")
            text = f"v{position}"
        texts.append(text)
    return lines, [texts[i] for i in formula.outputs]


def _define(parameters: str, body: Sequence[str], functions: dict[str, Any]) -> Callable[..., Any]:
    namespace = {"__builtins__": {}, "inf": math.inf, "nan": math.nan, **functions}
    exec("\n ".join([f"def kernel({parameters}):", *body]), namespace)
    return namespace["kernel"]  # type: ignore[no-any-return]


def _function(
    formula: Formula, spelling: dict[str, str], functions: dict[str, Any]
) -> Callable[..., Any]:
    lines, outputs = _statements(formula, spelling)
    inputs = ", ".join(f"v{i}" for i in range(formula.arity))
    return _define(inputs, [*lines, f"return [{', '.join(outputs)}]"], functions)


@cache
def machine_for(formula: Formula) -> Machine:
    """The one tape machine of a formula."""
    return Machine(formula)


@cache
def scalar_function(formula: Formula) -> Callable[..., list[float]]:
    """A formula as a function from floats to a list of floats.

    It raises `ArithmeticError` or `ValueError` outside the formula's domain.
    """
    if COMPILED:
        return machine_for(formula).evaluate
    return _function(formula, _ON_FLOATS, _FLOAT_FUNCTIONS)


@cache
def array_function(formula: Formula) -> Callable[..., list[Any]]:
    """A formula as a function from arrays to a list of arrays.

    An output that depends on no input comes back as a float.
    """
    return _function(formula, _ON_ARRAYS, _ARRAY_FUNCTIONS)


@cache
def register_loop(formula: Formula) -> Callable[[list[float], Sequence[tuple[int, ...]]], None]:
    """A function that runs `formula` on a list of registers, once for each row of positions.

    A row names the inputs and then the outputs. This is for where nothing is compiled.
    """
    lines, outputs = _statements(formula, _ON_FLOATS)
    positions = [f"i{i}" for i in range(formula.arity + len(outputs))]
    body = [
        *(f"v{i} = r[i{i}]" for i in range(formula.arity)),
        *lines,
        *(f"r[i{i}] = {text}" for i, text in enumerate(outputs, formula.arity)),
    ]
    loop = [f"for {', '.join(positions)}, in rows:", *(" " + line for line in body)]
    return _define("r, rows", loop, _FLOAT_FUNCTIONS)


def outputs_at(
    formula: Formula, inputs: Sequence[int], registers: Sequence[float] | Mapping[int, float]
) -> list[float]:
    """A formula's outputs for the registers `inputs`. Raises as `scalar_function` does."""
    return scalar_function(formula)(*[registers[i] for i in inputs])


def run_call(call: Call, registers: MutableSequence[float] | dict[int, float]) -> None:
    """Write a call's outputs among the registers. Raises as `scalar_function` does."""
    results = outputs_at(call.formula, call.inputs, registers)
    for register, value in zip(call.outputs, results):
        registers[register] = value


def gatherer(registers: Sequence[int] | Integers) -> Callable[[Sequence[float]], Any]:
    """A function that copies these registers to an array, which may be read-only.

    It is some three times faster than NumPy.
    """
    if COMPILED:
        return partial(machine.gather, np.asarray(registers, np.intp))
    registers = list(map(int, registers))
    if len(registers) < 2:
        return lambda values: np.array([values[i] for i in registers], dtype=np.float64)
    pack, pick = struct.Struct(f"{len(registers)}d").pack, itemgetter(*registers)
    return lambda values: np.frombuffer(pack(*pick(values)))


def _largest(x: Any) -> float:
    return float(np.abs(x).max(initial=0.0))


# The greatest magnitude in a flat array, or NaN.
largest: Callable[[Any], float] = machine.largest if COMPILED else _largest


def _width(x: Any, rows: Any) -> float:
    return float(np.ptp(x.take(rows), axis=1).max()) if rows.size else 0.0


# The greatest difference between two values in an array whose positions share a row, or NaN.
width: Callable[[Any, Any], float] = machine.width if COMPILED else _width


def rounded_up(x: Any, share: float, floor: float) -> Any:
    """An upper bound of each number, for rounding outward; infinite for NaN.

    It is a new array of `|x| · share + floor + x`, rounded in that order.
    """
    if COMPILED:
        return machine.raised(x.ravel(), share, floor).reshape(x.shape)
    step = np.abs(x, order="C")
    step *= share
    step += floor
    step += x
    return np.fmin(step, np.inf, out=step)
