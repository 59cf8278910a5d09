"""Straight-line formulas, traced from ordinary Python functions over a generic number.

A residual is written once with `+ - * /` and the functions below. Run on `Term`s it records a
`Formula`: plain data from which floats, arrays, derivatives and saved plans all come. Tracing
folds constants and shares repeated subexpressions. Angles are degrees.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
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
    "add": (2, lambda a, b: a + b),
    "sub": (2, lambda a, b: a - b),
    "mul": (2, lambda a, b: a * b),
    "div": (2, lambda a, b: a / b),
    "neg": (1, lambda a: -a),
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
        if key not in _FORMULAS:
            formula = _FORMULAS[key] = super().__new__(cls)
            formula.arity, formula.code, formula.outputs = key
        return _FORMULAS[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.arity, self.code, self.outputs)

    def values(
        self, inputs: Sequence[Any], operators: Mapping[str, Callable[..., Any]] | None = None
    ) -> list[Any]:
        """Every value, inputs first: on floats and terms, or on any type with its `operators`."""
        operators = operators or GENERIC
        values = list(inputs)
        for operator, *operands in self.code:
            if operator == "const":
                values.append(operands[0])
            else:
                values.append(operators[operator](*(values[i] for i in operands)))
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

    def __add__(self, other: Number) -> Number:
        if not isinstance(other, Term):
            return self if other == 0 else _record("add", self, other)
        if other.operator == "neg":
            return self - other.operands[0]  # type: ignore[no-any-return]
        if self.operator == "neg":
            return other - self.operands[0]  # type: ignore[no-any-return]
        return _record("add", *((self, other) if self.index < other.index else (other, self)))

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
        return _record("sub", self, other) if mirrored is None else -mirrored

    def __mul__(self, other: Number) -> Number:
        if self.operator == "neg":
            return -(self.operands[0] * other)  # type: ignore[no-any-return]
        if isinstance(other, Term):
            if other.operator == "neg":
                return other * self
            return _record("mul", *((self, other) if self.index < other.index else (other, self)))
        if other < 0:
            return -(self * -other)
        return 0.0 if other == 0 else self if other == 1 else _record("mul", self, other)

    def __truediv__(self, other: Number) -> Number:
        if not isinstance(other, Term) and abs(other) in (0.25, 0.5, 1, 2, 4):
            return self * (1 / other)
        return _record("div", self, other)

    def __neg__(self) -> Number:
        return self.operands[0] if self.operator == "neg" else _record("neg", self)

    def __abs__(self) -> Number:
        return _record("abs", self)

    def __rsub__(self, other: float) -> Number:
        return -(self - other)

    def __rtruediv__(self, other: float) -> Number:
        return 0.0 if other == 0 else _record("div", other, self)

    __radd__ = __add__
    __rmul__ = __mul__


Number: TypeAlias = float | Term


def _record(operator: str, *operands: Number) -> Number:
    tape = next((operand.tape for operand in operands if isinstance(operand, Term)), None)
    if tape is None:
        return OPERATORS[operator][1](*operands)  # type: ignore[no-any-return]
    key = (operator, *operands)
    term = tape.get(key)
    if term is None:
        term = tape[key] = Term(tape, operator, operands)
    return term


def sqrt(x: Number) -> Number:
    return _record("sqrt", x)


def root(x: Number) -> Number:
    """The square root, or 0 for a negative number: rounding must not break a tangency."""
    return _record("root", x)


def log(x: Number) -> Number:
    return _record("log", x)


def sin(degrees: Number) -> Number:
    return _record("sin", degrees)


def cos(degrees: Number) -> Number:
    return _record("cos", degrees)


def atan2(y: Number, x: Number) -> Number:
    return _record("atan2", y, x)


def select(test: Number, yes: Number, no: Number) -> Number:
    """`yes` where `test` is at least 0, else `no`. Both are evaluated."""
    if isinstance(test, Term):
        return _record("select", test, yes, no)
    return yes if test >= 0 else no


def power(base: Number, exponent: Number) -> Number:
    """Small whole powers become products, so that polynomials stay recognisable."""
    if isinstance(exponent, Term) or not isinstance(base, Term) or exponent not in range(17):
        return _record("pow", base, exponent)
    if exponent == 0:
        return 1.0
    half = power(base, exponent // 2)
    return half * half * (base if exponent % 2 else 1.0)


GENERIC: dict[str, Callable[..., Any]] = {
    **{name: OPERATORS[name][1] for name in ("add", "sub", "mul", "div", "neg", "abs")},
    **{function.__name__: function for function in (sqrt, root, log, sin, cos, atan2, select)},
    "pow": power,
}


def trace(arity: int, function: Callable[[list[Number]], Sequence[Number]]) -> Formula:
    """Run `function` on a list of `arity` terms, and keep what its results need."""
    tape: dict[tuple[Any, ...], Term] = {}
    for i in range(arity):
        tape["input", i] = Term(tape, "input", ())
    results = function(list(tape.values()))
    terms = list(tape.values())
    needed = {result.index for result in results if isinstance(result, Term)}
    for term in reversed(terms):
        if term.index in needed:
            needed.update(operand.index for operand in term.operands if isinstance(operand, Term))

    code: list[Instruction] = []
    positions: dict[Number, int] = {term: term.index for term in terms[:arity]}

    def position(value: Number) -> int:
        if value not in positions:
            assert not isinstance(value, Term)
            positions[value] = arity + len(code)
            code.append(("const", float(value)))
        return positions[value]

    for term in terms[arity:]:
        if term.index in needed:
            instruction = (term.operator, *map(position, term.operands))
            positions[term] = arity + len(code)
            code.append(instruction)
    outputs = tuple(map(position, results))
    return Formula(arity, tuple(code), outputs)
