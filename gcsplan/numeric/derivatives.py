"""Gradients of formulas, by reverse-mode differentiation, and the errors measured with them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

from gcsplan.numeric.formula import Formula, Number, Term, cos, log, power, select, sin, sqrt, trace
from gcsplan.numeric.roles import GEOMETRIC, LENGTH, UNKNOWN

_RADIAN = 180 / math.pi
_TINY = 1e-300

# The partial derivatives of each operator, given its result and its operands.
_PARTIALS: dict[str, Callable[..., tuple[Number, ...]]] = {
    "add": lambda _, a, b: (1.0, 1.0),
    "sub": lambda _, a, b: (1.0, -1.0),
    "mul": lambda _, a, b: (b, a),
    "div": lambda y, a, b: (1 / b, -y / b),
    "neg": lambda _, a: (-1.0,),
    "abs": lambda _, a: (select(a, 1.0, -1.0),),
    "sqrt": lambda y, a: (0.5 / y,),
    "root": lambda y, a: (0.5 / y,),
    "pow": lambda y, a, b: (b * power(a, b - 1), 0.0 if isinstance(b, float) else y * log(a)),
    "log": lambda _, a: (1 / a,),
    "sin": lambda _, a: (cos(a) / _RADIAN,),
    "cos": lambda _, a: (-sin(a) / _RADIAN,),
    "atan2": lambda _, y, x: (_RADIAN * x / (x * x + y * y), -_RADIAN * y / (x * x + y * y)),
    "select": lambda _, test, a, b: (0.0, select(test, 1.0, 0.0), select(test, 0.0, 1.0)),
}


@cache
def gradient(formula: Formula, wanted: tuple[int, ...]) -> Formula:
    """A formula for the first output of `formula`, then its derivative by each input `wanted`."""
    # The values that depend on a wanted input, and the instructions that compute them.
    moving = set(wanted)
    dependent = []
    for position, (operator, *operands) in enumerate(formula.code, formula.arity):
        if operator != "const" and not moving.isdisjoint(operands):
            moving.add(position)
            dependent.append((position, operator, operands))

    def differentiate(inputs: list[Number]) -> list[Number]:
        values = formula.values(inputs)
        adjoints: list[Number] = [0.0] * len(values)
        adjoints[formula.outputs[0]] = 1.0
        for position, operator, operands in reversed(dependent):
            if isinstance(values[position], float):
                continue
            partials = _PARTIALS[operator](values[position], *[values[i] for i in operands])
            for operand, partial in zip(operands, partials):
                if operand in moving:
                    adjoints[operand] = adjoints[position] * partial + adjoints[operand]
        return [values[formula.outputs[0]], *(adjoints[i] for i in wanted)]

    return trace(formula.arity, differentiate)


@cache
def gradient_by_unknowns(formula: Formula, roles: str) -> Formula:
    """`gradient` by the inputs that are unknowns, going by their `roles`."""
    return gradient(formula, tuple([i for i, role in enumerate(roles) if role in UNKNOWN]))


def _squares(slopes: list[Number]) -> tuple[Number, float]:
    """The sum of the squares of the slopes, as a term and a constant factor of it.

    Slopes that differ by a sign or a doubling are squared once. For a distance, the term is then
    one that the residual has already.
    """
    weights: dict[Number, float] = {}
    for slope in slopes:
        weight = 1.0
        while isinstance(slope, Term) and slope.operator in ("neg", "add"):
            if slope.operands[0] is not slope.operands[-1]:
                break
            weight *= len(slope.operands) ** 2  # 1 for -x, and 4 for x + x
            slope = slope.operands[0]
        weights[slope] = weights.get(slope, 0.0) + weight
    factor = max(weights.values(), default=1.0)
    squares = [slope * slope * (weight / factor) for slope, weight in weights.items()]
    return sum(squares, 0.0), factor


@cache
def relative_error(formula: Formula, roles: str) -> Formula:
    """A formula for the signed distance of the inputs from a zero of `formula`, to first order.

    It takes the figure's size as one more input. `roles` has one for each input: a length is
    measured against that size, a unit vector's component against 1, and a free number against
    itself. Other inputs do not move, unless there are no others.
    """
    moving = tuple(i for i, role in enumerate(roles) if role in UNKNOWN)

    def error(inputs: list[Number]) -> list[Number]:
        *arguments, size = inputs
        wanted = moving or tuple(range(formula.arity))
        value, *slopes = gradient(formula, wanted)(*arguments)
        lengths, factor = _squares(
            [slope for i, slope in zip(wanted, slopes) if roles[i] == LENGTH]
        )
        others: Number = 0.0
        for i, slope in zip(wanted, slopes):
            if roles[i] not in GEOMETRIC:
                floor = select(size - 1, 1.0, size) if moving else 0.0
                slope = slope * (abs(arguments[i]) + floor)
            others = others + slope * slope * (roles[i] != LENGTH)
        size = size * math.sqrt(factor)
        scale = sqrt(lengths) * size if others == 0 else sqrt(lengths * size * size + others)
        scale = scale + _TINY
        # The test turns an undefined gradient into no slack at all.
        return [value / select(scale, scale, _TINY)]

    return trace(formula.arity + 1, error)
