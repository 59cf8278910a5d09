"""Large edits of a sketch's dimensions, which must not flip it."""

from dataclasses import replace

import numpy as np
import oracle

import gcsplan
from gcsplan.api.problem import from_statements
from gcsplan.model.expressions import Coordinate, Measure, Name, Operation, leaves
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Comparison, Param, Predicate
from gcsplan.numeric.batch import Batch
from gcsplan.numeric.least_squares import project

ANGLES = ("angle", "signed_angle")


def dimensions(statements):
    """The constraints that set something measured against a constant other than zero."""
    drawn = oracle.sketch_objects(statements)
    for constraint in statements.constraints:
        if isinstance(constraint, Comparison) and constraint.relation == "=":
            given = all(
                isinstance(x, Name) and x.name in statements.params
                for x in leaves(constraint.right)
            )
            if given and oracle.measure(constraint.right, statements, drawn) != 0:
                yield constraint


def is_length(constraint):
    measured = [x for x in leaves(constraint.left) if isinstance(x, Measure | Coordinate)]
    ratio = isinstance(constraint.left, Operation) and constraint.left.operator == "/"
    return not ratio and not any(isinstance(x, Measure) and x.name in ANGLES for x in measured)


def times(expr, name):
    return Operation("*", (expr, Name(name)))


def with_factors(statements, factor_of, objects=None):
    """The problem with some constraints' values multiplied by params, all 1 as yet."""
    constraints = tuple(
        replace(c, right=times(c.right, factor_of[c])) if c in factor_of else c
        for c in statements.constraints
    )
    params = {
        **statements.params,
        **{name: Param(name, 1.0) for name in ("k_", *factor_of.values())},
    }
    return from_statements(
        replace(
            statements,
            constraints=constraints,
            params=params,
            objects=objects or statements.objects,
        )
    )


def positions(statements, solution):
    return np.array([solution[n] for n, each in statements.objects.items() if each.kind == "point"])


def alike(first, second):
    return np.abs(first - second).max() <= 1e-6 * (np.abs(second).max() or 1.0)


def scales_without_flips(problem):
    """With one plan and new values, and with a new plan from the old sketch."""
    statements = problem._statements
    held = {
        n
        for c in statements.constraints
        if isinstance(c, Predicate) and c.name == "fix"
        for n in c.objects
    }
    held |= {point for name in held for point in statements.objects[name].points}
    objects = {
        name: replace(each, sketch=tuple(times(x, "k_") for x in each.sketch))
        if name in held
        else each
        for name, each in statements.objects.items()
    }
    scaled = with_factors(
        statements, {c: "k_" for c in dimensions(statements) if is_length(c)}, objects
    )
    plan = gcsplan.decompose(scaled)
    try:
        base = positions(statements, plan.solve())
        for k in (10, 0.1):
            solutions = [plan.solve({"k_": k})]
            if not any(np.any(statements.objects[name].sketch) for name in held):
                solutions.append(gcsplan.decompose(scaled.with_values({"k_": k})).solve())
            if not all(alike(positions(statements, each), k * base) for each in solutions):
                return False
    except gcsplan.NoSolution:
        return False
    return True


def jump_matches_steps(problem, most=3, count=100):
    """For a few dimensions: one jump of 20%, against a figure that is followed by small steps.

    The steps are taken by a plain Gauss–Newton method from the last figure, so they owe nothing to
    the plan's stored signs. A dimension is passed over if they meet a singularity or a dead end.
    """
    statements = problem._statements
    chosen = list(dimensions(statements))
    for number, constraint in enumerate(chosen[:: max(len(chosen) // most, 1)][:most]):
        edited = with_factors(statements, {constraint: "k_"})
        final = 1.2 if number % 2 else 0.8
        followed = follow(edited, np.linspace(1, final, count + 1)[1:])
        if followed is not None:
            try:
                jumped = gcsplan.decompose(edited).solve({"k_": final})
            except gcsplan.NoSolution:
                yield False
            else:
                yield alike(positions(statements, jumped), followed)


def follow(problem, factors):
    """The points after Gauss–Newton steps through these values of `k_`; None if a step fails."""
    system, _ = lower(problem._statements)
    unknowns = [i for node in system.nodes for i in node.registers]
    batch, guards = Batch(system.equations, unknowns), Batch(system.conditions, unknowns)
    strict = np.array([each.relation == ">" for each in system.conditions], bool)
    values = np.array(system.values)
    size = np.abs(values[unknowns]).max() or 1.0
    weights = np.array([size if system.roles[i] == "l" else 1.0 for i in unknowns])
    for factor in factors:
        values[system.params["k_"]] = factor
        for formula, inputs, outputs in system.definitions:
            values[list(outputs)] = formula(*values[list(inputs)].tolist())
        try_from = values[batch.registers]
        x, errors, *_ = project(batch, try_from, weights, limit=15)
        values[batch.registers] = x
        collapsed = (guards.linearise(values[guards.registers])[0][strict] <= 0).any()
        if errors.max() > 1e-12 or collapsed:
            return None
    points = [node.registers for node in system.nodes if node.kind.value == "point"]
    return values[np.array(points)] + system.origin
