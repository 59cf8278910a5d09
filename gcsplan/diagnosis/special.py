"""Warnings about a solution that is singular or mobile although the generic problem is not."""

from __future__ import annotations

from gcsplan.analysis.figure import witness_at
from gcsplan.analysis.special import Mechanism, flat_points, special_circuits
from gcsplan.analysis.structure import Structure
from gcsplan.model.statements import Statements
from gcsplan.words import listed

_MOST_WARNINGS = 5


def special_warnings(structure: Structure, drawn: Statements) -> list[str]:
    solved = witness_at(structure, drawn)
    circuits = special_circuits(structure, solved)
    if not circuits:
        return []
    mechanism = Mechanism(solved)
    position = {name: i for i, name in enumerate(structure.system.constraints)}
    warnings = []
    for circuit in circuits[:_MOST_WARNINGS]:
        owners = sorted({owner for e in circuit for owner in e.owners}, key=position.__getitem__)
        names = listed(owners) or "the definitions of its objects"
        if corners := flat_points(solved, circuit):
            shape = "triangle" if len(corners) == 3 else "tetrahedron"
            what = f"the solution is singular: the {shape} {', '.join(corners)} is flat ({names})"
        elif mechanism.moves(circuit):
            what = (
                "the figure is mobile, with a freedom that other values would not leave: "
                f"{names} are dependent"
            )
        else:
            what = (
                "the solution is singular, as at a double root: "
                f"a small change to {names} may leave no solution, or two"
            )
        warnings.append(f"with these values {what}")
    if len(circuits) > _MOST_WARNINGS:
        warnings.append("with these values the solution is singular or mobile in further places")
    return list(dict.fromkeys(warnings))
