"""Formulas over intervals: forward to their values, and backward to their inputs (HC4-revise)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gcsplan.backends.interval import arithmetic as ia
from gcsplan.backends.interval.arithmetic import Intervals
from gcsplan.numeric.formula import Formula, Instruction
from gcsplan.numeric.rational import is_short


class Values(NamedTuple):
    """Every value of a formula, inputs first, and where the formula may be undefined or jump."""

    formula: Formula
    nodes: list[Intervals]
    broken: Any

    @property
    def outputs(self) -> list[Intervals]:
        """The enclosures of the formula's outputs."""
        return [self.nodes[i] for i in self.formula.outputs]


@cache
def _code(formula: Formula) -> list[Instruction]:
    """The instructions, in the forms that overestimate least."""
    code: list[Instruction] = []
    for operator, *operands in formula.code:
        if operator == "const":
            value = ia.exactly(np.full((1, 1), operands[0]))
            code.append((operator, value if is_short(operands[0]) else ia.up(value, 4)))
            continue
        makers = [code[i - formula.arity] if i >= formula.arity else ("",) for i in operands]
        if operator == "mul" and operands[0] == operands[1]:
            code.append(("square", operands[0]))
        elif operator == "div" and makers[0][0] == "select" and makers[0][:2] == makers[1][:2]:
            code.append(("either", *makers[0][1:], *makers[1][2:]))
        else:
            code.append((operator, *operands))
    return code


def _either(test: Intervals, a: Intervals, b: Intervals, c: Intervals, d: Intervals) -> Intervals:
    """One of two quotients, without mixing the numerator of one with the divisor of the other."""
    return ia.select(test, ia.div(a, c), ia.div(b, d))


_OPERATIONS = {**ia.OPERATIONS, "either": _either}
_BREAKS = {**ia.BREAKS, "either": lambda _, a, b, c, d: ia.has_zero(c) | ia.has_zero(d)}


def evaluate(formula: Formula, inputs: Sequence[Intervals]) -> Values:
    """Enclosures of all a formula's values. Each input has the shape (2, uses, boxes)."""
    nodes, broken = list(inputs), np.False_
    for operator, *operands in _code(formula):
        if operator == "const":
            nodes.append(operands[0])
            continue
        arguments = [nodes[i] for i in operands]
        nodes.append(_OPERATIONS[operator](*arguments))
        if operator in _BREAKS:
            broken = broken | _BREAKS[operator](*arguments)
    return Values(formula, nodes, broken)


def _project(operator: str, side: int, y: Intervals, a: Intervals, b: Intervals) -> Any:
    """Bounds on the operand `a`, the first or the second by `side`, from the result `y`."""
    match operator:
        case "add":
            return ia.sub(y, b)
        case "sub":
            return ia.sub(b, y) if side else ia.add(y, b)
        case "neg":
            return ia.neg(y)
        case "mul":
            return ia.factor(y, b, a)
        case "div":
            return ia.factor(b, y, a) if side else ia.mul(y, b)
        case "square":
            return ia.signed(ia.root(y), a)
        case "abs":
            return ia.signed(y, a)
        case "sqrt":
            return ia.square(y)
    return None


@cache
def _backward(formula: Formula, wanted: tuple[int, ...]) -> list[tuple[str, int, int, int, int]]:
    """The projections that lead to the inputs `wanted`, last instruction first."""
    moving, projections = set(wanted), []
    for position, (operator, *operands) in enumerate(_code(formula), formula.arity):
        if operator == "const":
            continue
        for side, operand in enumerate(operands):
            if operand in moving:
                moving.add(position)
                projections.append((operator, side, position, operand, operands[side - 1]))
    return projections[::-1]


def revise(values: Values, wanted: tuple[int, ...]) -> None:
    """Narrow the inputs `wanted` to what the outputs in `values` allow."""
    nodes = values.nodes
    for operator, side, result, operand, other in _backward(values.formula, wanted):
        bounds = _project(operator, side, nodes[result], nodes[operand], nodes[other])
        if bounds is not None:
            nodes[operand] = np.minimum(nodes[operand], bounds)
