"""A witness: a random figure with a problem's incidences, and nothing else special about it.

Ranks taken there are those of the problem for generic dimensions, with probability 1.
This is Michelucci and Foufou's witness configuration method; `shaking` finds the figure.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from gcsplan.model.residuals import READINGS, Residual
from gcsplan.model.system import FREE, LENGTH, Equation, Node, Role, System, bind
from gcsplan.numeric.batch import Floats, evaluate_rows
from gcsplan.numeric.derivatives import gradient
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import scalar_function

Row = dict[int, float]

USUAL_TOLERANCE = 1e-9
_MOST_RECENT = 10_000


class Witness:
    """`values` for every register. Lengths are measured in `scale`; `tolerance` is the least
    number that is not taken for zero."""

    def __init__(
        self,
        system: System,
        values: list[float],
        scale: float,
        tolerance: float = USUAL_TOLERANCE,
    ) -> None:
        self.system = system
        self.values = values
        self.scale = scale
        self.tolerance = tolerance
        # Set when every figure tried had a line or a radius shrunk to nothing.
        self.doubtful = False
        # Set when the figure has particular dimensions, so that no random point stands for it.
        self.particular = False
        self._rows: dict[Equation, Row] = {}
        self._recent: dict[Equation, Row] = {}

    def on(self, system: System) -> Witness:
        """This witness for a copy of its system, free to grow with it."""
        witness = Witness(system, self.values.copy(), self.scale, self.tolerance)
        witness._rows, witness.particular = self._rows, self.particular
        return witness

    @cached_property
    def bound(self) -> set[Node]:
        """The nodes that an incidence or a definition is about."""
        return {n for e in self.system.equations if e.role <= Role.INCIDENCE for n in e.nodes}

    def weight(self, register: int) -> float:
        return weight(self.system, register, self.scale)

    def row(self, equation: Equation) -> Row:
        """An equation's gradient by its unknowns, scaled so that its largest entry is 1."""
        row = self._rows.get(equation)
        if row is None and (row := self._recent.get(equation)) is None:
            # A planner makes many equations that it needs only for a moment.
            if len(self._recent) == _MOST_RECENT:
                self._recent.clear()
            row = self._recent[equation] = self.gradient_at(self.values, equation)
        return row

    def gradient_at(self, values: Sequence[float], equation: Equation) -> Row:
        """Like `row`, at any values; empty where there is no gradient."""
        slots, node_of = equation.slots, self.system.node_of
        wanted = tuple([i for i, slot in enumerate(slots) if node_of[slot]])
        inputs = [values[slot] for slot in slots]
        try:
            if is_read(equation):
                reading, _ = bind(READINGS[equation.residual], equation.arguments)
                inputs[-len(reading.outputs) :] = scalar_function(reading)(*inputs)
            _, *slopes = scalar_function(gradient(equation.formula, wanted))(*inputs)
        except (ArithmeticError, ValueError):
            return {}
        row: Row = {}
        for i, slope in zip(wanted, slopes):
            row[slots[i]] = row.get(slots[i], 0.0) + slope * self.weight(slots[i])
        largest = max(map(abs, row.values()), default=0.0)
        return {c: x / largest for c, x in row.items() if abs(x) > self.tolerance * largest}

    def prepare(self, equations: Iterable[Equation], shaken: Sequence[float] = ()) -> None:
        """Take many gradients at once. Those at `shaken` show when one has vanished altogether."""
        values, others = np.array(self.values), np.array(shaken)
        letters = [
            role if node else "c" for role, node in zip(self.system.roles, self.system.node_of)
        ]
        groups: dict[tuple[Formula, str, Residual | None], list[Equation]] = {}
        for equation in equations:
            pattern = "".join(map(letters.__getitem__, equation.slots))
            read = READINGS[equation.residual] if is_read(equation) else None
            groups.setdefault((equation.formula, pattern, read), []).append(equation)
        for (formula, pattern, read), group in groups.items():
            wanted = tuple(i for i, role in enumerate(pattern) if role in "luv")
            table = np.array([equation.slots for equation in group], int)
            inputs = values[table]
            # Picked from the equations' own tuples, so that no register becomes a second object.
            is_wanted = [role in "luv" for role in pattern]
            slots = [tuple(compress(equation.slots, is_wanted)) for equation in group]
            if read:
                reading, _ = bind(read, group[0].arguments)
                inputs[:, -len(reading.outputs) :] = np.nan_to_num(evaluate_rows(reading, inputs))
            weights: Floats = np.array(
                [self.scale if pattern[i] == LENGTH else 1.0 for i in wanted]
            )
            if FREE in pattern:
                weights = np.array([[self.weight(slot) for slot in row] for row in slots])
            entries = _slopes(formula, wanted, inputs) * weights
            largest = np.max(np.abs(entries), axis=1, keepdims=True, initial=0.0)
            usual = largest
            if shaken:
                inputs[:, wanted] = others[table[:, wanted]]
                usual = np.abs(_slopes(formula, wanted, inputs) * weights)
                usual = np.maximum(largest, np.max(usual, axis=1, keepdims=True, initial=0.0))
            entries[np.abs(entries) <= self.tolerance * usual] = 0.0
            entries /= np.where(largest > 0, largest, 1.0)
            for equation, columns, numbers in zip(group, slots, entries.tolist()):
                row = dict(zip(columns, numbers))
                if len(row) < len(columns) or 0.0 in numbers:
                    row = dict.fromkeys(columns, 0.0)
                    for column, number in zip(columns, numbers):
                        row[column] += number
                    row = {c: x for c, x in row.items() if abs(x) > self.tolerance}
                self._rows[equation] = row


def _slopes(formula: Formula, wanted: tuple[int, ...], inputs: Floats) -> Floats:
    slopes = evaluate_rows(gradient(formula, wanted), inputs)[:, 1:]
    return np.where(np.isfinite(slopes), slopes, 0.0)


def is_read(equation: Equation) -> bool:
    """Whether its last argument is to be read off the witness."""
    if equation.residual not in READINGS or equation.relation != "=":
        return False
    return equation.role >= Role.DIMENSION or not isinstance(equation.arguments[-1], int)


def weight(system: System, register: int, scale: float) -> float:
    role = system.roles[register]
    return scale if role == LENGTH else abs(system.values[register]) or 1.0 if role == FREE else 1.0
