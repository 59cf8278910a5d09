"""Some statements of a problem as a problem of their own."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from gcsplan.model.expressions import Name, Operation
from gcsplan.model.statements import Constraint, Param, Predicate, Statements, names_in

# No user can write these: the id of the `fix` of an excerpt's inputs, and a param that they follow.
HOLD, ELSEWHERE = "(inputs)", "(elsewhere)"


def excerpt(
    statements: Statements,
    names: Iterable[str],
    constraints: Sequence[Constraint],
    measures: Collection[str] = (),
) -> Statements:
    """A problem of these objects, constraints and measures, with all that they use."""
    used = [*names, *measures, *[name for each in constraints for name in names_in(each)]]
    used += names_in(statements.tolerance) if statements.tolerance else []
    objects, params, met = statements.objects, statements.params, set[str]()
    for name in used:  # the list grows as it is read
        if name not in met:
            met.add(name)
            used += names_in(objects.get(name) or params.get(name) or statements.measures[name])
    declared = [objects[name] for name in dict.fromkeys(used) if name in objects]
    return replace(
        statements,
        params={name: each for name, each in params.items() if name in met},
        objects={each.name: each for each in sorted(declared, key=lambda each: each.line)},
        constraints=tuple(constraints),
        measures={name: each for name, each in statements.measures.items() if name in met},
    )


def inputs_of(part: Statements, names: Collection[str]) -> list[str]:
    """The objects of an excerpt that it only reads, as they are not among these `names`."""
    own = set(names)
    return [name for name in part.objects if name not in own]


def with_inputs_fixed(part: Statements, inputs: Sequence[str]) -> Statements:
    """An excerpt with its inputs fixed where they are drawn.

    Their sketches follow a param, so that no plan takes their numbers for granted.
    """
    # What a body carries is held with it.
    inputs = [name for name in inputs if not part.objects[name].body]
    if not inputs:
        return part
    objects, zero = part.objects.copy(), Name(ELSEWHERE)
    for name in inputs:
        drawn = objects[name].start or objects[name].sketch
        sketch = tuple([Operation("+", (x, zero)) for x in drawn])
        objects[name] = replace(objects[name], sketch=sketch, start=())
    return replace(
        part,
        params=part.params | {ELSEWHERE: Param(ELSEWHERE, 0.0)},
        objects=objects,
        constraints=(Predicate("fix", tuple(inputs), HOLD), *part.constraints),
    )
