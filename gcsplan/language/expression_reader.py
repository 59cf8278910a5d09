"""Read expressions from a statement's tokens, by operator precedence on an explicit stack.

Nothing here recurses, so no text can exhaust Python's stack.
"""

from __future__ import annotations

from collections.abc import Collection
from math import inf
from typing import NamedTuple

from gcsplan.language.faults import (
    Fault,
    leftover_token,
    too_deep,
    unexpected_token,
    unknown_function,
    unknown_unit,
)
from gcsplan.language.tokens import DIGITS, END, NUMBER, UNITS, is_name, lowered
from gcsplan.language.wording import quoted
from gcsplan.model.expressions import (
    FUNCTIONS,
    Coordinate,
    Expr,
    Measure,
    Name,
    Operation,
    Quantity,
)
from gcsplan.model.limits import MAX_DEPTH, MAX_OPERANDS
from gcsplan.model.measures import MEASURES

PI_SPELLINGS = frozenset(("pi", "Pi", "pI", "PI", "π"))
RELATIONS = {"=": "=", "==": "=", "<=": "<=", ">=": ">=", "<": "<", ">": ">"}

# How tightly each binds, from the loosest.
_BRACKET, _SUM, _PRODUCT, _SIGN, _POWER = range(5)
_INFIX = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER, "**": _POWER}
_CLOSERS = frozenset((END, ",", ")", "±", *RELATIONS))
_MEASURES = MEASURES.words
_AXES = {"x": 0, "y": 1, "z": 2}


class _Waiting(NamedTuple):
    """An operator, a function or a bracket that still lacks its last operand."""

    binding: int
    operator: str
    at: int
    operands: tuple[Expr, ...] = ()
    depth: int = 0


class ExpressionReader:
    """A cursor `at` over `tokens`. Each method reads one construct, or raises a `Fault`."""

    def __init__(self, pi_spellings: Collection[str] = PI_SPELLINGS) -> None:
        self.tokens = [END, END]
        self.at = 0
        self.pi_spellings = pi_spellings
        self._names: dict[str, str] = {}

    def expression(self) -> Expr:
        """Read an expression, up to the first token that cannot continue it."""
        # Nearly every expression of a large file is one leaf, which needs no stack.
        tokens, start = self.tokens, self.at
        if tokens[start] == "-":
            if tokens[start + 1][0] in DIGITS and tokens[start + 2] in _CLOSERS:
                self.at += 1
                return _negative(self._number())
        elif (leaf := self._leaf()) is not None and tokens[self.at] in _CLOSERS:
            return leaf
        self.at = start
        return self._operations()

    def names_in_brackets(self) -> tuple[str, ...]:
        """Read `(A, B, …)`, with the cursor on the bracket."""
        tokens, start = self.tokens, self.at + 1
        at, names = start, []
        while is_name(tokens[at]):
            names.append(self.name_at(at))
            after = tokens[at + 1]
            if after == ")" or (after == "," and tokens[at + 2] == ")"):
                self.at = at + (2 if after == ")" else 3)
                return tuple(names)
            if after != ",":
                raise self.unexpected(at + 1, "`,` or `)`", self._names_mend(start, at + 1))
            at += 2
        raise self.unexpected(at, "the name of an object", self._names_mend(start, at))

    def name_at(self, at: int) -> str:
        """The token number `at`, as the one copy of that name which all statements share."""
        token = self.tokens[at]
        return self._names.setdefault(token, token)

    def unexpected(self, at: int, wanted: str, mend: str) -> Fault:
        """The fault of finding the token number `at` in place of `wanted`."""
        return unexpected_token(at, self.tokens[at], wanted, mend)

    def _names_mend(self, start: int, at: int) -> str:
        if self.tokens[at] == END or self.tokens[at] in RELATIONS:
            return f"close the bracket after {quoted(self.tokens[start - 2])}"
        return "give declared objects by name, with commas between them"

    def _operations(self) -> Expr:
        """Read an expression of any form, by the shunting-yard algorithm."""
        tokens = self.tokens
        waiting: list[_Waiting] = []
        for _ in range(MAX_OPERANDS):
            while (value := self._leaf()) is None:
                self._open(waiting)
            depth = 0
            while True:
                token = tokens[self.at]
                binding = _INFIX.get(token, _BRACKET)
                # `^` groups to the right, so it completes nothing.
                # A token that is no operator completes all that is inside the innermost bracket.
                while waiting and binding != _POWER and waiting[-1].binding >= max(binding, _SUM):
                    value, depth = self._complete(waiting.pop(), value, depth)
                if binding != _BRACKET:
                    operator = "^" if binding == _POWER else token
                    waiting.append(_Waiting(binding, operator, self.at, (value,), depth))
                    break
                if not waiting:
                    return value
                bracket = waiting.pop()
                arity = FUNCTIONS[bracket.operator][0] if bracket.operator else 1
                missing = arity - len(bracket.operands) - 1
                if token == "," and missing:
                    waiting.append(
                        bracket._replace(
                            operands=(*bracket.operands, value), depth=max(depth, bracket.depth)
                        )
                    )
                    break
                if token != ")" or missing:
                    raise self._unclosed(bracket, arity)
                self.at += 1
                if bracket.operator:
                    value, depth = self._complete(bracket, value, depth)
                if unit := self._unit():
                    scaling = _Waiting(_PRODUCT, "*", bracket.at, (value,), depth)
                    value, depth = self._complete(scaling, Quantity(1.0, unit), 0)
            self.at += 1
        message = f"an expression may have at most {MAX_OPERANDS:,} operands"
        raise Fault(self.at, message, "name its parts, as params or vars")

    def _open(self, waiting: list[_Waiting]) -> None:
        """Read a sign, a bracket, or a function's name and bracket."""
        at, token = self.at, self.tokens[self.at]
        self.at += 1
        if token == "-":
            waiting.append(_Waiting(_SIGN, token, at))
        elif token == "(":
            waiting.append(_Waiting(_BRACKET, "", at))
        elif token != "+":
            waiting.append(_Waiting(_BRACKET, token.lower(), at))
            self.at += 1
        # Printed text has at most one bracket for each level of its tree.
        if len(waiting) > 2 * MAX_DEPTH + 2:
            raise too_deep(at)

    def _complete(self, waiting: _Waiting, last: Expr, depth: int) -> tuple[Expr, int]:
        """The finished operation, and the depth of its tree."""
        if isinstance(last, float | Quantity) and self.tokens[waiting.at + 1] not in ("(", "-"):
            if waiting.binding == _SIGN:
                return _negative(last), 0
            divided = waiting.operator == "/" and isinstance(last, Quantity)
            if divided and _is_plain_number(waiting.operands[0]):
                mend = "write `(1/2) in` for half an inch, or `1/(2 in)` to divide by two inches"
                raise Fault(waiting.at, "is the unit the fraction's or its denominator's?", mend)
        depth = max(depth, waiting.depth) + 1
        if depth > MAX_DEPTH:
            raise too_deep(waiting.at)
        return Operation(waiting.operator, (*waiting.operands, last)), depth

    def _unclosed(self, bracket: _Waiting, arity: int) -> Fault:
        if bracket.operator and self.tokens[self.at] in (",", ")"):
            count = ("one argument", "two arguments", "three arguments")[arity - 1]
            example = "y, x" if bracket.operator == "atan2" else ", ".join("xyz"[:arity])
            mend = f"write {bracket.operator}({example})"
            return Fault(self.at, f"`{bracket.operator}` takes {count}", mend)
        return self.unexpected(self.at, "an operator or `)`", "close every bracket that you open")

    def _leaf(self) -> Expr | None:
        """A number, a name, a coordinate or a measure; None at a sign, bracket or function."""
        tokens, at = self.tokens, self.at
        token, after = tokens[at], tokens[at + 1]
        if token[0] in "0123456789." and after != ".":
            return self._number()
        if token in ("-", "(", "+"):
            return None
        if after == "(":
            function = lowered(token)
            if measure := _MEASURES.get(function):
                self.at = at + 1
                return Measure(measure, self.names_in_brackets())
            if function in FUNCTIONS:
                return None
        if not is_name(token):
            raise self.unexpected(at, "a value", "write a number, a param, a var or a measure")
        if after == "(":
            raise unknown_function(tokens, at)
        if after == ".":
            axis = _AXES.get(tokens[at + 2].lower())
            if axis is None:
                raise self.unexpected(at + 2, "x, y or z", f"write a coordinate as {token}.x")
            self.at = at + 3
            return Coordinate(token, axis)
        self.at = at + 1
        return Operation("pi", ()) if token in self.pi_spellings else Name(token)

    def _number(self) -> float | Quantity:
        at, token = self.at, self.tokens[self.at]
        self.at = at + 1
        try:
            # As bytes, since `float` would also take the digits of other scripts.
            value = float(token.encode("ascii"))
            unit = "" if self.tokens[at + 1] in _CLOSERS else self._unit()
        except ValueError:
            digits = NUMBER.match(token)
            if digits is None:
                raise self.unexpected(at, "a value", "write a number as 0.5 or .5") from None
            value, suffix = float(digits[0]), token[digits.end() :]
            unit = UNITS.get(suffix.lower(), "")
            if not unit:
                raise unknown_unit(at, suffix) from None
        if value == inf:
            raise Fault(at, "this number is too large", "numbers go up to about 1e308")
        return Quantity(value, unit) if unit else value

    def _unit(self) -> str:
        """Read a unit, if one is under the cursor."""
        unit = UNITS.get(self.tokens[self.at].lower(), "")
        if unit:
            self.at += 1
        return unit

    def leftover(self, wanted: str, mend: str) -> Fault:
        """The fault of finding the token under the cursor after a complete construct."""
        return leftover_token(self.tokens, self.at, wanted, mend)


def _negative(literal: float | Quantity) -> float | Quantity:
    return -literal if isinstance(literal, float) else Quantity(-literal.value, literal.unit)


def _is_plain_number(expr: Expr) -> bool:
    """Whether `expr` has neither names nor units."""
    pending = [expr]
    while pending:
        part = pending.pop()
        if isinstance(part, Operation):
            pending += part.operands
        elif not isinstance(part, float):
            return False
    return True
