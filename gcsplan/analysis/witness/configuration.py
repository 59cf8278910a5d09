"""A witness: a random figure with a problem's incidences, and nothing else special about it.

Ranks taken there are those of the problem for generic dimensions, with probability 1.
This is Michelucci and Foufou's witness configuration method; `incidences` finds the figure.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from gcsplan.model.held_objects import fixed_nodes
from gcsplan.model.residuals import READINGS
from gcsplan.model.selections import up_to_role
from gcsplan.model.system import Equation, Node, Role, System, bind
from gcsplan.numeric import buffers
from gcsplan.numeric.arrays import Floats
from gcsplan.numeric.derivatives import gradient, gradient_by_unknowns
from gcsplan.numeric.formula import Formula
from gcsplan.numeric.kernels import gatherer, scalar_function
from gcsplan.numeric.plain_table import table_of
from gcsplan.numeric.roles import FREE, LENGTH, UNIT
from gcsplan.numeric.rows import Rows
from gcsplan.numeric.tolerances import RADIAN

Row = dict[int, float]

USUAL_TOLERANCE = 1e-9
# The rows that are cached for equations which `prepare` has not seen.
_MOST_RECENT = 10_000
_LENGTH, _UNIT, _FREE = LENGTH, UNIT, FREE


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
        self._jacobian = _Jacobian(tolerance)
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
        witness._jacobian, witness.particular = self._jacobian, self.particular
        return witness

    @cached_property
    def bound(self) -> set[Node]:
        """The nodes that an incidence, a definition or a rigid part is about."""
        equations = up_to_role(self.system.equations, Role.INCIDENCE)
        return {node for equation in equations for node in equation.nodes} - self.fixed

    @cached_property
    def fixed(self) -> set[Node]:
        """The nodes that lie exactly where `fix` holds them."""
        return fixed_nodes(self.system)

    def weight(self, register: int) -> float:
        """The size in which a register is measured."""
        return weight(self.system, register, self.scale)

    def row(self, equation: Equation) -> Row:
        """An equation's gradient by its unknowns, scaled so that its largest entry is 1."""
        row = self._jacobian.row(equation)
        if row is None and (row := self._recent.get(equation)) is None:
            # A planner makes many equations that it needs only for a moment.
            if len(self._recent) == _MOST_RECENT:
                self._recent.clear()
            row = self._recent[equation] = self.gradient_at(self.values, equation)
        return row

    def slope(self, equation: Equation, register: int) -> float:
        """One entry of an equation's `row`."""
        number = self._jacobian.numbers.get(equation)
        if number is None:
            return self.row(equation).get(register, 0.0)
        return self._jacobian.entry(number, register)

    def replace_row(self, equation: Equation, row: Row) -> None:
        """Give an equation another gradient than its own."""
        self._jacobian.numbers.pop(equation, None)
        self._jacobian.replaced[equation] = row

    def gradient_at(self, values: Sequence[float], equation: Equation) -> Row:
        """An equation's `row` at any values; empty where there is no gradient."""
        slots, node_of = equation.slots, self.system.node_of
        wanted = tuple([i for i in range(len(slots)) if node_of[slots[i]] is not None])
        inputs = [values[slot] for slot in slots]
        try:
            if is_read(equation):
                read = _reading(equation, inputs)
                inputs[len(inputs) - len(read) :] = read
            slopes = _gradient_function(equation.formula, wanted)(*inputs)
        except (ArithmeticError, ValueError):
            return {}
        row: Row = {}
        for i in range(len(wanted)):
            register = slots[wanted[i]]
            row[register] = row.get(register, 0.0) + slopes[i + 1] * self.weight(register)
        largest = 0.0
        for entry in row.values():
            largest = max(largest, math.fabs(entry))
        least = self.tolerance * largest
        return {
            column: entry / largest for column, entry in row.items() if math.fabs(entry) > least
        }

    def prepare(self, perturbed: Sequence[float] = ()) -> None:
        """Take all gradients at once. Those at `perturbed` show when one has vanished entirely."""
        equations, roles = self.system.equations, "".join(self.system.roles)
        rows = Rows(equations)
        patterns = rows.patterns(roles)
        gradients = rows.derived(gradient_by_unknowns, patterns, range(rows.count))
        # Each equation has its own inputs, as two that share a dimension may read different ones.
        table = table_of(gradients, np.arange(len(rows.slots)))
        inputs = self._inputs(rows)
        slopes = others = table.evaluate(inputs)[1]
        weights = self._weights(rows)
        if perturbed:
            moved = np.where(weights > 0, gatherer(rows.slots)(perturbed), inputs)
            others = table.evaluate(moved)[1]
        self._jacobian.fill(equations, rows, weights, slopes, others)

    def _inputs(self, rows: Rows) -> Floats:
        """The inputs of all equations in turn, with dimensions as the witness has them."""
        inputs: Floats = gatherer(rows.slots)(self.values).copy()
        equations = self.system.equations
        for number in range(len(equations)):
            equation = equations[number]
            if is_read(equation):
                try:
                    read = _reading(equation, [self.values[i] for i in equation.slots])
                except (ArithmeticError, ValueError):
                    continue
                end = rows.starts[number + 1]
                inputs[end - len(read) : end] = read
        return inputs

    def _weights(self, rows: Rows) -> Floats:
        """The `weight` of each slot, or 0 if it is no unknown."""
        array = np.zeros(len(rows.slots))
        weights, slots = buffers.doubles(array), buffers.integers(rows.slots)
        roles = self.system.roles
        for at in range(len(array)):
            role = roles[slots[at]]
            if role is _LENGTH:
                weights[at] = self.scale
            elif role is _UNIT or role is _FREE:
                weights[at] = self.weight(slots[at])
        return array


class _Jacobian:
    """The rows of a system's own equations, by their `numbers`, as a compressed sparse matrix.

    A register that an equation reads twice has two entries. Some rows have been `replaced`.
    """

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.numbers: dict[Equation, int] = {}
        self.replaced: dict[Equation, Row] = {}

    def fill(
        self, equations: list[Equation], rows: Rows, weights: Floats, slopes: Floats, others: Floats
    ) -> None:
        """Store the `slopes` by the slots that have `weights`, each row scaled to 1 at most.

        An entry is 0 if it is negligible beside its row, or beside that row of the `others`.
        """
        self._arrays = rows.starts, rows.slots, np.zeros(len(weights))
        self._starts, self._columns = buffers.integers(rows.starts), buffers.integers(rows.slots)
        self._entries = entries = buffers.doubles(self._arrays[2])
        unit, own, other = (
            buffers.doubles(weights),
            buffers.doubles(slopes),
            buffers.doubles(others),
        )
        taken = 0
        for number in range(len(equations)):
            self.numbers[equations[number]] = number
            first, stop = self._starts[number], self._starts[number + 1]
            largest = usual = 0.0
            for at in range(first, stop):
                if unit[at] > 0:
                    if math.isfinite(own[taken]):
                        entries[at] = own[taken] * unit[at]
                        largest = max(largest, math.fabs(entries[at]))
                    if math.isfinite(other[taken]):
                        usual = max(usual, math.fabs(other[taken] * unit[at]))
                    taken += 1
            least = self._tolerance * max(largest, usual)
            for at in range(first, stop):
                entries[at] = entries[at] / largest if math.fabs(entries[at]) > least else 0.0

    def entry(self, number: int, register: int) -> float:
        total = 0.0
        for at in range(self._starts[number], self._starts[number + 1]):
            if self._columns[at] == register:
                total += self._entries[at]
        return total

    def row(self, equation: Equation) -> Row | None:
        if equation not in self.numbers:
            return self.replaced.get(equation)
        number = self.numbers[equation]
        row: Row = {}
        first, count = self._starts[number], 0
        for i in range(len(equation.slots)):
            if self._entries[first + i] != 0:
                register = equation.slots[i]
                row[register] = row.get(register, 0.0) + self._entries[first + i]
                count += 1
        if len(row) < count:
            return {i: entry for i, entry in row.items() if abs(entry) > self._tolerance}
        return row


@cache
def _gradient_function(formula: Formula, wanted: tuple[int, ...]) -> Callable[..., list[float]]:
    return scalar_function(gradient(formula, wanted))


def is_read(equation: Equation) -> bool:
    """Whether an equation's last argument is to be read off the witness, as a dimension is."""
    if equation.residual not in READINGS or equation.relation != "=":
        return False
    return equation.role >= Role.DIMENSION or not isinstance(equation.arguments[-1], int)


def _reading(equation: Equation, inputs: list[float]) -> list[float]:
    return scalar_function(bind(READINGS[equation.residual], equation.arguments)[0])(*inputs)


def weight(system: System, register: int, scale: float) -> float:
    """The size in which a register is measured, in a figure whose lengths are about `scale`."""
    role = system.roles[register]
    if role is _FREE:
        node = system.node_of[register]
        # A helper that is no length is an angle, which is not small for being near 0.
        return RADIAN if node and node.helper else abs(system.values[register]) or 1.0
    return scale if role is _LENGTH else 1.0
