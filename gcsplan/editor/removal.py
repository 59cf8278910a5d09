"""What goes with the things that are removed from a problem."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

from gcsplan.errors import Complaint, InputError
from gcsplan.language import normalise_name
from gcsplan.model.statements import (
    Constraint,
    Declaration,
    Param,
    Statements,
    constraint_id,
    names_in,
)


def with_dependents(
    statements: Statements, given: Sequence[str]
) -> tuple[set[str], list[Constraint]]:
    """All that goes with the names `given`: objects, params and measures, and then constraints.

    A name is taken for a constraint's id if it is one. Raises `InputError`.
    """
    names = list(map(normalise_name, given))
    wanted = set(names)
    # Looking at labels and lines first spares working out the id of every constraint.
    numbers = {name.removeprefix("line ") for name in names}
    lines = {int(number) for number in numbers if number.isdecimal() and len(number) < 20}
    constraints = [
        each
        for each in statements.constraints
        if (each.label in wanted or each.line in lines) and constraint_id(each) in wanted
    ]
    gone = wanted.difference(map(constraint_id, constraints))
    if not gone:
        return gone, constraints
    declared: dict[str, Declaration | Param] = {**statements.params, **statements.objects}
    declared |= statements.measures
    if unknown := [name for name in names if name in gone and name not in declared]:
        name = unknown[0]
        close = get_close_matches(name, [*declared, *map(constraint_id, statements.constraints)], 1)
        mend = f"did you mean {close[0]}?" if close else "give a label, `line 12` or a name"
        raise InputError(Complaint(f"there is no constraint or object {name} to remove", mend))
    # Each comes after what it uses. A second pass finds the objects declared before their points.
    for _ in range(2):
        for name, item in declared.items():
            if not gone.isdisjoint(names_in(item)):
                gone.add(name)
    if statements.tolerance and not gone.isdisjoint(names_in(statements.tolerance)):
        raise InputError(Complaint("the problem's tolerance uses what is to be removed"))
    return gone, [
        each
        for each in statements.constraints
        if constraint_id(each) in wanted or not gone.isdisjoint(names_in(each))
    ]
