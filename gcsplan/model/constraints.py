"""One constraint as equations: a predicate by its form, and a comparison by what it compares.

A measure set against a constant is a dimension, and gets that measure's own equation or, at a
singular value, its incidence. Anything else is left to `user_equations`.
"""

from __future__ import annotations

from math import inf

from gcsplan.model import deviations, user_equations
from gcsplan.model import residuals as r
from gcsplan.model.builder import Builder
from gcsplan.model.expressions import Coordinate, Expr, Measure, Operation, expression_text
from gcsplan.model.joints import state_mate
from gcsplan.model.measures import MEASURES
from gcsplan.model.predicates import PREDICATES
from gcsplan.model.statements import Comparison, Constraint, constraint_id
from gcsplan.model.system import Limit, Role
from gcsplan.numeric.roles import DISTANCE

_DIMENSION = Role.DIMENSION


def state(b: Builder, constraint: Constraint) -> None:
    """Add the equations and conditions of one constraint to the system."""
    name = constraint_id(constraint)
    b.system.constraints.append(name)
    b.begin(name, constraint.line)
    if isinstance(constraint, Comparison):
        _compare(b, constraint)
    elif not (b.frames and state_mate(b, constraint)):
        b.apply(PREDICATES, constraint.name, constraint.objects)


def _compare(b: Builder, comparison: Comparison) -> None:
    left, right = comparison.left, comparison.right
    if comparison.relation != "=":
        user_equations.bound(b, left, comparison.relation, right)
        return
    if not isinstance(left, Measure) and (isinstance(right, Measure) or b.is_constant(left)):
        left, right = right, left
    width = None if comparison.tolerance is None else deviations.width(b, comparison.tolerance)
    default = b.tolerance if comparison.tolerance is None or width is not None else None
    if b.is_constant(right):
        _dimension(b, left, right, width, default)
        return
    difference = Operation("-", (left, right))
    if width is not None or (default is not None and deviations.is_offset(b, difference)):
        _dimension(b, difference, 0.0, width, default)
    elif isinstance(left, Measure):
        user_equations.relate(b, left, right)
    else:
        user_equations.equate(b, left, right)


def _dimension(b: Builder, left: Expr, right: Expr, width: int | None, default: int | None) -> None:
    """State that `left` equals the constant `right`.

    `width` is the register of the constraint's own tolerance, and `default` that of the file's.
    """
    b.role = _DIMENSION
    if isinstance(left, Measure):
        _measure_dimension(b, left, right, width, default)
    elif isinstance(left, Coordinate):
        _coordinate_dimension(b, left, right, width, default)
    else:
        _expression_dimension(b, left, right, width, default)


def _measure_dimension(
    b: Builder, left: Measure, right: Expr, width: int | None, default: int | None
) -> None:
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
    if width is not None:
        measured = deviations.tolerant_form(b, left, measured, value, width)
    if incidence and (width is None or low > -inf):
        # These equations serve this value alone, so any other needs another plan.
        low = high = value
    if incidence and width is None:
        b.role = Role.INCIDENCE
        incidence(b, *measured.objects)
    elif not dimension.settable:
        _equate_as_written(b, left, right, width, default)
    elif width is None and default is None:
        b.equate(measured, register)
    else:
        b.equate(measured, deviations.with_deviation(b, register))
        deviations.add_tolerance(b, left, width, default, measured)
    is_computed = register in b.system.labels or register in b.system.foldings
    if is_computed and (low > -inf or high < inf):
        b.system.limits.append(Limit(register, low, high, b.owners[0], expression_text(left)))


def _coordinate_dimension(
    b: Builder, left: Coordinate, right: Expr, width: int | None, default: int | None
) -> None:
    is_exact = width is None and default is None
    given = b.constant(right, DISTANCE, b.system.origin[left.axis])
    if not is_exact:
        given = deviations.with_deviation(b, given)
    b.equation(r.same, user_equations.coordinate(b, left), given, invariant=False)
    if not is_exact:
        deviations.add_tolerance(b, left, width, default)


def _expression_dimension(
    b: Builder, left: Expr, right: Expr, width: int | None, default: int | None
) -> None:
    """State that a var or an operation is constant. An operation that is 0 is an incidence."""
    is_offset = default is not None and deviations.is_offset(b, left)
    if width is None and isinstance(left, Operation) and b.value_of(right) == 0 and not is_offset:
        b.role = Role.INCIDENCE
        _equate_as_written(b, left, right, None, None)
    else:
        _equate_as_written(b, left, right, width, default)


def _equate_as_written(
    b: Builder, left: Expr, right: Expr, width: int | None, default: int | None
) -> None:
    """State the user's own equation, with a deviation if a tolerance applies to it."""
    if width is None and (default is None or not deviations.is_length(b, left)):
        user_equations.equate(b, left, right)
    else:
        user_equations.equate_to(b, left, deviations.with_deviation(b, b.constant(right)))
        deviations.add_tolerance(b, left, width, default)


_OUT_OF_RANGE = {
    "distance": "use signed_distance or coordinates for a distance with a side",
    "angle": "use signed_angle for an angle with a sense",
}


def range_text(low: float, high: float) -> str:
    """The range of a measure in words, to follow "it is"."""
    if high < inf:
        return f"between {low:g} and {high:g}"
    return "always positive" if low > 0 else "never negative"
