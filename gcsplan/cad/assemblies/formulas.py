"""OndselSolver's formulas in `time`, whose angles are radians, as expressions of the language."""

from __future__ import annotations

import math
import re

from gcsplan.cad.draft import Unmodelled
from gcsplan.cad.terms import call, times
from gcsplan.errors import InputError
from gcsplan.language import parse
from gcsplan.model.expressions import Expr, Operation, Quantity, evaluate, expression_text

# Remarks stand in quotes, and `<n>` is a line break.
_IGNORED = re.compile(r'"[^"]*"|<n>')
# Numbers may be written as Smalltalk's doubles: `2.0d`, `1.0d-3`.
_DOUBLE = re.compile(r"(?<=[0-9.])d(?:(-?[0-9]+)|\b)")
# `arcsin` is the language's `asin`.
_ARC_PREFIX = re.compile(r"\barc(?=sin|cos|tan)")
# Leaves room below the limit on a file's numbers, for the conversion to degrees.
_LARGEST_VALUE = 1e27
_RADIAN = Quantity(1.0, "rad")


def formula(text: str, start: float) -> Expr:
    """The expression for a formula that has a value at the time `start`. Raises `Unmodelled`."""
    code = _DOUBLE.sub(lambda match: f"e{match[1]}" if match[1] else "", _IGNORED.sub(" ", text))
    try:
        if "#" in code or not code.replace("\t", " ").isprintable():
            raise ValueError
        program = f"param time = 0\nparam result = ({_ARC_PREFIX.sub('a', code)})\npoint P"
        found = _in_degrees(parse(program).params["result"].value)
        # The text must read back, with the levels that the units have added.
        parse(
            "param time = 0\n"
            f"param result = {expression_text(times(found, _RADIAN))} * 1 + 1\npoint P"
        )
        if abs(evaluate(found, "mm", lambda _: start)) < _LARGEST_VALUE:  # type: ignore[operator]
            return found
    except (InputError, ArithmeticError, ValueError):
        pass
    raise Unmodelled("its formula cannot be translated")


def degrees(radians: Expr) -> Expr:
    """An angle in radians, converted to the language's degrees."""
    return math.degrees(radians) if isinstance(radians, float) else call("*", radians, _RADIAN)


def _in_degrees(expr: Expr) -> Expr:
    """The expression restated for trigonometric functions that take and give degrees."""
    if not isinstance(expr, Operation):
        return expr
    operands = tuple(map(_in_degrees, expr.operands))
    if expr.operator in ("sin", "cos", "tan"):
        return call(expr.operator, degrees(operands[0]))
    own = Operation(expr.operator, operands)
    return call("/", own, _RADIAN) if expr.operator in ("asin", "acos", "atan", "atan2") else own
