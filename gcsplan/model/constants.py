"""Registers for expressions over numbers and params, and the definitions that keep them so."""

from __future__ import annotations

import math
from functools import lru_cache

from gcsplan.model.expressions import (
    Expr,
    Leaf,
    Name,
    Quantity,
    abstracted,
    evaluate,
    expression_text,
    part_number,
)
from gcsplan.model.system import ZERO, System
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
    if any([isinstance(part, Name) for part in parts]):
        inputs = [
            system.params[part.name] if isinstance(part, Name) else system.register(number)  # type: ignore[arg-type]
            for part, number in zip(parts, numbers)
        ]
        inputs.append(system.register(shift) if shift else ZERO)
        system.labels[register] = expression_text(expr)
        system.definitions.append(Call(formula, tuple(inputs), (register,)))
    return register


def _is_operand(expr: Expr) -> bool:
    return isinstance(expr, (float, Quantity, Name))


def _no_leaf(leaf: Leaf) -> Number:
    raise AssertionError(f"{leaf} is no number")


@lru_cache(maxsize=4096)
def _formula(shape: Expr, count: int) -> Formula:
    """A function of an abstracted expression's parts and of a shift."""

    def value(inputs: list[Number]) -> list[Number]:
        return [evaluate(shape, "mm", lambda leaf: inputs[part_number(leaf)]) - inputs[count]]

    return trace(count + 1, value)
