"""Whether a problem has no solution only because its numbers were rounded when they were typed."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from gcsplan.diagnosis.misfit import Misfit
from gcsplan.errors import InputError
from gcsplan.model.expressions import Expr, Name, Operation, Quantity
from gcsplan.model.statements import Comparison, Constraint, Statements
from gcsplan.model.system import ToleranceKind
from gcsplan.numeric import tolerances as limits

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A whole number with fewer significant digits was chosen, and not measured.
_MEASURED_DIGITS = 3
# Of a unit in the last place. Two numbers that differ by one such unit are not the same.
_ROUNDED_BY = 0.499
# A number with more digits was computed, and has only the rounding of floats.
_MOST_DIGITS = 12


def tolerance_for_rounding(statements: Statements, values: Mapping[str, float]) -> float | None:
    """A `tolerance` that accepts a figure whose dimensions all round to the typed ones, if any."""
    lines = statements.source.split("\n")

    def as_rounded(each: Constraint) -> Constraint:
        if not isinstance(each, Comparison) or each.relation != "=" or each.tolerance is not None:
            return each
        widths = [rounding_of(side, each.line) for side in (each.right, each.left)]
        return replace(each, tolerance=widths[0] or widths[1])

    def rounding_of(expr: Expr, line: int) -> Expr | None:
        """How far a typed number, or a param that is one, may have been rounded."""
        if isinstance(expr, Name) and expr.name in statements.params:
            param = statements.params[expr.name]
            if expr.name in values:
                return _last_place(values[expr.name], repr(values[expr.name]).removesuffix(".0"))
            return rounding_of(param.value, param.line)
        if isinstance(expr, Quantity):
            width = _last_place(expr.value, lines[line - 1])
            return None if width is None else replace(expr, value=width)
        if isinstance(expr, Operation) and expr.operator == "-" and len(expr.operands) == 1:
            return rounding_of(expr.operands[0], line)
        return _last_place(expr, lines[line - 1]) if isinstance(expr, float) else None

    rounded = tuple(map(as_rounded, statements.constraints))
    if rounded == statements.constraints:
        return None
    try:
        misfit = Misfit(replace(statements, constraints=rounded, tolerance=None), values)
    except InputError:
        return None
    part = misfit.trial.part
    reached = part.fitted(misfit.x)
    if reached.worst > limits.TOLERANCE or not part.admits(reached.x):
        return None
    adjustment, needed = part.adjustment, 0.0
    for k, deviation in enumerate(adjustment.deviations(reached.x).tolist()):
        kind = adjustment.tolerances[k].kind
        if kind is ToleranceKind.ANGLE:
            deviation = math.radians(deviation) * adjustment.arm(k, reached.x)
        elif kind is ToleranceKind.NUMBER and abs(deviation) > limits.TOLERANCE:
            # No `tolerance` reaches such an equation.
            return None
        needed = max(needed, abs(deviation))
    return _rounded_up(needed) if needed > limits.ROUNDING * misfit.trial.size else None


def _last_place(value: float, text: str) -> float | None:
    """How far a number may be from the one that is typed in this text; None if that is exact."""
    if not value or float(f"{value:.{_MOST_DIGITS}g}") != value:
        return None
    typed = [word for word in _NUMBER.findall(text.partition("#")[0]) if float(word) == abs(value)]
    if not typed:
        return None
    _, digits, exponent = Decimal(typed[-1]).as_tuple()
    assert isinstance(exponent, int)
    significant = len("".join(map(str, digits)).rstrip("0"))
    if exponent >= 0 and significant < _MEASURED_DIGITS:
        return None
    return _ROUNDED_BY * 10.0**exponent


def _rounded_up(number: float) -> float:
    """A number rounded up to 1, 2 or 5 times a power of ten, with some room."""
    power = math.floor(math.log10(number))
    candidates = [float(f"{digit}e{power}") for digit in (2, 5, 10, 20)]
    return next(each for each in candidates if each > 1.01 * number)
