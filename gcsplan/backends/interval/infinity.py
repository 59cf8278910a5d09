"""The equations of a block far from the origin, where filtering alone proves no bound.

Unbounded unknowns are written as y / t with the largest |y| equal to 1, and polynomials are
multiplied by t to their degree. If no root has t in [0, 1 / H], then none lies beyond H.
"""

from __future__ import annotations

from functools import cache

from gcsplan.numeric.formula import Formula, Number, power, trace

_HIGHEST_DEGREE = 16


@cache
def homogeneous(formula: Formula, far: tuple[int, ...]) -> Formula | None:
    """`formula` with y for the inputs `far` and t as a last input; None if it is no polynomial."""
    degrees = [int(i in far) for i in range(formula.arity)]
    for operator, *operands in formula.code:
        own = [0] if operator == "const" else [degrees[i] for i in operands]
        if any(own) and operator not in ("add", "sub", "neg", "mul", "div"):
            return None
        if (operator == "div" and own[1]) or sum(own) > 2 * _HIGHEST_DEGREE:
            return None
        degrees.append(sum(own) if operator == "mul" else max(own))

    def rewritten(inputs: list[Number]) -> list[Number]:
        *values, t = inputs
        plain = formula.values(values)
        for at, (operator, *operands) in enumerate(formula.code, formula.arity):
            if not degrees[at]:
                values.append(plain[at])
                continue
            a, b = values[operands[0]], values[operands[-1]]
            if operator in ("add", "sub"):
                a, b = (values[i] * power(t, degrees[at] - degrees[i]) for i in operands)
                values.append(a + b if operator == "add" else a - b)
            else:
                values.append(-a if operator == "neg" else a * b if operator == "mul" else a / b)
        return [values[formula.outputs[0]]]

    return trace(formula.arity + 1, rewritten)
