"""What is special to a solution: whether it is singular, and how it can really move."""

from __future__ import annotations

from typing import NamedTuple

from gcsplan.analysis.singularities import deformations, flat_points, special_circuits
from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.words import listed

_MOST_WARNINGS = 5


class Special(NamedTuple):
    """The ways in which a solved figure can really deform, and warnings of what is singular."""

    mobility: int
    warnings: list[str]


def examine(structure: Structure, solved: Witness) -> Special:
    """What is special to a solution, beside the generic problem."""
    circuits = special_circuits(structure, solved)
    if not circuits:
        return Special(structure.dof, [])
    mobility, strained = deformations(solved, len(circuits))
    position = {name: i for i, name in enumerate(structure.system.constraints)}
    warnings = []
    for circuit in circuits[:_MOST_WARNINGS]:
        owners = sorted({owner for e in circuit for owner in e.owners}, key=position.__getitem__)
        names = listed(owners) or "the definitions of its objects"
        if corners := flat_points(solved, circuit):
            shape = "triangle" if len(corners) == 3 else "tetrahedron"
            what = f"the solution is singular: the {shape} {', '.join(corners)} is flat ({names})"
        elif mobility > structure.dof and strained.isdisjoint(circuit):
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
    return Special(mobility, list(dict.fromkeys(warnings)))
