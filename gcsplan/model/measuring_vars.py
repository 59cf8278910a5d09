"""Vars that only measure: one equation defines each, and no other constraint uses it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from gcsplan.model.expressions import Expr, Measure, Name, leaves
from gcsplan.model.joints import TURNS
from gcsplan.model.statements import Comparison, Constraint, Param, Statements, objects_of

_SIGNED = "signed_angle", *TURNS


def with_vars_as_measures(statements: Statements, kept: Collection[str] = ()) -> Statements:
    """The statements with such vars as measures, and without their equations.

    Those that are `kept` stay vars.
    """
    objects, measures = statements.objects, statements.measures
    waiting = [name for name, each in objects.items() if each.kind == "var" and name not in kept]
    if not waiting:
        return statements
    weights = {name for each in objects.values() for name in each.weighted_by}
    waiting = [name for name in waiting if name not in weights]
    constraints = dict(enumerate(statements.constraints))
    users: defaultdict[str, set[int]] = defaultdict(set)
    for number, constraint in constraints.items():
        for name in objects_of(constraint):
            users[name].add(number)
    candidates = set(waiting)
    found: dict[str, Param] = {}
    while waiting:
        name = waiting.pop()
        if len(users[name]) != 1:
            continue
        (number,) = users[name]
        if (value := _defining(name, constraints[number], statements)) is not None:
            found[name] = Param(name, value, objects[name].line)
            for other in objects_of(constraints.pop(number)):
                users[other].discard(number)
                if other in candidates:
                    waiting.append(other)
    if not found:
        return statements
    return replace(
        statements,
        objects={name: each for name, each in objects.items() if name not in found},
        constraints=tuple(constraints.values()),
        measures=dict(reversed(found.items())) | measures,
    )


def _defining(name: str, constraint: Constraint, statements: Statements) -> Expr | None:
    """What an equation sets a var to, if that is about the figure."""
    if not isinstance(constraint, Comparison) or constraint.relation != "=":
        return None
    left, right = constraint.left, constraint.right
    if Name(name) not in (left, right):
        return None
    value = right if left == Name(name) else left
    if constraint.tolerance is not None or Name(name) in leaves(value):
        return None
    parts = list(leaves(value))
    if all([isinstance(each, Name) and each.name in statements.params for each in parts]):
        return None
    # A var that is sketched beyond a half turn differs from the measure by whole turns.
    is_signed = any([isinstance(each, Measure) and each.name in _SIGNED for each in parts])
    drawn = statements.objects[name].sketch
    is_wound = any([not (isinstance(x, float) and abs(x) <= 180) for x in drawn])
    return None if is_signed and is_wound else value
