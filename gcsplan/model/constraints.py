"""One constraint as equations: a predicate by its form, and a comparison by what it compares.

A measure set against a constant is a dimension, and gets that measure's own equation or, at a
singular value, its incidence. Anything else is left to `tracing`.
"""

from __future__ import annotations

from math import inf

from gcsplan.model import residuals as r
from gcsplan.model import tracing
from gcsplan.model.builder import Builder
from gcsplan.model.expressions import Coordinate, Expr, Measure, Operation, expression_text
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES
from gcsplan.model.statements import Comparison, Constraint, constraint_id
from gcsplan.model.system import DISTANCE, Limit, Role

_DIMENSION = Role.DIMENSION


def state(b: Builder, constraint: Constraint) -> None:
    name = constraint_id(constraint)
    b.system.constraints.append(name)
    b.begin(name, constraint.line)
    if isinstance(constraint, Comparison):
        _compare(b, constraint)
    else:
        b.apply(PREDICATES, constraint.name, constraint.objects)


def _compare(b: Builder, comparison: Comparison) -> None:
    left, right = comparison.left, comparison.right
    if comparison.relation != "=":
        tracing.bound(b, left, comparison.relation, right)
        return
    if not isinstance(left, Measure) and (isinstance(right, Measure) or b.is_constant(left)):
        left, right = right, left
    if b.is_constant(right):
        _dimension(b, left, right)
    elif isinstance(left, Measure):
        tracing.relate(b, left, right)
    else:
        tracing.equate(b, left, right)


def _dimension(b: Builder, left: Expr, right: Expr) -> None:
    b.role = _DIMENSION
    if isinstance(left, Coordinate):
        given = b.constant(right, DISTANCE, b.system.origin[left.axis])
        b.equation(r.same, tracing.coordinate(b, left), given, invariant=False)
        return
    if not isinstance(left, Measure):
        if isinstance(left, Operation) and b.value_of(right) == 0:
            b.role = Role.INCIDENCE
        tracing.equate(b, left, right)
        return
    measured = b.apply(MEASURES, left.name, left.objects)
    dimension = measured.dimension
    register = b.constant(right, dimension.role)
    value, low, high = b.system.values[register], dimension.low, dimension.high
    if not low <= value <= high:
        raise b.error(
            f"{expression_text(left)} cannot be {value:g}: it is {range_text(low, high)}",
            _OUT_OF_RANGE.get(left.name, ""),
        )
    incidence = dimension.singular.get(value % 360 if left.name == "signed_angle" else value)
    if incidence:
        b.role = Role.INCIDENCE
        incidence(b, *measured.objects)
        low = high = value
    elif dimension.settable:
        b.equate(measured, register)
    else:
        tracing.equate(b, left, right)
    is_computed = register in b.system.labels or register in b.system.foldings
    if is_computed and (low > -inf or high < inf):
        b.system.limits.append(Limit(register, low, high, b.owners[0], expression_text(left)))


_OUT_OF_RANGE = {
    "distance": "use signed_distance or coordinates for a distance with a side",
    "angle": "use signed_angle for an angle with a sense",
}


def range_text(low: float, high: float) -> str:
    if high < inf:
        return f"between {low:g} and {high:g}"
    return "always positive" if low > 0 else "never negative"
