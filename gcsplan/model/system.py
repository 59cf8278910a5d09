"""A problem as scalar equations over numbered registers: what analysis and planning work on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from gcsplan.model.residuals import Residual
from gcsplan.numeric.formula import Call, Formula, Number, trace
from gcsplan.numeric.roles import CONSTANT, LENGTH

Registers: TypeAlias = tuple[int, ...]
Argument: TypeAlias = int | Registers

ZERO, ONE = 0, 1
# The unit vectors along x and y in the plane, as registers.
PLANE_AXES = (ONE, ZERO), (ZERO, ONE)


class Kind(Enum):
    """How a node moves with the figure."""

    POINT = "point"
    DIRECTION = "direction"
    OFFSET = "offset"  # of a line in the plane or a plane in space, from the origin
    FOOT = "foot"  # the point of a line in space that is nearest the origin
    SCALAR = "scalar"


@dataclass(eq=False)
class Node:
    """A part of an object that can be found on its own.

    An offset or a foot means nothing without its `direction`. A `helper` is no part of a user's
    object: equations define it from other nodes, so it adds no freedom.
    """

    kind: Kind
    name: str
    registers: Registers
    direction: Node | None = None
    helper: bool = False
    sketched: bool = True


class Role(IntEnum):
    """Why an equation is there. Of dependent equations, the lowest roles are kept."""

    NORM = 0  # keeps a representation unique, as a unit vector's length does
    DEFINITION = 1  # ties a helper to the nodes that it is made from
    HELD = 2  # keeps an object fixed or a part rigid, exactly as it is drawn
    INCIDENCE = 3  # holds at the witness, as all the above do
    DIMENSION = 4  # has a generic value at the witness
    FRAME = 5  # removes a motion of the whole figure
    DRIVER = 6  # removes a freedom, with a value from the sketch


@dataclass(eq=False)
class Equation:
    """The relation of `residual(*arguments)` to 0, traced as `formula` on the registers `slots`.

    `owners` are the ids of the constraints that it stands for. It is `invariant` if no motion of
    the whole figure can break it.
    """

    residual: Residual
    arguments: tuple[Any, ...]
    formula: Formula
    slots: Registers
    nodes: tuple[Node, ...]
    role: Role
    owners: tuple[str, ...]
    invariant: bool = True
    relation: str = "="


@dataclass(eq=False)
class Shape:
    """A declared object: its keyword, the points that define it, and the nodes that it owns.

    A body and what it carries name that `body`, and are `shown` to users by these registers.
    A body may have a `source`, which is its name in a CAD file. A conic or a spline is `shown` too,
    and has its `curves.curve.Curve`.
    """

    kind: str
    points: tuple[str, ...]
    nodes: tuple[Node, ...]
    body: str = ""
    shown: Registers = ()
    source: str | None = None
    curve: Any = None


class Carried(NamedTuple):
    """A node on a body. Its registers hold `function(pose, local)`, for the body's pose."""

    node: Node
    function: Residual
    local: Registers


@dataclass(eq=False, slots=True)
class Body:
    """A rigid body in natural coordinates: its `anchors` are points that it `carries`.

    They are its centre, a point on its x axis and, in space, one on its y axis. Those two lie at
    the body's *reach* from the centre. `basis` has their registers and then that of one over the
    reach. The body's pose is at its centre, and `drawn` holds its anchors as they are sketched.
    """

    name: str
    anchors: tuple[Node, ...]
    basis: Registers
    drawn: Registers
    carries: list[Carried]


@dataclass(eq=False, slots=True)
class Frame:
    """A frame on a body: `pose` holds it in the coordinates of the body's pose."""

    name: str
    body: Body
    pose: Registers


class Joint(NamedTuple):
    """A joint between two frames: the constraint `name`, of a `kind` in `joint_kinds.JOINTS`.

    Its `second` frame is turned over if it is drawn against the first.
    """

    name: str
    kind: str
    first: Frame
    second: Frame


class Limit(NamedTuple):
    """The range in which a dimension makes sense, or the single value that was planned for."""

    register: int
    low: float
    high: float
    constraint: str
    text: str


class ToleranceKind(Enum):
    """What a tolerance is measured in."""

    LENGTH = "length"
    ANGLE = "angle"
    TURN = "turn"  # an angle's, as the length by which it may move its longer arm
    NUMBER = "number"


class Tolerance(NamedTuple):
    """A dimension that may deviate from its stated value.

    Its equation reads the register `value`, which is `stated` plus `deviation`. The deviation may
    be as large as the register `width` says, and `formula(slots)` is the deviation that a figure
    has. `arms` has the two ends of each of an angle's arms that has a length.
    """

    constraint: str
    kind: ToleranceKind
    value: int
    deviation: int
    width: int
    formula: Formula
    slots: Registers
    arms: Registers

    @property
    def stated(self) -> int:
        """The register of the value that the file gives."""
        return self.slots[-1]


class Gauge(NamedTuple):
    """A reference dimension, whose value is `formula(slots)`. It follows `place` objects."""

    formula: Formula
    slots: Registers
    place: int


class Folding(NamedTuple):
    """How constants that follow no param were computed: `formula(*inputs, *literals)`."""

    formula: Formula
    inputs: Registers
    literals: tuple[float, ...]
    outputs: Registers


_MOST_TRACED = 2000
_TRACED: dict[tuple[Any, ...], Formula] = {}


def bind(function: Residual, arguments: Sequence[Argument]) -> tuple[Formula, Registers]:
    """`function` as a formula on flat registers. It is traced once for each shape of call."""
    slots: list[int] = []
    call: list[Any] = [function]
    for argument in arguments:
        if isinstance(argument, int):
            slots.append(argument)
            call.append(0)
        else:
            slots.extend(argument)
            call.append(len(argument))
    key = tuple(call)
    formula = _TRACED.get(key)
    if formula is None:
        # Users' own expressions are new functions each time, which must not pile up for good.
        if len(_TRACED) >= _MOST_TRACED:
            _TRACED.clear()
        formula = _TRACED[key] = _trace_flat(function, call[1:], len(slots))
    return formula, tuple(slots)


def _trace_flat(function: Residual, widths: list[int], arity: int) -> Formula:
    """Trace a function whose arguments have these widths: 0 for a number, else a vector's."""

    def flat(inputs: list[Number]) -> Sequence[Number]:
        rest = iter(inputs)
        result = function(*[list(islice(rest, n)) if n else next(rest) for n in widths])
        return result if isinstance(result, list) else [result]

    return trace(arity, flat)


def nodes_in(node_of: list[Node | None], slots: Registers) -> tuple[Node, ...]:
    """The nodes that these registers belong to, each once, in the order met."""
    nodes, last = [], None
    for slot in slots:
        node = node_of[slot]
        if node is not None and node is not last:
            nodes.append(node)
            last = node
    return tuple(nodes) if len(nodes) < 3 else tuple(dict.fromkeys(nodes))


def replaced(registers: Registers, new: dict[int, int]) -> Registers:
    """The registers, with those in `new` replaced. If that changes none, it is the same tuple."""
    if not new:
        return registers
    for register in registers:
        if new.get(register, register) != register:
            return tuple([new.get(each, each) for each in registers])
    return registers


class System:
    """Registers, the nodes that group the unknown ones, and the equations among them.

    `values` holds constants, sides and, for unknowns, the sketch, less `origin`. `definitions`
    compute registers from params, in order. `conditions` remove no freedom: they are inequalities,
    and equations that follow from `equations` once spurious roots are set aside. `senses` are
    positive while each tangency runs as it is drawn; a list of all solutions leaves them open.
    `drawn_by` has, for each unknown whose sketch follows params, the register that holds it.
    `foldings` has, by its first output, each computation that was done once and for all in floats.
    `from_sketch` gives helpers and sides their first values, once the sketch is complete.
    """

    def __init__(self, space: int, unit: str, origin: tuple[float, ...]) -> None:
        self.space = space
        self.unit = unit
        self.origin = origin
        self.values = [0.0, 1.0]
        self.roles: list[str] = [CONSTANT, CONSTANT]
        self.node_of: list[Node | None] = [None, None]
        self.labels: dict[int, str] = {}
        self.params: dict[str, int] = {}
        self.definitions: list[Call] = []
        self.foldings: dict[int, Folding] = {}
        self.limits: list[Limit] = []
        self.tolerances: list[Tolerance] = []
        self.gauges: dict[str, Gauge] = {}
        self.nodes: list[Node] = []
        self.shapes: dict[str, Shape] = {}
        self.equations: list[Equation] = []
        self.conditions: list[Equation] = []
        self.senses: list[Equation] = []
        self.constraints: list[str] = []
        self.drawn_by: dict[int, int] = {}
        self.from_sketch: list[Call] = []
        self.bodies: dict[str, Body] = {}
        self.joints: list[Joint] = []

    def register(self, value: float, role: str = CONSTANT) -> int:
        """Add a register that belongs to no node, and return its number."""
        return self._append(value, role, None)

    def _append(self, value: float, role: str, node: Node | None) -> int:
        self.values.append(value)
        self.roles.append(role)
        self.node_of.append(node)
        return len(self.values) - 1

    def constants(self, values: Iterable[float]) -> Registers:
        """Add a constant register for each value."""
        return tuple([self.register(float(value)) for value in values])

    def node(self, kind: Kind, name: str, values: Sequence[float], role: str = LENGTH) -> Node:
        """Add a node, with an unknown register for each of its first `values`."""
        node = Node(kind, name, ())
        node.registers = tuple([self._append(value, role, node) for value in values])
        self.nodes.append(node)
        return node

    def equation(
        self,
        residual: Residual,
        arguments: tuple[Argument, ...],
        role: Role,
        owners: tuple[str, ...] = (),
        invariant: bool = True,
        relation: str = "=",
    ) -> Equation:
        """A new equation on this system's registers; the caller decides where it goes."""
        formula, slots = bind(residual, arguments)
        nodes = nodes_in(self.node_of, slots)
        return Equation(
            residual, arguments, formula, slots, nodes, role, owners, invariant, relation
        )

    def renamed(self, equations: list[Equation], new: dict[int, int]) -> list[Equation]:
        """The equations with some registers replaced. One that reads none of them is itself."""
        found = []
        for old in equations:
            slots = replaced(old.slots, new)
            if slots is old.slots:
                found.append(old)
                continue
            arguments = [
                new.get(each, each) if isinstance(each, int) else replaced(each, new)
                for each in old.arguments
            ]
            fields = old.role, old.owners, old.invariant, old.relation
            nodes = nodes_in(self.node_of, slots)
            found.append(
                Equation(old.residual, tuple(arguments), old.formula, slots, nodes, *fields)
            )
        return found

    def label(self, register: int) -> str:
        """What users call the value in a register."""
        node = self.node_of[register]
        if node is None:
            return self.labels.get(register) or f"{self.values[register]:.6g}"
        if node.kind is Kind.POINT:
            return f"{node.name}.{'xyz'[node.registers.index(register)]}"
        return node.name

    def copy(self) -> System:
        """A system that can grow without changing this one."""
        twin = System(self.space, self.unit, self.origin)
        twin.values, twin.roles = self.values.copy(), self.roles.copy()
        twin.node_of, twin.nodes = self.node_of.copy(), self.nodes.copy()
        twin.labels, twin.params = self.labels.copy(), self.params.copy()
        twin.definitions, twin.limits = self.definitions.copy(), self.limits.copy()
        twin.equations, twin.conditions = self.equations.copy(), self.conditions.copy()
        twin.shapes, twin.constraints = self.shapes.copy(), self.constraints.copy()
        twin.senses, twin.drawn_by = self.senses.copy(), self.drawn_by.copy()
        twin.foldings, twin.gauges = self.foldings.copy(), self.gauges.copy()
        twin.tolerances, twin.from_sketch = self.tolerances.copy(), self.from_sketch.copy()
        twin.bodies, twin.joints = self.bodies.copy(), self.joints.copy()
        return twin
