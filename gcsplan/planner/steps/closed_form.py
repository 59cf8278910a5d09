"""Closed forms, derived from the residuals and not listed by hand.

A block has one if its equations are linear but for quadrics that share their terms of degree two.
The differences of those are linear, so the roots are where a line meets one quadric. That covers
circles and lines, spheres and planes, common tangents, fillets and the circles of Apollonius.

The two roots differ in the sign of the block's Jacobian determinant, which no continuous change
of the inputs can alter without passing a singularity. That sign is the branch.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from gcsplan.numeric.formula import Formula, Number, root, select, trace
from gcsplan.numeric.vectors import add, cofactors, cramer, determinant, scaled, square
from gcsplan.planner.steps.polynomial import (
    NotQuadratic,
    Pattern,
    Polynomial,
    combine,
    expand,
    input_count,
    random_inputs,
)

# Cramer's rule doubles with each unknown. Larger linear blocks are factorised when they are run.
MOST_UNKNOWNS = 6
# At random inputs, a smaller coefficient is zero but for rounding.
_NOISE = 1e-12


class Recipe(NamedTuple):
    """The closed form of the blocks of one pattern.

    `roots` maps a block's inputs, and a sign if it has `two_roots`, to its unknowns.

    `mirrored` says that the two roots are each other's negatives.
    """

    roots: Formula
    two_roots: bool
    mirrored: bool


@cache
def degree(formula: Formula, slots: tuple[int, ...], unknowns: int) -> int:
    """The degree of one equation of a pattern in its unknowns; 3 stands for anything beyond 2."""
    inputs = random_inputs(input_count(((formula, slots),), unknowns))
    try:
        polynomial = expand(formula, slots, [0.0] * unknowns, inputs)
    except NotQuadratic:
        return 3
    return max((len(m) for m in polynomial if _size(polynomial, m) > _NOISE), default=0)


@cache
def _has_constant_squares(formula: Formula, slots: tuple[int, ...], unknowns: int) -> bool:
    count = input_count(((formula, slots),), unknowns)
    first, second = [
        expand(formula, slots, [0.0] * unknowns, random_inputs(count, seed)) for seed in (0, 1)
    ]
    change = combine(first, 1.0, second, -1.0)
    return not any([len(m) == 2 and _size(change, m) > _NOISE for m in change])


class _Elimination:
    """A block as linear equations and at most one quadric, for inputs of any kind of number."""

    def __init__(self, pattern: Pattern, quadrics: list[int]) -> None:
        self._pattern, self.quadrics = pattern, quadrics
        self.count = input_count(pattern, len(pattern))
        self._anchors = _anchors([pattern[i] for i in quadrics] + list(pattern), len(pattern))
        self._lead: tuple[int, ...] = ()
        self.mirrored = False

    def holds(self) -> bool:
        """Whether the elimination works, tried on random numbers."""
        centre, sample = self._expanded(random_inputs(self.count))
        if not self.quadrics:
            return bool(_linear(centre, sample))
        first = sample[self.quadrics[0]]
        self._lead = max((m for m in first if len(m) == 2), key=lambda m: _size(first, m))
        lines, quadric = self._reduced(sample)
        if any(len(m) == 2 and _size(line, m) > _NOISE for line in lines for m in line):
            return False
        even = not any(len(m) == 1 for m in quadric) and not any(() in line for line in lines)
        self.mirrored = even and all(anchor is None for anchor in self._anchors)
        return bool(_meet(lines, quadric, 1.0))

    def roots(self, inputs: list[Number]) -> list[Number]:
        centre, equations = self._expanded(inputs[: self.count])
        if not self.quadrics:
            return _linear(centre, equations)
        return add(centre, _meet(*self._reduced(equations), inputs[self.count]))

    def side(self, inputs: list[Number]) -> list[Number]:
        centre, equations = self._expanded(inputs[: self.count])
        lines, quadric = self._reduced(equations)
        offsets = [x - c for x, c in zip(inputs[self.count :], centre)]
        return [_slope(quadric, offsets, cofactors(_matrix(lines, len(centre))))]

    def _expanded(self, inputs: Sequence[Number]) -> tuple[list[Number], list[Polynomial]]:
        centre = [0.0 if anchor is None else inputs[anchor] for anchor in self._anchors]
        return centre, [expand(formula, slots, centre, inputs) for formula, slots in self._pattern]

    def _reduced(self, equations: list[Polynomial]) -> tuple[list[Polynomial], Polynomial]:
        quadric, lead = equations[self.quadrics[0]], self._lead
        # Halved, the difference of two spheres has the span between their centres as its normal.
        others = [
            combine(equation, 0.5 * quadric[lead], quadric, -0.5 * equation.get(lead, 0.0))
            if i in self.quadrics
            else equation
            for i, equation in enumerate(equations)
            if i != self.quadrics[0]
        ]
        return others, quadric


@cache
def _elimination(pattern: Pattern) -> _Elimination | None:
    n = len(pattern)
    if n > MOST_UNKNOWNS or any(degree(formula, slots, n) > 2 for formula, slots in pattern):
        return None
    quadrics = [i for i in range(n) if degree(*pattern[i], n) == 2]
    try:
        # The first is subtracted from the others, so its terms of degree two should never vanish.
        quadrics.sort(key=lambda i: not _has_constant_squares(*pattern[i], n))
        elimination = _Elimination(pattern, quadrics)
        return elimination if elimination.holds() else None
    except (ZeroDivisionError, NotQuadratic):
        return None


def has_recipe(pattern: Pattern) -> bool:
    """Whether a pattern has a closed form. This traces no formula, so it suits a search."""
    return _elimination(pattern) is not None


@cache
def recipe(pattern: Pattern) -> Recipe | None:
    """The closed form of a pattern, or None if it has none."""
    elimination = _elimination(pattern)
    if elimination is None:
        return None
    two_roots = bool(elimination.quadrics)
    arity = elimination.count + 1 if two_roots else elimination.count
    try:
        roots = trace(arity, elimination.roots)
    except (ZeroDivisionError, NotQuadratic):
        return None
    return Recipe(roots, two_roots, elimination.mirrored)


@cache
def side_formula(pattern: Pattern) -> Formula:
    """For a pattern with two roots, the formula whose sign says which root some values are.

    It takes the inputs, and then the unknowns.
    """
    elimination = _elimination(pattern)
    assert elimination is not None
    return trace(elimination.count + len(pattern), elimination.side)


def _size(polynomial: Polynomial, monomial: tuple[int, ...]) -> float:
    return abs(polynomial[monomial])  # type: ignore[return-value]


def _anchors(pattern: Sequence[tuple[Formula, tuple[int, ...]]], n: int) -> list[int | None]:
    """For each unknown, a known input that it is compared with.

    Expanding about those keeps all the digits of a small figure that lies far from the origin.
    """
    anchors: list[int | None] = [None] * n
    for formula, slots in pattern:
        for operator, *operands in formula.code:
            if operator == "sub" and max(operands) < formula.arity:
                unknown, known = sorted(slots[i] for i in operands)
                if 0 <= unknown < n <= known and anchors[unknown] is None:
                    anchors[unknown] = known - n
    return anchors


def _matrix(lines: Sequence[Polynomial], n: int) -> list[list[Number]]:
    return [[line.get((k,), 0.0) for k in range(n)] for line in lines]


def _linear(centre: list[Number], lines: list[Polynomial]) -> list[Number]:
    matrix = _matrix(lines, len(lines))
    divisor = determinant(matrix)
    return add(
        centre, [x / divisor for x in cramer(matrix, [-line.get((), 0.0) for line in lines])]
    )


def _value(polynomial: Polynomial, x: Sequence[Number], least_degree: int = 0) -> Number:
    total: Number = 0.0
    for monomial, term in polynomial.items():
        if len(monomial) >= least_degree:
            for k in monomial:
                term = term * x[k]
            total = total + term
    return total


def _slope(quadric: Polynomial, x: Sequence[Number], along: Sequence[Number]) -> Number:
    total: Number = 0.0
    for monomial, coefficient in quadric.items():
        if len(monomial) == 1:
            total = total + coefficient * along[monomial[0]]
        elif monomial:
            i, j = monomial
            total = total + coefficient * (x[i] * along[j] + x[j] * along[i])
    return total


def _meet(lines: list[Polynomial], quadric: Polynomial, sign: Number) -> list[Number]:
    """The root `foot + t · along` at which the quadric's slope along the line has this sign."""
    n = len(lines) + 1
    matrix = _matrix(lines, n)
    along = cofactors(matrix)
    length = square(along)
    right = [-line.get((), 0.0) for line in lines]
    is_sphere = {m: x for m, x in quadric.items() if m} == {(k, k): 1.0 for k in range(n)}
    if n == 2 and is_sphere:
        # The commonest step. Dividing last keeps it short, and exact where round numbers touch.
        height = sign * root(-quadric.get((), 0.0) * length - right[0] * right[0])
        return [(x * right[0] + y * height) / length for x, y in zip(matrix[0], along)]
    if n == 2:
        foot = scaled(matrix[0], right[0] / length)
    else:
        foot = [x / length for x in cramer([*matrix, along], [*right, 0.0])]
    if is_sphere:
        # It lies about the origin, to which `foot` is the nearest point of the line.
        t = sign * root(-_value(quadric, foot) / length)
    else:
        a, b, c = _value(quadric, along, 2), _slope(quadric, foot, along), _value(quadric, foot)
        slope = sign * root(b * b - 4 * a * c)
        # Of the two ways to write a root, the one that does not cancel; it also survives a = 0.
        test = -sign * b
        t = select(test, slope - b, 2 * c) / select(test, 2 * a, -b - slope)
    return add(foot, scaled(along, t))
