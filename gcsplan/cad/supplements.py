"""Ranks at the saved figure, for statements that apply only where others leave a freedom.

A CAD program decides in the same way which of those to apply.
"""

from __future__ import annotations

from collections.abc import Collection

from gcsplan.analysis.figure import witness_as_drawn
from gcsplan.errors import InputError
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Statements
from gcsplan.numeric.elimination import Echelon

# A statement with a smaller pivot waits for a second pass, in case another removes its freedom
# with a larger one.
_FIRM = 0.1


def rank_and_independent(
    statements: Statements, optional: Collection[str] = ()
) -> tuple[int, set[str]]:
    """The rank of the equations, and the labels of the `optional` constraints that add to it.

    The optional ones are tried last, and in reverse order.
    """
    try:
        system, _ = lower(statements)
    except InputError:
        return 0, set(optional)
    witness = witness_as_drawn(system)
    echelon = Echelon(witness.tolerance, float)
    waiting = []
    kept = set()
    for equation in system.equations:
        if equation.owners and equation.owners[0] in optional:
            waiting.append(equation)
        else:
            echelon.add(witness.row(equation))
    for least in (_FIRM, witness.tolerance):
        for equation in [each for each in reversed(waiting) if each.owners[0] not in kept]:
            rest = echelon.reduce(witness.row(equation))
            if max([abs(x.real) for x in rest.values()], default=0) > least and echelon.keep(rest):
                kept.add(equation.owners[0])
    return len(echelon), kept
