"""The values that would settle a conflict. Each is read off a figure that has it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.analysis.figure import gauges, reading
from gcsplan.diagnosis.loop_closure import Mismatch, mismatch
from gcsplan.diagnosis.trial import Trial
from gcsplan.model.expressions import (
    Coordinate,
    Expr,
    Measure,
    Name,
    Operation,
    expression_text,
    leaves,
)
from gcsplan.model.statements import Comparison, Constraint, Statements, constraint_id
from gcsplan.numeric import tolerances as limits
from gcsplan.numeric.arrays import Floats


class Mend(NamedTuple):
    """A value that would settle a conflict.

    Without `constraint`, the others make `measure` equal `forced`; it asks for `given`.
    """

    constraint: str
    measure: str
    forced: float
    given: float


class Advice(NamedTuple):
    """A conflict's `mends`, and the members whose removal was tried and is `no_help`.

    A conflict among joints has a `mismatch`.
    """

    mends: tuple[Mend, ...] = ()
    no_help: frozenset[str] = frozenset()
    mismatch: Mismatch | None = None


def advise(trial: Trial, names: Sequence[str], first: Sequence[str]) -> Advice:
    """Advice on the conflict of `names`, from fits without each member that states a number.

    Those in `first` come first, then dimensions, latest in the file first.
    """
    trial = trial.drawn()
    statements, wanted = trial.statements, set(names)
    members = [c for c in reversed(statements.constraints) if constraint_id(c) in wanted]
    members.sort(key=lambda c: (constraint_id(c) not in first, not isinstance(c, Comparison)))
    stated = [(c, sides) for c in members if (sides := _sides(c, statements))]
    if any(isinstance(c, Comparison) for c, _ in stated):
        stated = [(c, sides) for c, sides in stated if isinstance(c, Comparison)]
    most = limits.MENDED_MEMBERS if len(names) <= limits.SMALL_SET else limits.SUSPECTS
    tried = {constraint_id(c): sides for c, sides in stated[:most]}
    no_help = frozenset([name for name in tried if trial.fit_without(name) is None])
    return Advice(tuple(_mends(trial, tried)), no_help, mismatch(trial, names))


def _mends(trial: Trial, tried: dict[str, tuple[Expr, Expr]]) -> Iterator[Mend]:
    """A mend for each member whose value is forced: a perturbed figure, fitted anew, keeps it."""
    measures = [side for sides in tried.values() for side in sides]
    system, equations = gauges(
        trial.statements, trial.values, measures, trial.parallel, constrained=True
    )
    part = trial.part
    rng = np.random.default_rng(0)

    def read(x: Floats, number: int) -> Floats:
        system.values = part.scatter(x, system.values)
        both_sides = equations[2 * number : 2 * number + 2]
        return np.array([reading(system, gauge) for gauge in both_sides])

    for number, (name, sides) in enumerate(tried.items()):
        x = trial.fit_without(name)
        rest = trial.without([name], keeps_lengths=True)
        if x is None or not rest.admits(x):
            continue
        weights = part.manifold.weights
        perturbed = x.copy()
        perturbed[: len(weights)] += limits.PROBE * weights * rng.uniform(-1, 1, len(weights))
        values = read(x, number)
        size = np.abs(values).max()
        change = read(rest.manifold.project(perturbed).x, number) - values
        forced, given = values.tolist()
        is_forced = np.abs(change).max() <= limits.SAME * size
        if is_forced and abs(forced - given) > limits.TOLERANCE * size:
            if abs(forced) <= limits.TOLERANCE * min(trial.size, 1.0):
                forced = 0.0
            # Fifteen digits would show the solver's rounding.
            shown = [float(f"{value:.12g}") + 0.0 for value in (forced, given)]
            yield Mend(name, expression_text(sides[0]), *shown)


def _sides(constraint: Constraint, statements: Statements) -> tuple[Expr, Expr] | None:
    """What a constraint measures, and what it wants that to be."""
    if isinstance(constraint, Comparison):
        left, right = constraint.left, constraint.right
        for measure, value in ((left, right), (right, left)):
            if not all(
                isinstance(x, Name) and x.name in statements.params for x in leaves(measure)
            ):
                return measure, value
        return None
    name, objects = constraint.name, constraint.objects
    declared = [statements.objects[each] for each in objects]
    kinds = {each.kind for each in declared}
    flat = kinds <= {"point", "line", "segment", "plane"}
    if name in ("coincident", "on", "incident") and flat and "point" in kinds:
        return Measure("distance", objects), 0.0
    if name in ("parallel", "perpendicular"):
        return Measure("angle", objects), 0.0 if name == "parallel" else 90.0
    if name == "equal":
        size = "length" if flat else "radius"
        return Measure(size, objects[:1]), Measure(size, objects[1:])
    if name in ("horizontal", "vertical") and len(ends := declared[0].points or objects) > 1:
        axis = 1 if name == "horizontal" else 0
        tail, head = (Coordinate(end, axis) for end in ends)
        return Operation("-", (head, tail)), 0.0
    return None
