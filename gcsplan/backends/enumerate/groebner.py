"""The number of complex roots of a small block, from a Gröbner basis (Buchberger 1965).

A path that runs off may end at infinity, or at a root too far out for floats. The count tells
which. Coefficients are decimals with hundreds of digits, in the current context.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal, getcontext
from itertools import product
from operator import add, le, sub
from typing import TypeAlias

from gcsplan.numeric.decimals import OPERATIONS
from gcsplan.numeric.tolerances import GROEBNER_REDUCTIONS
from gcsplan.plan.step import Condition, Step

# A monomial is its degree, then each unknown's exponent. So tuples compare in a graded order.
_Monomial: TypeAlias = tuple[int, ...]
_Polynomial: TypeAlias = dict[_Monomial, Decimal]


class _Uncounted(Exception):
    """The equations are not polynomial, or the budget is spent."""


def root_count(step: Step, values: Sequence[Decimal]) -> int | None:
    """The number of a block's complex roots, with multiplicity, for the inputs in `values`.

    None if it is infinite, or cannot be had.
    """
    try:
        basis = _basis([_expanded(each, step, values) for each in step.equations])
    except (_Uncounted, ArithmeticError):
        return None
    leads = [max(polynomial) for polynomial in basis]
    # The count is that of the monomials that no lead divides. It is finite if some lead is a pure
    # power of each unknown.
    powers = [[m[0] for m in leads if m[0] == m[k + 1]] for k in range(len(step.unknowns))]
    if not all(powers):
        return None
    below = product(*[range(min(own)) for own in powers])
    return sum(not any(_divides(lead[1:], m) for lead in leads) for m in below)


def _expanded(equation: Condition, step: Step, values: Sequence[Decimal]) -> _Polynomial:
    """An equation as a polynomial in the step's unknowns."""
    one = (0,) * (len(step.unknowns) + 1)
    terms = [
        {(1, *[int(i == slot) for i in step.unknowns]): Decimal(1)}
        if slot in step.unknowns
        else _total([(one, values[slot])])
        for slot in equation.slots
    ]
    for operator, *operands in equation.formula.code:
        own = [] if operator == "const" else [terms[i] for i in operands]
        if not own:
            terms.append(_total([(one, Decimal(repr(operands[0])))]))
        elif operator == "neg":
            terms.append(_total(_shifted(own[0], one, Decimal(-1))))
        elif operator in ("add", "sub"):
            second = _shifted(own[1], one, Decimal(1 if operator == "add" else -1))
            terms.append(_total([*own[0].items(), *second]))
        elif operator == "mul":
            terms.append(_total(t for m, c in own[1].items() for t in _shifted(own[0], m, c)))
        elif operator == "div" and set(own[1]) == {one}:
            terms.append(_total(_shifted(own[0], one, 1 / own[1][one])))
        elif all(set(each) <= {one} for each in own):
            numbers = [each.get(one, Decimal(0)) for each in own]
            terms.append(_total([(one, OPERATIONS[operator](*numbers))]))
        else:
            raise _Uncounted
    return terms[equation.formula.outputs[0]]


def _basis(waiting: list[_Polynomial]) -> list[_Polynomial]:
    """A Gröbner basis of the ideal of these polynomials."""
    basis: dict[_Monomial, _Polynomial] = {}
    budget = GROEBNER_REDUCTIONS
    while waiting := sorted(filter(None, waiting), key=max, reverse=True):
        f = waiting.pop()
        while f and (lead := next((m for m in basis if _divides(m, max(f))), None)):
            f = _s_polynomial(f, basis[lead])
            budget -= 1
        if budget < 0:
            raise _Uncounted
        if f:
            head = max(f)
            waiting += [basis.pop(m) for m in list(basis) if _divides(head, m)]
            # Leads with no unknown in common give nothing new.
            waiting += [
                _s_polynomial(f, g) for m, g in basis.items() if any(map(min, head[1:], m[1:]))
            ]
            basis[head] = f
    return list(basis.values())


def _s_polynomial(f: _Polynomial, g: _Polynomial) -> _Polynomial:
    """The S-polynomial: the least multiples of the two whose leading terms cancel, subtracted."""
    a, b = max(f), max(g)
    powers = [*map(max, a[1:], b[1:])]
    common = sum(powers), *powers
    first = _shifted(f, tuple(map(sub, common, a)), Decimal(1))
    return _total([*first, *_shifted(g, tuple(map(sub, common, b)), -f[a] / g[b])])


def _divides(a: _Monomial, b: _Monomial) -> bool:
    return all(map(le, a, b))


def _shifted(f: _Polynomial, by: _Monomial, factor: Decimal) -> list[tuple[_Monomial, Decimal]]:
    """The terms of `f` times a monomial and a factor."""
    return [(tuple(map(add, m, by)), factor * c) for m, c in f.items()]


def _total(terms: Iterable[tuple[_Monomial, Decimal]]) -> _Polynomial:
    """The sum of terms. A coefficient in which half the digits cancel is zero."""
    sums: _Polynomial = {}
    half = getcontext().prec // 2
    for monomial, c in terms:
        total = sums.pop(monomial, 0) + c
        if total and total.adjusted() > c.adjusted() - half:
            sums[monomial] = total
    return sums
