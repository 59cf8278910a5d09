"""One step of a plan, and the records that it is made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import make_dataclass
from itertools import product
from typing import Any, NamedTuple, Protocol

from gcsplan.model.system import Registers
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.roles import GEOMETRIC

_PUBLIC = "id", "op", "needs", "places", "constraints", "size", "closed_form", "cluster", "text"
_FIELDS = (
    *_PUBLIC,
    *("calls", "unknowns", "equations", "solver", "fit", "tests"),
    *("signs", "sketched", "parts", "stages", "loci"),
)


class Condition(NamedTuple):
    """The relation of `formula(slots)` to 0, which must hold on behalf of `constraints`."""

    formula: Formula
    slots: Registers
    relation: str
    constraints: tuple[str, ...]

    def bounds_numbers(self, roles: str) -> bool:
        """Whether it is a strict inequality that reads no position, radius or direction."""
        return self.relation == ">" and not any([roles[i] in GEOMETRIC for i in self.slots])


class RigidFit(NamedTuple):
    """The motion that brings `points` nearest to `targets`, written to `pose`.

    `pose` is a rotation matrix by rows, the centre before, and the centre after. With a `pivot`
    the motion turns about that point; without `turns` it is a translation.
    """

    points: Registers
    targets: Registers
    pivot: Registers
    turns: bool
    pose: Registers


class RegisterGroup(NamedTuple):
    """Registers of a numeric block that move together when their `frame` does.

    `kind` is `point`, `direction`, or `rotation`: the unit complex number or quaternion that turns
    `frame` into frame 0, which is the block's own. A register that the block does not read only
    holds the sketch of a coordinate that was substituted away.
    """

    kind: str
    frame: int
    registers: Registers


class Stage(NamedTuple):
    """A closed form within a torn block: its `outputs` meet the block's `equations`, by number.

    The formula takes `inputs`, then the value that each residual is to have, then its signs.
    """

    formula: Formula
    inputs: Registers
    outputs: Registers
    equations: tuple[int, ...]

    def branches(self) -> list[tuple[float, ...]]:
        """Every choice of its signs."""
        count = self.formula.arity - len(self.inputs) - len(self.equations)
        return list(product((1.0, -1.0), repeat=count))


class Locus(NamedTuple):
    """One of a step's equations, as the set that it confines a `point` to.

    `kind` is `ball` for a circle or a sphere about the point named `centre`, `flat` for a line or
    a plane, and `other` for any other. `registers` hold the point, in the step's frame.
    """

    kind: str
    point: str
    registers: Registers
    centre: str = ""


class Description(Protocol):
    """The source of those fields of a step that solving seldom reads."""

    def op(self) -> str:
        """The name of the step's operation."""

    def text(self) -> str:
        """What the step does, in words."""

    def places(self) -> tuple[str, ...]:
        """The names of what the step finds."""

    def equations(self) -> tuple[Condition, ...]:
        """The equations that the step solves."""

    def loci(self) -> tuple[Locus, ...]:
        """The locus of each equation, if the step finds one point."""


class Step:
    """One step of a plan, which finds some objects from those found before.

    `id`, `op`, `needs`, `places`, `constraints`, `size`, `closed_form`, `drivers`, `cluster` and
    `text` are public; the rest is how it is evaluated.

    It runs its `calls`. If those do not write its `unknowns`, `solver` names what solves its
    `equations` for them: `linear` or `newton`. Then its `tests` must hold. `signs` are the
    registers, each +1 or -1, that choose its branch; `sketched` says that a sketch chose them.

    A torn block has `stages`, which construct some of its unknowns from the others. A step that
    finds one point, or what is left to find of it, has `loci`: one for each of its equations.

    A `description` gives `op`, `places`, `text`, `equations` and `loci` when they are first read.
    """

    # With this, `dataclasses.asdict`, `fields` and `replace` take a step.
    __dataclass_fields__ = vars(make_dataclass("Step", _FIELDS))["__dataclass_fields__"]

    def __init__(
        self,
        description: Description | None = None,
        *,
        id: str = "",
        op: str | None = None,
        needs: tuple[str, ...] = (),
        places: tuple[str, ...] | None = None,
        constraints: tuple[str, ...] = (),
        size: int = 0,
        closed_form: bool = True,
        cluster: str = "",
        text: str | None = None,
        calls: tuple[Call, ...] = (),
        unknowns: Registers = (),
        equations: tuple[Condition, ...] | None = None,
        solver: str = "",
        fit: RigidFit | None = None,
        tests: tuple[Condition, ...] = (),
        signs: Registers = (),
        sketched: bool = True,
        parts: tuple[RegisterGroup, ...] = (),
        stages: Sequence[Stage] = (),
        loci: tuple[Locus, ...] | None = None,
    ) -> None:
        self.description = description
        self._op, self._places, self._text = op, places, text
        self._equations, self._loci = equations, loci
        self.id, self.needs, self.constraints, self.cluster = id, needs, constraints, cluster
        self.size, self.closed_form, self.sketched = size, closed_form, sketched
        self.calls, self.unknowns, self.solver, self.fit = calls, unknowns, solver, fit
        self.tests, self.signs, self.parts, self.stages = tests, signs, parts, stages

    @property
    def op(self) -> str:
        """The name of the step's operation."""
        if self._op is None:
            self._op = self.description.op() if self.description else ""
        return self._op

    @op.setter
    def op(self, op: str) -> None:
        self._op = op

    @property
    def places(self) -> tuple[str, ...]:
        """The names of what the step finds."""
        if self._places is None:
            self._places = self.description.places() if self.description else ()
        return self._places

    @places.setter
    def places(self, places: tuple[str, ...]) -> None:
        self._places = places

    @property
    def text(self) -> str:
        """What the step does, in words."""
        if self._text is None:
            self._text = self.description.text() if self.description else ""
        return self._text

    @text.setter
    def text(self, text: str) -> None:
        self._text = text

    @property
    def equations(self) -> tuple[Condition, ...]:
        """The equations that the step solves."""
        if self._equations is None:
            self._equations = self.description.equations() if self.description else ()
        return self._equations

    @equations.setter
    def equations(self, equations: tuple[Condition, ...]) -> None:
        self._equations = equations

    @property
    def loci(self) -> tuple[Locus, ...]:
        """The locus of each equation, if the step finds one point."""
        if self._loci is None:
            self._loci = self.description.loci() if self.description else ()
        return self._loci

    @loci.setter
    def loci(self, loci: tuple[Locus, ...]) -> None:
        self._loci = loci

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name)!r}" for name in _PUBLIC]
        return f"Step({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Step) and _fields_of(self) == _fields_of(other)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the description, which holds the planner's tables."""
        return _from_fields, (_fields_of(self),)

    def copy(self) -> Step:
        """A shallow copy, whose fields can be set without changing this step."""
        twin = Step(self.description)
        twin._op, twin._places, twin._text = self._op, self._places, self._text
        twin._equations, twin._loci = self._equations, self._loci
        twin.id, twin.needs, twin.constraints = self.id, self.needs, self.constraints
        twin.size, twin.closed_form, twin.cluster = self.size, self.closed_form, self.cluster
        twin.calls, twin.unknowns, twin.solver = self.calls, self.unknowns, self.solver
        twin.fit, twin.tests, twin.signs = self.fit, self.tests, self.signs
        twin.sketched, twin.parts, twin.stages = self.sketched, self.parts, self.stages
        return twin

    @property
    def drivers(self) -> int | None:
        """How many driving values the block is torn down to; None if it is not torn."""
        if not self.stages:
            return None
        return len(self.unknowns) - sum([len(stage.outputs) for stage in self.stages])

    def reads(self) -> list[int]:
        """The registers that it reads, some perhaps more than once."""
        registers = [i for call in self.calls for i in call.inputs]
        for condition in self.equations + self.tests:
            registers += condition.slots
        if self.fit:
            registers += self.fit.points + self.fit.targets + self.fit.pivot
        return registers

    def writes(self) -> list[int]:
        """The registers that it writes."""
        registers: list[int] = []
        for call in self.calls:
            registers += call.outputs
        if self.solver:
            registers += self.unknowns
        return registers + list(self.fit.pose) if self.fit else registers


def _fields_of(step: Step) -> dict[str, Any]:
    return {name: getattr(step, name) for name in _FIELDS}


def _from_fields(fields: dict[str, Any]) -> Step:
    return Step(**fields)
