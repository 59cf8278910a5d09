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
from gcsplan.planner.polynomial import (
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


class Recipe(NamedTuple):
    """`roots` maps a block's inputs, and a sign if it has two roots, to its unknowns.

    `side` maps the inputs and the unknowns to a number with that sign. `mirrored` says that the
    two roots are each other's negatives.
    """

    roots: Formula
    side: Formula | None = None
    mirrored: bool = False


@cache
def degree(formula: Formula, slots: tuple[int, ...], unknowns: int) -> int:
    """Of one equation of a pattern; 3 stands for anything beyond 2."""
    inputs = random_inputs(input_count(((formula, slots),), unknowns))
    try:
        polynomial = expand(formula, slots, [0.0] * unknowns, inputs)
    except NotQuadratic:
        return 3
    return max((len(m) for m, x in polynomial.items() if abs(float(x)) > 1e-12), default=0)  # type: ignore[arg-type]


@cache
def recipe(pattern: Pattern) -> Recipe | None:
    n = len(pattern)
    if n > MOST_UNKNOWNS:
        return None
    degrees = [degree(formula, slots, n) for formula, slots in pattern]
    if max(degrees) > 2:
        return None
    count = input_count(pattern, n)
    quadrics = [i for i in range(n) if degrees[i] == 2]
    anchors = _anchors([pattern[i] for i in quadrics] + list(pattern), n)

    def expanded(inputs: Sequence[Number]) -> tuple[list[Number], list[Polynomial]]:
        centre = [0.0 if anchor is None else inputs[anchor] for anchor in anchors]
        return centre, [expand(formula, slots, centre, inputs) for formula, slots in pattern]

    try:
        if not quadrics:
            return Recipe(trace(count, lambda inputs: _linear(*expanded(inputs))))
        sample = expanded(random_inputs(count))[1]
        lead = max(
            (m for m in sample[quadrics[0]] if len(m) == 2),
            key=lambda m: _size(sample[quadrics[0]], m),
        )

        def reduced(equations: list[Polynomial]) -> tuple[list[Polynomial], Polynomial]:
            quadric = equations[quadrics[0]]
            others = [
                combine(equation, quadric[lead], quadric, -equation.get(lead, 0.0))
                if i in quadrics
                else equation
                for i, equation in enumerate(equations)
                if i != quadrics[0]
            ]
            return others, quadric

        lines, quadric = reduced(sample)
        if any(len(m) == 2 and _size(line, m) > 1e-12 for line in lines for m in line):
            return None

        def roots(inputs: list[Number]) -> list[Number]:
            centre, equations = expanded(inputs[:count])
            return add(centre, _meet(*reduced(equations), inputs[count]))

        def side(inputs: list[Number]) -> list[Number]:
            centre, equations = expanded(inputs[:count])
            lines, quadric = reduced(equations)
            offsets = [x - c for x, c in zip(inputs[count:], centre)]
            return [_slope(quadric, offsets, cofactors(_matrix(lines, n)))]

        even = not any(len(m) == 1 for m in quadric) and not any(() in line for line in lines)
        mirrored = even and all(anchor is None for anchor in anchors)
        return Recipe(trace(count + 1, roots), trace(count + n, side), mirrored)
    except (ZeroDivisionError, NotQuadratic):
        return None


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
    if n == 2:
        foot = scaled(matrix[0], right[0] / length)
    else:
        foot = [x / length for x in cramer([*matrix, along], [*right, 0.0])]
    if {m: x for m, x in quadric.items() if m} == {(k, k): 1.0 for k in range(n)}:
        t = sign * root(-_value(quadric, foot) / length)
    else:
        a, b, c = _value(quadric, along, 2), _slope(quadric, foot, along), _value(quadric, foot)
        slope = sign * root(b * b - 4 * a * c)
        # Of the two ways to write a root, the one that does not cancel; it also survives a = 0.
        test = -sign * b
        t = select(test, slope - b, 2 * c) / select(test, 2 * a, -b - slope)
    return add(foot, scaled(along, t))
