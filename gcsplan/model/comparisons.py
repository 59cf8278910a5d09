"""`left = right` and the inequalities, as equations.

A measure set against a constant is a dimension, and gets that measure's own equation or, at a
singular value, its incidence. Anything else is traced as the user wrote it.
"""

from __future__ import annotations

import math
from typing import Any

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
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
from gcsplan.model.forms import FREE_LINE, FormTable
from gcsplan.model.measures import MEASURES, Measured
from gcsplan.model.statements import Comparison
from gcsplan.model.system import DISTANCE, FREE, LENGTH, Argument, Limit, Role, bind
from gcsplan.numeric.formula import Number


def apply_form(b: Builder, table: FormTable, name: str, objects: tuple[str, ...]) -> Any:
    """Run the form of `name` that takes these objects."""
    declarations = [b.statements.objects[name] for name in objects]
    kinds = tuple([d.kind if d.points or d.kind != "line" else FREE_LINE for d in declarations])
    match = table.match(name, kinds, b.space)
    assert match is not None, "the parser has checked the kinds"
    form, order = match
    return form.build(b, *[b.views[objects[i]] for i in order])


def _measured(b: Builder, measure: Measure) -> Measured:
    measured: Measured = apply_form(b, MEASURES, measure.name, measure.objects)
    return measured


def _is_constant(b: Builder, expr: Expr) -> bool:
    if isinstance(expr, (float, Measure)):
        return isinstance(expr, float)
    return all(isinstance(leaf, Name) and leaf.name in b.system.params for leaf in leaves(expr))


def compare(b: Builder, comparison: Comparison) -> None:
    left, relation, right = comparison.left, comparison.relation, comparison.right
    if relation != "=":
        greater, less = (left, right) if relation[0] == ">" else (right, left)
        function, arguments, invariant = _traced(b, Operation("-", (greater, less)), lift=False)
        b.require(relation.replace("<", ">"), function, *arguments, invariant=invariant)
        return
    if _is_constant(b, left) or (isinstance(right, Measure) and not isinstance(left, Measure)):
        left, right = right, left
    if _is_constant(b, right):
        _dimension(b, left, right)
    elif isinstance(left, Measure):
        _relate(b, left, right)
    else:
        _general(b, left, right)


def _dimension(b: Builder, left: Expr, right: Expr) -> None:
    b.role = Role.DIMENSION
    if isinstance(left, Coordinate):
        given = b.constant(right, DISTANCE, b.system.origin[left.axis])
        b.equation(r.same, _coordinate(b, left), given, invariant=False)
        return
    if not isinstance(left, Measure):
        if isinstance(left, Operation) and b.system.values[b.constant(right)] == 0:
            b.role = Role.INCIDENCE
        _general(b, left, right)
        return
    measured = _measured(b, left)
    register = b.constant(right, measured.role)
    value, low, high = b.system.values[register], measured.low, measured.high
    if not low <= value <= high:
        raise b.error(
            f"{expression_text(left)} cannot be {value:g}: it is {range_text(low, high)}",
            _OUT_OF_RANGE.get(left.name, ""),
        )
    incidence = measured.singular and measured.singular.get(
        value % 360 if left.name == "signed_angle" else value
    )
    if incidence:
        b.role = Role.INCIDENCE
        incidence()
        low = high = value
    elif measured.equate:
        measured.equate(register)
    else:
        _general(b, left, right)
    if register in b.system.labels and (low > -math.inf or high < math.inf):
        b.system.limits.append(Limit(register, low, high, b.owners[0], expression_text(left)))


_OUT_OF_RANGE = {
    "distance": "use signed_distance or coordinates for a distance with a side",
    "angle": "use signed_angle for an angle with a sense",
}


def range_text(low: float, high: float) -> str:
    if high < math.inf:
        return f"between {low:g} and {high:g}"
    return "always positive" if low > 0 else "never negative"


def _relate(b: Builder, left: Measure, right: Expr) -> None:
    """A measure equals something unknown, which is named so that the measure keeps its form."""
    known_offsets = len(b.offsets)
    measured = _measured(b, left)
    if measured.equate is None or measured.role == DISTANCE:
        del b.offsets[known_offsets:]
        _general(b, left, right)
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
    _equate_unknown(b, measured, value)


def _equate_unknown(b: Builder, measured: Measured, value: int) -> None:
    assert measured.equate
    measured.equate(value)
    if measured.low == 0:
        b.require(">=", r.itself, value)
    if measured.high < math.inf:
        b.require(">=", r.same, b.constant(measured.high), value)


def _lifted(b: Builder, measure: Measure, measured: Measured) -> int:
    """A helper that holds a measure's value, to keep roots and arctangents out of equations."""
    if measured.function is r.span_length and b.system.shapes[measure.objects[0]].kind != "line":
        return b.length(*measured.arguments)  # type: ignore[arg-type]
    role = LENGTH if measured.role == DISTANCE else FREE
    (value,) = b.helper(
        expression_text(measure), role, measured.function, *measured.arguments
    ).registers
    role_before, first = b.role, len(b.system.equations)
    b.role = Role.DEFINITION
    _equate_unknown(b, measured, value)
    b.role = role_before
    for equation in b.system.equations[first:]:
        equation.owners = ()
    return value


def _general(b: Builder, left: Expr, right: Expr) -> None:
    function, arguments, invariant = _traced(b, Operation("-", (left, right)), lift=True)
    if bind(function, arguments)[0] is bind(r.same, (0, 0))[0]:
        function = r.same
    b.equation(function, *arguments, invariant=invariant)


def _coordinate(b: Builder, leaf: Coordinate) -> int:
    point = b.views[leaf.point]
    assert isinstance(point, tuple)
    return point[leaf.axis]


def _traced(b: Builder, expr: Expr, lift: bool) -> tuple[r.Residual, list[Argument], bool]:
    """`expr` as a function, its arguments, and whether it is the same wherever the figure lies.

    With `lift`, its measures become helpers.
    """
    arguments: list[Argument] = []
    parts: dict[Leaf, tuple[r.Residual, slice]] = {}
    constants: list[Expr] = []
    general = abstracted(expr, lambda part: _is_constant(b, part), constants)
    for leaf in dict.fromkeys(leaves(general)):
        function: r.Residual = r.itself
        own: Any
        if isinstance(leaf, Coordinate):
            own = (_coordinate(b, leaf),)
            if shift := b.system.origin[leaf.axis]:
                function, own = r.same, (*own, b.constant(-shift))
        elif isinstance(leaf, Name):
            number = part_number(leaf)
            own = (b.views[leaf.name] if number < 0 else b.constant(constants[number]),)
        else:
            measured = _measured(b, leaf)
            function, own = measured.function, measured.arguments
            if lift and measured.equate and function is not r.itself:
                function, own = r.itself, (_lifted(b, leaf, measured),)
        parts[leaf] = function, slice(len(arguments), len(arguments) + len(own))
        arguments += own

    def value(*values: Any) -> Number:
        def leaf_value(leaf: Leaf) -> Number:
            function, where = parts[leaf]
            return function(*values[where])  # type: ignore[no-any-return]

        return evaluate(general, b.statements.unit, leaf_value)

    try:
        bind(value, arguments)
    except (ArithmeticError, ValueError):
        raise b.error("this expression has no value", "look for a division by zero") from None
    return value, arguments, not any(isinstance(leaf, Coordinate) for leaf in parts)
