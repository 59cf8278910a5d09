"""What a constraint kind writes its equations with: the objects' registers, and an emitter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from gcsplan.errors import InputError
from gcsplan.model import residuals
from gcsplan.model.expressions import (
    Expr,
    Leaf,
    Name,
    Quantity,
    abstracted,
    evaluate,
    expression_text,
    part_number,
)
from gcsplan.model.residuals import Residual
from gcsplan.model.statements import Statements
from gcsplan.model.system import (
    CONSTANT,
    ONE,
    SIDE,
    ZERO,
    Argument,
    Equation,
    Kind,
    Node,
    Registers,
    Role,
    System,
    bind,
)
from gcsplan.numeric.formula import Call, Formula, Number, select, trace
from gcsplan.numeric.kernels import scalar_function


@dataclass(frozen=True, slots=True)
class Line:
    """Directed from `tail` to `head`. A free line in the plane has an `offset` and no `base`."""

    name: str
    tail: Registers
    head: Registers
    base: Registers = ()
    offset: int = -1

    @property
    def ends(self) -> tuple[Registers, Registers]:
        return self.tail, self.head

    @property
    def free(self) -> bool:
        return self.tail[0] == ZERO


@dataclass(frozen=True, slots=True)
class Plane:
    """Its normal runs from `tail`, the origin, to `head`."""

    name: str
    tail: Registers
    head: Registers
    offset: int

    @property
    def ends(self) -> tuple[Registers, Registers]:
        return self.tail, self.head


@dataclass(frozen=True, slots=True)
class Round:
    """A circle, a sphere, or an arc with its two `ends`."""

    name: str
    centre: Registers
    radius: int
    ends: tuple[Registers, ...] = ()


@dataclass(frozen=True, slots=True)
class Offset:
    """A distance between two lines or planes, whose directions are `ends`."""

    line: int
    owners: tuple[str, ...]
    ends: tuple[Registers, ...]
    line_and_plane: bool
    may_be_skew: bool


View = Registers | Line | Plane | Round | int


class Builder:
    """Adds equations to `system` on behalf of one constraint at a time: see `begin`."""

    def __init__(self, statements: Statements, system: System, parallel: frozenset[int]) -> None:
        self.statements = statements
        self.system = system
        self.space = system.space
        self.zero = (ZERO,) * system.space
        self.views: dict[str, View] = {}
        # Registers whose first values follow from the sketch, once that is complete.
        self.from_sketch: list[Call] = []
        # `parallel` numbers those `offsets` that are known to be between parallel lines.
        self.offsets: list[Offset] = []
        self.parallel = parallel
        self.held: set[str] = set()
        self.points_on: dict[str, dict[str, Registers]] = {}
        self._lengths: dict[tuple[Registers, ...], int] = {}
        self._apart: set[tuple[Registers, ...]] = set()
        self.begin("", 0)

    def begin(self, constraint: str, line: int) -> None:
        self.owners: tuple[str, ...] = (constraint,) if constraint else ()
        self.line = line
        self.role = Role.INCIDENCE

    def error(self, message: str, mend: str = "", line: int = 0) -> InputError:
        return InputError(self.statements.complaint(line or self.line, message, mend))

    def equation(
        self, residual: Residual, *arguments: Argument, invariant: bool = True
    ) -> Equation:
        equation = self.system.equation(residual, arguments, self.role, self.owners, invariant)
        self.system.equations.append(equation)
        return equation

    def internal(self, role: Role, residual: Residual, *arguments: Argument) -> None:
        self.system.equations.append(self.system.equation(residual, arguments, role))

    def require(
        self, relation: str, residual: Residual, *arguments: Argument, invariant: bool = True
    ) -> None:
        """A condition: it selects among solutions and removes no freedom."""
        self.system.conditions.append(
            self.system.equation(residual, arguments, self.role, self.owners, invariant, relation)
        )

    def apart(self, *directions: Line | Plane) -> None:
        """A direction that has shrunk to nothing would satisfy any equation."""
        for direction in directions:
            key = tuple(sorted(direction.ends))
            if direction.tail != self.zero and key not in self._apart:
                self._apart.add(key)
                self.require(">", residuals.gap, *direction.ends)

    def aligned(self, a: Registers, b: Registers, c: Registers, d: Registers) -> None:
        """The directions `ab` and `cd` are parallel."""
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
            unit = tuple(ONE if i == axis else ZERO for i in range(3))
            self.require("=", residuals.crossed, a, b, c, d, unit)

    def read_from_sketch(
        self, registers: Registers, function: Residual, *arguments: Argument
    ) -> None:
        self.from_sketch.append(Call(*bind(function, arguments), registers))

    def side(self, function: Residual, *arguments: Argument) -> int:
        """A sign that the file leaves open, taken to be that of `function` at the sketch."""
        signed, register = self.system.register(0.0), self.system.register(1.0, SIDE)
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
            (register,) = self.helper(label, "l", residuals.span_length, a, b).registers
            self.internal(Role.DEFINITION, residuals.distance, a, b, register)
            self.require(">" if name else ">=", residuals.itself, register)
            self._lengths[key] = register
        return self._lengths[key]

    def name_of(self, registers: Registers) -> str:
        node = self.system.node_of[registers[0]]
        assert node is not None
        return node.name

    def drawn(self, name: str, purpose: str) -> Sequence[Expr]:
        """An object's sketch, for a constraint that cannot do without one."""
        sketch = self.statements.objects[name].sketch
        if not sketch:
            raise self.error(f"{name} has no sketch {purpose}", f"declare it as `{name} ~ …`")
        return sketch

    def constant(self, expr: Expr, role: str = CONSTANT, shift: float = 0.0) -> int:
        """A register that holds `expr - shift`, and follows the params that it uses."""
        system = self.system
        if isinstance(expr, float):
            return system.register(expr - shift, role)
        parts: list[Expr] = []
        shape = abstracted(expr, lambda part: isinstance(part, float | Quantity | Name), parts)
        unit = self.statements.unit
        try:
            numbers = [
                system.values[system.params[part.name]]
                if isinstance(part, Name)
                else evaluate(part, unit, _no_leaf)
                for part in parts
            ]
            formula = _constant_formula(shape, len(parts))
            (number,) = scalar_function(formula)(*numbers, shift)
        except (ArithmeticError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(
                f"{expression_text(expr)} has no value",
                "look for a division by zero, an overflow, or a root of a negative number",
            )
        register = system.register(number, role)
        if any(isinstance(part, Name) for part in parts):
            inputs = [
                system.params[part.name] if isinstance(part, Name) else system.register(number)  # type: ignore[arg-type]
                for part, number in zip(parts, numbers)
            ]
            inputs.append(system.register(shift) if shift else ZERO)
            system.labels[register] = expression_text(expr)
            system.definitions.append(Call(formula, tuple(inputs), (register,)))
        return register

    def derived(self, function: Residual, *arguments: Argument) -> Registers:
        """Registers that hold a function of constants, and follow them."""
        formula, inputs = bind(function, arguments)
        outputs = self.system.constants(formula(*(self.system.values[i] for i in inputs)))
        if any(i in self.system.labels for i in inputs):
            self.system.definitions.append(Call(formula, inputs, outputs))
            self.system.labels.update(dict.fromkeys(outputs, ""))
        return outputs


def _no_leaf(leaf: Leaf) -> Number:
    raise AssertionError(f"{leaf} is no number")


@lru_cache(maxsize=4096)
def _constant_formula(shape: Expr, count: int) -> Formula:
    """A function of an abstracted expression's parts and of a shift."""

    def value(inputs: list[Number]) -> list[Number]:
        return [evaluate(shape, "mm", lambda leaf: inputs[part_number(leaf)]) - inputs[count]]

    return trace(count + 1, value)


PROBES: dict[Residual, Residual] = {
    residuals.crossed: residuals.first_probe,
    residuals.crossed_again: residuals.second_probe,
}


def _default_probe(probe: Residual) -> list[float]:
    """Probes across the x axis, for a direction that the sketch draws with no length."""
    return probe((0.0, 0.0, 0.0), (1.0, 0.0, 0.0))  # type: ignore[no-any-return]


def sign(x: Number) -> Number:
    return select(x, 1.0, -1.0)
