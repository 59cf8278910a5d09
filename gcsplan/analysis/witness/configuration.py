"""A witness: a random figure with a problem's incidences, and nothing else special about it.

Ranks taken there are those of the problem for generic dimensions, with probability 1.
This is Michelucci and Foufou's witness configuration method; `incidences` finds the figure.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress, repeat
from operator import attrgetter
from typing import Any

import numpy as np

from gcsplan.analysis.witness.kinds import Alike, is_read
from gcsplan.model.holding import fixed_nodes
from gcsplan.model.residuals import READINGS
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
        # The ids of the incidences that no figure was found to have along with the others.
        self.unmet: set[str] = set()
        self._rows: dict[Equation, Row] = {}
        self._recent: dict[Equation, Row] = {}

    @staticmethod
    def at_figure(
        system: System,
        values: list[float],
        scale: float,
        tolerance: float,
        kinds: Iterable[Alike],
        shaken: Sequence[float],
    ) -> Witness:
        """One that is `particular`, and prepared with these `kinds` and `shaken` values."""
        witness = Witness(system, values, scale, tolerance)
        witness.particular = True
        witness.prepare(kinds, shaken)
        return witness

    def on(self, system: System) -> Witness:
        """This witness for a copy of its system, free to grow with it."""
        witness = Witness(system, self.values.copy(), self.scale, self.tolerance)
        witness._rows, witness.particular = self._rows, self.particular
        return witness

    @cached_property
    def bound(self) -> set[Node]:
        """The nodes that an incidence, a definition or a rigid part is about."""
        incidence, fixed = Role.INCIDENCE, self.fixed
        equations = [e for e in self.system.equations if e.role <= incidence]
        return {n for e in equations for n in e.nodes if n not in fixed}

    @cached_property
    def fixed(self) -> set[Node]:
        """The nodes that lie exactly where `fix` holds them."""
        return fixed_nodes(self.system)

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

    def prepare(self, kinds: Iterable[Alike], shaken: Sequence[float] = ()) -> None:
        """Take many gradients at once. Those at `shaken` show when one has vanished altogether."""
        values, others = np.array(self.values), np.array(shaken)
        for equations, table, roles, read in kinds:
            formula, inputs = equations[0].formula, values[table]
            wanted = tuple([i for i, role in enumerate(roles) if role in "luv"])
            if read:
                reading, _ = bind(read, equations[0].arguments)
                inputs[:, -len(reading.outputs) :] = np.nan_to_num(evaluate_rows(reading, inputs))
            columns = table[:, wanted]
            weights: Floats = np.array([self.scale if roles[i] == LENGTH else 1.0 for i in wanted])
            if FREE in roles:
                weights = np.array([list(map(self.weight, row)) for row in columns.tolist()])
            entries = _slopes(formula, wanted, inputs) * weights
            largest = usual = _largest(entries)
            if shaken:
                inputs[:, wanted] = others[columns]
                usual = np.maximum(largest, _largest(_slopes(formula, wanted, inputs) * weights))
            entries[np.abs(entries) <= self.tolerance * usual] = 0.0
            entries /= np.where(largest > 0, largest, 1.0)
            self._keep(equations, wanted, columns, entries)

    def _keep(
        self, equations: list[Equation], wanted: tuple[int, ...], columns: Any, entries: Floats
    ) -> None:
        # Picked from the equations' own tuples, so that no register becomes a second object.
        slots: Iterable[Iterable[int]] = map(attrgetter("slots"), equations)
        if wanted != tuple(range(len(wanted))):
            is_wanted = [i in wanted for i in range(wanted[-1] + 1)]
            slots = map(compress, slots, repeat(is_wanted))
        numbers = zip(*entries.T.tolist()) if wanted else repeat(())
        self._rows.update(zip(equations, map(dict, map(zip, slots, numbers))))
        # A row has no zeros, and adds up the slopes of a register that its equation reads twice.
        repeats = np.diff(np.sort(columns, axis=1), axis=1) == 0
        for number in np.flatnonzero(repeats.any(axis=1) | (entries == 0).any(axis=1)).tolist():
            row: Row = {}
            for i, slope in zip(wanted, entries[number].tolist()):
                register = equations[number].slots[i]
                row[register] = row.get(register, 0.0) + slope
            self._rows[equations[number]] = {
                c: x for c, x in row.items() if abs(x) > self.tolerance
            }


def _largest(entries: Floats) -> Any:
    return np.max(np.abs(entries), axis=1, keepdims=True, initial=0.0)


def _slopes(formula: Formula, wanted: tuple[int, ...], inputs: Floats) -> Floats:
    slopes = evaluate_rows(gradient(formula, wanted), inputs)[:, 1:]
    return np.where(np.isfinite(slopes), slopes, 0.0)


def weight(system: System, register: int, scale: float) -> float:
    role = system.roles[register]
    if role == FREE:
        return abs(system.values[register]) or 1.0
    return scale if role == LENGTH else 1.0
