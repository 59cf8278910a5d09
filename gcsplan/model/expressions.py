"""Expression trees as users write them, their value, and their text.

As in `statements`, fields are `Final` and not frozen, so that a tree is quick to make.
"""

from __future__ import annotations

import copyreg
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, Final, TypeAlias

from gcsplan.numeric import formula
from gcsplan.numeric.formula import Number


@dataclass(slots=True, unsafe_hash=True)
class Quantity:
    """A number with a unit suffix: a key of `LENGTH_UNITS` or of `ANGLE_UNITS`."""

    value: Final[float]
    unit: Final[str]


@dataclass(unsafe_hash=True)
class Name:
    """A param, a var, or an object as the argument of a measure."""

    name: Final[str]


@dataclass(unsafe_hash=True)
class Coordinate:
    """One coordinate of a point, such as `A.x`; `axis` counts from 0."""

    point: Final[str]
    axis: Final[int]


@dataclass(unsafe_hash=True)
class Operation:
    """An operator with its operands.

    It is `+ - * / ^` on two operands, `-` on one, a key of `FUNCTIONS`, or `pi` on none.
    """

    operator: Final[str]
    operands: Final[tuple[Expr, ...]]


@dataclass(unsafe_hash=True)
class Measure:
    """A measure such as `distance`, on objects given by name."""

    name: Final[str]
    objects: Final[tuple[str, ...]]


def picklable(*kinds: type) -> None:
    """Let dataclasses be pickled by their fields, and so alike whether they are compiled or not."""
    for kind in kinds:
        copyreg.pickle(kind, _reduced)


def _reduced(record: Any) -> tuple[Any, ...]:
    return type(record), tuple([getattr(record, each.name) for each in fields(record)])


picklable(Name, Coordinate, Operation, Measure)

Expr: TypeAlias = float | Quantity | Name | Coordinate | Operation | Measure
Leaf: TypeAlias = Name | Coordinate | Measure

LENGTH_UNITS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
ANGLE_UNITS = {"deg": 1.0, "rad": 180 / math.pi}

FUNCTIONS: dict[str, tuple[int, Callable[..., Number]]] = {
    "sqrt": (1, formula.sqrt),
    "abs": (1, abs),
    "sin": (1, formula.sin),
    "cos": (1, formula.cos),
    "tan": (1, lambda angle: formula.sin(angle) / formula.cos(angle)),
    "asin": (1, lambda sine: formula.atan2(sine, formula.sqrt(1 - sine * sine))),
    "acos": (1, lambda cosine: formula.atan2(formula.sqrt(1 - cosine * cosine), cosine)),
    "atan": (1, lambda slope: formula.atan2(slope, 1.0)),
    "atan2": (2, formula.atan2),
    "min": (2, formula.minimum),
    "max": (2, formula.maximum),
    "floor": (1, formula.floor),
    "select": (3, formula.select),
}
_ARITHMETIC: dict[str, Callable[..., Number]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "^": formula.power,
    "pi": lambda: math.pi,
}


def evaluate(expr: Expr, unit: str, leaf_value: Callable[[Leaf], Number]) -> Number:
    """The value of `expr` with lengths in `unit` and angles in degrees.

    On floats, an operation outside its domain raises `ArithmeticError` or `ValueError`.
    """
    if isinstance(expr, float):
        return expr
    if isinstance(expr, Quantity):
        if expr.unit in ANGLE_UNITS:
            return expr.value * ANGLE_UNITS[expr.unit]
        return expr.value * LENGTH_UNITS[expr.unit] / LENGTH_UNITS[unit]
    if isinstance(expr, Operation):
        function = _ARITHMETIC.get(expr.operator) or FUNCTIONS[expr.operator][1]
        return function(*(evaluate(operand, unit, leaf_value) for operand in expr.operands))
    return leaf_value(expr)


def leaves(expr: Expr) -> Iterator[Leaf]:
    """The names, coordinates and measures in `expr`, left to right."""
    if isinstance(expr, Operation):
        for operand in expr.operands:
            yield from leaves(operand)
    elif not isinstance(expr, float | Quantity):
        yield expr


def abstracted(expr: Expr, is_part: Callable[[Expr], bool], parts: list[Expr]) -> Expr:
    """`expr` with the names `#0`, `#1`, … in place of its largest parts, which go to `parts`.

    Expressions of one shape then share one formula. Numbers that are exponents stay, as they
    decide whether that shape is a polynomial.
    """
    if is_part(expr):
        parts.append(expr)
        return Name(f"#{len(parts) - 1}")
    if not isinstance(expr, Operation):
        return expr
    operands = expr.operands
    if expr.operator == "^" and isinstance(operands[1], float):
        return Operation("^", (abstracted(operands[0], is_part, parts), operands[1]))
    return Operation(expr.operator, tuple([abstracted(each, is_part, parts) for each in operands]))


def part_number(leaf: Leaf) -> int:
    """The number of a name that `abstracted` made; -1 for any other leaf."""
    return int(leaf.name[1:]) if isinstance(leaf, Name) and leaf.name[0] == "#" else -1


_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    return repr(value + 0.0).removesuffix(".0")


def expression_text(expr: Expr, context: int = _SUM) -> str:
    """`expr` as `.gcs` text, bracketed if it binds more loosely than `context`."""
    text, binding = _spell(expr)
    return f"({text})" if binding < context else text


def _spell(expr: Expr) -> tuple[str, int]:
    """The text of an expression, and how tightly its outermost operator binds."""
    if isinstance(expr, float):
        return number_text(expr), _SIGN if expr < 0 else _ATOM
    if isinstance(expr, Quantity):
        return f"{number_text(expr.value)} {expr.unit}", _SIGN
    if isinstance(expr, Name):
        return expr.name, _ATOM
    if isinstance(expr, Coordinate):
        return f"{expr.point}.{'xyz'[expr.axis]}", _ATOM
    if isinstance(expr, Measure):
        return f"{expr.name}({', '.join(expr.objects)})", _ATOM
    operator, operands = expr.operator, expr.operands
    if not operands:
        return operator, _ATOM
    if operator in FUNCTIONS:
        return f"{operator}({', '.join(map(expression_text, operands))})", _ATOM
    if len(operands) == 1:
        # Without its brackets, `-(3)` would read back as a negative literal.
        literal = isinstance(operands[0], float)
        return "-" + expression_text(operands[0], _ATOM + 1 if literal else _POWER), _SIGN
    left, right = operands
    if operator == "^":
        return f"{expression_text(left, _ATOM)}^{expression_text(right, _POWER)}", _POWER
    binding = _BINDING[operator]
    # `1 / 2 in` looks like half an inch.
    tighter = _ATOM if operator == "/" and isinstance(right, Quantity) else binding + 1
    parts = expression_text(left, binding), operator, expression_text(right, tighter)
    return " ".join(parts), binding
