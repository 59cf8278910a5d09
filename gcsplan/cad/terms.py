"""Shorthand for building statements. Constants are folded, so that the text comes out short."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import TypeAlias

from gcsplan.model.expressions import Coordinate, Expr, Measure, Name, Operation, leaves
from gcsplan.model.statements import Comparison, Constraint, Predicate

ExprVector: TypeAlias = Sequence[Expr]

# Stands for the value of a reference dimension.
MEASURED = Name("")


def holds(predicate: str, *objects: str) -> Predicate:
    """The statement that a predicate holds of some objects."""
    return Predicate(predicate, objects)


def equation(left: Expr, right: Expr) -> Comparison:
    """The statement `left = right`."""
    return Comparison(left, "=", right)


def has_sign(sign: float, left: Expr, right: Expr = 0.0) -> Comparison:
    """The statement that `left` is above `right`, or below it if the sign is negative."""
    return Comparison(left, ">" if sign > 0 else "<", right)


def measure(name: str, *objects: str) -> Measure:
    """The expression for a measure of some objects, such as their distance."""
    return Measure(name, objects)


def call(function: str, *operands: Expr) -> Operation:
    """A function or an operator applied to operands, with nothing folded."""
    return Operation(function, operands)


def offset(start: str, end: str, axis: int) -> Expr:
    """The expression for how far `end` lies beyond `start` along an axis."""
    return minus(Coordinate(end, axis), Coordinate(start, axis))


def negated(a: Expr) -> Expr:
    """`-a`, folded."""
    if isinstance(a, float):
        return -a
    if isinstance(a, Operation) and a.operator == "-":
        return a.operands[0] if len(a.operands) == 1 else call("-", *reversed(a.operands))
    return call("-", a)


def plus(a: Expr, b: Expr) -> Expr:
    """`a + b`, folded."""
    if isinstance(b, float) and b < 0:
        return minus(a, -b)
    if isinstance(a, float) and isinstance(b, float):
        return a + b
    if b == 0:
        return a
    return b if a == 0 else call("+", a, b)


def minus(a: Expr, b: Expr) -> Expr:
    """`a - b`, folded."""
    if isinstance(b, float) and b < 0:
        return plus(a, -b)
    if isinstance(a, float) and isinstance(b, float):
        return a - b
    if b == 0:
        return a
    return negated(b) if a == 0 else call("-", a, b)


def times(a: Expr, b: Expr) -> Expr:
    """`a * b`, folded, with a constant factor first."""
    if isinstance(b, float):
        if isinstance(a, float):
            return a * b
        a, b = b, a
    if a == 0:
        return 0.0
    if a == 1:
        return b
    return negated(b) if a == -1 else call("*", a, b)


def over(a: Expr, b: Expr) -> Expr:
    """`a / b`, as a product if `b` is a constant."""
    return times(1 / b, a) if isinstance(b, float) and b else call("/", a, b)


def difference(a: ExprVector, b: ExprVector) -> ExprVector:
    """The vector `a - b`."""
    return [minus(x, y) for x, y in zip(a, b)]


def dot(a: ExprVector, b: ExprVector) -> Expr:
    """The dot product."""
    return reduce(plus, map(times, a, b))


def cross(a: ExprVector, b: ExprVector) -> ExprVector:
    """The cross product of two vectors in space."""
    return [minus(times(a[i - 2], b[i - 1]), times(a[i - 1], b[i - 2])) for i in range(3)]


def norm(a: ExprVector) -> Expr:
    """The Euclidean length."""
    squares: ExprVector = [x * x if isinstance(x, float) else call("^", x, 2.0) for x in a]
    total = reduce(plus, squares)
    return math.sqrt(total) if isinstance(total, float) else call("sqrt", total)


def solved_for(statement: Constraint, value: Expr) -> Expr | None:
    """The expression that an equation gives for `value`, or None.

    `value` must be the right side, but for factors and constant terms.
    """
    if not isinstance(statement, Comparison):
        return None
    left, right = statement.left, statement.right
    while right != value and isinstance(right, Operation):
        match right.operator, right.operands:
            case "-", (inner,):
                left, right = negated(left), inner
            case "+" | "-", (inner, float(term)):
                left, right = plus(left, -term if right.operator == "+" else term), inner
            case "-", (float(term), inner):
                left, right = minus(term, left), inner
            case "*", (factor, inner) if inner == value:
                left, right = over(left, factor), inner
            case "*", (inner, factor):
                left, right = over(left, factor), inner
            case _:
                return None
    return left if right == value else None


def argument_lists(constraint: Constraint) -> Iterator[tuple[str, ...]]:
    """The names that `constraint` uses, grouped by the predicate or measure that takes them."""
    if isinstance(constraint, Predicate):
        yield constraint.objects
        return
    for leaf in (*leaves(constraint.left), *leaves(constraint.right)):
        if isinstance(leaf, Measure):
            yield leaf.objects
        else:
            yield (leaf.name if isinstance(leaf, Name) else leaf.point,)
