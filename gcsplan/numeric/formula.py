"""Straight-line formulas, traced from ordinary Python functions over a generic number.

A residual is written once with `+ - * /` and the functions below. Run on `Term`s it records a
`Formula`: plain data from which floats, arrays, derivatives and saved plans all come. Tracing
folds constants and shares repeated subexpressions. Angles are degrees.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from operator import add, mul, neg, sub, truediv
from typing import Any, NamedTuple, TypeAlias

# An instruction is ("const", value) or (operator, operand…). An operand is the position of an
# earlier value: the inputs come first, then one value for each instruction.
Instruction: TypeAlias = tuple[Any, ...]


def _sin(degrees: float) -> float:
    # Exact at right angles, so that what is drawn square stays square.
    return 0.0 if degrees % 180 == 0 else math.sin(math.radians(degrees))


def _cos(degrees: float) -> float:
    return 0.0 if degrees % 180 == 90 else math.cos(math.radians(degrees))


# Every operator of a formula: its number of operands, and its meaning on floats.
OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    "add": (2, add),
    "sub": (2, sub),
    "mul": (2, mul),
    "div": (2, truediv),
    "neg": (1, neg),
    "abs": (1, abs),
    "sqrt": (1, math.sqrt),
    "root": (1, lambda a: math.sqrt(a) if a > 0 else 0.0),
    "pow": (2, math.pow),
    "log": (1, math.log),
    "sin": (1, _sin),
    "cos": (1, _cos),
    "atan2": (2, lambda y, x: math.degrees(math.atan2(y, x))),
    "select": (3, lambda test, yes, no: yes if test >= 0 else no),
}


class Formula:
    """A function from `arity` numbers to `len(outputs)` numbers. Equal formulas are one object."""

    __slots__ = ("arity", "code", "outputs")
    arity: int
    code: tuple[Instruction, ...]
    outputs: tuple[int, ...]

    def __new__(
        cls, arity: int, code: tuple[Instruction, ...], outputs: tuple[int, ...]
    ) -> Formula:
        key = arity, code, outputs
        formula = object.__new__(cls)
        formula.arity, formula.code, formula.outputs = key
        return _FORMULAS.setdefault(key, formula)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.arity, self.code, self.outputs)

    def values(
        self, inputs: Sequence[Any], operators: Mapping[str, Callable[..., Any]] | None = None
    ) -> list[Any]:
        """All the values of a run, inputs first.

        It runs on floats and terms, or on any other type if its `operators` are given.
        """
        operators = operators or GENERIC
        values = list(inputs)
        for instruction in self.code:
            operator = instruction[0]
            if len(instruction) == 3:
                values.append(operators[operator](values[instruction[1]], values[instruction[2]]))
            elif operator == "const":
                values.append(instruction[1])
            else:
                values.append(operators[operator](*[values[i] for i in instruction[1:]]))
        return values

    def __call__(self, *inputs: Any) -> list[Any]:
        values = self.values(inputs)
        return [values[i] for i in self.outputs]


_FORMULAS: dict[tuple[Any, ...], Formula] = {}


class Call(NamedTuple):
    """A formula applied to registers."""

    formula: Formula
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


# `packed(kind, fields)` makes a named tuple five times as fast as its own constructor does.
packed = tuple.__new__


class Term:
    """A value being traced. Within one trace, the same expression is the same object."""

    __slots__ = ("index", "operands", "operator", "tape")

    def __init__(
        self, tape: dict[tuple[Any, ...], Term], operator: str, operands: tuple[Any, ...]
    ) -> None:
        self.tape = tape
        self.index = len(tape)
        self.operator = operator
        self.operands = operands

    def _made(self, key: tuple[Any, ...]) -> Term:
        """The term for an operator and its operands, on this one's tape."""
        term = self.tape.get(key)
        if term is None:
            term = self.tape[key] = Term(self.tape, key[0], key[1:])
        return term

    def _commuted(self, operator: str, other: Term) -> Term:
        """The term for a commutative operator, with its operands in one canonical order."""
        first = self.index < other.index
        return self._made((operator, self, other) if first else (operator, other, self))

    def __add__(self, other: Number) -> Number:
        if not isinstance(other, Term):
            return self if other == 0 else self._made(("add", self, other))
        if other.operator == "neg":
            return self - other.operands[0]  # type: ignore[no-any-return]
        if self.operator == "neg":
            return other - self.operands[0]  # type: ignore[no-any-return]
        return self._commuted("add", other)

    def __sub__(self, other: Number) -> Number:
        if not isinstance(other, Term):
            return self + -other
        if other is self:
            return 0.0
        if other.operator == "neg":
            return self + other.operands[0]  # type: ignore[no-any-return]
        if self.operator == "neg":
            return -(other + self.operands[0])  # type: ignore[no-any-return]
        mirrored = self.tape.get(("sub", other, self))
        return self._made(("sub", self, other)) if mirrored is None else -mirrored

    def __mul__(self, other: Number) -> Number:
        if self.operator == "neg":
            return -(self.operands[0] * other)  # type: ignore[no-any-return]
        if isinstance(other, Term):
            return other * self if other.operator == "neg" else self._commuted("mul", other)
        if other < 0:
            return -(self * -other)
        if other == 0.5 and self.operator == "add" and self.operands[0] is self.operands[1]:
            return self.operands[0]  # type: ignore[no-any-return]
        if other == 0:
            return 0.0
        return self if other == 1 else self._made(("mul", self, other))

    def __truediv__(self, other: Number) -> Number:
        if not isinstance(other, Term) and abs(other) in (0.25, 0.5, 1, 2, 4):
            return self * (1 / other)
        return self._made(("div", self, other))

    def __neg__(self) -> Number:
        return self.operands[0] if self.operator == "neg" else self._made(("neg", self))

    def __abs__(self) -> Number:
        return self._made(("abs", self))

    def __radd__(self, other: float) -> Number:
        return self + other

    def __rsub__(self, other: float) -> Number:
        return -(self - other)

    def __rmul__(self, other: float) -> Number:
        return self * other

    def __rtruediv__(self, other: float) -> Number:
        return 0.0 if other == 0 else self._made(("div", other, self))


Number: TypeAlias = float | Term


def _record(operator: str, *operands: Number) -> Number:
    """An operator's result: a new term if any operand is one, and otherwise a float."""
    for operand in operands:
        if isinstance(operand, Term):
            return operand._made((operator, *operands))
    return OPERATORS[operator][1](*operands)  # type: ignore[no-any-return]


def sqrt(x: Number) -> Number:
    """The square root. On floats, a negative number raises `ValueError`."""
    return _record("sqrt", x)


def root(x: Number) -> Number:
    """The square root, or 0 for a negative number: rounding must not break a tangency."""
    return _record("root", x)


def log(x: Number) -> Number:
    """The natural logarithm."""
    return _record("log", x)


def sin(degrees: Number) -> Number:
    """The sine of an angle in degrees; exactly 0 at multiples of 180."""
    return _record("sin", degrees)


def cos(degrees: Number) -> Number:
    """The cosine of an angle in degrees; exactly 0 at odd multiples of 90."""
    return _record("cos", degrees)


def atan2(y: Number, x: Number) -> Number:
    """The angle of the vector (x, y), in degrees from -180 to 180."""
    return _record("atan2", y, x)


def select(test: Number, yes: Number, no: Number) -> Number:
    """`yes` where `test` is at least 0, else `no`. Both are evaluated."""
    if isinstance(test, Term):
        return _record("select", test, yes, no)
    return yes if test >= 0 else no


def maximum(a: Number, b: Number) -> Number:
    """The greater of two numbers; `b` if either is NaN."""
    return select(a - b, a, b)


def minimum(a: Number, b: Number) -> Number:
    """The lesser of two numbers; `b` if either is NaN."""
    return select(b - a, a, b)


def floor(x: Number) -> Number:
    """The floor of `x`, to within rounding.

    It is read off the angle that `x` turns leave, so that no back end needs another operator.
    """
    return x - 0.5 + atan2(sin(360 * x), -cos(360 * x)) / 360


def power(base: Number, exponent: Number) -> Number:
    """`base ** exponent`. Small whole powers become products, so polynomials stay recognisable."""
    if isinstance(exponent, Term) or not isinstance(base, Term) or exponent not in range(17):
        return _record("pow", base, exponent)
    if exponent == 0:
        return 1.0
    half = power(base, exponent // 2)
    return half * half * (base if exponent % 2 else 1.0)


# The meaning of each operator on floats and terms alike.
GENERIC: dict[str, Callable[..., Any]] = {
    **{name: OPERATORS[name][1] for name in ("add", "sub", "mul", "div", "neg", "abs")},
    **{function.__name__: function for function in (sqrt, root, log, sin, cos, atan2, select)},
    "pow": power,
}


def trace(arity: int, function: Callable[[list[Number]], Sequence[Number]]) -> Formula:
    """The formula that `function` computes from a list of `arity` numbers, without dead code."""
    tape: dict[tuple[Any, ...], Term] = {}
    for i in range(arity):
        tape["input", i] = Term(tape, "input", ())
    results = function(list(tape.values()))
    terms = list(tape.values())
    needed = set(results)
    for term in reversed(terms):
        if term in needed:
            needed.update(term.operands)

    code: list[Instruction] = []
    positions: dict[Any, int] = dict(zip(terms, range(arity)))
    for term in terms[arity:]:
        if term in needed:
            code.append((term.operator, *_placed(term.operands, positions, code)))
            positions[term] = len(positions)
    outputs = tuple(_placed(results, positions, code))
    tape.clear()  # It and its terms refer to each other.
    return Formula(arity, tuple(code), outputs)


def _placed(values: Sequence[Any], positions: dict[Any, int], code: list[Instruction]) -> list[int]:
    """The positions of values. One that has none is a constant, and gets an instruction."""
    found = []
    for value in values:
        position = positions.get(value)
        if position is None:
            position = positions[value] = len(positions)
            code.append(("const", float(value)))
        found.append(position)
    return found
