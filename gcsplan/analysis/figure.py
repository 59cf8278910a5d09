"""A problem at one particular figure: its measures there, and its Jacobian."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.analysis.structure import Structure
from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.sizes import SMALL_PERTURBATION, figure_sizes
from gcsplan.model.expressions import Expr
from gcsplan.model.lowering import lower
from gcsplan.model.statements import Comparison, Declaration, Statements
from gcsplan.model.system import Equation, System
from gcsplan.model.views import Pair
from gcsplan.numeric.kernels import outputs_at

Figure = Mapping[str, Any]

# A double root is found to half the digits.
_TOLERANCE = 3e-7


def drawn_as(statements: Statements, figure: Figure, reach: float) -> Statements:
    """The statements with a solution as their sketch. Free lines are drawn `reach` long."""
    objects = dict(statements.objects)
    for name, declaration in statements.objects.items():
        if not declaration.body:
            sketch = sketch_of(declaration, figure, reach)
            objects[name] = replace(declaration, sketch=sketch, start=())
    return replace(statements, objects=objects)


def sketch_of(declaration: Declaration, figure: Figure, reach: float) -> tuple[float, ...]:
    """The numbers that draw one object, which no body carries, as it is in a figure."""
    name = declaration.name
    numbers: Any = []
    if declaration.kind in ("point", "var"):
        numbers = figure[name]
    elif declaration.kind in ("circle", "sphere", "cylinder"):
        numbers = figure[name]["radius"]
    elif declaration.kind == "body":
        position, rotation = figure[name]["position"], figure[name]["rotation"]
        # A pose is drawn by its z and x axes, or in the plane by its x axis.
        axes = rotation.T
        numbers = [position, axes[2], axes[0]] if len(position) == 3 else [position, axes[0]]
    elif not declaration.points:
        base, vector = figure[name].values()
        numbers = [base, vector if declaration.kind == "plane" else base + reach * vector]
    return tuple(np.ravel(numbers).tolist())


def gauges(
    statements: Statements,
    values: Mapping[str, float],
    measures: Sequence[Expr],
    parallel: frozenset[Pair] = frozenset(),
    constrained: bool = False,
) -> tuple[System, list[Equation]]:
    """A system, and for each measure an equation in it whose residual is the measure's value.

    The system has the problem's own registers. If `constrained`, it has the problem's constraints
    too, and so its helpers.
    """
    asked = tuple(Comparison(each, ">=", 0.0, f"#{i}") for i, each in enumerate(measures))
    stated = statements.constraints if constrained else ()
    system, _ = lower(replace(statements, constraints=(*stated, *asked)), values, parallel)
    last = {condition.owners: condition for condition in system.conditions}
    return system, [last[(each.label,)] for each in asked]


def reading(system: System, gauge: Equation) -> float:
    """A gauge's value at the sketch; NaN where it has none."""
    try:
        return outputs_at(gauge.formula, gauge.slots, system.values)[0]
    except (ArithmeticError, ValueError):
        return math.nan


def witness_at(structure: Structure, drawn: Statements) -> Witness:
    """The sketch of `drawn`, special as it may be, in the place of a generic witness."""
    return witness_of(structure, lower(drawn, structure.values, structure.parallel)[0])


def witness_at_reference(structure: Structure, reference: list[float]) -> Witness:
    """`witness_at` for the structure's reference figure, which needs no new lowering."""
    system = structure.system.copy()
    system.values = reference.copy()
    return witness_of(structure, system)


def witness_of(structure: Structure, system: System) -> Witness:
    """`witness_as_drawn` for a lowering of the structure's problem, at its `values`."""
    return witness_as_drawn(system, structure.witness.tolerance)


def witness_as_drawn(system: System, tolerance: float = 0.0) -> Witness:
    """A system's `values`, which must be a solution, in the place of a generic witness."""
    sizes = figure_sizes(system, system.values, exact=True)
    tolerance = max(tolerance, _TOLERANCE)
    perturbed = sizes.perturb(system.values, SMALL_PERTURBATION, random.Random(0))
    return Witness.at_figure(system, system.values, sizes.scale, tolerance, perturbed)
