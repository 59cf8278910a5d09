"""A block's equations as polynomials, read off their formulas, and restated to have few paths.

A root, a quotient or an absolute value of an unknown gets a variable and an equation of its own.
That can add solutions, which the caller filters out, and loses none.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

from gcsplan.numeric.formula import OPERATORS
from gcsplan.numeric.tolerances import MOST_PRODUCTS, ZERO_TERM
from gcsplan.plan.step import Condition

# A monomial is the sorted tuple of its variables' numbers, repeats and all.
Monomial: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Monomial, float]


class NotPolynomial(Exception):
    """The equations are transcendental, or too large to expand."""


def total(terms: Iterable[tuple[Monomial, float]]) -> Polynomial:
    """The sum of terms, without those that cancel to rounding."""
    sums: Polynomial = {}
    sizes: Polynomial = {}
    for monomial, x in terms:
        sums[monomial] = sums.get(monomial, 0.0) + x
        sizes[monomial] = sizes.get(monomial, 0.0) + abs(x)
    return {monomial: x for monomial, x in sums.items() if abs(x) > ZERO_TERM * sizes[monomial]}


def plus(a: Polynomial, b: Polynomial, share: float = 1.0) -> Polynomial:
    """The polynomial a + share · b."""
    return total([*a.items(), *((monomial, share * x) for monomial, x in b.items())])


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """The product. Raises `NotPolynomial` if it has too many terms to expand."""
    if len(a) * len(b) > MOST_PRODUCTS:
        raise NotPolynomial
    return total((tuple(sorted(m + n)), x * y) for m, x in a.items() for n, y in b.items())


def degree(polynomial: Polynomial) -> int:
    """The total degree; 0 for the zero polynomial."""
    return max(map(len, polynomial), default=0)


def variables(polynomial: Polynomial) -> set[int]:
    """The numbers of the variables that occur."""
    return {k for monomial in polynomial for k in monomial}


def value(polynomial: Polynomial, x: Any) -> Any:
    """The value where variable k is `x[k]`, which may be an array."""
    return sum(c * math.prod([x[k] for k in monomial]) for monomial, c in polynomial.items())


def normalised(polynomial: Polynomial) -> Polynomial:
    """The polynomial, scaled so that its largest coefficient has size 1, less what underflows."""
    largest = max(map(abs, polynomial.values()), default=1.0)
    return {monomial: x / largest for monomial, x in polynomial.items() if x / largest}


class Expansion:
    """Turns conditions into polynomials, given each unknown register as one.

    `added` collects the equations of new variables, which are numbered on from `count`.
    """

    def __init__(
        self, unknowns: Mapping[int, Polynomial], registers: Sequence[float], count: int
    ) -> None:
        self._unknowns, self._registers = unknowns, registers
        self.count = count
        self.added: list[Polynomial] = []
        self._roots: dict[tuple[tuple[Monomial, float], ...], Polynomial] = {}
        self._rules: dict[str, Callable[..., Polynomial]] = {
            "add": plus,
            "sub": lambda a, b: plus(a, b, -1.0),
            "neg": lambda a: plus({}, a, -1.0),
            "mul": times,
            "div": self._quotient,
            "sqrt": self._root,
            "root": self._root,
            "abs": lambda a: self._root(times(a, a)),
        }

    def __call__(self, condition: Condition) -> Polynomial:
        inputs = [self._unknowns.get(slot) or self._registers[slot] for slot in condition.slots]
        operators = {name: self._operator(name) for name in OPERATORS}
        try:
            values = condition.formula.values(inputs, operators)
        except (ArithmeticError, ValueError):
            raise NotPolynomial from None
        return normalised(_as_polynomial(values[condition.formula.outputs[0]]))

    def _operator(self, name: str) -> Callable[..., Any]:
        def apply(*operands: Any) -> Any:
            if not any(isinstance(operand, dict) for operand in operands):
                return OPERATORS[name][1](*operands)
            if name not in self._rules:
                raise NotPolynomial
            result = self._rules[name](*map(_as_polynomial, operands))
            return result if degree(result) else result.get((), 0.0)

        return apply

    def _new(self, size: float) -> Polynomial:
        self.count += 1
        return {(self.count - 1,): size}

    def _root(self, square: Polynomial) -> Polynomial:
        key = tuple(sorted(square.items()))
        if key not in self._roots:
            root = self._roots[key] = self._new(math.sqrt(max(map(abs, square.values()))))
            self.added.append(normalised(plus(times(root, root), square, -1.0)))
        return self._roots[key]

    def _quotient(self, top: Polynomial, bottom: Polynomial) -> Polynomial:
        if not degree(bottom):
            return times(top, {(): 1 / bottom.get((), 0.0)})
        inverse = self._new(1 / max(map(abs, bottom.values())))
        self.added.append(plus(times(inverse, bottom), {(): -1.0}))
        return times(top, inverse)


def _as_polynomial(operand: Polynomial | float) -> Polynomial:
    if isinstance(operand, dict):
        return operand
    return {(): operand} if operand else {}


def remainder(polynomial: Polynomial, divisor: Polynomial, lead: Monomial) -> Polynomial:
    """`polynomial` with no multiple of `lead` left in it. `lead` must head some monomial order."""
    while True:
        quotient: Polynomial = {}
        for monomial, x in polynomial.items():
            if lead[0] in monomial and all(monomial.count(k) >= lead.count(k) for k in lead):
                rest = list(monomial)
                for k in lead:
                    rest.remove(k)
                quotient[tuple(rest)] = x / divisor[lead]
        if not quotient:
            return polynomial
        polynomial = plus(polynomial, times(quotient, divisor), -1.0)


def lift(equations: list[Polynomial], group: list[int]) -> list[Polynomial]:
    """Lower the equations' degree in a group of variables, such as a point's coordinates.

    If the group has a quadric of its own, the others are reduced by it. Otherwise, if its squares
    only ever come as one sum, that sum becomes a new variable, which joins `group`. Distances then
    are linear in each of their ends (Bartzos, Emiris and Schicho 2020).
    """
    inside = set(group)
    squares = [(k, k) for k in group]
    curved = [e for e in equations if degree(e) == 2 and any(square in e for square in squares)]
    own = next((e for e in curved if variables(e) <= inside), None)
    if own is None and len(curved) > 1:
        new = max(k for equation in equations for k in variables(equation)) + 1
        own = normalised({m: x for m, x in curved[0].items() if len(m) == 2 and set(m) <= inside})
        own[new,] = -1.0
        lowered = [remainder(equation, own, _square_in(own)) for equation in equations]
        if any(square in equation for equation in lowered for square in squares):
            return equations
        group.append(new)
        return [*lowered, own]
    if own is None:
        return equations
    return [e if e is own else remainder(e, own, _square_in(own)) for e in equations]


def _square_in(quadric: Polynomial) -> Monomial:
    return max((m for m in quadric if len(m) == 2 and m[0] == m[1]), key=lambda m: abs(quadric[m]))


def eliminate(
    equations: list[Polynomial], groups: Sequence[Sequence[int]]
) -> tuple[list[Polynomial], list[tuple[int, Polynomial]]]:
    """Use up linear equations that are within a group or only copy a variable.

    Returns those that are left, and each variable that went with its value in the later ones.
    """
    group_of = {k: number for number, group in enumerate(groups) for k in group}

    def is_simple(equation: Polynomial) -> bool:
        own = variables(equation)
        return degree(equation) == 1 and (len(own) == 2 or len({group_of[k] for k in own}) == 1)

    eliminated = []
    while (line := next(filter(is_simple, equations), None)) is not None:
        lead = max((m for m in line if m), key=lambda m: abs(line[m]))
        equations = [remainder(e, line, lead) for e in equations if e is not line]
        eliminated.append((lead[0], {m: -x / line[lead] for m, x in line.items() if m != lead}))
    return list(map(normalised, equations)), eliminated


def isotropic(
    equations: Sequence[Polynomial], pairs: Sequence[list[int]], first: int
) -> tuple[list[Polynomial], list[tuple[int, Polynomial]]]:
    """With each pair x, y written as z = x + iy and w = x − iy, which are numbered from `first`.

    A squared distance is then a product of a form in the z and one in the w, so the paths that
    would end at the circular points at infinity are never started (Wampler 1996). Also gives the
    old variables in the new.
    """
    old: dict[int, Any] = {}
    for (x, y), z in zip(pairs, range(first, first + 2 * len(pairs), 2)):
        old[x], old[y] = {(z,): 0.5, (z + 1,): 0.5}, {(z,): -0.5j, (z + 1,): 0.5j}

    def rewritten(equation: Polynomial) -> Polynomial:
        terms: list[tuple[Monomial, float]] = []
        for monomial, x in equation.items():
            factors: list[Polynomial] = [{(): x}, *[old.get(k) or {(k,): 1.0} for k in monomial]]
            terms += reduce(times, factors).items()
        return normalised(total(terms))

    return list(map(rewritten, equations)), list(old.items())
