"""What is known to run along an axis makes every equation about it linear in coordinates."""

from __future__ import annotations

from collections.abc import Hashable

from gcsplan.model import residuals as r
from gcsplan.model.selections import reading, split_off, with_residual
from gcsplan.model.system import ONE, PLANE_AXES, Equation, Kind, Registers, System
from gcsplan.numeric.formula import Number
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.rational import decimal, rational_outputs
from gcsplan.planner.presolve.chords import halve_chords
from gcsplan.planner.presolve.restatement import Restatement

_MOST_PASSES = 30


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
    """Write in coordinates the equations on spans that are known to be horizontal or vertical."""
    alignment = _Alignment(draft)
    has_literals = alignment.join_stated()
    if draft.aligned or has_literals:
        alignment.propagate()
        alignment.linearise()
        halve_chords(draft, alignment.axis)


class _Alignment:
    """The classes of coordinates that are known to be equal, and what follows from them."""

    def __init__(self, draft: Restatement) -> None:
        self._draft = draft
        self._equal: Partition[int] = Partition()
        self._joined: set[int] = set()

    def _join(self, x: int, y: int) -> None:
        self._equal.join(x, y)
        self._joined.update((x, y))

    def join_stated(self) -> bool:
        """Join the coordinates that the basis equates. Returns whether any equals a literal."""
        draft, system = self._draft, self._draft.work.system
        literals: dict[Hashable, int] = {}
        for equation in with_residual(draft.basis, (r.same,)):
            if equation.nodes[0].kind is Kind.POINT:
                x, y = equation.slots
                if not system.node_of[y] and y not in system.labels:
                    # Equal numbers in the file stay equal: only params can be set.
                    y = literals.setdefault(_as_written(system, y), y)
                self._join(x, y)
                draft.aligned |= len(equation.nodes) == 2
        return bool(literals)

    def axis(self, a: Registers, b: Registers) -> int | None:
        """The axis that the direction from `a` to `b` runs along."""
        find = self._equal.find
        for along, across in ((0, 1), (1, 0)):
            is_level = find(a[across]) == find(b[across])
            if is_level and find(a[along]) != find(b[along]) and self._draft.is_apart(a, b):
                return along
        return None

    def propagate(self) -> None:
        """Align every span that is parallel or perpendicular to an aligned one."""
        angles = with_residual(self._draft.basis, (r.parallel, r.perpendicular))
        forms = dict(zip(angles, angles))
        for _ in range(_MOST_PASSES):
            before = forms.copy()
            # Alternate ends, so that a chain unrolls whichever way it was written.
            for angle in angles + angles[::-1]:
                forms[angle] = self._as_equality(forms[angle])
            if forms == before:
                break
        self._draft.restate(forms)

    def _as_equality(self, equation: Equation) -> Equation:
        if equation.residual in (r.parallel, r.perpendicular):
            ends = equation.arguments
            for known, (c, d) in ((ends[:2], ends[2:]), (ends[2:], ends[:2])):
                along = self.axis(*known)
                if along is not None:
                    k = along if equation.residual is r.perpendicular else 1 - along
                    self._join(c[k], d[k])
                    return self._draft.replacement(equation, r.same, d[k], c[k], invariant=False)
        return equation

    def linearise(self) -> None:
        """Restate the lengths, offsets, mirrors and angles that have an aligned span."""
        basis = self._draft.basis
        others, distances = split_off(basis, set(with_residual(basis, (r.distance,))))
        candidates = reading(distances, self._joined) + others
        self._draft.restate({equation: self._linear(equation) for equation in candidates})

    def _linear(self, equation: Equation) -> Equation:
        draft, axis = self._draft, self.axis
        residual, arguments = equation.residual, equation.arguments
        if residual is r.distance and (k := axis(*arguments[:2])) is not None:
            a, b, length = arguments
            return self._apart(equation, b[k], a[k], length)
        if residual is r.beside and (k := axis(*arguments[1:3])) is not None:
            p, a, _, side, length = arguments
            if side == ONE:
                # Which side is left depends on which way the line turns out to run.
                draft.guards.append(equation)
            return self._apart(equation, p[1 - k], a[1 - k], length)
        if residual is r.mirrored_over and (k := axis(*arguments[2:])) is not None:
            p, q, a, _ = arguments
            return draft.replacement(
                equation, r.halfway, a[1 - k], p[1 - k], q[1 - k], invariant=False
            )
        if residual is r.turned:
            ends = list(arguments[:4])
            for i in (0, 2):
                if (k := axis(*ends[i : i + 2])) is not None:
                    ends[i : i + 2] = draft.pointing(PLANE_AXES[k], *ends[i : i + 2])
                    return draft.replacement(
                        equation, r.turned, *ends, *arguments[4:], invariant=False
                    )
        return equation

    def _apart(self, equation: Equation, x: int, y: int, length: int) -> Equation:
        side = self._draft.work.side(_agreeing, x, y, length)
        return self._draft.replacement(equation, r.apart_by, x, y, side, length, invariant=False)
