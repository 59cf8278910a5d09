"""Equations and inequalities that are no plain dimension, traced as the user wrote them."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import Any

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder, Measured
from gcsplan.model.expressions import (
    Coordinate,
    Expr,
    Leaf,
    Measure,
    Name,
    Operation,
    abstracted,
    evaluate,
    expression_text,
    leaves,
    part_number,
)
from gcsplan.model.limits import MAX_CACHED, MAX_POWER
from gcsplan.model.measures import MEASURES
from gcsplan.model.system import Argument, Registers, Role, bind
from gcsplan.numeric.formula import Formula, Number, trace
from gcsplan.numeric.roles import DISTANCE, FREE


def bound(b: Builder, left: Expr, relation: str, right: Expr) -> None:
    """State an inequality, as a condition."""
    greater, less = (left, right) if relation[0] == ">" else (right, left)
    for measure, limit, residual in ((greater, less, r.beyond), (less, greater, r.short_of)):
        if isinstance(measure, Measure) and b.is_constant(limit) and _is_span(b, measure):
            ends = [b.views[name] for name in measure.objects]
            b.require(relation.replace("<", ">"), residual, *ends, b.constant(limit))
            return
    function, arguments, invariant = _traced(b, Operation("-", (greater, less)), lift=False)
    b.require(relation.replace("<", ">"), function, *arguments, invariant=invariant)


def _is_span(b: Builder, measure: Measure) -> bool:
    return measure.name == "distance" and all([b.kinds[x] == "point" for x in measure.objects])


def relate(b: Builder, left: Measure, right: Expr) -> None:
    """State that a measure equals an expression with unknowns.

    For an angle a helper holds that expression, so that the angle keeps its own equation.
    """
    known_offsets = len(b.offsets)
    measured = b.apply(MEASURES, left.name, left.objects)
    is_plain = measured.function is r.itself or measured.dimension.role == DISTANCE
    if is_plain or not measured.dimension.settable:
        del b.offsets[known_offsets:]
        equate(b, left, right)
        return
    # An angle is set, not compared, since it is the same angle after a whole turn.
    function, arguments, invariant = _traced(b, right, lift=True)
    (value,) = b.helper(expression_text(right), FREE, function, *arguments).registers
    b.system.equations.append(
        b.system.equation(
            lambda x, *rest: x - function(*rest),
            (value, *arguments),
            Role.DEFINITION,
            (),
            invariant,
        )
    )
    b.equate_unknown(measured, value)


def _lifted(b: Builder, measure: Measure, measured: Measured) -> int:
    if measured.function is r.span_length and b.system.shapes[measure.objects[0]].kind != "line":
        return b.length(*measured.arguments)  # type: ignore[arg-type]
    return b.lifted(expression_text(measure), measured)


def equate(b: Builder, left: Expr, right: Expr) -> None:
    """State that two expressions are equal."""
    function, arguments, invariant = _traced(b, Operation("-", (left, right)), lift=True)
    # Later stages know a plain equality by its residual.
    if bind(function, arguments)[0] is bind(r.same, (0, 0))[0]:
        function = r.same
    b.equation(function, *arguments, invariant=invariant)


def equate_to(b: Builder, left: Expr, register: int) -> None:
    """State that an expression equals a register, which becomes the equation's last."""
    function, arguments, invariant = _traced(b, left, lift=True)
    b.equation(lambda *x: function(*x[:-1]) - x[-1], *arguments, register, invariant=invariant)


def gauge(b: Builder, expr: Expr) -> tuple[Formula, Registers]:
    """An expression as a formula that reads each of its registers once."""
    function, arguments, _ = _traced(b, expr, lift=False)
    formula, slots = bind(function, arguments)
    place = {register: k for k, register in enumerate(dict.fromkeys(slots))}
    return trace(len(place), lambda x: formula(*[x[place[i]] for i in slots])), tuple(place)


def coordinate(b: Builder, leaf: Coordinate) -> int:
    """The register that holds a coordinate."""
    point: Registers = b.views[leaf.point]
    return point[leaf.axis]


def _power(b: Builder, expr: Expr) -> float:
    """The highest constant power that an unknown is raised to."""
    if not isinstance(expr, Operation):
        return 0.0 if b.is_constant(expr) else 1.0
    power = max([_power(b, operand) for operand in expr.operands], default=0.0)
    if power and expr.operator == "^" and b.is_constant(expr.operands[1]):
        exponent = expr.operands[1]
        value = exponent if isinstance(exponent, float) else b.value_of(exponent)
        return power * max(abs(value), 1.0)
    return power


def _first_output(formula: Formula, *inputs: Number) -> Number:
    first: Number = formula(*inputs)[0]
    return first


@lru_cache(maxsize=MAX_CACHED)
def _residual(shape: Expr, parts: tuple[tuple[r.Residual, int, int], ...]) -> r.Residual:
    """One function for all expressions of a shape, so that they are traced once.

    `parts` has each leaf's function, and where its arguments start and stop.
    """

    def value(*arguments: Any) -> Number:
        def leaf_value(leaf: Leaf) -> Number:
            function, start, stop = parts[part_number(leaf)]
            return function(*arguments[start:stop])  # type: ignore[no-any-return]

        # Every quantity has become an argument, so the unit is never read.
        return evaluate(shape, "mm", leaf_value)

    return value


def _traced(b: Builder, expr: Expr, lift: bool) -> tuple[r.Residual, list[Argument], bool]:
    """`expr` as a function, its arguments, and whether it is the same wherever the figure lies.

    With `lift`, its measures become helpers.
    """
    if _power(b, expr) > MAX_POWER:
        message = f"an unknown may be raised to a power of at most {MAX_POWER}"
        raise b.error(message, "nested powers multiply; take a root of both sides")
    arguments: list[Argument] = []
    parts: dict[Expr, tuple[r.Residual, int, int]] = {}
    constants: list[Expr] = []
    general = abstracted(expr, b.is_constant, constants)
    for leaf in dict.fromkeys(leaves(general)):
        function: r.Residual = r.itself
        own: Any
        if isinstance(leaf, Coordinate):
            own = (coordinate(b, leaf),)
            if shift := b.system.origin[leaf.axis]:
                function, own = r.same, (*own, b.constant(-shift))
        elif isinstance(leaf, Name) and leaf.name in b.system.gauges:
            formula, own, _ = b.system.gauges[leaf.name]
            function = partial(_first_output, formula)
        elif isinstance(leaf, Name):
            number = part_number(leaf)
            own = (b.views[leaf.name] if number < 0 else b.constant(constants[number]),)
        else:
            measured = b.apply(MEASURES, leaf.name, leaf.objects)
            function, own = measured.function, measured.arguments
            if lift and measured.dimension.settable and function is not r.itself:
                function, own = r.itself, (_lifted(b, leaf, measured),)
        parts[leaf] = function, len(arguments), len(arguments) + len(own)
        arguments += own
    in_order: list[Expr] = []
    shape = abstracted(general, parts.__contains__, in_order)
    value = _residual(shape, tuple([parts[leaf] for leaf in in_order]))
    try:
        bind(value, arguments)
    except (ArithmeticError, ValueError):
        raise b.error("this expression has no value", "look for a division by zero") from None
    return value, arguments, not any(isinstance(leaf, Coordinate) for leaf in parts)
