"""Registers for expressions over numbers and params, and the definitions that keep them so."""

from __future__ import annotations

import math
from functools import lru_cache

from gcsplan.model.expressions import (
    LENGTH_UNITS,
    Expr,
    Leaf,
    Name,
    Operation,
    Quantity,
    abstracted,
    evaluate,
    expression_text,
    part_number,
)
from gcsplan.model.limits import MAX_CACHED
from gcsplan.model.system import ZERO, Folding, System
from gcsplan.numeric.formula import Call, Formula, Number, trace
from gcsplan.numeric.kernels import scalar_function


def constant_register(system: System, expr: Expr, role: str, shift: float) -> int | None:
    """A new register that holds `expr - shift`; None if that has no finite value."""
    parts: list[Expr] = []
    shape = abstracted(expr, _is_operand, parts)
    try:
        numbers = [
            system.values[system.params[part.name]]
            if isinstance(part, Name)
            else evaluate(part, system.unit, _no_leaf)
            for part in parts
        ]
        formula = _formula(shape, len(parts))
        (number,) = scalar_function(formula)(*numbers, shift)
    except (ArithmeticError, ValueError):
        return None
    if not math.isfinite(number):
        return None
    register = system.register(number, role)
    if not any([isinstance(part, Name) for part in parts]):
        note_folding(system, register, expr, shift)
        return register
    inputs = []
    for part, value in zip(parts, numbers):
        if isinstance(part, Name):
            inputs.append(system.params[part.name])
        else:
            inputs.append(system.register(value))  # type: ignore[arg-type]
            note_folding(system, inputs[-1], part, 0.0)
    inputs.append(system.register(shift) if shift else ZERO)
    system.labels[register] = expression_text(expr)
    system.definitions.append(Call(formula, tuple(inputs), (register,)))
    return register


def note_folding(system: System, register: int, expr: Expr, shift: float) -> None:
    """Record how a constant `expr - shift` came from its literals, unless it is just one."""
    plain = _in_plain_numbers(expr, system.unit)
    if shift or plain != system.values[register]:
        parts: list[Expr] = []
        formula = _formula(abstracted(plain, _is_operand, parts), len(parts))
        literals = (*[part for part in parts if isinstance(part, float)], shift)
        system.foldings[register] = Folding(formula, (), literals, (register,))


def _in_plain_numbers(expr: Expr, unit: str) -> Expr:
    """The expression with its units as factors, and pi as a literal."""
    if isinstance(expr, Quantity):
        if expr.unit in (unit, "deg"):
            return expr.value
        times, over = 180.0, math.pi
        if expr.unit in LENGTH_UNITS:
            times, over = LENGTH_UNITS[expr.unit], LENGTH_UNITS[unit]
        return Operation("/", (Operation("*", (expr.value, times)), over))
    if not isinstance(expr, Operation):
        return expr
    operands = tuple([_in_plain_numbers(operand, unit) for operand in expr.operands])
    return Operation(expr.operator, operands) if operands else math.pi


def _is_operand(expr: Expr) -> bool:
    return not (isinstance(expr, Operation) and expr.operands)


def _no_leaf(leaf: Leaf) -> Number:
    raise AssertionError(f"{leaf} is no number")


@lru_cache(maxsize=MAX_CACHED)
def _formula(shape: Expr, count: int) -> Formula:
    """The formula of an abstracted expression less a shift, which is its last input."""

    def value(inputs: list[Number]) -> list[Number]:
        return [evaluate(shape, "mm", lambda leaf: inputs[part_number(leaf)]) - inputs[count]]

    return trace(count + 1, value)
