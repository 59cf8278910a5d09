"""FreeCAD's formulas as expressions of the language, with lengths in mm and angles in degrees."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product

from gcsplan.cad.terms import call, negated
from gcsplan.model.expressions import Expr, Operation, Quantity

# Limits on a formula: its characters, its nesting, its operations and operands, a range's cells.
_MAX_LENGTH = 1000
_MAX_DEPTH = 40
_MAX_SIZE = 180
_MAX_CELLS = 40
_TOKEN = re.compile(
    r"<<[^<>]*>>|(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W0-9]\w*|[<>=!]=|\S"
)
_CELL = re.compile(r"([A-Z])([0-9]{1,5})")
# A unit as one that the language has, and how many of those it is.
_UNITS = {unit: (unit, 1.0) for unit in ("mm", "cm", "m", "in", "deg", "rad")} | {
    "nm": ("mm", 1e-6),
    **dict.fromkeys(("um", "µm"), ("mm", 1e-3)),
    "dm": ("cm", 10.0),
    "km": ("m", 1e3),
    **dict.fromkeys(("thou", "mil"), ("in", 1e-3)),
    '"': ("in", 1.0),
    **dict.fromkeys(("ft", "'"), ("in", 12.0)),
    "yd": ("in", 36.0),
    "°": ("deg", 1.0),
    "gon": ("deg", 0.9),
}
_CONSTANTS: dict[str, Expr] = {"pi": Operation("pi", ()), "e": math.e, "True": 1.0, "False": 0.0}


class Untranslatable(Exception):
    """A formula has no counterpart in the language, or refers to what cannot be had."""


def _ceil(x: Expr) -> Expr:
    return negated(call("floor", negated(x)))


def _trunc(x: Expr) -> Expr:
    return call("select", x, call("floor", x), _ceil(x))


def _round(x: Expr) -> Expr:
    return call("select", x, call("floor", call("+", x, 0.5)), _ceil(call("-", x, 0.5)))


def _mod(a: Expr, b: Expr) -> Expr:
    return call("-", a, call("*", b, _trunc(call("/", a, b))))


def _root_of_squares(sign: str, *sides: Expr) -> Expr:
    return call("sqrt", reduce(partial(call, sign), [call("^", x, 2.0) for x in sides]))


def _sum(*terms: Expr) -> Expr:
    return reduce(partial(call, "+"), terms)


# Each with the least and the most arguments that it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Expr], int, int]] = {
    **{
        name: (partial(call, name), 1, 1)
        for name in ("sqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan", "floor")
    },
    **dict.fromkeys(("href", "hiddenref"), (lambda x: x, 1, 1)),
    "atan2": (partial(call, "atan2"), 2, 2),
    "pow": (partial(call, "^"), 2, 2),
    "exp": (partial(call, "^", math.e), 1, 1),
    "cbrt": (lambda x: call("^", x, call("/", 1.0, 3.0)), 1, 1),
    "ceil": (_ceil, 1, 1),
    "trunc": (_trunc, 1, 1),
    "round": (_round, 1, 1),
    "mod": (_mod, 2, 2),
    "hypot": (partial(_root_of_squares, "+"), 2, 3),
    "cath": (partial(_root_of_squares, "-"), 2, 3),
    "min": (lambda *terms: reduce(partial(call, "min"), terms), 1, _MAX_CELLS),
    "max": (lambda *terms: reduce(partial(call, "max"), terms), 1, _MAX_CELLS),
    "sum": (_sum, 1, _MAX_CELLS),
    "average": (lambda *terms: call("/", _sum(*terms), float(len(terms))), 1, _MAX_CELLS),
}
# From the loosest to the tightest. All group from the left, and a sign binds more tightly still.
_LEVELS = ("+", "-"), ("*", "/", "%"), ("^",)


def _chosen(relation: str, a: Expr, b: Expr, yes: Expr, no: Expr) -> Expr:
    """The expression that is `yes` if `a` stands in this relation to `b`, and else `no`."""
    if relation in ("==", "!="):
        test = negated(call("abs", call("-", a, b)))
    else:
        test = call("-", a, b) if relation in (">=", "<") else call("-", b, a)
    if relation in (">=", "<=", "=="):
        return call("select", test, yes, no)
    return call("select", test, no, yes)


def _size(expr: Expr, room: int) -> int:
    """An expression's number of operations and operands, counted no further than `room`."""
    size = 1
    if isinstance(expr, Operation):
        for operand in expr.operands:
            if size <= room:
                size += _size(operand, room - size)
    return size


def formula(text: str, lookup: Callable[[Sequence[str]], Expr]) -> Expr:
    """The expression for a formula. Raises `Untranslatable`.

    `lookup` gives what a path such as `Sheet`, `width` means.
    """
    if len(text) > _MAX_LENGTH:
        raise Untranslatable
    reader = _Reader([*_TOKEN.findall(text), "", ""], lookup)
    found = reader.conditional()
    if reader.next or _size(found, _MAX_SIZE) > _MAX_SIZE:
        raise Untranslatable
    return found


class _Reader:
    """A recursive-descent parser of one formula. Empty tokens mark its end."""

    def __init__(self, tokens: list[str], lookup: Callable[[Sequence[str]], Expr]) -> None:
        self._tokens = tokens
        self._lookup = lookup
        self._at = 0
        self._depth = 0

    @property
    def next(self) -> str:
        return self._tokens[self._at]

    def _take(self, *wanted: str) -> str:
        token = self.next
        if not token or (wanted and token not in wanted):
            raise Untranslatable
        self._at += 1
        return token

    def conditional(self) -> Expr:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise Untranslatable
        value = self._binary(0)
        is_compared = self.next in ("<", "<=", ">", ">=", "==", "!=")
        if is_compared or self.next == "?":
            relation, other = (self._take(), self._binary(0)) if is_compared else ("!=", 0.0)
            yes: Expr = 1.0
            no: Expr = 0.0
            if self.next == "?":
                self._take()
                yes = self.conditional()
                self._take(":")
                no = self.conditional()
            value = _chosen(relation, value, other, yes, no)
        self._depth -= 1
        return value

    def _binary(self, level: int) -> Expr:
        if level == len(_LEVELS):
            return self._signed()
        value = self._binary(level + 1)
        while self.next in _LEVELS[level]:
            operator, other = self._take(), self._binary(level + 1)
            value = _mod(value, other) if operator == "%" else call(operator, value, other)
        return value

    def _signed(self) -> Expr:
        is_negative = False
        while self.next in ("+", "-"):
            is_negative ^= self._take() == "-"
        value = self._atom()
        while self.next in _UNITS:
            unit, factor = _UNITS[self._take()]
            if isinstance(value, float):
                value = Quantity(value * factor, unit)
            else:
                value = call("*", value, Quantity(factor, unit))
        return negated(value) if is_negative else value

    def _atom(self) -> Expr:
        token = self._take()
        if token == "(":
            value = self.conditional()
            self._take(")")
            return value
        if token[-1:].isascii() and token.strip(".")[:1].isdigit():
            return float(token.replace(",", "."))
        if self.next == "(" and token in _FUNCTIONS:
            return self._call(token)
        if self.next not in (".", "["):
            if token in _CONSTANTS:
                return _CONSTANTS[token]
            if token in _UNITS:
                unit, factor = _UNITS[token]
                return Quantity(factor, unit)
        path = [self._take() if token == "." else token]
        while self.next in (".", "["):
            is_index = self._take() == "["
            part = self._take()
            path.append(f"[{part}{self._take(']')}" if is_index else part)
        return self._lookup(path)

    def _call(self, name: str) -> Expr:
        function, least, most = _FUNCTIONS[name]
        arguments: list[Expr] = []
        separator = self._take("(")
        while separator != ")":
            arguments += self._cells() or [self.conditional()]
            separator = self._take(";", ",", ")")
        if not least <= len(arguments) <= most:
            raise Untranslatable
        return function(*arguments)

    def _cells(self) -> list[Expr]:
        """The cells of a range such as `A1:B3`, if one comes next."""
        first, colon, last = [*self._tokens[self._at : self._at + 3], ""][:3]
        a, b = _CELL.fullmatch(first), _CELL.fullmatch(last)
        if not (colon == ":" and a and b):
            return []
        self._at += 3
        columns, rows = range(ord(a[1]), ord(b[1]) + 1), range(int(a[2]), int(b[2]) + 1)
        if not 0 < len(columns) * len(rows) <= _MAX_CELLS:
            raise Untranslatable
        return [self._lookup([f"{chr(column)}{row}"]) for column, row in product(columns, rows)]
