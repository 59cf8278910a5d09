"""Sparse polynomials with exact coefficients, and their pseudo-division.

A monomial is one whole number, with a field of bits for each variable's exponent.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import TypeAlias

Polynomial: TypeAlias = dict[int, Fraction | int]

# The bits of one exponent.
_FIELD = 16
_MASK = (1 << _FIELD) - 1
# Multiplying whole numbers of this many bits costs as much as handling a term.
_BITS_OF_A_TERM = 1000


class TooCostly(Exception):
    """The budget is spent, or an exponent has outgrown its field."""


def constant(value: Fraction | int) -> Polynomial:
    """The polynomial of degree zero."""
    return {0: value} if value else {}


def variable(x: int, exponent: int = 1) -> Polynomial:
    """A power of the variable with this number."""
    return {exponent << _FIELD * x: 1}


def exponents(monomial: int) -> dict[int, int]:
    """A monomial's exponents that are not zero, by variable."""
    count = monomial.bit_length() // _FIELD + 1
    return {x: power for x in range(count) if (power := monomial >> _FIELD * x & _MASK)}


def variables(polynomial: Polynomial) -> list[int]:
    """The variables that a polynomial depends on."""
    return list(exponents(reduce(or_, polynomial, 0)))


def degree(polynomial: Polynomial, x: int) -> int:
    """The degree of a polynomial in the variable `x`."""
    return max([monomial >> _FIELD * x & _MASK for monomial in polynomial], default=0)


def split(polynomial: Polynomial, x: int) -> tuple[Polynomial, Polynomial]:
    """The coefficient of the highest power of `x`, and the other terms."""
    field, top = _MASK << _FIELD * x, degree(polynomial, x) << _FIELD * x
    lead = {m - top: c for m, c in polynomial.items() if m & field == top}
    return lead, {m: c for m, c in polynomial.items() if m & field != top}


def plus(a: Polynomial, b: Polynomial, share: int = 1) -> Polynomial:
    """`a + share · b`."""
    return _total([*a.items(), *[(m, share * c) for m, c in b.items()]])


def primitive(polynomial: Polynomial) -> Polynomial:
    """The multiple whose coefficients are whole numbers with no common factor."""
    common = math.gcd(*[c.numerator for c in polynomial.values()])
    scale = math.lcm(*[c.denominator for c in polynomial.values()])
    return {m: c * scale // common for m, c in polynomial.items()}


class Products:
    """Multiplies and divides within a `budget` of products of terms. Raises `TooCostly`."""

    def __init__(self, budget: int) -> None:
        self._budget = budget

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The product of two polynomials."""
        self._budget -= _length(a) * _length(b)
        highest = max(exponents(reduce(or_, [*a, *b], 0)).values(), default=0)
        if self._budget < 0 or 2 * highest > _MASK:
            raise TooCostly
        return _total([(m + n, c * d) for m, c in a.items() for n, d in b.items()])

    def divided(self, g: Polynomial, f: Polynomial, x: int) -> tuple[Polynomial, Polynomial]:
        """The pseudo-quotient q and the pseudo-remainder r of `g` by `f`, in the variable `x`.

        So a^k·g = q·f + r, where a is the leading coefficient of f, and r has a lower degree than
        f.
        """
        lead, tail = split(f, x)
        quotient = constant(0)
        while (excess := degree(g, x) - degree(f, x)) >= 0:
            top, rest = split(g, x)
            top = self.times(top, variable(x, excess))
            quotient = plus(self.times(lead, quotient), top)
            g = plus(self.times(lead, rest), self.times(top, tail), -1)
        return quotient, g

    def without_factor(self, g: Polynomial, f: Polynomial) -> Polynomial:
        """`g` divided by the highest power of `f` that divides it.

        Both must be primitive, and `f` must not be constant.
        """
        head, rest, quotient = max(f), g, constant(0)
        while rest:
            top = max(rest)
            own = exponents(top)
            if rest[top] % f[head] or any(own.get(x, 0) < k for x, k in exponents(head).items()):
                return g
            term: Polynomial = {top - head: rest[top] // f[head]}
            quotient |= term
            self._budget -= len(rest)
            rest = plus(rest, self.times(term, f), -1)
            if not rest:  # it has gone in once, and may go in again
                g, rest, quotient = quotient, quotient, constant(0)
        return g


def _total(terms: Iterable[tuple[int, Fraction | int]]) -> Polynomial:
    sums: Polynomial = {}
    for monomial, c in terms:
        sums[monomial] = sums.get(monomial, 0) + c
    return {monomial: c for monomial, c in sums.items() if c}


def _length(polynomial: Polynomial) -> int:
    """The cost of a polynomial in a product: its terms, of which a long one counts for several."""
    return sum([1 + c.numerator.bit_length() // _BITS_OF_A_TERM for c in polynomial.values()])
