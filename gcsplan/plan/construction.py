"""A plan as data: steps that each write some registers once, from registers written before."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from gcsplan.model.system import Folding, Gauge, Limit, Registers, Tolerance
from gcsplan.numeric.formula import Call, Formula
from gcsplan.numeric.roles import GEOMETRIC

_Value = TypeVar("_Value")
_PUBLIC = "id", "op", "needs", "places", "constraints", "size", "closed_form", "cluster", "text"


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


class _Deferred:
    """The default of a field of `Step`. A step that is `described` asks for its value at need."""

    def __init__(self, default: object) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, step: Step | None, owner: type) -> Any:
        if step is None:
            return self._default
        value = getattr(step.description, self._name)()
        setattr(step, self._name, value)
        return value


def _deferred(default: _Value) -> _Value:
    return cast("_Value", _Deferred(default))


@dataclass(repr=False)
class Step:
    """One step of a plan, which finds some objects from those found before.

    `id`, `op`, `needs`, `places`, `constraints`, `size`, `closed_form`, `drivers`, `cluster` and
    `text` are public; the rest is how it is evaluated.

    It runs its `calls`. If those do not write its `unknowns`, `solver` names what solves its
    `equations` for them: `linear` or `newton`. Then its `tests` must hold. `signs` are the
    registers, each +1 or -1, that choose its branch; `sketched` says that a sketch chose them.

    A torn block has `stages`, which construct some of its unknowns from the others. A step that
    finds one point, or what is left to find of it, has `loci`: one for each of its equations.
    """

    id: str = ""
    op: str = _deferred("")
    needs: tuple[str, ...] = ()
    places: tuple[str, ...] = _deferred(())
    constraints: tuple[str, ...] = ()
    size: int = 0
    closed_form: bool = True
    cluster: str = ""
    text: str = _deferred("")
    calls: tuple[Call, ...] = ()
    unknowns: Registers = ()
    equations: tuple[Condition, ...] = _deferred(())
    solver: str = ""
    fit: RigidFit | None = None
    tests: tuple[Condition, ...] = ()
    signs: Registers = ()
    sketched: bool = True
    parts: tuple[RegisterGroup, ...] = ()
    stages: Sequence[Stage] = ()
    loci: tuple[Locus, ...] = _deferred(())
    description = cast("Description | None", None)

    @staticmethod
    def described(description: Description) -> Step:
        """A step that works out the fields which a description gives when they are first read."""
        step = object.__new__(Step)
        step.description = description
        return step

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name)!r}" for name in _PUBLIC]
        return f"Step({', '.join(shown)})"

    def __getstate__(self) -> dict[str, Any]:
        """The fields to pickle, without the description, which holds the planner's tables."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def copy(self) -> Step:
        """A shallow copy, whose fields can be set without changing this step."""
        twin = object.__new__(Step)
        vars(twin).update(vars(self))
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


# Instances share one table of attribute names, which saves each 300 bytes. CPython soon stops
# adding to that table, so the first instance gives it all.
Step().description = None


class Output(NamedTuple):
    """Where a solved object is: its keyword, and how its `registers` describe it.

    `layout` is `number`, `position`, `ends` (two points), `direction` (then an offset or a foot),
    `normal` (then an offset), `corners` (three points), `centre` (then a radius, then any ends) or
    `axis` (two points and a radius). `body` has a body's basis and its own origin there, and
    `frame` that basis and the frame's origin, x axis and z axis. A body may have a `source`.
    """

    kind: str
    layout: str
    registers: Registers
    source: str | None = None


class Driver(NamedTuple):
    """Freedoms that the constraints leave, and the plan takes from the sketch."""

    name: str
    freedoms: int


class Options(NamedTuple):
    """What a plan was asked for beside its method, as the arguments of `decompose`."""

    rigidity: str = "witness"
    fusion: str = "minimal"
    refine: bool = True
    drive: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Construction:
    """A plan as the back ends see it: everything that evaluation needs.

    `values` is the registers' first state: constants, signs and a figure, less `origin`; `roles`
    has a letter for each. With `has_reference` that figure is the reference figure. Otherwise it is
    the best start for one that is known. `sketch` is `values` with the figure as it was drawn, and
    `drawn_by` gives the register that holds an unknown's sketch if that follows params.

    `definitions` bring constants up to date with `params`. `conditions` are the problem's own
    equations and inequalities, which every answer is checked against, and `senses` those that keep
    its tangencies as drawn. A figure `is_loose` if its steps hold something as it is in the
    reference figure, which an edit should move least.

    `foldings` say how the other constants came from literals; None if a saved plan does not tell.
    `tolerances` say which dimensions may deviate. `measures` are read off a finished figure.
    """

    method: str
    options: Options
    unit: str
    space: int
    origin: tuple[float, ...]
    values: list[float]
    has_reference: bool
    sketch: list[float]
    drawn_by: dict[int, int]
    roles: str
    params: dict[str, int]
    definitions: list[Call]
    foldings: list[Folding] | None
    limits: list[Limit]
    steps: list[Step]
    outputs: dict[str, Output]
    measures: dict[str, Gauge]
    tolerances: list[Tolerance]
    conditions: list[Condition]
    senses: list[Condition]
    driving: list[Driver]
    is_loose: bool
    notes: list[str]

    def as_sketched(self) -> Construction:
        """The same steps and signs, to be started from the sketch."""
        values = self.sketch.copy()
        for sign in [sign for step in self.steps for sign in step.signs]:
            values[sign] = self.values[sign]
        return replace(self, values=values, sketch=values, has_reference=False)

    def defining(self, given: Collection[str]) -> list[Call]:
        """The definitions that bring the constants up to date when these params are given."""
        held = {self.params[name] for name in given}
        params = set(self.params.values())
        calls = [call for call in self.definitions if call.outputs[0] not in held]
        return sorted(calls, key=lambda call: call.outputs[0] not in params)

    def following(self, names: Collection[str]) -> set[int]:
        """The registers of these params, and all that are defined from them."""
        reached = {self.params[name] for name in names}
        for _, inputs, outputs in self.defining(()):
            if not reached.isdisjoint(inputs):
                reached.update(outputs)
        return reached

    @property
    def names(self) -> list[str]:
        """The names of the objects and the measures, in the order in which users get them."""
        places = {name: (place, 1) for place, name in enumerate(self.outputs)}
        places |= {name: (gauge.place, 0) for name, gauge in self.measures.items()}
        return sorted(places, key=places.__getitem__)

    @property
    def points(self) -> list[Registers]:
        """The points by which a motion is measured: the user's own, and then bodies' anchors."""
        space, outputs = self.space, self.outputs.values()
        return [each.registers for each in outputs if each.layout == "position"] + [
            each.registers[k : k + space]
            for each in outputs
            if each.layout == "body"
            for k in range(0, space * space, space)
        ]

    @property
    def results(self) -> dict[str, Registers]:
        """The registers that each object and each measure is read from."""
        objects = {name: output.registers for name, output in self.outputs.items()}
        return objects | {name: gauge.slots for name, gauge in self.measures.items()}

    @property
    def largest_block(self) -> int:
        """The size of the largest step."""
        return max([step.size for step in self.steps], default=0)
