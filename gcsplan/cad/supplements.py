"""Statements that a CAD program applies only as far as its other constraints leave room.

Which those are is decided as it decides, by ranks at the saved figure.
"""

from __future__ import annotations

from collections.abc import Collection

from gcsplan.analysis.figure import witness_as_drawn
from gcsplan.errors import InputError
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Statements
from gcsplan.numeric.elimination import Echelon

# A statement that holds its freedom more weakly waits, in case a later one holds that firmly.
_FIRM = 0.1


def independent(statements: Statements, optional: Collection[str] = ()) -> tuple[int, set[str]]:
    """The rank of the equations, and the `optional` constraints that add to it, the last first."""
    try:
        system, _ = lower(statements)
    except InputError:
        return 0, set(optional)
    witness = witness_as_drawn(system)
    echelon, waiting, kept = Echelon(witness.tolerance, float), [], set()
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
