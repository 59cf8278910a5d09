"""Small vectors and matrices over a generic number, for use inside traced formulas."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

from gcsplan.numeric.formula import Number, sqrt

Vector: TypeAlias = Sequence[Number]


def add(a: Vector, b: Vector) -> list[Number]:
    """`a + b`."""
    return [x + y for x, y in zip(a, b)]


def sub(a: Vector, b: Vector) -> list[Number]:
    """`a - b`."""
    return [x - y for x, y in zip(a, b)]


def scaled(a: Vector, factor: Number) -> list[Number]:
    """`a` times a number."""
    return [x * factor for x in a]


def dot(a: Vector, b: Vector) -> Number:
    """The scalar product."""
    total: Number = 0.0
    for x, y in zip(a, b):
        total = total + x * y
    return total


def square(a: Vector) -> Number:
    """The squared length."""
    return dot(a, a)


def norm(a: Vector) -> Number:
    """The Euclidean length."""
    return sqrt(square(a))


def normalised(a: Vector) -> list[Number]:
    """The unit vector along `a`."""
    length = norm(a)
    return [x / length for x in a]


def left_of(a: Vector) -> list[Number]:
    """A vector in the plane, turned a quarter turn anticlockwise."""
    return [-a[1], a[0]]


def wedge(a: Vector, b: Vector) -> Number:
    """The cross product in the plane."""
    return a[0] * b[1] - a[1] * b[0]


def cross(a: Vector, b: Vector) -> list[Number]:
    """The cross product in space."""
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def rejection(a: Vector, b: Vector) -> list[Number]:
    """The part of `a` at right angles to `b`."""
    return sub(a, scaled(b, dot(a, b) / square(b)))


def determinant(rows: Sequence[Vector]) -> Number:
    """The determinant by minors, which needs no pivot and so no test; for six rows or so."""

    @cache
    def minor(columns: tuple[int, ...]) -> Number:
        if not columns:
            return 1.0
        row = rows[len(rows) - len(columns)]
        total: Number = 0.0
        for k, column in enumerate(columns):
            if row[column] != 0:
                term = row[column] * minor(columns[:k] + columns[k + 1 :])
                total = total - term if k % 2 else total + term
        return total

    return minor(tuple(range(len(rows))))


def cofactors(rows: Sequence[Vector]) -> list[Number]:
    """The vector `k`, normal to the n - 1 `rows`, for which `det(rows + [x]) = k · x`."""
    n = len(rows) + 1
    return [
        determinant([[*row[:j], *row[j + 1 :]] for row in rows]) * (-1.0) ** (n - 1 + j)
        for j in range(n)
    ]


def cramer(rows: Sequence[Vector], right: Vector) -> list[Number]:
    """The solution of `rows · x = right`, times the determinant of `rows`."""
    return [
        determinant([[*row[:j], value, *row[j + 1 :]] for row, value in zip(rows, right)])
        for j in range(len(rows))
    ]
