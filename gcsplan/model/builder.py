"""The `Builder`, with which a constraint kind reads objects' registers and writes equations."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from gcsplan.errors import InputError
from gcsplan.model import residuals
from gcsplan.model.constants import constant_register, note_folding
from gcsplan.model.expressions import Expr, Measure, Name, expression_text, leaves
from gcsplan.model.forms import FormTable, kind_of
from gcsplan.model.limits import MAX_CACHED, MAX_VALUE
from gcsplan.model.residuals import Residual
from gcsplan.model.statements import Statements
from gcsplan.model.system import (
    ONE,
    ZERO,
    Argument,
    Equation,
    Folding,
    Frame,
    Kind,
    Node,
    Registers,
    Role,
    System,
    bind,
)
from gcsplan.model.views import Line, Offset, Pair, Plane, View
from gcsplan.numeric.formula import Call, Number, select
from gcsplan.numeric.kernels import outputs_at
from gcsplan.numeric.partition import Partition
from gcsplan.numeric.roles import CONSTANT, DISTANCE, FREE, LENGTH, SIDE

# Looking up a member of an enum is slow, and this one is needed for every statement.
_INCIDENCE = Role.INCIDENCE
_LONGEST_QUOTED = 80


class Dimension:
    """The equations that give a measure a value, and the range of that value.

    The value lies between `low` and `high`, in a register of this `role`. The equation is
    `residual(*arguments, register)`, or what `equate(b, *objects, register)` emits; with neither,
    the measure is traced as it stands. At each value in `singular` it is instead the incidence that
    `singular[value](b, *objects)` emits. If that is one equation, a tolerance can straddle the
    value by means of the measure's `signed_form`.
    """

    def __init__(
        self,
        equate: Callable[..., object] | None = None,
        singular: dict[float, Callable[..., object]] | None = None,
        low: float = 0.0,
        high: float = math.inf,
        role: str = DISTANCE,
        residual: Residual | None = None,
        signed_form: Dimension | None = None,
    ) -> None:
        self.equate, self.residual, self.signed_form = equate, residual, signed_form
        self.settable = bool(equate or residual)
        self.singular = singular or {}
        self.low, self.high, self.role = low, high, role


class Measured:
    """A measure of particular `objects`: its value is `function(*arguments)`."""

    def __init__(
        self,
        function: Residual,
        arguments: tuple[Argument, ...],
        dimension: Dimension,
        objects: tuple[View | Measured, ...],
    ) -> None:
        self.function, self.arguments = function, arguments
        self.dimension, self.objects = dimension, objects


class Builder:
    """The state of a lowering, which adds equations to `system` for one constraint at a time."""

    def __init__(self, statements: Statements, system: System, parallel: frozenset[Pair]) -> None:
        self.statements = statements
        self.system = system
        self.space = system.space
        self.zero = (ZERO,) * system.space
        self.kinds = {name: kind_of(each) for name, each in statements.objects.items()}
        self.views: dict[str, Any] = {}
        # The distances between lines or planes so far, and the pairs that are known to be parallel.
        self.offsets: list[Offset] = []
        self.parallel = parallel
        # For each `horizontal` or `vertical` of a line between points: its axis and its ends.
        self.axis_lines: dict[Equation, tuple[int, Registers, Registers]] = {}
        # The objects that `fix` holds.
        self.held: set[str] = set()
        # The register of the file's `tolerance`, if it has one above 0.
        self.tolerance: int | None = None
        # Points that the file makes coincide share a place. For each curve: by place, a point that
        # the file puts on it; and the points that it puts at its knots.
        self.places: Partition[str] = Partition()
        self.points_on: dict[str, dict[str, Registers]] = {}
        self.at_knots: dict[str, list[str]] = {}
        # By a measure of turning and its frames: the helper that holds it, and the value within a
        # half turn of which it is read. Only those that an equation uses get a helper.
        self.turns: dict[tuple[str, ...], int | None] = {}
        self.nominal_turns: dict[tuple[str, ...], float] = {}
        # For each object on a body, the frame at it that a joint would take.
        self.frames: dict[str, Frame] = {}
        self._lengths: dict[tuple[Registers, ...], int] = {}
        self._nonzero: set[tuple[Registers, ...]] = set()
        self.begin("", 0)

    def begin(self, constraint: str, line: int) -> None:
        """Attribute the equations and errors that follow to this constraint, or to none."""
        self.owners: tuple[str, ...] = (constraint,) if constraint else ()
        self.line = line
        self.role = _INCIDENCE

    def error(self, message: str, mend: str = "") -> InputError:
        """An error about the current statement, for the caller to raise."""
        return InputError(self.statements.complaint(self.line, message, mend))

    def apply(self, table: FormTable, name: str, objects: tuple[str, ...]) -> Any:
        """Run the form of `name` that takes these objects."""
        match = table.find(name, objects, self.kinds, self.space)
        assert match is not None, "the parser has checked the kinds"
        form, order = match
        arguments = [self]
        for i in order:
            arguments.append(self.views[objects[i]])
        return form.build(*arguments)

    def equation(self, residual: Residual, *arguments: Argument, invariant: bool = True) -> None:
        """Add the equation `residual(*arguments) = 0` to the current constraint."""
        self.add(residual, arguments, invariant)

    def add(self, residual: Residual, arguments: tuple[Argument, ...], invariant: bool) -> None:
        """The same as `equation`, with fixed parameters so that Cython can call it directly."""
        system = self.system
        system.equations.append(
            system.equation(residual, arguments, self.role, self.owners, invariant)
        )

    def equate(self, measured: Measured, register: int) -> None:
        """Give a measure whose dimension is `settable` the value in a register."""
        dimension = measured.dimension
        if dimension.residual:
            self.add(dimension.residual, (*measured.arguments, register), True)
        elif dimension.equate:
            dimension.equate(self, *measured.objects, register)

    def equate_unknown(self, measured: Measured, register: int) -> None:
        """Give a measure the value of an unknown, and keep that within the measure's range."""
        dimension = measured.dimension
        self.equate(measured, register)
        if dimension.low == 0:
            self.require(">=", residuals.itself, register)
        if dimension.high < math.inf:
            self.require(">=", residuals.same, self.constant(dimension.high), register)

    def lifted(self, name: str, measured: Measured) -> int:
        """A helper that holds a measure's value, to keep roots and arctangents out of equations."""
        role = LENGTH if measured.dimension.role == DISTANCE else FREE
        (value,) = self.helper(name, role, measured.function, *measured.arguments).registers
        outer_role = self.role
        first = len(self.system.equations)
        self.role = Role.DEFINITION
        self.equate_unknown(measured, value)
        self.role = outer_role
        for equation in self.system.equations[first:]:
            equation.owners = ()
        return value

    def internal(self, role: Role, residual: Residual, *arguments: Argument) -> None:
        """Add an equation that belongs to no constraint."""
        self.system.equations.append(self.system.equation(residual, arguments, role))

    def require(
        self, relation: str, residual: Residual, *arguments: Argument, invariant: bool = True
    ) -> None:
        """Add a condition, which selects among solutions and removes no freedom."""
        self.system.conditions.append(
            self.system.equation(residual, arguments, self.role, self.owners, invariant, relation)
        )

    def sense(self, measure: Residual, *arguments: Argument) -> None:
        """Add a sense: a tangency is to keep the sign that `measure` has in the sketch."""
        drawn = self.system.register(0.0)
        self.read_from_sketch((drawn,), measure, *arguments)
        self.system.senses.append(
            self.system.equation(
                _as_drawn(measure), (*arguments, drawn), self.role, self.owners, True, ">"
            )
        )

    def require_nonzero(self, *directions: Line | Plane) -> None:
        """Require each direction to have a length: one with none would satisfy any equation."""
        for direction in directions:
            key = tuple(sorted(direction.ends))
            if direction.tail != self.zero and key not in self._nonzero:
                self._nonzero.add(key)
                self.require(">", residuals.squared_distance, *direction.ends)

    def aligned(self, a: Registers, b: Registers, c: Registers, d: Registers) -> None:
        """State that the directions `ab` and `cd` are parallel."""
        if self.space == 2:
            self.equation(residuals.parallel, a, b, c, d)
            return
        # Any fixed two components of the cross product are singular for some direction. Probes
        # across the direction are not, and all three components are checked afterwards.
        for residual, probe in PROBES.items():
            registers = self.system.constants(_default_probe(probe))
            self.read_from_sketch(registers, probe, a, b)
            self.equation(residual, a, b, c, d, registers)
        for axis in range(3):
            unit = tuple([ONE if i == axis else ZERO for i in range(3)])
            self.require("=", residuals.crossed, a, b, c, d, unit)

    def read_from_sketch(
        self, registers: Registers, function: Residual, *arguments: Argument
    ) -> None:
        """Have `registers` start as `function(*arguments)`, once the sketch is complete."""
        self.system.from_sketch.append(Call(*bind(function, arguments), registers))

    def side(self, function: Residual, *arguments: Argument) -> int:
        """A register for a sign that the file leaves open: that of `function` at the sketch."""
        signed = self.system.register(0.0)
        register = self.system.register(1.0, SIDE)
        self.read_from_sketch((signed,), function, *arguments)
        self.read_from_sketch((register,), sign, signed)
        return register

    def helper(self, name: str, role: str, function: Residual, *arguments: Argument) -> Node:
        """An unknown number that starts as `function` at the sketch; the caller defines it."""
        node = self.system.node(Kind.SCALAR, name, [0.0], role)
        node.helper = True
        self.read_from_sketch(node.registers, function, *arguments)
        return node

    def length(self, a: Registers, b: Registers, name: str = "") -> int:
        """The register that holds the length of a direction."""
        if a == self.zero:
            return ONE
        key = tuple(sorted((a, b)))
        if key not in self._lengths or name:
            label = name or f"distance({self.name_of(a)}, {self.name_of(b)})"
            (register,) = self.helper(label, LENGTH, residuals.span_length, a, b).registers
            self.internal(Role.DEFINITION, residuals.distance, a, b, register)
            self.require(">" if name else ">=", residuals.itself, register)
            self._lengths[key] = register
        return self._lengths[key]

    def define_plane(self, normal: Node, offset: Node, corners: Sequence[Registers]) -> None:
        """Make a plane's nodes helpers, which follow three points."""
        normal.helper = offset.helper = True
        a, b, c = corners
        for corner in corners:
            self.internal(
                Role.DEFINITION, residuals.height, corner, normal.registers, *offset.registers
            )
        self.require(">", residuals.volume, a, b, a, c, self.zero, normal.registers)

    def shared_points(self, first: str, second: str) -> list[Registers]:
        """The points that the file puts on both of two curves."""
        others = self.points_on.get(second, {})
        return [p for place, p in self.points_on.get(first, {}).items() if place in others]

    def name_of(self, registers: Registers) -> str:
        """The name of the node that these registers belong to."""
        node = self.system.node_of[registers[0]]
        assert node is not None
        return node.name

    def drawn(self, name: str, purpose: str) -> Sequence[Expr]:
        """An object's sketch, for a constraint that cannot do without one."""
        sketch = self.statements.objects[name].sketch
        if not sketch:
            raise self.error(f"{name} has no sketch {purpose}", f"declare it as `{name} ~ …`")
        return sketch

    def is_constant(self, expr: Expr) -> bool:
        """Whether an expression has only numbers and params."""
        if isinstance(expr, (float, Measure)):
            return isinstance(expr, float)
        params = self.system.params
        return all([isinstance(leaf, Name) and leaf.name in params for leaf in leaves(expr)])

    def constant(self, expr: Expr, role: str = CONSTANT, shift: float = 0.0) -> int:
        """A register that holds `expr - shift`, and follows the params that it uses."""
        if isinstance(expr, float):
            register = self.system.register(expr - shift if shift else expr, role)
            value = expr
            if shift:
                note_folding(self.system, register, expr, shift)
        else:
            found = constant_register(self.system, expr, role, shift)
            if found is None:
                mend = "look for a division by zero, an overflow, or a root of a negative number"
                raise self.error(f"{_shortened(expr)} has no value", mend)
            register = found
            value = self.system.values[found] + shift
        if abs(value) > MAX_VALUE:
            message = f"the value {value:g} is beyond the limit of {MAX_VALUE:g}"
            raise self.error(message, "rescale the problem")
        return register

    def value_of(self, expr: Expr) -> float:
        """The present value of a constant expression."""
        return self.system.values[self.constant(expr)]

    def at_sketch(self, function: Residual, *arguments: Argument) -> list[float]:
        """The present values of a function of registers."""
        return outputs_at(*bind(function, arguments), self.system.values)

    def derived(self, function: Residual, *arguments: Argument) -> Registers:
        """Registers that hold a function of constants, and follow them."""
        formula, inputs = bind(function, arguments)
        outputs = self.system.constants(outputs_at(formula, inputs, self.system.values))
        if any([i in self.system.labels for i in inputs]):
            self.system.definitions.append(Call(formula, inputs, outputs))
            self.system.labels.update(dict.fromkeys(outputs, ""))
        else:
            self.system.foldings[outputs[0]] = Folding(formula, inputs, (), outputs)
        return outputs


@lru_cache(maxsize=MAX_CACHED)
def _as_drawn(measure: Residual) -> Residual:
    """The function that is `measure` times a last argument, which is its sign in the sketch."""
    return lambda *arguments: measure(*arguments[:-1]) * arguments[-1]


def _shortened(expr: Expr) -> str:
    text = expression_text(expr)
    return text if len(text) <= _LONGEST_QUOTED else text[:_LONGEST_QUOTED] + "..."


# For each equation of parallelism in space, the function that gives its probe vector.
PROBES: dict[Residual, Residual] = {
    residuals.crossed: residuals.first_probe,
    residuals.crossed_again: residuals.second_probe,
}


def _default_probe(probe: Residual) -> list[float]:
    """Probes across the x axis, for a direction that the sketch draws with no length."""
    return probe((0.0, 0.0, 0.0), (1.0, 0.0, 0.0))  # type: ignore[no-any-return]


def sign(x: Number) -> Number:
    """+1 or -1, and +1 for 0."""
    return select(x, 1.0, -1.0)
