"""A formula as statements in some language, bracketed so that it rounds as the solver does."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gcsplan.numeric.formula import Formula

# How tightly an expression binds, from the loosest.
SUM, PRODUCT, SIGN, ATOM = range(4)
_LONGEST_EXPRESSION = 72


class Spelled(NamedTuple):
    """The text of an expression, and how tightly its outermost operator binds."""

    text: str
    binding: int = ATOM

    def within(self, context: int) -> str:
        """The text, in brackets if it binds less tightly than its `context` asks."""
        return f"({self.text})" if self.binding < context else self.text


Operator = Callable[..., Spelled]


def _infix(symbol: str, binding: int) -> Operator:
    return lambda a, b: Spelled(f"{a.within(binding)} {symbol} {b.within(binding + 1)}", binding)


def function(name: str) -> Operator:
    """An operator that is spelled as a call of the function `name`."""
    return lambda *operands: Spelled(f"{name}({', '.join([each.text for each in operands])})")


def float_text(value: float) -> str:
    """A literal for the same double in C, and in Python once that has `NAN` and `HUGE_VAL`."""
    if math.isfinite(value):
        return repr(float(value))
    if math.isnan(value):
        return "NAN"
    return "HUGE_VAL" if value > 0 else "-HUGE_VAL"


ARITHMETIC: dict[str, Operator] = {
    "const": lambda value: Spelled(float_text(value), SIGN),
    "add": _infix("+", SUM),
    "sub": _infix("-", SUM),
    "mul": _infix("*", PRODUCT),
    "div": _infix("/", PRODUCT),
    "neg": lambda a: Spelled("-" + a.within(ATOM), SIGN),
}


def _needed(formula: Formula, squares: bool = False) -> Counter[int]:
    """How often each value is read on the way to the outputs. With `squares`, x·x reads x once."""
    uses = Counter(formula.outputs)
    for position in reversed(range(len(formula.code))):
        operator, *operands = formula.code[position]
        if operator != "const" and formula.arity + position in uses:
            uses.update(set(operands) if squares and operator == "mul" else operands)
    return uses


def spell(
    formula: Formula,
    inputs: Sequence[Spelled],
    operators: Mapping[str, Operator],
    assign: Callable[[int, Spelled], Spelled],
    squares: bool = False,
) -> list[Spelled]:
    """The expressions of a formula's outputs, given those of its inputs.

    `assign` names a value, by its position, that is long or is read again. With `squares` the
    language can square a value without spelling it twice.
    """
    uses = _needed(formula, squares)
    values = list(inputs)
    for position, (operator, *operands) in enumerate(formula.code, formula.arity):
        if position not in uses:
            value = Spelled("")
        elif operator == "const":
            value = operators[operator](*operands)
        else:
            value = operators[operator](*[values[i] for i in operands])
            if uses[position] > 1 or len(value.text) > _LONGEST_EXPRESSION:
                value = assign(position, value)
        values.append(value)
    return [values[i] for i in formula.outputs]


def statements(formula: Formula, operators: Mapping[str, Operator]) -> list[str]:
    """Assignments that run `formula` on the registers `r` at the positions `at`: inputs first."""
    inputs = [Spelled(f"x{i}") for i in range(formula.arity)]
    lines = [f"x{i} = r[at[{i}]]" for i in sorted(_needed(formula)) if i < formula.arity]

    def assign(position: int, value: Spelled) -> Spelled:
        lines.append(f"t{position} = {value.text}")
        return Spelled(f"t{position}")

    outputs = spell(formula, inputs, operators, assign)
    return lines + [f"r[at[{i}]] = {out.text}" for i, out in enumerate(outputs, formula.arity)]
