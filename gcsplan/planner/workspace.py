"""The registers that planning adds to a system, each with a value at the sketch and the witness."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property

from gcsplan.analysis.witness.configuration import Witness
from gcsplan.analysis.witness.motions import degree_of_rigidity
from gcsplan.model import residuals
from gcsplan.model.builder import sign
from gcsplan.model.residuals import Residual
from gcsplan.model.system import (
    ONE,
    ZERO,
    Argument,
    Equation,
    Kind,
    Node,
    Registers,
    Role,
    bind,
    nodes_in,
)
from gcsplan.numeric.formula import Call, packed
from gcsplan.numeric.kernels import run_call, scalar_function
from gcsplan.numeric.roles import CONSTANT, SIDE
from gcsplan.numeric.vectors import dot

# The kinds of node whose registers obey one equation of their own: see `Workspace.norms`.
NORMED = _DIRECTION, _FOOT = Kind.DIRECTION, Kind.FOOT
# A drawn vector has collapsed if it is shorter than this share of its length at the witness.
_COLLAPSED = 1e-9


def freedoms(node: Node) -> int:
    """A node's degrees of freedom: its registers, less one if they obey a norm."""
    return len(node.registers) - (node.kind is _DIRECTION or node.kind is _FOOT)


class Workspace:
    """A copy of a system and of its witness, to which planning adds registers and nodes."""

    def __init__(self, witness: Witness) -> None:
        self.system = witness.system.copy()
        # The problem's own registers as they are drawn; the system's may be settled.
        self.sketch = witness.system.values
        self.witness = witness.on(self.system)
        self.space = self.system.space
        self.zero = (ZERO,) * self.space
        # The objects that a step places, wholly or in part, when it finds a node; its own first.
        shapes = self.system.shapes
        self.objects: dict[Node, tuple[str, ...]] = {
            node: (name,) for name, shape in shapes.items() for node in shape.nodes
        }
        for name, shape in shapes.items():
            for point in shape.points:
                self.objects[shapes[point].nodes[0]] += (name,)
            if shape.kind == "frame":
                self.objects[shapes[shape.body].nodes[0]] += (name,)
        # Nodes that stand for the rotation or the position of a cluster.
        self.poses: set[Node] = set()
        # For each of those rotations, the registers in its cluster's frame that it turns.
        self.turned: dict[Node, list[int]] = {}
        # Nodes that lead from one point to others: the turns of hinges, and spans.
        self.arms: set[Node] = set()
        self._norms: dict[Node, list[Equation]] = {}
        # Whether the system's values are a solution, at which constructions can be judged.
        self.is_at_solution = False
        # The register that each copy is of, and the call that gives each helper its first value.
        self._sources: dict[int, int] = {}
        self._helpers: dict[int, Call] = {}

    @cached_property
    def dimensions(self) -> dict[int, Equation]:
        """For the register of each given value, the equation that it is given in."""
        system = self.system
        given = [e for e in system.equations if e.role in (Role.HELD, Role.DIMENSION) and e.nodes]
        return {
            e.slots[-1]: e for e in given if e.slots[-1] > ONE and not system.node_of[e.slots[-1]]
        }

    @cached_property
    def joint_numbers(self) -> dict[tuple[str, ...], int]:
        """Each joint's place among the system's, by the owners of its equations."""
        return {(joint.name,): k for k, joint in enumerate(self.system.joints)}

    def register(self, value: float, role: str = CONSTANT) -> int:
        """A new register, with one value at the sketch and at the witness."""
        self.witness.values.append(value)
        return self.system.register(value, role)

    def constants(self, values: Iterable[float]) -> Registers:
        """A new register for each value."""
        return tuple(map(self.register, values))

    def copy_of(self, register: int) -> int:
        """A register for the same quantity in another frame."""
        self._sources[len(self.witness.values)] = self.source(register)
        self.witness.values.append(self.witness.values[register])
        return self.system.register(self.system.values[register], self.system.roles[register])

    def source(self, register: int) -> int:
        """The node's own register, of which this may be a copy."""
        return self._sources.get(register, register)

    def call(self, function: Residual, *arguments: Argument, role: str = CONSTANT) -> Call:
        """A call into new registers."""
        formula, inputs = bind(function, arguments)
        outputs = tuple([self.register(0.0, role) for _ in formula.outputs])
        call = packed(Call, (formula, inputs, outputs))
        self.run(call)
        return call

    def run(self, call: Call) -> None:
        """Give a call's outputs their values at the witness and at the sketch.

        Where the sketch is degenerate the witness stands in for it.
        """
        function = scalar_function(call.formula)
        results = [0.0] * len(call.outputs)
        for values in (self.witness.values, self.system.values):
            try:  # noqa: SIM105 (`suppress` costs as much as the call)
                results = function(*[values[i] for i in call.inputs])
            except (ArithmeticError, ValueError):
                pass
            for register, value in zip(call.outputs, results):
                values[register] = value

    def helper(
        self, kind: Kind, name: str, role: str, function: Residual, *arguments: Argument
    ) -> Node:
        """A new node whose values are a function of others."""
        formula, inputs = bind(function, arguments)
        node = self.system.node(kind, name, [0.0] * len(formula.outputs), role)
        self.witness.values += [0.0] * len(formula.outputs)
        node.helper = True
        node.sketched = all([each.sketched for each in nodes_in(self.system.node_of, inputs)])
        call = Call(formula, inputs, node.registers)
        self._helpers.update(dict.fromkeys(node.registers, call))
        self.run(call)
        return node

    def with_sketch(self) -> list[float]:
        """The system's values, with the sketch in its own registers and all that follow them."""
        values, drawn = self.system.values, self.sketch
        return values if values[: len(drawn)] == drawn else self.values_at(dict(enumerate(drawn)))

    def values_at(self, figure: dict[int, float]) -> list[float]:
        """The system's values with these in its own registers, and in all that follow those."""
        values = self.system.values.copy()
        for register, value in figure.items():
            values[register] = value
        # A register is made after those that it follows.
        for register in sorted([*self._helpers, *self._sources]):
            call = self._helpers.get(register)
            if call is None:
                values[register] = values[self._sources[register]]
            elif register == call.outputs[0]:
                with suppress(ArithmeticError, ValueError):
                    run_call(call, values)
        return values

    def side(self, function: Residual, *arguments: Argument) -> int:
        """A branch register with the sign of `function`."""
        return self.call(sign, *self.call(function, *arguments).outputs, role=SIDE).outputs[0]

    def norms(self, node: Node) -> list[Equation]:
        """The equations that a node's own registers obey in every frame."""
        if node.kind not in NORMED:
            return []
        if node not in self._norms:
            if node.direction:
                norm = self.system.equation(
                    dot, (node.direction.registers, node.registers), Role.NORM
                )
            else:
                norm = self.system.equation(residuals.unit_length, (node.registers,), Role.NORM)
            self._norms[node] = [norm]
        return self._norms[node]

    def degree(self, nodes: Sequence[Node]) -> int:
        """The degree of rigidity. In the plane, the first two nodes nearly always settle it."""
        if self.space == 2 and len(nodes) > 2 and degree_of_rigidity(self.witness, nodes[:2]) == 3:
            return 3
        return degree_of_rigidity(self.witness, nodes)

    def nodes_of(self, registers: Iterable[int]) -> list[Node]:
        """The nodes that these registers belong to, each once."""
        return list(nodes_in(self.system.node_of, tuple(registers)))

    def names(self, nodes: Iterable[Node]) -> tuple[str, ...]:
        """The objects that these nodes are or help to place, each once."""
        return tuple(dict.fromkeys([name for node in nodes for name in self.objects.get(node, ())]))

    def witnessed(self, tail: Sequence[int], head: Sequence[int]) -> list[float]:
        """A vector as the witness has it."""
        values = self.witness.values
        return [values[j] - values[i] for i, j in zip(tail, head)]

    def drawn(self, tail: Sequence[int], head: Sequence[int]) -> list[float]:
        """A vector as the sketch has it, or as the witness does if it has collapsed there."""
        drawn = self.system.values
        sketch = [drawn[j] - drawn[i] for i, j in zip(tail, head)]
        witness = self.witnessed(tail, head)
        return sketch if max(map(abs, sketch)) > _COLLAPSED * max(map(abs, witness)) else witness
