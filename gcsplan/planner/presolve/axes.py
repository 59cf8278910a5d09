"""What is known to run along an axis makes every equation about it linear in coordinates."""

from __future__ import annotations

from collections.abc import Hashable

from gcsplan.model import residuals as r
from gcsplan.model.system import ONE, ZERO, Equation, Kind, Registers, System
from gcsplan.numeric.formula import Number
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.rational import decimal, rational_outputs
from gcsplan.planner.presolve.chords import halve_chords
from gcsplan.planner.presolve.restatement import Restatement

_MOST_PASSES = 30
_UNIT = ((ONE, ZERO), (ZERO, ONE))


def _agreeing(x: Number, y: Number, length: Number) -> Number:
    return (x - y) * length


def _as_written(system: System, register: int) -> Hashable:
    """The same for two constants only if they are equal, and not merely rounded alike."""
    value = system.values[register]
    if register not in system.foldings:
        return value
    formula, inputs, literals, outputs = system.foldings[register]
    if inputs or len(outputs) > 1:
        return value, register
    (exact,) = rational_outputs(formula, [*map(decimal, literals)])
    return value if exact == decimal(value) else (value, exact or (formula, literals))


def align(draft: Restatement) -> None:
    level: Partition[int] = Partition()
    system = draft.work.system
    literals: dict[Hashable, int] = {}
    levelled: set[int] = set()
    for equation in draft.basis:
        if equation.residual is r.same and equation.nodes[0].kind is Kind.POINT:
            x, y = equation.slots
            if not system.node_of[y] and y not in system.labels:
                # Equal numbers in the file stay equal: only params can be set.
                y = literals.setdefault(_as_written(system, y), y)
            level.join(x, y)
            levelled.update((x, y))
            draft.aligned |= len(equation.nodes) == 2
    if not draft.aligned and not literals:
        return

    def axis(a: Registers, b: Registers) -> int | None:
        """The axis that the direction from `a` to `b` runs along."""
        for along in (0, 1):
            if level.find(a[1 - along]) == level.find(b[1 - along]) and is_apart(a, b, along):
                return along
        return None

    def is_apart(a: Registers, b: Registers, along: int) -> bool:
        return level.find(a[along]) != level.find(b[along]) and draft.is_apart(a, b)

    def square(equation: Equation) -> Equation:
        if equation.residual in (r.parallel, r.perpendicular):
            ends = equation.arguments
            for known, (c, d) in ((ends[:2], ends[2:]), (ends[2:], ends[:2])):
                along = axis(*known)
                if along is not None:
                    k = along if equation.residual is r.perpendicular else 1 - along
                    level.join(c[k], d[k])
                    levelled.update((c[k], d[k]))
                    return draft.like(equation, r.same, d[k], c[k], invariant=False)
        return equation

    def linear(equation: Equation) -> Equation:
        residual, arguments = equation.residual, equation.arguments
        if residual is r.distance and (k := axis(*arguments[:2])) is not None:
            return apart(equation, arguments[1][k], arguments[0][k], arguments[2])
        if residual is r.beside and (k := axis(*arguments[1:3])) is not None:
            if arguments[3] == ONE:
                # Which side is left depends on which way the line turns out to run.
                draft.guards.append(equation)
            return apart(equation, arguments[0][1 - k], arguments[1][1 - k], arguments[4])
        if residual is r.mirrored_over and (k := axis(*arguments[2:])) is not None:
            p, q, a, _ = arguments
            return draft.like(equation, r.halfway, a[1 - k], p[1 - k], q[1 - k], invariant=False)
        if residual is r.turned:
            ends = list(arguments[:4])
            for i in (0, 2):
                if (k := axis(*ends[i : i + 2])) is not None:
                    ends[i : i + 2] = draft.pointing(_UNIT[k], *ends[i : i + 2])
                    return draft.like(equation, r.turned, *ends, *arguments[4:], invariant=False)
        return equation

    def apart(equation: Equation, x: int, y: int, length: int) -> Equation:
        side = draft.work.side(_agreeing, x, y, length)
        return draft.like(equation, r.apart_by, x, y, side, length, invariant=False)

    basis = draft.basis
    angles = [i for i, e in enumerate(basis) if e.residual in (r.parallel, r.perpendicular)]
    for _ in range(_MOST_PASSES):
        before = basis.copy()
        # Alternate ends, so that a chain unrolls whichever way it was written.
        for i in angles + angles[::-1]:
            basis[i] = square(basis[i])
        if basis == before:
            break
    draft.basis = [
        e if e.residual is r.distance and levelled.isdisjoint(e.slots) else linear(e) for e in basis
    ]
    halve_chords(draft, axis)
