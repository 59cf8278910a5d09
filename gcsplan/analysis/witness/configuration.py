"""A witness: a random figure with a problem's incidences, and nothing else special about it.

Ranks taken there are those of the problem for generic dimensions, with probability 1.
This is Michelucci and Foufou's witness configuration method; `incidences` finds the figure.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, compress, islice

import numpy as np

from gcsplan.model.held_objects import fixed_nodes
from gcsplan.model.residuals import READINGS
from gcsplan.model.system import Equation, Node, Role, System, bind
from gcsplan.numeric.arrays import Floats, Ragged
from gcsplan.numeric.derivatives import gradient, marked_gradient
from gcsplan.numeric.kernels import scalar_function
from gcsplan.numeric.plain_table import table_of
from gcsplan.numeric.roles import FREE, LENGTH, UNIT
from gcsplan.numeric.tolerances import RADIAN

Row = dict[int, float]

USUAL_TOLERANCE = 1e-9
# The rows that are cached for equations which `prepare` has not seen.
_MOST_RECENT = 10_000


class Witness:
    """A figure at which ranks are taken, with the gradient of each equation there.

    It has `values` for every register. Lengths are measured in `scale`, and `tolerance` is the
    least number that is not taken for zero.
    """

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
        self.is_degenerate = False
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
        perturbed: Sequence[float],
    ) -> Witness:
        """A witness that is one `particular` figure, prepared with these `perturbed` values."""
        witness = Witness(system, values, scale, tolerance)
        witness.particular = True
        witness.prepare(perturbed)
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
        """The size in which a register is measured."""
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
        """An equation's `row` at any values; empty where there is no gradient."""
        slots, node_of = equation.slots, self.system.node_of
        wanted = tuple([i for i, slot in enumerate(slots) if node_of[slot]])
        inputs = [values[slot] for slot in slots]
        try:
            if is_read(equation):
                read = _reading(equation, inputs)
                inputs[-len(read) :] = read
            _, *slopes = scalar_function(gradient(equation.formula, wanted))(*inputs)
        except (ArithmeticError, ValueError):
            return {}
        row: Row = {}
        for i, slope in zip(wanted, slopes):
            row[slots[i]] = row.get(slots[i], 0.0) + slope * self.weight(slots[i])
        largest = max(map(abs, row.values()), default=0.0)
        return {c: x / largest for c, x in row.items() if abs(x) > self.tolerance * largest}

    @np.errstate(all="ignore")
    def prepare(self, perturbed: Sequence[float] = ()) -> None:
        """Take all gradients at once. Those at `perturbed` show when one has vanished entirely."""
        equations = self.system.equations
        slots = Ragged([equation.slots for equation in equations])
        weights = _weights(self.system, self.scale)[slots.flat]
        is_unknown = weights > 0
        rows, weights = slots.rows[is_unknown], weights[is_unknown]
        formulas = [equation.formula for equation in equations]
        gradients = list(map(marked_gradient, formulas, slots.cut(is_unknown.tobytes())))
        # Each equation has its own inputs, as two that share a dimension may read different ones.
        table = table_of(gradients, np.arange(len(slots.flat)))
        inputs = self._inputs(slots)

        def linearised() -> tuple[Floats, Floats]:
            """The entries, and for each the largest in its row."""
            slopes, largest = table.evaluate(inputs)[1], np.zeros(len(equations))
            entries = np.where(np.isfinite(slopes), slopes * weights, 0.0)
            np.maximum.at(largest, rows, np.abs(entries))
            return entries, largest[rows]

        entries, largest = linearised()
        usual = largest
        if perturbed:
            inputs[is_unknown] = np.array(perturbed)[slots.flat[is_unknown]]
            usual = np.maximum(largest, linearised()[1])
        is_kept = np.abs(entries) > self.tolerance * usual
        is_unknown[is_unknown] = is_kept
        counts = np.bincount(rows[is_kept], minlength=len(equations)).tolist()
        self._keep(is_unknown.tolist(), (entries / largest)[is_kept].tolist(), counts)

    def _inputs(self, slots: Ragged) -> Floats:
        """The inputs of all equations in turn, with dimensions as the witness has them."""
        inputs: Floats = np.array(self.values)[slots.flat]
        for equation, end in zip(self.system.equations, slots.starts[1:]):
            if equation.residual in READINGS and is_read(equation):
                with suppress(ArithmeticError, ValueError):
                    read = _reading(equation, [self.values[i] for i in equation.slots])
                    inputs[end - len(read) : end] = read
        return inputs

    def _keep(self, is_kept: list[bool], entries: list[float], counts: list[int]) -> None:
        """Store the rows. Each equation has so many of the `entries`, for its kept slots."""
        equations = self.system.equations
        # Picked from the equations' own tuples, so that no register becomes a second object.
        registers = compress(chain.from_iterable([each.slots for each in equations]), is_kept)
        pairs = zip(registers, entries)
        for equation, count in zip(equations, counts):
            own = list(islice(pairs, count))
            row = dict(own)
            if len(row) < count:
                # The slopes of a register that is read twice add up.
                sums = {i: sum([entry for k, entry in own if k == i]) for i in row}
                row = {i: entry for i, entry in sums.items() if abs(entry) > self.tolerance}
            self._rows[equation] = row


def is_read(equation: Equation) -> bool:
    """Whether an equation's last argument is to be read off the witness, as a dimension is."""
    if equation.residual not in READINGS or equation.relation != "=":
        return False
    return equation.role >= Role.DIMENSION or not isinstance(equation.arguments[-1], int)


def _reading(equation: Equation, inputs: list[float]) -> list[float]:
    return scalar_function(bind(READINGS[equation.residual], equation.arguments)[0])(*inputs)


def _weights(system: System, scale: float) -> Floats:
    """The `weight` of each register, or 0 if it is no unknown."""
    roles = "".join(system.roles)
    by_letter = np.zeros(128)
    by_letter[[ord(LENGTH), ord(UNIT)]] = scale, 1.0
    weights = by_letter[np.frombuffer(roles.encode(), np.uint8)]
    if FREE in roles:
        for register in [i for i, role in enumerate(roles) if role == FREE]:
            weights[register] = weight(system, register, scale)
    return weights


def weight(system: System, register: int, scale: float) -> float:
    """The size in which a register is measured, in a figure whose lengths are about `scale`."""
    role = system.roles[register]
    if role == FREE:
        node = system.node_of[register]
        # A helper that is no length is an angle, which is not small for being near 0.
        return RADIAN if node and node.helper else abs(system.values[register]) or 1.0
    return scale if role == LENGTH else 1.0
