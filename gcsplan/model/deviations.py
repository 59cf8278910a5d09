"""Dimensions with a tolerance. The equation of one reads its stated value plus a deviation.

The deviation is 0 until a fit finds that dependent dimensions need another. So a plan, which
knows nothing of tolerances, builds the fitted figure exactly.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache

from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder, Measured
from gcsplan.model.expressions import Coordinate, Expr, Measure, Operation, expression_text
from gcsplan.model.joints import TURNS
from gcsplan.model.limits import MAX_CACHED
from gcsplan.model.sketch import LENGTHS, typical_length
from gcsplan.model.statements import constraint_id
from gcsplan.model.system import ONE, Equation, Limit, Tolerance, ToleranceKind, bind
from gcsplan.model.views import Line
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Call, Formula, Number, atan2, cos, sin, trace
from gcsplan.numeric.roles import DISTANCE
from gcsplan.numeric.vectors import Vector

_ANGLES = "angle", "signed_angle", *TURNS
_RIGHT_ANGLE = 90.0


def declare_default(b: Builder) -> None:
    """Give the builder the file's `tolerance`, which serves dimensions that have none."""
    if default := b.statements.tolerance:
        b.begin("", default.line)
        b.tolerance = width(b, default.value)


def width(b: Builder, tolerance: Expr) -> int | None:
    """The register of a tolerance; None for one of 0, which is exact."""
    register = b.constant(tolerance)
    value = b.system.values[register]
    if value < 0:
        raise b.error(f"a tolerance cannot be {value:g}: it is never negative", "drop the sign")
    if register in b.system.labels:
        owner = b.owners[0] if b.owners else f"line {b.line}"
        high = math.inf if value else 0.0
        b.system.limits.append(Limit(register, 0.0, high, owner, "the tolerance"))
    return register if value else None


def is_length(b: Builder, expr: Expr) -> bool:
    """Whether an expression is a sum of multiples of lengths and coordinates."""
    if not isinstance(expr, Operation):
        return isinstance(expr, Coordinate) or (isinstance(expr, Measure) and expr.name in LENGTHS)
    varying = [each for each in expr.operands if not b.is_constant(each)]
    is_linear = (
        expr.operator in ("+", "-", "abs")
        or (expr.operator == "*" and len(varying) == 1)
        or (expr.operator == "/" and b.is_constant(expr.operands[1]))
    )
    return is_linear and bool(varying) and all([is_length(b, each) for each in varying])


def is_offset(b: Builder, expr: Expr) -> bool:
    """Whether a length has a constant term, which is a dimension: the 10 in `B.x - A.x - 10`."""
    if not (isinstance(expr, Operation) and is_length(b, expr)):
        return False
    is_sum = expr.operator in ("+", "-")

    def has_constant_term(operand: Expr) -> bool:
        if b.is_constant(operand):
            return is_sum and b.value_of(operand) != 0
        return is_offset(b, operand)

    return any([has_constant_term(operand) for operand in expr.operands])


def tolerant_form(
    b: Builder, measure: Measure, measured: Measured, value: float, own: int
) -> Measured:
    """The form of a measure that can take every value within its `own` tolerance of `value`."""
    dimension, tolerance = measured.dimension, b.system.values[own]
    if measure.name in _ANGLES and tolerance >= _RIGHT_ANGLE:
        message = f"a tolerance of {tolerance:g}° leaves nothing of {expression_text(measure)}"
        raise b.error(message, "give less than 90")
    if dimension.low < value - tolerance and value + tolerance < dimension.high:
        return measured
    if not dimension.signed_form:
        text = expression_text(measure)
        if value + tolerance >= dimension.high:
            end, relation = dimension.high, f">= {value - tolerance:g}"
        else:
            end, relation = dimension.low, f"<= {value + tolerance:g}"
        message = f"a tolerance of {tolerance:g} takes {text} to {round(end)} or beyond"
        raise b.error(message, f"give a smaller one, or write the bound `{text} {relation}`")
    if value not in dimension.singular:
        return measured
    return Measured(measured.function, measured.arguments, dimension.signed_form, measured.objects)


def _sum(stated: Number, deviation: Number) -> Number:
    return stated + deviation


def with_deviation(b: Builder, stated: int) -> int:
    """A register that holds `stated` plus a new deviation, for a dimension's equation to read.

    Call `add_tolerance` once that equation is stated.
    """
    system = b.system
    deviation = system.register(0.0)
    value = system.register(system.values[stated], system.roles[stated])
    system.labels[value] = system.label(stated)
    system.definitions.append(Call(*bind(_sum, (stated, deviation)), (value,)))
    return value


def add_tolerance(
    b: Builder,
    measure: Expr,
    own: int | None,
    default: int | None,
    measured: Measured | None = None,
) -> None:
    """Give the dimension that was just stated its `own` tolerance, or else the `default` one."""
    system = b.system
    (constraint,) = b.owners
    equation = system.equations[-1]
    value = equation.slots[-1]
    stated, deviation = next(c.inputs for c in reversed(system.definitions) if value in c.outputs)
    kind = ToleranceKind.LENGTH if is_length(b, measure) else ToleranceKind.NUMBER
    arms: list[int] = []
    if measured and isinstance(measure, Measure) and measure.name in _ANGLES:
        kind = ToleranceKind.TURN if own is None else ToleranceKind.ANGLE
        lines = [line for line in measured.objects[:2] if isinstance(line, Line) and not line.free]
        arms = [register for line in lines for end in line.ends for register in end]
    register = default if own is None else own
    assert register is not None
    formula, slots = _excess(equation), (*equation.slots[:-1], stated)
    system.tolerances.append(
        Tolerance(constraint, kind, value, deviation, register, formula, slots, tuple(arms))
    )


def _excess(equation: Equation) -> Formula:
    """The formula, on a dimension's inputs, of how far the figure's measure exceeds the last."""
    residual, arguments = equation.residual, equation.arguments
    if residual in (r.distance, r.feet_apart):
        return bind(r.beyond, arguments)[0]
    if residual is r.beside and arguments[3] != ONE:
        # Measure without the side, whose register a plan may never read.
        return bind(_off_line, arguments)[0]
    if reading := r.READINGS.get(residual):
        return _less_given(bind(reading, arguments)[0], residual in (r.turned, r.twisted))
    return _linear_excess(equation.formula)


def _off_line(p: Vector, a: Vector, b: Vector, side: Number, length: Number) -> Number:
    return abs(r.height_over(p, a, b)) - length


@cache
def _less_given(reading: Formula, is_periodic: bool) -> Formula:
    """The formula of a reading less its last input; within a half turn if it `is_periodic`."""

    def excess(inputs: list[Number]) -> list[Number]:
        more = reading(*inputs)[0] - inputs[-1]
        return [atan2(sin(more), cos(more)) if is_periodic else more]

    return trace(reading.arity, excess)


@lru_cache(maxsize=MAX_CACHED)
def _linear_excess(formula: Formula) -> Formula:
    """The change of its last input that makes a residual zero, if it is linear in that."""

    def excess(inputs: list[Number]) -> list[Number]:
        residual, slope = gradient(formula, (formula.arity - 1,))(*inputs)
        return [-residual / slope]

    return trace(formula.arity, excess)


def check_widths(b: Builder) -> None:
    """Raise `InputError` for a tolerance that would let the whole figure vanish."""
    system, values = b.system, b.system.values
    lengths = [t for t in system.tolerances if t.kind in (ToleranceKind.LENGTH, ToleranceKind.TURN)]
    if not lengths:
        return
    given = [abs(value) for value, role in zip(values, system.roles) if role == DISTANCE]
    given += [abs(values[t.stated]) for t in lengths if t.kind is ToleranceKind.LENGTH]
    widest = max(lengths, key=lambda each: values[each.width])
    if values[widest.width] >= max([typical_length(system), *given]):
        lines = {constraint_id(each): each.line for each in b.statements.constraints}
        default = b.statements.tolerance if widest.width == b.tolerance else None
        b.begin("", default.line if default else lines[widest.constraint])
        message = f"a tolerance of {values[widest.width]:g} is as large as the whole figure"
        raise b.error(message, f"it is a length in {system.unit}, and not a share")
